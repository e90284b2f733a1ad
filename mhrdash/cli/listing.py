"""The list of commands in `mhrdash --help`."""

from typing import Any

from typer.core import TyperGroup

GROUPS = {  # the commonest come first
    "The dashboard": ("serve", "export"),
    "A planned or published study": ("plan", "forecast", "implied"),
    "Your own cohort": ("effects", "analyse", "shorten", "example"),
    "The simulation study": ("simulate", "predict", "running", "results", "grid"),
}


class ListedInGroups(TyperGroup):
    """A program whose help lists its commands in groups, and cuts no summary short."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for title, names in GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(one.ljust(width), self.commands[one].help) for one in names])
