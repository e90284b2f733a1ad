"""The estimators by name. An entry in METHODS reaches the engine, the grid and every page."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mhrdash.errors import FitError, InputError
from mhrdash.stats.arrays import Floats
from mhrdash.study.checks import check_choice
from mhrdash.study.estimators import CENSORING_WEIGHT_CAP, Weighting, conditional, standardised
from mhrdash.study.limits import standardised_limit, weighted_limit
from mhrdash.study.outlook import Limit, Outlook
from mhrdash.study.sample import Sample


class Look(NamedTuple):
    """In Plotly's words. No two methods differ by colour alone."""

    colour: str
    dash: str
    symbol: str


@dataclass(frozen=True)
class Method:
    meaning: str
    assumes: str
    look: Look
    estimate: Callable[[Sample], tuple[float, float]]  # log hazard ratio and standard error
    limit: Callable[[Outlook], Limit] | None = None
    comparator: bool = False  # shown for contrast, and no part of the study
    in_paper: bool = False
    needs_truth: bool = False  # cannot be used on real data


def _weighted(
    meaning: str, assumes: str, look: Look, weighting: Weighting, in_paper: bool = True
) -> Method:
    limit = partial(weighted_limit, weighting)
    return Method(
        meaning,
        assumes,
        look,
        weighting,
        limit,
        comparator=weighting.balance == "none",
        in_paper=in_paper,
        needs_truth=weighting.event == "true",
    )


_PLAIN = "the propensity model is right, and censoring hides little of the hazard ratio's drift"
_PEW = "the propensity model is right, and the event weights happen to offset the censoring"

# Colours are Okabe and Ito's, shifted where needed to show on both white and near-black.
METHODS = {
    "IPTW": _weighted(
        "inverse probability of treatment weighting",
        _PLAIN,
        Look("#D55E00", "solid", "circle"),
        Weighting("inverse"),
    ),
    "IPTW_PEW1": _weighted(
        "IPTW times the true probability of an event, known only in a simulation",
        _PEW,
        Look("#1477BD", "12px,4px", "square"),
        Weighting("inverse", "true"),
    ),
    "IPTW_PEW2": _weighted(
        "IPTW times the probability of an event, estimated by logistic regression",
        _PEW,
        Look("#009E73", "10px,3px,3px,3px", "diamond"),
        Weighting("inverse", "fitted"),
    ),
    "PSM": _weighted(
        "propensity score matching (optimal full matching)",
        _PLAIN,
        Look("#C48A00", "6px,5px", "circle-open"),
        Weighting("matching"),
    ),
    "PSM_PEW1": _weighted(
        "PSM times the true probability of an event",
        _PEW,
        Look("#3A9FDB", "dot", "square-open"),
        Weighting("matching", "true"),
    ),
    "PSM_PEW2": _weighted(
        "PSM times the estimated probability of an event",
        _PEW,
        Look("#CC6FA3", "5px,3px,2px,3px", "diamond-open"),
        Weighting("matching", "fitted"),
    ),
    "IPTW_IPCW": _weighted(
        "IPTW with inverse probability of censoring weights on event times, "
        f"capped at {CENSORING_WEIGHT_CAP:g}",
        "the propensity model is right, and follow-up lasts long enough to see most of the drift",
        Look("#8A8A8A", "9px,3px,2px,3px,2px,3px", "triangle-up"),
        Weighting("inverse", censoring_cap=CENSORING_WEIGHT_CAP),
        in_paper=False,
    ),
    "STANDARDISED": Method(
        "regression standardisation: a Cox model with covariates, averaged over the sample",
        "the Cox model with covariates is right, and stays right after follow-up ends",
        Look("#8E5FE0", "solid", "star"),
        standardised,
        standardised_limit,
    ),
    "UNADJUSTED": _weighted(
        "a Cox model with treatment alone, unweighted",
        "nothing confounds treatment",
        Look("#7F9A1F", "3px,2px", "x"),
        Weighting("none"),
        in_paper=False,
    ),
    "CONDITIONAL": Method(
        "a Cox model with treatment and all covariates: it compares people who are alike",
        "the Cox model with covariates is right",
        Look("#4A8FB0", "16px,3px", "cross"),
        conditional,
        comparator=True,
    ),
}
STUDY_METHODS = tuple(name for name, method in METHODS.items() if not method.comparator)
PAPER_METHODS = tuple(name for name, method in METHODS.items() if method.in_paper)


def check_methods(methods: str | Iterable[str] | None) -> tuple[str, ...]:
    """Names in their usual order, from a list or comma-separated text. None: the paper's six."""
    if methods is None:
        return PAPER_METHODS
    if isinstance(methods, str):
        methods = [name for name in methods.split(",") if name.strip()]
    names = methods if isinstance(methods, Iterable) else [methods]
    chosen = {check_choice("methods", name, (*STUDY_METHODS, "all")) for name in names}
    if not chosen:
        raise InputError(f"methods must name at least one of {', '.join(STUDY_METHODS)}.")
    return tuple(name for name in STUDY_METHODS if name in chosen or "all" in chosen)


def estimate_all(sample: Sample, methods: tuple[str, ...]) -> Floats:
    """(methods, 2): log hazard ratio and standard error, both NaN where a fit failed."""
    estimates = np.full((len(methods), 2), np.nan)
    for row, name in enumerate(methods):
        try:
            estimates[row] = METHODS[name].estimate(sample)
        except FitError:
            continue
    return estimates
