"""The results that a researcher can paste into a paper. Any caution is part of the text."""

from collections.abc import Iterator

import numpy as np

from mhrdash.cohort.checks.check import CheckName
from mhrdash.cohort.estimates.e_value import risk_ratio
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.judgement import Level
from mhrdash.estimation.estimate import Estimates, Measure
from mhrdash.estimation.sample import COMPETING
from mhrdash.plurals import counted
from mhrdash.reporting import phrases
from mhrdash.reporting.cohort.verdict import failures
from mhrdash.reporting.cohort.words import (
    arm_names,
    at_time,
    change_over_time,
    competing_event,
    competing_first,
    events_used,
    figure,
    follow_up,
    had,
    hazard_ratio,
    imbalance,
    largest_difference,
    outcome,
    p_in_words,
    people_or_rows,
    ratio_with_ci,
    subgroup,
    trade_off,
    up_to,
)


def results_paragraph(findings: Findings) -> str:
    """Returns the results paragraph, which has the same figures as the verdict.

    The text is empty if there is no effect to report.
    """
    if (effects := findings.headline) is None:
        return ""
    parts = (
        _people(findings),
        _weights(findings),
        _risks(findings, effects),
        _ratio(findings, effects),
        _e_value(findings, effects),
        _over_all_follow_up(findings),
    )
    sentences = [sentence for part in (*parts, _cautions(findings)) for sentence in part]
    if findings.judgement.level is Level.DO_NOT_REPORT:
        sentences.insert(0, "[Do not report this as it stands: see the end of the paragraph.]")
    return " ".join(sentences)


def _people(findings: Findings) -> Iterator[str]:
    cohort, (control, treated) = findings.analysis.cohort, arm_names(findings)
    who, noun = people_or_rows(cohort), "death" if outcome(findings) == "death" else "event"
    if (found := cohort.identifier) and who == "rows" and not found.rival:
        who += f" from {found.people:,} people"
    who += subgroup(findings)
    if landmark := cohort.origin.landmark:
        who += f" who were still followed at the landmark, at {at_time(findings, landmark)}"
    counts, events = np.bincount(cohort.treated), events_used(findings)
    seen = f"{events[1]:,} and {counted(events[0], noun)}"
    if findings.specification.competing_value:
        others = events_used(findings, COMPETING)
        seen += f", and {others[1]:,} and {counted(others[0], 'competing event')},"
    yield (
        f"Of {cohort.time.size:,} {who}, {counts[1]:,} {had(findings)} {treated} and "
        f"{counts[0]:,} {had(findings)} {control}, with {seen} by {up_to(findings)}."
    )
    if median := follow_up(findings):
        yield f"Median follow-up was {median}."


def _weights(findings: Findings) -> Iterator[str]:
    if findings.after_weighting:
        control, treated = findings.after_weighting[0]
        has_squares = any(findings.analysis.cohort.is_continuous)
        squares = " in a covariate or its square" if has_squares else ""
        yield (
            f"After weighting, the effective sample sizes were {treated:,.0f} and {control:,.0f}, "
            f"and the largest standardised difference{squares} was {largest_difference(findings)}. "
            f"{imbalance(findings)}"
        ).strip()


def _with_interval(findings: Findings, effects: Estimates, measure: Measure) -> str:
    return "{} (95% CI {})".format(*figure(findings, measure, effects, "percentage points"))


def _for_whom(findings: Findings) -> str:
    """Returns the opening words that name the population and any sampling weights.

    The text is empty if the effects are for everyone, with no such weights.
    """
    chosen = findings.specification
    phrase = {
        "all": [],
        "treated": [f"among those who {had(findings)} {arm_names(findings)[1]}"],
        "overlap": ["with overlap weights"],
    }[chosen.population]
    if chosen.weights:
        phrase.append(f"weighted by {findings.names(chosen.weights)}")
    return "".join(f"{one}, " for one in phrase)


def _risks(findings: Findings, effects: Estimates) -> Iterator[str]:
    if Measure.TREATED_RISK not in effects:
        return
    (control, treated), competing = arm_names(findings), findings.specification.competing_value

    def shown(measure: Measure) -> str:
        return _with_interval(findings, effects, measure)

    risk = "cumulative incidence" if competing else "risk"
    kind = "adjusted" if findings.analysis.cohort.terms else "unadjusted"
    yield phrases.sentence(
        f"{_for_whom(findings)}the {kind} {risk} of {outcome(findings)} by {up_to(findings)} was "
        f"{shown(Measure.TREATED_RISK)} with {treated} and {shown(Measure.CONTROL_RISK)} with "
        f"{control}, a difference of {shown(Measure.RISK_DIFFERENCE)}."
    )
    if competing:
        yield (
            f"That of {competing_first(findings)} was "
            f"{shown(Measure.TREATED_COMPETING_RISK)} and {shown(Measure.CONTROL_COMPETING_RISK)}. "
            f"{trade_off(findings)}"
        ).strip()


def _ratio(findings: Findings, effects: Estimates) -> Iterator[str]:
    (value, ends), competing = (
        figure(findings, Measure.HORIZON_HR, effects),
        competing_event(findings),
    )
    ratio = f"{value} (95% CI {ends}; {p_in_words(effects[Measure.HORIZON_HR].p_value)})"
    if Measure.RMST_DIFFERENCE in effects:
        kind = (
            f"cause-specific hazard ratio for {outcome(findings)}" if competing else "hazard ratio"
        )
        yield f"Averaged over that period, the marginal {kind} was {ratio}."
    else:
        control, treated = arm_names(findings)
        yield phrases.sentence(
            f"{_for_whom(findings)}the cause-specific hazard ratio for {outcome(findings)}, "
            f"comparing {treated} with {control} and averaged up to {up_to(findings)}, was {ratio}."
        )
    if change := change_over_time(findings):
        yield f"Split at a time chosen from the data, it was {change}, among survivors."
    if Measure.RMST_DIFFERENCE not in effects:
        yield "We estimated no risks, since we could not tell censoring from competing events."
        return
    own = _with_interval(findings, effects, Measure.RMST_DIFFERENCE)
    if not competing:
        yield f"The difference in restricted mean survival time was {own}."
        return
    other = _with_interval(findings, effects, Measure.COMPETING_RMST_DIFFERENCE)
    yield (
        f"The difference in restricted mean time lost was {own} for {outcome(findings)}, and "
        f"{other} for {competing_first(findings)}."
    )


def _over_all_follow_up(findings: Findings) -> Iterator[str]:
    """Yields the analysis for which trials are usually planned."""
    cohort = findings.analysis.cohort
    if cohort.is_randomised and (plain := findings.ratios.of("UNADJUSTED")):
        kind = " cause-specific" if findings.analysis.sample.has_competing_events else ""
        yield (
            f"Over all follow-up, with {counted(cohort.event.sum(), 'event')}, the unadjusted"
            f"{kind} hazard ratio was {hazard_ratio(plain)[:-1]}; {p_in_words(plain.p_value)})."
        )


def _e_value(findings: Findings, effects: Estimates) -> Iterator[str]:
    if findings.analysis.cohort.is_randomised or not (ratio := risk_ratio(effects)):
        return
    own, nearer = ratio.e_values
    limit = f"{nearer:.2f} for the limit nearer 1" if nearer > 1 else "1 for the CI, which spans 1"
    event = f" for {outcome(findings)}" if findings.specification.competing_value else ""
    figures = ratio_with_ci(*ratio)
    yield f"The risk ratio{event} was {figures}, with an E-value of {own:.2f} ({limit})."


def _cautions(findings: Findings) -> Iterator[str]:
    reasons = findings.judgement.reasons
    names = [one.name for one in reasons if isinstance(one.name, CheckName)]
    if findings.shows_richer_model:  # which has mended that fault
        names.remove(CheckName.MODEL_FORM)
    if failed := failures(names):
        yield f"These estimates call for caution, since {failed}."
    if findings.shows_richer_model:
        yield (
            "[To be resolved before publication: the effects come from richer models than the "
            "methods describe. Choose those models, and copy all the text again.]"
        )
    for doubt in reasons:
        if not isinstance(doubt.name, CheckName):
            yield f"[To be resolved before publication: {doubt.finding}]"
