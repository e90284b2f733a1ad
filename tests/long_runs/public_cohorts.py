"""Cohorts from R's survival package, unedited, against R."""

import io
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from mhrdash.cohort.doubts import Severity
from mhrdash.cohort.files.read import read_file
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.specification import Specification
from tests.reference import STORED
from tests.support import command

PUBLIC = {
    "pbc": "--time time --event status --event-value 2 --treatment trt --treated-value 1 "
    "--covariates age,sex,bili,albumin,edema",
    "mgus2": "--time futime --event death --treatment sex --treated-value M "
    "--covariates age,hgb,creat,mspike",
    "colon": "--time time --event status --treatment rx --treated-value Lev+5FU "
    "--control-value Obs --only etype=2 --covariates age,sex,nodes,extent",
    "jasa": "--time fu.date --start accept.dt --event fustat --treatment surgery --covariates age",
    "udca": "--time death.dt --time-if-missing last.dt --start entry.dt --event death.dt "
    "--treatment trt --covariates stage,bili",
    "transplant": "--time futime --event event --event-value ltx --treatment abo --treated-value A "
    "--control-value O --covariates age,sex",
    "retinopathy": "--time futime --event status --treatment trt --cluster id "
    "--covariates age,risk",
    "cgd": "--time tstop --event status --treatment treat --treated-value rIFN-g --only enum=1 "
    "--covariates age,sex,inherit",
    "lung": "--time time --event status --event-value 2 --treatment sex --treated-value 2 "
    "--covariates age,ph.ecog --categorical ph.ecog",
}


def _doubts_about_the_data(path, flags):
    """These files are clean, so only the checks of assumptions may warn."""
    words = flags.split()
    choices = {
        flag[2:].replace("-", "_"): value
        for flag, value in zip(words[::2], words[1::2], strict=True)
    }
    doubts = prepare(read_file(Path(path)).frame, Specification(**choices)).doubts
    found = [doubt.finding for doubt in doubts if doubt.severity > Severity.NOTE]
    print(*found, sep="\n", end="\n" if found else "")
    return found


def public_cohorts_match_r():
    """IPTW, its error, CONDITIONAL and the rows used. This part needs R."""
    met = True
    print("| cohort | flags | IPTW | largest gap from R |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", STORED / "public_cohorts.R", folder], check=True)
        values = json.loads(Path(folder, "values.json").read_text())
        for name, flags in PUBLIC.items():
            result = command("analyse", f"{folder}/{name}.csv", *flags.split(), "--format", "csv")
            table = pd.read_csv(io.StringIO(result.stdout)).set_index("method")
            iptw = table.loc["IPTW"]
            ours = [iptw.log_hr, iptw.se, table.log_hr["CONDITIONAL"], iptw.n_used]
            gap = np.abs(np.subtract(ours, values[name])).max()
            print(f"| `{name}` | `{flags}` | {iptw.hr:.3f} | {gap:.0e} |", flush=True)
            met &= gap < 1e-6 and not _doubts_about_the_data(f"{folder}/{name}.csv", flags)
    return met
