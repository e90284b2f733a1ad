"""The forecast against what came later: in public cohorts, and in the paper's design."""

import math
import subprocess
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from mhrdash import InputError, Scenario
from mhrdash.errors import FitError
from mhrdash.estimation.methods import METHODS
from mhrdash.stats.performance import Z_95
from mhrdash.theory.forecast import InterimResult, forecast_table
from tests.cohort.support import analysis_of
from tests.cohorts import thinned
from tests.long_runs.support import each, over_seeds, print_header, print_row
from tests.reference import STORED
from tests.support import sample_of

SHARES, FAR_SHARES = (1 / 3, 1 / 2, 3 / 4), (1 / 10, 1 / 5)  # of the events that a cut leaves
DRAWS, FEWEST_EVENTS, FEWEST_IN_AN_ARM = 4, 60, 10
PLAIN_RULE_POWER = 0.35


def iptw(rows):
    """With no covariates, this is the plain Cox model."""
    covariates = [name for name in rows if name not in ("time", "event", "treatment")]
    analysis = analysis_of(rows, covariates=covariates)
    return METHODS["IPTW"].estimator(analysis.sample), analysis


def forecasts_from_cuts(study, rows, seed):
    """Returns a row for each earlier analysis that can be made of one two-arm study."""
    try:
        final, events, found = iptw(rows)[0].value, int(rows.event.sum()), []
    except FitError:  # the covariates predict the treatment perfectly
        return []
    for place, share in enumerate([*SHARES, *FAR_SHARES] * DRAWS):
        cut = thinned(rows, 1 - share * events / len(rows), "uniform", 1000 * seed + place)
        if cut.groupby("treatment").event.sum().min() < FEWEST_IN_AN_ARM:
            continue
        try:
            early, analysis = iptw(cut)
        except (FitError, InputError):  # the product would have no ratio to forecast from
            continue
        if analysis.checks["overlap"].passed is False:
            continue
        seen = int(cut.event.sum())
        result = InterimResult(math.exp(early.value), early.se, len(rows), seen)
        (row,) = forecast_table(result, [events]).itertuples()
        chance = Z_95 * early.se * math.sqrt(1 - seen / events)
        found.append(
            {
                "study": study,
                "comparison": seed,
                "is_far": share in FAR_SHARES,
                "is_significant": abs(early.value) > Z_95 * early.se,
                "stands_error": early.value - final,
                "stands_holds": abs(early.value - final) <= chance,
                "forecast_error": math.log(row.hr) - final,
                "forecast_holds": row.low <= math.exp(final) <= row.high,
                "rule_error": early.value * (seen / events) ** PLAIN_RULE_POWER - final,
            }
        )
    return found


def record_of(cuts):
    """Errors are root mean squares. `holds_se` is by resampling whole studies."""
    near = cuts[~cuts.is_far]
    groups = {"all": near, "significant": near[near.is_significant], "far": cuts[cuts.is_far]}
    rows = []
    for name, own in groups.items():
        sums = own.groupby("study").forecast_holds.agg(["sum", "size"]).to_numpy()
        drawn = sums[np.random.default_rng(1).integers(len(sums), size=(2000, len(sums)))].sum(1)
        rows.append(
            {"cuts": name, "studies": len(sums), "comparisons": own.comparison.nunique()}
            | {"analyses": len(own), "holds_se": np.std(drawn[:, 0] / drawn[:, 1])}
            | own.filter(like="_holds").mean().to_dict()
            | ((own.filter(like="_error") ** 2).mean() ** 0.5).to_dict()
        )
    return pd.DataFrame(rows).round(4)


def record_lines(record):
    names = {
        "all": "from a third, a half or three quarters of the events",
        "significant": "those of them that were significant",
        "far": "from a tenth or a fifth of the events",
    }
    for row in record.itertuples():
        yield (
            names[row.cuts],
            *(f"{count:,}" for count in (row.studies, row.comparisons, row.analyses)),
            f"{row.stands_error:.3f}, {row.stands_holds:.0%}",
            f"{row.forecast_error:.3f}, {row.forecast_holds:.0%} ± {100 * row.holds_se:.1f}",
            f"{row.rule_error:.3f}",
        )


def print_record(record):
    counts = ("studies", "comparisons", "forecasts")
    print_header("earlier analyses", *counts, "as it stands", "the forecast", "the plain rule")
    for line in record_lines(record):
        print_row(*line)


def _comparisons(folder):
    """Each column of 0 and 1 in turn is the treatment, and the others are the covariates."""
    for path in sorted(Path(folder).glob("*.csv")):
        rows = pd.read_csv(path)
        for name in rows.columns.drop(["time", "event"]):
            if set(rows[name]) == {0, 1} and rows.event.sum() >= FEWEST_EVENTS:
                yield path.stem, rows.rename(columns={name: "treatment"})


def forecasts_hold_in_public_cohorts():
    """This part needs R."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", STORED / "forecast_cohorts.R", folder], check=True)
        tasks = [(*one, seed) for seed, one in enumerate(_comparisons(folder))]
    cuts = pd.DataFrame([row for rows in each(forecasts_from_cuts, tasks) for row in rows])
    print_record(record := record_of(cuts))
    print(*cuts.study.unique())
    return record.forecast_holds[0] >= 0.92


LATER_RATES, STUDIES = (0.6, 0.2, 0), 500


def _holds(scenario, index):
    """A replicate's people and random draws are the same at every rate, so follow-up nests."""
    first, *later = (
        sample_of(replace(scenario, censoring_rate=rate), index)
        for rate in (scenario.censoring_rate, *LATER_RATES)
    )
    fit = METHODS["IPTW"].estimator
    result = InterimResult(
        math.exp(fit(first).value), fit(first).se, scenario.n, int(first.event.sum())
    )
    table = forecast_table(result, [int(one.event.sum()) for one in later])
    ratios = [math.exp(fit(one).value) for one in later]
    return ((table.low <= ratios) & (ratios <= table.high)).to_numpy()


def forecasts_are_measured_in_the_papers_design():
    """Only the paper's own design has a target. The others show where the forecast fails."""
    print_header("from 80% censored", "to 60%", "to 20%", "to none")
    usual = Scenario(n=2000, censoring_rate=0.8)
    designs = {
        "no effect, N = 2000": replace(usual, mhr=1),
        "MHR 0.8, N = 2000": replace(usual, mhr=0.8),
        "MHR 2, N = 2000": usual,
        "MHR 0.5, N = 10000": replace(usual, mhr=0.5, n=10_000),
        "MHR 2, N = 10000, people all alike": replace(usual, n=10_000, prognostic_strength=0),
        "an effect that stops, MHR 0.8, N = 2000": replace(usual, mhr=0.8, waning=True),
        "an effect that stops, MHR 0.8, N = 10000": replace(usual, mhr=0.8, n=10_000, waning=True),
        "an effect that stops, MHR 2, N = 2000": replace(usual, waning=True),
    }
    met = True
    for name, design in designs.items():
        shares = np.mean(over_seeds(partial(_holds, design), STUDIES), axis=0)
        print_row(name, *(f"{share:.1%}" for share in shares))
        met &= design.waning or design.prognostic_strength != 1 or shares.min() >= 0.92
    return met
