import re
import signal
import sys
from pathlib import Path

import psutil
from playwright.sync_api import expect

from mhrdash import Scenario
from mhrdash.simulation.generate import data_set
from tests.browser.driver import download, lead, pick, serve, settle, upload
from tests.support import wait_until


def test_an_upload_is_gone_after_remove_and_after_closing(new_visitor, tmp_path):
    rows = data_set(Scenario(n=5001), 1).iloc[:, :6]
    rows.assign(note=[f"private-word-{k % 2 + 1}" for k in rows.index]).to_csv(
        path := tmp_path / "ward.csv", index=False
    )
    words = [sys.executable, Path(__file__).with_name("watched_server.py"), "1", "serve", "--port"]

    def holders():
        def counts():
            return re.findall(r"holders: (\d+)", (tmp_path / "server.log").read_text())

        before = len(counts())
        server.send_signal(signal.SIGUSR1)
        return int(wait_until(lambda: counts()[before:])[0])

    def processes():
        return set(psutil.Process(server.pid).children())

    def confirm(page):
        page.get_by_role("button", name="Confirm and analyse").click()

    with serve(tmp_path, words) as server:
        without_cohorts = processes()
        first = new_visitor(f"{server.url}/cohort")
        upload(first, path)
        confirm(first)
        expect(lead(first)).to_contain_text("hazard ratio of")
        settle(first)
        assert b"</html>" in download(first, first.get_by_role("button", name="the report"))
        assert holders() and processes() > without_cohorts
        first.close()
        wait_until(lambda: processes() == without_cohorts and not holders())

        last = new_visitor(f"{server.url}/cohort")
        upload(last, path)
        confirm(last)
        expect(lead(last)).to_contain_text("hazard ratio of")
        settle(last)
        last.get_by_text("The data, its columns").click()
        last.get_by_role("button", name="Remove ward.csv").click()
        settle(last)
        assert not holders()
        wait_until(lambda: processes() == without_cohorts)

        upload(last, path)
        pick(last, "Intervals", "Bootstrap")
        pick(last, "Propensity model", "Gradient-boosted trees (flexible)")  # minutes of work
        confirm(last)
        expect(last.get_by_text("Fitting every method")).to_be_visible()
        last.get_by_role("button", name="Cancel").click()
        expect(last.get_by_text("Cancelled.")).to_be_visible()
        wait_until(lambda: processes() == without_cohorts)
        assert holders()
        last.close()
        wait_until(lambda: not holders())
    assert "Traceback" not in (tmp_path / "server.log").read_text()
