"""The planner against simulation, against gsDesign and rpact, and on real cohorts."""

import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from mhrdash import InputError
from mhrdash.cohort.methods import estimator_of
from mhrdash.errors import FitError
from mhrdash.reporting.planning.words import WHICH_RATIO
from mhrdash.theory.forecast import USUAL_C_INDEX
from mhrdash.theory.planning import people
from mhrdash.theory.planning.follow_up import as_reported
from mhrdash.theory.planning.sizing import solve
from mhrdash.theory.planning.study import PlannedStudy
from tests.cohort.support import analysis_of, effects
from tests.long_runs.support import each, print_header, print_row
from tests.planned_studies import COHORTS, TRIALS, Simulated
from tests.reference import STORED

STUDIES, HORIZON_STUDIES = 10_000, 2000
WITH_A_HORIZON = [TRIALS[name] for name in ("common", "heart", "long")]
ALLOWED = 0.01 + 3 * math.sqrt(0.8 * 0.2 / STUDIES)


def _powers(given, sizes):
    simulated = Simulated(given, pool=20)
    return [simulated.studies(size, STUDIES)[-1].mean() for size in sizes]


def _peers(sizings):
    """They know nothing of drift, so a carried ratio is given to them as it stands."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trials.csv")
        pd.DataFrame([vars(one.study) for one in sizings]).to_csv(path, index=False)
        subprocess.run(["Rscript", STORED / "planning.R", path], check=True)
        return pd.read_csv(path)[["gsDesign", "rpact"]].to_numpy().tolist()


def planned_trials_have_their_power():
    """Within a point and three Monte Carlo errors, from 100 events. This part needs R."""
    designs = [given for given, *_ in TRIALS.values()]
    sizings = [solve(PlannedStudy(**given)) for given in designs]
    sizes = [[one.people, *peers] for one, peers in zip(sizings, _peers(sizings), strict=True)]
    print_header("trial", "events", "mhrdash", "gsDesign", "rpact")
    met, found = True, each(_powers, list(zip(designs, sizes, strict=True)))
    for design, sizing, counts, powers in zip(TRIALS.values(), sizings, sizes, found, strict=True):
        cells = (f"{count:,}: {power:.1%}" for count, power in zip(counts, powers, strict=True))
        print_row(design.words, f"{sizing.events:,.0f}", *cells)
        met &= tuple(counts[1:]) == design.peers
        met &= sizing.events < 100 or abs(powers[0] - sizing.power) <= ALLOWED
    return met


def planned_cohorts_have_at_least_their_power():
    """Fitting the propensity score adds a few points, which the plan does not count on."""
    tasks = [(given, [solve(PlannedStudy(**given)).people]) for given, *_ in COHORTS.values()]
    print_header("cohort", "people", "simulated power")
    powers = [power for (power,) in each(_powers, tasks)]
    for design, (_, (size,)), power in zip(COHORTS.values(), tasks, powers, strict=True):
        print_row(design.words, f"{size:,}", f"{power:.1%}")
    return min(powers) >= 0.8 - ALLOWED


def _found_by_each_ratio(given, size):
    """Returns whether each trial's Cox ratio, and its ratio from `effects`, show the benefit."""
    simulated, by_horizon = Simulated(given, pool=20), []
    for _, _, treated, time, event in simulated.draws(size, HORIZON_STUDIES):
        rows = pd.DataFrame({"time": time, "event": event, "treatment": treated}).astype(float)
        table = effects(rows, covariates=(), randomised=True)
        by_horizon.append(table.ci_high["DOUBLY_ROBUST", "horizon_hr"] < 1)
    return simulated.studies(size, HORIZON_STUDIES)[-1], np.array(by_horizon)


def the_ratio_up_to_a_horizon_has_less_power():
    """The planner's words give the smallest and the largest loss, so they must hold."""
    tasks = [(given, solve(PlannedStudy(**given)).people) for given, *_ in WITH_A_HORIZON]
    print_header("trial", "power of the Cox ratio", "of the ratio up to the horizon", "points lost")
    losses, found = [], each(_found_by_each_ratio, tasks)
    for design, (cox, horizon) in zip(WITH_A_HORIZON, found, strict=True):
        lost = 100 * (cox - horizon)
        error = lost.std(ddof=1) / math.sqrt(HORIZON_STUDIES)
        powers = f"{cox.mean():.1%}", f"{horizon.mean():.1%}"
        print_row(design.words, *powers, f"{lost.mean():.1f} ± {error:.1f}")
        losses.append(round(lost.mean()))
    return f"{min(losses)} to {max(losses)} points less" in WHICH_RATIO


def _public_cohorts():
    """SurvSet's cohorts that have one row a person, with their first ten usable covariates."""
    from SurvSet.data import SurvLoader

    loader = SurvLoader()
    for name in loader.df_ds.query("not is_td and n >= 200 and n_fac + n_num <= 100").ds:
        rows, columns = loader.load_dataset(name)["df"], {}
        for column, values in rows.filter(regex="^(num|fac)_").items():
            if column.startswith("fac_"):  # the commonest level against the rest
                values = values != values.mode()[0]
            if values.isna().mean() < 0.05 and values.nunique() > 1 and len(columns) < 10:
                columns[column] = values.astype(float)
        table = pd.DataFrame(columns).assign(time=rows.time, event=rows.event).dropna()
        yield name, table[table.time > 0]


def _comparison(name, rows, exposure):
    """Returns each predicted variance over the real one, or nothing outside the record's limits."""
    values = rows[exposure]
    treated = values > (values.median() if values.nunique() > 2 else values.min())
    if treated.nunique() < 2 or rows.event.groupby(treated).sum().min() < 30:
        return None
    covariates = list(rows.columns.drop([exposure, "time", "event"]))
    try:
        sample = analysis_of(rows.assign(treatment=treated), covariates=covariates).sample
        fits = {one: estimator_of("IPTW", one)(sample) for one in people.TILTS}
    except (FitError, InputError):  # the product would have no ratio either
        return None
    share, events = sample.baseline.treated.mean(), sample.event.sum()
    c = roc_auc_score(sample.baseline.treated, sample.baseline.propensity_logit)
    if not (0.52 <= c <= 0.9 and 0.3 <= math.exp(fits["all"].value) <= 3.3):
        return None
    found, size = {"cohort": name, "c": c}, sample.time.size
    found["Schoenfeld"] = 1 / (events * share * (1 - share)) / fits["all"].se ** 2
    for population, fit in fits.items():
        model = people.cohort(share, USUAL_C_INDEX, c, 1, population)
        found.setdefault("with the design effect", found["Schoenfeld"] * model.design_effect)
        variance = as_reported(model, fit.value, events / size)[1].variance / size
        found[population] = variance / fit.se**2
    return found


def plans_predict_real_cohorts_errors():
    """Where the planner gives no warning, the median must be within 20%. This needs SurvSet."""
    tasks = [
        (name, rows, exposure)
        for name, rows in _public_cohorts()
        for exposure in rows.columns.drop(["time", "event"])
    ]
    found = pd.DataFrame(filter(None, each(_comparison, tasks)))
    ratios = found.drop(columns=["cohort", "c"])
    print(f"\n{found.cohort.nunique()} cohorts:", *found.cohort.unique())
    print_header("c-statistic (comparisons)", *ratios)
    bands = {"any": (0, 1), "under 0.7": (0, 0.7), "0.7 to 0.8": (0.7, 0.8), "over 0.8": (0.8, 1)}
    for band, ends in bands.items():
        own = ratios[found.c.between(*ends)]
        cells = (f"{own[one].between(0.8, 1.2).mean():.0%}, {own[one].median():.2f}" for one in own)
        print_row(f"{band} ({len(own)})", *cells)
    unwarned = (found["all"][found.c < 0.7], found.treated[found.c < 0.7], found.overlap)
    return all(abs(np.median(one) - 1) < 0.2 for one in unwarned)
