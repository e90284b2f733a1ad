"""A hundred clients moving sliders: python -m benchmarks.classroom

The class takes the lesson together, and then runs alone on Explore for two minutes. Then a real
browser downloads twenty files, and two more each have a million rows analysed, while the class goes
on. `--lesson-only` and `--class-only` stop after the first and second part.
"""

import asyncio
import statistics
import sys
import tempfile
import time
from collections.abc import Awaitable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import Error, expect

from benchmarks.memory import megabytes_of_family, write_cohort
from benchmarks.student import PAGES_OPENED, PATIENCE, Student, record
from mhrdash.reporting.panel.lesson import LINKS
from tests.browser.driver import chromium, confirm, download, lead, serve, settle, visit

CLIENTS, PATIENT, SECONDS = 100, 4, 120


def downloads(url: str) -> str:
    wanted = {"/cohort": ["Download the report"] * 10, "/": ["CSV", "LaTeX"] * 5}
    marks = {"Download the report": b"</html>", "CSV": b"PSM_PEW2", "LaTeX": rb"\end{table}"}
    arrived = 0
    with chromium() as browser:
        page = browser.new_page(reduced_motion="reduce")
        for path, labels in wanted.items():
            visit(page, url + path)
            for label in labels:
                with suppress(Error):
                    arrived += marks[label] in download(
                        page, page.get_by_role("button", name=label)
                    )
                settle(page)
    return f"{arrived} of {sum(map(len, wanted.values()))} downloads arrived"


def analysis(
    url: str,
    path: Path,
) -> None:
    with chromium() as browser:
        page = browser.new_page(reduced_motion="reduce")
        visit(page, f"{url}/cohort")
        page.get_by_text("Your own file").click()
        page.locator("input[type=file]").set_input_files(path)
        page.get_by_text("Are these three true").wait_for(timeout=1000 * PATIENCE)
        confirm(page)
        ending = lead(page).or_(page.get_by_test_id("stAlertContentError"))
        ending.wait_for(timeout=2000 * PATIENCE)
        expect(ending).to_contain_text("Hazard ratio")


def in_words(waits: list[float]) -> str:
    median, slow = statistics.median(waits), statistics.quantiles(waits, n=20)[-1]
    return f"median {1000 * median:.0f} ms, 95th percentile {1000 * slow:.0f} ms over {len(waits)}"


class Lecture:
    def __init__(self, server: Any, students: list[Student]) -> None:
        self.process, self.students = psutil.Process(server.pid), students
        self.begin()

    def begin(self) -> None:
        self.start, self.peak = time.monotonic(), 0.0

    async def watch_memory(self) -> None:
        """Of the server and its workers."""
        while True:
            with suppress(psutil.NoSuchProcess):
                size = await asyncio.to_thread(megabytes_of_family, self.process)
                self.peak = max(self.peak, size)
            await asyncio.sleep(1)

    def report(self, what: str) -> float:
        waits = [wait for one in self.students for at, wait in one.waits if at >= self.start]
        seconds = time.monotonic() - self.start
        print(f"{what} in {seconds:.0f} s: {in_words(waits)} moves; peak {self.peak:.0f} MB")
        self.begin()
        return statistics.median(waits)


def report_live_runs(who: str, students: list[Student]) -> None:
    waits = [wait for one in students for wait in one.live_waits]
    print(
        f"live runs of {who}: {len(waits)} of {sum(one.live_runs for one in students)} seen to "
        f"finish, median {statistics.median(waits):.1f} s, longest {max(waits):.1f} s"
    )


async def all_at_once(actions: Iterable[Awaitable[None]]) -> list[float]:
    async def wait_of(action: Awaitable[None]) -> float:
        await action
        return time.monotonic() - start

    await asyncio.sleep(1)
    start = time.monotonic()
    return await asyncio.gather(*map(wait_of, actions))


async def lesson(students: list[Student]) -> None:
    """Everyone acts in the same instant, which no real class does. Explore is the yardstick."""
    waits = {"open step 1": await all_at_once(one.take_step(1) for one in students)}
    waits["go to the next step"] = [
        wait
        for step in LINKS[1:]
        for wait in await all_at_once(s.take_step(step) for s in students)
    ]
    for title in PAGES_OPENED:
        waits[f"open {title}"] = await all_at_once(one.open_page(title) for one in students)
    waits["release a slider there"] = [
        wait for _ in LINKS for wait in await all_at_once(s.release_on_the_grid() for s in students)
    ]
    for action, times in waits.items():
        print(f"all at once, {action}: {in_words(times)}")


async def lecture(server: Any, students: list[Student], cohort: Path | None) -> None:
    hall, over = Lecture(server, students), asyncio.Event()
    memory = asyncio.create_task(hall.watch_memory())
    await asyncio.gather(*(student.arrive(server.port) for student in students))
    print(
        f"{len(students)} clients, arriving at once, have the page in "
        f"{time.monotonic() - hall.start:.0f} s"
    )
    await lesson(students[:CLIENTS])
    if "--lesson-only" in sys.argv:
        return
    hall.start = time.monotonic()
    everyone = asyncio.gather(*(student.attend(over) for student in students))
    await asyncio.sleep(SECONDS)
    alone = hall.report("the class alone")
    report_live_runs("those who move on", students[:CLIENTS])
    if cohort:
        hall.report(await asyncio.to_thread(downloads, server.url))
        await asyncio.gather(*(asyncio.to_thread(analysis, server.url, cohort) for _ in range(2)))
        beside = hall.report("two files of a million rows uploaded and analysed")
        print(f"the analysis makes the median {beside / alone:.2f}× as long")
    over.set()
    await everyone
    memory.cancel()
    report_live_runs("those who wait, from first to last", students[CLIENTS:])


def main() -> None:
    class_only = {"--class-only", "--lesson-only"} & set(sys.argv)
    with tempfile.TemporaryDirectory() as name, serve(folder := Path(name), workers="") as server:
        cohort = None if class_only else write_cohort(folder / "cohort.csv", 1_000_000)
        recording = record(server.url)
        students = [Student(recording, k, k >= CLIENTS) for k in range(CLIENTS + PATIENT)]
        asyncio.run(lecture(server, students, cohort))
        log = (folder / "server.log").read_text().splitlines()[1:]
    faults = [fault for student in students for fault in student.faults]
    print(f"faults: {len(faults)}; log lines: {len(log)}", *faults[:5], *log[:20], sep="\n")


if __name__ == "__main__":
    main()
