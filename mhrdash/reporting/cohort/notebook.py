"""`mhrdash.report`: all that the cohort page shows, for a script or a notebook."""

import os
import warnings
from html import escape
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from mhrdash.cohort.api import findings_from, table_of_analyse, table_of_effects, table_of_shorten
from mhrdash.cohort.arguments import Choices
from mhrdash.cohort.estimates import descriptive
from mhrdash.cohort.estimates.follow_up_cuts import Cuts
from mhrdash.cohort.estimates.with_longer_follow_up import Withheld
from mhrdash.cohort.findings import Findings
from mhrdash.cohort.methods import estimator_of
from mhrdash.cohort.statements import REMEDIES
from mhrdash.errors import FitError, InputError
from mhrdash.remedy import as_argument, with_remedies
from mhrdash.reporting.cohort.html_report import report_body, whole_file
from mhrdash.reporting.cohort.methods_paragraph import methods_paragraph
from mhrdash.reporting.cohort.results_paragraph import results_paragraph
from mhrdash.reporting.cohort.verdict import verdict
from mhrdash.reporting.cohort.verdict_layout import (
    VERDICT_CSS,
    statements_html,
    verdict_html,
    verdict_text,
)
from mhrdash.reporting.markup import as_html, literal, wrapped
from mhrdash.stats.logistic import probability
from mhrdash.validation import check_output


class Report:
    """A cohort's findings. It prints, and shows in a notebook, as its verdict."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._analysis = findings, findings.analysis

    @property
    def verdict(self) -> str:
        """Whether the effects can be reported: "report", "caution" or "do_not_report"."""
        return self._findings.judgement.level.value

    @property
    def warnings(self) -> list[str]:
        """Every doubt and note, with its remedy."""
        return [doubt.message() for doubt in self._findings.judgement.doubts]

    @property
    def effects(self) -> pd.DataFrame:
        """The table of `effects`."""
        return table_of_effects(self._findings)

    @property
    def hazard_ratios(self) -> pd.DataFrame:
        """The table of `analyse`."""
        return table_of_analyse(self._findings)

    @property
    def shortened(self) -> pd.DataFrame:
        """The table of `shorten`, at its default rates."""
        return table_of_shorten(self._findings)

    @property
    def forecast(self) -> pd.DataFrame:
        """The table of `forecast` for IPTW's ratio. Raises InputError if it is withheld."""
        if isinstance(found := self._findings.forecast, Withheld):
            raise InputError(f"There is no forecast, since {found.reason}.")
        return found.table.copy()

    @property
    def curves(self) -> pd.DataFrame:
        """Each arm's doubly robust risk up to the horizon, as the report draws it.

        The columns are `outcome` (event, or competing), `arm` (control, treated), `time`, `risk`,
        `ci_low` and `ci_high`. Survival is one minus the risk.
        """
        try:
            found = self._findings.curves
        except FitError as error:
            raise InputError(f"There are no curves: {error}.") from None
        parts = []
        for outcome, curves in zip(("event", "competing"), found, strict=False):
            risk, high, low = (1 - one for one in curves.with_bands())
            parts += [
                pd.DataFrame(
                    {"outcome": outcome, "arm": name, "time": curves.times, "risk": risk[arm]}
                    | {"ci_low": low[arm], "ci_high": high[arm]}
                )
                for arm, name in enumerate(("control", "treated"))
            ]
        return pd.concat(parts, ignore_index=True)

    @property
    def weights(self) -> pd.DataFrame:
        """Each analysed row's `propensity` score and IPTW `weight`, under the frame's own index.

        The weight is for the chosen population, truncated if asked, and times any sampling weight
        (scaled to a mean of one). With `counts`, it is that of each of the row's people.
        """
        cohort, sample = self._analysis.cohort, self._analysis.sample
        try:
            weight = estimator_of("IPTW", cohort.population).weights(sample)
        except FitError as error:
            raise InputError(f"There are no weights: {error}.") from None
        first = np.unique(cohort.places, return_index=True)[1]  # in the frame's order
        score = probability(sample.baseline.propensity_logit)
        columns = {"propensity": score[first], "weight": weight[first]}
        return pd.DataFrame(columns, index=cohort.rows[first])

    @property
    def table_one(self) -> pd.DataFrame:
        """The covariates in each arm, before and after weighting, with standardised differences."""
        return descriptive.table_one(self._analysis)

    @property
    def results_paragraph(self) -> str:
        """The results for a paper, with any caution. It is empty if there is no estimate."""
        return results_paragraph(self._findings)

    @property
    def methods_paragraph(self) -> str:
        """What was done: a paragraph for a paper, one for its supplement, and the references.

        Each is on a line of its own. It is empty if there is no estimate.
        """
        return methods_paragraph(self._findings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole report, with its charts, as one HTML file that needs no network."""
        check_output(file := Path(path).expanduser())
        body = report_body(self._findings, "a table given in Python", None, ())
        file.write_text(whole_file(body), "utf-8")

    def __repr__(self) -> str:
        doubts = [wrapped(literal(message)) for message in self.warnings]
        return "\n\n".join([verdict_text(verdict(self._findings), as_argument), *doubts])

    def _repr_html_(self) -> str:
        doubts = "".join(f"<p>{escape(message)}</p>" for message in self.warnings)
        said = verdict(self._findings)
        return (
            f"<style>{VERDICT_CSS}</style>{verdict_html(said)}{doubts}<p>{as_html(said.usual)}</p>"
            + statements_html(said, lambda one: with_remedies("", REMEDIES[one.name], as_argument))
        )


def report(frame: pd.DataFrame, **choices: Unpack[Choices]) -> Report:
    """Analyse a cohort once, and get everything that the cohort page shows.

    `choices` are the arguments of `analyse`: `time`, `event`, `treatment`, `covariates` and so on.
    The result has `verdict`, `warnings`, `effects`, `hazard_ratios`, `shortened`, `forecast`,
    `curves`, `weights`, `table_one`, `results_paragraph`, `methods_paragraph` and `save(path)`.
    Every doubt is also raised as a warning.
    """
    found = Report(findings_from(frame, Cuts(), **choices))
    for message in found.warnings:
        warnings.warn(message, stacklevel=2)
    return found
