"""Whether an analysis of a trial keeps everyone who was randomised."""

from contextlib import suppress

import numpy as np
import pandas as pd

from mhrdash.cohort.prepare.arms import read_arms
from mhrdash.cohort.prepare.case_weights import read_counts
from mhrdash.cohort.prepare.doubts.identifiers import Identifier, label_codes
from mhrdash.cohort.prepare.selection import Selection
from mhrdash.cohort.specification import Specification
from mhrdash.errors import InputError


def randomised_left_out(
    frame: pd.DataFrame, spec: Specification, analysed: np.ndarray, identifier: Identifier | None
) -> int:
    """Counts the people of the two arms who have none of the `analysed` rows.

    With an identifier, keeping one endpoint's row of each person leaves nobody out.
    """
    everyone = Selection(frame, spec.missing, spec.fill)
    with suppress(InputError):  # further arms, which only the rows that were left out have
        read_arms(everyone, spec.treatment, spec.treated_value, spec.control_value, [])
    is_lost = ~np.isin(everyone.rows, analysed) & ~everyone.column(spec.treatment).missing
    if identifier:
        people = label_codes(everyone.column(identifier.name))
        return np.setdiff1d(people[is_lost], people[np.isin(everyone.rows, analysed)]).size
    if spec.counts:
        with suppress(InputError):
            return int(np.nansum(read_counts(everyone.column(spec.counts))[is_lost]))
    return int(is_lost.sum())
