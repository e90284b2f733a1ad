"""Uses of the public interface, which `record.py` saves from a release and the tests replay.

Only public names may appear here, since this file runs against old releases too.
"""

import inspect
import json
import warnings
from dataclasses import asdict
from pathlib import Path

import pandas as pd

import mhrdash
from mhrdash import Scenario

HERE = Path(__file__).parent
COHORT = HERE / "cohort.csv"

_ANALYSE = f"analyse {COHORT.name} --time days --event died --treatment drug"
_ADJUSTED = f"{_ANALYSE} --covariates age,sex,stage"
_DESIGN = "--prognostic-strength 1.5 --confounding-strength 0.5 --treated-share 0.3 --unmeasured"
COMMANDS = [
    "simulate",
    "simulate --setting counterfactual --n 2000 --mhr 0.5 --censoring weibull --methods all",
    "simulate --n 400 --mhr 1.6 --censoring-rate 0.65 --replicates 30 --seed 7 --methods all",
    "simulate --setting counterfactual --n 300 --replicates 20 --workers 1 --no-cache",
    "simulate --n 100 --mhr 0.25 --censoring-rate 0.95 --replicates 40 --methods all",
    "simulate --n 300 --censoring-rate 0 --replicates 10 --methods psm_pew2,IPTW_IPCW",
    f"simulate --n 600 --censoring administrative {_DESIGN} --waning --replicates 20 --methods all",
    "predict",
    "predict --setting counterfactual --n 100 --mhr 0.5 --censoring weibull --methods all",
    f"predict --censoring-rate 0.8 --censoring administrative {_DESIGN} --waning --methods all",
    "results",
    _ANALYSE,
    _ADJUSTED,
    f"{_ADJUSTED} --event-value 0 --treated-value 0 --categorical stage",
    f"{_ADJUSTED} --encoding utf-8 --decimal . --intervals clustered",
    f"{_ADJUSTED} --intervals bootstrap",
    f"{_ADJUSTED} --propensity flexible",
    f"{_ADJUSTED} --trim 0.02",
]
_EFFECTS = _ADJUSTED.replace("analyse", "effects")
_USUAL = "--event died --treatment drug --covariates age,sex,stage"
_DROPOUT = "--c-index 0.75 --dropout-by-arm 2 --dropout-by-risk 1.5"
COMMANDS += [  # since 65bf1a9
    f"simulate --n 400 {_DROPOUT} --replicates 10 --methods all",
    *(
        f"simulate --n 400 --replicates 10 --estimand {name}"
        for name in ("horizon_hr", "risk_difference", "rmst_difference")
    ),
    f"predict {_DROPOUT} --methods all",
    "running --n 500 --seed 2 --methods IPTW",
    f"implied --hr 0.7 --ci 0.6,0.82 --censoring-rate 0.9 {_DROPOUT}",
    _EFFECTS,
    f"{_EFFECTS} --horizon 500 --trim 0.02",
    f"{_EFFECTS} --intervals bootstrap",
    f"{_EFFECTS} --propensity flexible",
    f"{_EFFECTS} --only 'age>=50' --missing stage=4 --keep-missing",
    f"effects ../cases/dates.csv --time end_date --start start_date --date-order ymd {_USUAL}",
    f"effects ../cases/repeated_rows.csv --time days {_USUAL} --cluster id",
    f"analyse ../cases/repeated_rows.csv --time days {_USUAL} --cluster id --intervals clustered",
    f"analyse ../cases/three_arms.csv --time days {_USUAL} --treated-value A "
    "--control-value placebo",
    f"analyse ../cases/time_only_for_deaths.csv --time days_to_death {_USUAL} "
    "--time-if-missing days_to_last_contact",
    f"effects ../cases/three_status.csv --time days {_USUAL} --event status --event-value 1 "
    "--no-competing-events",
]
_TWO = "--treatment drug --covariates age,sex"
_BIOBANK = (
    "--time diagnosis_date --event diagnosis_date --start baseline --time-if-missing censor_date"
)
_SHORTEN = _ADJUSTED.replace("analyse", "shorten")
COMMANDS += [  # since b37001f
    _SHORTEN,
    f"{_SHORTEN} --censoring-rate 0.8,0.9 --censoring weibull",
    f"{_EFFECTS} --terms splines --population treated",
    f"{_ADJUSTED} --population overlap --horizon 500 --only stage=1 --only stage=2",
    "effects ../cases/competing.csv --time t --event status --treatment drug --covariates age "
    "--event-value 1 --competing-value 2 --id id",
    f"effects ../cases/case_cohort.csv --time days --event died {_TWO} --weights sampling_weight",
    "analyse ../cases/aggregated_counts.csv --time years --event died --treatment drug "
    "--covariates old,sex --counts count",
    f"analyse ../cases/flag_y_or_empty.csv --time days --event DTHFL {_TWO} --fill DTHFL=N",
    f"analyse ../cases/event_after_censoring.csv {_BIOBANK} {_TWO} --censor-at censor_date",
    f"analyse ../cases/prevalent_cases.csv {_BIOBANK} {_TWO} --drop-before-start --ignore eid",
]
_FORECAST = "forecast --hr 0.72 --people 5000 --events 600"
COMMANDS += [  # since efe52e9
    _FORECAST,
    f"{_FORECAST} --ci 0.61,0.85 --later-events 700,1200 --c-index 0.6",
    "forecast --hr 1.4 --people 90000 --events 200 --later-events 3000 --later-hr 1.1",
    "predict --n 500 --mhr 0.7 --confounding-strength 0 --treated-share 0.75 --methods all",
    f"{_EFFECTS} --same-period --unsure rows --unsure censoring --time-unit days "
    "--outcome-label death --treated-label aspirin --control-label placebo",
]
_PLAN = "plan --control-risk 0.11 --by 1 --accrual 1.5 --follow-up 0.75"
COMMANDS += [  # since cf3dc4e
    f"{_PLAN} --hr 0.8 --power 0.9",
    f"{_PLAN} --hr 1.3 --people 3000 --alpha 0.01 --loss 0.05 --treated-share 0.667 --c-index 0.6",
    f"{_PLAN} --people 20000 --treated-share 0.15 --c-statistic 0.75 --baseline-ratio 1.2 "
    "--population overlap",
    "plan --hr 0.7 --people 400 --control-median 12 --accrual 24 --follow-up 18 --time-unit months "
    "--earlier-people 300 --earlier-events 90",
    f"{_EFFECTS} --randomised --truncate 0.02 --label stage=grade",
    f"{_EFFECTS} --start 90 --drop-before-start",
]

# `results` prints 4800 rows, of which every 97th is kept.
MOST_ROWS, STRIDE = 100, 97

_GRID = "grid --setting observational --censoring uniform --workers 1"
FINISHED_GRID = f"{_GRID} --n 200,300 --mhr 0.8,2 --censoring-rate 0.5 --waning --replicates 20"
KILLED_GRID = f"{_GRID} --n 5000 --mhr 1 --censoring-rate 0.6 --replicates 1500 --methods IPTW,PSM"
CACHED = "simulate --n 300 --mhr 1.6 --treated-share 0.4 --replicates 25 --seed 3 --methods all"

_SCENARIO = {
    "setting": "observational",
    "n": "500",
    "mhr": "1.63",
    "censoring_rate": "0.45",
    "censoring": "weibull",
    "prognostic_strength": "1.5",
    "confounding_strength": "0.5",
    "treated_share": "0.3",
    "unmeasured": "true",
    "waning": "true",
    "methods": "IPTW,PSM_PEW2,STANDARDISED",
    "replicates": "30",
}
_PINS = {"pin_a": "mhr:2,n:6000", "pin_b": "censoring_rate:0.8,waning:true"}
LINKS = dict.fromkeys(("explore", "cohort", "running_hr", "study", "methods"), _SCENARIO) | {
    "learn": _SCENARIO | {"step": "4"},
    "what_if": _SCENARIO | _PINS | {"tolerance": "0.1"},
}
LINKS |= {  # since 65bf1a9. What follows the page's name only tells links apart.
    "explore against": _SCENARIO | {"highlight": "PSM_PEW2", "against": "n", "dropout_by_arm": "2"},
    "running_hr sample": _SCENARIO | {"sample": "2", "dropout_by_risk": "1.5"},
    "what_if result": {"way": "result", "hr": "0.7", "ci": "0.6,0.82", "c_index": "0.75"}
    | {"people": "4000", "events": "300"},
}
LINKS |= {  # since efe52e9
    "learn trials": {"step": "trials"},
    "what_if years": _SCENARIO | {"years": "2.5", "way": "plan"},
    "what_if later": LINKS["what_if result"] | {"later_events": "900", "later_hr": "0.8"},
}
_PLANNED = {"way": "sample_size", "hr": "0.8", "accrual": "1.5", "follow_up": "0.75"}
LINKS |= {  # since cf3dc4e
    "what_if trial": _PLANNED | {"control_risk": "0.11", "by": "1", "allocation": "2:1"},
    "what_if cohort": _PLANNED
    | {"people": "9000", "control_median": "8", "treated_share": "0.2", "c_statistic": "0.7"}
    | {"population": "overlap", "time_unit": "months", "chart": "follow_up"},
    "running_hr weights": _SCENARIO | {"event_weights": "true"},
}


def open_link(site, link):
    from streamlit.testing.v1 import AppTest

    app = AppTest.from_file(str(site / "app.py"), default_timeout=120)
    app.switch_page(f"pages/{link.split()[0]}.py")
    app.query_params.update(LINKS[link])
    return app.run().run()  # the second run writes back what the first one read


def signatures():
    """Each public callable's arguments: their kind and default."""
    return {
        name: {
            one.name: [one.kind.name, repr(one.default)]
            for one in inspect.signature(getattr(mhrdash, name)).parameters.values()
        }
        for name in mhrdash.__all__
        if name != "InputError"
    }


def python_calls():
    scenario = Scenario(n=350, mhr=0.7, censoring="weibull", censoring_rate=0.4)
    roles = {"time": "days", "event": "died", "treatment": "drug"}
    frame = pd.read_csv(COHORT)
    gappy = frame.assign(age=frame.age.mask(frame.index == 4))
    with warnings.catch_warnings(action="ignore"):
        tables = {
            "simulate, stored": mhrdash.simulate(Scenario(n=2000)),
            "simulate, live": mhrdash.simulate(
                scenario, replicates=15, seed=2, methods=["PSM", "IPTW"], workers=1, cache=False
            ),
            "predict": mhrdash.predict(scenario, methods="all"),
            "analyse": mhrdash.analyse(gappy, **roles, covariates=["age", "sex", "stage"]),
            "analyse, with options": mhrdash.analyse(
                frame,
                **roles,
                covariates="age,stage",
                event_value=1,
                treated_value=0,
                categorical=["stage"],
                propensity="logistic",
                trim=0,
                intervals="clustered",
            ),
            "effects": mhrdash.effects(frame, **roles, covariates="age,sex,stage"),
            "effects, with options": mhrdash.effects(
                gappy,
                **roles,
                covariates="age,stage",
                horizon=400,
                control_value=0,
                only={"sex": 1},
                missing={"stage": 4},
                keep_missing=True,
            ),
            "simulate, an effect": mhrdash.simulate(
                scenario, replicates=5, estimand="risk_difference", workers=1, cache=False
            ),
        }
        choices = roles | {"covariates": "age,sex,stage", "terms": "splines"}
        tables["shorten"] = mhrdash.shorten(frame, **choices, censoring_rate=[0.8, 0.9])
        found = mhrdash.report(frame, **choices)
        for name in ("effects", "hazard_ratios", "shortened", "table_one"):
            tables[f"report, {name}"] = getattr(found, name)
        tables["report, forecast"] = found.forecast
        tables["forecast"] = mhrdash.forecast(
            hr=0.72, ci=(0.61, 0.85), people=5000, events=600, later_events=[1200, 2400]
        )
        tables["plan"] = mhrdash.plan(
            hr=0.8, people=4000, control_risk=0.11, by=1, accrual=1.5, follow_up=0.75
        ).table
        for name in ("curves", "weights"):
            tables[f"report, {name}"] = getattr(found, name)[::20]
    return {"Scenario": asdict(scenario)} | {
        name: {
            "rows": json.loads(table.to_json(orient="records", double_precision=15)),
            "dtypes": table.dtypes.astype(str).to_dict(),
            "attrs": table.attrs,
        }
        for name, table in tables.items()
    }
