"""Three facts about a study that its file cannot show, and that decide what its answer means."""

import re
from typing import NamedTuple

import numpy as np

from mhrdash.cohort.doubts import Doubt, DoubtName, warning
from mhrdash.cohort.files.text import quote, time_text, with_the_unit
from mhrdash.cohort.out_of_scope import CHANGING_TREATMENT, DELAYED_ENTRY
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.doubts.identifiers import RepeatedRows
from mhrdash.cohort.prepare.landmark import to_a_landmark
from mhrdash.estimation.sample import CENSORED, COMPETING
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy, Spelling, as_argument, with_remedies

# By statement, as the option `unsure` names it: what to do if it is false.
REMEDIES = {
    "rows": (
        Remedy("If people have several visits or endpoints, keep one", only=...),
        Remedy("If each row should count, as two eyes do, cluster the errors", cluster=...),
        Remedy(
            "If time counts from earlier in both arms, such as birth, give its start", start=...
        ),
        to_a_landmark(),
        Remedy("If a covariate was measured later, leave it out", covariates=...),
    ),
    "censoring": (
        Remedy(
            "If some left in a way that rules the event out, count it as a competing event",
            competing_value=...,
        ),
    ),
    "period": (
        Remedy("If not, adjust for the year, the date of entry or the centre", covariates=...),
        Remedy("If whole centres give one treatment, cluster the errors", cluster=...),
    ),
}


class Statement(NamedTuple):
    """An assumption about a study that its file cannot confirm, and what follows if it is false."""

    name: str
    text: str
    risk: str  # what goes wrong if it is false
    beyond_options: str  # what to do if no remedy fits
    sign: str = ""  # what the data say against it

    @property
    def claim(self) -> str:
        """Returns what a "Yes" says: the text, less the counts that other choices change."""
        return re.sub(r"[\d,]+ (rows|people|treated|controls?)\b|one person", "", self.text)

    def message(self, spell: Spelling = as_argument) -> str:
        return with_remedies(self.text, REMEDIES[self.name], spell)


def statements(cohort: Cohort, sign_of_period: str = "", unit: str = "") -> tuple[Statement, ...]:
    return _rows(cohort, unit), _censoring(cohort), _period(cohort, sign_of_period)


def doubts_of_the_unsure(cohort: Cohort) -> list[Doubt]:
    return [
        warning(DoubtName.UNSURE, f"It is not certain that this is true: “{one.text}” {one.risk}")
        for one in statements(cohort)
        if one.name in cohort.specification.unsure
    ]


def _rows(cohort: Cohort, unit: str) -> Statement:
    chosen, found, sign = cohort.specification, cohort.identifier, ""
    watched = "watched from the moment that treatment was decided"
    if cohort.origin.landmark:
        when = with_the_unit(f"at {time_text(cohort.origin.landmark)}", unit)
        after = f" after {quote(cohort.origin.column)}" if cohort.origin.column else ""
        watched = f"in an arm that was known by the landmark, {when}{after}"
    elif chosen.start:
        watched += f", which is {quote(chosen.start)}"
    text = f"Each of the {cohort.time.size:,} rows is one person, {watched}."
    if chosen.counts:
        text = f"Each of the {cohort.time.size:,} people is counted once, and was {watched}."
    elif found and found.repeats and found.within_clusters and found.rows_are is RepeatedRows.UNITS:
        text = (
            f"Each of the {cohort.time.size:,} rows should count, though they belong to "
            f"{found.people:,} people. Each was {watched}."
        )
    elif found and found.repeats:
        sign = f"{quote(found.name)} has only {found.people:,} different values."
    if cohort.terms:
        text += " The covariates were measured before treatment began."
    return Statement(
        "rows",
        text,
        "If not, every estimate may be wrong, and by a lot.",
        f"If a row is one period of a person's follow-up, make one row for each person. "
        f"{DELAYED_ENTRY} {CHANGING_TREATMENT}",
        sign,
    )


def _censoring(cohort: Cohort) -> Statement:
    counts = np.bincount(cohort.status, minlength=3)
    censored = counts[CENSORED]
    if not cohort.censoring_is_known:
        text = (
            f"Of the {counted(counts[COMPETING], 'person')} without the event, none left because "
            f"of their risk of it."
        )
    elif not censored:
        text = "Nobody left early: everyone had the event, or something that rules it out."
    else:
        people = f"{censored:,} people" if censored > 1 else "one person"
        who = "without the event could still have had it"
        if counts[COMPETING]:
            who = "with no event of either kind could still have had one"
        text = (
            f"The {people} {who} after they left. They did not leave by discharge, recovery or "
            f"another death."
        )
    return Statement(
        "censoring",
        text,
        "If not, the risks are too high, and may favour the wrong arm.",
        "If everyone without the event left in that way, choose their own value, such as 0. If the "
        "file does not say who did, add a column that does.",
    )


def _period(cohort: Cohort, sign: str) -> Statement:
    treated = int(cohort.treated.sum())
    return Statement(
        "period",
        f"The {treated:,} treated and the {counted(cohort.time.size - treated, 'control')} come "
        f"from the same years and centres, or the analysis allows for that.",
        "If not, a difference between years or centres can pass for an effect of treatment.",
        "If the arms have no years in common, no method can tell treatment from time.",
        sign,
    )
