"""What is said about a cohort, in order. The page and the report both show exactly this."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mhrdash.cohort import diagnostics, follow_up
from mhrdash.cohort.analysis import COHORT_METHODS, Analysis
from mhrdash.cohort.censoring_bias import CohortLimits
from mhrdash.errors import FitError
from mhrdash.estimation.methods import METHODS
from mhrdash.estimation.sample import once
from mhrdash.reporting import phrases
from mhrdash.reporting.charts import cohort as charts
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.phrases import decimal
from mhrdash.reporting.tables import Table
from mhrdash.simulation.study_methods import EXTENSIONS
from mhrdash.stats.logistic import probability
from mhrdash.stats.performance import Z_95
from mhrdash.validation import Range

# A paragraph of plain text, a chart, a table, or some of these side by side.
Block = str | Chart | Table
Item = Block | tuple[Block, ...]


def _ratio(log_hr: float, se: float) -> str:
    with np.errstate(over="ignore"):
        hr, low, high = np.exp([log_hr, log_hr - Z_95 * se, log_hr + Z_95 * se])
    return f"{decimal(hr, 2)} (95% interval {decimal(low, 2)} to {decimal(high, 2)})"


def _round_times(longest: float) -> list[float]:
    """From zero, in steps of 1, 2 or 5 times a power of ten."""
    unit = 10.0 ** np.floor(np.log10(longest / 7))
    step = next(unit * size for size in (1, 2, 5, 10) if 7 * unit * size >= longest)
    return [step * count for count in range(int(longest / step) + 1)]


def _or_why_not(make: Callable[[], Block], what: str) -> Block:
    try:
        return make()
    except FitError as error:
        return f"No {what}: {error}."


@dataclass(eq=False)
class Findings:
    analysis: Analysis
    truth: float | None = None

    def __post_init__(self) -> None:
        self.sample, self.cohort = self.analysis.sample, self.analysis.cohort

    @once
    def limits(self) -> CohortLimits:
        return CohortLimits(self.sample)

    @once
    def _curves(self) -> list[follow_up.ArmCurve]:
        return follow_up.weighted_curves(self.sample)

    def horizon(self, wanted: object = None) -> float:
        earliest, usual, latest = follow_up.horizon_range(self.sample)
        allowed = Range(round(earliest, 10), round(latest, 10))
        return usual if wanted is None else allowed.check("horizon", wanted)

    @once
    def headline(self) -> str:
        """Holds none of the user's text."""
        fits = self.analysis.estimates.set_index("method").dropna()
        censored = f"With {1 - self.cohort.event.mean():.0%} of the cohort censored"
        if fits.empty:
            return "No method has a finite estimate for this cohort."
        name = "IPTW" if "IPTW" in fits.index else fits.index[0]
        method = "inverse probability of treatment weighting (IPTW)" if name == "IPTW" else name
        estimate = _ratio(fits.log_hr[name], fits.se[name])
        text = f"{censored}, {method} gives a hazard ratio of **{estimate}**."
        try:
            censored_limit = self.limits.censored
        except FitError:
            return text
        shift = censored_limit / self.limits.uncensored - 1
        uncensored = _ratio(fits.log_hr["STANDARDISED"], fits.se["STANDARDISED"])
        moved = "Censoring like yours would hardly move it."
        if abs(shift) >= 0.0005:
            away_from_one = shift * (self.limits.uncensored - 1) > 0
            moved = (
                f"Censoring like yours would move it to {decimal(censored_limit, 2)} on average, "
                f"which is "
                f"**{phrases.too_far(shift)}**{' and overstates the effect' * away_from_one}."
            )
        return (
            f"{text} If a Cox model with your covariates is right, even after follow-up ends, the "
            f"marginal hazard ratio with no censoring is **{uncensored}**. {moved}"
        )

    @property
    def contrast(self) -> str:
        roles = self.cohort.roles
        return (
            f"Hazard ratios compare '{roles.treatment}' = {roles.treated_value} with "
            f"{self.cohort.control_value}, for the event '{roles.event}' = {roles.event_value}."
        )

    @once
    def answer(self) -> list[Item]:
        estimates, kinds = self.analysis.estimates, self.analysis.interval_kinds
        rows = [
            [
                row.method,
                decimal(row.hr),
                f"{decimal(row.ci_low)} to {decimal(row.ci_high)}"
                if row.hr > 0
                else phrases.MISSING,
                kinds[row.method],
            ]
            for row in estimates.itertuples()
        ]
        note = f"{self.cohort.time.size:,} rows, {self.cohort.event.sum():,} events."
        if self.analysis.options.intervals == "bootstrap":
            note += (
                " Bootstrap errors have a Monte Carlo error near 5%, and are rough for matching."
            )
        header = ["Method", "Hazard ratio", "95% interval", "Kind"]
        table = Table("Estimates", header, rows, note, lambda: estimates)
        remarks = [self.contrast, "Methods also differ by chance and by what they assume."]
        if abs(self.cohort.treated.mean() - 0.5) > 0.15:
            remarks.append(phrases.UNEQUAL_ARMS)
        return [(charts.forest(estimates, self.truth), table), " ".join(remarks)]

    @property
    def glossary(self) -> str:
        meanings = " ".join(f"{name}: {METHODS[name].meaning}." for name in COHORT_METHODS)
        extensions = [name for name in COHORT_METHODS if name in EXTENSIONS]
        return f"{meanings} {phrases.listed(extensions)} go beyond the paper."

    def censoring(self, horizon: float) -> Iterator[Item]:
        def model_based() -> Table:
            values = {
                "Censored as this cohort is": self.limits.censored,
                "With no censoring (extrapolated)": self.limits.uncensored,
                f"Fully followed up to {horizon:g} (not extrapolated)": self.limits.up_to(horizon),
            }
            return Table(
                "What an ideal trial of these people would report",
                ["Follow-up", "Marginal hazard ratio"],
                [[label, decimal(value)] for label, value in values.items()],
                "Beyond the paper: large-sample limits under this cohort's fitted Cox model with "
                "covariates, assuming purely random censoring. “With no censoring” extrapolates "
                "past the end of follow-up, where no data can check the model.",
            )

        def weighted() -> str:
            estimate = _ratio(*follow_up.ipcw_up_to(self.sample, horizon))
            return (
                f"Without that model, IPTW_IPCW puts the marginal hazard ratio up to {horizon:g} "
                f"at {estimate}, with a robust error."
            )

        yield _or_why_not(model_based, "limits"), _or_why_not(weighted, "weighted estimate")

    @once
    def _running(self) -> Chart:
        return charts.running(follow_up.running_ratio(self.sample))

    def over_time(self, horizon: float) -> Iterator[Item]:
        try:
            curves = self._curves
        except FitError as error:
            yield self._running, f"No weighted survival curves: {error}."
            return
        time_name = self.cohort.roles.time
        difference, se = follow_up.mean_difference(curves, horizon)
        low, high = (f"{difference + side * Z_95 * se:+.4g}" for side in (-1, 1))
        yield (
            f"Restricted mean survival up to {horizon:g}, treated minus controls: "
            f"{difference:+.4g} (robust 95% interval {low} to {high}), in the units of "
            f"'{time_name}', with IPTW weights. Random censoring does not bias it."
        )
        yield charts.survival([c.survival for c in curves], time_name, horizon), self._running
        times = _round_times(float(self.cohort.time.max()))
        yield Table(
            "Numbers at risk",
            ["At time", *(f"{time:g}" for time in times)],
            [
                [arm, *(f"{(curve.time >= time).sum():,}" for time in times)]
                for arm, curve in zip(charts.ARMS, curves, strict=True)
            ],
            "People, not weights.",
        )

    @once
    def trust(self) -> list[Item]:
        def overlap() -> Chart:
            return charts.overlap(
                probability(self.sample.baseline.propensity_logit), self.cohort.treated
            )

        balance: Block = "With no covariates, nothing is adjusted for."
        if self.cohort.terms:
            balance = charts.love_plot(diagnostics.balance(self.cohort, self.sample))
        return [
            (_or_why_not(overlap, "propensity scores"), balance),
            (
                self._weights(),
                _or_why_not(self._proportional_hazards, "proportional-hazards check"),
            ),
        ]

    def _weights(self) -> Block:
        summary = diagnostics.weight_summary(self.cohort, self.sample)
        if summary.empty:
            return "No weights, since the propensity model failed."
        return Table(
            "Weights",
            ["Weights", "Rows", "Effective size", "Largest weight", "Its share", "Its row"],
            [
                [
                    f"{row.method}, {row.arm}",
                    f"{row.rows:,}",
                    f"{row.effective_size:,.0f}",
                    decimal(row.largest_weight, 1),
                    phrases.percent(row.largest_share),
                    str(row.largest_row),
                ]
                for row in summary.itertuples()
            ],
            "The effective size is the number of equally weighted rows that would be as precise.",
            lambda: summary,
        )

    def _proportional_hazards(self) -> Table:
        p_values = diagnostics.proportional_hazards(self.sample)
        terms = len(p_values)
        drifting = int((p_values < 0.05 / terms).sum())
        note = (
            f"{drifting} of {terms} effects clearly change over time (p under 0.05/{terms}). "
            + (
                "Doubt STANDARDISED and the limits."
                if drifting
                else "Times after follow-up cannot be checked."
            )
        )
        if self.cohort.time.size > diagnostics.PH_CHECK_ROWS:
            note += f" Checked on {diagnostics.PH_CHECK_ROWS:,} random rows."
        rows = [[term, "< 0.001" if p < 0.001 else decimal(p)] for term, p in p_values.items()]
        return Table(
            "Proportional hazards in the model with covariates", ["Term", "p-value"], rows, note
        )
