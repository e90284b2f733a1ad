"""Whether one arm has almost no early events, as when people must survive to count as treated."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, expit, logit, xlogy

from mhrdash.cohort.checks.check import EVERY_METHOD, Check, CheckName
from mhrdash.cohort.files.text import time_text
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.landmark import suggested, to_a_landmark
from mhrdash.errors import FitError
from mhrdash.estimation.marginal import limiting_log_hr
from mhrdash.estimation.sample import Sample
from mhrdash.stats.arrays import Floats

_EARLY_SHARES = (0.025, 0.05, 0.1)  # of all events. At a fifth, real trials differ too often.
_LEVEL, _LARGEST_SHARE = 0.001, 1 / 3  # of the expected events
_FEWEST_EVENTS = 30


class Shortfall(NamedTuple):
    p: float
    arm: int
    events: int  # of both arms
    until: float
    seen: int
    expected: float


def _risk_scores(sample: Sample) -> Floats:
    """Returns each row's hazard by its covariates, so that a healthier arm expects fewer events."""
    with suppress(FitError):
        scores = sample.conditional.coefficients[:-1] @ sample.baseline.covariates
        return np.exp(np.clip(scores - np.median(scores), -10, 10))
    return np.ones(sample.time.size)


def _events_in_order(sample: Sample) -> tuple[np.ndarray, Floats, Floats]:
    """Returns whether each event is in the treated, their share of the hazard, and its time."""
    sets, treated = sample.risk_sets, sample.baseline.treated[sample.risk_sets.order]
    risk = _risk_scores(sample)[sets.order]
    share = (np.cumsum(risk * treated) / np.cumsum(risk))[sets.last_at_risk][::-1]
    share = np.clip(share, 1e-12, 1 - 1e-12)
    return treated[sets.event_position][::-1], share, sample.event_times[::-1]


def _end_of_shortfall(sample: Sample, arm: int) -> float:
    """Returns the time that best parts the arm's shortfall from the rest, within half the events.

    It maximises the Poisson likelihood ratio Σ O·log(O/E), over both arms and both periods.
    """
    in_treated, share, times = _events_in_order(sample)
    seen, expected = np.cumsum([[~in_treated, in_treated], [1 - share, share]], axis=2)
    periods = [(seen, expected), (seen[:, -1:] - seen, expected[:, -1:] - expected)]
    ratio = sum(xlogy(o, o / np.maximum(e, 1e-12)).sum(axis=0) for o, e in periods)
    is_short = seen[arm] / expected[arm] < seen[arm, -1] / expected[arm, -1]
    return float(times[np.argmax((ratio * is_short)[: times.size // 2])])


def _shortfalls(sample: Sample) -> list[Shortfall]:
    """Returns each arm's seen and expected events, among the earliest few shares of all events.

    An event falls in the treated arm with the chance expit(logit q + a), where q is that arm's
    share of the hazard at risk. The expected count is the smaller of those with no effect (a = 0)
    and with the later events' a. The p-value is binomial.
    """
    in_treated, share, times = _events_in_order(sample)
    found = []
    for early_share in _EARLY_SHARES:
        until = times[int(early_share * (times.size - 1))]
        count = int(np.searchsorted(times, until, side="right"))
        later = np.array([~in_treated[count:], in_treated[count:]], dtype=float)
        effects = [0.0]
        with suppress(ArithmeticError):
            effects.append(limiting_log_hr(np.array([1 - share[count:], share[count:]]), later))
        for arm, sign in enumerate((-1, 1)):
            expected = min(expit(sign * (logit(share[:count]) + one)).sum() for one in effects)
            seen = int((in_treated[:count] == arm).sum())
            p = bdtr(seen, count, expected / count)
            found.append(Shortfall(float(p), arm, count, float(until), seen, float(expected)))
    return found


def immortal_time(cohort: Cohort, sample: Sample) -> Check:
    name = CheckName.IMMORTAL_TIME
    if sample.event_times.size < _FEWEST_EVENTS:
        return Check(name, None, "There are too few events to tell.")
    clear = [
        one
        for one in _shortfalls(sample)
        if one.seen < _LARGEST_SHARE * one.expected and one.p < _LEVEL / len(_EARLY_SHARES)
    ]
    if not clear:
        finding = (
            "Neither arm has clearly under a third of its expected early events. That does not "
            "rule it out: in a small cohort, even severe immortal time is usually missed."
        )
        return Check(name, True, finding)
    found, since = min(clear), " after the landmark" if cohort.origin.landmark else ""
    until = time_text(float(f"{found.until:.3g}"))
    finding = (
        f"Of the first {found.events:,} events, up to {until}{since}, the "
        f"{('controls', 'treated')[found.arm]} have {found.seen:,}, where about "
        f"{found.expected:,.0f} would be expected. That suggests immortal time, which makes an "
        f"arm look better than it is."
    )
    advice = (
        "If everyone's arm was settled at the start, the early difference may be real, as "
        "after surgery: then keep the analysis, and say so when you report it."
    )
    advice += f" {suggested(cohort.origin.landmark + _end_of_shortfall(sample, found.arm))}"
    return Check(name, False, finding, EVERY_METHOD, advice, (to_a_landmark(),))
