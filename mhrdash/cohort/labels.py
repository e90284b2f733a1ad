"""The unit of time and the names of the event and the arms: as given, or as the file tells them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mhrdash.cohort.doubts import Doubt, DoubtName, warning
from mhrdash.cohort.files.text import fold, quote, tidy, words
from mhrdash.cohort.names_in_text import LONGEST_LABEL, Names
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.values import yes_no
from mhrdash.cohort.specification import Specification
from mhrdash.errors import InputError
from mhrdash.remedy import Remedy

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
# Such a word names no particular treatment, though a column of that name holds treatments.
_GENERAL = re.compile(
    r"arm|group|grp|trt\w?|tx|rx|z|regimen|therapy|drug|treat(ment)?|(un)?(treated|exposed)|control"
)
# A yes/no column of such a name surely means having a treatment, or not.
_TREATMENT = re.compile(
    r"(statin|diuretic|beta blocker|antibiotic|anticoagulant|steroid)s?|aspirin|insulin|metformin|"
    r"warfarin|tamoxifen|surgery|dialysis|(chemo|radio|immuno|hormonal |hormone )therapy"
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
    return Labels(unit_of(cohort, names), _outcome(chosen, names), treated, control)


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


def unit_of(cohort: Cohort, names: Names | None = None) -> str:
    """Returns the unit that the dates, or the time's name or label, tell. It may be empty."""
    name, names = cohort.specification.time.strip(), names or Names(cohort)
    said = [*words(name), *words(names.known(cohort.specification.time))]
    # The singular counts only alone: "5 year survival" may be in any unit.
    named = [one for one in _UNITS if one in said or one == f"{name.lower()}s"]
    return "days" if cohort.in_days else named[0] if len(named) == 1 else ""


def doubts_about_the_unit(cohort: Cohort, unit: str) -> list[Doubt]:
    """Returns a warning if the unit that was given is not the one in the time's name."""
    time, told = cohort.specification.time, unit_of(cohort)
    if unit not in _UNITS or told in ("", unit) or time in cohort.specification.ignore:
        return []
    finding = f"Is {quote(time)} in {unit}? Its name says {told}, and the unit converts nothing."
    go_on = Remedy(f"If it is in {unit}, go on", ignore=time)
    return [warning(DoubtName.OTHER_UNIT, finding, Remedy("If not, mend it", time_unit=...), go_on)]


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
    column, arms = cohort.specification.treatment, cohort.specification.treated_value
    values, told = [str(arms), cohort.control_value], names.in_the_file(column)
    if truths := yes_no.plain_truths(values):
        spelt = tidy(column.replace("_", " "))
        is_a_name = re.fullmatch(r"[^\d=?]+", told) and not _is_general(words(told)[-1:])
        name = names.given(column) or (told if is_a_name else "")
        if not (name := name or (spelt if _TREATMENT.fullmatch(fold(spelt)) else "")):
            return "", ""
        without = f"no {re.sub('^(an?|the) ', '', name)}"[:LONGEST_LABEL]
        return (name, without) if truths[0] else (without, name)
    name = next((one for one in (told, column) if _is_general(words(one))), "")
    texts = [re.sub(r"^-?[\d.]+: ", "", tidy(value))[:LONGEST_LABEL] for value in values]
    if not name or any(_GENERAL.fullmatch(fold(one)) or not one[:1].isalpha() for one in texts):
        return "", ""
    treated, control = (f"{tidy(name)} {one}" if len(one) == 1 else one for one in texts)
    return treated, control


def _is_general(parts: list[str]) -> bool:
    return bool(parts) and all(map(_GENERAL.fullmatch, parts))
