"""Who is in which arm, and any column that says yes or no."""

from typing import NamedTuple

import numpy as np

from mhrdash.cohort.doubts import Doubt, DoubtName, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.cohort.prepare.values import yes_no
from mhrdash.cohort.prepare.values.ranges import with_ranges_as_levels
from mhrdash.errors import InputError
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy


class Indicator(NamedTuple):
    """A column read as yes or no, with the value that means yes and its other values."""

    rows: np.ndarray  # True where the column says yes
    yes: str
    others: list[str]


def read_arms(
    selection: Selection, name: str, wanted: object, control_value: object, doubts: list[Doubt]
) -> Indicator:
    """Reads which rows are treated from the column called `name`.

    Of three arms or more, only the two that are compared stay in the `selection`.
    """
    given = [[value] for value in (wanted, control_value) if value is not None]

    def read(found: list[Doubt]) -> Column:
        column = selection.column(name)
        return with_ranges_as_levels(column, found, *given, merge_rest=len(given) == 1)[0]

    column = read(doubts)
    categories = yes_no.few_levels(column, "treatment")
    labels = categories.labels
    if len(labels) == 1:
        raise InputError(
            f"The treatment column {quote(name)} has only one arm, {quote(labels[0])}. "
            "A comparison needs two."
        )
    if len(labels) > 2 and None in (wanted, control_value):
        remedy = Remedy("Choose the two to compare", treated_value=..., control_value=...)
        raise yes_no.several_values(column, categories, "treatment", remedy)
    if control_value is not None:
        control = yes_no.yes_level(name, labels, control_value, "treatment", "control")
        treated = 1 - control
        if wanted is not None:
            treated = yes_no.yes_level(name, labels, wanted, "treatment")
        if treated == control:
            raise InputError(
                f"{quote(labels[control])} is chosen as both the treated and the control value.",
                Remedy("Choose another control value", control_value=...),
            )
        wanted, arms = labels[treated], f"{quote(labels[treated])} or {quote(labels[control])}"
        compared = np.isin(categories.codes, [treated, control, -1])
        selection.keep(compared, f"{quote(name)} is {arms}", "in other arms")
        column = read([])
    return indicator(column, wanted, "treatment", doubts)


def indicator(column: Column, wanted: object | None, role: str, doubts: list[Doubt]) -> Indicator:
    categories = yes_no.few_levels(column, role)
    labels = categories.labels
    yes = yes_no.yes_level(column.name, labels, wanted, role)
    if wanted is None and yes_no.is_named_for_the_opposite(column.name, role):
        sense = yes_no.SENSE[role]
        message = (
            f'{quote(labels[yes])} in {quote(column.name)} was taken to mean "{sense}", though the '
            f"name suggests the opposite."
        )
        remedy = Remedy(f"Say which value means {sense}", **{f"{sense}_value": ...})
        doubts.append(warning(DoubtName.OPPOSITE_NAME, message, remedy))
    return Indicator(categories.codes == yes, labels[yes], labels[:yes] + labels[yes + 1 :])


def check_both_arms_have_events(
    event: np.ndarray,
    arms: Indicator,
    usable: np.ndarray,
    lacking: dict[str, np.ndarray],
    columns: tuple[str, str, str | None],
) -> None:
    """Raises InputError if an arm has no usable row, or no event.

    `columns` are the event's, the treatment's and the start's, and `lacking` marks the rows that
    were dropped for want of each column.
    """
    event_name, treatment, start = columns
    members = {arms.others[0]: ~arms.rows & ~lacking.get(treatment, np.False_), arms.yes: arms.rows}
    named = {label: f"{quote(treatment)} is {quote(label)}" for label in members}
    for label, rows in members.items():
        if not (rows & usable).any():
            gaps = {name: int(own[rows].sum()) for name, own in lacking.items() if own[rows].any()}
            raise _one_arm_left(named[label], int(rows.sum()), gaps, start)
    if not all(event[rows & usable].any() for rows in members.values()):
        counts = " and ".join(
            f"{counted(int(event[rows & usable].sum()), 'event')} in the "
            f"{counted(int((rows & usable).sum()), 'row')} where {named[label]}"
            for label, rows in members.items()
        )
        raise InputError(
            f"One arm has no events, so there is no finite hazard ratio: {quote(event_name)} has "
            f"{counts}. If that is right, report those counts, with an exact test.",
            Remedy("If it is not, check which value means the event", event_value=...),
        )


def _one_arm_left(arm: str, rows: int, gaps: dict[str, int], start: str | None) -> InputError:
    if not gaps:
        return InputError(
            f"Only one arm is left: every row where {arm} ends before follow-up starts. Choose an "
            f"earlier start."
        )
    name = max(gaps, key=gaps.__getitem__)
    advice = "Choose another column, or leave it out if it is a covariate."
    if name == start:
        advice = (
            "Controls need a start of their own. Choose one that both arms have, such as the date "
            "of joining. If treatment came later than that, add a landmark by which it was known, "
            "as in COLUMN+180."
        )
    return InputError(
        f"Only one arm is left: {quote(name)} is empty in {gaps[name]:,} of the "
        f"{counted(rows, 'row')} where {arm}. {advice}"
    )
