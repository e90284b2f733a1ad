"""Files with the traits that users report. The right values are R's, from tests/r/cases.R."""

import html
import io
import json
import re
from pathlib import Path

import pandas as pd
import pytest

from tests.cohort.support import analysis_of
from tests.reference import STORED

CASES = Path(__file__).parents[1] / "cases"
USUAL = "--time days --event died --treatment drug --covariates age,sex,stage"
R = json.loads((STORED / "cases.json").read_text())
DATES = "--time end_date --start start_date"
TWO = "--covariates age,sex"
INDEXED = f"{TWO} --time end_date --start index_date"
ENDS = f"{TWO} --time end --start start"
BIOBANK = (
    f"{TWO} --time diagnosis_date --event diagnosis_date --time-if-missing censor_date "
    f"--start baseline"
)
COUNTED = "--time years --covariates old,sex"
SIZES = "--time months --treatment chemo --covariates tumor_size"
SEER = (
    "--time 'Survival months' --treatment 'Chemotherapy recode (yes, no/unk)' --treated-value Yes "
    "--covariates 'Age recode with single ages and 90+,Sex'"
)
SEER_DEATH = f"{SEER} --event 'Vital status recode (study cutoff used)' --event-value Dead"
SEER_CANCER = (
    f"{SEER} --event 'SEER cause-specific death classification' "
    f"--event-value 'Dead (attributable to this cancer dx)'"
)
BIOPORTAL = (
    "--time OS_DAYS --event OS_STATUS --event-value 1:DECEASED --treatment DRUG "
    "--covariates AGE,SEX,STAGE"
)


@pytest.fixture
def analyse(run):
    def analyse(name, flags="", command="analyse"):
        """A flag that is given again replaces the usual one."""
        usual = [
            flag for flag in re.findall(r"--\S+ \S+", USUAL) if flag.split()[0] not in flags.split()
        ]
        code, out, err = run(f"{command} {CASES / name} {' '.join(usual)} {flags} --format csv")
        return (None if code else pd.read_csv(io.StringIO(out)).set_index("method")), err

    return analyse


@pytest.mark.parametrize(
    ("name", "flags", "case", "said"),
    [
        ("clean.csv", "", "clean", ""),
        ("altrep.rds", "", "clean", ""),
        ("repeated_rows.csv", "--cluster id", "repeated_rows", ""),
        (
            "time_only_for_deaths.csv",
            "--time days_to_death --time-if-missing days_to_last_contact",
            "clean",
            "",
        ),
        (
            "time_only_for_deaths.csv",
            "--time days_to_death --event days_to_death --time-if-missing days_to_last_contact",
            "clean",
            "",
        ),
        ("dates.csv", DATES, "clean", "started 4.3 years later"),
        ("dates_as_numbers.csv", DATES, "clean", "started 4.3 years later"),
        ("three_status.csv", "--event status --event-value 1 --no-competing-events", "clean", ""),
        ("three_arms.csv", "--treated-value A --control-value placebo", "clean", "Kept the 300 of"),
        ("cnsr.csv", "--event CNSR --event-value 0", "clean", ""),
        (
            "rare_level.csv",
            "--covariates age,sex,stage,site",
            "rare_level",
            "In row 5, .* as a rare category does",
        ),
        ("stage_9.csv", "--missing stage=9", "stage_9", "Dropped"),
        ("age_300.csv", "--missing age=300", "age_300", "Dropped"),
        ("time_unknown.csv", "--missing Unknown", "time_unknown", "Dropped"),
        ("age_90plus.csv", "", "clean", '"90\\+" .* the limit, 90'),
        (
            "lab_below_limit.csv",
            "--covariates age,sex,stage,crp",
            "lab_below_limit",
            "half the limit, 0.25",
        ),
        ("hash_header.txt", BIOPORTAL, "clean", "Note: "),
        ("typo_date.sav", "", "clean", None),
        ("plain.csv", TWO, "plain", ""),
        ("plain.csv", "--covariates age --covariates sex", "plain", "Note: --covariates .* add up"),
        (
            "plain.csv",
            f"{TWO} --trim 0.1 --truncate 0",
            "plain",
            "Warning: --truncate .* the last one",
        ),
        (
            "composite.csv",
            f"{TWO} --event status --event-value 1 --event-value 2",
            "plain",
            "composite",
        ),
        ("flag_y_or_empty.csv", f"{TWO} --event DTHFL --fill DTHFL=N", "flag_y_or_empty", None),
        ("visits.csv", f"{TWO} --only visit=1", "visits", "Kept the 130"),
        ("aggregated_counts.csv", f"{COUNTED} --counts count", "aggregated_counts", None),
        (
            "size_codes_990s.csv",
            f"{SIZES} --missing 'tumor_size>=990'",
            "size_codes_990s",
            "Dropped 40",
        ),
        (
            "event_after_censoring.csv",
            f"{BIOBANK} --censor-at censor_date",
            "event_after_censoring",
            None,
        ),
        ("shifted_years.csv", f"{TWO} --time end --start admit", "plain", ""),
        (
            "same_day_death.csv",
            f"{TWO} --time end_date --start intime",
            "same_day_death",
            "calendar days",
        ),
        (
            "prevalent_cases.csv",
            f"{BIOBANK} --drop-before-start",
            "prevalent_cases",
            "Left out 25 rows",
        ),
        ("not_available.csv", f"{TWO} --missing '[Not Available]'", "not_available", "Dropped 129"),
        ("seer_style.csv", SEER_DEATH, "seer_style", 'read in "years"'),
        ("spanish_dates.csv", ENDS, "plain", None),
        ("chinese_dates.csv", ENDS, "plain", None),
        ("korean_dates.csv", f"{ENDS} --event-value 참", "plain", None),
        ("chinese_dates.csv", "--covariates pct,sex", "plain", 'read in "%"'),
        ("poor_overlap.csv", "--covariates age", "poor_overlap", None),
        ("provider_id.csv", TWO, "plain", ""),
        ("stop_date_false_alarm.csv", f"{INDEXED} --ignore drug_stop_date", "plain", ""),
    ],
)
def test_right_value(analyse, name, flags, case, said):
    table, err = analyse(name, flags)
    assert table.hr["IPTW"] == pytest.approx(R[case]["hr"], rel=1e-5) and table.hr.notna().all()
    if said is not None:
        assert re.search(said, err) if said else not err


@pytest.mark.parametrize(
    ("name", "flags", "case"),
    [
        ("aggregated_counts.csv", f"{COUNTED} --counts count", "aggregated_counts"),
        ("case_cohort.csv", f"{TWO} --weights sampling_weight", "case_cohort"),
        (
            "event_after_censoring.csv",
            f"{BIOBANK} --censor-at censor_date",
            "event_after_censoring",
        ),
        ("prevalent_cases.csv", f"{BIOBANK} --drop-before-start", "prevalent_cases"),
        ("poor_overlap.csv", "--covariates age --population treated", "poor_overlap_treated"),
        ("poor_overlap.csv", "--covariates age --population overlap", "poor_overlap_overlap"),
    ],
)
def test_other_columns(analyse, name, flags, case):
    found = analyse(name, flags)[0].loc["IPTW", list(R[case])].to_dict()
    assert found == pytest.approx(R[case], rel=1e-5)


def test_a_name_with_commas_needs_no_quotes(analyse):
    race = "Race recode (W, B, AI, API)"
    bare, quoted = (
        analyse("seer_style.csv", f"{SEER_DEATH} --covariates '{one}'")[0]
        for one in (race, f'"{race}"')
    )
    assert bare.equals(quoted) and not bare.equals(analyse("seer_style.csv", SEER_DEATH)[0])


def test_further_right_values(analyse):
    assert analyse("repeated_rows.csv", "--cluster id")[0].se["IPTW"] == pytest.approx(
        R["repeated_rows"]["se"], rel=1e-5
    )
    table, _ = analyse("rare_level.csv", "--covariates age,sex,stage,site")
    assert table.hr["CONDITIONAL"] == pytest.approx(R["rare_level_conditional"]["hr"], abs=5e-5)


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
        ("flag_y_or_empty.csv", f"{TWO} --event DTHFL", True, "--fill DTHFL=N"),
        ("only_missing.csv", f"{TWO} --only 'bmi>=18'", False, '44.7% of people .* for "bmi"'),
        ("visits.csv", TWO, False, '"RANDID" repeats: 390 rows hold 130 .*--only visit=1'),
        ("aggregated_counts.csv", COUNTED, False, "--counts count"),
        ("case_cohort.csv", TWO, False, "--weights sampling_weight"),
        ("size_codes_990s.csv", SIZES, False, '--missing "tumor_size>=990"'),
        ("immortal_not_applicable.csv", "--treatment surgery --covariates age", False, "immortal"),
        ("event_after_censoring.csv", BIOBANK, False, "107 rows.*--censor-at censor_date"),
        ("start_r_daycount.rds", INDEXED, True, "may count days from"),
        ("half_swapped_dates.xlsx", ENDS, True, "swapped day and month"),
        ("seer_style.csv", SEER_CANCER, False, "seems to include deaths"),
        ("u_shaped.csv", "--covariates bmi", False, "--terms splines"),
        ("prevalent_cases.csv", BIOBANK, True, "25 rows.*--drop-before-start"),
        ("not_available.csv", TWO, True, r'--missing "drug=\[Not Available\]"'),
        ("stop_date_false_alarm.csv", INDEXED, False, "Verdict: caution(.|\n)*--ignore drug_stop"),
        ("ph_correlated.csv", "--covariates age,post", False, "between early and late"),
    ],
)
def test_right_doubt(analyse, name, flags, stops, said):
    table, err = analyse(name, flags)
    assert (table is None) == stops and re.search(said, err)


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
    assert table.hr["IPTW"] == pytest.approx(R["time_unknown"]["hr"], rel=1e-5)


def test_correlated_changes_match_r():
    frame = pd.read_csv(CASES / "ph_correlated.csv")
    roles = {"time": "days", "event": "died", "treatment": "drug", "covariates": "age,post"}
    tests = analysis_of(frame, **roles).diagnostics.hazards
    found = [tests.by_column["age"].p, tests.by_column["post"].p, tests.overall.p]
    assert found == pytest.approx(
        [R["ph_correlated"][term] for term in ("age", "post", "GLOBAL")], rel=1e-4
    )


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
