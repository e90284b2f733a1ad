"""The forecast's record on real trials: python -m tests.long_runs.trials FOLDER [--store]

FOLDER is the `data` folder of github.com/raredd/kmdata, at commit 8972d41. The figures are compared
with those in `precomputed/`, or replace them with --store.
"""

import math
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import rdata
from threadpoolctl import threadpool_limits

from mhrdash.cohort.estimates.follow_up_cuts import Cuts
from mhrdash.cohort.estimates.with_shorter_follow_up import shortened
from mhrdash.results import trials
from mhrdash.theory.forecast import InterimResult, expected_log_hr
from tests.long_runs import forecast
from tests.long_runs.support import each, is_as_stored, print_header, print_row
from tests.long_runs.trial_arms import published_arms


def only_table(path):
    with warnings.catch_warnings(action="ignore"):  # about R's classes and encodings
        (table,) = rdata.read_rda(path).values()
    return table.rename(columns=str)


def two_arm_endpoints(folder):
    """Yields each one's labels and rows. A trial's several comparisons are (a), (b) and so on."""
    for about in only_table(folder / "kmdata_key.rda").itertuples():
        rows = only_table(folder / f"{'X' if about.name[0].isdigit() else ''}{about.name}.rda")
        arms, names = pd.factorize(rows.arm)
        if len(names) == 2 and rows.event.sum() >= forecast.FEWEST_EVENTS:
            trial = re.sub(r"\(\w\)$", "", about.ClinicalTrial)
            labels = {"trial": trial, "endpoint": about.name, "outcome": about.Outcome}
            labels |= {"published_hr": about.HazardRatio, "arms": list(names)}
            columns = {"time": rows.time.astype(float), "event": rows.event.astype(int)}
            yield labels, pd.DataFrame(columns).assign(treatment=arms)


def half_and_final(labels, rows):
    """The order of kmdata's arms is arbitrary, so the arm that did better counts as treated."""
    worse, better = labels["arms"]
    if forecast.iptw(rows)[0].value > 0:
        rows, worse, better = rows.assign(treatment=1 - rows.treatment), better, worse
    (final, analysis), events = forecast.iptw(rows), int(rows.event.sum())
    half = shortened(analysis, Cuts((1 - events / 2 / len(rows),)), methods=("IPTW",)).table.hr[0]
    result = InterimResult(math.exp(final.value), final.se, len(rows), events)
    modelled = math.exp(expected_log_hr(result, [events / 2])[0])
    ratios = {"final_hr": result.hr, "half_hr": half, "modelled_half_hr": modelled}
    arms = {"final_se": final.se, "better": better, "worse": worse}
    return labels | {"people": len(rows), "events": events} | ratios | arms


def table_to_store(found):
    """The key's own ratios decide each direction, and are not kept."""
    table = pd.DataFrame(each(half_and_final, found)).drop(columns="arms").round(4)
    return table.join(published_arms(table)).drop(columns=["published_hr", "better", "worse"])


def slope_lines(rows):
    groups = {
        "all endpoints": (rows, "half_hr"),
        "progression-free survival": (rows[rows.outcome == "PFS"], "half_hr"),
        "overall survival": (rows[rows.outcome == "OS"], "half_hr"),
        "what the forecast's model expects of all": (rows, "modelled_half_hr"),
    }
    for name, (own, earlier) in groups.items():
        yield name, "{:.2f} ({:.2f} to {:.2f})".format(*trials.slope(own, earlier))


def main(folder):
    if not (folder / "kmdata_key.rda").is_file():
        sys.exit(f"{folder} has no kmdata_key.rda.\n\n{__doc__}")
    found = list(two_arm_endpoints(folder))
    endpoints = table_to_store(found)
    tasks = [(labels["trial"], rows, seed) for seed, (labels, rows) in enumerate(found)]
    cuts = pd.DataFrame(list(np.concatenate(each(forecast.forecasts_from_cuts, tasks))))
    forecast.print_record(record := forecast.record_of(cuts))
    print_header("half the events against all", "slope (95% CI)")
    for line in slope_lines(endpoints):
        print_row(*line)
    return is_as_stored(trials.TRIALS, endpoints) & is_as_stored(trials.RECORD, record)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(not main(Path(sys.argv[1] if sys.argv[1:] else ".")))
