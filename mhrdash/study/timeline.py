"""Quadrature over follow-up, on the clock v = log(baseline cumulative hazard)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from mhrdash.stats.arrays import Floats
from mhrdash.study.censoring import CENSORING
from mhrdash.study.model import SCALE, SHAPE

_NODES, _WEIGHTS = legendre.leggauss(7)
# Row i integrates, up to node i, the polynomial through a panel's values.
_PARTIAL = legendre.legval(
    _NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 6)), lbnd=-1)
).T
_PANEL_WIDTH = 1.5
# Hazards are negligible before the first and survival after the second (log cumulative hazards).
_EARLIEST, _LATEST = -18.0, 3.3
# Up to here survival is close to one, so the integrands are smooth and panels can be wide.
_QUIET = -4.0


def clock(time: float) -> float:
    return math.log(SCALE) + SHAPE * math.log(time)


def time_at(v: Floats) -> Floats:
    return np.exp((v - math.log(SCALE)) / SHAPE)


@dataclass(frozen=True)
class Process:
    """How events and censoring unfold, given the prognostic score."""

    alpha: float  # the log conditional hazard ratio
    waning_hazard: float = math.inf  # the baseline cumulative hazard at which the effect stops
    censoring: str = "uniform"
    theta: float = math.inf

    def hazards(self, v: Floats) -> tuple[Floats, Floats]:
        """Each arm's cumulative hazard at score zero, and its derivative by v."""
        baseline, ratio = np.exp(v), math.exp(self.alpha)
        early = np.minimum(baseline, self.waning_hazard)
        treated_rate = baseline * np.where(baseline < self.waning_hazard, ratio, 1.0)
        cumulative = np.array([baseline, ratio * early + (baseline - early)])
        return cumulative, np.array([baseline, treated_rate])

    def uncensored(self, time: Floats) -> Floats:
        """P(C > time), for times before follow-up ends."""
        return CENSORING[self.censoring].survival(time / self.theta)

    def censoring_time(self, share_censored: float) -> float:
        unit = CENSORING[self.censoring].quantile(np.array([min(share_censored, 1 - 1e-15)]))
        return self.theta * float(unit[0])


class Timeline:
    """Survival and event density of each arm and score at Gauss–Legendre nodes.

    Follow-up ends at `stop` at the latest. Panels break at each of the times `kinks`.
    """

    def __init__(
        self,
        process: Process,
        scores: Floats,
        stop: float = math.inf,
        kinks: tuple[float, ...] = (),
    ) -> None:
        edges = _panel_edges(process, scores, stop, kinks)
        self._half_widths = np.diff(edges)[:, None] / 2
        self.v = (edges[:-1, None] + self._half_widths * (1 + _NODES)).ravel()
        self.dv = (self._half_widths * _WEIGHTS).ravel()
        self.uncensored = process.uncensored(time_at(self.v))
        self.seen = self.uncensored * self.dv
        self.cumulative_hazard, rate = process.hazards(self.v)
        risk = np.exp(scores)[:, None]
        # (arms, scores, nodes). The floor keeps slow subnormal numbers out.
        self.survival = np.exp(np.maximum(-risk * self.cumulative_hazard[:, None], -200))
        self.density = self.survival * risk * rate[:, None]

    def event_probability(self) -> Floats:
        """P(the event is seen), by arm and score."""
        return self.density @ self.seen

    def expect(self, at_event: Floats, at_risk: Floats) -> Floats:
        """E[D·at_event(T) + ∫ at_risk up to T], as (arms, scores, 1), from (arms, nodes)."""
        events, exposure = (at_event * self.seen)[..., None], (at_risk * self.seen)[..., None]
        return self.density @ events + self.survival @ exposure

    def integrate_up_to(self, values: Floats) -> Floats:
        """The running integral of `values` along their last axis."""
        panels = values.reshape(*values.shape[:-1], -1, _NODES.size) * self._half_widths
        totals = panels @ _WEIGHTS
        before = np.cumsum(totals, axis=-1) - totals
        return (before[..., None] + panels @ _PARTIAL.T).reshape(values.shape)


def _panel_edges(process: Process, scores: Floats, stop: float, kinks: tuple[float, ...]) -> Floats:
    end = min(_LATEST - scores.min() - min(process.alpha, 0), clock(stop))
    end = min(end, clock(process.censoring_time(1)))
    fastest = min(-scores.max() - max(process.alpha, 0), end - 3)
    start, busy = fastest + _EARLIEST, fastest + _QUIET
    waning = math.log(process.waning_hazard)
    # The treated arm's hazard jumps when the effect stops, and the frail then leave at once.
    breaks = [clock(time) for time in kinks] + [waning + lag for lag in (0, 0.004, 0.03, 0.25)]
    regular = np.linspace(busy, end, math.ceil((end - busy) / _PANEL_WIDTH) + 1)
    extra = [start, busy - 8, busy - 3.5, *(v for v in breaks if start < v < end)]
    return np.unique(np.concatenate([regular, extra]))


def solve_limit(survival: Floats, events: Floats) -> float:
    """The log hazard ratio that a treatment-only Cox model converges to.

    `survival` is each arm's weighted survival at the nodes, and `events` its weighted mass of
    observed events there.
    """
    log_hr = 0.0
    for _ in range(100):
        share = treated_share_at_risk(survival, log_hr)
        pull_up, pull_down = events[1] @ (1 - share), events[0] @ share
        slope_down, slope_up = events @ (share * (1 - share))
        move = math.log(pull_up / pull_down) / (slope_up / pull_up + slope_down / pull_down)
        log_hr += min(max(move, -1.0), 1.0)
        if abs(move) < 1e-7:
            return log_hr
    raise ArithmeticError("the large-sample equation did not converge")


def treated_share_at_risk(survival: Floats, log_hr: float) -> Floats:
    treated = math.exp(log_hr) * survival[1]
    return treated / (survival[0] + treated)
