"""The paragraph says what was done, and nothing else."""

import numpy as np
import pytest

from mhrdash.reporting.cohort.methods_paragraph import methods_paragraph
from tests.cohort.support import findings_of
from tests.cohorts import Design

FRAME = Design(theta=300).draw(600, 1).round(2)
ROW = FRAME.index.to_numpy()
OTHER = np.where(FRAME.event, 1, 2 * (ROW % 2))
GAPS = {"X2": FRAME.X2.mask(ROW < 20)}
WAIT = {"wait": (FRAME.time / 2).where(FRAME.treatment == 1)}

# Columns to change, options, a sentence that they bring, and one that they take away.
TABLE = [
    ({}, {"horizon": 77}, "up to time 77", "chosen from the data"),
    ({}, {"terms": "splines"}, "knots at the 5th, 35th, 65th and 95th percentiles", "linear terms"),
    (
        {},
        {"terms": "splines", "only": "X7>1.3", "covariates": "X2,X4,X10"},
        "winsorised",
        "600 people,",
    ),
    ({}, {"covariates": "X1,X3"}, 'adjusted for "X1" and "X3"', "continuous covariates"),
    ({}, {"covariates": ""}, "that the arms were comparable", "either the outcome"),
    ({}, {"randomised": True}, "= 0, as randomised.", "E-value"),
    ({}, {"truncate": 0.01}, "since the weights were truncated", "either the outcome"),
    ({}, {"propensity": "flexible"}, "gradient-boosted trees", "logistic"),
    ({}, {"population": "treated"}, "= 1, among 600 people", "all 600"),
    ({}, {"population": "overlap"}, "Li F, Morgan KL", None),
    ({}, {"intervals": "bootstrap", "covariates": "X1"}, "bootstrap (200 fits)", "influence"),
    ({"ward": ROW // 5}, {"cluster": "ward"}, 'clustered by "ward"', None),
    ({"id": ROW // 2}, {"cluster": "id"}, "belonged to 300 people", None),
    ({"s": 1 + ROW % 2}, {"weights": "s"}, 'Every model was weighted by "s"', None),
    (
        {"k": 1 + ROW % 2},
        {"counts": "k"},
        "600 records that we analysed stood for 900 people",
        None,
    ),
    (GAPS, {}, 'we excluded 20 with no value for "X2"', None),
    (GAPS, {"keep_missing": True}, 'kept people with no value for "X2", by the', None),
    (GAPS, {"fill": "X2=0"}, 'Where "X2" was empty, we took it to be 0', None),
    ({}, {"missing": "X2>2"}, 'We treated values > 2 in "X2" as missing.', None),
    ({"end": 200}, {"censor_at": "end"}, 'censored at "end"', None),
    ({"at": 5}, {"start": "at", "drop_before_start": True}, "ended before it began", None),
    ({"event": OTHER}, {"event_value": 1}, "cumulative incidence", "survival time"),
    ({"event": OTHER}, {"event_value": [1, 2]}, '"event" = 1 or 2', None),
    ({"event": OTHER + 2 * (OTHER != 1)}, {"event_value": 1}, "estimated no risks", "floored"),
    ({"event": 1}, {}, "Cox regression for the event, all", "ridge"),
    (WAIT, {}, "[To be resolved before publication: Did treatment start", None),
    ({"id": ROW // 2}, {}, "We found that some people have several rows", None),
]


@pytest.fixture(scope="module")
def usual():
    return methods_paragraph(findings_of(FRAME))


@pytest.mark.parametrize(("columns", "options", "present", "absent"), TABLE)
def test_each_option_changes_its_sentence(usual, columns, options, present, absent):
    text = methods_paragraph(findings_of(FRAME.assign(**columns), **options))
    assert present in text and present not in usual
    assert absent is None or (absent in usual and absent not in text)


def test_an_option_that_changed_nothing_is_not_claimed(usual):
    assert methods_paragraph(findings_of(FRAME, keep_missing=True, intervals="clustered")) == usual
    assert "Ozenne BMH" in usual and "Morgan" not in usual
