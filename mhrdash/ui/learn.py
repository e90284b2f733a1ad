"""The Learn page's panel."""

from mhrdash.reporting.panel import lesson
from mhrdash.ui.panel.component import Recipe


def recipe() -> Recipe:
    return Recipe(lesson.view)
