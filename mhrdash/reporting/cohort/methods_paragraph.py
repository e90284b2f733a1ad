"""The methods that a researcher can paste into a paper and its supplement: just what was done."""

from collections.abc import Iterator
from typing import NamedTuple

from mhrdash.cohort.checks.check import CHECK_WORDS, CheckName
from mhrdash.cohort.doubts import DoubtName
from mhrdash.cohort.estimates.e_value import risk_ratio
from mhrdash.cohort.estimates.survival_curves import round_times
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
from mhrdash.estimation.hazard_models import RIDGE_SD
from mhrdash.plurals import counted
from mhrdash.reporting import phrases
from mhrdash.reporting.cohort.assumptions import assumptions, is_censored
from mhrdash.reporting.cohort.verdict import failures
from mhrdash.reporting.cohort.words import (
    arm_names,
    at_time,
    competing_event,
    follow_up,
    imbalance,
    named,
    outcome,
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
    CheckName.RANDOM_CENSORING: "Censoring depended on the arm or the covariates, which only "
    "the augmented estimates model.",
    CheckName.PROPORTIONAL_HAZARDS: "Hazards were not proportional in the outcome model, so the "
    "estimates rely on the weights.",
    CheckName.BALANCE: "Weighting left the arms unlike, so the estimates rely on the outcome "
    "model.",
}


class Methods(NamedTuple):
    """What a reader needs, the further details that repeat it, and the references."""

    main: str = ""
    supplement: str = ""
    references: tuple[str, ...] = ()


def methods_of(findings: Findings) -> Methods:
    """Returns the methods, which are empty if there is no effect to report."""
    if DOUBLY_ROBUST not in findings.effects.fits.estimates:
        return Methods()
    main, supplement = (
        " ".join(sentence for part in parts for sentence in part(findings))
        for parts in (
            (_people, _estimands, _models, _assumptions, _intervals, _failed_checks),
            (_horizon, _terms, _penalties, _small_samples, _checks),
        )
    )
    cited = tuple(full for short, full in _REFERENCES.items() if short in main)
    return Methods(f"{main} We used mhrdash {VERSION}.", supplement, cited)


def methods_paragraph(findings: Findings) -> str:
    """Returns the methods, the supplement's paragraph and each reference, on a line each."""
    main, supplement, references = methods_of(findings)
    return "\n".join([main, f"Further details. {supplement}", *references]) if main else ""


def _people(findings: Findings) -> Iterator[str]:
    cohort, chosen, names = findings.analysis.cohort, findings.specification, findings.names
    control, treated = arm_names(findings)
    how = ", as randomised" if cohort.is_randomised and not cohort.randomised_left_out else ""
    competing = competing_event(findings)
    beside = f", with {competing} as a competing event" if competing else ""
    yield f"We compared {treated} with {control}{how}. The outcome was {outcome(findings)}{beside}."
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
    if lost := cohort.randomised_left_out:
        yield (
            f"Treatment was randomised, but this analysis leaves out {counted(lost, 'person')} in "
            f"these arms, and so is not by intention to treat."
        )
    if chosen.counts:
        rows = counted(cohort.flow.analysed, "record")
        yield f"The {rows} that we analysed stood for {cohort.time.size:,} people."
    if cohort.identifier and cohort.identifier.repeats and not cohort.identifier.rival:
        yield f"The rows belonged to {cohort.identifier.people:,} people."
    if chosen.counts and cohort.incomplete.count:
        yield f"The incomplete rows held {cohort.incomplete.share:.1%} of the people."
    marked = [
        one.name for one in cohort.as_read if one.marks_missing and one.values[cohort.places].any()
    ]
    if marked:
        lacked = named(findings, marked, "or")
        yield f"We kept people with no value for {lacked}, by the missing-indicator method."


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
        yield f"This was a landmark analysis, with time counted from {at_time(findings, landmark)}."


def _estimands(findings: Findings) -> Iterator[str]:
    cohort, chosen = findings.analysis.cohort, findings.specification
    estimands = "risks, the marginal hazard ratio and restricted mean survival time"
    if chosen.competing_value:
        estimands = (
            "cumulative incidences, the marginal cause-specific hazard ratio and restricted mean "
            "time lost"
        )
    elif not cohort.censoring_is_known:
        yield "We did not tell censoring from competing events, and so estimated no risks."
        estimands = "the cause-specific hazard ratio among those still followed"
    whence = ", a horizon chosen from the data" if findings.has_default_horizon else ""
    yield f"For {population(findings)}, we estimated {estimands} up to {up_to(findings)}{whence}."
    if chosen.population == "overlap":
        yield "Overlap weights are each person's probability of the other arm (Li et al. 2018)."
    if change := findings.early_and_late():
        yield (
            f"We split the ratio at {at_time(findings, change[0])}, the clearest change among the "
            f"few times tried, and the two ratios' CIs do not allow for that choice."
        )


def _other_exits(findings: Findings) -> list[str]:
    """Names what has a Cox model besides the event."""
    exits = []
    if findings.analysis.sample.has_competing_events:
        is_known = findings.analysis.cohort.censoring_is_known
        exits.append("the competing event" if is_known else "other exits")
    return [*exits, "censoring"] if is_censored(findings) else exits


def _models(findings: Findings) -> Iterator[str]:
    cohort, chosen = findings.analysis.cohort, findings.specification
    method = "We used augmented inverse probability weighting (Ozenne et al. 2020)"
    modelled = phrases.listed(["the event", *_other_exits(findings)])
    if columns := list(dict.fromkeys(cohort.term_columns)):
        yield (
            f"{method}, with {_PROPENSITY[chosen.propensity]} for treatment and Cox regression "
            f"for {modelled}, all adjusted for {named(findings, columns)}."
        )
    else:
        yield f"{method} with no covariates: Cox models of {modelled} held treatment alone."
    for factors in cohort.products:
        yield f"They also held the product of {named(findings, factors)}."
    if chosen.weights:
        yield f"Every model was weighted by {findings.names(chosen.weights)}, taken as known."
    if chosen.truncate:
        yield (
            f"Within each arm, the treatment weights were truncated at the "
            f"{phrases.rate(chosen.truncate)} and {phrases.rate(1 - chosen.truncate)} quantiles."
        )


def _assumptions(findings: Findings) -> Iterator[str]:
    yield f"This assumes that {assumptions(findings)}."


def _intervals(findings: Findings) -> Iterator[str]:
    fits, source = findings.effects.fits, "the influence function"
    ratio = fits.estimates[DOUBLY_ROBUST][Measure.HORIZON_HR]
    if ratio.se_kind is ErrorKind.BOOTSTRAP:
        source = f"a {fits.interval_kinds[DOUBLY_ROBUST]}"
    if cluster := findings.specification.cluster:
        source += f", clustered by {findings.names(cluster)}"
    widened = ", with a small-sample correction" if ratio.widening > 1 else ""
    if widened and findings.analysis.sample.has_competing_events:
        widened += " for the outcome"
    yield f"CIs and the two-sided P value use standard errors from {source}{widened}."
    if findings.analysis.cohort.is_randomised:
        yield "The unadjusted ratio is from a Cox model with treatment as its only term."
    elif risk_ratio(findings.headline or {}):
        yield "E-values follow VanderWeele and Ding 2017."


def _failed_checks(findings: Findings) -> Iterator[str]:
    is_spared = (
        findings.analysis.cohort.terms
        and not findings.specification.truncate
        and DoubtName.NEITHER_MODEL not in (one.name for one in findings.judgement.reasons)
    )
    explained = dict(_IF_IT_FAILS if is_spared else {})
    if is_spared and imbalance(findings):  # then neither model can vouch for the other
        explained[CheckName.PROPORTIONAL_HAZARDS] = (
            "Hazards were not proportional in the outcome model and imbalance remained, so bias "
            "may remain."
        )
    if failed := [one.name for one in findings.checks.failed if one.name not in explained]:
        yield f"We found that {failures(failed)}."
    yield from (explained[one.name] for one in findings.checks.failed if one.name in explained)
    for doubt in findings.judgement.reasons:
        if not isinstance(doubt.name, CheckName):
            yield f"[To be resolved before publication: {doubt.finding}]"


def _horizon(findings: Findings) -> Iterator[str]:
    if findings.has_default_horizon:
        yield "The horizon was the earlier of the arms' 80th percentiles of observed time, rounded."
    if follow_up(findings):
        yield "Median follow-up is by reverse Kaplan–Meier."
    if findings.early_and_late():
        times = round_times(findings.effects.horizon, findings.labels.time_unit)
        listed = phrases.listed([*map(phrases.exact, times)])
        yield (
            f"The times considered for the split were {listed} {findings.labels.time_unit}".strip()
            + ", at the 5% level with a Bonferroni correction. The later ratio compares survivors, "
            "who need no longer be alike."
        )


def _terms(findings: Findings) -> Iterator[str]:
    cohort = findings.analysis.cohort
    if not any(cohort.is_continuous):
        return
    if findings.specification.terms == "linear":
        yield "In the regressions, continuous covariates entered as linear terms."
        return
    shared = knots_for_all(cohort)
    knots = phrases.listed([f"{100 * one:g}th" for one in shared or THREE_KNOTS])
    form = f"restricted cubic splines, with knots at the {knots} percentiles where those differed"
    yield (
        f"In the regressions, continuous covariates were winsorised at their 1st and 99th "
        f"percentiles and entered as {form if shared else 'linear terms'}."
    )
    if not shared and (curved := curved_terms(cohort, findings.analysis.sample)):
        yield (
            f"The exceptions were {named(findings, curved)}, chosen by score tests of "
            f"curvature in the event model, which entered as {form}."
        )


def _penalties(findings: Findings) -> Iterator[str]:
    unfitted = [] if findings.ratios.of("CONDITIONAL") else ["the event"]
    if penalised := [*unfitted, *_other_exits(findings)]:
        yield (
            f"Cox regression of {phrases.listed(penalised)} had a ridge penalty (a normal prior "
            f"with SD {RIDGE_SD} on each standardised term)."
        )
    if is_censored(findings):
        yield f"The probability of remaining uncensored was floored at {CENSORING_FLOOR:g}."


def _small_samples(findings: Findings) -> Iterator[str]:
    size = findings.effects.size
    if size.has_few_clusters:
        yield (
            "As the clusters were few, the CIs allowed for each cluster's leverage, and used "
            "Student's t with Satterthwaite's degrees of freedom."
        )
    if size.unseen:
        yield (
            f"An estimated {size.unseen:.0%} of the risk lay beyond people's possible follow-up, "
            f"and the CIs' widths were divided by {1 - size.unseen:.2f} for that."
        )
    if size.has_few_events:
        yield (
            "As the events were few, the CIs for the outcome used Student's t, with no more "
            "degrees of freedom than either arm's effective number of events."
        )


def _checks(findings: Findings) -> Iterator[str]:
    run = [one for one in findings.checks.values() if one.passed is not None]
    named = {one.name: CHECK_WORDS[one.name].subject for one in run}
    if CheckName.RANDOM_CENSORING in named and not findings.analysis.cohort.terms:
        named[CheckName.RANDOM_CENSORING] = "censoring by arm"
    subjects = phrases.listed(list(named.values()))
    is_trial = findings.analysis.cohort.is_randomised
    missed = "can miss a fault" if is_trial else "cannot rule out immortal time or other bias"
    yield f"We looked at {subjects}. Such checks {missed}."
