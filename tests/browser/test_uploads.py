"""An upload stays private, and does not outlive its visitor."""

import os
import re
import shutil
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

import mhrdash
from mhrdash.settings import SITE
from mhrdash.simulation.generate import data_set
from tests.browser.conftest import require
from tests.browser.driver import (
    bytes_of_a_visit,
    confirm,
    download,
    lead,
    pick,
    serve,
    settle,
    upload,
)
from tests.browser.relay import Relay
from tests.support import free_port, wait_until

pytestmark = pytest.mark.browser

AWKWARD = "<b>secret</b> :smile: www.a.example *x*"


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    """A file of over 1 MB, as a European spreadsheet saves it, and its headline estimate."""
    rows = data_set(mhrdash.Scenario(n=20_000), 3).iloc[:, :8]
    rows = rows.rename(columns={"treatment": "q7", "X2": AWKWARD}).assign(event=rows.event + 1)
    path = tmp_path_factory.mktemp("export") / "ward.csv"
    rows["id"] = [f"private-word-{k}" for k in rows.id]
    rows.loc[5, AWKWARD] = None
    rows.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    assert path.stat().st_size > 2**20
    roles = {"time": "time", "event": "event", "event_value": 2, "treatment": "q7"}
    table = mhrdash.effects(
        rows.dropna(), **roles, covariates=list(rows.columns[4:]), terms="splines"
    )
    return path, table.estimate[0]


def choose_and_confirm(page, path):
    upload(page, path)
    expect(page.get_by_role("combobox", name="means “event”")).to_have_value("")
    pick(page, "Which value means “event”?", "2")
    pick(page, "Treatment", "q7")
    expect(page.get_by_role("combobox", name="means “treated”")).to_have_value("1")
    confirm(page)


def analyse_in(page, export):
    path, hr = export
    choose_and_confirm(page, path)
    expect(lead(page)).to_contain_text(f"Hazard ratio {hr:.2f}")
    settle(page)
    for part in (lead(page), page.get_by_text("What we could check")):
        expect(part).to_be_in_viewport(ratio=1)
    return download(page, page.get_by_role("button", name="Download the report")).decode()


@pytest.fixture(scope="module")
def watched(browser, tmp_path_factory):
    """A new server, so that one test's visitor is its first."""
    folder = tmp_path_factory.mktemp("watched")
    (spool := folder / "spool").mkdir()
    words = [sys.executable, Path(__file__).with_name("watched_server.py"), "serve", "--port"]
    with serve(folder, words, TMPDIR=str(spool), MHRDASH_UPLOADS_MB="6") as server:
        server.log, server.own_processes = folder / "server.log", processes(server)
        yield server
    assert "Traceback" not in server.log.read_text()


def processes(server):
    return set(psutil.Process(server.pid).children())


def holders(server):
    """How many objects in the server hold the file's bytes, its table or one of its cells."""

    def counts():
        return re.findall(r"holders: (\d+)", server.log.read_text())

    before = len(counts())
    server.send_signal(signal.SIGUSR1)
    return int(wait_until(lambda: counts()[before:])[0])


def test_upload_to_report_in_private_and_gone_after_closing(watched, export, new_visitor, tmp_path):
    server = watched
    page = new_visitor(f"{server.url}/cohort")
    before = server.log.read_text()
    report = analyse_in(page, export)
    assert server.log.read_text() == before
    notice = page.get_by_test_id("stAlertContentInfo").filter(has_text="Dropped 1 of 20,000")
    assert AWKWARD in notice.inner_text().replace("\u2060", "")
    expect(notice.locator("a, b, em")).to_have_count(0)
    page.get_by_text("The checks in detail").click()
    expect(page.locator(".ytick", has_text="<b>secret</b>")).to_have_count(2)  # and its square

    assert holders(server)

    other = new_visitor(page.url, locale="en-GB")  # with cookies of its own
    other.get_by_text("Your own file").click()
    expect(other.locator("input[type=file]")).to_be_attached()
    settle(other)
    assert "secret" not in other.content() + page.url and "ward" not in other.inner_text("body")

    page.get_by_role("textbox", name="Horizon").fill("55")
    page.keyboard.press("Enter")
    expect(lead(page)).to_contain_text("By time 55")
    forecast = re.search(r"(?<=give )about [\d.]+", page.get_by_text("give about").inner_text())[0]
    settle(page)
    page.get_by_role("link", name="Try other numbers of events").click()
    expect(lead(page)).to_contain_text(forecast)
    assert "people=19999" in page.url
    page.get_by_role("link", name="Your cohort").click()
    expect(lead(page)).to_contain_text("By time 55")
    settle(page)
    page.get_by_text("Every method, and the ratio").click()
    settle(page)
    page.get_by_role("link", name="Open What if with").click()
    expect(page.locator("h1")).to_contain_text("the methods fare")
    expect(lead(page)).to_contain_text("these settings would find")
    assert "n=19999" in page.url and "treated_share=0.5" in page.url
    page.get_by_role("link", name="Your cohort").click()
    expect(lead(page)).to_contain_text("By time 55")
    assert not [
        p for p in server.log.parent.rglob("*") if p.is_file() and b"secret" in p.read_bytes()
    ]

    (saved := tmp_path / "report.html").write_text(report, encoding="utf-8")
    page.goto(saved.as_uri())
    expect(page.locator(".js-plotly-plot .cartesianlayer")).to_have_count(1)  # the rest are folded
    page.locator("details").evaluate_all("folds => folds.forEach(fold => fold.open = true)")
    expect(page.locator(".js-plotly-plot .cartesianlayer")).to_have_count(7)
    for chart in page.locator(".js-plotly-plot").all():
        assert (
            chart.locator("svg").first.bounding_box()["width"] <= chart.bounding_box()["width"] + 1
        )
    expect(lead(page)).to_contain_text(f"Hazard ratio {export[1]:.2f}")
    wait_until(lambda: not holders(server))  # the page has left the server


def test_remove_cancel_and_the_last_visitor(watched, export, new_visitor):
    page = new_visitor(f"{watched.url}/cohort")
    choose_and_confirm(page, export[0])
    expect(lead(page)).to_contain_text("Hazard ratio")
    settle(page)
    (worker,) = processes(watched) - watched.own_processes
    page.get_by_text("The data, its columns").click()
    page.get_by_role("button", name="Remove ward.csv").click()
    settle(page)
    assert not holders(watched)
    wait_until(lambda: not worker.is_running())

    upload(page, export[0])
    expect(page.get_by_role("combobox", name="Treatment", exact=True)).to_have_value("q7")
    pick(page, "Which value means “event”?", "2")
    page.get_by_text("Estimation options").click()
    settle(page)
    pick(page, "Intervals", "Bootstrap")
    pick(page, "Propensity model", "Boosted trees (flexible)")  # minutes of work
    confirm(page)
    expect(page.get_by_text(re.compile("Checking the data|Fitting every"))).to_be_visible()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Cancelled.")).to_be_visible()
    assert holders(watched)
    page.close()
    wait_until(lambda: processes(watched) == watched.own_processes and not holders(watched))


def test_cancel_and_remove_at_each_stage(watched, export, new_visitor, tmp_path):
    """The test above cancels an analysis, and removes a file that has its results."""
    path, pause = export[0], watched.log.with_name("pause")
    with closing(Relay(watched.port)) as relay:
        page = new_visitor(f"{relay.url}/cohort")
        page.get_by_text("Your own file").click()
        chooser, remove = (
            page.locator("input[type=file]"),
            page.locator("button", has_text="Remove ward"),  # a folded button has no role
        )
        cancel = page.get_by_role("button", name="Cancel", exact=True)

        def nothing_is_left():
            expect(remove).to_have_count(0)
            settle(page)
            expect(page.get_by_test_id("stAlert")).to_have_count(0)
            wait_until(lambda: not holders(watched))

        relay.uploads_may_pass.clear()  # while it is being sent
        with page.expect_request(lambda request: request.method == "PUT"):
            chooser.set_input_files(shutil.copy(path, tmp_path))
        page.get_by_role("button", name="Cancel upload").click()
        relay.uploads_may_pass.set()
        nothing_is_left()

        pause.touch()  # while it is being read
        chooser.set_input_files(path)
        expect(page.get_by_text("Reading the file")).to_be_visible()
        remove.click()
        nothing_is_left()
        chooser.set_input_files(path)
        expect(page.get_by_text("Reading the file")).to_be_visible()
        cancel.click()
        expect(page.get_by_text("Cancelled.")).to_be_visible()
        pause.unlink()
        page.get_by_role("button", name="Run it again").click()
        expect(page.get_by_role("region", name="The first rows")).to_be_visible()
        settle(page)

        (large := tmp_path / "large.csv").write_bytes(b"1,2\n" * 5 * 2**18)  # alone, it would fit
        chooser.set_input_files(large)
        expect(
            page.get_by_text("no room for this file just now: it holds at most 6 MB")
        ).to_be_visible()
        expect(remove).to_be_visible()
        settle(page)
        remove.click()  # while its columns are being chosen
        nothing_is_left()

        choose_and_confirm(page, path)  # while it is being analysed
        expect(remove).to_be_hidden()  # the form folds away as the analysis starts
        remove.dispatch_event("click")
        nothing_is_left()

        chooser.set_input_files(path)  # a lost file, and no room for the next
        expect(page.get_by_role("region", name="The first rows")).to_be_visible()
        settle(page)
        page.reload()
        expect(page.get_by_text("Your file is no longer on the server")).to_be_visible()
        settle(page)
        large.write_bytes(b"1,2\n" * 7 * 2**18)
        chooser.set_input_files(large)
        expect(page.get_by_text("no room for this file just now")).to_be_visible()
        page.close()
    wait_until(lambda: processes(watched) == watched.own_processes)


def test_proxy_example_behind_nginx(export, browser, new_visitor, tmp_path):
    nginx = require(shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin"), "nginx")
    port = free_port()
    (tmp_path / "users").write_text("student:{PLAIN}lecture\n")
    with serve(tmp_path, path="/mhrdash", STREAMLIT_SERVER_BASE_URL_PATH="mhrdash") as server:
        example = (SITE / "deploy" / "nginx.conf").read_text()
        example = example.replace(":8501", f":{server.port}")
        example = example.replace("/etc/nginx/mhrdash.htpasswd", str(tmp_path / "users"))
        spools = "".join(
            f"{kind}_temp_path {kind};"
            for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        (tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid nginx.pid; error_log nginx.log warn; events {{}}"
            f"http {{ access_log off; {spools} server {{ listen 127.0.0.1:{port};\n{example} }} }}"
        )
        with subprocess.Popen([nginx, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]) as proxy:
            try:
                wait_until((tmp_path / "nginx.pid").exists)
                url = f"http://127.0.0.1:{port}/mhrdash"
                with pytest.raises(urllib.error.HTTPError, match="401") as refusal:
                    urllib.request.urlopen(f"{url}/")
                refusal.value.close()
                sign_in = {"username": "student", "password": "lecture"}
                assert bytes_of_a_visit(browser, url, http_credentials=sign_in) < 3.2e6
                page = new_visitor(f"{url}?n=300", http_credentials=sign_in)
                expect(page.get_by_text("Simulated live: 200 replicates")).to_be_visible()
                page.get_by_text("Share or reproduce this result").click()
                expect(page.locator("code").first).to_contain_text(url)
                assert b"IPTW" in download(page, page.get_by_role("button", name="CSV").first)
                page.get_by_role("link", name="Your cohort").click()
                upload(page, export[0])
            finally:
                proxy.terminate()
    assert "temporary file" not in (tmp_path / "nginx.log").read_text()
