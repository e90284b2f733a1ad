"""The validation that takes too long for `make test`: `make validation`.

Prints the tables of docs/validation.md, and exits with 1 if a target is missed.
"""

import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mhrdash import Scenario
from mhrdash.cohort.effects import effects_up_to
from mhrdash.simulation.replicates import run_replicates, summarise
from mhrdash.theory.limits import limit_of
from tests.cohort.support import analysis_of
from tests.cohorts import Design, truth
from tests.reference import STORED
from tests.support import command
from tests.theory.test_theory import HARDER_CENSORING, WITH_THEORY

REPLICATES, HORIZON = 1000, 90
DROPOUT = {"dropout_by_arm": 3, "dropout_by_risk": 1.5, "theta": 250}
# By name: the design, its size, and whether the targets apply.
EFFECTS = {
    "the paper's design": (Design(), 6000, True),
    "dropout by arm and risk": (Design(**DROPOUT), 6000, True),
    "event model wrong": (Design(curved_event=0.4), 6000, True),
    "propensity model wrong": (Design(curved_treatment=0.5), 6000, True),
    "both wrong": (Design(curved_event=0.4, curved_treatment=0.5), 6000, False),
    "the paper's design, N = 300": (Design(), 300, False),
}
SOUND = {
    "N = 150, 40% censored": (Design(theta=400), 150),
    "N = 300": (Design(), 300),
    "N = 1000": (Design(), 1000),
    "N = 6000": (Design(), 6000),
    "N = 1000, 10% treated": (Design(intercept=-2.6), 1000),
    "N = 6000, 4% treated": (Design(intercept=-3.7), 6000),
}


PUBLIC = {
    "pbc": "--time time --event status --event-value 2 --treatment trt --treated-value 1 "
    "--covariates age,sex,bili,albumin,edema",
    "mgus2": "--time futime --event death --treatment sex --treated-value M "
    "--covariates age,hgb,creat,mspike",
    "colon": "--time time --event status --treatment rx --treated-value Lev+5FU "
    "--control-value Obs --only etype=2 --covariates age,sex,nodes,extent",
    "jasa": "--time fu.date --start accept.dt --event fustat --treatment surgery --covariates age",
    "udca": "--time death.dt --time-if-missing last.dt --start entry.dt --event death.dt "
    "--treatment trt --covariates stage,bili",
    "transplant": "--time futime --event event --event-value ltx --treatment abo --treated-value A "
    "--control-value O --covariates age,sex",
    "retinopathy": "--time futime --event status --treatment trt --cluster id "
    "--covariates age,risk",
    "cgd": "--time tstop --event status --treatment treat --treated-value rIFN-g --only enum=1 "
    "--covariates age,sex,inherit",
    "lung": "--time time --event status --event-value 2 --treatment sex --treated-value 2 "
    "--covariates age,ph.ecog --categorical ph.ecog",
}


def public_cohorts_match_r():
    """IPTW, its error, CONDITIONAL and the rows used. This part needs R."""
    met = True
    print("| cohort | flags | IPTW | largest gap from R |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", STORED / "public_cohorts.R", folder], check=True)
        values = json.loads(Path(folder, "values.json").read_text())
        for name, flags in PUBLIC.items():
            result = command("analyse", f"{folder}/{name}.csv", *flags.split(), "--format", "csv")
            table = pd.read_csv(io.StringIO(result.stdout)).set_index("method")
            iptw = table.loc["IPTW"]
            ours = [iptw.log_hr, iptw.se, table.log_hr["CONDITIONAL"], iptw.n_used]
            gap = np.abs(np.subtract(ours, values[name])).max()
            print(f"| `{name}` | `{flags}` | {iptw.hr:.3f} | {gap:.0e} |", flush=True)
            met &= gap < 1e-6
    return met


def effects_meet_their_targets():
    met = True
    print(
        "\n| case | hazard ratio | risk difference | restricted mean | failed "
        "|\n|---|---|---|---|---|"
    )
    for name, (design, n, has_targets) in EFFECTS.items():
        fits = [
            effects_up_to(analysis_of(design.draw(n, seed)), HORIZON).fits.estimates
            for seed in range(REPLICATES)
        ]
        found = [
            [e[:2] for e in fit["DOUBLY_ROBUST"].values()] for fit in fits if "DOUBLY_ROBUST" in fit
        ]
        value, se = np.moveaxis(found, 2, 0)
        error = value - truth(design, HORIZON)
        bias, coverage = (
            error.mean(axis=0) / error.std(axis=0),
            (abs(error) < 1.96 * se).mean(axis=0),
        )
        cells = " | ".join(f"{b:+.2f}, {c:.1%}" for b, c in zip(bias, coverage, strict=True))
        print(f"| {name} | {cells} | {REPLICATES - len(found)} |".replace(" -", " −"), flush=True)
        if has_targets:
            met &= (abs(bias) < 0.1 + 3 / REPLICATES**0.5).all() and (
                abs(coverage - 0.95) <= 0.02
            ).all()
    return met


def theory_holds_under_harder_censoring():
    """The spread within 4 Monte Carlo errors, and coverage within 0.02 + 3, as on the grid."""
    spreads, coverages = [], []
    for design in HARDER_CENSORING:
        scenario = Scenario(**{"n": 10_000} | design)
        estimates = run_replicates([scenario], WITH_THEORY, 1, range(REPLICATES))[0]
        for column, row in enumerate(summarise(scenario, WITH_THEORY, estimates)):
            limit = limit_of(scenario, row["method"])
            ratio = np.nanstd(estimates[:, column, 0]) * scenario.n**0.5 / limit.sd
            spreads.append(abs(ratio - 1) < 4 / (2 * REPLICATES) ** 0.5)
            gap = abs(limit.coverage(scenario.mhr, scenario.n) - row["coverage"])
            coverages.append(gap <= 0.02 + 3 * row["coverage_mcse"])
            if not (spreads[-1] and coverages[-1]):
                print(f"{design}, {row['method']}: spread {ratio:.3f}×, coverage gap {gap:.3f}")
    print(f"\nOf {len(spreads)}, {sum(spreads)} spreads and {sum(coverages)} coverages agree.")
    return all(spreads + coverages)


def checks_do_not_cry_wolf():
    met = True
    print("\n| cohorts | any check fails |\n|---|---|")
    for name, (design, n) in SOUND.items():
        failures = [analysis_of(design.draw(n, seed)).failed_checks for seed in range(REPLICATES)]
        share = np.mean([bool(one) for one in failures])
        print(f"| {name} | {share:.1%} |", flush=True)
        met &= share <= 0.05
    return met


if __name__ == "__main__":
    with threadpool_limits(1):
        parts = (
            public_cohorts_match_r,
            effects_meet_their_targets,
            checks_do_not_cry_wolf,
            theory_holds_under_harder_censoring,
        )
        met = [part() for part in parts]
    sys.exit(not all(met))
