"""The validation that takes too long for `make test`: `make validation`.

Prints the tables of docs/validation.md, and exits with 1 if a target is missed.
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from mhrdash.cohort.effects import effects_up_to
from tests.cohort.support import analysis_of
from tests.cohorts import Design, truth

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


def effects_meet_their_targets():
    met = True
    print(
        "| case | hazard ratio | risk difference | restricted mean | failed "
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
        sys.exit(not all([effects_meet_their_targets(), checks_do_not_cry_wolf()]))
