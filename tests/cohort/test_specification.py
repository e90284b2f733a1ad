"""An option is declared once, and every front end follows that."""

import inspect
import warnings
from dataclasses import MISSING

import pytest

import mhrdash
from mhrdash.cohort.specification import OPTIONS, PYTHON_STAGES, Specification, options_of
from mhrdash.remedy import Remedy, Without
from mhrdash.reporting.cohort.html_report import html_report
from mhrdash.reporting.cohort.reproduce import cohort_python
from mhrdash.results.command_line import as_flag, flag_of
from mhrdash.settings import SITE
from mhrdash.ui.alerts import as_control
from tests.cohort.support import effects, findings_of
from tests.cohorts import ROLES, Design

FRAME = Design(theta=300).draw(400, 1)


@pytest.mark.parametrize("call", [mhrdash.analyse, mhrdash.effects])
def test_the_signatures_are_the_specification(call):
    _, *arguments = inspect.signature(call).parameters.values()
    found = {one.name: MISSING if one.default is one.empty else one.default for one in arguments}
    wanted = options_of(*PYTHON_STAGES)
    assert found.pop("event_value") is None and wanted.pop("event_value").default == ()
    assert found.pop("trim") == found["truncate"]
    assert found == {name: option.default for name, option in wanted.items()}
    assert all(f"{name}: {option.help}" in call.__doc__ for name, option in wanted.items())
    with pytest.raises(TypeError, match="sheet"):
        call(FRAME, **ROLES, sheet="a")


def test_trim_is_the_former_name_of_truncate():
    former, present = (effects(FRAME, **{name: 0.05}) for name in ("trim", "truncate"))
    assert former.equals(present) and not former.equals(effects(FRAME))
    with pytest.raises(mhrdash.InputError, match="only one"):
        effects(FRAME, trim=0.05, truncate=0.05)


@pytest.mark.parametrize("name", ["time", "event", "treatment", "covariates", "cluster", "start"])
@pytest.mark.parametrize("values", [FRAME.time, FRAME.time.to_numpy(), [FRAME.time]])
def test_values_in_place_of_a_columns_name_are_refused(name, values):
    with pytest.raises(mhrdash.InputError, match="name|no column"):  # a Series may list names
        effects(FRAME, **{name: values})


def test_a_report_is_saved_in_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    with warnings.catch_warnings(action="ignore"):
        mhrdash.report(FRAME, **ROLES).save("~/x.html")
    assert "What to report" in (tmp_path / "x.html").read_text("utf-8")


def test_every_option_has_a_flag_and_a_docs_row(run):
    manual = "".join((SITE / "docs" / name).read_text() for name in ("cohorts.md", "files.md"))
    help = run("effects --help")[1]
    assert all(flag_of(name) in help and f"`{flag_of(name)}" in manual for name in OPTIONS)


def test_the_report_lists_only_the_choices_that_were_made():
    report = html_report(findings_of(FRAME, only="X9=1", keep_missing=True), "file", ())
    listed = {name for name, option in OPTIONS.items() if f">{option.label}</th>" in report}
    assert {"only", "keep_missing", "truncate"} <= listed and not {"start", "same_period"} & listed


def test_the_python_lines_repeat_the_result():
    choices = {"only": "X9=1", "missing": {"X8": 7}, "truncate": 0.02, "covariates": "X1,X2"}
    findings = findings_of(FRAME, **choices)
    with pytest.warns(UserWarning):
        exec(cohort_python(findings.specification), names := {"frame": FRAME})
    assert names["effects"].equals(findings.effects.table)


def test_a_remedy_adds_removes_or_sets():
    before = Specification("t", "e", "z", "Age,sex", cluster="id", only="a=1")
    remedy = Remedy("", covariates=Without("age"), cluster=Without("id"), only="b>2", truncate=0.01)
    assert before.remedied(remedy) == Specification(
        "t", "e", "z", "sex", only=["a=1", "b>2"], truncate=0.01
    )


def test_each_front_end_words_a_remedy_in_its_own_way():
    error = mhrdash.InputError("It is odd.", Remedy("Declare it", missing="Age (years)=999"))
    assert str(error) == "It is odd. Declare it (missing='Age (years)=999')."
    assert error.message(as_flag) == 'It is odd. Declare it (--missing "Age (years)=999").'
    assert error.message(as_control).endswith("(“Codes that mean missing”: Age (years)=999).")


@pytest.mark.parametrize(
    ("frame", "choices", "level"),
    [
        (FRAME, {}, "report"),
        (FRAME, {"covariates": ""}, "caution"),
        (FRAME.assign(id=FRAME.index // 2), {}, "do_not_report"),
    ],
)
def test_python_and_the_commands_get_the_whole_judgement(frame, choices, level, run, tmp_path):
    choices = {"covariates": ",".join(ROLES["covariates"])} | choices
    judgement, attrs = findings_of(frame, **choices).judgement, effects(frame, **choices).attrs
    assert attrs["verdict"] == level == judgement.level
    assert attrs["warnings"] == [doubt.message() for doubt in judgement.doubts]
    frame.to_csv(path := tmp_path / "c.csv", index=False)
    flags = " ".join(f"--{name} '{value}'" for name, value in (ROLES | choices).items())
    for command in ("analyse", "effects"):
        for format in ("table", "csv"):
            err = run(f"{command} {path} {flags} --format {format}")[2]
            assert all(doubt.message(as_flag) in err for doubt in judgement.doubts)
        assert (f"Verdict: {level}" in err) == (level != "report")
