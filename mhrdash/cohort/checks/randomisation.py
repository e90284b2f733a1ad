"""Whether arms that are said to be randomised differ by more than chance allows."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from mhrdash.cohort.doubts import Doubt, DoubtName, note, warning
from mhrdash.cohort.files.text import quote
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.remedy import Remedy, Without

_LEVEL, _SMALLEST_DIFFERENCE = 0.001, 0.1


def _differences(cohort: Cohort) -> Iterator[tuple[float, float, str]]:
    """Yields each baseline term's standardised difference, its SD by chance, and its column.

    That SD is √(1/n_0 + 1/n_1). If whole clusters share an arm, n counts the clusters.
    """
    weights = np.ones(cohort.time.size) if cohort.weights is None else cohort.weights
    units = np.arange(weights.size)
    if cohort.clusters is not None:
        arms_in_each = np.unique(2 * cohort.clusters + cohort.treated).size
        units = cohort.clusters if arms_in_each == cohort.clusters.max() + 1 else units
    for name, values in (*zip(cohort.term_columns, cohort.covariates, strict=True), *cohort.traits):
        arms = [~np.isnan(values) & (cohort.treated == arm) for arm in (0, 1)]
        if not (all(one.any() for one in arms) and (spread := np.nanstd(values))):
            continue
        control, treated = (np.average(values[one], weights=weights[one]) for one in arms)
        shares = (np.bincount(units[one], weights[one]) / weights[one].sum() for one in arms)
        yield abs(treated - control) / spread, sum(one @ one for one in shares) ** 0.5, name


def doubts_about_randomisation(cohort: Cohort) -> Iterator[Doubt]:
    if not cohort.specification.randomised:
        return
    if cohort.origin.landmark:
        finding = (
            "Those who reach a landmark are no longer the people who were randomised, so this is "
            "analysed as an observational comparison."
        )
        yield note(DoubtName.NOT_RANDOMISED, finding)
        return
    found = list(_differences(cohort))
    critical = -ndtri(_LEVEL / 2 / max(len(found), 1))
    if clear := [one for one in found if one[0] > max(critical * one[1], _SMALLEST_DIFFERENCE)]:
        size, _, name = max(clear)
        finding = (
            f"The arms differ in {quote(name)} by {size:.2f} standard deviations, which is more "
            f"than randomisation gives."
        )
        later: dict[str, object] = {"ignore": name}
        if name in cohort.term_columns:
            later["covariates"] = Without(name)
        yield warning(
            DoubtName.NOT_RANDOMISED,
            finding,
            Remedy("If these arms are not the randomised ones, say so", randomised=Without()),
            Remedy("If it was measured after randomisation, leave it out", **later),
        )
