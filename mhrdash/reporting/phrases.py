"""Numbers and scenarios in words, the same on every page."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from mhrdash.estimation.methods import METHODS
from mhrdash.simulation.censoring import CENSORING
from mhrdash.simulation.risk_spread import c_index
from mhrdash.simulation.scenario import DESIGN_FIELDS, RANGES, Scenario, design_changes

MISSING = "–"
UNEQUAL_ARMS = (
    "IPTW weighs the two arms equally, as the marginal hazard ratio is defined, while matching "
    "keeps their sizes. With unequal arms that alone makes them differ, even with no censoring."
)
_PLAIN_NAMES = {
    "IPTW": "Weighting",
    "IPTW_PEW1": "Weighting with true event weights",
    "IPTW_PEW2": "Weighting with estimated event weights",
    "PSM": "Matching",
    "PSM_PEW1": "Matching with true event weights",
    "PSM_PEW2": "Matching with estimated event weights",
    "IPTW_IPCW": "Weighting with censoring weights",
    "STANDARDISED": "Regression standardisation",
    "UNADJUSTED": "Treatment alone",
    "CONDITIONAL": "With all covariates",
}
PAPERS_DESIGN = "The simulation study of Barros and Häggström (arXiv:2402.09086)"
EXACT = "Exact, for a very large study."
OUR_ADDITIONS = "This analysis goes beyond the paper by Barros and Häggström."
END_OUT_OF_RANGE = "An end of the interval implies a ratio outside 0.25 to 4, and is left empty."


def percent(share: float, signed: bool = False, digits: int = 1) -> str:
    if not math.isfinite(share):
        return MISSING
    rounded = round(100 * share, digits) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''}.{digits}f}%".replace("-", "−")


def rate(share: float) -> str:
    """Writes a share that the user chose as a percentage, with all its digits."""
    return f"{100 * share:.6g}%"


def censored(share: float) -> str:
    """Writes a cohort's censoring rate, with decimals where few events are left."""
    return percent(share, digits=max(0, -math.floor(math.log10((1 - share) / 0.5)) - 1))


SLIDER_LABELS = {
    "censoring_rate": "Censoring rate",
    "mhr": "True marginal hazard ratio (MHR)",
    "n": "Study size (N)",
}
SETTING_LABELS = {
    "observational": "Observational",
    "counterfactual": "Counterfactual (an ideal trial)",
}
SLIDER_WORDS: dict[str, Callable[[Any], str]] = {
    "censoring_rate": rate,
    "mhr": "{:g}".format,
    "n": "{:,}".format,
}


def decimal(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return MISSING
    if abs(value) >= 1e6:
        return f"{value:.2e}".replace("-", "−")
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")


def ratio(value: float) -> str:
    """Writes a ratio with two decimals, or with two significant digits below 0.1 and from 10 up."""
    return decimal(value, 2) if 0.1 <= value < 10 else f"{float(f'{value:.2g}'):,g}"


def ratio_end(value: float) -> str:
    """Writes an end of a ratio's interval, with the decimals that show which side of 1 it is on."""
    shown = (ratio(value), *(f"{value:.{digits}f}" for digits in (3, 4, 5, 6)))
    return next((one for one in shown if one.rstrip("0") != "1."), ratio(value))


def signed(value: float, reach: float) -> str:
    """Writes a value with its sign, and as many decimals as give `reach` two significant digits.

    `reach` is the half-width of the value's interval.
    """
    digits = max(0, 1 - math.floor(math.log10(reach))) if 0 < reach < math.inf else 2
    sign = "+" if math.isfinite(value) and round(value, digits) > 0 else ""
    return sign + decimal(value, digits)


def signed_end(value: float, reach: float) -> str:
    """Writes an end of a difference's interval, with the decimals that show its side of zero."""
    shown = (signed(value, reach / 10**more) for more in range(4))
    return next((one for one in shown if one[0] in "+−"), signed(value, reach))


def p_value(p: float) -> str:
    return "< 0.0001" if p < 0.0001 else f"{p:.2g}"


def exact(value: float) -> str:
    return f"{value:,.10g}"


def number(value: float, is_grouped: bool = True) -> str:
    """Writes three digits, or all of a whole part that has more."""
    if not math.isfinite(value):
        return MISSING
    text = f"{value:{',' if is_grouped else ''}.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
    return text.replace("-", "−")


def amount(value: float, unit: str) -> str:
    """Writes a length of time, as in "1 year" or "2,400 days"."""
    return f"{exact(value)} {unit.removesuffix('s') if exact(value) == '1' else unit}"


def roughly(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.0f}"


def too_far(relative_bias: float) -> str:
    if abs(relative_bias) < 0.0005:
        return "on target"
    return f"{percent(abs(relative_bias))} too {'high' if relative_bias > 0 else 'low'}"


def simulated_bias(row: Mapping[Any, Any]) -> str:
    if abs(row["bias"]) < 2 * row["bias_mcse"]:
        return "within Monte Carlo error of the truth"
    return too_far(row["rel_bias"])


def strength(prognostic: float) -> str:
    return f"{prognostic:.3g}× (C-index {c_index(prognostic):.2f})"


def plain_name(method: str) -> str:
    return _PLAIN_NAMES.get(method) or sentence(METHODS[method].meaning.partition(",")[0])


def named(method: str) -> str:
    """Names a method within a sentence, as in "weighting (IPTW)"."""
    plain = plain_name(method)
    return f"{plain[0].lower()}{plain[1:]} ({method})"


def design(scenario: Scenario) -> str:
    """Says how the design differs from the paper's, if it does."""
    return ", ".join(design_words(scenario, *DESIGN_FIELDS))


def design_words(scenario: Scenario, *fields: str) -> list[str]:
    """Describes each of these `fields` that differs from the paper's."""
    words = {
        "prognostic_strength": f"a spread of risk of {strength(scenario.prognostic_strength)}",
        "confounding_strength": f"confounding strength {scenario.confounding_strength:g}",
        "treated_share": f"{rate(scenario.treated_share or 0)} treated",
        "unmeasured": "X8–X10 unmeasured",
        "waning": "an effect that stops",
        "dropout_by_arm": f"the treated dropping out {scenario.dropout_by_arm:g}× as fast",
        "dropout_by_risk": f"dropout {scenario.dropout_by_risk:g}× as fast for each SD of risk",
    }
    return [words[name] for name in design_changes(scenario) if name in fields]


def implied_assumes(scenario: Scenario) -> str:
    effect = (
        "a conditional effect that stops" if scenario.waning else "a constant conditional effect"
    )
    return (
        f"This goes beyond the paper. It assumes {effect}, and risks spread as in the paper's "
        f"model. Unmeasured risk makes the true gap larger. Any interval is only your CI, "
        f"converted: it leaves out the chance in the events still to come, and all doubt about the "
        f"model. So it is narrower than the forecast's, which is the one to report."
    )


def doubts_about_power(scenario: Scenario) -> list[str]:
    """Says why the power that theory gives to this design may not be a real study's."""
    if scenario.setting == "counterfactual":
        return [
            "The counterfactual setting has each person in both arms, so it is no real trial, and "
            "its power is not a real trial's."
        ]
    if abs((scenario.treated_share or 0.5) - 0.5) > 0.051:
        return ["With unequal arms and a few hundred events, power can be off by six points."]
    return []


def censoring_kind(name: str) -> str:
    """Names a censoring distribution within a sentence."""
    return CENSORING[name].in_words


def description_template(scenario: Scenario) -> str:
    """Returns a scenario's description, with gaps for the sliders' values."""
    kind = censoring_kind(scenario.censoring)
    parts = [scenario.setting, "N = {n}", "MHR {mhr}", f"{{censoring_rate}} {kind} censoring"]
    return ", ".join(filter(None, [*parts, design(scenario)]))


def describe(scenario: Scenario) -> str:
    values = {name: words(getattr(scenario, name)) for name, words in SLIDER_WORDS.items()}
    return description_template(scenario).format(**values)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_cautions(text: str, cautions: Iterable[str]) -> str:
    """Returns a text to paste with its cautions in brackets, so that they go wherever it goes."""
    return " ".join([text, *(f"[Caution: {one}]" for one in cautions if one)])


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def coverage_thresholds(sizes: dict[str, float]) -> str:
    """Says at what study size each method's predicted coverage falls below 90%, given `sizes`."""
    largest = RANGES["n"].high
    holding = [method for method, n in sizes.items() if n > largest]
    falling = [
        f"{method} {'100 or less' if n <= 100 else roughly(n)}"
        for method, n in sizes.items()
        if n <= largest
    ]
    held = f"stays above 90% up to N = {largest:,}"
    if not falling:
        return f"Here predicted coverage {held} for {listed(holding)}." if holding else ""
    return (
        f"A larger study narrows its interval around a biased estimate. **Coverage drops below "
        f"90%** (the dashed line) at about this N: {'; '.join(falling)}."
    ) + (f" It {held} for {', '.join(holding)}." if holding else "")
