import pickle
import sqlite3
from contextlib import closing
from dataclasses import fields, replace

import numpy as np
import pytest

from mhrdash import Scenario, simulate
from mhrdash.results.cache import ResultCache
from mhrdash.results.request import Request
from mhrdash.simulation import replicates

SCENARIO = Scenario(n=300, mhr=1.6)
REQUEST = Request(SCENARIO, ("IPTW",))
STORED = np.arange(20.0).reshape(10, 1, 2)


def database(folder):
    return closing(sqlite3.connect(folder / "results-v1" / "cache.db", isolation_level=None))


def test_live_then_cached_then_extended():
    runs = [simulate(SCENARIO, replicates=count) for count in (30, 30, 20)]
    assert [run.attrs["source"] for run in runs] == ["live", "cache", "cache"]
    assert runs[0].equals(runs[1])
    seen = []
    extended = simulate(SCENARIO, replicates=50, progress=seen.append)
    assert min(seen) > 30
    assert extended.equals(simulate(SCENARIO, replicates=50, cache=False))


def test_no_cache_writes_nothing(cache_dir):
    simulate(SCENARIO, replicates=5, cache=False)
    assert not cache_dir.exists()


def test_worker_count_changes_nothing():
    one, two = (simulate(SCENARIO, replicates=600, workers=w, cache=False) for w in (1, 2))
    assert one.equals(two)


def test_key_covers_everything(monkeypatch):
    others = {
        "setting": "counterfactual",
        "n": 302,
        "mhr": 1.61,
        "censoring": "weibull",
        "censoring_rate": 0.71,
        "prognostic_strength": 2,
        "confounding_strength": 2,
        "treated_share": 0.5,
        "unmeasured": True,
        "waning": True,
        "dropout_by_arm": 2,
        "dropout_by_risk": 2,
    }
    assert others.keys() == {field.name for field in fields(Scenario)}
    requests = [replace(REQUEST, scenario=replace(SCENARIO, **{k: v})) for k, v in others.items()]
    requests += [REQUEST, replace(REQUEST, seed=2), replace(REQUEST, kind="running")]
    keys = [request.key("IPTW") for request in requests] + [REQUEST.key("PSM")]
    monkeypatch.setattr(replicates, "ENGINE_VERSION", -1)
    keys.append(REQUEST.key("IPTW"))
    assert len(set(keys)) == len(keys)


def test_shorter_result_never_replaces_a_longer(tmp_path):
    cache = ResultCache(tmp_path, 10)
    cache.save(REQUEST, STORED)
    cache.save(REQUEST, STORED[:3])
    assert (ResultCache(tmp_path, 10).load(REQUEST) == STORED).all()


def test_damaged_entry_is_ignored_and_replaced(tmp_path):
    cache = ResultCache(tmp_path, 10)
    cache.save(REQUEST, STORED)
    with database(tmp_path) as connection:
        (value,) = connection.execute("SELECT value FROM Cache").fetchone()
        connection.execute("UPDATE Cache SET value = ?", (value[:-1] + b"\x01",))
    assert len(cache.load(REQUEST)) == 0
    cache.save(REQUEST, STORED[:4])
    assert len(cache.load(REQUEST)) == 4


def test_pickles_are_never_loaded(tmp_path):
    cache = ResultCache(tmp_path, 10)
    cache.save(REQUEST, STORED)
    with database(tmp_path) as connection:
        (value,) = connection.execute("SELECT value FROM Cache").fetchone()
        connection.execute("UPDATE Cache SET mode = 4, value = ?", (pickle.dumps(value),))
    assert len(cache.load(REQUEST)) == 0


def test_size_limit_holds(tmp_path):
    cache = ResultCache(tmp_path, 1)
    for seed in range(40):
        cache.save(replace(REQUEST, seed=seed), np.zeros((10_000, 1, 2)))
    kept = [seed for seed in range(40) if len(cache.load(replace(REQUEST, seed=seed)))]
    assert len(kept) * 160_000 < 2 * 2**20


@pytest.mark.parametrize("fault", ["corrupt", "not a folder", "full"])
def test_broken_cache_costs_only_speed(fault, cache_dir, monkeypatch, caplog):
    if fault == "corrupt":
        (cache_dir / "results-v1").mkdir(parents=True)
        (cache_dir / "results-v1" / "cache.db").write_bytes(b"not a database" * 100)
    elif fault == "not a folder":
        cache_dir.write_text("")
    else:

        def refuse(*_):
            raise sqlite3.OperationalError("database or disk is full")

        monkeypatch.setattr("diskcache.Cache.set", refuse)
    assert simulate(SCENARIO, replicates=9).equals(simulate(SCENARIO, replicates=9, cache=False))
    assert "MHRDASH_CACHE_DIR to a writable one, and restart" in caplog.text
