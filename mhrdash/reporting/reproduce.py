"""The command and the Python lines that repeat a result."""

from dataclasses import asdict
from typing import Any

from mhrdash.cohort.analysis import Analysis
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.options import Options
from mhrdash.cohort.prepare.roles import Roles
from mhrdash.command_line import command_line
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.simulation.running import figure_methods
from mhrdash.simulation.scenario import Scenario, scenario_values


def simulation_command(
    scenario: Scenario, methods: tuple[str, ...], replicates: int, seed: int
) -> str:
    chosen = None if methods == PAPER_METHODS else methods
    run = {"replicates": replicates, "seed": seed, "methods": chosen}
    return command_line("simulate", flags=scenario_values(scenario) | run)


def effects_command(scenario: Scenario, replicates: int, seed: int) -> str:
    run = {"replicates": replicates, "seed": seed, "estimand": "horizon_hr"}
    return command_line("simulate", flags=scenario_values(scenario) | run)


def running_command(scenario: Scenario, methods: tuple[str, ...], seed: int) -> str:
    chosen = None if methods == figure_methods(scenario.setting) else methods
    return command_line(
        "running", flags=scenario_values(scenario) | {"seed": seed, "methods": chosen}
    )


def implied_command(
    design: Scenario, hr: float, interval: tuple[float, float] | None, c_index: float
) -> str:
    fields = scenario_values(design) | dict.fromkeys(("n", "mhr", "prognostic_strength"))
    return command_line("implied", flags={"hr": hr, "ci": interval, "c_index": c_index} | fields)


def simulation_python(
    scenario: Scenario, methods: tuple[str, ...], replicates: int, seed: int
) -> str:
    values = ", ".join(f"{name}={value!r}" for name, value in scenario_values(scenario).items())
    chosen = "" if methods == PAPER_METHODS else f", methods={list(methods)!r}"
    return (
        f"from mhrdash import Scenario, simulate\n\n"
        f"scenario = Scenario({values})\n"
        f"table = simulate(scenario, replicates={replicates}, seed={seed}{chosen})"
    )


def _choices(analysis: Analysis) -> dict[str, Any]:
    """The arguments of `analyse`, without those left at their defaults."""
    given = asdict(analysis.cohort.roles)
    roles = {name: value for name, value in given.items() if value != getattr(Roles, name, None)}
    roles |= {name: list(roles[name]) for name in ("only", "missing") if name in roles}
    options = asdict(analysis.options).items()
    return roles | {name: value for name, value in options if value != getattr(Options, name)}


def cohort_command(findings: Findings, file_name: str, reading: dict[str, str]) -> str:
    path = f"./{file_name}" if file_name.startswith("-") else file_name
    report = {"horizon": findings.effects.horizon, "report": "report.html"}
    return command_line("analyse", path, flags=_choices(findings.analysis) | reading | report)


def cohort_python(findings: Findings) -> str:
    choices = _choices(findings.analysis).items()
    arguments = "".join(f"    {name}={value!r},\n" for name, value in choices)
    return (
        f"import mhrdash\n\n# frame: your file, read with pandas\nchoices = dict(\n{arguments})\n"
        f"effects = mhrdash.effects(frame, horizon={findings.effects.horizon!r}, **choices)\n"
        f"table = mhrdash.analyse(frame, **choices)"
    )
