"""Our results beside the paper's printed rows."""

import math
from functools import cache

import numpy as np
import pandas as pd

from mhrdash.results import precomputed
from mhrdash.simulation.scenario import PAPER_FIELDS

COMPARED = ("rel_bias", "sd", "coverage")
AS_THE_AUTHORS_RAN_IT = "alpha_per_replicate.csv"
_ROUNDING = 0.005


@cache
def comparison() -> pd.DataFrame:
    """Compares the stored study with the paper."""
    return compared(precomputed.summaries())


@cache
def comparison_as_the_authors_ran_it() -> pd.DataFrame:
    """Compares the stored run of `tests/long_runs/authors_code.py` with the paper."""
    return compared(pd.read_csv(precomputed.FOLDER / AS_THE_AUTHORS_RAN_IT))


def compared(summaries: pd.DataFrame) -> pd.DataFrame:
    """Returns a row for each printed row and measure.

    Two values agree if they differ by no more than the paper's rounding plus three standard errors
    of a difference between two simulations.
    """
    keys = [*PAPER_FIELDS, "method"]
    both = precomputed.published().merge(summaries, on=keys, suffixes=("_paper", ""))
    tables = []
    for measure in COMPARED:
        ours, printed, mcse = both[measure], both[f"{measure}_paper"], both[f"{measure}_mcse"]
        error = mcse
        if measure == "coverage":
            pooled = ((ours + printed) / 2).clip(0.01, 0.99)
            error = np.sqrt(pooled * (1 - pooled) / both.replicates)
        allowed = _ROUNDING + 3 * math.sqrt(2) * error
        tables.append(
            both[keys].assign(
                measure=measure,
                paper=printed,
                ours=ours,
                mcse=mcse,
                difference=ours - printed,
                allowed=allowed,
                agrees=(ours - printed).abs() <= allowed,
            )
        )
    return pd.concat(tables, ignore_index=True)
