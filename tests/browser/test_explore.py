import io
import re
import signal
import sys
import threading

import pandas as pd
import pytest
from playwright.sync_api import expect

from mhrdash import Scenario, simulate
from mhrdash.settings import SITE
from mhrdash.simulation.generate import data_set
from tests.browser.access import check_both_themes_and_a_phone
from tests.browser.driver import download, lead, nudge, serve, settle, visit

pytestmark = pytest.mark.browser


def expect_numbers(page, scenario, replicates):
    table = simulate(scenario, replicates=replicates, workers=1)
    iptw = table.iloc[0]
    expect(lead(page)).to_contain_text(f"reports {scenario.mhr + iptw.bias:.2f} on average")
    expect(lead(page)).to_contain_text(f"truth in {iptw.coverage:.0%} of")
    rows = page.get_by_role("region", name="Performance measures").locator("tbody tr")
    expect(rows).to_contain_text(
        [f"{row.coverage:.1%} ± {row.coverage_mcse:.1%}" for row in table.itertuples()]
    )
    return table


def test_cold_deep_link_and_a_result_that_survives_a_kill(new_visitor, cache_dir):
    """A new server's first request, under plain `streamlit run`. `shell.enter` makes it work."""
    words = [
        sys.executable,
        "-m",
        "streamlit",
        "run",
        SITE / "app.py",
        "--server.headless=true",
        "--server.port",
    ]
    with serve(cache_dir.parent, words) as server:
        page = new_visitor(f"{server.url}/learn?step=4&n=500")
        expect(page.locator("h1")).to_contain_text("One study, then a hundred")
        expect(page.get_by_role("link", name="Running HR")).to_be_visible()
        expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
        page.get_by_role("link", name="Explore").click()
        expect(page.get_by_text("Simulated live: 200 replicates")).to_be_visible()
        server.kill()
    assert expect_numbers(page, Scenario(n=500), 200).attrs["source"] == "cache"


def test_slider_on_and_off_the_grid_then_from_the_cache(server, new_visitor):
    page = new_visitor(server.url)
    expect(page.get_by_text("Precomputed: 1,000 replicates")).to_be_visible()
    expect_numbers(page, Scenario(), 1000)
    for chart in page.locator(".mhr-plot, .mhr-legend").all():
        box = chart.bounding_box()
        assert box["y"] + box["height"] <= 768
    nudge(page, "Censoring rate", "ArrowRight", 2)
    expect_numbers(page, Scenario(censoring_rate=0.8), 1000)

    page.get_by_text("Weibull", exact=True).click()
    page.wait_for_url("**censoring=weibull**")
    nudge(page, "Censoring rate", "ArrowLeft")
    nudge(page, "True marginal hazard ratio", "ArrowLeft")
    nudge(page, "Study size", "ArrowLeft")
    scenario = Scenario(n=5000, mhr=1.9, censoring="weibull", censoring_rate=0.75)
    expect(page.get_by_text("Simulated live: 200 replicates")).to_be_visible()
    expect_numbers(page, scenario, 200)
    page.get_by_role("button", name="Refine to 1,000").click()
    expect(page.get_by_text("Simulated live: 1,000 replicates")).to_be_visible()
    page.reload()
    expect(page.get_by_text("From the cache: 1,000 replicates")).to_be_visible()
    expect_numbers(page, scenario, 1000)

    page.get_by_role("link", name="Running HR").click()
    expect(lead(page)).to_contain_text("with 75% censored")
    assert "/running_hr?" in page.url and "mhr=1.9" in page.url


def test_settling_waits_for_a_slow_server_then_two_pages_are_accessible(server, new_visitor):
    page = new_visitor(f"{server.url}/?methods=all")
    server.send_signal(signal.SIGSTOP)
    threading.Timer(1, server.send_signal, [signal.SIGCONT]).start()
    page.get_by_role("button", name="No effect").click()
    settle(page)
    assert "ratio is 1 and" in lead(page).inner_text()
    check_both_themes_and_a_phone(page)
    page.set_viewport_size({"width": 1366, "height": 768})
    page.emulate_media(color_scheme="light")
    page.get_by_role("link", name="Methods").click()
    expect(page.locator("h1")).to_contain_text("Methods")
    check_both_themes_and_a_phone(page)


def test_back_button_restores_the_scenario(server, new_visitor):
    page = new_visitor(f"{server.url}/?mhr=9")
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(1)
    nudge(page, "Censoring rate", "ArrowRight", 2)
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
    page.go_back()
    expect(lead(page)).to_contain_text("75% of")
    settle(page)
    page.go_back()
    expect(lead(page)).to_contain_text("70% of")
    settle(page)
    for role, name, title in (
        ("button", "I have a result", "longer follow-up"),
        ("link", "Study", "whole study"),
        ("link", "Methods", "Methods"),
    ):
        page.get_by_role(role, name=name).click()
        expect(page.locator("h1")).to_contain_text(title)
        settle(page)
    assert page.locator(".katex").count() > 5
    for title in ("whole study", "longer follow-up", "mhrdash"):
        page.go_back()
        expect(page.locator("h1")).to_contain_text(title)
        settle(page)
    expect_numbers(page, Scenario(), 1000)
    page.go_back()
    assert page.url == "about:blank"


def test_the_other_two_ways_in_keep_the_scenario(server, new_visitor):
    page = new_visitor(f"{server.url}/?mhr=0.5")
    for name, title in (("Teach me", "Two identical arms"), ("I have data", "your cohort")):
        page.get_by_role("button", name=name).click()
        expect(page.locator("h1")).to_contain_text(title)
        settle(page)
        assert "mhr=0.5" in page.url
        expect(page.locator("input[type=file]")).to_have_count(int(name == "I have data"))
        page.go_back()
        expect(lead(page)).to_contain_text("ratio is 0.5 and")
        settle(page)


def test_a_projector_magnifies_the_page_and_a_saved_chart_is_light(server, new_visitor):
    page = new_visitor(server.url, color_scheme="dark")
    for path, plot in (("", ".mhr-plot"), ("study", ".stPlotlyChart")):
        sizes = []
        for width, height in ((1366, 768), (1920, 1080)):
            page.set_viewport_size({"width": width, "height": height})
            visit(page, f"{server.url}/{path}")
            parts = lead(page), page.locator(f"{plot} .ytick text").first
            sizes.append([one.bounding_box()["height"] for one in parts])
            drawn, frame = (
                page.locator(one).first.bounding_box() for one in (f"{plot} .main-svg", ".mhr-head")
            )
            assert drawn["width"] == pytest.approx(frame["width"], abs=3)
        assert sizes[1] == pytest.approx([1.4 * one for one in sizes[0]], rel=0.1)
        svg = download(page, page.get_by_role("button", name="Save as SVG").first).decode()
        assert "N = 6,000" in svg and "fill: rgb(255, 255, 255)" in svg
        assert not re.search(r"rgb\((14, 17, 23|250, 250, 250|230, 234, 241)\)", svg)


def test_share_link_and_downloads(server, new_visitor):
    scenario = Scenario(n=750, mhr=1.63, censoring_rate=0.33)
    page = new_visitor(f"{server.url}/?n=750&mhr=1.63&censoring_rate=0.33")
    page.get_by_text("Share or reproduce this result").click()
    (code := page.get_by_test_id("stCode").first).hover()
    code.get_by_role("button", name="Copy").click()  # `disableDataExport` would take it away
    link = page.evaluate("navigator.clipboard.readText()")
    table = expect_numbers(new_visitor(link), scenario, 200)

    def csv(name):
        content = download(page, page.get_by_role("button", name=name).first)
        return pd.read_csv(io.BytesIO(content), float_precision="round_trip")

    assert csv("CSV").equals(table)
    assert csv("One simulated data set").equals(data_set(scenario, 1))
    assert rb"IPTW\_PEW1 &" in download(page, page.get_by_role("button", name="LaTeX"))
    svg = download(page, page.get_by_role("button", name="Save as SVG").first)
    assert all(part in svg for part in (b"<svg", b"PSM_PEW2", b"MHR 1.63", b"200 replicates"))
    assert download(page, page.get_by_role("button", name="Save as PNG").first).startswith(
        b"\x89PNG"
    )
