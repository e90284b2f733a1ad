"""A websocket client that repeats what Chromium sends to Explore, with slider values of its own."""

import asyncio
import json
import random
import time
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

import websockets
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from mhrdash.reporting.phrases import SLIDER_WORDS
from mhrdash.results.plan import SLIDER_STOPS, STUDY_FACTORS
from tests.browser.driver import chromium, nudge, visit

PAUSE = (2, 5)
CONNECTIONS = 6  # a browser's, to one host
PATIENCE = 300


@dataclass
class Recording:
    paths: list[str] = field(default_factory=list)  # fetched on arrival
    reruns: list[BackMsg] = field(default_factory=list)  # the first visit, a move, then polls


def record(url: str) -> Recording:
    recording = Recording()

    def fetched(request: Any) -> None:
        if request.url.startswith("http"):
            recording.paths.append(urlsplit(request.url).path)

    def sent(frame: bytes) -> None:
        if (message := BackMsg.FromString(frame)).HasField("rerun_script"):
            recording.reruns.append(message)

    with chromium() as browser:
        page = browser.new_page()
        page.on("request", fetched)
        page.on("websocket", lambda socket: socket.on("framesent", sent))
        visit(page, url)
        on_arrival = len(recording.paths)
        nudge(page, "Censoring rate", "ArrowRight")
    assert len(recording.paths) == on_arrival, "a move fetches something that clients would not"
    return recording


class Student:
    """A `patient` one goes off the grid every other move, and waits for the live run."""

    def __init__(self, recording: Recording, seed: int, patient: bool = False) -> None:
        self.recording, self.random, self.patient = recording, random.Random(seed), patient
        self.values: dict[str, Any] = {"censoring_rate": 0.7, "mhr": 2.0, "n": 6000}
        self.count, self.query = 0, ""
        self.answered, self.finished = asyncio.Event(), asyncio.Event()
        self.poll_at, self.poll_every, self.moved_at = 0.0, 0.0, 0.0
        self.waits: list[tuple[float, float]] = []  # when, and how long
        self.live_runs, self.live_waits = 0, list[float]()
        self.faults: list[str] = []

    def move(self, off_grid: bool) -> None:
        """One slider goes to a value off the grid, or the one that was off it comes back."""
        strayed = [name for name, value in self.values.items() if value not in STUDY_FACTORS[name]]
        name = strayed[0] if strayed else self.random.choice(list(self.values))
        stops = [
            value for value in SLIDER_STOPS[name] if (value in STUDY_FACTORS[name]) != off_grid
        ]
        self.values[name] = self.random.choice([v for v in stops if v != self.values[name]])
        self.count += 1
        self.choice = json.dumps(
            {"choice": {"id": self.count, "values": {name: self.values[name]}}}
        )

    async def send(self, recorded: BackMsg) -> None:
        message = BackMsg()
        message.CopyFrom(recorded)
        rerun = message.rerun_script
        rerun.query_string, rerun.cached_message_hashes[:] = self.query, []
        for widget in rerun.widget_states.widgets:
            if widget.HasField("json_value"):
                widget.json_value = self.choice
        await self.socket.send(message.SerializeToString())

    async def listen(self) -> None:
        async for raw in self.socket:
            message = ForwardMsg.FromString(raw)
            if message.HasField("page_info_changed"):
                self.query = message.page_info_changed.query_string
            elif message.HasField("delta"):
                self.read(message.delta.new_element)

    def read(self, element: Any) -> None:
        if element.HasField("exception") or element.alert.format == element.alert.ERROR:
            self.faults.append(str(element))
        elif element.bidi_component.component_name == "explore_answer":
            answer = json.loads(element.bidi_component.bytes)
            if (answer["seen"] or 0) == self.count:
                self.take(answer)

    def take(self, answer: dict[str, Any]) -> None:
        now = time.monotonic()
        rate, mhr, n = (SLIDER_WORDS[name](value) for name, value in self.values.items())
        own, lead = (
            f"<strong>{mhr}</strong> and {rate} of {n} follow-up",
            answer["slots"].get("lead"),
        )
        if not self.values.items() <= answer["chosen"].items() or (lead and own not in lead):
            self.faults.append(f"another scenario: {answer}")
        if "failed on our side" in answer["slots"]["source"]:
            self.faults.append(answer["slots"]["source"])
        if not self.answered.is_set():
            self.live_runs += bool(answer["poll"])
            if self.count:
                self.waits.append((self.moved_at, now - self.moved_at))
        elif not (answer["poll"] or self.finished.is_set()):
            self.live_waits.append(now - self.moved_at)
        self.poll_every, self.poll_at = answer["poll"], now + answer["poll"]
        self.answered.set()
        if not answer["poll"]:
            self.finished.set()

    async def keep_polling(self) -> None:
        while True:
            await asyncio.sleep(max(self.poll_at - time.monotonic(), 0) if self.poll_every else 0.2)
            if self.poll_every and time.monotonic() >= self.poll_at:
                self.poll_at += self.poll_every
                await self.send(self.recording.reruns[2])

    async def fetch(self, port: int, paths: list[str]) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for path in paths:
            request = f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAccept-Encoding: gzip\r\n\r\n"
            writer.write(request.encode())
            head = (await reader.readuntil(b"\r\n\r\n")).decode().lower()
            await reader.readexactly(int(head.split("content-length: ")[1].split()[0]))
            if not head.startswith("http/1.1 200"):
                self.faults.append(f"{path}: {head}")
        writer.close()

    async def arrive(self, port: int) -> None:
        paths = self.recording.paths
        await asyncio.gather(*(self.fetch(port, paths[k::CONNECTIONS]) for k in range(CONNECTIONS)))
        address = f"ws://127.0.0.1:{port}/_stcore/stream"
        self.socket = await websockets.connect(address, proxy=None, open_timeout=PATIENCE)
        self.helpers = [asyncio.create_task(job()) for job in (self.listen, self.keep_polling)]
        await self.send(self.recording.reruns[0])
        await asyncio.wait_for(self.answered.wait(), PATIENCE)

    async def attend(self, over: asyncio.Event) -> None:
        moves = self.random.randrange(3)
        await asyncio.sleep(self.random.uniform(*PAUSE))
        while not over.is_set():
            self.move(off_grid=(moves := moves + 1) % (2 if self.patient else 3) == 0)
            self.answered.clear()
            self.finished.clear()
            self.moved_at = time.monotonic()
            await self.send(self.recording.reruns[1])
            await asyncio.wait_for(
                (self.finished if self.patient else self.answered).wait(), PATIENCE
            )
            await asyncio.sleep(self.random.uniform(*PAUSE))
        for helper in self.helpers:
            helper.cancel()
        await self.socket.close()
