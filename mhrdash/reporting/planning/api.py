"""`mhrdash.plan`, whose result the command and the page show too."""

import inspect
import warnings
from collections.abc import Callable
from typing import ParamSpec

import pandas as pd

from mhrdash.reporting.markup import wrapped
from mhrdash.reporting.planning.answer import answer_to
from mhrdash.reporting.planning.words import WHICH_RATIO
from mhrdash.theory.planning.study import FIELDS, PlannedStudy

Keywords = ParamSpec("Keywords")


class StudyPlan:
    """A planned study's `table`, `warnings` and `protocol`. It prints as its answer in words."""

    def __init__(self, study: PlannedStudy) -> None:
        self._answer = answer = answer_to(study)
        self.table = pd.DataFrame([answer.row()]).round(8)
        self.warnings, self.protocol = answer.cautions, answer.protocol

    def __repr__(self) -> str:
        answer = self._answer
        said = [answer.lead, answer.reading, *answer.remarks, WHICH_RATIO]
        return "\n".join(map(wrapped, said))


def _taking(declared: Callable[Keywords, PlannedStudy]) -> Callable[Keywords, StudyPlan]:
    """Makes `plan`, so that editors and `help` show the declared fields as its keywords."""

    def plan(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> StudyPlan:
        """Find a study's size, its power, or the smallest hazard ratio that it can detect.

        Give the effect, `people` or both; the controls' risk, survival, median or rate; and
        `accrual` and `follow_up`. The effect is `hr`, or the treated's risk, survival, median or
        rate. `hr` alone gives only the events. With `c_statistic`, the study is a cohort with
        propensity weights.

        The result has `warnings`, the `protocol`'s paragraph, and a `table` of one row: the `hr`
        that this study would report, `people`, `events`, `power`, the `schoenfeld_events` that the
        usual formula asks for, the weights' `design_effect`, and the `lifelong_hr` that following
        everyone to their event would give.

        This goes beyond the paper. Raises InputError. Each warning is also raised as one.
        """
        found = StudyPlan(declared(*arguments, **keywords))
        for message in found.warnings:
            warnings.warn(message, stacklevel=2)
        return found

    listed = (f"{name}: {one.full_help}" for name, one in FIELDS.items())
    plan.__doc__ = "\n".join([inspect.cleandoc(plan.__doc__ or ""), "", *listed])
    plan.__qualname__ = "plan"
    signature = inspect.signature(declared).replace(return_annotation=StudyPlan)
    plan.__signature__ = signature  # type: ignore[attr-defined]
    return plan


plan = _taking(PlannedStudy)
