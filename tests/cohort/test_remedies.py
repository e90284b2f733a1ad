"""Every remedy that the source offers is applied to a cohort that calls for it, and must work."""

import ast
import io
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from mhrdash import InputError
from mhrdash.cohort.checks.check import CHECK_WORDS
from mhrdash.cohort.files import guard
from mhrdash.cohort.files.read import read_table
from mhrdash.cohort.findings import findings_of
from mhrdash.cohort.specification import Specification, Stage
from mhrdash.errors import parts_of
from mhrdash.remedy import Remedy
from mhrdash.settings import SITE
from tests.cohort import test_designs as designs
from tests.cohorts import COVARIATES, Design
from tests.ordinary_cohorts import CALENDAR, sham_by_a_product, with_waits

SOURCES = sorted((SITE / "mhrdash" / "cohort").rglob("*.py"))
USUAL = {"time": "time", "event": "event", "treatment": "treatment", "covariates": "X1,X2"}
FRAME = Design(theta=300, confounding=0).draw(400, 1).round(2)
COLUMNS = ["time", "event", "treatment", "X1", "X2"]
ROW = FRAME.index.to_numpy()


def case(data, answers=None, clean=None, **choices):
    """`answers` holds what the user would choose, where a remedy leaves that open.

    `clean` maps an option to the clean copy whose effects a remedy that sets it must give.
    """
    return data, USUAL | choices, answers or {}, clean or {}


def from_file(name, answers=None, **clean):
    """Each of `clean` edits the file into its clean copy, under the usual column names."""
    frame, choices = designs.case(name)
    adjusted = {"covariates": choices["covariates"], "horizon": choices["horizon"]}
    copies = {option: (edit(frame), adjusted) for option, edit in clean.items()}
    return case(frame, answers, copies, **choices)


def with_cell(column, value, frame=FRAME):
    return frame.assign(**{column: frame[column].astype(object).mask(frame.index == 7, value)})


def as_text(frame, encoding="utf-8", **options):
    return frame.to_csv(index=False, **options).encode(encoding)


def reading_cases():
    with pd.ExcelWriter(workbook := io.BytesIO()) as writer:
        for name in ("first", "second"):
            FRAME[COLUMNS].to_excel(writer, sheet_name=name, index=False)
    for sheet in (None, "absent"):
        yield case(workbook.getvalue(), {"sheet": "second"}, {"sheet": FRAME}, sheet=sheet)
    russian = as_text(FRAME.assign(town="Тверь"), "cp1251")
    for encoding in (None, "utf-8", "unheard-of"):
        yield case(russian, {"encoding": "cp1251"}, {"encoding": FRAME}, encoding=encoding)
    thousands = FRAME.assign(X2=[f"1.{row + 100}" for row in ROW % 50])
    yield case(as_text(thousands, sep=";"), {"decimal": "."})
    yield case(
        as_text(thousands.astype({"time": int, "X1": int})[COLUMNS], sep=";"),
        {"decimal": "."},
    )
    yield case(as_text(FRAME), {"decimal": "."}, decimal=";")


def column_cases():
    yield case(FRAME, {"event": "event"}, event="time")
    yield case(FRAME, covariates="X1,treatment")
    yield case(FRAME, categorical="X3")
    yield case(FRAME, ignore="X2")
    yield case(FRAME, fill="0")
    later = FRAME.query("time > 20").eval("time = time - 20")
    yield case(FRAME, clean={"landmark": later}, only="time>20")
    yield case(FRAME, {"horizon": 100}, {"only": (FRAME, {"horizon": 100})}, only="time<150")
    yield case(FRAME.assign(time=FRAME.time + 9, entry=9), start="entry", only="time>60")
    yield case(FRAME, clean={"drop_before_start": later}, start=20)
    yield case(FRAME, covariates="X1,X1:event")
    for landmark in ("soon", 9999):
        yield case(FRAME, {"landmark": 20}, {"landmark": later}, landmark=landmark)
    yield case(FRAME, start=20, drop_before_start=True, landmark=10)
    last = FRAME.time + FRAME.event * (1 + ROW % 90)
    yield case(FRAME.assign(last=last), clean={"time": FRAME}, time="last")
    in_days = FRAME.rename(columns={"time": "days"})
    yield case(in_days, {"time_unit": "days"}, time="days", time_unit="months")
    few = pd.read_csv(SITE / "tests" / "cases" / "few_treated.csv")
    yield case(few, time="years", treatment="drug", covariates="age,sex,bmi,diet", terms="splines")
    yield case(FRAME.assign(X1=FRAME.X1.map({0: "low", 1: "high"}).mask(ROW < 90, "Unavailable")))
    yield case(FRAME.assign(X1=np.where(FRAME.X1, "Y", None)), clean={"fill": FRAME})
    yield case(FRAME.assign(death=ROW % 2))
    yield case(FRAME, only="X1=5")
    yield case(FRAME, missing="X1=5")
    yield case(FRAME.assign(X2=1))
    yield case(FRAME.assign(X2=ROW))
    yield case(FRAME.assign(X2=FRAME.X1 * 2))
    yield case(with_cell("X1", "?"))
    yield case(with_cell("X2", 999), clean={"missing": FRAME.drop(index=7)})
    unexposed = FRAME.assign(X2=FRAME.X2.mask(ROW < 100, 0))
    yield case(FRAME.assign(X2=FRAME.X2.mask(ROW < 100)), {"fill": "X2=0"}, {"fill": unexposed})
    yield case(FRAME, covariates="X1,X1:X2")
    yield case(FRAME.assign(X1=FRAME.X1.mask(ROW < 200), X2=FRAME.X2.mask(ROW >= 200)))


def coding_cases():
    yield case(FRAME.assign(event=FRAME.event + 1), {"event_value": 2}, {"event_value": FRAME})
    yield case(FRAME.assign(CNSR=1 - FRAME.event), clean={"event_value": FRAME}, event="CNSR")
    yield case(FRAME.assign(censored=FRAME.event), {"event_value": 1}, event="censored")
    yield case(with_cell("event", 2), {"event_value": 1})
    yield case(with_cell("event", 2), {"competing_value": 2}, event_value=1)
    yield case(with_cell("event", 9), {"competing_value": 9}, event_value=1)
    yield case(with_cell("event", 2), event_value=1, competing_value=3)
    yield case(with_cell("event", 2), event_value=1, competing_value=2, no_competing_events=True)
    unclear = FRAME.assign(event=np.where(FRAME.event, 1, 2 + ROW % 2))
    yield case(unclear, {"competing_value": 2}, event_value=1)
    one_armed = np.where(FRAME.event, 1, np.where(FRAME.treatment & (ROW < 50), 2, 0))
    yield case(FRAME.assign(event=one_armed), {"event_value": 1}, event_value=2)
    yield case(with_cell("treatment", "Unknown"), {"treated_value": 1, "control_value": 0})
    yield case(FRAME.assign(event=np.where(FRAME.event, "Y", None)), clean={"fill": FRAME})
    for other in ("dead of another cause", "alive, or dead of another cause"):
        frame = FRAME.assign(event=np.where(FRAME.event, "cancer", other), gone=ROW % 2)
        yield case(frame, {"competing_value": "gone=1"}, event_value="cancer")
    yield case(with_cell("treatment", 2), {"treated_value": 1, "control_value": 0})
    yield case(FRAME, {"control_value": 0}, treated_value=1, control_value=1)


def time_cases():
    begin = pd.Series(pd.Timestamp("2015-01-01") + pd.to_timedelta(ROW, "D"))
    end = begin + pd.to_timedelta(FRAME.time.round(), "D")
    dated = FRAME.assign(begin=begin, time=end)
    in_days = FRAME.assign(time=FRAME.time.round())
    yield case(dated, {"start": "begin"}, {"start": in_days})
    yield case(FRAME.assign(begin=begin), start="begin")
    yield case(with_cell("begin", pd.Timestamp("1900-01-01"), dated), start="begin")
    ends = [
        f"{day % 12 + 1}/{day % 11 + 1}/{2016 + day // 30:.0f}" for day in FRAME.time.astype(int)
    ]
    yield case(FRAME.assign(begin="01/02/2015", time=ends), start="begin")
    death = dated.assign(death=end.where(FRAME.event == 1))
    yield case(death, {"time_if_missing": "time"}, event="death", start="begin")
    stand_in = {"time_if_missing": "time"}
    yield case(death, stand_in, {"time_if_missing": in_days}, time="death", start="begin")
    closed = death.assign(time=begin + pd.Timedelta(150, "D"))
    is_seen = (in_days.event == 1) & (in_days.time <= 150)
    cut = {"censor_at": FRAME.assign(time=in_days.time.where(is_seen, 150), event=is_seen)}
    yield case(
        closed, clean=cut, time="death", event="death", time_if_missing="time", start="begin"
    )
    alive = death.assign(event=FRAME.event * (ROW > 9))
    yield case(alive, clean={"event": in_days}, time="death", time_if_missing="time", start="begin")
    yield case(with_cell("time", -3))
    yield case(with_cell("time", 123_456), clean={"missing": FRAME.drop(index=7)})
    yield case(FRAME.assign(time=FRAME.time + 900, entry=900), {"start": "entry"}, {"start": FRAME})
    yield case(FRAME, {"horizon": 100}, horizon=FRAME.groupby("treatment").time.max().min())


def row_cases():
    twice = pd.concat([FRAME.assign(id=ROW, visit=visit) for visit in (1, 2)], ignore_index=True)
    yield case(twice.assign(row=range(800), time=twice.time + twice.visit), {"id": "row"})
    wait = np.minimum(FRAME.time / 2, 20).where(FRAME.treatment == 1)
    yield case(FRAME.assign(wait=wait), {"landmark": 20})
    reused = pd.read_csv(SITE / "tests" / "cases" / "reused_controls.csv").assign(row=range(592))
    yield case(reused, {"id": "row"}, **designs.USUAL | {"treatment": "exposed"}, same_period=True)
    yield case(with_waits(1000, 0.3, 1), {"landmark": 0.3}, covariates="age")
    yield case(FRAME, covariates=())
    unlike = FRAME.assign(age=FRAME.X2 + FRAME.treatment)
    for covariates in ("X1", "X1,age"):
        yield case(unlike, covariates=covariates, randomised=True)
    yield case(twice.rename(columns={"visit": "endpoint"}), clean={"only": FRAME}, cluster="id")
    yield case(FRAME, cluster="X9")
    first = FRAME.assign(id=ROW, start=0.0)
    again = first[first.event == 1]
    yield case(
        pd.concat([first, again.assign(start=again.time, time=again.time + 9)], ignore_index=True)
    )


def design_cases():
    def named(frame, time, event, treatment):
        return frame.assign(time=time, event=event, treatment=treatment).filter(
            ["time", "event", "treatment", "age", "sex", "Smoke100", "SmokeNow"]
        )

    yield from_file(
        "studypop.csv",
        {"event_value": ">0"},
        event_value=lambda f: named(f, f.survivalTime, f.outcomeCount > 0, f.treatment),
    )
    yield from_file(
        "dod_only.csv",
        {"time_if_missing": 365},
        time_if_missing=lambda f: named(f, f.days_to_death.fillna(365), f.died_1y, f.drug),
    )
    yield from_file(
        "cutpoint.csv",
        {"treated_value": ">5"},
        treated_value=lambda f: named(f, f.days, f.died, f.marker > 5),
    )
    yield from_file(
        "skip_pattern.csv",
        fill=lambda f: named(f.fillna({"SmokeNow": "No"}), f.days, f.died, f.drug),
    )
    frame, choices = designs.case("death_own_column.csv")
    merged = named(frame, frame.hosp_days, np.where(frame.hosp, 1, 2 * frame.death), frame.drug)
    competing = {"covariates": "age,sex", "horizon": 1095, "event_value": 1, "competing_value": 2}
    yield case(frame, clean={"competing_value": (merged, competing)}, **choices)
    yield from_file("stset_late_entry.dta")

    rows, adjusted = (
        (CALENDAR.draw(1) * 1024).round() / 1024,
        {"covariates": "age,severity,b1,b2,year"},
    )
    omitted = {"covariates": "age,severity,b1,b2"}
    answers = {"covariates": "year", "competing_value": "event=0"}
    yield case(rows.assign(year=rows.year - 2000), answers, **omitted)
    yield case(rows, answers, {"covariates": (rows, adjusted)}, **omitted)
    ended = rows.assign(time=rows.year + rows.time)
    yield case(ended, clean={"covariates": (rows, adjusted)}, start="year", **omitted)
    for terms in ("linear", "splines"):
        yield case(sham_by_a_product(3000, prognostic=1), covariates="age,severity,b1", terms=terms)


def weight_cases():
    yield case(FRAME.assign(people=1 + ROW % 3 / 2), counts="people")
    yield case(FRAME.assign(sampling_weight=np.where(FRAME.event, 1, 3)))


def model_cases():
    yield case(FRAME[:30], propensity="flexible")
    frame, draws = (
        Design(theta=300, confounding=0).draw(3000, 1),
        np.random.default_rng(1).random(3000),
    )
    nodes = np.exp(frame.X2).round()
    yield case(frame.assign(X2=nodes, treatment=frame.treatment * (nodes > 0)))
    confounded = frame.assign(treatment=draws < expit(frame.X2))
    outlier = confounded.X2.mask(frame.index == confounded.treatment.argmax(), -9.5)
    yield case(confounded.assign(X2=outlier))
    yield case(confounded, truncate=0.1)
    yield case(frame.assign(treatment=draws < expit(0.5 * frame.X2**2 - 1)))
    both = frame.assign(treatment=draws < np.where(frame.X1 + frame.X3 == 2, 0.85, 0.1))
    yield case(both, covariates="X1,X3")
    yield case(Design().draw(6000, 1), covariates=COVARIATES, propensity="flexible")
    bmi = pd.read_csv(SITE / "tests" / "cases" / "u_shaped.csv")
    yield case(bmi, time="days", event="died", treatment="drug", covariates="bmi")


CASES = (
    reading_cases,
    column_cases,
    coding_cases,
    time_cases,
    row_cases,
    design_cases,
    weight_cases,
    model_cases,
)


def messages(data, specification):
    """Returns each doubt or error with its remedies, and the effects. A check goes by its name."""
    notes = ()
    try:
        if isinstance(data, bytes):
            table = read_table(data, "file", **specification.given(Stage.READING))
            data, notes = table.frame, table.notes
        findings = findings_of(data, specification)
    except InputError as error:
        return {f"Error: {part.finding}": part.remedies for part in parts_of(error)}, None
    doubts = (*notes, *findings.judgement.doubts)
    found = {one.name if one.name in CHECK_WORDS else one.finding: one.remedies for one in doubts}
    return found, findings.effects.table.estimate.tolist()


def effects_of(clean):
    frame, choices = clean if isinstance(clean, tuple) else (clean, {})
    return messages(frame, Specification(**USUAL | choices))[1]


def follow(remedy, specification, answers):
    for option, value in remedy.changes:
        for one in np.atleast_1d(answers[option]).tolist() if value is ... else [value]:
            specification = specification.remedied(Remedy("", **{option: one}))
    return specification


def places_that_offer_one():
    return {
        (path, node.lineno)
        for path in SOURCES
        if path.name != "statements.py"  # whose remedies have no doubt to end
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Remedy"
    }


@pytest.mark.slow
def test_every_remedy_ends_its_doubt_and_gives_the_clean_copys_answer(monkeypatch):
    make, applied, failures = Remedy.__init__, set(), []

    def make_and_note_the_place(remedy, action, **changes):
        make(remedy, action, **changes)
        caller = sys._getframe(1)
        vars(remedy)["place"] = Path(caller.f_code.co_filename), caller.f_lineno

    monkeypatch.setattr(Remedy, "__init__", make_and_note_the_place)
    monkeypatch.setattr(guard, "guarded", lambda read, _: read(lambda _: None))  # in this process
    for data, choices, answers, clean in (one for group in CASES for one in group()):
        specification = Specification(**choices)
        offered, compared = messages(data, specification)[0], set()
        assert any(offered.values()), (choices, offered)
        for doubt, remedies in offered.items():
            for remedy in remedies:
                after, effects = messages(data, follow(remedy, specification, answers))
                if doubt in after or any(one.startswith("Error") for one in after):
                    failures.append((doubt, remedy, list(after)))
                for option in clean.keys() & dict(remedy.changes):
                    compared.add(option)
                    if effects != pytest.approx(effects_of(clean[option]), rel=1e-4):
                        failures.append((doubt, remedy, "differs from the clean copy"))
                applied.add(vars(remedy).get("place"))
        assert compared == clean.keys(), (choices, offered)
    assert not failures
    assert not sorted(places_that_offer_one() - applied)


def test_no_message_holds_a_flag():
    assert not [path for path in SOURCES if re.search(r"--[a-z]", path.read_text())]
