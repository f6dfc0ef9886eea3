"""What a user waits for, through each door: `python -m benchmarks.doors [PART ...]`.

The parts are `commands` and `events` on the example fleet, `analyses` on small fleets, `large` on a fleet of
60 aircraft, and `compiling` for the first solve after installing. Without any, all but the last run, in about
five minutes. An event is timed until the day's list shows the new plan. Processor seconds count all
processes.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from uuid import uuid4

import httpx
import psutil

import rotable
from benchmarks.carriers import KINDS, write_carrier
from data.example import write_example
from rotable.web.users import Role, Users

CASES = Path(__file__).parent / "cases"
SMALL, WITH_PROGRAMME = CASES / "main-10-lines", CASES / "programme-tiny-3"
ROTABLE = [sys.executable, "-m", "rotable"]
PARTS = ("commands", "events", "analyses", "large")
FAILURES, BURST = 5, 100
PAGES = ("/?crew=stores", "/?crew=workshop", "/plan", "/changes", "/systems", "/health", "/pins", "/api/plan")
LONGEST_WAIT = 600
LARGE_PLAN_SECONDS = 15
IDLE_SHARE = 0.3
"""A served fleet that uses less than this share of one processor is waiting for an event."""

Event = dict[str, str]


class Served(NamedTuple):
    """The ways into a running `rotable serve`."""

    folder: Path
    page: httpx.Client
    prefect: httpx.Client


def processor_seconds() -> float:
    """Add up this process and those below it, whether they have ended or not."""
    own = os.times()
    seconds = own.user + own.system + own.children_user + own.children_system
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            seconds += sum(child.cpu_times()[:4])
    return seconds


@contextmanager
def measured(times: list[tuple[float, float]]) -> Iterator[None]:
    """Add the block's seconds and processor seconds to `times`."""
    used, began = processor_seconds(), time.perf_counter()
    yield
    times.append((time.perf_counter() - began, processor_seconds() - used))


@contextmanager
def row(label: str, aim: float | str = "") -> Iterator[list[tuple[float, float]]]:
    """Print the median of the times that the block measures, and the worst if there are several."""
    times: list[tuple[float, float]] = []
    yield times
    seconds, processor = zip(*times, strict=True)
    worst = f" (worst {max(seconds):.1f})" if len(times) > 1 else ""
    print(f"| {label} | {median(seconds):.1f}{worst} | {median(processor):.1f} | {aim} |", flush=True)


@contextmanager
def timed(label: str, aim: float | str = "") -> Iterator[None]:
    with row(label, aim) as times, measured(times):
        yield


def command(*arguments: object, **environment: str) -> None:
    line = [*ROTABLE, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode not in (0, 3):
        sys.exit(done.stderr)


def as_file(path: Path, event: Event) -> Path:
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(event))
    return path


def next_failure(folder: Path) -> Event:
    """Fail a part of a type and a system that have had no failure: now, or else as the plan begins."""
    summary, now = rotable.current_plan(folder).summary, datetime.now(UTC)
    at = now if summary["horizon_start"] <= now < summary["horizon_end"] else summary["horizon_start"]
    untouched = """
        with failed as (from current_input_components where serial in (select serial from events))
        select serial, type from current_input_components
        where state = 'installed'
          and serial not in (select serial_out from current_replacements where date <= ?::date)
          and serial not in (select serial from failed)
        order by type in (select type from failed), system in (select system from failed), serial"""
    serial, kind = rotable.query(folder, untouched, [at.date()]).row(0)
    return {"id": serial, "at": at.isoformat(), "kind": "failure", "serial": serial, "type": kind}


def first_replacement(folder: Path) -> dict[str, Any]:
    return rotable.query(folder, "from current_replacements order by step, serial_out").row(0, named=True)


@contextmanager
def serving(folder: Path) -> Iterator[Served]:
    line = [*ROTABLE, "serve", str(folder), "--port", "0", "--web", "127.0.0.1:0"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as serve:
        try:
            prefect_url, page_url = (
                next(said.split()[-1] for said in serve.stdout if label in said)
                for label in ("Prefect UI", "Web page")
            )
            token = {"Authorization": f"Bearer {Users(folder / 'store').add('benchmark', Role.PLANNER)}"}
            user, _, password = (folder / "store/prefect/password").read_text().strip().partition(":")
            shared = {"trust_env": False, "timeout": LONGEST_WAIT}
            with (
                httpx.Client(base_url=page_url, headers=token, **shared) as page,
                httpx.Client(base_url=prefect_url, auth=(user, password), **shared) as prefect,
            ):
                page.get("/").raise_for_status()
                yield Served(folder, page, prefect)
        finally:
            serve.terminate()


def until_idle() -> None:
    """The documents follow a plan by a few seconds, and the next event is not to be timed beside them."""
    for _ in range(LONGEST_WAIT):
        used = processor_seconds()
        time.sleep(1)
        if processor_seconds() - used < IDLE_SHARE:
            return


def until_shown(served: Served, ids: Sequence[str]) -> None:
    """Wait until the events are applied, and load the day's work from the new plan."""
    deadline = time.monotonic() + LONGEST_WAIT
    for name in reversed(ids):
        while (status := served.page.get(f"/api/events/{name}").json().get("status")) != "applied":
            if status == "rejected" or time.monotonic() > deadline:
                sys.exit(f"{name} was never applied")
            time.sleep(0.05)
    served.page.get("/").raise_for_status()


@contextmanager
def until_published(served: Served, event: Event, times: list[tuple[float, float]]) -> Iterator[Event]:
    """Yield the event for the caller to send, and time it."""
    until_idle()
    with measured(times):
        yield event
        until_shown(served, [event["id"]])
    # Otherwise every later event would be timed with the search for remedies too.
    if rotable.current_plan(served.folder).summary["status"] in ("infeasible", "no_plan"):
        withdrawal = {"id": str(uuid4()), "at": event["at"], "kind": "withdraw", "event": event["id"]}
        served.page.post("/api/events", json=withdrawal).raise_for_status()
        until_shown(served, [withdrawal["id"]])


def post_failures(served: Served, label: str, count: int, aim: float) -> None:
    failures = f"{count} failures of different types" if count > 1 else "a failure"
    with row(f"{label}: `POST /api/events`, {failures}", aim) as times:
        for _ in range(count):
            with until_published(served, next_failure(served.folder), times) as event:
                served.page.post("/api/events", json=event).raise_for_status()


def tap(served: Served, label: str, event: Event) -> None:
    with row(label, 1) as times, until_published(served, event, times):
        # The page gives the event an id of its own.
        event["id"] = served.page.post("/events", data=event).next_request.url.params["id"]


def time_pages(served: Served, label: str) -> None:
    """Each page is asked for the first time since the plan changed."""
    work = rotable.query(served.folder, "from current_replacements order by step desc").row(0, named=True)
    about_one = [f"/system?name={work['system']}", f"/serial?name={work['serial_out']}"]
    until_idle()
    with row(f"{label}: {len(PAGES) + len(about_one)} other pages, each") as times:
        for path in (*PAGES, *about_one):
            with measured(times):
                served.page.get(path).raise_for_status()
    with timed(f"{label}: the first page that says why a replacement is on its day"):
        asked = {"type": work["type"], "serial": work["serial_out"], "step": work["step"]}
        served.page.get("/why", params=asked).raise_for_status()


def time_reading_commands(folder: Path, label: str) -> None:
    for name, *arguments in (
        ["validate"],
        ["today"],
        ["check", folder / "store" / "plan"],
        ["explain", first_replacement(folder)["serial_out"]],
    ):
        with timed(f"{label}: `rotable {name}`"):
            command(name, folder, *arguments)


def time_commands(folder: Path) -> None:
    scratch, systems = folder.parent, folder / "systems.csv"
    systems.write_text(systems.read_text().replace(",1500", ",1600", 1))
    with timed("example: `rotable plan`, after an edit", 8):
        command("plan", folder)
    with timed("example: `rotable plan`, with the same input", 8):
        command("plan", folder)
    with timed("example: `rotable solve`"):
        command("solve", folder, "--out", scratch / "plan")
    time_reading_commands(folder, "example")
    failure = as_file(scratch / "event.json", next_failure(folder))
    with timed("example: `rotable replan`", 1.5):
        command("replan", folder, "--plan", scratch / "plan", "--events", failure, "--out", scratch / "new")
    rotable.solve(SMALL)
    with timed("example: `rotable.replan` in a Python that has solved before", 1.5):
        rotable.replan(folder, plan=scratch / "plan", events=failure)
    with timed("example: `rotable event`, nothing serving", 6):
        command("event", folder, failure)


def time_events(folder: Path) -> None:
    with serving(folder) as served:
        post_failures(served, "example", FAILURES, 1)
        work = first_replacement(folder)
        done = {"kind": "replaced", "at": work["window_start"].isoformat(), "serial": work["serial_out"]}
        tap(served, "example: a tap on Done", done | {"type": work["type"], "serial_in": work["serial_in"]})
        tap(served, "example: a failure from the page's form", next_failure(folder))
        event = next_failure(folder)
        with row("example: a failure posted to Prefect", 1) as times, until_published(served, event, times):
            resource = {"prefect.resource.id": f"rotable.fleet.{folder.name}"}
            envelope = {"id": str(uuid4()), "event": "rotable.event", "resource": resource, "payload": event}
            served.prefect.post("/api/events", json=[envelope | {"occurred": event["at"]}]).raise_for_status()
        time_pages(served, "example")
        names = [f"N{number}" for number in range(BURST)]
        until_idle()
        with timed(f"example: {BURST} files with a new spare each, dropped at once"):
            for name in names:
                spare = event | {"id": name, "serial": name, "kind": "received"}
                as_file(folder / "events" / f"{name}.json", spare)
            until_shown(served, names)


def time_analyses(scratch: Path) -> None:
    with row(f"`{SMALL.name}`: `rotable solve`, to a proof", 1) as times:
        for _ in range(3):
            with measured(times):
                command("solve", SMALL, "--out", scratch / "solve")
    for name, folder in (("front", CASES / "carrier-tiny"), ("size", SMALL), ("simulate", WITH_PROGRAMME)):
        with timed(f"`{folder.name}`: `rotable {name}`"):
            command(name, folder, "--out", scratch / name)


def time_large_fleet(folder: Path) -> None:
    label = f"`{folder.name}`"
    write_carrier(folder, KINDS[folder.name])
    with timed(f"{label}: `rotable plan --time-limit {LARGE_PLAN_SECONDS}`"):
        command("plan", folder, "--time-limit", LARGE_PLAN_SECONDS)
    time_reading_commands(folder, label)
    with serving(folder) as served:
        post_failures(served, label, 1, 5)
        time_pages(served, label)


def main() -> None:
    known = [*PARTS, "compiling"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(known):
        parser.error(f"{', '.join(unknown)} is not one of {', '.join(known)}")
    os.environ.pop("PREFECT_API_URL", None)
    compiling = "from models.solver.compiling import load_all; load_all()"
    subprocess.run([sys.executable, "-c", compiling], check=True)
    print("| what a user waits for | seconds | processor seconds | aim |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        scratch, example = Path(name), Path(name, "example")
        if {"commands", "events"} & set(parts):
            # It began last week, so that there is work to confirm.
            write_example(example, today=date.today() - timedelta(weeks=1))
            with timed("example: the first `rotable plan`, which makes the store", 8):
                command("plan", example)
        if "commands" in parts:
            time_commands(example)
        if "events" in parts:
            time_events(example)
        if "analyses" in parts:
            time_analyses(scratch)
        if "large" in parts:
            time_large_fleet(scratch / "carrier-60")
        if "compiling" in parts:
            with timed(f"the first solve after installing, on `{SMALL.name}`"):
                command("solve", SMALL, "--out", scratch / "first", NUMBA_CACHE_DIR=str(scratch / "kernels"))


if __name__ == "__main__":
    main()
