"""Who had the event, and who is in which arm."""

from typing import NamedTuple

import numpy as np

from mhrdash.cohort.doubts import Doubt, note, warning
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import quote, quote_all, words
from mhrdash.cohort.prepare import coding
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy

PRESENT = "present"


class Indicator(NamedTuple):
    rows: np.ndarray  # True where the column says yes
    yes: str
    others: list[str]


def read_events(
    column: Column, wanted: object, no_competing_events: bool, doubts: list[Doubt]
) -> Indicator:
    categories = coding.few_levels(column, "event")
    if wanted is None and "cnsr" in words(column.name):
        raise InputError(
            f"In a column named {quote(column.name)}, CDISC's rule is that 0 means the event.",
            Remedy("Confirm that, or set another event value", event_value="0"),
        )
    if wanted is None and len(categories.labels) > 2:
        remedy = Remedy("Set the event value, and the others count as censored", event_value=...)
        raise coding.several_values(column, categories, "event", remedy)
    found = _indicator(column, wanted, "event", doubts)
    if len(found.others) > 1 and not no_competing_events:
        finding = (
            f"In {quote(column.name)}, {quote_all(found.others)} count as censored. So the hazard "
            f"ratios are cause-specific. Risks and mean times are withheld, since a competing "
            f"event would make them wrong."
        )
        confirm = "If none of those values rules the event out, confirm it"
        doubts.append(note("cause_specific", finding, Remedy(confirm, no_competing_events=True)))
    return found


def events_by_presence(time: Column) -> Indicator:
    return Indicator(~time.missing, PRESENT, ["empty"])


def read_arms(
    selection: Selection, name: str, wanted: object, control_value: object, doubts: list[Doubt]
) -> Indicator:
    """Of three arms or more, only the two that are compared stay in the `selection`."""
    column = selection.column(name)
    categories = coding.few_levels(column, "treatment")
    labels = categories.labels
    if len(labels) == 1:
        raise InputError(
            f"The treatment column {quote(name)} has only one arm, {quote(labels[0])}. "
            "A comparison needs two."
        )
    if len(labels) > 2 and None in (wanted, control_value):
        remedy = Remedy("Choose the two to compare", treated_value=..., control_value=...)
        raise coding.several_values(column, categories, "treatment", remedy)
    if control_value is not None:
        control = coding.yes_level(name, labels, control_value, "treatment", "control")
        treated = 1 - control
        if wanted is not None:
            treated = coding.yes_level(name, labels, wanted, "treatment")
        if treated == control:
            raise InputError(
                f"{quote(labels[control])} is chosen as both the treated and the control value.",
                Remedy("Choose another control value", control_value=...),
            )
        wanted, arms = labels[treated], f"{quote(labels[treated])} or {quote(labels[control])}"
        compared = np.isin(categories.codes, [treated, control, -1])
        selection.keep(compared, f"{quote(name)} is {arms}")
    return _indicator(selection.column(name), wanted, "treatment", doubts)


def _indicator(column: Column, wanted: object | None, role: str, doubts: list[Doubt]) -> Indicator:
    categories = coding.few_levels(column, role)
    labels = categories.labels
    yes = coding.yes_level(column.name, labels, wanted, role)
    if wanted is None and coding.is_named_for_the_opposite(column.name, role):
        sense = coding.SENSE[role]
        message = (
            f'{quote(labels[yes])} in {quote(column.name)} was taken to mean "{sense}", though the '
            f"name suggests the opposite."
        )
        remedy = Remedy(f"Say which value means {sense}", **{f"{sense}_value": ...})
        doubts.append(warning("opposite_name", message, remedy))
    return Indicator(categories.codes == yes, labels[yes], labels[:yes] + labels[yes + 1 :])


def check_both_arms_have_events(
    event: Indicator, arms: Indicator, complete: np.ndarray, event_name: str, treatment: str
) -> None:
    for in_arm, label in ((~arms.rows, arms.others[0]), (arms.rows, arms.yes)):
        arm = f"{quote(treatment)} is {quote(label)}"
        if not (in_arm & complete).any():
            raise InputError(
                f"Only one arm is left: every row where {arm} is incomplete. "
                "Leave out the covariates that are missing in that arm."
            )
        if not event.rows[in_arm & complete].any():
            raise InputError(
                f"Column {quote(event_name)} has no events in the complete rows where {arm}, so "
                "there is no finite hazard ratio.",
                Remedy("Check the event value", event_value=...),
            )
