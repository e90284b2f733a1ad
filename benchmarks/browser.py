"""Slider-to-chart time in Chromium, beside a bare page: python -m benchmarks.browser"""

import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from tests.browser.driver import chromium, serve, settle, visit

# Resolves when the first two charts have been replaced, drawn and painted.
STOPWATCH = """() => {
  const plots = () => [...document.querySelectorAll('.stPlotlyChart')].slice(0, 2)
    .map(chart => chart.querySelector('.js-plotly-plot'));
  const content = plot => plot?._fullLayout && plot.querySelector('.scatterlayer .trace')
    && JSON.stringify([plot.data.map(trace => trace.y), plot.layout.shapes]);
  const before = plots().map(content);
  let pressed;
  const first = {once: true, capture: true};
  document.addEventListener('keydown', () => pressed = performance.now(), first);
  window.elapsed = new Promise(resolve => {
    const look = () => {
      const now = plots().map(content);
      if (now.length == 2 && now.every((text, i) => text && text != before[i]))
        setTimeout(() => resolve(performance.now() - pressed));
      else requestAnimationFrame(look);
    };
    look();
  });
}"""


def time_moves(page: Any, url: str, slider: int, keys: list[str]) -> list[float]:
    visit(page, url)
    times = []
    for key in keys:
        page.wait_for_timeout(1200)
        settle(page)
        page.get_by_role("slider").nth(slider).focus()
        page.evaluate(STOPWATCH)
        page.keyboard.press(key)
        times.append(page.evaluate("window.elapsed"))
    return times


def main() -> None:
    left, right = ["ArrowLeft"], ["ArrowRight"]
    bare_page = [
        sys.executable,
        "-m",
        "streamlit",
        "run",
        str(Path(__file__).with_name("bare_page.py")),
    ]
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
        yardstick = time_moves(page, bare.url, 0, right * 10)
        by_rate = time_moves(page, f"{ours.url}/?censoring_rate=0.95", 0, left * 18)
        cases = {
            "censoring rate, on the grid": by_rate[::2],
            "censoring rate, off the grid": by_rate[1::2],
            "MHR, each value new": time_moves(page, f"{ours.url}/?mhr=1.3", 1, right * 6)
            + time_moves(page, f"{ours.url}/?mhr=3.25&censoring=weibull", 1, left * 4),
            "N, off the grid": time_moves(page, f"{ours.url}/?n=2000&mhr=1.5", 2, right * 10),
        }
        yardstick += time_moves(page, bare.url, 0, right * 10)
    base = statistics.median(yardstick)
    print(f"{'bare page':32}{base:6.0f} ms")
    for name, times in cases.items():
        print(
            f"{name:32}{statistics.median(times):6.0f} ms  {statistics.median(times) / base:.2f}×"
        )


if __name__ == "__main__":
    main()
