"""A cohort's hazard ratio with shorter and longer follow-up: the picture, its words and figures."""

import numpy as np

from mhrdash.cohort.estimates.follow_up_cuts import FollowUpEnds
from mhrdash.cohort.estimates.with_longer_follow_up import Forecast
from mhrdash.cohort.estimates.with_shorter_follow_up import shortened
from mhrdash.cohort.findings import Findings
from mhrdash.errors import FitError
from mhrdash.reporting import phrases
from mhrdash.reporting.charts import cohort as charts
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.cohort.words import population
from mhrdash.reporting.tables import Table
from mhrdash.simulation.censoring import CENSORING
from mhrdash.stats.performance import ratio_interval
from mhrdash.theory.forecast import TESTED_MULTIPLE, forecast_table


def how_it_is_done(findings: Findings) -> str:
    added = CENSORING[findings.cuts.censoring].what_happens
    return (
        f"To shorten follow-up, {added}. That needs no model of the "
        f"outcome: it only hides events that this cohort saw. Barros and Häggström's "
        f"probability-of-event weights (IPTW_PEW2) aim to undo the effect of censoring."
    )


def how_it_is_forecast() -> str:
    return (
        "The forecast is for this same analysis, repeated later. It does not use the Cox model "
        "with covariates, but it assumes that each person's "
        "effect stays the same, so that the ratio drifts only because high-risk people have their "
        "events first. Its interval adds the chance in the events still to come."
    )


def picture(findings: Findings) -> Chart:
    """Draws the cohort's hazard ratio with shorter and longer follow-up.

    Raises FitError if IPTW has no estimate.
    """
    analysis, usual = findings.analysis, findings.ratios.of("IPTW")
    if usual is None:
        raise FitError("IPTW has no estimate")
    own_rate, longer = FollowUpEnds(analysis).own_rate, None
    if isinstance(findings.forecast, Forecast):
        result = findings.forecast.result
        last = min(TESTED_MULTIPLE * result.events, result.people)
        # The fan opens like a square root, so its points crowd at the start.
        counts = result.events + (last - result.events) * np.linspace(0, 1, 16) ** 2
        longer = forecast_table(result, counts)
    return charts.against_censoring(
        own_rate,
        ratio_interval(usual.value, usual.interval_se),
        shortened(analysis, findings.cuts).table,
        longer,
        findings.truth,
    )


def figures(findings: Findings) -> Table:
    found = shortened(findings.analysis, findings.cuts)
    table, rows = found.table, []
    for rate, own in table.groupby("censoring_rate"):
        rows.append([phrases.percent(rate, digits=1 if rate < 0.99 else 3)])
        for row in own.itertuples():
            shift, low, high = (
                phrases.percent(share, signed=True)
                for share in (row.shift, row.shift_low, row.shift_high)
            )
            rows[-1] += [phrases.decimal(row.hr), f"{shift} ({low} to {high})"]
    header = [cell for method in table.method.unique() for cell in (method, "Change (95% CI)")]
    note = (
        f"Hazard ratios for {population(findings)}. Each change is from IPTW with all follow-up. "
        f"Its interval ({found.interval_kind}) allows for both ratios coming from the same people."
    )
    note += "".join(f" {doubt.finding}" for doubt in found.doubts)
    return Table("With more censoring", ["Censored", *header], rows, note, lambda: table)
