"""The validation that takes too long for `make test`: `make validation`.

Prints the tables of docs/validation.md, and exits with 1 if a target is missed. Arguments choose
the parts whose names contain them, and --store replaces what they keep in `precomputed/`.
"""

import sys

from threadpoolctl import threadpool_limits

from tests.long_runs import (
    authors_code,
    effects,
    endpoints,
    forecast,
    immortal_time,
    ordinary,
    planning,
    public_cohorts,
    sham_treatment,
    shorter_follow_up,
    theory,
)

PARTS = (
    public_cohorts.public_cohorts_match_r,
    effects.effects_meet_their_targets,
    effects.competing_events_meet_their_targets,
    sham_treatment.curved_effects_mislead_nobody,
    ordinary.ordinary_cohorts_mislead_few,
    ordinary.shams_with_a_product_or_noise_mislead_few,
    ordinary.sound_cohorts_are_reported,
    ordinary.changes_are_rarely_imagined,
    ordinary.p_values_hold_their_level,
    endpoints.another_endpoints_time_is_noticed,
    immortal_time.immortal_time_is_found,
    ordinary.widened_intervals_were_too_narrow,
    shorter_follow_up.shifts_are_covered,
    shorter_follow_up.no_effect_shows_no_dependence,
    sham_treatment.a_sham_shows_no_dependence,
    forecast.forecasts_hold_in_public_cohorts,
    forecast.forecasts_are_measured_in_the_papers_design,
    planning.planned_trials_have_their_power,
    planning.planned_cohorts_have_at_least_their_power,
    planning.the_ratio_up_to_a_horizon_has_less_power,
    planning.plans_predict_real_cohorts_errors,
    authors_code.the_authors_code_explains_most_differences,
    theory.theory_holds_under_harder_censoring,
    theory.power_is_never_overstated,
    theory.power_with_unequal_arms_is_as_warned,
)

words = [word for word in sys.argv[1:] if word != "--store"] or [""]
with threadpool_limits(1):
    chosen = [part for part in PARTS if any(word in part.__name__ for word in words)]
    missed = [part.__name__ for part in chosen if not part()]
sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)
