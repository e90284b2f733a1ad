"""Whether each person has only one row."""

from mhrdash.cohort.checks.check import EVERY_METHOD, Check, CheckName
from mhrdash.cohort.doubts import Severity
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.out_of_scope import CHANGING_TREATMENT
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.doubts.identifiers import Identifier, RepeatedRows
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy

_WHAT_ROWS_ARE = {
    RepeatedRows.UNITS: "Rows are counted as people, so the intervals are wrong.",
    RepeatedRows.ENDPOINTS: "Each person has a row for each endpoint, so the risks mix different "
    "outcomes. Clustering does not mend that.",
    RepeatedRows.VISITS: "Those who were followed longer have more rows, so the risks are too low. "
    "Clustering does not mend that.",
    RepeatedRows.PERIODS: "The rows seem to be periods of one follow-up, since only a person's "
    "last has the event. So the risks are too low, and clustering does not mend that. Make a file "
    "with one row for each person: the time and event of their last row, and the treatment and "
    f"covariates of their first. {CHANGING_TREATMENT}",
}


def one_row_each(cohort: Cohort) -> Check:
    name, found = CheckName.ONE_ROW_EACH, cohort.identifier
    if found is None:
        return Check(name, None, "No column identifies people.", applies=False)
    if not found.repeats:
        return Check(name, True, f"{quote(found.name)} never repeats.")
    people = counted(found.people, "person")
    finding = f"{quote(found.name)} repeats: {found.rows:,} rows hold {people}."
    if found.rival:
        finding = (
            f"Both {quote(found.name)} and {quote(found.rival)} repeat, and only you know which "
            f"identifies people. Rows with the same {quote(found.name)} share their covariates, as "
            f"one person's would."
        )
        remedies: tuple[Remedy, ...] = (
            Remedy(f"If it is {quote(found.name)}, cluster the errors by it", cluster=found.name),
            Remedy("Or say which column it is", id=...),
        )
        advice = _WHAT_ROWS_ARE[RepeatedRows.UNITS]
        return Check(name, False, finding, EVERY_METHOD, advice, remedies, Severity.SERIOUS)
    if found.within_clusters and found.rows_are is RepeatedRows.UNITS:
        return Check(name, True, f"{finding} The errors allow for that.")
    advice, remedies = _WHAT_ROWS_ARE[found.rows_are], _remedies(found, cohort.specification.id)
    return Check(name, False, finding, EVERY_METHOD, advice, remedies, Severity.SERIOUS)


def _remedies(found: Identifier, named: str | None) -> tuple[Remedy, ...]:
    remedies = []
    if found.told_apart_by and found.rows_are is not RepeatedRows.PERIODS:
        remedies.append(Remedy("Keep one endpoint or visit", only=found.told_apart_by))
    if found.rows_are is RepeatedRows.UNITS:
        action = "If each row should count, as two eyes do, cluster the errors"
        remedies.append(Remedy(action, cluster=found.name))
        if named is None:
            remedies.append(Remedy("If it does not identify people, ignore it", ignore=found.name))
            remedies.append(Remedy("Or say which column does", id=...))
    return tuple(remedies)
