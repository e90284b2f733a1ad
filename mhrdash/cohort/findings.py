"""Every number that the page, the report and the command's table show of a cohort."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from mhrdash.cohort.checks.check import CheckName, Checks
from mhrdash.cohort.checks.model_form import model_form
from mhrdash.cohort.checks.proportional_hazards import is_sparse
from mhrdash.cohort.checks.run import Analysis, examine
from mhrdash.cohort.doubts import Doubt, DoubtName, note
from mhrdash.cohort.estimates import descriptive
from mhrdash.cohort.estimates.bootstrap import Progress, bootstrap
from mhrdash.cohort.estimates.early_and_late import Change, clear_change
from mhrdash.cohort.estimates.fitting import as_statistics
from mhrdash.cohort.estimates.follow_up_cuts import Cuts, FollowUpEnds
from mhrdash.cohort.estimates.over_all_follow_up import HazardRatios, hazard_ratios, ratio_fitters
from mhrdash.cohort.estimates.survival_curves import Survival, round_times, survival
from mhrdash.cohort.estimates.up_to_horizon import (
    Effects,
    choose_horizon,
    earlier_effects,
    effect_fitters,
    effects_up_to,
)
from mhrdash.cohort.estimates.with_longer_follow_up import Forecast, Withheld, forecast_of
from mhrdash.cohort.estimates.with_no_censoring import CensoringBias, censoring_bias
from mhrdash.cohort.estimates.with_richer_models import richer_models
from mhrdash.cohort.estimates.with_shorter_follow_up import (
    drift_statistics,
    shift_statistics,
)
from mhrdash.cohort.files.text import quote_all
from mhrdash.cohort.judgement import Judgement, Level, judge
from mhrdash.cohort.labels import Labels, doubts_about_the_unit, labels_in_the_file, labels_of
from mhrdash.cohort.methods import DOUBLY_ROBUST
from mhrdash.cohort.names_in_text import Names
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.specification import Specification
from mhrdash.cohort.statements import Statement, statements
from mhrdash.estimation.estimate import Estimate, Estimates, Measure


@dataclass(eq=False)
class Findings:
    """A cohort's whole analysis at one horizon: its estimates, its checks and their judgement."""

    analysis: Analysis
    ratios: HazardRatios
    effects: Effects
    bias: CensoringBias | None  # None with no covariates, or no Cox model with them
    checks: Checks
    judgement: Judgement
    # The doubly robust effects: a richer model's, if `model_form` fails and that model has a fit.
    headline: Estimates | None
    labels: Labels
    names: Names
    has_default_horizon: bool  # which depends on the data
    truth: float | None = None  # the marginal hazard ratio, known for a simulated cohort
    cuts: Cuts = field(default_factory=Cuts)  # of the picture of shorter follow-up
    sections: dict[str, list] = field(default_factory=dict)  # those that were shown so far
    _earlier: dict[float, Estimates] = field(default_factory=dict)
    _changes: dict[tuple[float, ...], Change | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._in_codes = self.checks, self.judgement
        self._put_into_words()

    def _put_into_words(self) -> None:
        """Gives the checks and the doubts the present labels, and adds those about the labels."""
        checks, (level, *groups) = self._in_codes
        worded = partial(self.names.in_words, unit=self.labels.time_unit)
        self.checks = Checks(
            {name: replace(one, finding=worded(one.finding)) for name, one in checks.items()}
        )
        reasons, remarks = (
            [one._replace(finding=worded(one.finding)) for one in g] for g in groups
        )
        if unused := self.names.unused():
            finding = f"No label was used for {quote_all(unused)}: nothing here has that name."
            remarks.append(note(DoubtName.UNUSED_LABEL, finding))
        reasons += doubts_about_the_unit(self.analysis.cohort, self.labels.time_unit)
        level = Level.CAUTION if reasons and level is Level.REPORT else level
        self.judgement = Judgement(level, tuple(reasons), tuple(remarks))

    @property
    def statements(self) -> tuple[Statement, ...]:
        return statements(self.analysis.cohort, unit=self.labels.time_unit)

    @cached_property
    def after_weighting(self) -> tuple[list[float], float] | None:
        return descriptive.after_weighting(self.analysis)

    @property
    def specification(self) -> Specification:
        """Returns the choices that repeat these findings.

        Labels that the file itself gives are left out.
        """
        cohort = self.analysis.cohort
        pairs = zip(
            Labels._fields, self.labels, labels_in_the_file(cohort, self.names), strict=True
        )
        wording: dict[str, Any] = {name: None if own == told else own for name, own, told in pairs}
        wording["label"] = self.names.settings
        horizon = None if self.has_default_horizon else self.effects.horizon
        return replace(cohort.specification, horizon=horizon, **wording)

    @property
    def shows_richer_model(self) -> bool:
        return self.headline is not self.effects.fits.estimates.get(DOUBLY_ROBUST)

    def doubts_about(self, methods: tuple[str, ...]) -> Iterator[Doubt]:
        """Yields the doubts, less whatever concerns only methods other than these."""
        for doubt in self.judgement.doubts:
            if not doubt.other_methods_only:
                yield doubt
            elif isinstance(doubt.name, CheckName):
                check = self.checks[doubt.name]
                if own := tuple(one for one in check.undermines if one in methods):
                    yield replace(check, undermines=own).as_doubt()
            elif set(doubt.methods or methods) & set(methods):
                yield doubt

    def relabel(self, chosen: Specification) -> None:
        """Takes the words of these choices. Raises InputError if they cannot be used."""
        cohort = self.analysis.cohort
        if (labels := labels_of(cohort, chosen), chosen.label) != (
            self.labels,
            self.names.settings,
        ):
            self.labels, self.names, self.sections = labels, Names(cohort, chosen.label), {}
            self._put_into_words()

    @cached_property
    def curves(self) -> list[Survival]:
        """Returns the arms' doubly robust survival curves, or raises FitError."""
        return survival(self.analysis.cohort, self.analysis.sample, self.effects)

    def at_round_times(self) -> dict[float, Estimates]:
        """Returns the doubly robust effects up to a few round times, and up to the horizon."""
        if DOUBLY_ROBUST not in self.effects.fits.estimates:
            return {}
        times = round_times(self.effects.horizon, self.labels.time_unit)
        found = {time: self._up_to(time) for time in times}
        found[self.effects.horizon] = self.effects.fits.estimates[DOUBLY_ROBUST]
        return {time: effects for time, effects in found.items() if effects}

    def _up_to(self, time: float) -> Estimates:
        if time not in self._earlier:
            self._earlier[time] = earlier_effects(self.analysis, time)
        return self._earlier[time]

    def early_and_late(self) -> tuple[float, Estimate, Estimate] | None:
        """Returns a round time and the ratios before and after it, if those clearly differ."""
        if self.headline is None or self.shows_richer_model:
            return None
        times = round_times(self.effects.horizon, self.labels.time_unit)
        if (key := tuple(times)) not in self._changes:
            self._changes[key] = clear_change(self.analysis, self.effects, times)
        if (change := self._changes[key]) and (early := self._up_to(change.time)):
            return change.time, early[Measure.HORIZON_HR], change.late
        return None

    @cached_property
    def forecast(self) -> Forecast | Withheld:
        return forecast_of(
            self.analysis, self.ratios, self.judgement.level is not Level.DO_NOT_REPORT
        )

    @property
    def supported_bias(self) -> CensoringBias | None:
        """Returns the censoring bias, or None if the Cox model behind it is in doubt.

        That model must have passed its checks, and have enough events for its terms.
        """
        is_doubted = self.checks.against_cox_model or is_sparse(self.analysis.cohort)
        return None if is_doubted else self.bias


def findings_at(analysis: Analysis, ratios: HazardRatios, horizon: object) -> Findings:
    """Estimates the effects up to `horizon`, and judges them. None means the default horizon."""
    cohort, sample, bias = analysis.cohort, analysis.sample, None
    effects = effects_up_to(analysis, choose_horizon(sample, horizon))
    if cohort.terms and ratios.of("STANDARDISED"):
        with suppress(ArithmeticError):
            bias = censoring_bias(
                sample, effects.horizon, analysis.is_censored_at_random, cohort.population
            )
    own = effects.fits.estimates.get(DOUBLY_ROBUST)
    form, headline = model_form(
        cohort, own, richer_models(analysis, effects.horizon, effects.size.unseen)
    )
    checks = Checks(analysis.checks | {form.name: form})
    judgement = judge(analysis, checks, ratios, effects, bias)
    words = labels_of(cohort, cohort.specification), Names(cohort, cohort.specification.label)
    found = analysis, ratios, effects, bias, checks, judgement, headline
    return Findings(*found, *words, has_default_horizon=horizon is None)


def bootstrap_in_one_pass(
    analysis: Analysis, horizon: object, cuts: Cuts | None, progress: Progress | None
) -> None:
    """Runs every bootstrap that the findings will ask for, so that each resample is built once."""
    cohort = analysis.cohort
    if cohort.specification.intervals != "bootstrap":
        return
    end = choose_horizon(analysis.sample, horizon)
    statistics = as_statistics(ratio_fitters(cohort), math.inf) | drift_statistics(analysis)
    statistics |= as_statistics(effect_fitters(cohort, end), end)
    if cuts:
        statistics |= shift_statistics(analysis, cuts)
    bootstrap(analysis, statistics, progress)


def findings_of(
    frame: pd.DataFrame,
    specification: Specification,
    progress: Progress | None = None,
    cuts: Cuts | None = None,
) -> Findings:
    """Prepares, checks, estimates and judges a cohort. Give `cuts` if it will be shortened too."""
    analysis = examine(prepare(frame, specification))
    # These refuse bad input before a long wait.
    choose_horizon(analysis.sample, specification.horizon)
    labels_of(analysis.cohort, specification)
    if cuts:
        FollowUpEnds(analysis).rates(cuts)
    bootstrap_in_one_pass(analysis, specification.horizon, cuts, progress)
    findings = findings_at(analysis, hazard_ratios(analysis), specification.horizon)
    findings.cuts = cuts or findings.cuts
    return findings
