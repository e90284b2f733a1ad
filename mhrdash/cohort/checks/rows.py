"""Whether the rows that are analysed are the people of the file, once each."""

from mhrdash.cohort.checks.check import EVERY_METHOD, Check
from mhrdash.cohort.doubts import Severity
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.covariates import IMPUTATION
from mhrdash.remedy import Remedy, Without

_MOST_DROPPED = 0.1


def complete_rows(cohort: Cohort) -> Check:
    name, lost = "complete_rows", cohort.incomplete.share
    if not lost:
        return Check(name, True, "No row is dropped as incomplete.")
    worst = max(cohort.incomplete.by_column, key=cohort.incomplete.by_column.__getitem__)
    finding = f"{lost:.1%} of people are dropped, most for {quote(worst)}."
    if lost <= _MOST_DROPPED:
        return Check(name, True, finding)
    advice = f"Those left may differ from the rest. {IMPUTATION}"
    remedies: tuple[Remedy, ...] = ()
    if worst in cohort.term_columns and not cohort.specification.keep_missing:
        remedies = (
            Remedy("Keep those rows", keep_missing=True),
            Remedy(f"Or do not adjust for {quote(worst)}", covariates=Without(worst)),
        )
    return Check(name, False, finding, EVERY_METHOD, advice, remedies)


def one_row_each(cohort: Cohort) -> Check:
    name, found = "one_row_each", cohort.identifier
    if found is None:
        return Check(name, None, "No column identifies people.")
    if not found.repeats:
        return Check(name, True, f"{quote(found.name)} never repeats.")
    finding = f"{quote(found.name)} repeats: {found.rows:,} rows hold {found.people:,} people."
    if found.within_clusters:
        return Check(name, True, f"{finding} The errors allow for that.")
    advice = "Rows are counted as people, so the intervals are wrong."
    remedies = [Remedy("If each row should count, cluster the errors", cluster=found.name)]
    if found.told_apart_by:
        remedies.insert(0, Remedy("Keep one endpoint or visit", only=found.told_apart_by))
    if cohort.specification.id is None:
        remedies.append(Remedy("If it does not identify people, ignore it", ignore=found.name))
        remedies.append(Remedy("Or say which column does", id=...))
    return Check(name, False, finding, EVERY_METHOD, advice, tuple(remedies), Severity.SERIOUS)
