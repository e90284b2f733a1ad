"""Who had the event, and who is in which arm."""

from typing import NamedTuple

import numpy as np

from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.files.column import Column
from mhrdash.cohort.files.text import flag, quote, quote_all, words
from mhrdash.cohort.prepare import coding
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.errors import InputError

PRESENT = "present"


class Indicator(NamedTuple):
    rows: np.ndarray  # True where the column says yes
    yes: str
    others: list[str]


def read_event(column: Column, roles: Roles, doubts: list[Doubt]) -> Indicator:
    if roles.event == roles.time:
        return Indicator(~column.missing, PRESENT, ["empty"])
    categories = coding.few_levels(column, "event")
    if roles.event_value is None and "cnsr" in words(column.name):
        raise InputError(
            f"In a column named {quote(column.name)}, CDISC's rule is that 0 means the event. "
            f"Confirm that by setting the event value {flag('event-value', 0)}, or set another."
        )
    if roles.event_value is None and len(categories.labels) > 2:
        remedy = f"Set the event value {flag('event-value')}, and the others count as censored."
        raise coding.several_values(column, categories, "event", remedy)
    found = _indicator(column, roles.event_value, "event", doubts)
    if len(found.others) > 1:
        message = f"In {quote(column.name)}, {quote_all(found.others)} count as censored."
        if not roles.no_competing_events:
            message += (
                f" So the hazard ratios are cause-specific. Risks and mean times are withheld, "
                f"since a competing event would make them wrong. If none of those values rules the "
                f"event out, confirm it {flag('no-competing-events')}."
            )
        doubts.append(Doubt("cause_specific", message, Severity.NOTE))
    return found


def read_arms(selection: Selection, roles: Roles, doubts: list[Doubt]) -> Indicator:
    """Of three arms or more, only the two that are compared stay in the `selection`."""
    column = selection.column(roles.treatment)
    categories = coding.few_levels(column, "treatment")
    labels, wanted = categories.labels, roles.treated_value
    if len(labels) == 1:
        raise InputError(
            f"The treatment column {quote(column.name)} has only one arm, {quote(labels[0])}. "
            "A comparison needs two."
        )
    if len(labels) > 2 and None in (wanted, roles.control_value):
        remedy = (
            f"Choose the two to compare: the treated value {flag('treated-value')} and the control "
            f"value {flag('control-value')}."
        )
        raise coding.several_values(column, categories, "treatment", remedy)
    if roles.control_value is not None:
        control = coding.yes_level(column.name, labels, roles.control_value, "treatment", "control")
        treated = (
            1 - control
            if wanted is None
            else coding.yes_level(column.name, labels, wanted, "treatment")
        )
        if treated == control:
            raise InputError(
                f"{quote(labels[control])} is chosen as both the treated and the control value. "
                f"Choose another control value {flag('control-value')}."
            )
        wanted, arms = labels[treated], f"{quote(labels[treated])} or {quote(labels[control])}"
        selection.keep(
            np.isin(categories.codes, [treated, control, -1]), f"{quote(column.name)} is {arms}"
        )
    return _indicator(selection.column(roles.treatment), wanted, "treatment", doubts)


def _indicator(column: Column, wanted: object | None, role: str, doubts: list[Doubt]) -> Indicator:
    categories = coding.few_levels(column, role)
    labels = categories.labels
    yes = coding.yes_level(column.name, labels, wanted, role)
    if wanted is None and coding.is_named_for_the_opposite(column.name, role):
        sense = coding.SENSE[role]
        message = (
            f'{quote(labels[yes])} in {quote(column.name)} was taken to mean "{sense}", though the '
            f"name suggests the opposite. If that is wrong, set the {sense} value "
            f"(--{sense}-value)."
        )
        doubts.append(Doubt("opposite_name", message))
    return Indicator(categories.codes == yes, labels[yes], labels[:yes] + labels[yes + 1 :])
