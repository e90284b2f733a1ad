"""The one description of a study that travels from sliders, URLs, flags and notebooks."""

from dataclasses import dataclass, fields, replace
from typing import Any

from mhrdash.errors import InputError
from mhrdash.simulation.censoring import CENSORING
from mhrdash.validation import Range, check_choice, check_switch

SETTINGS = ("observational", "counterfactual")
RANGES = {
    "n": Range(100, 1_000_000, whole=True),
    "mhr": Range(0.25, 4),
    "censoring_rate": Range(0, 0.99),
    "prognostic_strength": Range(0, 3),
    "confounding_strength": Range(0, 3),
    "treated_share": Range(0.05, 0.95),
    "dropout_by_arm": Range(0.25, 4),
    "dropout_by_risk": Range(0.5, 2),
}
PAPER_FIELDS = ("setting", "n", "mhr", "censoring", "censoring_rate")
DROPOUT_FIELDS = ("dropout_by_arm", "dropout_by_risk")
DESIGN_FIELDS = (
    "prognostic_strength",
    "confounding_strength",
    "treated_share",
    "unmeasured",
    "waning",
    *DROPOUT_FIELDS,
)


def check_field(name: str, value: object) -> Any:
    """Returns one field's value, checked and in its proper type.

    Text, as from a flag or a URL, is converted.
    """
    if name == "treated_share" and value is None:
        return None
    if name in RANGES:
        return RANGES[name].check(name, value)
    if name in ("setting", "censoring"):
        return check_choice(name, value, SETTINGS if name == "setting" else CENSORING)
    return check_switch(name, value)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A study to simulate or predict. Raises InputError for a value out of range.

    setting: "observational", or "counterfactual" (each person both treated and untreated).
    n: rows in each data set, 100 to 1,000,000.
    mhr: the true marginal hazard ratio, 0.25 to 4.
    censoring: "uniform", "weibull" or "administrative" (everyone stops on one day).
    censoring_rate: the expected share censored, 0 to 0.99.

    The rest go beyond the paper, whose design is their default.

    prognostic_strength: a multiplier on the covariates' effects on the hazard, 0 to 3. The C-index
        is 0.60 at 0.5, 0.68 at 1, 0.78 at 2 and 0.84 at 3.
    confounding_strength: a multiplier on their effects on treatment, 0 to 3.
    treated_share: 0.05 to 0.95. None leaves the treatment model without an intercept.
    unmeasured: X8 to X10 are absent from every fitted model.
    waning: the treatment effect stops at the controls' median event time.
    dropout_by_arm: how many times as fast the treated are censored, 0.25 to 4.
    dropout_by_risk: the same for each SD of the paper's prognostic score, 0.5 to 2.
    """

    setting: str = "observational"
    n: int = 6000
    mhr: float = 2.0
    censoring: str = "uniform"
    censoring_rate: float = 0.7
    prognostic_strength: float = 1.0
    confounding_strength: float = 1.0
    treated_share: float | None = None
    unmeasured: bool = False
    waning: bool = False
    dropout_by_arm: float = 1.0
    dropout_by_risk: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, check_field(field.name, getattr(self, field.name)))
        if has_dropout(self) and CENSORING[self.censoring].is_on_one_day:
            raise InputError(
                f"dropout_by_arm and dropout_by_risk do not apply to {self.censoring} censoring, "
                f"where everyone stops on one day. Leave them out, or choose another censoring."
            )
        if self.setting == "observational":
            return
        if self.n % 2:
            raise InputError(
                f"n must be even in the counterfactual setting, where each person fills two "
                f"rows, not {self.n}. Use {self.n + 1}."
            )
        if self.confounding_strength != 1 or self.treated_share is not None:
            raise InputError(
                "confounding_strength and treated_share do not apply to the counterfactual "
                "setting, where everyone is both treated and untreated. Leave them out, or use "
                "the observational setting."
            )


def has_dropout(scenario: Scenario) -> bool:
    """Returns whether censoring depends on the arm or on risk."""
    return (scenario.dropout_by_arm, scenario.dropout_by_risk) != (1, 1)


def design_changes(scenario: Scenario) -> dict[str, Any]:
    """Returns the design options that differ from the paper's."""
    values = {name: getattr(scenario, name) for name in DESIGN_FIELDS}
    return {name: value for name, value in values.items() if value != getattr(Scenario, name)}


def scenario_values(scenario: Scenario) -> dict[str, Any]:
    """Returns the paper's five factors, and any design option that differs from the paper's."""
    shown = {*PAPER_FIELDS, *design_changes(scenario)}
    return {f.name: getattr(scenario, f.name) for f in fields(scenario) if f.name in shown}


def any_size(scenario: Scenario) -> Scenario:
    """Returns the scenario at a fixed n, as the key for whatever does not depend on study size."""
    return scenario if scenario.n == Scenario.n else replace(scenario, n=Scenario.n)


def check_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario must be a Scenario, such as Scenario(mhr=2, censoring_rate=0.7), "
            f"not a {type(scenario).__name__}."
        )
