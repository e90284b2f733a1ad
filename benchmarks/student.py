"""A websocket client that repeats what Chromium sends, with slider values of its own."""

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
from mhrdash.results.grid_design import SLIDER_STOPS, STUDY_FACTORS
from tests.browser.driver import chromium, nudge, settle, visit

PAUSE = (2, 5)
CONNECTIONS = 6  # a browser's, to one host
PATIENCE = 300
PAGES_OPENED = ("Study", "What if", "Explore")


@dataclass
class Recording:
    paths: list[str] = field(default_factory=list)  # fetched on arrival
    reruns: list[BackMsg] = field(default_factory=list)  # the first visit, a move, then polls
    openings: dict[str, BackMsg] = field(default_factory=dict)  # by the page's title
    next_step: BackMsg = field(default_factory=BackMsg)


def record(url: str) -> Recording:
    recording = Recording()

    def fetched(request: Any) -> None:
        if request.url.startswith("http"):
            recording.paths.append(urlsplit(request.url).path)

    def sent(frame: bytes) -> None:
        if (message := BackMsg.FromString(frame)).HasField("rerun_script"):
            recording.reruns.append(message)

    def only_rerun_of(control: Any) -> BackMsg:
        before = len(recording.reruns)
        control.click()
        settle(page)
        (rerun,) = recording.reruns[before:]
        return rerun

    with chromium() as browser:
        page = browser.new_page()
        page.on("request", fetched)
        page.on("websocket", lambda socket: socket.on("framesent", sent))
        visit(page, url)
        on_arrival = len(recording.paths)
        nudge(page, "Censoring rate", "ArrowRight")
        assert len(recording.paths) == on_arrival, "a move fetches something that clients would not"
        recording.openings["Learn"] = only_rerun_of(page.get_by_role("link", name="Learn"))
        recording.next_step = only_rerun_of(page.get_by_role("radio", name="2", exact=True))
        for title in PAGES_OPENED:
            recording.openings[title] = only_rerun_of(page.get_by_role("link", name=title))
    return recording


class Student:
    """A `patient` one goes off the grid every other move, and waits for the live run."""

    def __init__(self, recording: Recording, seed: int, patient: bool = False) -> None:
        self.recording, self.random, self.patient = recording, random.Random(seed), patient
        self.values: dict[str, Any] = {"censoring_rate": 0.7, "mhr": 2.0, "n": 6000}
        self.count, self.query, self.step = 0, "", 0  # step 0: on Explore
        self.ran = asyncio.Event()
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
        self.choose({name: self.values[name]})

    def choose(self, values: dict[str, Any]) -> None:
        self.count += 1
        self.choice = json.dumps({"choice": {"id": self.count, "values": values}})

    async def send(self, recorded: BackMsg) -> None:
        message = BackMsg()
        message.CopyFrom(recorded)
        rerun = message.rerun_script
        rerun.query_string, rerun.cached_message_hashes[:] = self.query, []
        for widget in rerun.widget_states.widgets:
            if widget.HasField("json_value") and "panel-answer" in widget.id:
                widget.json_value = self.choice
        await self.socket.send(message.SerializeToString())

    async def listen(self) -> None:
        async for raw in self.socket:
            message = ForwardMsg.FromString(raw)
            if message.HasField("page_info_changed"):
                self.query = message.page_info_changed.query_string
            elif message.HasField("delta"):
                self.read(message.delta.new_element)
            elif message.HasField("script_finished"):
                self.ran.set()

    def read(self, element: Any) -> None:
        if element.HasField("exception") or element.alert.format == element.alert.ERROR:
            self.faults.append(str(element))
        elif element.bidi_component.component_name == "panel_answer":
            answer = json.loads(element.bidi_component.bytes)
            if self.step:
                self.shown_step = answer["chosen"]["step"]
            elif "poll" in answer and (answer["seen"] or 0) == self.count:  # only Explore's has it
                self.take(answer)

    def take(self, answer: dict[str, Any]) -> None:
        now = time.monotonic()
        rate, mhr, n = (SLIDER_WORDS[name](value) for name, value in self.values.items())
        slots = answer["content"]["slots"]
        own, lead = f"<strong>{mhr}</strong> and {rate} of {n} follow-up", slots.get("lead")
        if not self.values.items() <= answer["chosen"].items() or (lead and own not in lead):
            self.faults.append(f"another scenario: {answer}")
        if "failed on our side" in slots["source"]:
            self.faults.append(slots["source"])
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

    async def rerun(self, recorded: BackMsg) -> None:
        self.ran.clear()
        await self.send(recorded)
        await asyncio.wait_for(self.ran.wait(), PATIENCE)

    async def take_step(self, step: Any) -> None:
        """Predictions and the lesson's sliders send nothing."""
        self.step = step
        if step != 1:
            self.choose({"step": step})
        await self.rerun(
            self.recording.next_step if step != 1 else self.recording.openings["Learn"]
        )
        if self.shown_step != step:
            self.faults.append(f"step {self.shown_step} in place of {step}")

    async def open_page(self, title: str) -> None:
        self.step = 0
        await self.rerun(self.recording.openings[title])

    async def release_on_the_grid(self) -> None:
        self.values["mhr"] = 2.0 if self.values["mhr"] != 2.0 else 0.5
        self.choose({"mhr": self.values["mhr"]})
        await self.rerun(self.recording.reruns[1])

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
