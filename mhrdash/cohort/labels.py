"""The unit of time and the names of the event and the arms: as given, or as the file tells them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mhrdash.cohort.files.text import fold, quote, tidy, words
from mhrdash.cohort.names_in_text import LONGEST_LABEL, Names
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.values import yes_no
from mhrdash.cohort.specification import Specification
from mhrdash.errors import InputError

_UNITS = ("minutes", "hours", "days", "weeks", "months", "years")
_EVENTS = {
    "death": "death|deaths|dead|died|deceased",
    "relapse": "relapsed?",
    "recurrence": "recurrence|recurred",
    "progression": "progression|progressed",
    "readmission": "readmission|readmitted",
    "stroke": "stroke",
    "fracture": "fracture",
}
_EMPTY_WORDS = re.compile("or|event|flag|status|indicator|is|has|had")
# The values of such a column are treatments, but its name is none.
_ANY_TREATMENT = re.compile(r"arm|group|grp|trt\w?|tx|rx|z|regimen|treat|treatment|therapy|drug")
# With such a word in its name, a column's 0 need not mean "without".
_NO_TREATMENT = re.compile(r"arm|group|grp|trt\w?|tx|rx|sex|gender|(fe)?male|vs|\w|\w+ed")
# A name with such an ending is a person or an adjective, as in responder or positive.
_NO_THING = re.compile(
    r"(?!blockers?|inhibitors?|treatment|replacement|transplant|implant|stent|\w*biotic)"
    r"\w+(ers?|ors?|ant|ent|ive|ic|al|ish|ese|ous|ly)"
)


class Labels(NamedTuple):
    """The words for a cohort's unit of time, its event and its two arms.

    Each is empty if it is not known. The fields are named as the options are.
    """

    time_unit: str
    outcome_label: str  # it follows "the risk of"
    treated_label: str  # this and the next follow "with"
    control_label: str


def labels_in_the_file(cohort: Cohort, names: Names | None = None) -> Labels:
    """Returns the labels that the file tells, with the help of any `names` for its codes."""
    names, chosen = names or Names(cohort), cohort.specification
    arms = chosen.treated_value, cohort.control_value
    treated, control = (
        names.given(f"{chosen.treatment}={value}") or told
        for value, told in zip(arms, _arms(cohort, names), strict=True)
    )
    return Labels(_unit(cohort, names), _outcome(chosen, names), treated, control)


def labels_of(cohort: Cohort, chosen: Specification) -> Labels:
    """Returns the labels that were `chosen`, and takes the rest from the file.

    Raises InputError for a label that is too long, a unit that contradicts the dates, or two arms
    with one name.
    """
    given = {name: getattr(chosen, name) for name in Labels._fields}
    texts = {name: text for name, one in given.items() if (text := tidy(str(one or "")))}
    for name, text in texts.items():
        if len(text) > LONGEST_LABEL:
            raise InputError(f"{name} may have at most {LONGEST_LABEL} characters. Shorten it.")
    if unit := texts.get("time_unit"):
        plural = f"{fold(unit).removesuffix('s')}s"
        texts["time_unit"] = plural if plural in _UNITS else unit
    labels = labels_in_the_file(cohort, Names(cohort, chosen.label))._replace(**texts)
    if cohort.in_days and labels.time_unit in set(_UNITS) - {"days"}:
        raise InputError(
            f"Follow-up between dates is in days, and cannot be called {labels.time_unit}: the "
            f"unit converts nothing. Leave the unit out."
        )
    if labels.treated_label and fold(labels.treated_label) == fold(labels.control_label):
        raise InputError(f"Both arms are named {quote(labels.treated_label)}. Rename one.")
    return labels


def _unit(cohort: Cohort, names: Names) -> str:
    name = cohort.specification.time.strip()
    said = [*words(name), *words(names.known(cohort.specification.time))]
    # The singular counts only alone: "5 year survival" may be in any unit.
    named = [one for one in _UNITS if one in said or one == f"{name.lower()}s"]
    return "days" if cohort.in_days else named[0] if len(named) == 1 else ""


def _says_yes(value: str) -> bool:
    return yes_no.plain_truths([value]) == [True]


def _outcome(chosen: Specification, names: Names) -> str:
    values = chosen.event_value
    given = [names.given(f"{chosen.event}={value}") for value in values]
    if all(given):
        return " or ".join(given)
    if len(values) > 1 or not (_says_yes(values[0]) or chosen.event == chosen.time):
        return _event_in(values)
    told = _event_in([chosen.event]) or _event_in([names.known(chosen.event)])
    return names.given(chosen.event) or (told if chosen.event != chosen.time else "")


def _event_in(texts: Sequence[str]) -> str:
    """Names the event only if every word that describes it is known."""
    events = [
        next((event for event, forms in _EVENTS.items() if re.fullmatch(forms, word)), "")
        for text in texts
        for word in words(text) or [""]
        if not _EMPTY_WORDS.fullmatch(word)
    ]
    # Two events in one text may be a composite, or one may qualify the other, as in "stroke death".
    is_plain = len(events) == len(texts) or all("or" in words(text) for text in texts)
    return " or ".join(dict.fromkeys(events)) if all(events) and is_plain else ""


def _arms(cohort: Cohort, names: Names) -> tuple[str, str]:
    """Returns names for the treated and the controls, or empty texts if the file gives none."""
    column, values = (
        cohort.specification.treatment,
        (
            str(cohort.specification.treated_value),
            cohort.control_value,
        ),
    )
    name = names.known(column) or tidy(column.replace("_", " "))
    is_general = any(all(map(_ANY_TREATMENT.fullmatch, words(one))) for one in (column, name))
    if truths := yes_no.plain_truths(list(values)):
        if not (names.given(column) or _is_a_treatment(name)):
            return "", ""
        without = f"no {re.sub('^(an?|the) ', '', name)}"
        return (name, without) if truths[0] else (without, name)
    if not (words(column) and is_general):
        return "", ""
    treated, control = (re.sub(r"^-?[\d.]+: ", "", tidy(value)) for value in values)
    if not all(one[:1].isalpha() and not one.endswith("ed") for one in (treated, control)):
        return "", ""
    return _arm(name, treated), _arm(name, control)


def _is_a_treatment(name: str) -> bool:
    """Returns whether a yes/no column's name can follow "with" and "with no"."""
    parts = words(name)
    return not (
        all(map(_ANY_TREATMENT.fullmatch, parts))
        or any(map(_NO_TREATMENT.fullmatch, parts))
        or _NO_THING.fullmatch(parts[-1])
        or re.search(r"[\d=<>?]|\bnot?\b", name)
        or len(name) > LONGEST_LABEL - 3
    )


def _arm(column: str, value: str) -> str:
    return f"{column} {value}" if len(value) == 1 else value[:LONGEST_LABEL]
