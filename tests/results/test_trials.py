"""Each real trial that is named is shown in the direction of its published ratio."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mhrdash.results import trials
from tests.long_runs.trial_arms import in_words, published_arms
from tests.long_runs.trials import only_table, two_arm_endpoints

NAMED = trials.as_published().dropna(subset="arm").set_index("endpoint")


@pytest.mark.parametrize(
    ("endpoint", "arm", "comparator", "published"),
    [
        ("MAINSAIL_2A", "lenalidomide", "placebo", 1.53),
        ("NCT01234311_2B", "tasquinimod", "placebo", 1.097),
        ("RTOG0617_2A", "74 Gy", "60 Gy", 1.38),
        ("Checkmate017_1", "nivolumab", "docetaxel", 0.59),
        ("ExteNET_2A", "neratinib", "placebo", 0.67),
    ],
)
def test_well_known_trials(endpoint, arm, comparator, published):
    row = NAMED.loc[endpoint]
    assert (row.arm, row.comparator) == (arm, comparator)
    assert row.final_hr == pytest.approx(published, rel=0.07)


def test_no_control_arm_comes_first():
    """Nothing in the rule reads the arms' names, so they are a second witness."""
    control = "placebo|control|observation"
    assert not NAMED.arm.str.contains(control).any()
    assert NAMED.comparator.str.contains(control).sum() > 50


def test_turning_trials_round_leaves_the_slope():
    assert trials.slope(trials.as_published()) == pytest.approx(trials.slope(trials.endpoints()))
    assert (trials.as_published().final_hr > 1).sum() > 30


def test_a_direction_is_settled_only_by_a_clear_ratio_that_nothing_contradicts():
    cases = [
        ("harm", "placebo", "active", 0.66, 1.5, "active"),
        ("harm", "placebo", "active", 0.97, 1.02, "active"),  # by its neighbour
        ("harm", "active", "placebo", 0.98, 1.01, None),  # the curves land on the other side
        ("harm", "placebo", "active", 0.95, 1.0, None),
        ("near 1", "active", "placebo", 0.95, 0.94, None),
        ("no ratio", "active", "placebo", 0.5, np.nan, None),
        ("no fit", "active", "placebo", 0.99, 0.5, None),
        ("mislabelled", "active", "placebo", 0.8, 0.8, None),
        ("mislabelled", "placebo", "active", 0.85, 0.85, None),
    ]
    columns = ["trial", "better", "worse", "final_hr", "published_hr", "expected"]
    rows = pd.DataFrame(cases, columns=columns)
    assert list(published_arms(rows).arm.fillna("")) == list(rows.expected.fillna(""))


@pytest.mark.validation
@pytest.mark.skipif("KMDATA" not in os.environ, reason="give KMDATA=FOLDER: kmdata's data folder")
def test_every_named_endpoint_has_the_direction_of_the_keys_published_ratio():
    from lifelines import CoxPHFitter

    folder = Path(os.environ["KMDATA"])
    published = only_table(folder / "kmdata_key.rda").set_index("name").HazardRatio[NAMED.index]
    assert (np.log(published) * np.log(NAMED.final_hr) > 0).all()
    assert NAMED.final_hr.to_numpy() == pytest.approx(published.to_numpy(), rel=0.25)
    for labels, rows in two_arm_endpoints(folder):
        if labels["endpoint"] in NAMED.index:
            row = NAMED.loc[labels["endpoint"]]
            arms = [in_words(label, row.trial) for label in labels["arms"]]
            assert sorted(arms) == sorted([row.arm, row.comparator])
            rows["treatment"] = rows.treatment == arms.index(row.arm)
            # The stored ratios weigh the two arms equally, as a marginal hazard ratio does.
            rows["weight"] = len(rows) - rows.groupby("treatment").time.transform("size")
            fit = CoxPHFitter().fit(rows, "time", "event", weights_col="weight")
            assert fit.hazard_ratios_.item() == pytest.approx(row.final_hr, rel=0.005)
