"""How often a flag with another endpoint's time is doubted, and how often one with its own is."""

import subprocess
import tempfile

import pandas as pd

from mhrdash.cohort.files.column import Column
from mhrdash.cohort.prepare.doubts.other_endpoints import own_time
from tests.long_runs.support import print_header, print_row
from tests.reference import STORED

# Each is COHORT:TIME:FLAG. A time of A|B is A, or B where that is empty.
RIGHT = """
rotterdam:rtime:recur rotterdam:dtime:death dated:relapsed:recur dated:last:death
mgus2:ptime:pstat mgus2:futime:death colon:time.1:status.1 colon:time.2:status.2 bmt:t1:d1
bmt:t2:d2 bmt:t2:d3 bmt:ta:da bmt:tc:dc bmt:tp:dp myeloid:futime:death
myeloid:rltime|futime:relapse myeloid:txtime|futime:transplant myeloid:crtime|futime:response
mgus:futime:death mgus:pctime|futime:progressed jasa:futime:fustat jasa:fu.date:fustat
jasa:wait.time|futime:transplant pbc:time:died lung:time:died veteran:time:status
ovarian:futime:fustat flchain:futime:death nafld1:futime:status nwtco:edrel:rel
gbsg:rfstime:status kidney:time:status retinopathy:futime:status diabetic:time:status
rats:time:status stanford2:time:status transplant:futime:ltx udca1:futime:status
myeloma:futime:death aml:time:status burn:T1:D1 burn:T2:D2 burn:T3:D3 channing:time:death
kidtran:time:delta larynx:time:delta pneumon:agepn:hospital std:time:rinfct tongue:time:delta
hodg:time:delta bfeed:duration:delta drug6mp:t2:relapse psych:time:death melanoma:time:died
"""
WRONG = {
    "the time to death, with a flag for relapse or progression": """rotterdam:dtime:recur
        dated:last:recur mgus2:futime:pstat colon:time.2:status.1 bmt:t1:d2 bmt:t1:d3
        myeloid:futime:relapse mgus:futime:progressed""",
    "the time to relapse or progression, with the flag for death": """rotterdam:rtime:death
        dated:relapsed:death mgus2:ptime:death colon:time.1:status.2 bmt:t2:d1""",
    "the time to death, with a flag for an early event, such as engraftment": """bmt:t1:da bmt:t1:dc
        bmt:t1:dp myeloid:futime:transplant myeloid:futime:response jasa:futime:transplant""",
}
STARTS = {"dated": "surgery"}


def _is_doubted(frame, times, flag, start=None):
    columns = {name: Column(frame[name], name) for name in frame}
    others = [one for name, one in columns.items() if name not in (*times, flag, start)]
    ends, event = [columns[name] for name in times], frame[flag].to_numpy() == 1
    return own_time(ends, columns.get(start), event, others) is not None


def _survset():
    from SurvSet.data import SurvLoader

    loader = SurvLoader()
    for name in loader.df_ds.query("not is_td and n_fac + n_num <= 200").ds:
        yield name, _is_doubted(loader.load_dataset(name)["df"], ["time"], "event")


def another_endpoints_time_is_noticed():
    """This part needs R with KMsurv, and SurvSet."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", STORED / "endpoints.R", folder], check=True)

        def doubted(pairs):
            for pair in pairs.split():
                name, times, flag = pair.split(":")
                frame = pd.read_csv(f"{folder}/{name}.csv")
                yield pair, _is_doubted(frame, times.split("|"), flag, STARTS.get(name))

        groups = {words: dict(doubted(pairs)) for words, pairs in WRONG.items()}
        right = groups["a time with its own flag"] = dict(doubted(RIGHT)) | dict(_survset())
    print_header("pair", "doubted", "those that were misjudged")
    for words, found in groups.items():
        odd = [pair for pair, is_doubted in found.items() if is_doubted == (found is right)]
        print_row(words, f"{sum(found.values())} of {len(found)}", " ".join(odd))
    return sum(right.values()) <= 0.03 * len(right)
