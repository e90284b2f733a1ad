"""The gallery: every kind of text that people print, made from a few inputs.

`python -m tests.gallery.texts` writes the snapshots again. Read their diff before you commit it.
"""

import json
import warnings
from functools import cache
from pathlib import Path

import pandas as pd

import mhrdash
from mhrdash.cohort.examples import EXAMPLES
from mhrdash.cohort.findings import findings_of
from mhrdash.cohort.specification import Specification, Stage
from mhrdash.reporting.cohort.methods_paragraph import methods_of
from mhrdash.reporting.cohort.results_paragraph import results_paragraph
from mhrdash.reporting.cohort.verdict import doubts_below, verdict
from mhrdash.reporting.forecast import table_and_words
from mhrdash.reporting.markup import as_plain
from mhrdash.results.command_line import as_flag

HERE = Path(__file__).parent
CASES = HERE.parent / "cases"
COHORTS = json.loads((HERE / "cohorts.json").read_text())  # which tests/r/gallery.R reads too
STUDIES = json.loads((HERE / "studies.json").read_text())
SMALL, LANDMARK = 120, 3
_LABELS = {"treated_label": "a statin", "control_label": "usual care", "outcome_label": "stroke"}
_NAMES = {"ldl": "LDL cholesterol", "status=2": "death", "sw": "the survey weight"}
_BY_OPTION = {
    "weights": {"weights": "sw"},
    "landmark": {"landmark": LANDMARK},
    "randomised": {"randomised": True},
    "clusters": {"cluster": "centre"},
    "counts": {"counts": "k"},
    "competing": {"event_value": 1, "competing_value": 2},
}


def cohort_of(options, population, horizon, split=None):
    """Returns the rows and the choices of one entry in cohorts.json."""
    study = "crossing" if split else "trial" if "randomised" in options else "cohort"
    rows = pd.read_csv(HERE / "rows.csv").query("study == @study", local_dict={"study": study})
    rows = rows[:SMALL] if "small" in options else rows
    if "competing" not in options:
        rows = rows.assign(status=1 * (rows.status == 1))
    if "missing" in options:
        rows = rows.assign(ldl=rows.ldl.mask(rows.is_missing == 1))
    chosen = {"time": "months", "event": "status", "treatment": "drug", "covariates": "age,sex,ldl"}
    chosen |= {"population": population, "horizon": horizon}
    for option in options:
        chosen |= _BY_OPTION.get(option, {})
    used = Specification(**chosen).columns_among(rows.columns)
    if "labels" in options:
        named = (*used, "status=2") if "competing" in options else used
        chosen |= _LABELS | {"label": {name: _NAMES[name] for name in _NAMES if name in named}}
    return rows[used].set_axis(range(1, len(rows) + 1)), chosen


def _case(name, time, event, treatment, covariates, **more):
    roles = {"time": time, "event": event, "treatment": treatment, "covariates": covariates}
    return pd.read_csv(CASES / f"{name}.csv"), roles | more


def _further_cohorts():
    """Yields cohorts whose words come from their data, and not from an option."""
    example = EXAMPLES["A real example"]
    chosen = example.specification.given(Stage.MEANING, Stage.WORDING)
    yield "The example", example.load(), chosen | {"terms": "splines"}
    few = _case("few_treated", "years", "event", "drug", "age,sex,bmi,diet", terms="splines")
    yield "Few treated, and a difference over 0.1", *few
    yield "Immortal time", *_case("landmark", "days", "died", "responder", "age,sex")
    rows, chosen = cohort_of(["labels"], "all", None)
    yield "Arms that do not overlap", rows.assign(drug=1 * (rows.age > 65)), chosen
    yield "No covariates", rows, chosen | {"covariates": "", "label": ()}
    yield "Twenty-six people", rows[:26], chosen | {"covariates": "age", "label": ()}
    rows, chosen = cohort_of(["randomised", "labels"], "all", 36)
    lost = rows.assign(status=rows.status.mask(rows.index % 50 == 0))
    yield "A trial that lacks some outcomes", lost, chosen | {"covariates": "", "label": ()}


@cache
def findings_in(place):
    rows, chosen = cohort_of(**COHORTS[place])
    return findings_of(rows, Specification(**chosen))


def _entry(title, given, **parts):
    inputs = ", ".join(f"{name}={value!r}" for name, value in given.items())
    lines = (
        f"**{name.capitalize().replace('_', ' ')}.** {as_plain(text)}"
        for name, text in parts.items()
        if text
    )
    return "\n\n".join([f"## {title}", f"`{inputs}`", *lines]).replace(mhrdash.__version__, "X.Y.Z")


def _cohort(title, chosen, findings):
    said, methods = verdict(findings), methods_of(findings)
    figures = "".join(f" {label}: {value} (95% CI {ends})." for label, value, ends in said.figures)

    def checks(bearing):
        own = (one for one in said.checks if one.bears_on_headline == bearing)
        return " ".join(
            f"{c.title}{' fails' if c.passed is False else ''}: {c.finding}" for c in own
        )

    return _entry(
        title,
        chosen,
        questions=" ".join(one.text for one in said.statements),
        verdict=f"{said.risks}{figures} {said.trust}",
        checks=checks(True),
        checks_for_other_methods=checks(False),
        warnings=" ".join(one.message(as_flag) for one in doubts_below(findings)),
        forecast=said.usual,
        results=results_paragraph(findings),
        methods=methods.main,
        supplement=methods.supplement,
    )


def cohorts():
    for place, one in enumerate(COHORTS):
        yield _cohort(
            ", ".join(one["options"]).capitalize(), cohort_of(**one)[1], findings_in(place)
        )
    for title, rows, chosen in _further_cohorts():
        yield _cohort(title, chosen, findings_of(rows, Specification(**chosen)))


def forecast_text(given):
    usual = dict.fromkeys(("ci", "later_events", "later_hr")) | {"c_index": 0.75}
    return table_and_words(**usual | given)[1]


def forecasts():
    for title, given in STUDIES["forecasts"].items():
        said = forecast_text(given)
        yield _entry(
            title,
            given,
            answer=f"{said.lead} {said.basis}",
            warnings=" ".join(said.cautions),
            paper=said.paper,
        )


def plan_of(given):
    with warnings.catch_warnings(action="ignore"):
        return mhrdash.plan(**given)


def plans():
    for title, given in STUDIES["plans"].items():
        found = plan_of(given)
        yield _entry(title, given, answer=" ".join(repr(found).split()), protocol=found.protocol)


def snapshot(part):
    return "\n\n".join([f"# {part.__name__.capitalize()}", *part()]) + "\n"


PARTS = (cohorts, forecasts, plans)

if __name__ == "__main__":
    for part in PARTS:
        (HERE / f"{part.__name__}.md").write_text(snapshot(part), "utf-8", newline="\n")
