"""Small tables as HTML, for pages and reports. Every cell stays text."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any, NamedTuple

import pandas as pd

from mhrdash.estimation.estimate import Measure
from mhrdash.reporting import phrases
from mhrdash.reporting.latex import to_latex
from mhrdash.reporting.markup import as_label
from mhrdash.simulation.scenario import Scenario, scenario_values
from mhrdash.simulation.study_methods import EXTENSIONS

TABLE_CSS = """
.mhr-table { overflow: auto; }
.mhr-table:has(tr:nth-child(16)) { max-height: 34rem; }
/* An always visible scroll bar says that there is more. */
.mhr-table::-webkit-scrollbar { width: 7px; height: 7px; }
.mhr-table::-webkit-scrollbar-thumb { background: rgba(128, 128, 128, 0.6); border-radius: 4px; }
.mhr-table { scrollbar-width: auto !important; scrollbar-color: auto !important; }
.mhr-table table { border-collapse: collapse; width: 100%; font-size: 0.9rem;
  font-variant-numeric: tabular-nums; }
.mhr-table th, .mhr-table td { padding: 0.3rem 0.6rem; text-align: right;
  border-bottom: 1px solid rgba(128, 128, 128, 0.3); }
@media (max-width: 359px) { .mhr-table th, .mhr-table td { padding-inline: 0.12rem; } }
.mhr-table td { white-space: nowrap; }
.mhr-table tr > :first-child, .mhr-table.mhr-words :is(th, td) { text-align: left; }
.mhr-table.mhr-words td { white-space: normal; overflow-wrap: anywhere; }
.mhr-table tbody th { font-weight: normal; }
"""

MEASURE_NAMES = {
    "rel_bias": "Relative bias",
    "coverage": "Coverage",
    "bias": "Bias",
    "sd": "SD",
    "rmse": "RMSE",
}
EFFECT_NAMES = {
    Measure.HORIZON_HR: "Hazard ratio",
    Measure.RISK_DIFFERENCE: "Risk difference",
    Measure.RMST_DIFFERENCE: "Event-free time gained (RMST)",
}


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    data: Callable[[], pd.DataFrame] | None = None  # the unrounded values, for download
    words: bool = False  # cells are prose, not numbers
    copyable: bool = False  # it has a button that copies it for a word processor
    caution: str = ""  # which the page gives elsewhere, but a copy or a file must carry

    def saved(self, analysis: str = "") -> pd.DataFrame:
        carried = {"caution": self.caution, "analysis": analysis}
        values = (self.data or self.shown)()
        return values.assign(**{name: text for name, text in carried.items() if text})

    def shown(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.rows), columns=list(self.header))

    def html(self) -> str:
        head = "".join(f'<th scope="col">{escape(name)}</th>' for name in self.header)
        body = "".join(
            f'<tr><th scope="row">{escape(first)}</th>'
            + "".join(f"<td>{escape(cell)}</td>" for cell in rest)
            + "</tr>"
            for first, *rest in self.rows
        )
        kind = "mhr-table mhr-words" if self.words else "mhr-table"
        return (
            f'<div class="{kind}" role="region" tabindex="0" '
            f'aria-label="{as_label(self.title)}"><table><thead><tr>{head}</tr></thead>'
            f"<tbody>{body}</tbody></table></div>"
        )

    def titled(self) -> str:
        """Returns the table as HTML for a page, with its title and its note."""
        below = f'<p class="mhr-note">{escape(self.note)}</p>' if self.note else ""
        if self.caution and self.copyable:
            below += f'<p class="mhr-note" hidden>{escape(self.caution)}</p>'
        copy = (
            '<button data-copy="true">Copy for a word processor</button>' if self.copyable else ""
        )
        return f'<div class="mhr-head"><b>{escape(self.title)}</b>{copy}</div>{self.html()}{below}'


def with_scenario(values: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """Returns a table to save, in which every row names its scenario. New columns come last."""
    return values.assign(**scenario_values(scenario))


def latex_of(table: Table, caption: str) -> str:
    said = phrases.with_cautions(f"{caption}. {table.note}", [table.caution])
    return to_latex(table.shown(), said)


def method_label(name: str) -> str:
    return f"{name} (extension)" if name in EXTENSIONS else name


def with_error(row: dict[str, Any], measure: str) -> str:
    value, error = row[measure], row[f"{measure}_mcse"]
    if measure in ("rel_bias", "coverage"):
        return f"{phrases.percent(value, measure == 'rel_bias')} ± {phrases.percent(error)}"
    return f"{phrases.decimal(value)} ± {phrases.decimal(error)}"


def measures_table(rows: Sequence[dict[str, Any]]) -> Table:
    return Table(
        "Performance measures",
        ["Method", *MEASURE_NAMES.values(), "Failed fits"],
        [
            [
                method_label(row["method"]),
                *(with_error(row, name) for name in MEASURE_NAMES),
                f"{row['failed']:,}",
            ]
            for row in rows
        ],
        f"{rows[0]['replicates']:,} replicates, ± one Monte Carlo error. SD: standard deviation. "
        f"RMSE: root mean squared error. All are on the hazard-ratio scale.",
        lambda: pd.DataFrame(rows),
    )


def comparison_table(listed: pd.DataFrame, everything: pd.DataFrame) -> Table:
    """Tabulates the `listed` results beside the paper's. The download holds `everything`."""
    return Table(
        "Printed values and ours",
        ["Scenario", "Method", "Measure", "Printed", "Ours", "Difference", "Allowed", "Agrees"],
        [
            [
                f"{row.setting}, N {row.n:,}, MHR {row.mhr:g}, {row.censoring_rate:.0%} censored",
                row.method,
                MEASURE_NAMES[row.measure],
                phrases.decimal(row.paper, 2),
                f"{phrases.decimal(row.ours)} ± {phrases.decimal(row.mcse)}",
                phrases.decimal(row.difference),
                phrases.decimal(row.allowed),
                "yes" if row.agrees else "no",
            ]
            for row in listed.itertuples()
        ],
        "± one Monte Carlo error. The CSV has every row and measure.",
        lambda: everything,
    )


def effects_table(rows: Sequence[dict[str, Any]], years_per_unit: float) -> Table:
    """Tabulates the simulated performance of the effects up to a horizon."""

    def cells(row: dict[str, Any]) -> list[str]:
        is_time = row["estimand"] == Measure.RMST_DIFFERENCE
        truth, bias, bias_error, sd, sd_error = (
            phrases.decimal(row[name] * (years_per_unit if is_time else 1))
            for name in ("truth", "bias", "bias_mcse", "sd", "sd_mcse")
        )
        return [
            f"{EFFECT_NAMES[row['estimand']]}{' in years' if is_time else ''}, "
            f"{'IPTW' if row['method'] == 'IPTW' else 'doubly robust'}",
            truth,
            f"{bias} ± {bias_error}",
            f"{sd} ± {sd_error}",
            with_error(row, "coverage"),
            f"{row['failed']:,}",
        ]

    return Table(
        f"Effects up to {rows[0]['horizon'] * years_per_unit:.3g} years",
        ["Effect and method", "Truth", "Bias", "SD", "Coverage", "Failed fits"],
        [cells(row) for row in rows],
        f"{rows[0]['replicates']:,} replicates, ± one Monte Carlo error. IPTW: from weighted "
        f"Kaplan–Meier curves. The CSV and the command use the model's own time, in which a year "
        f"is {1 / years_per_unit:.4g}.",
        lambda: pd.DataFrame(rows),
    )
