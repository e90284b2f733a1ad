"""How often the verdict misleads in ordinary cohorts, and how often it passes sound ones."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from mhrdash import InputError
from mhrdash.cohort.estimates.e_value import risk_ratio
from mhrdash.stats.performance import Z_95
from tests import ordinary_cohorts as designs
from tests.cohort.support import findings_of
from tests.cohorts import Design
from tests.long_runs.sham_treatment import public_cohorts
from tests.long_runs.support import over_seeds, print_header, print_row
from tests.ordinary_cohorts import COVARIATES, Ordinary, with_dates

DRAWS, MOST_MISLED, FEWEST_REPORTED = 400, 0.07, 0.93
HORIZON = 5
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
_DRAWS_BY_SIZE = {300: 1000, 1000: DRAWS, 6000: DRAWS}
SOUND = {
    **{
        f"the base, N = {n}": (Ordinary(n=n).draw, {"covariates": COVARIATES}, count)
        for n, count in _DRAWS_BY_SIZE.items()
    },
    **{
        f"the paper's design, N = {n}": (partial(Design().draw, n), {}, count)
        for n, count in _DRAWS_BY_SIZE.items()
    },
}
# Small arms, which have no target.
SMALL = {
    "the same, N = 150, 40% censored": (partial(Design(theta=400).draw, 150), {}, DRAWS),
    "the same, N = 1000, 10% treated": (partial(Design(intercept=-2.6).draw, 1000), {}, DRAWS),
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
    rows = rows.drop(columns="year", errors="ignore")
    findings = findings_of(rows, **{"covariates": COVARIATES} | choices, terms="splines")
    return _judged(findings, *design.truth(findings.effects.horizon / year))


def _misled(outcomes):
    *covered, is_green = np.transpose(outcomes)
    return [np.mean(is_green & ~one) for one in covered]


def _row(name, outcome):
    """A share within two Monte Carlo errors of the target, on either side, gets more draws."""
    found = over_seeds(outcome, DRAWS)
    if abs(max(_misled(found)) - MOST_MISLED) < 0.025:
        found += over_seeds(outcome, 3 * DRAWS, first=DRAWS)
    ratio, _, is_green = np.mean(found, axis=0)
    print_row(name, len(found), *(f"{one:.1%}" for one in (is_green, ratio, *_misled(found))))
    return max(_misled(found)) <= MOST_MISLED


def _header():
    print_header("design", "draws", "`report`", "ratio covered", "misled: ratio", "risk difference")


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
    print_header("cohorts", "draws", "straight lines", "splines")
    met = True
    for name, (draw, choices, count) in (SOUND | SMALL).items():
        shares = np.mean(over_seeds(partial(_are_reported, draw, choices), count), axis=0)
        print_row(name, count, *(f"{share:.1%}" for share in shares))
        met &= name in SMALL or shares.min() >= FEWEST_REPORTED
    return met


def _change_and_risk_ratio(design, seed):
    findings = findings_of(design.draw(seed), covariates=COVARIATES, horizon=HORIZON)
    return findings.early_and_late() is not None, *risk_ratio(findings.headline)[1:]


def changes_are_rarely_imagined():
    """Finds how often the text says that the ratio changes, and the risk ratio's coverage."""
    print_header("cohorts", "N", "a change is stated", "risk ratio covered")
    met = True
    for name, kind in {"no effect": {"ratio": 1}, "crossing hazards": {"crossing": True}}.items():
        for n in (300, 1000):
            design = Ordinary(n=n, **kind)
            stated, low, high = np.transpose(
                over_seeds(partial(_change_and_risk_ratio, design), DRAWS)
            )
            truth = design.risk_ratio(HORIZON)
            covered = np.mean((low <= truth) & (truth <= high))
            print_row(name, n, f"{stated.mean():.1%}", f"{covered:.1%}")
            met &= covered >= 1 - MOST_MISLED and (design.crossing or stated.mean() <= MOST_MISLED)
    return met


def _p_values(seed):
    found = findings_of(Ordinary(ratio=1).draw(seed), covariates=COVARIATES, terms="splines")
    rows = found.effects.table.query("method == 'DOUBLY_ROBUST'")
    holds_null = (rows.ci_low <= [1, 0, 0]) & (rows.ci_high >= [1, 0, 0])
    return [*(rows.p_value < 0.05), ((rows.p_value < 0.05) == holds_null).any()]


def p_values_hold_their_level():
    print_header("cohorts", "ratio", "risk difference", "restricted mean", "against its interval")
    *shares, contradicted = np.mean(over_seeds(_p_values, count := 2000), axis=0)
    cells = (f"{one:.1%} ± {100 * np.sqrt(one * (1 - one) / count):.1f}" for one in shares)
    print_row(count, *cells, f"{contradicted * count:.0f}")
    return not contradicted and all(0.035 <= one <= 0.065 for one in shares)


def _errors(design, choices, seed):
    """Each estimate's error, with its plain and its widened reach. A ratio has its own value."""
    choices = {"covariates": COVARIATES, "terms": "splines"} | choices
    try:
        findings = findings_of(design.draw(seed), **choices)
    except InputError:  # an arm has under three centres
        return None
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
        ("adjusted for the year of entry", designs.CALENDAR, {"covariates": [*COVARIATES, "year"]}),
        ("the base, with N = 150", Ordinary(n=150), {}),
    ):
        count = DRAWS if design.n > 1000 else 4 * DRAWS
        found = list(filter(None, over_seeds(partial(_errors, design, choices), count)))
        error, plain, widened = np.moveaxis(found, 2, 0)
        error[:, 2:] -= error[:, 2:].mean(axis=0)
        before, after = ((abs(error) < reach).mean(axis=0) for reach in (plain, widened))
        cells = [f"{old:.1%} → {new:.1%}" for old, new in zip(before, after, strict=True)]
        print_row(name, *cells, *[""] * (4 - len(cells)))
        met &= before[:2].min() < 0.95 and after[:2].min() >= 0.92
    return met
