"""What a release printed, returned and stored still holds. New rows and columns may join."""

import io
import json
import math
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import mhrdash
from mhrdash import Scenario
from mhrdash.settings import SITE
from tests.released import uses
from tests.ui.driver import finish, text

RELEASES = ("25d5ccd", "65bf1a9", "b37001f", "efe52e9", "cf3dc4e")
each_release = pytest.mark.parametrize("commit", RELEASES)


def saved(release, name):
    return json.loads((uses.HERE / release / f"{name}.json").read_text())


def records(name, key):
    """By release, of those that had it."""
    found = {release: saved(release, name).get(key) for release in RELEASES}
    assert found[RELEASES[-1]] is not None
    return {release: record for release, record in found.items() if record is not None}


def rows_of(csv):
    return json.loads(pd.read_csv(io.StringIO(csv)).to_json(orient="records", double_precision=15))


def same(old, new):
    if isinstance(old, float) and isinstance(new, float):
        # The last digits depend on the processor.
        return math.isclose(old, new, rel_tol=1e-6, abs_tol=1e-9)
    return old == new


def assert_kept(old_rows, new_rows):
    """Every old row is among the new, in order, and the old columns still come first."""
    columns = list(old_rows[0])
    assert list(new_rows[0])[: len(columns)] == columns
    remaining = iter(new_rows)
    for old in old_rows:
        assert any(all(same(old[name], new[name]) for name in old) for new in remaining), old


def test_a_changed_value_or_order_is_noticed():
    rows = [{"a": 1.0, "b": None}, {"a": 2.0, "b": "x"}]
    assert_kept(rows, [rows[0] | {"c": 0}, {"a": 0.0, "b": "new", "c": 0}, rows[1] | {"c": 0}])
    for changed in (rows[::-1], [rows[0], rows[1] | {"a": 2.0001}], [{"b": None, "a": 1.0}]):
        with pytest.raises(AssertionError):
            assert_kept(rows, changed)


@pytest.mark.slow
@pytest.mark.parametrize("line", uses.COMMANDS)
def test_command(line, run, monkeypatch):
    monkeypatch.chdir(uses.HERE)
    as_csv = rows_of(run(f"{line} --format csv")[1])
    is_long = "bootstrap" in line or "flexible" in line  # other lines show that the formats agree
    as_json = as_csv if is_long else json.loads(run(f"{line} --format json")[1])
    for release, old in records("commands", line).items():
        (header, *lines), rows = old["csv"], old["json"]
        if "--trim" in line and release == "25d5ccd":
            # Pooled quantiles gave wrong results, so only the unweighted rows keep their values.
            lines, rows = ([one[row] for row in (0, 6, 7)] for one in (lines, rows))
        assert_kept(rows_of("\n".join([header, *lines])), as_csv)
        assert_kept(rows, as_json)


@each_release
def test_python_calls(commit):
    old, new = saved(commit, "python"), uses.python_calls()
    assert old.pop("Scenario").items() <= new["Scenario"].items()
    for row in old.get("effects, with options", {}).get("rows", []):
        # With so few events, these intervals were too narrow until efe52e9.
        if row["method"] == "DOUBLY_ROBUST" and commit in RELEASES[:3]:
            now = new["effects, with options"]["rows"]
            (wider,) = (one for one in now if same(one["estimate"], row["estimate"]))
            assert wider["ci_low"] < row["ci_low"] and wider["ci_high"] > row["ci_high"]
            row |= {end: wider[end] for end in ("ci_low", "ci_high")}
    for name, table in old.items():
        assert_kept(table["rows"], new[name]["rows"])
        assert table["dtypes"].items() <= new[name]["dtypes"].items()
        for key, value in table["attrs"].items():
            now = new[name]["attrs"][key]
            if isinstance(value, dict):
                assert value.keys() <= now.keys()  # a check that was not run may run now
                assert all(one in (None, now[part]) for part, one in value.items())
            elif key == "answer":  # its words claimed too much until 0.6.0, and its figures stay
                assert re.findall(r"\d\.\d+", value) == re.findall(r"\d\.\d+", now)
            elif key == "assumptions":  # the first now asks about the covariates too
                assert now[0].startswith(value[0].partition(". ")[0]) and now[1:] == value[1:]
            elif isinstance(value, list):
                assert all(any(one.startswith(message) for one in now) for message in value)
            else:
                assert same(value, now)


@each_release
def test_arguments_keep_their_kinds_and_defaults(commit):
    now, before = uses.signatures(), saved(commit, "signatures")
    if before.get("effects", {}).pop("arguments", None):  # it passed these on to `analyse`
        before["effects"] |= before["analyse"]
    for name, old in before.items():
        assert old.items() <= now[name].items()
        assert all("_empty" not in now[name][added][1] for added in now[name].keys() - old.keys())
    assert issubclass(mhrdash.InputError, ValueError)


@pytest.mark.usefixtures("jobs")
@pytest.mark.parametrize("page", uses.LINKS)
@pytest.mark.slow
def test_link(page):
    app = uses.open_link(SITE, page)
    finish(app, "every-method")
    for old in records("links", page).values():
        assert old.items() <= app.query_params.items()
    assert not app.error
    if page in ("explore", "what_if"):
        fields = {k: v for k, v in uses.LINKS[page].items() if hasattr(Scenario, k)}
        row = mhrdash.simulate(Scenario(**fields), replicates=30, methods="PSM_PEW2").iloc[0]
        assert f"{row.rmse:.3f} ± {row.rmse_mcse:.3f}" in text(app)


@pytest.fixture(params=RELEASES)
def release(request):
    return uses.HERE / request.param


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    """Copies a stored folder. Stores are tied to the NumPy release, so that is the one named."""
    manifest = json.loads((release / "finished-grid" / "manifest.json").read_text())
    monkeypatch.setattr(np, "__version__", f"{manifest['numpy']}.0")
    return lambda name: shutil.copytree(release / name, tmp_path / name)


def test_cache_is_found(release, stored, run):
    stored("cache")
    methods = ",".join(pd.read_csv(release / "cached.csv").method)
    _, out, err = run(f"{uses.CACHED} --methods {methods} --format csv")
    assert "Source: cache" in err
    assert_kept(rows_of((release / "cached.csv").read_text()), rows_of(out))


def test_finished_grid_is_recognised_and_reproduced(stored, run, tmp_path):
    folder = stored("finished-grid")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert run(f"{uses.FINISHED_GRID} --out {folder}")[0] == 0
    assert {path: path.read_bytes() for path in folder.iterdir()} == before

    run(f"{uses.FINISHED_GRID} --out {tmp_path}/new")
    old, new = (rows_of((one / "summaries.csv").read_text()) for one in (folder, tmp_path / "new"))
    assert_kept(old, new)
    assert (tmp_path / "new" / "manifest.json").read_bytes() == before[folder / "manifest.json"]


@pytest.mark.slow
def test_killed_grid_resumes_where_it_stopped(release, stored, run):
    folder = stored("killed-grid")
    code, _, err = run(f"{uses.KILLED_GRID} --out {folder}")
    assert code == 0 and err.startswith("Grid: 40%")  # 7 of its 15 parts were done
    old, new = (
        rows_of((one / "summaries.csv").read_text()) for one in (release / "resumed-grid", folder)
    )
    assert_kept(old, new)
