"""How often the verdict misleads in ordinary cohorts, and how often it passes sound ones."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from mhrdash.stats.performance import Z_95
from tests import ordinary_cohorts as designs
from tests.cohort.support import findings_of
from tests.cohorts import Design
from tests.long_runs.sham_treatment import public_cohorts
from tests.long_runs.support import over_seeds, print_header, print_row
from tests.ordinary_cohorts import COVARIATES, Ordinary, with_dates

DRAWS, MOST_MISLED, FEWEST_REPORTED = 400, 0.07, 0.93
DATED = {"start": "start"}
# By name: the design, and the choices besides the usual ones.
DESIGNS = {
    "the base": (Ordinary(), {}),
    "crossing hazards": (Ordinary(crossing=True), {}),
    "times in months": (Ordinary(steps_a_year=12), {}),
    "later years are treated more, and there are no dates": (designs.CALENDAR, {}),
    "the same, with dates": (designs.CALENDAR, DATED),
    "the same, adjusted for the start": (
        designs.CALENDAR,
        DATED | {"covariates": [*COVARIATES, "start"]},
    ),
    "6% of rows are lost, by their outcome": (designs.LOST_BY_OUTCOME, {}),
    "whole years, with unequal dropout": (designs.WHOLE_YEARS, {"same_period": True}),
    "40 centres that treat all or none": (designs.WHOLE_CENTRES, {"cluster": "centre"}),
    "40 centres that treat more or fewer": (designs.MIXED_CENTRES, {"cluster": "centre"}),
    "rare events, and the healthy are treated": (designs.RARE_EVENTS, {}),
}
# By cohort: two covariates that both predict its event.
PRODUCTS = {
    "colon": ("nodes", "extent"),
    "flchain": ("age", "kappa"),
    "gbsg": ("nodes", "pgr"),
    "rotterdam": ("age", "nodes"),
}


def _judged(findings, ratio, difference):
    """For the ratio, then the risk difference: whether it is covered. Then the verdict."""
    table = findings.effects.table.query("method == 'DOUBLY_ROBUST'")[:2]
    truth = np.array([ratio, difference])
    covered = (table.ci_low <= truth) & (truth <= table.ci_high)
    return [*covered, findings.judgement.level == "report"]


def _simulated(design, choices, seed):
    rows, year = design.draw(seed), 1
    if "start" in choices:
        rows, year = with_dates(rows), 365.25
    findings = findings_of(rows, **{"covariates": COVARIATES} | choices, terms="splines")
    return _judged(findings, *design.truth(findings.effects.horizon / year))


def _row(name, outcome):
    ratio, difference, is_green = np.array(over_seeds(outcome, DRAWS)).T
    misled = [np.mean(is_green & ~covered) for covered in (ratio, difference)]
    shares = (is_green.mean(), ratio.mean(), *misled)
    print_row(name, *(f"{share:.1%}" for share in shares))
    return max(misled) <= MOST_MISLED


def _header():
    print_header("design", "`report`", "ratio covered", "misled: ratio", "risk difference")


def ordinary_cohorts_mislead_few():
    _header()
    met = [_row(name, partial(_simulated, *one)) for name, one in DESIGNS.items()]
    return all(met)


def _ranked(values):
    return (values.rank() - (len(values) + 1) / 2) / values.rank().std()


def _sham(rows, logit, noise, seed):
    random = np.random.default_rng(seed)
    treated = random.random(len(rows)) < expit(logit)
    columns = {f"noise{at}": random.normal(size=len(rows)) for at in range(noise)}
    rows = pd.concat([rows.drop(columns="score"), pd.DataFrame(columns)], axis=1)
    covariates = list(rows.columns.drop(["time", "event"]))
    findings = findings_of(
        rows.assign(treatment=1 * treated), covariates=covariates, terms="splines"
    )
    return _judged(findings, 1, 0)


def shams_with_a_product_or_noise_mislead_few():
    """This part needs R."""
    _header()
    cohorts, met = dict(public_cohorts()), []
    for name, pair in PRODUCTS.items():
        rows = cohorts[name]
        logit = -0.6 + 0.5 * rows.score + 0.5 * _ranked(rows[pair[0]]) * _ranked(rows[pair[1]])
        met.append(_row(f"`{name}`, treated by `{':'.join(pair)}`", partial(_sham, rows, logit, 0)))
    rows = cohorts["rotterdam"]
    outcome = partial(_sham, rows, -3.1 + 0.8 * rows.score, 36)
    return _row("`rotterdam` with 36 columns of noise, 6% treated", outcome) and all(met)


def _are_reported(draw, choices, seed):
    rows = draw(seed)
    found = (findings_of(rows, **choices, terms=terms) for terms in ("linear", "splines"))
    return [one.judgement.level == "report" for one in found]


def sound_cohorts_are_reported():
    print_header("cohorts", "straight lines", "splines")
    met = True
    for n in (300, 1000, 6000):
        draws = {
            "the base": (Ordinary(n=n).draw, {"covariates": COVARIATES}),
            "the paper's design": (partial(Design().draw, n), {}),
        }
        for name, one in draws.items():
            shares = np.mean(over_seeds(partial(_are_reported, *one), DRAWS), axis=0)
            print_row(f"{name}, N = {n}", *(f"{share:.1%}" for share in shares))
            met &= shares.min() >= FEWEST_REPORTED
    return met


def _errors(design, choices, seed):
    """Each estimate's error, with its plain and its widened reach. A ratio has its own value."""
    findings = findings_of(design.draw(seed), covariates=COVARIATES, terms="splines", **choices)
    if (found := findings.effects.fits.estimates.get("DOUBLY_ROBUST")) is None:
        return None
    ratio, difference = design.truth(findings.effects.horizon)
    pairs = [(found["horizon_hr"], np.log(ratio)), (found["risk_difference"], difference)]
    if "cluster" in choices:
        pairs += [(findings.ratios.of(method), 0) for method in ("IPTW", "CONDITIONAL")]
    return [(one.value - truth, Z_95 * one.se, Z_95 * one.interval_se) for one, truth in pairs]


def widened_intervals_were_too_narrow():
    """The ratios over all follow-up are held to their own mean: only their spread is at issue."""
    print_header("design", "ratio", "risk difference", "`IPTW`", "`CONDITIONAL`")
    by_centre, met = {"cluster": "centre"}, True
    for name, design, choices in (
        (
            "15 centres that treat all or none",
            replace(designs.WHOLE_CENTRES, centres=15),
            by_centre,
        ),
        ("40 such centres", designs.WHOLE_CENTRES, by_centre),
        ("40 centres that treat more or fewer", designs.MIXED_CENTRES, by_centre),
        ("rare events, and the healthy are treated", designs.RARE_EVENTS, {}),
        ("the base, with N = 150", Ordinary(n=150), {}),
    ):
        found = list(filter(None, over_seeds(partial(_errors, design, choices), DRAWS)))
        error, plain, widened = np.moveaxis(found, 2, 0)
        error[:, 2:] -= error[:, 2:].mean(axis=0)
        before, after = ((abs(error) < reach).mean(axis=0) for reach in (plain, widened))
        cells = [f"{old:.1%} → {new:.1%}" for old, new in zip(before, after, strict=True)]
        print_row(name, *cells, *[""] * (4 - len(cells)))
        met &= before[:2].min() < 0.95 and after[:2].min() >= 0.92
    return met
