"""Panels while a thumb is held: the browser alone, against numbers computed here."""

import signal
from dataclasses import replace
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect

from mhrdash import Scenario, simulate
from mhrdash.reporting.phrases import SLIDER_LABELS
from mhrdash.results.grid_design import SLIDER_STOPS
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.theory.prediction import predicted
from tests.browser.driver import grab, lead, next_frames, settle

pytestmark = pytest.mark.browser

CHARTS = """() => [...document.querySelectorAll('.mhr-frame')].map(frame => {
  const plot = frame.querySelector('.mhr-plot'), {xaxis, yaxis} = plot._fullLayout;
  const [box, halo] = [plot, frame.querySelector('i')].map(one => one.getBoundingClientRect());
  const at = (axis, pixels) => axis.p2d(pixels - axis._offset);
  return {
    traces: plot.data, ranges: [xaxis.range, yaxis.range],
    halo: [at(xaxis, halo.x + halo.width / 2 - box.x), at(yaxis, halo.y + halo.height / 2 - box.y)],
  };
})"""


def traces(chart, mode):
    return {trace["name"]: trace for trace in chart["traces"] if trace["mode"] == mode}


def check_shown(page, scenario, is_stored):
    theory, source = predicted(scenario, "IPTW"), page.locator(".mhr-source")
    hr, coverage = theory.hr, theory.coverage
    if is_stored:
        stored = simulate(scenario).set_index("method")
        hr, coverage = scenario.mhr + stored.bias.IPTW, stored.coverage.IPTW
    expect(lead(page)).to_contain_text(
        f"is {scenario.mhr:g} and {scenario.censoring_rate:.0%} of {scenario.n:,} follow-up"
    )
    said = lead(page).inner_text()
    assert f"reports {hr:.2f} " in said and f"truth in {coverage:.0%} of" in said
    assert ("theory predicts" in said) != is_stored
    assert source.inner_text().startswith("Precomputed: 1,000" if is_stored else "Theory")

    charts = page.evaluate(CHARTS)
    for chart, measure in zip(charts, ("rel_bias", "coverage"), strict=True):
        here = (scenario.censoring_rate, getattr(theory, measure))
        assert chart["halo"] == pytest.approx(here, abs=0.005)  # a pixel or two
        for method in PAPER_METHODS:
            line, (low, high) = traces(chart, "lines")[method], chart["ranges"][1]
            assert low < min(line["y"]) and max(line["y"]) < high
            for rate in (0.2, scenario.censoring_rate):
                expected = getattr(
                    predicted(replace(scenario, censoring_rate=rate), method), measure
                )
                assert line["y"][line["x"].index(rate)] == pytest.approx(expected, abs=0.0005)
            if is_stored:
                points = traces(chart, "markers")[method]
                drawn = points["y"][points["x"].index(here[0])]
                assert drawn == round(stored[measure][method], 5)
        is_near_grid = scenario.mhr in (0.5, 1, 2) and scenario.n in (2000, 6000)
        assert bool(traces(chart, "markers")) == is_near_grid
    return [chart["ranges"] for chart in charts]


def test_a_drag_needs_no_server_and_shows_its_numbers(server, new_visitor):
    page, scenario = new_visitor(server.url), Scenario()
    drags = {
        "censoring_rate": {0.35: False, 0.99: False, 0.8: True},
        "mhr": {3.0: False, 1.0: True, 0.65: False, 0.5: True},
        "n": {50_000: False, 300: False, 2000: True},
    }
    for name, stops in drags.items():
        axes, url = check_shown(page, scenario, True), page.url
        server.send_signal(signal.SIGSTOP)
        try:
            drag_to = grab(page, SLIDER_LABELS[name])
            for value, is_stored in stops.items():
                drag_to(SLIDER_STOPS[name].index(value))
                scenario = replace(scenario, **{name: value})
                before, axes = axes, check_shown(page, scenario, is_stored)
                for (x, (low, high)), (last_x, (last_low, last_high)) in zip(
                    axes, before, strict=True
                ):
                    assert x == last_x and low <= last_low and high >= last_high
                is_doubted = "to trust theory" in page.locator(".mhr-source").inner_text()
                assert is_doubted == (value in (0.99, 300))
            page.mouse.up()
            next_frames(page)
            assert page.url == url
        finally:
            server.send_signal(signal.SIGCONT)
        settle(page)
        assert f"{name}={value:g}" in page.url

    page.get_by_role("radio", name="Matching PSM").click()
    expect(lead(page)).to_contain_text("matching (PSM) reports")
    page.get_by_role("radio", name="Study size").click()
    expect(page.get_by_text("Coverage drops below 90%")).to_be_visible()
    assert "against=n&highlight=PSM" in page.url


def test_the_other_pages_follow_the_thumb_and_fit_a_phone(server, new_visitor):
    page = new_visitor(f"{server.url}/what_if?way=bias", 375, 667)
    moves = {
        "What if": Scenario(mhr=0.5, censoring_rate=0.9),
        "Running HR": Scenario(mhr=3, censoring_rate=0.35),
    }
    for title, moved in moves.items():
        expected = f"{predicted(moved, 'IPTW').hr:.2f}"
        link = page.get_by_role("link", name=title).filter(visible=True).last
        expect(link).to_be_in_viewport(ratio=1)
        link.click()
        expect(page.get_by_role("heading", level=1)).to_contain_text(
            "methods" if title == "What if" else "running"
        )
        settle(page)
        plot, slider = page.locator(".mhr-plot"), page.get_by_role("slider", name="Censoring rate")
        for part in (lead(page), plot, slider):
            expect(part).to_be_in_viewport(ratio=1)
        page.set_viewport_size({"width": 375, "height": 900})
        drawn = plot.inner_html()
        server.send_signal(signal.SIGSTOP)
        try:
            for name in ("mhr", "censoring_rate"):
                label = "(MHR)" if name == "mhr" else SLIDER_LABELS[name]
                grab(page, label)(SLIDER_STOPS[name].index(getattr(moved, name)))
                page.mouse.up()
            expect(lead(page).locator("strong", has_text=expected)).to_be_visible()
            assert plot.inner_html() != drawn
        finally:
            server.send_signal(signal.SIGCONT)
        settle(page)
        assert (
            f"mhr={moved.mhr:g}&censoring=uniform&censoring_rate={moved.censoring_rate}" in page.url
        )
        page.set_viewport_size({"width": 375, "height": 667})


def test_on_a_phone_and_without_stored_theory(server, new_visitor):
    url = f"{server.url}/?censoring=administrative&n=500"
    page = new_visitor(url, 375, 667, has_touch=True, is_mobile=True)
    slider = page.get_by_role("slider", name="Censoring rate")
    for part in (lead(page), page.locator(".mhr-plot").first, slider):
        expect(part).to_be_in_viewport(ratio=1)

    box, screen = slider.bounding_box(), page.context.new_cdp_session(page)

    def rate_in_the_url():
        """The link is completed at the first poll, and until then it leaves the default out."""
        return dict(parse_qsl(urlsplit(page.url).query)).get("censoring_rate", "0.7")

    def touch(kind, *places):
        """Each place is a share of the slider's width, and the pixels above it."""
        fingers = [
            {"x": box["x"] + share * box["width"], "y": box["y"] + box["height"] / 2 - above}
            for share, above in places
        ]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        next_frames(page)

    touch("touchStart", (0.2, 0))
    for above in (20, 40, 60, 40, 20, 0):  # a scroll that begins on the slider, and comes back
        touch("touchMove", (0.2, above))
    touch("touchEnd")
    settle(page)
    assert "70% of" in lead(page).inner_text() and rate_in_the_url() == "0.7"

    page.get_by_test_id("stMain").evaluate("main => main.scrollTo(0, 0)")
    touch("touchStart", (0.66, 0))
    for share in (0.5, 0):
        touch("touchMove", (share, 0))
    expect(lead(page)).to_contain_text(" 0% of 500 follow-up times are censored, theory predicts")
    expect(lead(page)).to_contain_text("reports 2.00 (on target)")
    assert rate_in_the_url() == "0.7"
    touch("touchEnd")
    page.wait_for_url("**censoring_rate=0")
    settle(page)

    page.get_by_role("slider", name=SLIDER_LABELS["mhr"]).scroll_into_view_if_needed()
    grab(page, SLIDER_LABELS["mhr"])(0)
    expect(page.locator(".mhr-source")).to_contain_text("Let go to see this value")
    page.mouse.up()
    expect(lead(page)).to_contain_text("ratio is 0.25 and 0% of 500")
