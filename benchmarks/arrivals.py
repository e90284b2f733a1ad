"""A hundred new visitors open one page within two seconds: python -m benchmarks.arrivals

Each has a session of its own, and repeats the first request that Chromium sent. The scripts that a
browser fetches are left out. Arguments choose the pages whose titles contain them.
"""

import asyncio
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
import websockets
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from benchmarks.student import PATIENCE
from tests.browser.driver import chromium, serve, visit

VISITORS, WITHIN_SECONDS, ROUNDS = 100, 2, 5
PATHS = {
    "the lesson": "learn",
    "the planner": "what_if",
    "the first page": "",
    "Running HR": "running_hr",
    "the example cohort": "cohort",
}


def first_requests(url: str, titles: list[str]) -> dict[str, bytes]:
    """Visits each page, which also lets the server make what all visitors share."""
    found = {}
    with chromium() as browser:
        for title in titles:
            page, frames = browser.new_page(), list[bytes]()
            page.on("websocket", lambda socket, keep=frames.append: socket.on("framesent", keep))
            visit(page, f"{url}/{PATHS[title]}")
            found[title] = next(f for f in frames if BackMsg.FromString(f).HasField("rerun_script"))
            page.close()
    return found


async def arrive(port: int, request: bytes, delay: float) -> float:
    await asyncio.sleep(delay)
    start, address = time.monotonic(), f"ws://127.0.0.1:{port}/_stcore/stream"
    async with websockets.connect(address, proxy=None, open_timeout=PATIENCE, max_size=None) as one:
        await one.send(request)
        async for raw in one:
            message = ForwardMsg.FromString(raw)
            element = message.delta.new_element
            assert element.alert.format != element.alert.ERROR, element.alert.body
            is_last = message.script_finished != message.FINISHED_EARLY_FOR_RERUN
            if message.HasField("script_finished") and is_last:
                break
        return time.monotonic() - start


async def a_class(server: Any, request: bytes) -> tuple[float, float]:
    """Returns the wait of the slowest twentieth, and the server's processor time for one visit."""
    process = psutil.Process(server.pid)
    before = sum(process.cpu_times()[:2])
    delays = (WITHIN_SECONDS * place / VISITORS for place in range(VISITORS))
    waits = await asyncio.gather(*(arrive(server.port, request, delay) for delay in delays))
    used = sum(process.cpu_times()[:2]) - before
    return statistics.quantiles(waits, n=20)[-1], used / VISITORS


def main() -> None:
    lesson, *others = PATHS
    titles = [lesson, *(one for one in others if any(w in one for w in sys.argv[1:] or [""]))]
    with tempfile.TemporaryDirectory() as folder, serve(Path(folder), workers="") as server:
        requests = first_requests(server.url, titles)
        rounds = [
            [asyncio.run(a_class(server, requests[t])) for t in titles] for _ in range(ROUNDS)
        ]
    print(f"Medians of {ROUNDS} rounds: the 95th percentile of the wait, and the processor time")
    for place, title in enumerate(titles):
        wait, used = (statistics.median(one[place][part] for one in rounds) for part in (0, 1))
        times = statistics.median(one[place][1] / one[0][1] for one in rounds)
        print(f"{title}: {wait:.2f} s; {1000 * used:.1f} ms a visit, {times:.2f}× the lesson's")


if __name__ == "__main__":
    main()
