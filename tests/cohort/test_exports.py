"""One cohort, as ten kinds of registry, trial and health record would export it.

Each is analysed as a hurried user would. It must give the cohort's result, or name its trap.
"""

import numpy as np
import pandas as pd
import pytest

from tests.cohort.test_cases import CASES

PEOPLE = pd.read_csv(CASES / "plain.csv")
ROW = PEOPLE.index.to_numpy()
START = pd.Series(pd.Timestamp("2012-01-01") + pd.to_timedelta(ROW * 3, "D"))
END = START + pd.to_timedelta(PEOPLE.days, "D")
USUAL = "--time days --event died --treatment drug --covariates age,sex"


def trial_adtte():
    """CDISC's time-to-event file: two endpoints stacked, and numbered reasons for censoring."""
    rows = pd.DataFrame({"USUBJID": [f"ABC-01-{row:04}" for row in ROW], "AGE": PEOPLE.age})
    rows = rows.assign(
        SEX=PEOPLE.sex.map({0: "F", 1: "M"}), TRTP=PEOPLE.drug.map({0: "Placebo", 1: "Drug"})
    )
    survival = rows.assign(PARAMCD="OS", AVAL=PEOPLE.days, CNSR=(1 - PEOPLE.died) * (1 + ROW % 2))
    progression = survival.assign(PARAMCD="PFS", AVAL=PEOPLE.days // 2 + 1)
    flags = "--time AVAL --event CNSR --event-value 0 --treatment TRTP --treated-value Drug"
    return pd.concat([survival, progression]), f"{flags} --covariates AGE,SEX", "USUBJID"


def genomic_portal():
    """Dashes for empty cells, and a day of death or of last follow-up."""
    dead = PEOPLE.died == 1
    rows = PEOPLE.assign(
        days_to_death=PEOPLE.days.astype(str).where(dead, "'--"),
        days_to_last_follow_up=(PEOPLE.days // (1 + dead))
        .astype(str)
        .mask(dead & (ROW % 2 == 0), "'--"),
        vital_status=np.where(dead, "Dead", "Alive"),
    ).drop(columns=["days", "died"])
    flags = "--time days_to_death --time-if-missing days_to_last_follow_up --event vital_status"
    return rows, f"{flags} --event-value Dead --treatment drug --covariates age,sex", "'--"


def survey_linkage():
    """A survey's weight under its own name, and ages that stop at 80."""
    rows = PEOPLE.rename(columns={"id": "SEQN"}).assign(
        WTMEC2YR=5000.5 + 40_000 * (ROW % 7) * PEOPLE.drug
    )
    return rows, USUAL, "WTMEC2YR"


def intensive_care():
    """Ages over 89 are moved to about 300, each a little differently."""
    return PEOPLE.assign(age=PEOPLE.age.mask(PEOPLE.age > 84, 300 + ROW / 97)), USUAL, '"age"'


def primary_care():
    """The treated start at their first prescription, long after follow-up does."""
    first = (START + (END - START) / 2).dt.strftime("%d/%m/%Y").where(PEOPLE.drug == 1)
    rows = PEOPLE.drop(columns="days").assign(
        regstart=START.dt.strftime("%d/%m/%Y"), exit=END.dt.strftime("%d/%m/%Y"), issuedate=first
    )
    return rows, USUAL.replace("days", "exit --start regstart"), "issuedate"


def claims():
    """A row for each claim, joined to the member's outcome."""
    rows = PEOPLE.loc[ROW.repeat(1 + PEOPLE.died * 2 + ROW % 2)].rename(columns={"id": "ENROLID"})
    return (
        rows.assign(claim_no=np.arange(len(rows)), paid=np.arange(len(rows)) % 97),
        USUAL,
        "ENROLID",
    )


def cancer_registry():
    """Vital status has a code for emigration, which is censoring."""
    status = np.where(PEOPLE.died, "Dead", np.where(ROW % 3, "Alive", "Emigrated"))
    return PEOPLE.assign(died=status), f"{USUAL} --event-value Dead", None


def nordic_register():
    """Dates as numbers, where an unknown day is 00."""
    start = START.dt.strftime("%Y%m%d").mask(ROW % 40 == 0, START.dt.strftime("%Y%m00"))
    rows = PEOPLE.drop(columns="days").assign(INDATUM=start, DODSDAT=END.dt.strftime("%Y%m%d"))
    return rows, USUAL.replace("days", "DODSDAT --start INDATUM"), "INDATUM"


def data_capture():
    """Checkboxes, and zeros where the age was not asked."""
    rows = PEOPLE.assign(
        died=np.where(PEOPLE.died, "Checked", "Unchecked"), age=PEOPLE.age.mask(ROW % 9 == 0, 0)
    )
    return rows, f"{USUAL} --event-value Checked", '"age"'


def matched_cohort():
    """Controls were drawn with replacement, under a new row number each time."""
    again = PEOPLE[(PEOPLE.drug == 0) & (PEOPLE.age > 65)]
    rows = pd.concat([PEOPLE, again, again]).rename(columns={"id": "lopnr"})
    return rows.assign(id=np.arange(len(rows))), USUAL, "lopnr"


EXPORTS = (
    *(trial_adtte, genomic_portal, survey_linkage, intensive_care, primary_care),
    *(claims, cancer_registry, nordic_register, data_capture, matched_cohort),
)


@pytest.mark.parametrize("export", EXPORTS)
def test_is_right_or_names_the_trap(export, run, tmp_path):
    rows, flags, trap = export()
    rows.to_csv(tmp_path / "export.csv", index=False)
    code, out, err = run(f"effects {tmp_path}/export.csv {flags} --format csv")
    if trap is None:
        assert out == run(f"effects {CASES}/plain.csv {USUAL} --format csv")[1]
    else:
        assert code or "Verdict: " in err
        assert any(
            trap in line for line in err.splitlines() if line.startswith(("Error", "Warning"))
        )
