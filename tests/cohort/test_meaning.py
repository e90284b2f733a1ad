"""What the user says a file means, and what is noticed when they do not."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mhrdash import InputError
from mhrdash.cohort.prepare.values.missing_codes import far_codes
from tests.cohort.support import analyse, analysis_of, effects, findings_of
from tests.cohorts import COVARIATES, Design
from tests.reference import LIFELINES, STORED_COHORTS, cohort_path, expected, roles_of

FRAME = Design(theta=300).draw(400, 1).round(3)


def doubts(frame, **roles):
    return [doubt.name for doubt in analysis_of(frame, **roles).doubts]


@pytest.mark.slow
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.sampled_from(["time", "event", "treatment", "X1", "X2"]),
    st.sampled_from([-1, 999, -99.5, "Unknown", "?", "n=?"]),
    st.sets(st.integers(0, 399), min_size=1, max_size=30),
    st.sampled_from(["bare", "text", "mapping"]),
)
def test_a_declared_code_is_an_empty_cell(column, code, rows, form):
    coded, emptied = (
        FRAME.assign(**{column: FRAME[column].astype(object).mask(FRAME.index.isin(rows), value)})
        for value in (code, None)
    )
    missing = {"text": [f" {column.upper()}={code}".lower()], "mapping": {column: code}}
    missing["bare"] = missing["text"] if code in (-1, "n=?") else code
    assert analyse(coded, missing=missing[form]).equals(analyse(emptied))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([[9999], [998, 999], [-1], [-9, 99999]]))
def test_codes_are_noticed_and_skewed_values_are_not(seed, codes):
    random = np.random.default_rng(seed)
    ages = random.integers(20, 90, 300).astype(float)
    assert sorted(far_codes(np.append(ages, codes * random.integers(1, 20)))) == codes
    for clean in (ages, random.lognormal(0, 2, 300).round(2), random.integers(0, 5, 300) * 1.0):
        assert not far_codes(clean)


@pytest.mark.parametrize(
    "name", ["gbsg2", "rossi", "lung", "larynx", "kidney_transplant", "ACTG175", "stanford_heart"]
)
def test_public_cohorts_hold_no_codes(name):
    for label, cells in pd.read_csv(LIFELINES / f"{name}.csv").select_dtypes("number").items():
        assert not far_codes(cells.to_numpy(float)), label


def test_only_keeps_rows_before_anything_is_read():
    frame = FRAME.assign(site=np.resize(["a", "B", "c=1"], 400), X2=FRAME.X2.astype(object))
    frame.loc[frame.site == "a", "X2"] = "a word"
    wanted = analyse(frame[(frame.site != "a") & (frame.X9 == 1)], covariates="X2")
    for only in ({"site": ["b", "c=1"], "X9": 1}, ["site=B", "x9=1.0", "site=c=1"]):
        assert analyse(frame, covariates="X2", only=only).equals(wanted)
    for only, message in (
        ("site=d", 'has "a", "B" and'),
        ("site", "COLUMN=VALUE"),
        ("sight=a", "Similar"),
    ):
        with pytest.raises(InputError, match=message):
            analyse(frame, only=only)


def test_only_takes_ranges_and_levels_that_look_like_them():
    frame = FRAME.assign(size=np.resize(["<20", ">=20"], 400))
    wanted = analyse(frame[(frame.X2 > -1) & (frame.X2 <= 1.5) & (frame["size"] == ">=20")])
    assert analyse(frame, only=["x2 > -1", "X2<=1.5", "size=>=20"]).equals(wanted)
    with pytest.raises(InputError, match="it runs from"):
        analyse(frame, only="X2>50")


def test_control_value_alone_names_the_arms():
    assert analyse(FRAME, control_value=1).equals(analyse(FRAME, treated_value=0))
    with pytest.raises(InputError, match="both the treated and the control"):
        analyse(FRAME, control_value=1, treated_value=1)


@pytest.mark.parametrize("name", STORED_COHORTS)
def test_clustered_errors_match_r(name):
    frame = pd.read_csv(cohort_path(name))
    table = analyse(frame.assign(ward=frame.index // 7), cluster="ward", **roles_of(name))
    for method, se in expected(name)["clustered_se"].items():
        assert table.se[method] == pytest.approx(se, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("intervals", ["robust", "bootstrap"])
def test_clustering_undoes_copied_rows_for_every_method(intervals):
    people = FRAME.assign(id=FRAME.index)
    copies = pd.concat([people] * 3, ignore_index=True)
    for call in (analyse, effects):
        wanted, found = call(people, cluster="id"), call(copies, cluster="id", intervals=intervals)
        # Ties move each a little. A bootstrap has Monte Carlo error, and refits the weights.
        tolerance = 0.03 if intervals == "robust" else 0.25
        assert found.se.to_numpy() == pytest.approx(wanted.se.to_numpy(), rel=tolerance)
        assert found.attrs["checks"] == wanted.attrs["checks"]
    assert analyse(copies).attrs["checks"]["one_row_each"] is False


def test_standardised_influences_give_its_delta_method_error():
    frame = Design().draw(20_000, 1)
    plain, robust = analyse(frame), analyse(frame.assign(id=frame.index), cluster="id")
    assert robust.se["STANDARDISED"] == pytest.approx(plain.se["STANDARDISED"], rel=0.03)


def test_a_centre_is_no_person_and_few_clusters_are_doubted():
    frame = FRAME.assign(id=FRAME.index, centre_id=FRAME.index % 20, case_id=FRAME.index // 2)
    assert analyse(frame).attrs["checks"]["one_row_each"] is True
    assert (
        analyse(FRAME.assign(id=10**17 + FRAME.index * 5)).attrs["checks"]["one_row_each"] is None
    )
    assert analyse(frame, cluster="centre_id").attrs["verdict"] == "report"
    found = analyse(frame.assign(ward=frame.index % 4), cluster="ward").attrs
    assert found["verdict"] == "caution" and "Few clusters: the" in found["warnings"][0]
    with pytest.raises(InputError, match="only 2 clusters"):
        analyse(frame, cluster="X9")
    with pytest.raises(InputError, match="only 1 cluster in one arm"):
        analyse(frame.assign(centre=np.where(frame.treatment, -1, frame.id % 40)), cluster="centre")


def test_kept_rows_have_indicators():
    gaps = FRAME.index % 3 == 0
    frame = FRAME.assign(X2=FRAME.X2.mask(gaps), X4=FRAME.X4.mask(gaps))
    frame["drug"] = np.where(FRAME.X1 == 1, "yes", None)
    frame["site"] = np.resize(["a", "b", None, "c", "b"], 400)
    found = analyse(frame, covariates="X2,X4,drug,site", keep_missing=True)
    filled = frame.fillna({"X2": 0, "X4": 7, "drug": "no", "site": "unknown"}).assign(gap=gaps)
    wanted = analyse(filled, covariates="X2,X4,drug,site,gap")
    assert found.log_hr.to_numpy() == pytest.approx(wanted.log_hr.to_numpy(), abs=1e-6)
    assert "some confounding remains" in found.attrs["warnings"][0]
    fewer = analyse(
        frame.assign(time=frame.time.mask(frame.index < 30)), covariates="X2", keep_missing=True
    )
    assert "124 rows that lack" in fewer.attrs["warnings"][0]


@pytest.mark.parametrize(("event", "rank"), [(0, 0), (0, 100), (1, 50)])
def test_a_rare_category_takes_the_limit(event, rank):
    """The first of these rows leaves before any event, so no Cox model sees it at all."""
    frame = FRAME.assign(rare=0)
    chosen = frame.time[frame.event == event].sort_values().index[rank]
    frame.loc[chosen, "rare"] = 1
    findings = findings_of(frame, covariates=[*COVARIATES, "rare"])
    assert findings.ratios.table.hr.notna().all() and findings.effects.table.se.notna().all()
    doubts = findings.analysis.doubts
    assert doubts and all(f"In row {chosen}," in doubt.finding for doubt in doubts)
    # In the limit that row has its own arm with certainty, and the others' scores ignore it.
    sample, others = findings.analysis.sample, analysis_of(FRAME.drop(index=chosen)).sample
    weights = sorted(sample.baseline.inverse_propensity)
    assert weights == pytest.approx([1, *sorted(others.baseline.inverse_propensity)], abs=1e-5)
    if not event:
        wanted = analyse(FRAME.drop(index=chosen)).loc["CONDITIONAL", ["log_hr", "se"]].tolist()
        assert findings.ratios.of("CONDITIONAL")[:2] == pytest.approx(wanted, abs=1e-5)
        # The unknowable coefficient must not swamp the error.
        assert findings.ratios.of("STANDARDISED").se < 1.1 * analyse(FRAME).se["STANDARDISED"]


def test_intervals_are_recognised_without_an_identifier():
    heart = pd.read_csv(LIFELINES / "stanford_heart.csv")
    roles = {"time": "stop", "treatment": "transplant", "covariates": "age"}
    for frame in (heart, heart.drop(columns="id"), heart.sample(frac=1, random_state=1)):
        with pytest.raises(InputError, match="intervals of follow-up"):
            analyse(frame, **roles)


def test_recurrent_events_have_a_way_on():
    first = FRAME.assign(id=FRAME.index, start=0.0)
    again = first[first.event == 1].assign(
        start=lambda rows: rows.time, time=lambda rows: rows.time + 9
    )
    both = pd.concat([first, again], ignore_index=True)
    with pytest.raises(InputError, match="only='start=0'"):
        analyse(both)
    assert analyse(both, only="start=0").equals(analyse(FRAME))
    assert analyse(both, start="start", cluster="id").n_used.iloc[0] == len(both)


def test_a_wait_for_treatment_is_noticed():
    waited = FRAME.assign(days_to_surgery=(FRAME.time / 2).where(FRAME.treatment == 1))
    assert "late_treatment" in doubts(waited)
    assert "late_treatment" in doubts(waited.rename(columns={"days_to_surgery": "q17"}))
    assert "late_treatment" in doubts(waited[:40], covariates="")
    assert not doubts(waited, ignore="days_to_surgery")
    assert not doubts(FRAME.assign(dose=np.where(FRAME.treatment, 10 + FRAME.index % 60, np.nan)))
