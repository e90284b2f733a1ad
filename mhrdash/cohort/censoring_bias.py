"""How much censoring moves a cohort's IPTW hazard ratio, by the large-sample equation.

The population is the cohort itself, under its Cox models of the event and of censoring. The event
model's baseline hazard, Σ 1/R_0 with Efron's risk sums R_0, is the equation's clock.
"""

import math
from typing import NamedTuple

import numpy as np

from mhrdash.estimation.estimate import TargetPopulation
from mhrdash.estimation.estimators import Standardisation
from mhrdash.estimation.hazard_models import censoring_model, censoring_risk_sets, event_model
from mhrdash.estimation.marginal import marginal_log_hr, survival_given_score
from mhrdash.estimation.sample import Sample
from mhrdash.estimation.weights import membership
from mhrdash.simulation.risk_spread import SCORE_SD
from mhrdash.simulation.scenario import RANGES, Scenario
from mhrdash.stats.arrays import Floats

_MOST_ROWS, _CLOCK_STEPS = 1000, 1000


class CensoringBias(NamedTuple):
    uncensored_hr: float  # the marginal hazard ratio, if the model holds for ever
    relative: float  # IPTW's limit under this censoring, over that, less one
    if_effect_stops: float  # the marginal hazard ratio, if the effect stops at the horizon
    score_sd: float  # of the prognostic scores
    dropout_by_arm: float  # by the Cox model of censoring
    dropout_by_risk: float  # the same, for each SD of prognostic score


def censoring_bias(
    sample: Sample, horizon: float, is_random: bool, population: TargetPopulation
) -> CensoringBias:
    """Unless censoring `is_random`, it follows its own Cox model. Raises FitError, Unsupported."""
    uncensored_hr = math.exp(Standardisation().for_population(population)(sample).value)
    event, times = event_model(sample), sample.distinct_times[0]
    sets = censoring_risk_sets(sample, sample.event_times[0])
    fitted = censoring_model(sample, sets)
    censoring = censoring_model(sample, sets, is_random) if is_random else fitted
    count = min(sample.time.size, _MOST_ROWS)
    order = np.argsort(event.scores)
    members = membership(sample, population)[order].cumsum()
    rows = order[np.searchsorted(members, (np.arange(count) + 0.5) * members[-1] / count, "right")]
    scores, shares = event.scores[rows], np.full(count, 1 / count)
    baseline, ratio = event.hazard.cumsum(), math.exp(event.effect)
    busy = -scores.max() - max(event.effect, 0)

    def clock(end: float) -> Floats:
        """Midpoints of even steps in log H, so that dH is H times a constant."""
        return np.exp(np.linspace(min(end, busy) - 12, end, 2 * _CLOCK_STEPS + 1)[1::2])

    def uncensored(stops_at: float) -> float:
        h = clock(3.3 - scores.min() - min(event.effect, 0))
        early = np.minimum(h, stops_at)
        cumulative = np.array([h, ratio * early + h - early])
        rate = np.array([h, np.where(h < stops_at, ratio * h, h)])
        return marginal_log_hr(scores, shares, cumulative, rate)

    h = clock(math.log(baseline[-1]))
    cumulative = np.outer([1, ratio], h)
    censoring_hazard = censoring.cumulative_before[np.searchsorted(baseline, h)]
    followed = survival_given_score(
        censoring.scores[rows], np.outer([1, math.exp(censoring.effect)], censoring_hazard)
    )
    censored = marginal_log_hr(scores, shares, cumulative, cumulative, followed)
    stops_at = float(event.hazard[times <= horizon].sum())
    spread = float(event.scores.std())
    return CensoringBias(
        uncensored_hr,
        math.expm1(censored - uncensored(math.inf)),
        math.exp(uncensored(stops_at)),
        spread,
        math.exp(fitted.effect),
        math.exp(np.cov(fitted.scores, event.scores, ddof=0)[0, 1] / max(spread, 1e-9)),
    )


def similar_design(sample: Sample, bias: CensoringBias) -> tuple[Scenario, list[str]]:
    """The paper's model set to resemble the cohort, and the fields that were held in range."""
    wanted = {
        "n": sample.time.size,
        "mhr": round(bias.uncensored_hr, 2),
        "censoring_rate": round(
            1 - float(np.average(sample.event, weights=sample.case_weights)), 2
        ),
        "treated_share": round(
            float(np.average(sample.baseline.treated, weights=sample.case_weights)), 2
        ),
        "prognostic_strength": round(bias.score_sd / SCORE_SD, 2),
        "dropout_by_arm": round(bias.dropout_by_arm, 2),
        "dropout_by_risk": round(bias.dropout_by_risk, 2),
    }
    held = {
        name: min(max(value, RANGES[name].low), RANGES[name].high) for name, value in wanted.items()
    }
    return Scenario(**held), [name for name in wanted if held[name] != wanted[name]]  # type: ignore[arg-type]
