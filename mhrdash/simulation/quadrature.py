"""Quadrature over follow-up, on the clock v = log(λ·t^η), the log baseline cumulative hazard.

Densities and hazards are by v, not by t. See docs/theory.md, "Quadrature".
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from mhrdash.estimation.marginal import survival_given_score
from mhrdash.estimation.sample import once
from mhrdash.simulation.censoring import CENSORING
from mhrdash.simulation.paper_design import SCALE, SHAPE
from mhrdash.stats.arrays import Floats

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
# By this cumulative hazard of censoring, even the slowest to drop out have gone.
_LAST_HAZARD = 2000.0


def clock(time: float) -> float:
    return math.log(SCALE) + SHAPE * math.log(time)


def time_at(v: Floats) -> Floats:
    return np.exp((v - math.log(SCALE)) / SHAPE)


@dataclass(frozen=True)
class Process:
    """The model of how events and censoring unfold, given the prognostic score."""

    alpha: float  # the log conditional hazard ratio
    waning_hazard: float = math.inf  # the baseline cumulative hazard at which the effect stops
    censoring: str = "uniform"
    theta: float = math.inf
    dropout_by_arm: float = 1.0
    dropout_by_risk: float = 1.0

    @property
    def has_dropout(self) -> bool:
        return (self.dropout_by_arm, self.dropout_by_risk) != (1, 1)

    def dropout_speed(self, treated: Floats, risks: Floats) -> Floats:
        """Returns a^Z·r^s, the power to which dropout raises a person's P(C > t).

        a is `dropout_by_arm`, r is `dropout_by_risk`, and s is `standardised_risk`.
        """
        return self.dropout_by_arm**treated * self.dropout_by_risk**risks

    def own_censoring_survival(self, time: Floats, risks: Floats) -> Floats:
        """Returns P(C > time | z, s) under dropout, as (arms, risks, times)."""
        cumulative_hazard = CENSORING[self.censoring].cumulative_hazard
        assert cumulative_hazard is not None
        speed = self.dropout_speed(np.array([[0.0], [1.0]]), risks)
        return np.exp(np.maximum(-speed[..., None] * cumulative_hazard(time / self.theta), -200))

    def hazards(self, v: Floats) -> tuple[Floats, Floats]:
        """Returns each arm's cumulative hazard at score zero, and its derivative by v.

        H_0 = e^v, and H_1 = e^α·min(H_0, h) + max(H_0 − h, 0), where the effect stops at h.
        """
        baseline, ratio = np.exp(v), math.exp(self.alpha)
        early = np.minimum(baseline, self.waning_hazard)
        treated_rate = baseline * np.where(baseline < self.waning_hazard, ratio, 1.0)
        cumulative = np.array([baseline, ratio * early + (baseline - early)])
        return cumulative, np.array([baseline, treated_rate])

    def censoring_survival(self, time: Floats) -> Floats:
        """Returns the chance of being uncensored, P(C > time), for times before follow-up ends."""
        return CENSORING[self.censoring].survival(time / self.theta)

    def last_time(self) -> float:
        """Returns the time after which nobody is followed."""
        if not self.has_dropout:
            return self.censoring_time(1)
        return self.theta * float(CENSORING[self.censoring].time_at_hazard(np.array(_LAST_HAZARD)))

    def censoring_time(self, share_censored: float) -> float:
        unit = CENSORING[self.censoring].quantile(np.array([min(share_censored, 1 - 1e-15)]))
        return self.theta * float(unit[0])


class Panels:
    """Gauss–Legendre nodes `v` and their weights `dv`, seven between each pair of `edges`."""

    def __init__(self, edges: Floats) -> None:
        self._half_widths = np.diff(edges)[:, None] / 2
        self.v = (edges[:-1, None] + self._half_widths * (1 + _NODES)).ravel()
        self.dv = (self._half_widths * _WEIGHTS).ravel()

    def integrate_up_to(self, values: Floats) -> Floats:
        """Returns the running integral of `values` along their last axis."""
        panels = values.reshape(*values.shape[:-1], -1, _NODES.size) * self._half_widths
        totals = panels @ _WEIGHTS
        before = np.cumsum(totals, axis=-1) - totals
        return (before[..., None] + panels @ _PARTIAL.T).reshape(values.shape)


class TimeQuadrature(Panels):
    """The survival and event density of each arm and score, at Gauss–Legendre nodes in time.

    Follow-up ends at `cutoff` at the latest. Panels break at each of the times `kinks`.

    Under dropout by arm or by `risks`, G = P(C > t) differs between people. It is then a factor of
    `survival` and `density`, and not of `dv_observed`, so that every formula reads the same.
    """

    def __init__(
        self,
        process: Process,
        scores: Floats,
        cutoff: float = math.inf,
        kinks: tuple[float, ...] = (),
        risks: Floats | None = None,
    ) -> None:
        super().__init__(_panel_edges(process, scores, cutoff, kinks))
        self.own_censoring_survival: Floats | None = None
        if process.has_dropout:
            assert risks is not None
            self.own_censoring_survival = process.own_censoring_survival(time_at(self.v), risks)
            self.censoring_survival = np.ones_like(self.v)
        else:
            self.censoring_survival = process.censoring_survival(time_at(self.v))
        self.dv_observed = self.censoring_survival * self.dv
        self.cumulative_hazard, self.hazard = process.hazards(self.v)
        self._scores = scores

    @once
    def survival(self) -> Floats:
        """Returns the survival S(v | z, s), as (arms, scores, nodes)."""
        survival = survival_given_score(self._scores, self.cumulative_hazard)
        own = self.own_censoring_survival
        return survival if own is None else survival * own

    @once
    def density(self) -> Floats:
        """Returns the density f(v | z, s) = e^s·H_z′(v)·S(v | z, s), as (arms, scores, nodes)."""
        return self.survival * np.exp(self._scores)[:, None] * self.hazard[:, None]

    def event_probability(self) -> Floats:
        """Returns the chance that the event is seen, as (arms, scores).

        It is P(D = 1 | z, s) = ∫ G·f dv, where G = P(C > t).
        """
        return self.density @ self.dv_observed

    def expect(self, at_event: Floats, at_risk: Floats) -> Floats:
        """Returns the expectation E[D·g(T) + ∫ h up to T], as (arms, scores, 1).

        It equals ∫ G·(f·g + S·h) dv, for g `at_event` and h `at_risk`. Both are (arms, nodes).
        """
        events = (at_event * self.dv_observed)[..., None]
        exposure = (at_risk * self.dv_observed)[..., None]
        return self.density @ events + self.survival @ exposure


def _panel_edges(
    process: Process, scores: Floats, cutoff: float, kinks: tuple[float, ...]
) -> Floats:
    end = min(_LATEST - scores.min() - min(process.alpha, 0), clock(cutoff))
    end = min(end, last := clock(process.last_time()))
    fastest = min(-scores.max() - max(process.alpha, 0), end - 3)
    start, busy = fastest + _EARLIEST, fastest + _QUIET
    waning = math.log(process.waning_hazard)
    # The treated arm's hazard jumps when the effect stops, and the frail then leave at once.
    breaks = [clock(time) for time in kinks] + [waning + lag for lag in (0, 0.004, 0.03, 0.25)]
    width = _PANEL_WIDTH
    if process.has_dropout:
        # (1 − t/θ) to a small power falls steeply at θ, and the censoring weights' cap is not a
        # break.
        breaks += [last - 4.0**-power for power in range(1, 7)]
        width /= 2
    regular = np.linspace(busy, end, math.ceil((end - busy) / width) + 1)
    extra = [start, busy - 8, busy - 3.5, *(v for v in breaks if start < v < end)]
    return np.unique(np.concatenate([regular, extra]))
