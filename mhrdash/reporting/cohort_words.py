"""A cohort's question in words: the comparison, the outcome, the population and the horizon."""

from mhrdash.cohort.effects import reported
from mhrdash.cohort.files.text import quote, tidy, words
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.prepare.ranges import as_range
from mhrdash.estimation.estimate import Estimate, Measure
from mhrdash.reporting import phrases
from mhrdash.reporting.tables import EFFECT_NAMES

_UNITS = ("hours", "days", "weeks", "months", "years")
_WITH_COMPETING = {
    Measure.HORIZON_HR: "Cause-specific hazard ratio",
    Measure.RMST_DIFFERENCE: "Time gained without this event",
    Measure.CONTROL_RISK: "Risk if control",
    Measure.TREATED_RISK: "Risk if treated",
    Measure.COMPETING_RISK_DIFFERENCE: "Competing event: risk difference",
    Measure.CONTROL_COMPETING_RISK: "Competing event: risk if control",
    Measure.TREATED_COMPETING_RISK: "Competing event: risk if treated",
}


def _is(value: object) -> str:
    """Follows a column's name. A range has its own sign."""
    return tidy(str(value)) if as_range(value) else f"= {tidy(str(value))}"


def contrast(findings: Findings) -> str:
    cohort = findings.analysis.cohort
    treated, control = _is(cohort.specification.treated_value), tidy(cohort.control_value)
    return f"{quote(cohort.specification.treatment)} {treated} against {control}"


def arm_names(findings: Findings) -> tuple[str, str]:
    cohort = findings.analysis.cohort
    treatment = cohort.specification.treatment
    return (
        f"{treatment} {_is(cohort.control_value)}",
        f"{treatment} {_is(cohort.specification.treated_value)}",
    )


def outcome(findings: Findings) -> str:
    spec = findings.analysis.cohort.specification
    if spec.event == spec.time:
        return f"the event recorded in {quote(spec.event)}"
    return f"{quote(spec.event)} {_is(' or '.join(spec.event_value))}"


def time_name(findings: Findings) -> str:
    """What follow-up is measured in."""
    cohort = findings.analysis.cohort
    if cohort.specification.start is None:
        return tidy(cohort.specification.time)
    return f"{'days' if cohort.in_days else 'time'} from {tidy(cohort.specification.start)}"


def unit(findings: Findings) -> str:
    """Such as " days", where the dates or the time column's name say so."""
    cohort = findings.analysis.cohort
    name = cohort.specification.time.strip()
    # The singular counts only alone: "5 year survival" may be in any unit.
    named = [one for one in _UNITS if one in words(name) or one == f"{name.lower()}s"]
    return " days" if cohort.in_days else f" {named[0]}" if len(named) == 1 else ""


def up_to(findings: Findings) -> str:
    horizon, spec = phrases.exact(findings.effects.horizon), findings.analysis.cohort.specification
    if spec.start is not None:
        return f"{horizon}{unit(findings)} after {quote(spec.start)}"
    return horizon + unit(findings) if unit(findings) else f"{quote(spec.time)} = {horizon}"


def population(findings: Findings) -> str:
    cohort, chosen = findings.analysis.cohort, findings.specification
    found = cohort.identifier
    noun = "rows" if found and found.repeats and not chosen.counts else "people"
    if chosen.only:
        noun += f" with {phrases.listed([tidy(setting) for setting in chosen.only])}"
    everyone = f"{cohort.time.size:,} {noun}"
    people = {
        "all": f"all {everyone}",
        "treated": f"the {cohort.treated.sum():,} treated of {everyone}",
        "overlap": f"those of {everyone} who could have had either treatment (overlap weights)",
    }[chosen.population]
    if chosen.weights:
        people += f", weighted by {quote(chosen.weights)}"
    return people


def effect_name(findings: Findings, measure: Measure) -> str:
    if not findings.analysis.sample.has_competing_events:
        return EFFECT_NAMES[measure]
    return (EFFECT_NAMES | _WITH_COMPETING)[measure]


def figure(findings: Findings, measure: Measure, estimate: Estimate) -> tuple[str, str]:
    """The estimate and its 95% interval."""
    values = reported(measure, estimate, findings.effects.horizon)
    suffix, reach = "", (values[2] - values[1]) / 2
    if measure is Measure.HORIZON_HR:
        shown = [phrases.ratio(value) for value in values]
    elif measure is Measure.RMST_DIFFERENCE:
        shown, suffix = [phrases.signed(value, reach) for value in values], unit(findings)
    elif measure.endswith("difference"):
        points = min(100 * reach, 1)  # with a decimal, as the risks have
        shown, suffix = [phrases.signed(100 * value, points) for value in values], " points"
    else:
        shown = [phrases.percent(value, digits=1 if values[0] > 0.005 else 2) for value in values]
    return shown[0] + suffix, f"{shown[1]} to {shown[2]}"
