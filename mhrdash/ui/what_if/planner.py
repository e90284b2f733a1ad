"""What if's first way in: a study that is being planned."""

from html import escape
from typing import Any

from mhrdash.reporting.panel import planner
from mhrdash.ui.panel import component
from mhrdash.ui.session import state


def recipe() -> component.Recipe:
    return component.Recipe(planner.view)


def _answer() -> dict[str, Any]:
    content = planner.content(state.get("sample_size"))
    return {"content": content | {"slots": content["slots"] | {"link": escape(state.share_link())}}}


def page() -> None:
    component.show(recipe, _answer)
