"""The large-sample values again, from docs/methods.md's model and without any of mhrdash's code.

The tests hold this and the product to the same constants. `python -m tests.theory.quadrature`
prints the values of the default scenario; call `Study` for others. Covariates are integrated by
Gauss-Hermite, and time by the trapezoid rule on a logistic scale, which the product does not use.
"""

import itertools
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import norm

ZETA = np.array([0.8, -0.25, 0.6, -0.4, -0.8, -0.5, 0.7, 0, 0, 0])
BETA = np.array([0.3, -0.36, -0.73, -0.2, 0, 0, 0, 0.71, -0.19, 0.26])
BINARY, NORMAL = [0, 2, 4, 5, 7, 8], [1, 3, 6, 9]
LAMBDA, FOR_EVER = 2e-5, 1e6


@cache
def people():
    """Returns the values of β·X, each one's probability, and the chance of treatment at it."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(16)
    weights = weights / weights.sum()
    spread = np.linalg.norm(BETA[NORMAL])
    shared = ZETA[NORMAL] @ BETA[NORMAL] / spread
    own = np.sqrt(ZETA[NORMAL] @ ZETA[NORMAL] - shared**2)
    patterns = np.array(list(itertools.product((0, 1), repeat=6)))
    score = (patterns @ BETA[BINARY])[:, None] + spread * nodes
    logit = (patterns @ ZETA[BINARY])[:, None] + shared * nodes
    treated = expit(logit[..., None] + own * nodes) @ weights
    # Patterns that differ only in X5 and X6 have the same score.
    score, index = np.unique(score.round(12), return_inverse=True)
    mass = np.bincount(index.ravel(), np.tile(weights, 64)) / 64
    return score, mass, np.bincount(index.ravel(), (treated * weights).ravel()) / 64 / mass


def times_up_to(end):
    """Returns times and their weights, which crowd towards both ends."""
    share = expit(np.arange(-22, 22, step := 0.15))
    return end * share, end * share * (1 - share) * step


def solve_cox(at_risk, events):
    """Solves ∫ f_1 − (f_0 + f_1)·e^a·S_1/(S_0 + e^a·S_1) = 0 for a."""

    def score(a):
        share = np.exp(a) * at_risk[1] / (at_risk[0] + np.exp(a) * at_risk[1] + 1e-300)
        return (events[1] - events.sum(axis=0) * share).sum()

    return brentq(score, -5, 5, xtol=1e-12)


def c_index(strength):
    # The absolute value has a kink, so the normal part of the difference gets a fine grid.
    patterns = np.array(list(itertools.product((0, 1), repeat=6))) @ BETA[BINARY]
    gaps, counts = np.unique((patterns[:, None] - patterns).round(12), return_counts=True)
    grid = np.linspace(-8, 8, 4001)
    normal = np.sqrt(2) * np.linalg.norm(BETA[NORMAL]) * grid
    chances = expit(strength * np.abs(gaps[:, None] + normal)) @ norm.pdf(grid)
    return counts @ chances / counts.sum() / norm.pdf(grid).sum()


@dataclass(frozen=True)
class Study:
    """A scenario, with the names of `mhrdash.Scenario`."""

    mhr: float = 2
    censoring_rate: float = 0.7
    censoring: str = "uniform"
    setting: str = "observational"
    prognostic_strength: float = 1
    dropout_by_arm: float = 1
    dropout_by_risk: float = 1

    def curves(self, alpha, theta=None, end=FOR_EVER):
        """Returns P(T > t), and the chance of a seen event near t, as (arms, people, times)."""
        score, mass, _ = people()
        t, dt = times_up_to(min(end, theta) if theta and self.censoring == "uniform" else end)
        arm = np.array([0, 1])[:, None, None]
        rate = LAMBDA * np.exp(alpha * arm + self.prognostic_strength * score[:, None])
        at_risk = np.exp(-rate * t**2)
        if theta:
            centred = score - mass @ score
            standard = centred / np.sqrt(mass @ centred**2)
            power = self.dropout_by_arm**arm * self.dropout_by_risk ** standard[:, None]
            log_g = np.log1p(-t / theta) if self.censoring == "uniform" else -((t / theta) ** 2)
            at_risk = at_risk * np.exp(power * log_g)
        return at_risk, at_risk * 2 * rate * t * dt

    def mean(self, values):
        """Averages (arms, people) over the people as they are treated."""
        _, mass, treated = people()
        treated = treated if self.setting == "observational" else 0.5
        return mass @ ((1 - treated) * values[0] + treated * values[1])

    def log_limit(self, alpha, theta=None, end=FOR_EVER, event_weights=False):
        at_risk, events = self.curves(alpha, theta, end)
        weight = people()[1][:, None] * (events.sum(axis=2, keepdims=True) if event_weights else 1)
        return solve_cox((weight * at_risk).sum(axis=1), (weight * events).sum(axis=1))

    @cached_property
    def alpha(self):
        return brentq(lambda a: self.log_limit(a) - np.log(self.mhr), -4, 4, xtol=1e-10)

    def theta_for(self, alpha):
        def excess(log_theta):
            seen = self.mean(self.curves(alpha, np.exp(log_theta))[1].sum(axis=2))
            return 1 - seen - self.censoring_rate

        return np.exp(brentq(excess, 0, 10, xtol=1e-10)) if self.censoring_rate else None

    @cached_property
    def theta(self):
        return self.theta_for(self.alpha)

    def limit(self, event_weights=False):
        """Returns the limit of IPTW, or of IPTW_PEW1."""
        return np.exp(self.log_limit(self.alpha, self.theta, event_weights=event_weights))

    def limit_with_censoring_weights(self):
        """Uncapped weights undo uniform censoring, but only until it ends at θ."""
        return np.exp(self.log_limit(self.alpha, end=self.theta))

    def running_limit(self, share_left):
        def excess(end):
            return 1 - self.mean(self.curves(self.alpha, self.theta, end)[0][..., -1]) - share_left

        end = brentq(excess, 1e-3, self.theta) if share_left < 1 else FOR_EVER
        return np.exp(self.log_limit(self.alpha, self.theta, end))


def forecast(hr, ci, people, events, later, concordance):
    """Returns the forecast and its interval, as docs/methods.md gives them under "The forecast"."""
    strength = brentq(lambda one: c_index(one) - concordance, 0, 4)

    def log_limit(alpha, count):
        trial = Study(1, 1 - count / people, "uniform", "counterfactual", strength)
        return trial.log_limit(alpha, trial.theta_for(alpha))

    now, se = np.log(hr), np.log(ci[1] / ci[0]) / 2 / norm.ppf(0.975)
    then = log_limit(brentq(lambda a: log_limit(a, events) - now, -2, 2, xtol=1e-8), later)
    half = norm.ppf(0.975) * np.sqrt(se**2 * (1 - events / later) + (now - then) ** 2)
    return tuple(np.exp([then, then - half, then + half]))


if __name__ == "__main__":
    study = Study()
    print(f"{study}\nα {study.alpha:.5f}, θ {study.theta:.2f}, C-index {c_index(1):.3f}")
    print(f"IPTW {study.limit():.4f}, IPTW_PEW1 {study.limit(event_weights=True):.4f}")
