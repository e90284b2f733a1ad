"""Whether the rows that were dropped as incomplete could bias the effects."""

from mhrdash.cohort.checks.check import EVERY_METHOD, Check, CheckName
from mhrdash.cohort.doubts import Doubt, DoubtName, warning
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.out_of_scope import IMPUTATION
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.complete_rows import OutcomeLink
from mhrdash.plurals import counted

_MOST_DROPPED = 0.1


def _described(link: OutcomeLink) -> str:
    return (
        f"Among {link.group}, a value is missing for {link.with_event:.1%} of those with the "
        f"event, and for {link.without_event:.1%} of those without."
    )


def complete_rows(cohort: Cohort) -> Check:
    name, lost, link = CheckName.COMPLETE_ROWS, cohort.incomplete.share, cohort.outcome_link
    if (loss := cohort.incomplete.largest_loss) is None:
        return Check(name, True, "No row is dropped as incomplete.")
    finding = f"{lost:.1%} of people are dropped."
    if loss.rows:
        finding += f" The largest loss is for {quote(loss.column)}: {counted(loss.rows, 'row')}."
    else:
        finding += f" They lack several values at once, most often {quote(loss.column)}."
    if link:
        advice = f"Dropping people by their outcome is a bias, however few they are. {IMPUTATION}"
        finding += f" {_described(link)}"
        # A term for being empty would carry the outcome into the models, so none is offered.
        return Check(name, False, finding, EVERY_METHOD, advice, loss.remedies[:1])
    if lost <= _MOST_DROPPED:
        return Check(name, True, f"{finding} They may still differ from the rest.")
    advice = f"Those left may differ from the rest. {IMPUTATION}"
    return Check(name, False, finding, EVERY_METHOD, advice, loss.remedies)


def kept_by_outcome(cohort: Cohort) -> list[Doubt]:
    """Returns a warning if incomplete rows were kept, and their gaps depend on the outcome.

    Keeping such rows does not end the doubt that dropping them would raise.
    """
    if cohort.outcome_link is None or cohort.incomplete.largest_loss:
        return []
    finding = (
        f"{_described(cohort.outcome_link)} The term for being empty then adjusts for part of the "
        f"outcome itself, unless the gaps were there before treatment. {IMPUTATION}"
    )
    return [warning(DoubtName.KEPT_BY_OUTCOME, finding)]
