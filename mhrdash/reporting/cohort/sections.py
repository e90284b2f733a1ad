"""What stands below a cohort's verdict. The page and the report both show exactly this."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from html import escape
from typing import Any, NamedTuple

from mhrdash.cohort.checks.check import ARMS, CheckName
from mhrdash.cohort.doubts import DoubtName
from mhrdash.cohort.estimates import survival_curves
from mhrdash.cohort.estimates.with_longer_follow_up import Forecast
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.methods import COHORT_METHODS, DOUBLY_ROBUST
from mhrdash.errors import FitError
from mhrdash.estimation.estimate import Measure
from mhrdash.estimation.kaplan_meier import censoring_curves
from mhrdash.estimation.methods import CURVE_METHODS, METHODS
from mhrdash.plurals import counted
from mhrdash.reporting import phrases
from mhrdash.reporting.charts import cohort as charts
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.cohort import description, length_of_follow_up
from mhrdash.reporting.cohort.verdict import caution_to_carry, extrapolation, usual_ratio
from mhrdash.reporting.cohort.words import (
    arm_names,
    competing_first,
    effect_name,
    figure,
    outcome,
    population,
    time_name,
    up_to,
)
from mhrdash.reporting.markup import as_html
from mhrdash.reporting.phrases import decimal
from mhrdash.reporting.tables import Table
from mhrdash.simulation.study_methods import EXTENSIONS
from mhrdash.stats.logistic import probability


class Emphasised(str):
    """Text from `verdict.py`, with a paragraph on each line and its key figures marked.

    Any other string in a section is plain text.
    """


# A paragraph, a chart, a table, or some of these side by side.
Block = str | Chart | Table
Item = Block | tuple[Block, ...]


def paragraph_html(text: str) -> str:
    lines = as_html(text).split("\n") if isinstance(text, Emphasised) else [escape(text)]
    return "<div>{}</div>".format("".join(f'<p class="mhr-text">{line}</p>' for line in lines))


def _or_why_not(make: Callable[[], Block], what: str) -> Block:
    try:
        return make()
    except FitError as error:
        return f"No {what}: {error}."


def _undermined_by(findings: Findings, method: str) -> str:
    checks = findings.checks
    return ", ".join(checks[name].title.lower() for name in findings.checks.undermining(method))


def _caveats(findings: Findings) -> str:
    said = (
        " Hazard ratios are cause-specific."
        if findings.analysis.sample.has_competing_events
        else ""
    )
    if findings.specification.intervals == "bootstrap":
        said += " Bootstrap errors have a Monte Carlo error near 5%."
    return said


def curves(findings: Findings) -> Iterator[Item]:
    """Yields the chart that stands beside the verdict."""
    yield _or_why_not(lambda: _curves(findings, is_competing=False), "curves")


def _curves(findings: Findings, is_competing: bool) -> Chart:
    if DOUBLY_ROBUST not in findings.effects.fits.estimates:
        raise FitError("there is no doubly robust estimate")
    about = time_name(findings), arm_names(findings), population(findings)
    event = (competing_first if is_competing else outcome)(findings)
    return charts.risks(findings.curves[is_competing], event, *about)


def in_figures(findings: Findings) -> Iterator[Item]:
    yield description.over_time_table(findings)
    if findings.specification.competing_value:
        yield _or_why_not(lambda: _curves(findings, is_competing=True), "curves")


def what_was_analysed(findings: Findings) -> Iterator[Item]:
    yield description.flow_table(findings), description.arms_table(findings)


def covariates(findings: Findings) -> Iterator[Item]:
    yield description.table_one(findings)


def _effects_table(findings: Findings) -> Table:
    table, estimates = findings.effects.table, findings.effects.fits.estimates

    def cell(method: str, measure: Measure) -> str:
        if measure not in (own := estimates.get(method, {})):
            return phrases.MISSING
        return "{} ({})".format(*figure(findings, measure, own))

    rows = [
        [effect_name(findings, measure), *(cell(method, measure) for method in CURVE_METHODS)]
        for measure in map(Measure, table.estimand.unique())
    ]
    is_competing = findings.analysis.sample.has_competing_events
    control, treated = arm_names(findings)
    note = (
        f"With 95% CIs, for {treated} against {control} in {population(findings)}. IPTW, from "
        f"weighted "
        f"{'Aalen–Johansen' if is_competing else 'Kaplan–Meier'} curves, is for comparison. "
    )
    if is_competing:
        note += (
            "Time lost is the area under a risk's curve. The CSV has it with the opposite sign. "
        )
    else:
        note += "RMST: restricted mean survival time. "
    note = note.rstrip() + _caveats(findings)
    if failed := _undermined_by(findings, "IPTW"):
        note += f" IPTW is undermined by the failed checks of {failed}."
    header = ["Effect", "Doubly robust", "IPTW"]
    return Table(f"Effects up to {up_to(findings)}", header, rows, note, lambda: table, words=True)


def shorter(findings: Findings) -> Iterator[Item]:
    picture = _or_why_not(lambda: length_of_follow_up.picture(findings), "picture")
    if isinstance(picture, str):
        yield Emphasised(usual_ratio(findings, population(findings)))
        return
    paragraphs = [usual_ratio(findings, population(findings))]
    if isinstance(findings.forecast, Forecast):
        paragraphs.append(length_of_follow_up.how_it_is_forecast())
    paragraphs.append(length_of_follow_up.how_it_is_done(findings))
    yield picture, Emphasised("\n".join(paragraphs))


def whole_follow_up(findings: Findings) -> Iterator[Item]:
    estimates, cohort = findings.ratios.table, findings.analysis.cohort
    failed = {name: _undermined_by(findings, name) for name in COHORT_METHODS}
    kinds = findings.ratios.fits.interval_kinds
    rows = [
        [
            row.method + charts.UNDERMINED if failed[row.method] else row.method,
            decimal(row.hr),
            f"{decimal(row.ci_low)} to {decimal(row.ci_high)}" if row.hr > 0 else phrases.MISSING,
            kinds[row.method],
        ]
        for row in estimates.itertuples()
    ]
    note = f"For {population(findings)}, with {counted(cohort.event.sum(), 'event')}."
    if cohort.population != "all":
        note += " UNADJUSTED and CONDITIONAL use everyone."
    note += _caveats(findings)
    note += "".join(
        f" {one.finding}" for one in findings.ratios.fits.doubts if one.name is DoubtName.LEFT_OUT
    )
    if findings.specification.intervals == "bootstrap":
        note += " They are rough for matching."
    if abs(cohort.treated.mean() - 0.5) > 0.15 and cohort.population == "all":
        note += f" {phrases.UNEQUAL_ARMS}"
    table = Table(
        "Estimates over all follow-up",
        ["Method", "Hazard ratio", "95% CI", "Kind"],
        rows,
        note,
        lambda: estimates,
    )
    yield _effects_table(findings)
    yield Emphasised(extrapolation(findings))
    yield charts.forest(estimates, [name for name in failed if failed[name]], findings.truth), table
    yield _glossary()


def check_details(findings: Findings) -> Iterator[Item]:
    cohort, diagnostics = findings.analysis.cohort, findings.analysis.diagnostics
    arms, sample = arm_names(findings), findings.analysis.sample
    censoring: Block = findings.checks[CheckName.RANDOM_CENSORING].finding
    if cohort.censoring_is_known:
        censoring = charts.censoring(*censoring_curves(sample), time_name(findings), arms)
    yield censoring, _hazard_tests(findings)
    if cohort.terms:
        overlap = _or_why_not(
            lambda: charts.overlap(
                probability(sample.baseline.propensity_logit), cohort.treated, arms
            ),
            "propensity scores",
        )
        yield overlap, charts.love_plot(diagnostics.balance.rename(index=findings.names.of_term))
        yield _weights(findings)


def _hazard_tests(findings: Findings) -> Block:
    tests = findings.analysis.diagnostics.hazards
    if tests is None:
        return findings.checks[CheckName.PROPORTIONAL_HAZARDS].finding
    control, treated = arm_names(findings)
    treatment = f"{treated} against {control}"
    rows = [
        [
            treatment if name == findings.specification.treatment else findings.names.of_term(name),
            decimal(test.statistic, 2),
            str(test.df),
            phrases.p_value(test.p),
            phrases.ratio(test.fold) if test.fold < 1000 else phrases.MISSING,
        ]
        for name, test in (*tests.by_column.items(), ("All together", tests.overall))
    ]
    return Table(
        "Proportional hazards in the model with covariates",
        ["Term", "χ²", "df", "p-value", "Change"],
        rows,
        "Score tests against the rank of time. Change: the factor by which the effect differs "
        "between early and late events. Times after follow-up cannot be checked.",
    )


def _weights(findings: Findings) -> Block:
    summary = findings.analysis.diagnostics.weights
    arms = dict(zip(ARMS, arm_names(findings), strict=True))
    if summary.empty:
        return "No weights, since the propensity model failed."
    return Table(
        "Weights",
        ["Weights", "Rows", "Effective size", "Largest weight", "Its share", "Its row"],
        [
            [
                f"{row.method}, {arms[row.arm]}",
                f"{row.rows:,}",
                f"{row.effective_size:,.0f}",
                decimal(row.largest_weight, 1),
                phrases.percent(row.largest_share),
                str(row.largest_row),
            ]
            for row in summary.itertuples()
        ],
        f"For {population(findings)}. The effective size is the number of equally weighted rows "
        f"that would be as precise.",
        lambda: summary,
    )


def over_time(findings: Findings) -> Iterator[Item]:
    sample = findings.analysis.sample
    times = [0, *survival_curves.round_times(sample.time.max(), findings.labels.time_unit, most=7)]
    counts = survival_curves.numbers_at_risk(sample, times)
    rows = [
        [arm, *(f"{count:,}" for count in own)]
        for arm, own in zip(arm_names(findings), counts, strict=True)
    ]
    header = [time_name(findings), *map(phrases.exact, times)]
    yield length_of_follow_up.figures(findings)
    yield (
        charts.running(
            survival_curves.running_ratio(
                findings.analysis.sample, findings.analysis.cohort.population
            ),
            population(findings),
        ),
        Table("Numbers at risk", header, rows, "People, not weights."),
    )


def _glossary() -> Table:
    rows = [[name, METHODS[name].meaning] for name in COHORT_METHODS]
    extensions = phrases.listed([name for name in COHORT_METHODS if name in EXTENSIONS])
    return Table(
        "The methods",
        ["Method", "What it is"],
        rows,
        f"The paper does not study {extensions}.",
        words=True,
    )


class Section(NamedTuple):
    title: str
    items: Callable[[Findings], Iterator[Item]]


SECTIONS = {
    "curves": Section("", curves),
    "figures": Section("", in_figures),
    "covariates": Section("The covariates, before and after weighting (Table 1)", covariates),
    "shorter": Section("What would longer or shorter follow-up show?", shorter),
    "analysed": Section("What was analysed: the rows, and each arm", what_was_analysed),
    "over_time": Section("Shorter follow-up, in figures", over_time),
    "whole": Section("Every method, and the ratio with no censoring", whole_follow_up),
    "check_details": Section("The checks in detail", check_details),
}
# The page and the report place these four themselves, and fold the others away.
DETAILS = [name for name in SECTIONS if name not in ("curves", "figures", "covariates", "shorter")]


def items_of(findings: Findings, section: str) -> list[Item]:
    """Returns a section's paragraphs, charts and tables.

    They are made when first asked for, and then shared by the page and the report.
    """
    if section not in findings.sections:
        caution = caution_to_carry(findings)
        items = SECTIONS[section].items(findings)
        findings.sections[section] = [_carrying(item, caution) for item in items]
    return findings.sections[section]


def _carrying(item: Any, caution: str) -> Any:
    if isinstance(item, Table):
        return item._replace(caution=caution)
    if isinstance(item, Chart):
        return replace(item, caution=caution)
    return item if isinstance(item, str) else tuple(_carrying(one, caution) for one in item)
