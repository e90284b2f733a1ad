"""Every number that the page, the report and the command's table show of a cohort."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mhrdash.cohort import follow_up
from mhrdash.cohort.analysis import Analysis
from mhrdash.cohort.censoring_bias import CensoringBias, censoring_bias
from mhrdash.cohort.doubts import Doubt, Severity
from mhrdash.cohort.effects import Effects, effects_up_to
from mhrdash.cohort.fits import Progress
from mhrdash.cohort.hazard_ratios import HazardRatios
from mhrdash.cohort.methods import DOUBLY_ROBUST
from mhrdash.errors import FitError
from mhrdash.estimation.estimate import Estimate, Measure, clustered_variance
from mhrdash.estimation.kaplan_meier import censoring_curves
from mhrdash.estimation.sample import once
from mhrdash.stats.arrays import Floats
from mhrdash.stats.logistic import probability

_DISAGREEING_ERRORS, _DISAGREEING_FOLD = 3, 1.1


@dataclass(eq=False)
class Findings:
    """What only a chart needs is computed when asked for, and may raise FitError."""

    analysis: Analysis
    ratios: HazardRatios
    effects: Effects
    bias: CensoringBias | None  # None with no covariates, or no Cox model with them

    @once
    def doubts(self) -> list[Doubt]:
        """All but the failed checks, the gravest first."""
        found = [*self.analysis.doubts, *self.ratios.fits.doubts, *self.effects.doubts]
        return sorted([*found, *_disagreements(self)], key=lambda doubt: -doubt.severity)

    @once
    def survival(self) -> follow_up.Survival:
        if self.analysis.cohort.cause_specific:
            raise FitError(
                "they are withheld, since other kinds of event may compete with this one"
            )
        return follow_up.survival(self.analysis.sample, self.effects.horizon)

    @once
    def numbers_at_risk(self) -> pd.DataFrame:
        return follow_up.numbers_at_risk(self.analysis.sample)

    @once
    def running_ratio(self) -> pd.DataFrame:
        return follow_up.running_ratio(self.analysis.sample)

    @once
    def censoring_curves(self) -> tuple[Floats, Floats]:
        return censoring_curves(self.analysis.sample)

    @once
    def propensity(self) -> Floats:
        return probability(self.analysis.sample.baseline.propensity_logit)


def findings_at(
    analysis: Analysis, ratios: HazardRatios, horizon: float, progress: Progress | None = None
) -> Findings:
    bias = None
    if analysis.cohort.terms:
        with suppress(ArithmeticError):
            is_random = analysis.checks["random_censoring"].passed is not False
            bias = censoring_bias(analysis.sample, horizon, is_random)
    return Findings(analysis, ratios, effects_up_to(analysis, horizon, progress), bias)


def _disagreements(findings: Findings) -> Iterator[Doubt]:
    """Between methods that aim at one quantity. Others differ by design."""
    up_to = {m: e[Measure.HORIZON_HR] for m, e in findings.effects.fits.estimates.items()}
    usual, modelled = findings.ratios.of("IPTW"), findings.ratios.of("STANDARDISED")
    if modelled and findings.bias:
        expected = modelled.value + math.log1p(findings.bias.relative)
        modelled = modelled._replace(value=expected, influence=None)
    pairs = {
        "up to the horizon, DOUBLY_ROBUST gives {} and IPTW {}": (
            up_to.get(DOUBLY_ROBUST),
            up_to.get("IPTW"),
        ),
        "IPTW gives {} and PSM {}": (usual, findings.ratios.of("PSM")),
        "IPTW gives {}, where the Cox model with covariates expects it to give {}": (
            usual,
            modelled,
        ),
    }
    said = [
        words.format(*(f"{math.exp(one.value):.2f}" for one in (first, second)))
        for words, (first, second) in pairs.items()
        if first and second and _differ(first, second, findings.analysis.cohort.clusters)
    ]
    if not said:
        return
    message = f"Methods disagree by more than chance: {'; '.join(said)}."
    if findings.analysis.undermining("IPTW"):
        yield Doubt("disagreement", f"{message} A failed check explains why.", Severity.NOTE)
    else:
        advice = "So at least one model is wrong. Report both figures, with the checks."
        yield Doubt("disagreement", f"{message} {advice}")


def _differ(first: Estimate, second: Estimate, clusters: np.ndarray | None) -> bool:
    """The difference's error comes from the paired influences.

    Without them the larger error stands in: it bounds the difference's if one estimate is
    efficient.
    """
    se = max(first.se, second.se)
    if first.influence is not None and second.influence is not None:
        se = math.sqrt(clustered_variance(first.influence - second.influence, clusters))
    return abs(first.value - second.value) > max(
        _DISAGREEING_ERRORS * se, math.log(_DISAGREEING_FOLD)
    )
