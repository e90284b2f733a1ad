"""The paper's printed scenarios, with two things that its authors' code does and its text omits.

It solves α and θ again in every replicate, for that sample's own people, and it clusters PSM's
variance by matched set. Its caliper is left out, and so are its arbitrary counterfactual sets.
"""

import math
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import erf

from mhrdash import Scenario
from mhrdash.estimation.estimate import ErrorKind
from mhrdash.estimation.methods import METHODS
from mhrdash.estimation.sample import Sample
from mhrdash.results import precomputed, published
from mhrdash.simulation.calibration import calibrate
from mhrdash.simulation.generate import draw_people
from mhrdash.simulation.paper_design import PAPER_METHODS, SCALE
from mhrdash.simulation.population import population_of
from mhrdash.simulation.replicates import DEFAULT_SEED, summarise
from mhrdash.simulation.scenario import PAPER_FIELDS
from mhrdash.stats.cox import fit_marginal
from mhrdash.stats.risk_sets import build_risk_sets
from tests.long_runs.support import is_as_stored, over_seeds, print_header, print_row


def own_alpha(draw, scenario):
    """The uncensored Cox fit to the sample's people, each in both arms, then gives the MHR."""
    people = slice(None, None, 2 if draw.population.paired else 1)
    untreated = np.sqrt(-draw.log_event_uniform[people] / (SCALE * np.exp(draw.score[people])))
    treated, wanted = np.arange(2 * untreated.size) >= untreated.size, math.log(scenario.mhr)

    def excess(alpha):
        times = np.concatenate([untreated, untreated * math.exp(-alpha / 2)])
        sets = build_risk_sets(times, np.ones(times.size, bool))
        return fit_marginal(sets, treated, np.ones(times.size)).log_hr - wanted

    usual = calibrate(scenario).alpha
    return brentq(excess, usual - 0.3, usual + 0.3, xtol=2e-4)


def chance_censored(tau, theta):
    """For uniform censoring and η = 2, the incomplete gamma function is √π·erf."""
    return tau / (2 * theta) * math.sqrt(math.pi) * erf(theta / tau)


def own_sample(draw, alpha, scenario):
    assert scenario.censoring == "uniform"
    tau = (SCALE * np.exp(draw.score + alpha * draw.baseline.treated)) ** -0.5
    usual, rate = calibrate(scenario).theta, scenario.censoring_rate
    theta = brentq(
        lambda at: chance_censored(tau, at).mean() - rate, usual / 2, usual * 2, xtol=0.01
    )
    event, censoring = tau * np.sqrt(-draw.log_event_uniform), theta * draw.censoring_uniform
    seen = (event <= censoring).view(np.int8)
    return Sample(
        draw.baseline, np.minimum(event, censoring), seen, lambda: 1 - chance_censored(tau, theta)
    )


def _estimate(sample, method):
    estimator = METHODS[method].estimator
    found = estimator(sample)
    if estimator.weights.matched and not sample.baseline.evenly_randomised:
        found = found.clustered(ErrorKind.BY_MATCHED_SET, sample.baseline.matching.sets)
    return found[:2]


def _replicate(scenarios, index):
    """The scenarios share their setting and size, and so their people."""
    draw = draw_people(population_of(scenarios[0]), scenarios[0].n, DEFAULT_SEED, index)
    alphas = {mhr: own_alpha(draw, one) for mhr, one in {s.mhr: s for s in scenarios}.items()}
    samples = (own_sample(draw, alphas[one.mhr], one) for one in scenarios)
    return [[_estimate(sample, method) for method in PAPER_METHODS] for sample in samples]


def the_authors_code_explains_most_differences():
    printed, rows = precomputed.published()[list(PAPER_FIELDS)].drop_duplicates(), []
    for _, group in printed.groupby(["setting", "n"]):
        scenarios = [Scenario(**fields) for fields in group.to_dict("records")]
        estimates = np.array(over_seeds(partial(_replicate, scenarios)))
        for place, scenario in enumerate(scenarios):
            rows += summarise(scenario, PAPER_METHODS, estimates[:, place])
    measures = [f"{name}{part}" for name in published.COMPARED for part in ("", "_mcse")]
    table = pd.DataFrame(rows)[[*PAPER_FIELDS, "method", "replicates", *measures]].round(6)
    both = published.compared(table)
    print_header("run", "relative biases", "SDs", "coverages")
    for name, one in (("as the text has it", published.comparison()), ("as the code has it", both)):
        print_row(name, *one.groupby("measure").agrees.sum()[list(published.COMPARED)])
    print(both[~both.agrees].to_string(index=False))
    is_closer = both.agrees.sum() > published.comparison().agrees.sum()
    return is_as_stored(published.AS_THE_AUTHORS_RAN_IT, table) and is_closer
