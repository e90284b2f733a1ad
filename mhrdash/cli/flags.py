"""Flags that several commands share, each declared once.

Values arrive as text, so that flags, URLs and calls meet the same checks and messages.
"""

import inspect
import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import MISSING
from functools import wraps
from itertools import takewhile
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from mhrdash.cohort.out_of_scope import COMPOSITE
from mhrdash.cohort.specification import OPTIONS, Kind, Option, Specification
from mhrdash.errors import InputError
from mhrdash.reporting import terminal
from mhrdash.results.command_line import as_flag, flag_of
from mhrdash.simulation.censoring import CENSORING
from mhrdash.simulation.risk_spread import C_INDEX
from mhrdash.simulation.scenario import PAPER_FIELDS, RANGES, Scenario
from mhrdash.theory.planning.study import FIELDS

Text = str | None
Command = Callable[..., None]
Group = dict[str, tuple[Any, Any]]  # by flag: its annotation and its default


def option(help: str, metavar: str = "NUMBER", **more: Any) -> Any:
    return typer.Option(help=help, metavar=metavar, **more)


def with_home(path: Path | None) -> Path | None:
    """Expands ~, which Windows' shells leave as it is."""
    return path and Path(os.path.expanduser(path))


def path_option(help: str, metavar: str = "FILE") -> Any:
    return option(help, metavar, callback=with_home)


def _text(help: str, metavar: str = "NUMBER", default: Any = None) -> tuple[Any, Any]:
    return Annotated[Text, option(help, metavar)], default


def _switch(flag: str, help: str) -> tuple[Any, Any]:
    return Annotated[bool, typer.Option(flag, help=help)], False


Methods = Annotated[Text, option("Comma-separated, or all.", "NAMES")]
Replicates = Annotated[str, option("Data sets to simulate.")]
Seed = Annotated[str, option("The same seed gives the same numbers.")]
Workers = Annotated[Text, option("Cores to use; all by default.")]
Format = Annotated[str, option("table, csv or json.", "NAME")]

# In the order in which a grid's manifest records them.
FACTORS = {
    "setting": _text("observational or counterfactual (an ideal trial).", "NAME"),
    "n": _text(f"Rows in each data set: {RANGES['n']}."),
    "mhr": _text(f"The true marginal hazard ratio: {RANGES['mhr']}."),
    "censoring": _text(f"One of {', '.join(CENSORING)}.", "NAME"),
    "censoring_rate": _text(f"The share censored: {RANGES['censoring_rate']}."),
    "prognostic_strength": _text("Multiplies the covariates' effects on the hazard: 0 to 3."),
    "c_index": _text(f"In place of that, how well risk is predicted: {C_INDEX}."),
    "confounding_strength": _text("Multiplies their effects on treatment: 0 to 3."),
    "treated_share": _text(f"The share treated: {RANGES['treated_share']}."),
    "unmeasured": _switch("--unmeasured", "No model sees X8 to X10."),
    "waning": _switch("--waning", "The effect stops at the controls' median event time."),
    "dropout_by_arm": _text(
        f"How many times as fast the treated drop out: {RANGES['dropout_by_arm']}."
    ),
    "dropout_by_risk": _text(f"The same for each SD of risk: {RANGES['dropout_by_risk']}."),
}
SCENARIO = FACTORS | {
    name: (FACTORS[name][0], str(getattr(Scenario, name))) for name in PAPER_FIELDS
}
DESIGN = {name: flag for name, flag in SCENARIO.items() if name not in ("n", "mhr")} | {
    "censoring_rate": (FACTORS["censoring_rate"][0], inspect.Parameter.empty)
}


def _cohort_flag(name: str, declared: Option) -> tuple[Any, Any]:
    help, metavar = declared.full_help, declared.metavar or declared.kind.name
    if declared.kind is Kind.SWITCH:
        return _switch(flag_of(name), help)
    if declared.former_name:
        flags = flag_of(name), flag_of(declared.former_name)
        return Annotated[Text, typer.Option(*flags, help=help, metavar=metavar)], declared.default
    if declared.holds_several:
        how = "Repeatable." if declared.kind is Kind.VALUES else "Comma-separated."
        return Annotated[list[str] | None, option(f"{help} {how}", metavar)], None
    default = inspect.Parameter.empty if declared.default is MISSING else declared.default
    return _text(help, metavar, default)


COHORT = {name: _cohort_flag(name, declared) for name, declared in OPTIONS.items()}
PLANNED = {name: _text(one.full_help, one.kind.name, one.default) for name, one in FIELDS.items()}


def specification_of(given: dict[str, Any]) -> Specification:
    """Builds a Specification from the values of the flags in COHORT.

    Each use of a flag for columns is a comma-separated list of its own, so these are joined.
    """
    columns: dict[str, Any] = {
        name: ",".join(given[name]) for name in given if OPTIONS[name].kind is Kind.COLUMNS
    }
    return Specification(**given | columns)


def _flags_among(args: list[str], parameters: list[Any]) -> dict[Any, list[str]]:
    """Returns the values of each flag's parameter. A value may look like a flag."""
    by_flag = {flag: one for one in parameters for flag in one.opts if flag.startswith("--")}
    rest, found = iter(args), defaultdict(list)
    for argument in takewhile(lambda argument: argument != "--", rest):
        flag, equals, value = argument.partition("=")
        if flag in by_flag:
            is_whole = equals or by_flag[flag].is_flag
            found[by_flag[flag]].append(value if is_whole else next(rest, ""))
    return found


def _two_ends_of_follow_up(values: list[str]) -> InputError:
    """Returns the error for several rules of censoring, since dropping one changes the result."""
    from mhrdash.cohort.prepare.values.fixed_times import is_length

    said = f"{flag_of('censor_at')} is given {len(values)} times, and only one can apply."
    if lengths := list(filter(is_length, values)):
        horizon = as_flag("horizon", min(lengths, key=float))
        return InputError(f"{said} Give the fixed length as the horizon instead ({horizon}).")
    return InputError(f"{said} Make one column that holds the earliest of them.")


class RepeatsNoted(TyperCommand):
    """A command that says what becomes of a flag that is given twice."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for parameter, values in _flags_among(args, self.params).items():
            name, count = str(parameter.name), len(values)
            said = f"{flag_of(name)} is given {count} times"
            if name == "censor_at" and len(set(values)) > 1:
                raise _two_ends_of_follow_up(values)
            if count > 1 and not parameter.multiple:
                more = f" {COMPOSITE}" if name == "event" and len(set(values)) > 1 else ""
                terminal.say(f"Warning: {said}, and only the last one counts.{more}")
            elif count > 1 and OPTIONS[name].remark:
                terminal.say(f"Note: {said}, and its values {OPTIONS[name].remark}.")
        return super().parse_args(ctx, args)


def grouped(**groups: Group) -> Callable[[Command], Command]:
    """Returns a decorator that replaces a command's parameter with a group of flags.

    Each group replaces the parameter of its name, which receives a dictionary of the flags that are
    set.
    """

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**values: Any) -> None:
            for name, group in groups.items():
                given = {flag: values.pop(flag) for flag in group}
                values[name] = {k: v for k, v in given.items() if v is not None and v is not False}
            command(**values)

        flags: Group = {}
        for name, parameter in inspect.signature(command).parameters.items():
            flags |= groups.get(name, {name: (parameter.annotation, parameter.default)})
        kind = inspect.Parameter.KEYWORD_ONLY
        run.__annotations__ = {name: annotation for name, (annotation, _) in flags.items()}
        run.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [
                inspect.Parameter(name, kind, annotation=a, default=d)
                for name, (a, d) in flags.items()
            ]
        )
        return run

    return decorate
