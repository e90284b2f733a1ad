"""Every number that the page, the report and the command's table show of a cohort."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import pandas as pd

from mhrdash.cohort.analysis import Analysis, examine
from mhrdash.cohort.censoring_bias import CensoringBias, censoring_bias
from mhrdash.cohort.effects import Effects, choose_horizon, effects_up_to
from mhrdash.cohort.fits import Progress
from mhrdash.cohort.hazard_ratios import HazardRatios, hazard_ratios
from mhrdash.cohort.judgement import Judgement, judge
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.specification import Specification


@dataclass(eq=False)
class Findings:
    analysis: Analysis
    ratios: HazardRatios
    effects: Effects
    bias: CensoringBias | None  # None with no covariates, or no Cox model with them
    judgement: Judgement
    truth: float | None = None  # the marginal hazard ratio, known for a simulated cohort
    sections: dict[str, list] = field(default_factory=dict)  # those that were shown so far

    @property
    def specification(self) -> Specification:
        """What repeats these findings."""
        return replace(self.analysis.cohort.specification, horizon=self.effects.horizon)


def findings_at(
    analysis: Analysis, ratios: HazardRatios, horizon: object, progress: Progress | None = None
) -> Findings:
    """With no `horizon`, at the usual one."""
    effects, bias = (
        effects_up_to(analysis, choose_horizon(analysis.sample, horizon), progress),
        None,
    )
    if analysis.cohort.terms:
        with suppress(ArithmeticError):
            is_random = analysis.checks["random_censoring"].passed is not False
            bias = censoring_bias(analysis.sample, effects.horizon, is_random)
    return Findings(analysis, ratios, effects, bias, judge(analysis, ratios, effects, bias))


def findings_of(
    frame: pd.DataFrame, specification: Specification, progress: Progress = lambda _: None
) -> Findings:
    analysis = examine(prepare(frame, specification))
    choose_horizon(analysis.sample, specification.horizon)  # refuses a bad one before a long wait
    ratios = hazard_ratios(analysis, lambda share: progress(share / 2))
    return findings_at(
        analysis, ratios, specification.horizon, lambda share: progress((1 + share) / 2)
    )
