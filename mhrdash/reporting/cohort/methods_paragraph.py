"""The paragraph that a researcher can paste into a paper. Each sentence says what was done."""

from collections.abc import Iterator

from mhrdash.cohort.checks.check import CHECK_WORDS, Check, CheckName
from mhrdash.cohort.doubts import DoubtName
from mhrdash.cohort.estimates.e_value import risk_ratio
from mhrdash.cohort.estimates.up_to_horizon import horizon_range
from mhrdash.cohort.files.column import ANY_TEXT
from mhrdash.cohort.files.text import quote, tidy
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.methods import DOUBLY_ROBUST
from mhrdash.cohort.prepare.names import split_setting
from mhrdash.cohort.prepare.sample import curved_terms, knots_for_all
from mhrdash.cohort.prepare.selection import Condition, parse_condition
from mhrdash.cohort.prepare.terms.splines import THREE_KNOTS
from mhrdash.cohort.prepare.values.fixed_times import is_length
from mhrdash.estimation.estimate import ErrorKind, Measure
from mhrdash.estimation.hazard_models import RIDGE_SD, censoring_risk_sets
from mhrdash.plurals import counted
from mhrdash.reporting import phrases
from mhrdash.reporting.cohort.assumptions import assumptions
from mhrdash.reporting.cohort.verdict import failures
from mhrdash.reporting.cohort.words import (
    arm_names,
    at_time,
    competing_event,
    events_used,
    named,
    outcome,
    people_or_rows,
    population,
    up_to,
)
from mhrdash.stats.augmentation import CENSORING_FLOOR
from mhrdash.version import VERSION

_PROPENSITY = {"logistic": "logistic regression", "flexible": "cross-fitted gradient-boosted trees"}
_REFERENCES = {
    "Ozenne et al. 2020": "Ozenne BMH, Scheike TH, Staerk L, Gerds TA. On the estimation of "
    "average treatment effects with right-censored time to event outcome and competing risks. "
    "Biometrical Journal 2020;62:751–763.",
    "Li et al. 2018": "Li F, Morgan KL, Zaslavsky AM. Balancing covariates via propensity score "
    "weighting. Journal of the American Statistical Association 2018;113:390–400.",
    "VanderWeele and Ding 2017": "VanderWeele TJ, Ding P. Sensitivity analysis in observational "
    "research: introducing the E-value. Annals of Internal Medicine 2017;167:268–274.",
}
# What each of these failures means while the other models can make up for it.
_IF_IT_FAILS = {
    CheckName.RANDOM_CENSORING: "Censoring depended on the arm or the covariates, which the "
    "estimator allows for.",
    CheckName.PROPORTIONAL_HAZARDS: "Hazards were not proportional in the outcome model, so the "
    "estimates rely on the other models.",
    CheckName.BALANCE: "Weighting left the arms unlike, so the estimates rely on the outcome "
    "model.",
}


def methods_paragraph(findings: Findings) -> str:
    """Returns the methods paragraph, followed by a line for each reference.

    The text is empty if there is no effect to report.
    """
    if DOUBLY_ROBUST not in findings.effects.fits.estimates:
        return ""
    parts = (_people, _estimands, _models, _assumptions, _intervals, _checks)
    text = " ".join(sentence for part in parts for sentence in part(findings))
    text += f" The analysis used mhrdash {VERSION}."
    return "\n".join([text, *(full for short, full in _REFERENCES.items() if short in text)])


def _people(findings: Findings) -> Iterator[str]:
    cohort, chosen, names = findings.analysis.cohort, findings.specification, findings.names
    control, treated = arm_names(findings)
    how = ", as randomised," if cohort.is_randomised else ","
    yield f"We compared {treated} with {control}{how} and the outcome was {outcome(findings)}."
    yield from _follow_up(findings)
    if codes := [parse_condition(one, list(cohort.columns)) for one in chosen.missing]:
        listed = phrases.listed([_code(findings, one) for one in codes])
        yield f"We treated {listed} as missing."
    for name, value in (split_setting(one, list(cohort.columns)) for one in chosen.fill):
        yield f"Where {names(str(name))} was empty, we took it to be {tidy(value)}."
    left_out = [
        f"{one.rows:,} {one.words.format(named(findings, one.names, 'or') if one.names else '')}"
        for one in cohort.flow.left_out
    ]
    if left_out:
        yield f"Of {cohort.flow.rows:,} records we excluded {', and '.join(left_out)}."
    analysed = f"{cohort.time.size:,} {people_or_rows(cohort)}"
    if chosen.counts:
        analysed = f"{counted(cohort.flow.analysed, 'row')} that stood for {analysed}"
    events = counted(sum(events_used(findings)), "event")
    yield f"We analysed {analysed}, with {events} by the horizon of {up_to(findings)}."
    if cohort.identifier and cohort.identifier.repeats and not cohort.identifier.rival:
        yield f"The rows belonged to {cohort.identifier.people:,} people."
    if chosen.counts and cohort.incomplete.count:
        yield f"The incomplete rows held {cohort.incomplete.share:.1%} of the people."
    marked = [
        one.name for one in cohort.as_read if one.marks_missing and one.values[cohort.places].any()
    ]
    if marked:
        yield f"Missing values of {named(findings, marked)} were handled with indicators."


def _code(findings: Findings, code: Condition) -> str:
    value = f"values {code.sign} {code.value}" if code.sign != "=" else quote(code.value)
    value = "text" if code.value == ANY_TEXT else value
    return f"{value} in {findings.names(code.column)}" if code.column else value


def _follow_up(findings: Findings) -> Iterator[str]:
    cohort, chosen, names = findings.analysis.cohort, findings.specification, findings.names

    def when(given: str) -> str:
        if given in cohort.columns:
            return names(given)
        return at_time(findings, float(given)) if is_length(given) else given

    if cohort.origin.column:
        yield f"Follow-up began at {names(cohort.origin.column)}."
    if chosen.time_if_missing and chosen.time_if_missing != chosen.censor_at:
        yield f"Where {names(chosen.time)} was empty, we used {when(chosen.time_if_missing)}."
    if chosen.censor_at:
        yield f"Follow-up was censored at {when(chosen.censor_at)}."
    if landmark := cohort.origin.landmark:
        yield (
            f"This was a landmark analysis: we counted time from {at_time(findings, landmark)}, "
            f"and took each person's treatment to be known by then."
        )


def _estimands(findings: Findings) -> Iterator[str]:
    cohort, chosen = findings.analysis.cohort, findings.specification
    estimands = (
        "marginal hazard ratio, risk difference and difference in restricted mean survival time"
    )
    if chosen.competing_value:
        yield f"We treated {competing_event(findings)} as a competing event."
        estimands = (
            "marginal cause-specific hazard ratio, and the differences in cumulative incidence and "
            "in restricted mean time without the event,"
        )
    elif not cohort.censoring_is_known:
        yield "We did not tell censoring from competing events, and so estimated no risks."
        estimands = "cause-specific hazard ratio among those still followed"
    yield (
        f"We estimated the {estimands} up to that horizon, for {population(findings)}, from "
        f"curves obtained by augmented inverse probability weighting (as in Ozenne et al. 2020)."
    )
    if chosen.population == "overlap":
        yield "Each person was weighted by their probability of the other arm (Li et al. 2018)."
    if findings.effects.horizon == horizon_range(findings.analysis.sample)[1]:
        yield (
            "The horizon was chosen from the data: the earlier of the arms' 80th percentiles of "
            "observed time, rounded."
        )


def _models(findings: Findings) -> Iterator[str]:
    cohort, chosen, sample = (
        findings.analysis.cohort,
        findings.specification,
        findings.analysis.sample,
    )
    penalised = [] if findings.ratios.of("CONDITIONAL") else ["the event"]
    if sample.has_competing_events:
        penalised.append("the competing event" if cohort.censoring_is_known else "other exits")
    is_censored = censoring_risk_sets(sample, findings.effects.horizon).event_position.size > 0
    if is_censored:
        penalised.append("censoring")
    modelled = phrases.listed(list(dict.fromkeys(["the event", *penalised])))
    if columns := list(dict.fromkeys(cohort.term_columns)):
        yield (
            f"Treatment was modelled by {_PROPENSITY[chosen.propensity]}, and {modelled} by Cox "
            f"regression, all adjusted for {named(findings, columns)}."
        )
    else:
        yield f"No covariates were adjusted for. Cox models of {modelled} held treatment alone."
    if any(cohort.is_continuous) and chosen.terms == "splines":
        yield from _splines(findings)
    elif any(cohort.is_continuous):
        yield "In the regressions, continuous covariates entered as linear terms."
    for factors in cohort.products:
        yield f"They also held the product of {named(findings, factors)}."
    if penalised:
        yield (
            f"Cox regression of {phrases.listed(penalised)} had a weak ridge penalty (a normal "
            f"prior with SD {RIDGE_SD} on each standardised term)."
        )
    if is_censored:
        yield f"The probability of remaining uncensored was floored at {CENSORING_FLOOR:g}."
    if chosen.weights:
        yield f"The weights ({findings.names(chosen.weights)}) entered every model."
    if chosen.truncate:
        yield (
            f"Within each arm, the treatment weights were truncated at the "
            f"{phrases.rate(chosen.truncate)} and {phrases.rate(1 - chosen.truncate)} quantiles."
        )


def _splines(findings: Findings) -> Iterator[str]:
    shared = knots_for_all(findings.analysis.cohort)
    knots = phrases.listed([f"{100 * one:g}th" for one in shared or THREE_KNOTS])
    form = f"restricted cubic splines, with knots at the {knots} percentiles where those differed"
    yield (
        f"In the regressions, continuous covariates were winsorised at their 1st and 99th "
        f"percentiles and entered as {form if shared else 'linear terms'}."
    )
    if not shared and (curved := curved_terms(findings.analysis.cohort, findings.analysis.sample)):
        yield (
            f"The exceptions were {named(findings, curved)}, chosen by score tests of "
            f"curvature in the event model, which entered as {form}."
        )


def _assumptions(findings: Findings) -> Iterator[str]:
    yield f"The estimator assumes that {assumptions(findings)}."
    if not findings.analysis.cohort.is_randomised and risk_ratio(findings.headline or {}):
        yield "We gave an E-value for the risk ratio at the horizon (VanderWeele and Ding 2017)."


def _intervals(findings: Findings) -> Iterator[str]:
    fits, source = findings.effects.fits, "the influence function"
    if fits.estimates[DOUBLY_ROBUST][Measure.HORIZON_HR].se_kind is ErrorKind.BOOTSTRAP:
        source = f"a {fits.interval_kinds[DOUBLY_ROBUST]}"
    if cluster := findings.specification.cluster:
        source += f", clustered by {findings.names(cluster)}"
    yield f"The 95% Wald intervals used standard errors from {source}."
    if findings.effects.size.has_few_clusters:
        yield (
            "As the clusters were few, the intervals allowed for each cluster's leverage, and used "
            "Student's t with Satterthwaite's degrees of freedom."
        )
    if unseen := findings.effects.size.unseen:
        yield (
            f"An estimated {unseen:.0%} of the risk lay beyond people's possible follow-up, and "
            f"the intervals' widths were divided by {1 - unseen:.2f} for that."
        )
    if findings.effects.size.has_few_events:
        yield (
            "As the events were few, the intervals used Student's t, with no more degrees of "
            "freedom than either arm's effective number of events."
        )


def _subject(check: Check) -> str:
    return CHECK_WORDS[check.name].subject


def _checks(findings: Findings) -> Iterator[str]:
    checks = [check for check in findings.checks.values() if check.passed is not None]
    yield f"We checked {phrases.listed([_subject(check) for check in checks])}."
    is_spared = (
        findings.analysis.cohort.terms
        and not findings.specification.truncate
        and DoubtName.NEITHER_MODEL not in (one.name for one in findings.judgement.reasons)
    )
    explained = _IF_IT_FAILS if is_spared else {}
    if failed := [one.name for one in findings.checks.failed if one.name not in explained]:
        yield f"We found that {failures(failed)}."
    yield from (explained[one.name] for one in findings.checks.failed if one.name in explained)
    others = [one for one in findings.judgement.reasons if not isinstance(one.name, CheckName)]
    for doubt in others:
        yield f"[To be resolved before publication: {doubt.finding}]"
    if not (others or findings.checks.failed):
        yield "These checks found no problem."
