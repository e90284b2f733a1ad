"""A step of a drag in Chromium, beside a bare page's slider: python -m benchmarks.browser"""

import statistics
import sys
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from mhrdash.reporting.phrases import SLIDER_LABELS
from mhrdash.results.plan import SLIDER_STOPS
from tests.browser.driver import chromium, grab, serve, settle, visit

# From a key or a move of the mouse until the sentence, if any, and two charts are painted anew.
STOPWATCH = """() => {
  const content = () => [
    ...[...document.querySelectorAll('.mhr-lead')].map(lead => lead.textContent),
    ...[...document.querySelectorAll('.js-plotly-plot')].slice(0, 2).map(plot =>
      plot._fullLayout && plot.querySelector('.scatterlayer .trace')
      && JSON.stringify(plot.data.map(trace => trace.y))
        + plot.parentElement.querySelector('.mhr-marks')?.innerHTML),
  ];
  const before = content();
  let acted;
  for (const name of ['keydown', 'pointermove'])
    document.addEventListener(name, event => acted ??= event.timeStamp, {once: true, capture:
    true});
  window.elapsed = new Promise(resolve => {
    const look = () => {
      const now = content();
      // The bias in theory does not depend on N, so there only the sentence and coverage change.
      const same = (text, i) => !text || (text == before[i] && !(window.biasStays && i == 1));
      if (now.length == before.length && !now.some(same))
        setTimeout(() => resolve(performance.now() - acted));
      else requestAnimationFrame(look);
    };
    look();
  });
}"""


def timed(page: Any, action: Callable[[], None]) -> float:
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


def drag_times(page: Any, url: str, name: str, stops: Iterable[int]) -> list[float]:
    visit(page, url)
    page.evaluate("stays => window.biasStays = stays", name == "n")
    drag_to, times = grab(page, SLIDER_LABELS[name]), []
    for index in stops:
        page.wait_for_timeout(100)
        times.append(timed(page, partial(drag_to, index)))
    page.mouse.up()
    return times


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
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        visit(page, f"{ours.url}/?n=500")  # waits for the workers
        yardstick = bare_times(page, bare.url)
        cases = {
            SLIDER_LABELS[name]: drag_times(page, ours.url, name, range(len(stops)))
            for name, stops in SLIDER_STOPS.items()
        }
        yardstick += bare_times(page, bare.url)
    base = statistics.median(yardstick)
    print(f"{'bare page':36}{base:6.0f} ms")
    for name, times in cases.items():
        median = statistics.median(times)
        print(f"{name:36}{median:6.0f} ms  {median / base:.2f}×  slowest {max(times):.0f} ms")


if __name__ == "__main__":
    main()
