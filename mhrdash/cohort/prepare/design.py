"""The covariates as a matrix of model terms."""

import numpy as np

from mhrdash.cohort.files import size_limits
from mhrdash.cohort.files.text import quote, quote_all
from mhrdash.cohort.prepare.covariates import Covariate, leave_out
from mhrdash.cohort.prepare.footprint import Footprint
from mhrdash.cohort.prepare.terms.collinearity import first_collinear_set
from mhrdash.cohort.prepare.terms.splines import is_continuous
from mhrdash.errors import InputError


def design_matrix(
    covariates: list[Covariate],
    kept: np.ndarray,
    treated: np.ndarray,
    treatment: str,
    products: tuple[tuple[str, str], ...],
    footprint: Footprint,
) -> tuple[np.ndarray, tuple[str, ...], tuple[str, ...]]:
    """Returns the matrix of terms, their labels and their columns.

    The `products` count towards the limits here, but their terms are made with the `Sample`.
    """
    # By each covariate that must go: why. They are all found first, so that one run mends them.
    faults = {
        one.name: f"The covariate {quote(one.name)} is constant: it is "
        f"{quote(one.reading(kept[0]).removeprefix('category '))} in every complete row."
        for one in covariates
        if not one.marks_missing and not np.ptp(one.values[kept])
    }
    varying = [one for one in covariates if one.name not in faults]
    terms = [(each, *term) for each in varying for term in each.terms(kept).items()]
    most = min(size_limits.MAX_TERMS, max(len(kept) - 2, 0))
    columns = [covariate.name for covariate, _, _ in terms]
    for first, second in products:
        columns += [f"{first}:{second}"] * (columns.count(first) * columns.count(second))
    if len(columns) > most:
        largest = max(columns, key=columns.count)
        raise InputError(
            f"The covariates make {len(columns):,} model terms ({columns.count(largest)} from "
            f"{quote(largest)}), and the limit for {len(kept):,} complete rows is {most}. "
            "Choose fewer covariates, or merge categories."
        )
    continuous = sum(level is None and is_continuous(one.values[kept]) for one, _, level in terms)
    footprint.check(len(kept), columns, continuous)
    matrix = np.empty((len(terms), len(kept)))
    for row, (covariate, _, level) in zip(matrix, terms, strict=True):
        values = covariate.values[kept]
        row[:] = values + 0.0 if level is None else values == level
    while involved := first_collinear_set([treated, *matrix]):
        # Columns that are empty together need only one term to say so.
        spare = [at - 1 for at in involved if at and terms[at - 1][0].marks_missing]
        dropped = spare[-1:]
        if not spare or 0 in involved:
            columns = [terms[at - 1][0].name for at in involved if at]
            faults[columns[-1]] = _collinear(columns, treatment if 0 in involved else None)
            dropped = [at for at, term in enumerate(terms) if term[0].name == columns[-1]]
        terms = [term for at, term in enumerate(terms) if at not in dropped]
        matrix = np.delete(matrix, dropped, axis=0)
    if faults:
        raise InputError(" ".join(faults.values()), leave_out(*faults))
    return matrix, tuple(label for _, label, _ in terms), tuple(each.name for each, _, _ in terms)


def _collinear(columns: list[str], treatment: str | None) -> str:
    names = quote_all(list(dict.fromkeys(columns)))
    if treatment:
        return (
            f"The treatment {quote(treatment)} is collinear with {names}, so the arms cannot be "
            f"compared at equal covariates."
        )
    return f"The covariates {names} are collinear: one can be computed from the rest."
