"""Drags and first visits in Chromium: python -m benchmarks.browser

A step of a drag is set beside a bare page's slider, and the exported file beside the dashboard.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from typing import Any

from mhrdash.reporting.panel import export
from mhrdash.reporting.panel.lesson_steps import STEPS
from mhrdash.reporting.phrases import SLIDER_LABELS
from tests.browser.driver import bytes_of_a_visit, chromium, grab, serve, settle, visit

VIEWPORT = {"width": 1366, "height": 768}
SLIDERS = {
    "": SLIDER_LABELS,
    "what_if?way=bias": SLIDER_LABELS,
    "running_hr": ("censoring_rate", "mhr"),
}
NETWORK = {"offline": False, "latency": 40, "downloadThroughput": 10e6 / 8, "uploadThroughput": -1}

# From a key or a move of the mouse until a frame with new content has been painted. The panel
# changes its sentence and charts in one frame. The bare page's two charts come one by one.
STOPWATCH = """() => {
  const plots = () => [...document.querySelectorAll('.mhr-plot, .stPlotlyChart .js-plotly-plot')]
    .filter(plot => plot.offsetParent).slice(0, 2).map(plot =>
      plot._fullLayout && plot.querySelector('.trace')
      && JSON.stringify([plot.data.map(trace => [trace.x, trace.y]), plot.layout.shapes])
        + plot.parentElement.querySelector('.mhr-marks')?.innerHTML);
  const lead = document.querySelector('.mhr-lead');
  const content = lead ? () => [lead.textContent + plots()] : plots;
  const before = content();
  let acted;
  for (const name of ['keydown', 'pointermove'])
    document.addEventListener(name, event => acted ??= event.timeStamp, {once: true, capture:
    true});
  window.elapsed = new Promise(resolve => {
    const look = () => {
      const now = content();
      if (now.length == before.length && now.every((text, i) => text && text != before[i]))
        setTimeout(() => resolve(performance.now() - acted));
      else if (performance.now() - acted > 5000) resolve(null);
      else requestAnimationFrame(look);
    };
    look();
  });
}"""
FIRST_CHART = """new Promise(function look(done) {
  document.querySelector('.mhr-plot .trace') ? setTimeout(done) : setTimeout(look, 20, done);
})"""


def timed(page: Any, action: Callable[[], None]) -> float | None:
    page.evaluate(STOPWATCH)
    action()
    return page.evaluate("window.elapsed")


def bare_times(page: Any, url: str) -> list[float]:
    visit(page, url)
    times = []
    for _ in range(10):
        page.wait_for_timeout(1200)
        settle(page)
        page.get_by_role("slider").focus()
        times.append(timed(page, partial(page.keyboard.press, "ArrowRight")))
    return times


def drag_times(page: Any, label: str) -> list[float]:
    slider, times = page.get_by_role("slider", name=label), []
    drag_to = grab(page, label)
    drag_to(0)
    for index in range(1, int(slider.get_attribute("max")) + 1):
        page.wait_for_timeout(100)
        times.append(timed(page, partial(drag_to, index)))
    page.mouse.up()
    return [one for one in times if one]  # two stops can round to the same figures


def drags(page: Any, url: str) -> Iterator[tuple[str, list[float]]]:
    for path, names in SLIDERS.items():
        for name in names:
            visit(page, f"{url}/{path}")
            label = "(MHR)" if name == "mhr" else SLIDER_LABELS[name]  # What if has its own
            yield f"/{path}: {name}", drag_times(page, label)
    visit(page, f"{url}/what_if?way=result&c_index=0.75")
    yield "/what_if: the forecast", drag_times(page, "Events by the later time")
    for number, step in enumerate(STEPS, 1):
        if step.controls[0].kind == "list":
            continue
        visit(page, f"{url}/learn?step={number}")
        page.get_by_role("button", name=step.answer, exact=True).click()
        settle(page)
        yield f"/learn: step {number}", drag_times(page, step.controls[0].label)


def seconds_to_first_chart(browser: Any, url: str) -> float:
    with browser.new_context(viewport=VIEWPORT) as context:
        page = context.new_page()
        devtools = context.new_cdp_session(page)
        devtools.send("Network.enable")
        devtools.send("Network.emulateNetworkConditions", NETWORK)
        start = time.monotonic()
        page.goto(url, wait_until="commit")
        page.evaluate(FIRST_CHART)
        return time.monotonic() - start


@contextmanager
def static_host(folder: str) -> Iterator[str]:
    """It does not compress, which is the worst case."""

    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_: Any) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder)) as host:
        host.handle_error = lambda *_: None  # a visit ends before the whole file has come
        Thread(target=host.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{host.server_port}"
        host.shutdown()


def report_drags(browser: Any, url: str, bare_url: str) -> None:
    page = browser.new_page(viewport=VIEWPORT)
    visit(page, f"{url}/?n=500")  # waits for the workers
    yardstick = bare_times(page, bare_url)
    cases = dict(drags(page, url))
    base = statistics.median(yardstick + bare_times(page, bare_url))
    page.close()
    print(f"{'bare page':36}{base:6.0f} ms")
    for name, times in cases.items():
        median = statistics.median(times)
        print(f"{name:36}{median:6.0f} ms  {median / base:.2f}×  slowest {max(times):.0f} ms")


def report_first_charts(browser: Any, url: str, folder: str) -> None:
    (file := Path(folder, "lesson.html")).write_text(export.lesson_file(), encoding="utf-8")
    print(f"the exported file has {file.stat().st_size / 1e6:.1f} MB")
    print(f"a first visit to the dashboard takes {bytes_of_a_visit(browser, url) / 1e6:.1f} MB")
    with static_host(folder) as host:
        for path in ("learn", "", "running_hr"):
            posted, served = (
                statistics.median(seconds_to_first_chart(browser, address) for _ in range(3))
                for address in (f"{host}/{file.name}#/{path}", f"{url}/{path}")
            )
            ratio = posted / served
            print(f"first chart of /{path}: {posted:.1f} s against {served:.1f} s, {ratio:.2f}×")


def main() -> None:
    bare_page = [sys.executable, "-m", "streamlit", "run"]
    bare_page += [str(Path(__file__).with_name("bare_page.py"))]
    bare_page += ["--server.headless=true", "--server.address=127.0.0.1"]
    bare_page += ["--browser.gatherUsageStats=false", "--server.port"]
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(Path(folder)) as ours,
        serve(Path(folder), bare_page) as bare,
        chromium() as browser,
    ):
        report_drags(browser, ours.url, bare.url)
        report_first_charts(browser, ours.url, folder)


if __name__ == "__main__":
    main()
