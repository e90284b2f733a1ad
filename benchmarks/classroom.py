"""Thirty websocket clients moving sliders for two minutes: python -m benchmarks.classroom

Clients speak Streamlit's protocol as a browser does, polling included, and check that every
headline and chart is of their own scenario.
"""

import asyncio
import json
import random
import statistics
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import websockets
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from mhrdash.reporting import phrases
from mhrdash.results.plan import SLIDER_STOPS, STUDY_FACTORS
from tests.browser.driver import serve

CLIENTS, SECONDS = 30, 120
PAUSE = (2, 5)
FORMATS = {"censoring_rate": phrases.rate, "mhr": "{:g}".format, "n": "{:,}".format}


class Student:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.values: dict[str, Any] = {"censoring_rate": 0.7, "mhr": 2.0, "n": 6000}
        self.widgets: dict[str, str] = {}
        self.query = self.page = ""
        self.waits: list[float] = []
        self.faults: list[str] = []
        self.earlier_headlines: set[tuple[str, str]] = set()
        self.chart_seen, self.headline_is_own = asyncio.Event(), False
        self.poll: tuple[str, float] | None = None

    def move(self, off_grid: bool) -> None:
        """One slider goes to a value off the grid, or the one that was off it comes back."""
        self.earlier_headlines.add(self.headline())
        strayed = [name for name, value in self.values.items() if value not in STUDY_FACTORS[name]]
        name = strayed[0] if strayed else self.random.choice(list(self.values))
        stops = [
            value for value in SLIDER_STOPS[name] if (value in STUDY_FACTORS[name]) != off_grid
        ]
        self.values[name] = self.random.choice([v for v in stops if v != self.values[name]])

    def headline(self) -> tuple[str, str]:
        rate, mhr, n = (FORMATS[name](value) for name, value in self.values.items())
        return f"ratio is <strong>{mhr}</strong>", f"and {rate} of {n} follow-up"

    async def send(self, socket: Any, fragment: str = "") -> None:
        message = BackMsg()
        state = message.rerun_script
        state.query_string, state.page_script_hash = self.query, self.page
        state.fragment_id, state.is_auto_rerun = fragment, bool(fragment)
        for name, identity in self.widgets.items():
            widget = state.widget_states.widgets.add(id=identity)
            widget.string_array_value.data.append(FORMATS[name](self.values[name]))
        await socket.send(message.SerializeToString())

    async def listen(self, socket: Any) -> None:
        async for raw in socket:
            message = ForwardMsg.FromString(raw)
            kind = message.WhichOneof("type")
            if kind == "new_session" and not message.metadata.run.fragment_ids:
                self.poll = None
            elif kind == "navigation":
                self.page = message.navigation.page_script_hash
            elif kind == "page_info_changed":
                self.query = message.page_info_changed.query_string
            elif kind == "auto_rerun":
                self.poll = (message.auto_rerun.fragment_id, message.auto_rerun.interval)
            elif kind == "delta":
                self.read(message.delta.new_element)

    def read(self, element: Any) -> None:
        kind = element.WhichOneof("type")
        if kind == "slider":
            self.widgets[element.slider.id.rpartition("control-")[2]] = element.slider.id
        elif kind == "exception" or (
            kind == "alert" and element.alert.format == element.alert.ERROR
        ):
            self.faults.append(str(element))
        elif kind == "html" and 'class="mhr-lead"' in element.html.body:
            self.headline_is_own = all(part in element.html.body for part in self.headline())
            # Until the new answer comes, a redraw of this client's own last one may still arrive.
            late = not self.chart_seen.is_set() and any(
                all(part in element.html.body for part in old) for old in self.earlier_headlines
            )
            if not (self.headline_is_own or late):
                self.faults.append(f"another scenario: {element.html.body}")
        elif kind == "plotly_chart" and self.headline_is_own and not self.chart_seen.is_set():
            self.chart_seen.set()
            marked = json.loads(element.plotly_chart.spec)["layout"]["shapes"][1]["x0"]
            if marked != self.values["censoring_rate"]:
                self.faults.append(f"another scenario's chart: {marked}")

    async def keep_polling(self, socket: Any) -> None:
        while True:
            await asyncio.sleep(self.poll[1] if self.poll else 0.05)
            if self.poll and self.chart_seen.is_set():
                await self.send(socket, self.poll[0])

    async def attend(self, port: int, seconds: float) -> None:
        async with websockets.connect(
            f"ws://127.0.0.1:{port}/_stcore/stream", proxy=None
        ) as socket:
            helpers = [asyncio.create_task(job(socket)) for job in (self.listen, self.keep_polling)]
            await self.send(socket)
            await asyncio.wait_for(self.chart_seen.wait(), 60)
            end, moves = time.monotonic() + seconds, self.random.randrange(3)
            while time.monotonic() < end:
                await asyncio.sleep(self.random.uniform(*PAUSE))
                self.move(off_grid=(moves := moves + 1) % 3 == 0)
                self.chart_seen.clear()
                self.headline_is_own, start = False, time.perf_counter()
                await self.send(socket)
                await asyncio.wait_for(self.chart_seen.wait(), 60)
                self.waits.append(time.perf_counter() - start)
            for helper in helpers:
                helper.cancel()


async def lesson(server: Any, seeds: range, seconds: float) -> tuple[list[float], list[str], float]:
    """Waits, faults, and the peak resident megabytes of the server and its workers."""
    students, peak = [Student(seed) for seed in seeds], 0.0
    everyone = asyncio.gather(*(student.attend(server.port, seconds) for student in students))
    process = psutil.Process(server.pid)
    while not everyone.done():
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family) / 2**20)
        await asyncio.sleep(1)
    await everyone
    waits = [wait for student in students for wait in student.waits]
    return waits, [fault for student in students for fault in student.faults], peak


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, serve(Path(folder)) as server:
        alone, _, _ = asyncio.run(lesson(server, range(-1, 0), 60))
        waits, faults, peak = asyncio.run(lesson(server, range(2, 2 + CLIENTS), SECONDS))
        log = (Path(folder) / "server.log").read_text().splitlines()[1:]
    lone, slow = statistics.median(alone), statistics.quantiles(waits, n=20)[-1]
    print(f"lone client, median: {1000 * lone:.0f} ms over {len(alone)} moves")
    print(f"class, median: {1000 * statistics.median(waits):.0f} ms over {len(waits)} moves")
    print(f"class, 95th percentile: {1000 * slow:.0f} ms, {slow / lone:.1f}× the lone median")
    print(f"peak memory: {peak:.0f} MB; faults: {len(faults)}; log lines: {len(log)}")
    print(*faults[:5], *log[:20], sep="\n")


if __name__ == "__main__":
    main()
