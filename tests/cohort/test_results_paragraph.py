"""The results paragraph, and the figures and names that it is made of."""

import html
import re

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from lifelines.utils import qth_survival_time

import mhrdash
from mhrdash.cohort.estimates.survival_curves import round_times
from mhrdash.cohort.labels import labels_of
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.specification import Specification
from mhrdash.estimation.kaplan_meier import follow_up_quartiles
from mhrdash.reporting.cohort.description import over_time_table
from mhrdash.reporting.cohort.html_report import report_body
from mhrdash.reporting.cohort.results_paragraph import results_paragraph
from mhrdash.reporting.cohort.verdict import doubts_below, verdict
from mhrdash.reporting.markup import as_plain
from tests.cohort.support import analysis_of, effects, findings_of
from tests.cohort.test_methods_paragraph import FRAME, OTHER, ROW, WAIT
from tests.cohorts import ROLES

NAMES = {
    "time_unit": "weeks",
    "outcome_label": "stroke",
    "treated_label": "a statin",
    "control_label": "usual care",
}
MANY_GAPS = {"X2": FRAME.X2.mask(ROW < 90)}

# Columns to change, options, words that they bring, and words that they take away.
TABLE = [
    ({}, {"horizon": 77}, "risk of stroke by 77 weeks was", None),
    ({}, {"time_unit": None, "horizon": 77}, "by time 77 was", "weeks"),
    ({"time": FRAME.time / 77}, {"time_unit": "Year", "horizon": 1}, "by 1 year was", "weeks"),
    ({}, {"outcome_label": None}, 'risk of "event" = 1 by', "stroke"),
    ({}, {"outcome_label": "death"}, " deaths by ", " events by "),
    ({}, {"control_label": None}, 'with "treatment" = 0, a difference', "usual care"),
    ({}, {"population": "treated"}, "Among those who had a statin, the adjusted", "The adjusted"),
    ({}, {"population": "overlap"}, "With overlap weights, the adjusted", "The adjusted"),
    ({}, {"only": "X9=1"}, "people with X9=1,", "Of 600"),
    ({"s": 1 + ROW % 2}, {"weights": "s"}, 'Weighted by "s", the adjusted', "The adjusted"),
    ({"k": 1 + ROW % 2}, {"counts": "k"}, "Of 900 people", "Of 600"),
    ({"id": ROW // 2}, {"cluster": "id"}, "Of 600 rows from 300 people", "600 people"),
    ({"event": 1}, {}, "weeks. After weighting", "Median follow-up"),
    ({"event": OTHER}, {"event_value": 1}, "cumulative incidence of stroke", "survival time"),
    (
        {"event": OTHER},
        {"event_value": 1},
        'That of the competing event ("event" = 2) was',
        "risk of",
    ),
    ({"event": OTHER + 2 * (OTHER != 1)}, {"event_value": 1}, "We estimated no risks", "risk of"),
    ({}, {"covariates": ""}, "The unadjusted risk", "The adjusted"),
    ({}, {"covariates": ""}, "before publication: With no covariates, this is an effect", None),
    (MANY_GAPS, {}, "call for caution, since the rows that were dropped may matter.", "Of 600"),
    ({}, {"unsure": "period"}, "before publication: It is not certain", None),
    (WAIT, {}, "before publication: Did treatment start", None),
    ({"id": ROW // 2}, {}, "[Do not report this as it stands", None),
]


@pytest.fixture(scope="module")
def usual():
    return results_paragraph(findings_of(FRAME, **NAMES))


@pytest.mark.parametrize(("columns", "options", "present", "absent"), TABLE)
def test_each_option_changes_its_sentence(usual, columns, options, present, absent):
    text = results_paragraph(findings_of(FRAME.assign(**columns), **NAMES | options))
    assert present in text and present not in usual
    assert absent is None or (absent in usual and absent not in text)


def test_its_figures_are_those_of_the_tables(usual):
    found = mhrdash.report(FRAME, **ROLES | NAMES)
    table = found.effects.query("method == 'DOUBLY_ROBUST'").set_index("estimand")
    ratio, risk = table.loc["horizon_hr"], table.loc["risk_difference"]
    seen = FRAME.assign(event=FRAME.event * (FRAME.time <= ratio.horizon))
    treated, control = (seen[seen.treatment == arm] for arm in (1, 0))
    risks = found.curves.groupby("arm").risk.last()
    assert found.results_paragraph == usual and "[" not in usual
    for words in (
        f"{len(treated)} had a statin and {len(control)} had usual care, with "
        f"{treated.event.sum()} and {control.event.sum()} events",
        f"was {risks.treated:.1%} (",
        f"with a statin and {risks.control:.1%} (",
        f"{100 * risk.estimate:+.1f} percentage points (95% CI {100 * risk.ci_low:+.1f} to",
        f"ratio was {ratio.estimate:.2f} (95% CI {ratio.ci_low:.2f} to {ratio.ci_high:.2f}; P",
    ):
        assert words in usual


def test_figures_from_richer_models_say_so():
    random = np.random.default_rng(1)
    x = random.normal(size=3000)
    frame = FRAME.sample(3000, replace=True, random_state=1, ignore_index=True).assign(
        X2=x,
        treatment=random.random(3000) < 1 / (1 + np.exp(0.7 - 0.7 * x**2)),
        time=random.exponential(np.exp(-0.6 * x**2)),
    )
    findings = findings_of(frame, covariates="X2")
    text = results_paragraph(findings)
    assert "from richer models than the methods describe" in text
    assert f"hazard ratio was {verdict(findings).figures[0].value} (" in text


def test_follow_up_is_the_reverse_kaplan_meier_of_lifelines():
    frame = FRAME.assign(time=FRAME.time + ROW * 1e-7)  # the two differ in how they break ties
    found = follow_up_quartiles(analysis_of(frame).sample)
    for own, rows in zip(
        found, (frame.treatment == 0, frame.treatment == 1, ROW >= 0), strict=True
    ):
        curve = KaplanMeierFitter().fit(frame.time[rows], 1 - frame.event[rows])
        wanted = [qth_survival_time(share, curve.survival_function_) for share in (0.75, 0.5, 0.25)]
        assert np.nan_to_num(own, nan=np.inf) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("end", "unit", "times"),
    [
        (1700, "days", [365, 730, 1095, 1460]),
        (3650, "days", [730, 1460, 2190, 2920]),
        (120, "days", [30, 60, 90]),
        (10, "days", [2, 4, 6, 8]),
        (60, "months", [12, 24, 36, 48]),
        (5, "years", [1, 2, 3, 4]),
        (0.31, "", [0.1, 0.2]),
    ],
)
def test_round_times(end, unit, times):
    assert round_times(end, unit) == times


def test_each_round_time_gives_what_that_horizon_would():
    rows = over_time_table(findings_of(FRAME, horizon=150)).rows
    assert [row[0] for row in rows] == ["time 50", "time 100", "time 150"]
    for time, (_, ratio, _, _, at_risk) in zip((50, 100, 150), rows, strict=True):
        own = effects(FRAME, horizon=time).loc["DOUBLY_ROBUST", "horizon_hr"]
        assert ratio == f"{own.estimate:.2f} ({own.ci_low:.2f} to {own.ci_high:.2f})"
        followed = FRAME[FRAME.time >= time].treatment
        assert at_risk == f"{followed.sum()} / {(1 - followed).sum()}"
    early = [row[0] for row in over_time_table(findings_of(FRAME, horizon=45)).rows]
    assert "time 10" not in early and early[-1] == "time 45"


def labels(time="t", event="e", treatment="z", events=(0, 1), arms=(0, 1), **choices):
    frame = FRAME.assign(
        **{time: FRAME.time, event: np.take(events, FRAME.event)},
        **{treatment: np.take(arms, FRAME.treatment)},
    )
    chosen = Specification(time, event, treatment, **choices)
    cohort = prepare(frame, chosen)
    return labels_of(cohort, cohort.specification)


@pytest.mark.parametrize(
    ("file", "told"),
    [
        ({}, []),
        ({"time": "os_months"}, ["months"]),
        ({"time": "Week"}, ["weeks"]),
        ({"time": "5 year"}, []),
        ({"event": "DIED"}, ["death"]),
        ({"event": "died", "event_value": 0}, []),
        ({"event": "relapsed or died", "events": ("no", "yes")}, ["relapse or death"]),
        ({"event": "stroke_death"}, []),
        ({"event": "cancer death"}, []),
        ({"event": "status", "events": ("Alive", "Dead"), "event_value": "Dead"}, ["death"]),
        ({"event": "died", "events": (1, 2), "event_value": 2}, []),
        ({"treatment": "beta_blocker"}, ["beta blocker", "no beta blocker"]),
        ({"treatment": "statin", "treated_value": 0}, ["no statin", "statin"]),
        ({"treatment": "statin", "arms": (1, 2), "treated_value": 2}, []),
        *(({"treatment": name}, []) for name in ("sex", "trt", "drug", "vaccinated", "no statin")),
        (
            {"treatment": "arm", "arms": ("placebo", "B"), "treated_value": "B"},
            ["arm B", "placebo"],
        ),
        ({"treatment": "grade", "arms": ("low", "high"), "treated_value": "high"}, []),
    ],
)
def test_a_name_is_filled_in_only_where_the_file_tells_it(file, told):
    assert list(filter(None, labels(**file))) == told


def test_labels_that_would_mislead_are_refused():
    start = np.datetime64("2020-01-01")
    dated = FRAME.assign(start=start, time=start + FRAME.time.astype(int).astype("timedelta64[D]"))
    with pytest.raises(mhrdash.InputError, match="in days, and cannot be called years"):
        findings_of(dated, start="start", time_unit="Years")
    with pytest.raises(mhrdash.InputError, match="Both arms are named"):
        labels(treated_label="A", control_label="a")
    with pytest.raises(mhrdash.InputError, match="at most 60 characters"):
        labels(outcome_label="x" * 61)


def test_labels_reach_every_part_of_the_report_as_text():
    awkward = {name: f"<i>**{name}** {{0}} &amp;" for name in NAMES}
    findings = findings_of(FRAME, **awkward)
    report = report_body(findings, "file", "file", ())
    assert "<i>" not in report and all(label in html.unescape(report) for label in awkward.values())
    figures = html.unescape("".join(re.findall('data-figure="(.*?)"', report)))
    assert "\\u003ci" not in figures and "<i>" not in figures and "treated_label" in figures
    assert all(label in as_plain(verdict(findings).risks) for label in awkward.values())
    # The codes stand only where the coding is said: under the title, and in the arms' table.
    assert html.unescape(report).count('"treatment" = 1') == 2


def test_the_verdict_says_a_thing_once_and_leaves_out_what_did_not_apply():
    findings = findings_of(FRAME.assign(**MANY_GAPS))
    assert [doubt.name for doubt in doubts_below(findings)] == ["complete_rows"]
    assert "one_row_each" not in [check.name for check in verdict(findings).checks]
    few = verdict(findings_of(FRAME.head(40), covariates="X2,X4,X7,X10")).checks
    assert [check.passed for check in few if check.name == "model_form"] == [None]
