"""Words in place of a file's codes: the user's, or those that the file holds."""

import html
import re

import pandas as pd
import pyreadstat
import pytest

from mhrdash import InputError
from mhrdash.cohort.examples import EXAMPLES
from mhrdash.cohort.files.read import read_file
from mhrdash.cohort.specification import Stage
from mhrdash.reporting.cohort.html_report import report_body
from mhrdash.reporting.cohort.methods_paragraph import methods_paragraph
from mhrdash.reporting.cohort.results_paragraph import results_paragraph
from mhrdash.settings import SITE
from tests.cohort.support import findings_of
from tests.ordinary_cohorts import Ordinary, with_waits

ROWS = Ordinary(n=1500).draw(1)
FRAME = pd.DataFrame(
    {"t": ROWS.time, "status": ROWS.event * (1 + (ROWS.index % 4 > 0)), "trt": ROWS.treatment}
    | {"pnodes": ROWS.severity, "etype": 1 + ROWS.b3, "bmi0": ROWS.age}
)
ROLES = {"time": "t", "event": "status", "treatment": "trt", "covariates": "pnodes"}
CHOICES = ROLES | {"event_value": 2, "competing_value": 1, "only": ["etype=2", "bmi0>=-1"]}
LABELS = {
    "pnodes": "positive nodes",
    "status=1": "transplantation",
    "status=2": "death",
    "etype=2": "a first tumour",
    "bmi0>=-1": "a usual weight",
    "trt": "an implant",
}


def text_of(frame, **choices):
    findings = findings_of(frame, **choices)
    return f"{results_paragraph(findings)} {methods_paragraph(findings)}"


def test_labels_leave_no_code_in_the_text():
    coded = r'"|(?<!P )=|pnodes|etype|bmi0|trt|status'
    assert len(set(re.findall(coded, text_of(FRAME, **CHOICES)))) == 7
    text = text_of(FRAME, **CHOICES, label=LABELS, time_unit="years")
    assert not re.search(coded, text)
    assert "people with a first tumour and a usual weight" in text
    assert "That of transplantation before death was" in text
    assert "compared an implant with no implant. The outcome was death" in text
    assert text == text_of(
        FRAME, **CHOICES, label=[f"{a}={b}" for a, b in LABELS.items()], time_unit="years"
    )


def test_a_columns_label_serves_its_conditions():
    assert "and BMI ≥ -1," in text_of(FRAME, **CHOICES, label="bmi0=BMI")


@pytest.mark.parametrize("words", ["nodes (N=3+)", "a = b", "<b>*x*</b>", "{0}"])
def test_a_label_may_hold_any_mark(words):
    frame = FRAME.assign(pnodes=FRAME.pnodes.mask(FRAME.index < 9))
    text = text_of(frame, **CHOICES, label={"pnodes": words, "etype=2": words})
    assert f"adjusted for {words}." in text
    assert f"people with {words} and" in text
    assert f"no value for {words}" in text


@pytest.mark.parametrize(
    ("label", "said"),
    [("pnodes", "NAME=TEXT"), ("pnodes=", "NAME=TEXT"), ("pnode=x", 'no column "pnode"')],
)
def test_a_label_that_cannot_be_used(label, said):
    with pytest.raises(InputError, match=said):
        findings_of(FRAME, **CHOICES, label=label)


@pytest.mark.parametrize("kind", ["dta", "sav", "xpt"])
def test_a_files_own_labels_are_used_until_the_user_gives_others(kind, tmp_path):
    write = getattr(pyreadstat, f"write_{kind.replace('xpt', 'xport')}")
    described = {"pnodes": "Positive lymph nodes", "t": "Follow-up in years", "trt": "Aspirin"}
    write(FRAME, path := tmp_path / f"cohort.{kind}", column_labels=described)
    frame = read_file(path).frame
    text = text_of(frame, **CHOICES)
    assert re.search("had Aspirin .* by [.0-9]+ years.* adjusted for Positive lymph nodes", text)
    assert "adjusted for nodes." in text_of(frame, **CHOICES, label="pnodes=nodes")


def test_labels_of_an_r_file():
    frame = read_file(SITE / "tests" / "r" / "files" / "column_labels.rds").frame
    assert "adjusted for Positive lymph nodes." in text_of(frame, **ROLES)


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_the_examples_come_labelled(example):
    chosen = example.specification.given(Stage.MEANING) | example.specification.given(Stage.WORDING)
    assert '"' not in text_of(example.load()[:2000], **chosen)


def test_the_examples_header_brings_no_labels():
    example = EXAMPLES["A real example"]
    assert '"pnodes"' in text_of(example.load(), **example.specification.given(Stage.MEANING))


@pytest.mark.parametrize("name", ["responder", "smoker", "black", "on_drug", "diuretic", "Surgery"])
def test_only_a_known_treatment_is_taken_for_one(name):
    text = text_of(FRAME.rename(columns={"trt": name}), **CHOICES | {"treatment": name})
    assert (f"had no {name}" if name in ("diuretic", "Surgery") else f'had "{name}" = 0') in text


def test_a_label_holds_in_every_chart_table_check_and_note():
    frame = FRAME.assign(pnodes=FRAME.pnodes.mask(FRAME.index < 9), stage=[*"abc"] * 500)
    labels = LABELS | {"stage": "its extent", "stage=b": "regional"}
    choices = CHOICES | {"covariates": "pnodes,stage", "keep_missing": True, "label": labels}
    report = html.unescape(report_body(findings_of(frame, **choices), "file", "file", ()))
    shown = report.partition("How this was made")[0]  # which repeats the choices as they were given
    assert not re.search('pnodes|"stage|stage =|ompeting event:', shown)
    assert all(
        one in shown for one in ("positive nodes²", "Risk of transplantation before death with")
    )


def test_a_check_gives_its_time_in_the_unit():
    found = findings_of(with_waits(2000, 0.3, 1), covariates="age", time_unit="years")
    assert re.search(r"events, up to [\d.]+ years, the", found.checks["immortal_time"].finding)


@pytest.mark.parametrize("name", ["status=7", "trt=2", "etype=9", "b3"])
def test_a_label_that_matches_nothing_is_reported(name):
    def notes(**more):
        found = findings_of(FRAME.assign(b3=1), **CHOICES, label=LABELS | more).judgement.doubts
        return [one.finding for one in found if one.name == "unused_label"]

    assert not notes()
    assert notes(**{name: "x"}) == [f'No label was used for "{name}": nothing here has that name.']
