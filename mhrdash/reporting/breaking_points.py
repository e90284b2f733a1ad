"""The stored results of the designs in which each remedy fails."""

from mhrdash.reporting.tables import Table, method_label, with_error
from mhrdash.results import precomputed
from mhrdash.results.grid_design import WRONG_MODEL_SCENARIOS
from mhrdash.simulation.replicates import summary_table
from mhrdash.simulation.scenario import Scenario

BREAKING_POINTS = dict(
    zip(
        (
            "Right models, 90% censored",
            "X8–X10 unmeasured, 80% censored",
            "Effect stops, 80% censored",
            "No effect, treated drop out 3× as fast",
            "The same, and risk drives dropout too",
        ),
        (Scenario(censoring_rate=0.9), *WRONG_MODEL_SCENARIOS),
        strict=True,
    )
)


def breaking_points() -> Table:
    cases = [
        precomputed.rows_of(case, precomputed.stored_methods()) for case in BREAKING_POINTS.values()
    ]
    return Table(
        "Relative bias in hard cases",
        ["Method", *BREAKING_POINTS],
        [
            [method_label(rows[0]["method"]), *(with_error(row, "rel_bias") for row in rows)]
            for rows in zip(*cases, strict=True)
        ],
        f"Observational, N = {Scenario.n:,}, uniform censoring. MHR {Scenario.mhr:g}, or 1 with "
        f"80% censored where there is no effect. Precomputed: {precomputed.replicate_count():,} "
        f"replicates, ± one Monte Carlo error.",
        lambda: summary_table([row for rows in cases for row in rows]),
    )
