"""A cohort's question in words: the comparison, the outcome, the population and the horizon."""

import math
from collections.abc import Iterable

from mhrdash.cohort.checks.balance import BALANCED
from mhrdash.cohort.estimates.up_to_horizon import reported
from mhrdash.cohort.files.text import quote, tidy
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.labels import Labels
from mhrdash.cohort.names_in_text import names_in_the_text
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.selection import parse_condition
from mhrdash.cohort.prepare.values.ranges import as_range
from mhrdash.estimation.estimate import Estimate, Estimates, Measure
from mhrdash.estimation.horizon_effects import COMPETING_MEASURES
from mhrdash.estimation.kaplan_meier import follow_up_quartiles
from mhrdash.estimation.sample import EVENT
from mhrdash.reporting import phrases
from mhrdash.reporting.tables import EFFECT_NAMES
from mhrdash.stats.arrays import Floats
from mhrdash.stats.performance import ratio_interval

_RISK_NAMES = {
    Measure.CONTROL_RISK: "Risk with {control}",
    Measure.TREATED_RISK: "Risk with {treated}",
    Measure.COMPETING_RISK_DIFFERENCE: "Difference in the risk of {competing}",
    Measure.CONTROL_COMPETING_RISK: "Risk of {competing} with {control}",
    Measure.TREATED_COMPETING_RISK: "Risk of {competing} with {treated}",
    Measure.COMPETING_RMST_DIFFERENCE: "Time lost to {competing}",
}


def _is(value: object) -> str:
    """Writes a value to follow a column's name, as in "= 1". A range keeps its own sign."""
    return tidy(str(value)) if as_range(value) else f"= {tidy(str(value))}"


def as_coded(cohort: Cohort) -> Labels:
    """Returns labels for the time, the event and the arms, in the file's own columns and codes."""
    chosen = cohort.specification
    time, event = (
        quote(chosen.time),
        f"{quote(chosen.event)} {_is(' or '.join(chosen.event_value))}",
    )
    return Labels(
        f"{time} minus {quote(cohort.origin.column)}" if cohort.origin.column else time,
        f"the event recorded in {time}" if chosen.event == chosen.time else event,
        f"{quote(chosen.treatment)} {_is(chosen.treated_value)}",
        f"{quote(chosen.treatment)} {_is(cohort.control_value)}",
    )


def arm_names(findings: Findings) -> tuple[str, str]:
    """Returns the controls' name, and then that of the treated."""
    labels, coded = findings.labels, as_coded(findings.analysis.cohort)
    return labels.control_label or coded.control_label, labels.treated_label or coded.treated_label


def outcome(findings: Findings) -> str:
    return findings.labels.outcome_label or as_coded(findings.analysis.cohort).outcome_label


def question(findings: Findings) -> str:
    control, treated = arm_names(findings)
    return f"The effect of {treated}, against {control}, on {outcome(findings)}"


def time_name(findings: Findings) -> str:
    """Returns the title for an axis of follow-up time."""
    unit = findings.labels.time_unit
    if not unit:
        return as_coded(findings.analysis.cohort).time_unit + _since(findings)
    return phrases.sentence(unit) + _since(findings)


def _since(findings: Findings) -> str:
    return " after the landmark" if findings.analysis.cohort.origin.landmark else ""


def at_time(findings: Findings, time: float) -> str:
    unit = findings.labels.time_unit
    return phrases.amount(time, unit) if unit else f"time {phrases.exact(time)}"


def up_to(findings: Findings) -> str:
    return at_time(findings, findings.effects.horizon) + _since(findings)


def named(findings: Findings, names: Iterable[str], joined_by: str = "and") -> str:
    """Lists columns, values or conditions by their labels, or else by their codes."""
    *rest, last = map(findings.names, names)
    return f" {joined_by} ".join(filter(None, [", ".join(rest), last]))


def subgroup(findings: Findings) -> str:
    """Returns the words that follow "people" if only some rows were kept."""
    by_column: dict[str | None, list[str]] = {}
    for setting in findings.specification.only:
        _, column, sign, _ = parse_condition(setting, list(findings.analysis.cohort.columns))
        by_column.setdefault(column if sign == "=" else setting, []).append(setting)
    groups = [named(findings, settings, "or") for settings in by_column.values()]
    return f" with {phrases.listed(groups)}" if groups else ""


def competing_event(findings: Findings) -> str:
    """Names the competing event by its labels, or else by its column and value."""
    chosen, columns = findings.specification, list(findings.analysis.cohort.columns)

    def name(setting: str) -> str:
        _, column, sign, value = parse_condition(setting, columns)
        coded = f"{quote(column or chosen.event)} {sign} {tidy(value)}"
        return findings.names.known(setting) or coded

    return " or ".join(map(name, chosen.competing_value))


def competing_first(findings: Findings) -> str:
    """Names the competing event as it is counted, which is only where it comes first."""
    names, event = findings.names, findings.labels.outcome_label
    if event and all(map(names.known, findings.specification.competing_value)):
        return f"{competing_event(findings)} before {event}"
    return f"the competing event ({competing_event(findings)})"


def names_without_words(findings: Findings) -> list[str]:
    return [
        one for one in names_in_the_text(findings.analysis.cohort) if not findings.names.known(one)
    ]


def events_used(findings: Findings, kind: int = EVENT) -> list[int]:
    """Returns the controls' events of a kind up to the horizon, and then those of the treated."""
    cohort = findings.analysis.cohort
    seen = (cohort.status == kind) & (cohort.time <= findings.effects.horizon)
    return [int(seen[cohort.treated == arm].sum()) for arm in (0, 1)]


def people_or_rows(cohort: Cohort) -> str:
    found = cohort.identifier
    return "rows" if found and found.repeats and not cohort.specification.counts else "people"


def median_follow_up(quartiles: Floats, unit: str = "", since: str = "") -> str:
    """Writes the median, and the interquartile range if its upper end was reached."""
    if math.isnan(quartiles[1]):
        return "not reached"
    first, median, third = (phrases.number(one) for one in quartiles)
    spread = "" if math.isnan(quartiles[2]) else f" (IQR {first} to {third})"
    length = phrases.amount(float(median.replace(",", "")), unit) if unit else median
    return length + since + spread


def follow_up(findings: Findings) -> str:
    """Writes both arms' median follow-up together, or nothing if it cannot be found."""
    quartiles = follow_up_quartiles(findings.analysis.sample)[-1]
    if not findings.analysis.cohort.censoring_is_known or math.isnan(quartiles[1]):
        return ""
    return median_follow_up(quartiles, findings.labels.time_unit, _since(findings))


def had(findings: Findings) -> str:
    """Returns the verb for being in an arm. A trial's file need not show who took the treatment."""
    return "were assigned" if findings.analysis.cohort.is_randomised else "had"


def population(findings: Findings) -> str:
    cohort = findings.analysis.cohort
    chosen = cohort.specification
    everyone = f"{cohort.time.size:,} {people_or_rows(cohort)}{subgroup(findings)}"
    if cohort.incomplete.count:
        everyone += " with complete data"
    people = {
        "all": f"all {everyone}",
        "treated": f"the {cohort.treated.sum():,} who {had(findings)} {arm_names(findings)[1]}, "
        f"among {everyone}",
        "overlap": f"all {everyone}, with overlap weights, which favour those likely to get either "
        f"treatment",
    }[chosen.population]
    if chosen.weights:
        people += f", weighted by {findings.names(chosen.weights)}"
    return people


def effect_name(findings: Findings, measure: Measure) -> str:
    competes, event = findings.analysis.sample.has_competing_events, findings.labels.outcome_label
    if measure in _RISK_NAMES:
        control, treated = arm_names(findings)
        competing = competing_first(findings)
        return _RISK_NAMES[measure].format(control=control, treated=treated, competing=competing)
    if measure is Measure.HORIZON_HR and competes:
        return f"Cause-specific hazard ratio for {event or 'the event'}"
    if measure is Measure.RISK_DIFFERENCE and competes:
        return f"Difference in the risk of {event or 'the event'}"
    if measure is not Measure.RMST_DIFFERENCE:
        return EFFECT_NAMES[measure]
    if competes:
        return f"Time lost to {event or 'the event'}"
    return (
        "Time alive (RMST)" if event == "death" else f"Time without {event or 'the event'} (RMST)"
    )


def figure(
    findings: Findings, measure: Measure, effects: Estimates, points: str = "points"
) -> tuple[str, str]:
    """Writes one of the effects with its unit, and its 95% interval.

    With competing events, a time is the difference in time lost: minus the table's value.
    """
    values = reported(measure, effects[measure], findings.effects.horizon)
    if measure.is_time and findings.analysis.sample.has_competing_events:
        values = -values[[0, 2, 1]]
    unit, reach = "", (values[2] - values[1]) / 2
    if measure is Measure.HORIZON_HR:
        shown = [phrases.ratio(values[0]), *map(phrases.ratio_end, values[1:])]
    elif measure.is_time:
        shown, unit = _signed(values, reach), findings.labels.time_unit
        unit = unit.removesuffix("s") if shown[0][1:] == "1" else unit
    elif measure.is_difference:
        digits = min(100 * reach, 1)  # with a decimal, as the risks have
        shown, unit = _signed(100 * values, digits), points
    else:
        is_competing = measure in COMPETING_MEASURES
        pair = (one for one in effects if one.is_one_arms_risk)
        least = min(
            effects[one].value for one in pair if (one in COMPETING_MEASURES) == is_competing
        )
        # Both arms have the decimals that give the smaller risk two digits.
        decimals = min(max(1, -1 - math.floor(math.log10(least))), 4) if least > 0 else 1
        shown = [phrases.percent(value, digits=decimals) for value in values]
    return f"{shown[0]} {unit}".rstrip(), f"{shown[1]} to {shown[2]}"


def _signed(values: Floats, reach: float) -> list[str]:
    return [phrases.signed(values[0], reach), *(phrases.signed_end(e, reach) for e in values[1:])]


def ratio_with_ci(ratio: float, low: float, high: float, mark: str = "") -> str:
    ends = " to ".join(map(phrases.ratio_end, (low, high)))
    return f"{mark}{phrases.ratio(ratio)}{mark} (95% CI {ends})"


def hazard_ratio(estimate: Estimate, mark: str = "") -> str:
    return ratio_with_ci(*ratio_interval(estimate.value, estimate.interval_se), mark)


def change_over_time(findings: Findings) -> str:
    """Returns words that follow "the ratio was", if it clearly changes before the horizon."""
    if not (found := findings.early_and_late()):
        return ""
    time, early, late = found
    return f"{hazard_ratio(early)} up to {at_time(findings, time)}, and {hazard_ratio(late)} after"


def p_in_words(p: float) -> str:
    """Writes a P value as journals do, with the decimals that show which side of 0.05 it is on."""
    if not 0.001 <= p <= 0.99:
        return "P < 0.001" if p < 0.001 else "P > 0.99"
    shown = (f"{p:.{digits}f}" for digits in range(3 if p < 0.01 else 2, 8))
    return f"P = {next((one for one in shown if float(one) != 0.05), '0.05')}"


def imbalance(findings: Findings) -> str:
    """Says what to make of a standardised difference over the usual limit, or nothing."""
    if not findings.after_weighting or findings.after_weighting[1] <= BALANCED:
        return ""
    over, cohort = f"That is over the usual limit of {BALANCED}", findings.analysis.cohort
    if cohort.is_randomised:
        return f"{over}, as can happen by chance in a trial."
    if findings.checks.against_cox_model or cohort.population == "overlap":
        return f"{over}, so some confounding may remain."
    return f"{over}, so the estimates rely on the outcome model, and some confounding may remain."


def trade_off(findings: Findings) -> str:
    """Says if a clear difference in the competing event could explain an opposite one."""
    effects = findings.headline or {}
    other = effects.get(Measure.COMPETING_RISK_DIFFERENCE)
    if not (
        other and other.p_value < 0.05 and other.value * effects[Measure.RISK_DIFFERENCE].value < 0
    ):
        return ""
    return f"The difference in {outcome(findings)} may be partly due to that in competing events."


def largest_difference(findings: Findings) -> str:
    """Writes the largest standardised difference, with a third decimal if it is close to 0.1."""
    assert findings.after_weighting
    size = findings.after_weighting[1]
    return f"{size:.{3 if round(size, 2) == BALANCED else 2}f}"
