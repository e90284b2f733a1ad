"""Whether a cohort's effects can be reported, why, and what would mend that."""

import math
from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from mhrdash.cohort.checks.check import CheckName, Checks
from mhrdash.cohort.checks.run import Analysis
from mhrdash.cohort.doubts import Doubt, DoubtName, Severity, note, serious, warning
from mhrdash.cohort.estimates.over_all_follow_up import HazardRatios
from mhrdash.cohort.estimates.up_to_horizon import Effects
from mhrdash.cohort.estimates.with_no_censoring import CensoringBias
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.methods import DOUBLY_ROBUST, estimator_of, methods_in_words
from mhrdash.errors import FitError, Unsupported
from mhrdash.estimation.estimate import ErrorKind, Estimate, Measure, difference_se
from mhrdash.remedy import Remedy
from mhrdash.stats.cox import fit_marginal

_DISAGREEING_ERRORS, _DISAGREEING_FOLD = 3, 1.1


class Level(StrEnum):
    REPORT = "report"
    CAUTION = "caution"
    DO_NOT_REPORT = "do_not_report"


class Judgement(NamedTuple):
    """The decision on whether a cohort's effects can be reported, with the doubts behind it."""

    level: Level
    reasons: tuple[Doubt, ...]  # what speaks against the effect to report, the gravest first
    remarks: tuple[Doubt, ...]  # notes, and doubts about other methods

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        return (*self.reasons, *self.remarks)


def judge(
    analysis: Analysis,
    checks: Checks,
    ratios: HazardRatios,
    effects: Effects,
    bias: CensoringBias | None,
) -> Judgement:
    """Gathers every doubt, and lets the gravest one about the effects decide the level."""
    doubts = [
        # A richer model comes first, since it often mends the other checks too.
        *(
            one.as_doubt()
            for one in sorted(checks.failed, key=lambda one: one.name is not CheckName.MODEL_FORM)
        ),
        *analysis.doubts,
        *(doubt._replace(other_methods_only=True) for doubt in ratios.fits.doubts),
        *effects.doubts,
        *_failed_fits(analysis, checks, ratios, effects),
        *_unmet_conditions(analysis, checks, effects),
        *_disagreements(analysis, checks, ratios, effects, bias),
    ]
    doubts.sort(key=lambda doubt: -doubt.severity)
    reasons = [one for one in doubts if one.severity > Severity.NOTE and not one.other_methods_only]
    level = Level.REPORT
    if reasons:
        level = Level.DO_NOT_REPORT if reasons[0].severity is Severity.SERIOUS else Level.CAUTION
    return Judgement(level, tuple(reasons), tuple(one for one in doubts if one not in reasons))


def _failed_fits(
    analysis: Analysis, checks: Checks, ratios: HazardRatios, effects: Effects
) -> Iterator[Doubt]:
    """Yields one doubt for each reason that a fit failed, unless a check has already given it."""
    failures = {reason: [*names] for reason, names in effects.fits.failures.items()}
    for reason, names in ratios.fits.failures.items():
        failures.setdefault(reason, []).extend(names)
    try:
        analysis.sample.baseline.check_positivity(analysis.cohort.population)
    except FitError as error:
        if checks[CheckName.OVERLAP].passed is False:
            failures.pop(str(error), None)
    for reason, names in failures.items():
        doubt = warning(
            DoubtName.FAILED_FIT, f"There is no estimate from {methods_in_words(names)}: {reason}."
        )._replace(other_methods_only=True)
        if DOUBLY_ROBUST in names:
            if checks[CheckName.MODEL_FORM].passed is False:  # which offers the fit that works
                continue
            doubt = serious(DoubtName.NO_EFFECT, f"There is no estimate to report: {reason}.")
        yield doubt._replace(methods=tuple(names))


def _unmet_conditions(analysis: Analysis, checks: Checks, effects: Effects) -> Iterator[Doubt]:
    has_effects = DOUBLY_ROBUST in effects.fits.estimates
    if has_effects and (
        CheckName.BALANCE in checks.undermining("IPTW")
        and not checks[CheckName.PROPORTIONAL_HAZARDS].passed
    ):
        yield warning(
            DoubtName.NEITHER_MODEL,
            "The doubly robust estimate needs either the weights or the Cox model to be right, "
            "and neither passes its check.",
        )
    elif has_effects and (
        CheckName.BALANCE in checks.undermining("IPTW") and analysis.cohort.population == "overlap"
    ):
        yield warning(
            DoubtName.NEITHER_MODEL,
            "The overlap population is defined by the treatment model, whose weights do not pass "
            "their check.",
            *checks[CheckName.BALANCE].remedies,
        )
    if not (analysis.cohort.terms or analysis.cohort.is_randomised):
        finding = "With no covariates, this is an effect only if treatment was randomised."
        remedies = [Remedy("If treatment was randomised, say so", randomised=True)]
        if analysis.cohort.origin.landmark:
            finding = (
                "With no covariates, this is an effect only if the arms were alike at the landmark."
            )
            remedies = []
        if name := analysis.cohort.specification.weights:
            finding = (
                f"With no covariates, this is an effect only if the weights {quote(name)} already "
                f"make the arms alike, or if the arms were alike to begin with. That cannot be "
                f"checked here. If they are propensity weights, give their covariates instead."
            )
        yield warning(DoubtName.NO_COVARIATES, finding, *remedies)


def _disagreements(
    analysis: Analysis,
    checks: Checks,
    ratios: HazardRatios,
    effects: Effects,
    bias: CensoringBias | None,
) -> Iterator[Doubt]:
    """Yields a doubt if methods that aim at the same quantity differ by more than chance.

    Other methods differ by design, and are not compared.
    """
    up_to = {m: e[Measure.HORIZON_HR] for m, e in effects.fits.estimates.items()}
    usual, modelled = ratios.of("IPTW"), ratios.of("STANDARDISED")
    if modelled and bias:
        expected = modelled.value + math.log1p(bias.relative)
        modelled = modelled._replace(value=expected, influence=None)
    # A rejected model's figure is not quoted.
    expects = "where the Cox model with covariates expects it to give {}"
    if checks.against_cox_model:
        expects = "which is not what the Cox model with covariates expects"
    pairs = {
        "up to the horizon, the doubly robust ratio is {} and IPTW's {}": (
            up_to.get(DOUBLY_ROBUST),
            up_to.get("IPTW"),
        ),
        "with the arms at their own sizes, IPTW gives {} and matching {}": (
            _iptw_like_matching(analysis),
            ratios.of("PSM"),
        ),
        f"IPTW gives {{}}, {expects}": (usual, modelled),
    }
    said = [
        words.format(*(f"{math.exp(one.value):.2f}" for one in (first, second)))
        for words, (first, second) in pairs.items()
        if first and second and _differ(first, second, analysis.cohort.clusters)
    ]
    if not said:
        return
    message = f"Methods disagree by more than chance: {'; '.join(said)}."
    if checks.undermining("IPTW") or checks.undermining("PSM"):
        yield note(DoubtName.DISAGREEMENT, f"{message} A failed check explains why.")
    else:
        advice = "So at least one model is wrong. Report both figures, with the checks."
        yield warning(DoubtName.DISAGREEMENT, f"{message} {advice}")


def _iptw_like_matching(analysis: Analysis) -> Estimate | None:
    """Returns IPTW's estimate with each arm given the total weight that it has in matching.

    Matching keeps the arms' sizes, which alone moves the ratio. Returns None if there is no fit.
    """
    sample, population = analysis.sample, analysis.cohort.population
    try:
        weights, matched = (
            estimator_of(one, population).weights(sample) for one in ("IPTW", "PSM")
        )
        arms = sample.baseline.treated.astype(int)
        weights = weights * (np.bincount(arms, matched) / np.bincount(arms, weights))[arms]
        fit = fit_marginal(sample.risk_sets, sample.baseline.treated, weights)
    except (FitError, Unsupported):
        return None
    return Estimate(fit.log_hr, fit.se, ErrorKind.ROBUST, fit.influence)


def _differ(first: Estimate, second: Estimate, clusters: np.ndarray | None) -> bool:
    chance = _DISAGREEING_ERRORS * difference_se(first, second, clusters)
    return abs(first.value - second.value) > max(chance, math.log(_DISAGREEING_FOLD))
