import csv
import importlib.metadata
import io
import json
import re
import signal
import socket
import subprocess
import sys

import pandas as pd
import psutil
import pytest
import typer

import mhrdash
from mhrdash import Scenario
from mhrdash.cli.commands import app
from mhrdash.reporting.latex import to_latex
from mhrdash.reporting.reproduce import simulation_command, simulation_python
from mhrdash.results import export, precomputed
from mhrdash.simulation.generate import data_set
from tests.support import MHRDASH, wait_until

MEASURES = ["bias", "sd", "rmse", "rel_bias", "coverage"]


def table(text):
    return pd.read_csv(io.StringIO(text), float_precision="round_trip")


def test_public_names():
    assert mhrdash.__all__ == [
        "InputError",
        "Scenario",
        "analyse",
        "effects",
        "forecast",
        "plan",
        "predict",
        "report",
        "shorten",
        "simulate",
    ]


def test_help_lists_every_command_in_a_group_with_its_whole_summary(run):
    said = " ".join(run("--help")[1].split())
    for name, command in typer.main.get_command(app).commands.items():
        assert f" {name} {command.help}" in said
    assert "The dashboard: serve" in said and "Your own cohort: effects" in said


def test_simulate_csv_has_the_promised_columns(run):
    code, out, err = run(
        "simulate --setting observational --n 6000 --mhr 2 --censoring-rate 0.7 --censoring "
        "uniform --format csv"
    )
    wanted = [
        *precomputed.published().columns,
        "replicates",
        "failed",
        *(f"{m}_mcse" for m in MEASURES),
    ]
    assert (code, list(table(out).columns)) == (0, wanted)
    assert table(out).equals(mhrdash.simulate(Scenario()))
    assert "precomputed" in err


def test_version_is_the_one_that_was_installed(run):
    assert run("--version") == (0, f"mhrdash {importlib.metadata.version('mhrdash')}\n", "")


@pytest.mark.parametrize(
    "factors",
    [
        "--mhr 1",
        "--mhr 1,2 --waning",
        "--mhr 2 --c-index 0.6,0.7 --dropout-by-arm 1,2",
        "--mhr 2 --prognostic-strength 1 --methods all",
    ],
)
def test_a_manifests_command_repeats_its_grid(run, factors, tmp_path):
    small = "--setting observational --n 100 --censoring uniform --censoring-rate 0.5 --workers 1"
    first, second = tmp_path / "first", tmp_path / "second"
    run(f"grid --out {first} {small} {factors} --replicates 3")
    command = json.loads((first / "manifest.json").read_text())["command"]
    assert run(command.removeprefix("mhrdash ").replace("DIR", str(second)))[0] == 0
    for name in ("manifest.json", "summaries.csv"):
        assert (first / name).read_bytes() == (second / name).read_bytes()


def test_formats_agree(run):
    line = "simulate --n 200 --replicates 20 --methods psm,IPTW --seed 5 --no-cache --format "
    rows = json.loads(run(line + "json")[1])
    assert pd.DataFrame(rows).equals(table(run(line + "csv")[1]))
    assert [row["method"] for row in rows] == ["IPTW", "PSM"]
    assert f"{rows[0]['bias']:.3f} ({rows[0]['bias_mcse']:.3f})" in run(line + "table")[1]


def test_results_and_predict(run):
    assert table(run("results --format csv")[1]).equals(precomputed.summaries())
    predicted = table(run("predict --censoring-rate 0.8 --prognostic-strength 2 --format csv")[1])
    assert list(predicted.columns) == ["method", "limit_hr", "rel_bias", "se", "coverage", "power"]
    assert predicted.rel_bias[0] == pytest.approx(0.361, abs=5e-4)
    assert "too few events" in run("predict --n 100")[2]
    assert "too few events" not in run("predict")[2]


def test_implied_undoes_predict(run):
    design = "--censoring-rate 0.9 --c-index 0.75 --dropout-by-arm 2 --format csv"
    found = table(run(f"implied --hr 0.7 --ci 0.6,0.82 {design}")[1]).iloc[0]
    assert list(found.index) == ["hr", "mhr", "mhr_low", "mhr_high", "rel_bias"]
    for mhr, hr in ((found.mhr, 0.7), (found.mhr_low, 0.6), (found.mhr_high, 0.82)):
        assert table(run(f"predict --mhr {mhr} {design}")[1]).limit_hr[0] == pytest.approx(
            hr, abs=1e-5
        )


def test_shown_lines_reproduce_the_result(run):
    scenario = Scenario(n=250, mhr=1.63, censoring="administrative", treated_share=0.3, waning=True)
    request = (scenario, ("IPTW", "STANDARDISED"), 12, 3)
    wanted = mhrdash.simulate(scenario, methods=request[1], replicates=12, seed=3, cache=False)
    exec(simulation_python(*request), names := {})
    assert names["table"].equals(wanted)
    line = simulation_command(*request).removeprefix("mhrdash ")
    assert table(run(f"{line} --format csv")[1]).equals(wanted)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate --mhr 9", "mhr must be a number from 0.25 to 4, not '9'"),
        ("simulate --n many", "n must be a whole number from 100 to 1,000,000"),
        ("simulate --censoring-rate nan", "censoring_rate must be a number from 0 to 0.99"),
        ("simulate --replicates 0", "replicates must be"),
        ("simulate --methods cox", "methods must be one of IPTW"),
        ("predict --format xml", "format must be one of table, csv, json"),
        ("predict --waning --mhr 0.3", "out of reach"),
        ("predict --c-index 0.9", "c_index must be a number from 0.5 to 0.84"),
        ("predict --c-index 0.7 --prognostic-strength 1", "Give one"),
        ("implied --hr 0.1 --censoring-rate 0.9", "no marginal hazard ratio"),
        ("implied --hr 0.7 --ci 0.6 --censoring-rate 0.9", "two numbers"),
        ("implied --hr 0.7 --ci 0.8,0.9 --censoring-rate 0.9", "does not hold"),
        ("grid --out unused --mhr 1,x", "mhr must be"),
        ("serve --port 70000", "port must be a whole number from 1 to 65,535"),
        ("analyse absent.csv --time t --event e --treatment z", "absent.csv"),
    ],
)
def test_bad_input_exits_with_2(run, line, message):
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert message in err


def test_taken_port_and_bad_setting_are_explained(run, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in run(f"serve --port {taken.getsockname()[1]}")[2]
    monkeypatch.setenv("MHRDASH_MAX_WORK", "lots")
    assert "MHRDASH_MAX_WORK must be" in run("serve")[2]


def test_analyse_reads_a_file_and_writes_a_report(run, tmp_path):
    rows = data_set(Scenario(n=500), 1).rename(columns={"X1": "a, b"})
    rows.loc[3, "X2"] = None
    rows.assign(event=rows.event + 1).to_csv(
        path := tmp_path / "c.csv", sep=";", decimal=",", index=False
    )
    line = f"analyse {path} --time time --event event --treatment treatment"
    line += """ --covariates '"a, b",X2'"""
    assert "--event-value" in run(line)[2]
    assert 'with "treatment" = 1, and' in run(f"{line} --event-value 2")[1]
    assert "would overwrite" in run(f"{line} --report {path}")[2]
    code, out, err = run(f"{line} --event-value 2 --format csv --report {tmp_path}/r.html")
    wanted = mhrdash.analyse(
        rows.dropna(), time="time", event="event", treatment="treatment", covariates=["a, b", "X2"]
    )
    pd.testing.assert_frame_equal(table(out), wanted)
    assert code == 0 and "Dropped 1 of 500" in err
    assert f"{wanted.hr[1]:.3f}" in (tmp_path / "r.html").read_text()


def test_effects_prints_what_python_returns_and_the_verdict_in_order(run, tmp_path):
    rows = data_set(Scenario(n=900), 1)
    rows.to_csv(path := tmp_path / "c.csv", index=False)
    line = f"effects {path} --time time --event event --treatment treatment --covariates X1,X2"
    roles = {"time": "time", "event": "event", "treatment": "treatment", "covariates": "X1,X2"}
    wanted = mhrdash.effects(rows, **roles, horizon=80)
    assert " ".join(wanted) == "estimand method horizon estimate se ci_low ci_high p_value"
    for extra in ("", f"--report {tmp_path}/r.html"):
        printed = table(run(f"{line} --horizon 80 --format csv {extra}")[1])
        pd.testing.assert_frame_equal(printed, wanted)
    out = run(f"{line} --horizon 80")[1]
    parts = ["What to report", f"{wanted.estimate[0]:.2f}", "The usual", "Checks that", "estimand"]
    assert sorted(parts, key=out.index) == parts
    code, _, err = run(f"{line} --horizon 5000")
    assert code == 2 and "horizon must be a number from" in err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_is_handled_quietly(number, tmp_path):
    words = [*MHRDASH, "grid", "--out", tmp_path, "--mhr", "2", "--workers", "1"]
    words += ["--n", "2000", "--censoring-rate", "0.5", "--replicates", "100000"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: any(tmp_path.glob("parts/*.npz")))
        process.send_signal(number)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 128 + number


@pytest.mark.slow
def test_as_the_first_process_it_reaps_orphans_and_passes_on_signals():
    """A subreaper inherits orphans as process 1 does, and needs no privilege."""
    script = (
        "import ctypes, os, subprocess, sys, time\n"
        "import mhrdash.__main__, mhrdash.cli.commands as commands\n"
        "ctypes.CDLL(None).prctl(36, 1)\n"
        "def orphan():\n"
        "    subprocess.run('sleep 600 > /dev/null & echo $!', shell=True)\n"
        "    while True: time.sleep(0.1)\n"
        "commands.main, os.getpid = orphan, lambda: 1\n"
        "mhrdash.__main__.main()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as first:
        try:
            orphan = psutil.Process(int(first.stdout.readline()))
            wait_until(lambda: orphan.ppid() == first.pid)
            orphan.kill()
            wait_until(lambda: not psutil.pid_exists(orphan.pid))
        finally:
            first.terminate()
    assert first.returncode == 128 + signal.SIGTERM


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_no_cell_is_a_formula_whatever_the_spreadsheet_splits_at(separator):
    texts = ["=1+1;=2+2;", 'a;"=1', "a\t+1", "a|@x", "a\n=1", "a; -1+1", " =1", "a,=1"]
    written = export.to_csv(pd.DataFrame([[1, *texts]], columns=["n", *texts]))
    cells = [cell for row in csv.reader(io.StringIO(written), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]


def test_a_default_name_never_overwrites_a_file_of_the_users(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ours = '<title>mhrdash</title><script>arrived("plotly", [])</script>'
    monkeypatch.setattr("mhrdash.reporting.panel.export.lesson_file", lambda _: ours)
    for line, name in (("example breast-cancer", "breast-cancer.csv"), ("export", "lesson.html")):
        (path := tmp_path / name).write_text("mine")
        assert "holds something else" in run(line)[2] and path.read_text() == "mine"
    assert run("export --out lesson.html")[0] == run("export")[0] == 0 and path.read_text() == ours


def test_exports_keep_text_as_text():
    frame = pd.DataFrame({"=name": ["=1+1", "plain", "@x"], "value": [-1.5, float("nan"), 2]})
    assert export.to_csv(frame) == "'=name,value\n'=1+1,-1.5\nplain,\n'@x,2.0\n"
    assert json.loads(export.to_json(frame))[1]["value"] is None
    latex = to_latex(pd.DataFrame({"a_b": ["−5% ± 1"]}), "R&D")
    assert all(part in latex for part in (r"a\_b \\", r"$-$5\% $\pm$ 1 \\", r"\caption{R\&D}"))


@pytest.mark.parametrize(
    "line",
    [
        "export --out",
        "example simulated --out",
        "effects a.csv --time t --event e --treatment z --report",
    ],
)
def test_a_file_that_cannot_be_written_is_refused_before_the_work(line, run, tmp_path):
    for path, words in ((tmp_path, "is a folder"), (tmp_path / "no" / "a", "There is no folder")):
        code, printed, said = run(f"{line} {path}")
        assert (code, printed) == (2, "") and words in said


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--mhr 2 --mhr=0.5", "Warning: --mhr is given 2 times, and only the last one counts."),
        ("--waning --mhr 2 --waning", "Warning: --waning is given 2 times"),
        ("--mhr 2 --methods --mhr", ""),  # the second is a value
        ("--mhr 2 --n 500", ""),
    ],
)
def test_a_flag_that_is_given_twice_is_noted(run, flags, said):
    err = run(f"predict {flags}")[2]
    assert said in err and ("is given" in err) == bool(said)


def test_a_repeated_list_says_that_it_adds_up(run):
    err = run("effects absent.csv --time t --event e --treatment z --covariates a --covariates b")[
        2
    ]
    assert "Note: --covariates is given 2 times, and its values add up." in err


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("predict --mhr 0,72", "Write 0.72, with a point in place of the decimal comma."),
        ("predict --n 5,000", "Write 5000, with no comma between the thousands."),
        ("predict --mhr 1,255", "thousands, or 1.255, with a point"),
        ("plan --hr 0,7", "Write 0.7, "),
        ("forecast --hr 0.7 --people 1,000,000 --events 9", "Write 1000000, "),
        ("forecast --hr 0.7 --people 900 --events 90 --ci 0,6,0,8", "a decimal point"),
        ("forecast --hr 0.7 --people 9000 --events 90 --later-events 2,000", "its thousands"),
        ("grid --out nowhere --n 2,000", "its thousands"),
        ("grid --out nowhere --c-index 0,7", "no decimal comma"),
        ("shorten a.csv --time t --event d --treatment z --censoring-rate 0,8", "no decimal comma"),
    ],
)
def test_a_comma_within_a_number_is_named(run, line, said):
    code, _, message = run(line)
    assert code == 2 and said in message


@pytest.mark.parametrize(
    "line",
    [
        "forecast --hr 0.7 --people 50 --events 1",
        "forecast --hr 0.7 --people 50 --events 1 --ci 0.69,0.71",
        "forecast --hr 0.7 --people 50 --events 1 --later-events 1",
        "plan --hr 0.7 --control-risk 0.001 --by 1 --accrual 0 --follow-up 1 --people 1200",
    ],
)
def test_one_event_is_singular(run, line):
    said = " ".join(" ".join(run(line)[1:]).split())
    assert re.search(r"\b1 (event|so far)", said) and not re.search(r"\b1 (events|people)", said)
