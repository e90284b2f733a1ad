"""Files with the traits that users report. The right values are R's, from `glm` and `coxph`."""

import html
import io
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from tests.cohort.support import analysis_of

CASES = Path(__file__).parents[1] / "cases"
USUAL = "--time days --event died --treatment drug --covariates age,sex,stage"
CLEAN = 0.7215
DATES = "--time end_date --start start_date"
BIOPORTAL = (
    "--time OS_DAYS --event OS_STATUS --event-value 1:DECEASED --treatment DRUG "
    "--covariates AGE,SEX,STAGE"
)


@pytest.fixture
def analyse(run):
    def analyse(name, flags="", command="analyse"):
        """A flag that is given again replaces the usual one."""
        code, out, err = run(f"{command} {CASES / name} {USUAL} {flags} --format csv")
        return (None if code else pd.read_csv(io.StringIO(out)).set_index("method")), err

    return analyse


@pytest.mark.parametrize(
    ("name", "flags", "hr", "said"),
    [
        ("clean.csv", "", CLEAN, ""),
        ("repeated_rows.csv", "--cluster id", 0.7570, ""),
        (
            "time_only_for_deaths.csv",
            "--time days_to_death --time-if-missing days_to_last_contact",
            CLEAN,
            "",
        ),
        (
            "time_only_for_deaths.csv",
            "--time days_to_death --event days_to_death --time-if-missing days_to_last_contact",
            CLEAN,
            "",
        ),
        ("dates.csv", DATES, CLEAN, ""),
        ("dates_as_numbers.csv", DATES, CLEAN, ""),
        ("three_status.csv", "--event status --event-value 1 --no-competing-events", CLEAN, ""),
        ("three_arms.csv", "--treated-value A --control-value placebo", CLEAN, "Kept the 300 of"),
        ("cnsr.csv", "--event CNSR --event-value 0", CLEAN, ""),
        ("rare_level.csv", "--covariates age,sex,stage,site", 0.7258, "In row .* at its limit"),
        ("stage_9.csv", "--missing stage=9", 0.6494, "Dropped"),
        ("age_300.csv", "--missing age=300", 0.7204, "Dropped"),
        ("time_unknown.csv", "--missing Unknown", 0.7214, "Dropped"),
        ("age_90plus.csv", "", CLEAN, '"90\\+" .* the limit, 90'),
        ("lab_below_limit.csv", "--covariates age,sex,stage,crp", 0.7310, "half the limit, 0.25"),
        ("hash_header.txt", BIOPORTAL, CLEAN, "Note: "),
        ("typo_date.sav", "", CLEAN, None),
    ],
)
def test_right_value(analyse, name, flags, hr, said):
    table, err = analyse(name, flags)
    assert table.hr["IPTW"] == pytest.approx(hr, abs=5e-5) and table.hr.notna().all()
    if said is not None:
        assert re.search(said, err) if said else not err


def test_further_right_values(analyse):
    assert analyse("repeated_rows.csv", "--cluster id")[0].se["IPTW"] == pytest.approx(
        0.2455, abs=5e-5
    )
    table, _ = analyse("rare_level.csv", "--covariates age,sex,stage,site")
    assert table.hr["CONDITIONAL"] == pytest.approx(0.6936, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "flags", "stops", "said"),
    [
        ("repeated_rows.csv", "", False, '"id" repeats'),
        ("start_stop.csv", "--time stop --covariates age", True, "intervals .* treatment changes"),
        (
            "start_stop.csv",
            "--time stop --start start --covariates age --cluster id",
            True,
            "intervals",
        ),
        ("redcap_events.csv", "", True, '"record_id" repeats.* Merge them'),
        ("time_only_for_deaths.csv", "--time days_to_death", True, "--time-if-missing"),
        ("dates.csv", "--time end_date", True, "holds dates.*--start"),
        ("dates_as_numbers.csv", "--time end_date", True, "holds dates.*--start"),
        ("delayed_entry.csv", "--time exit_age --covariates sex", False, "No time .* near zero"),
        ("three_status.csv", "--event status", True, "--event-value"),
        ("three_arms.csv", "--treated-value A", True, "--control-value"),
        ("cnsr.csv", "--event CNSR", True, "0 means the event"),
        ("stage_9.csv", "", False, '"stage" has "9"'),
        ("age_300.csv", "", False, '"age" has "300"'),
        ("time_unknown.csv", "", True, '"Unknown"'),
        ("ph_correlated.csv", "--covariates age,post", False, "Effects change over follow-up"),
    ],
)
def test_right_doubt_and_its_remedy_works(analyse, name, flags, stops, said):
    table, err = analyse(name, flags)
    assert (table is None) == stops and re.search(said, err)
    for remedy in re.findall(r"\((--(?:missing|cluster|only|event-value) .*?)\)", err):
        table, err = analyse(
            name,
            f"{flags} {shlex.join(shlex.split(remedy))} --event-value {int(name != 'cnsr.csv')}",
        )
        assert name == "three_arms.csv" or (table is not None and not re.search(said, err))


@pytest.mark.parametrize(
    ("separator", "mark", "flags"), [(",", ".", ""), (";", ",", "--decimal ,")]
)
def test_a_word_among_numbers_with_three_decimals(analyse, tmp_path, separator, mark, flags):
    rows = pd.read_csv(CASES / "time_unknown.csv")
    rows["days"] = [
        day if day == "Unknown" else f"{1 + int(day) / 1000:.3f}".replace(".", mark)
        for day in rows.days
    ]
    rows.to_csv(tmp_path / "c.csv", sep=separator, index=False)
    table, _ = analyse(tmp_path / "c.csv", f"--missing Unknown {flags}")
    assert table.hr["IPTW"] == pytest.approx(0.7214, abs=5e-5)


def test_correlated_changes_match_r():
    frame = pd.read_csv(CASES / "ph_correlated.csv")
    roles = {"time": "days", "event": "died", "treatment": "drug", "covariates": "age,post"}
    tests = analysis_of(frame, **roles).diagnostics.hazards
    found = [tests.by_column["age"].p, tests.by_column["post"].p, tests.overall.p]
    assert found == pytest.approx([0.00077, 0.00013, 0.00047], abs=5e-6)


def test_other_values_compete_unless_that_is_ruled_out(analyse):
    flags = "--event status --event-value 1"
    (guessed, note), (declared, quiet), (confirmed, _), (clean, _) = (
        analyse(*arguments, command="effects")
        for arguments in (
            ("three_status.csv", flags),
            ("three_status.csv", f"{flags} --competing-value 2"),
            ("three_status.csv", f"{flags} --no-competing-events"),
            ("clean.csv",),
        )
    )
    assert confirmed.equals(clean) and guessed.equals(declared) and guessed.estimate.notna().all()
    assert '"2" as a competing event' in note and "competing event:" not in quiet


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("three_status.csv", "--event status --event-value 1 --only sex=1 --missing 76"),
        ("dates.csv", f"{DATES} --keep-missing --missing stage=4"),
        ("repeated_rows.csv", "--cluster id --intervals clustered"),
    ],
)
def test_the_reports_command_repeats_it(analyse, run, name, flags, tmp_path, monkeypatch):
    table, _ = analyse(name, f"{flags} --report {tmp_path}/r.html")
    command = html.unescape(
        re.search("<pre>mhrdash (.*?)</pre>", (tmp_path / "r.html").read_text())[1]
    )
    monkeypatch.chdir(CASES)
    out = run(f"{command} --report {tmp_path}/again.html --format csv")[1]
    assert pd.read_csv(io.StringIO(out)).set_index("method").equals(table)
