"""What a user waits for, through each door: `python -m benchmarks.doors [PART ...]`.

The parts are `commands` and `events` on the example fleet, `large` for events on a fleet of 60 aircraft, and
`compiling` for the first solve after installing. Without any, all four run, in about four minutes. Single
events are failures, which always call for a solve. Processor seconds are those of all the processes.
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
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import httpx
import psutil

import rotable
from benchmarks.carriers import KINDS, write_carrier
from rotable.web.users import Role, Users

SMALL = Path(__file__).parent / "cases" / "main-10-lines"
ROTABLE = [sys.executable, "-m", "rotable"]
BURST = 100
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
    """Add up the processes below this one, whether they have ended or not."""
    own = os.times()
    seconds = own.children_user + own.children_system
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            seconds += sum(child.cpu_times()[:4])
    return seconds


@contextmanager
def timed(label: str, asked: float | str = "") -> Iterator[None]:
    used, began = processor_seconds(), time.perf_counter()
    yield
    seconds = time.perf_counter() - began
    print(f"| {label} | {seconds:.1f} | {processor_seconds() - used:.1f} | {asked} |", flush=True)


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


@contextmanager
def serving(folder: Path) -> Iterator[Served]:
    line = [*ROTABLE, "serve", str(folder), "--port", "0", "--web", "127.0.0.1:0"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as serve:
        try:
            prefect_url, page_url = (
                next(said.split()[-1] for said in serve.stdout if label in said)
                for label in ("Prefect UI", "Web page")
            )
            token = {"Authorization": f"Bearer {Users(folder / 'store').add('benchmark', Role.REPORTER)}"}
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
            time.sleep(0.1)
    served.page.get("/").raise_for_status()


@contextmanager
def timed_failure(served: Served, label: str, asked: float | str = "") -> Iterator[Event]:
    """Yield a failure for the caller to send."""
    event = next_failure(served.folder)
    until_idle()
    with timed(label, asked):
        yield event
        until_shown(served, [event["id"]])


def time_commands(folder: Path) -> None:
    scratch = folder.parent
    with timed("`rotable plan`, with a store", 8):
        command("plan", folder)
    with timed("`rotable solve`"):
        command("solve", folder, "--out", scratch / "plan")
    failure = as_file(scratch / "event.json", next_failure(folder))
    with timed("`rotable replan`", 1.5):
        command("replan", folder, "--plan", scratch / "plan", "--events", failure, "--out", scratch / "new")
    with timed("`rotable event`, nothing serving", 6):
        command("event", folder, failure)
    with timed(f"`rotable solve` on `{SMALL.name}`", 1):
        command("solve", SMALL, "--out", scratch / "small")


def time_events(folder: Path) -> None:
    with serving(folder) as served:
        with timed_failure(served, "`POST /api/events`, the first", 1) as event:
            served.page.post("/api/events", json=event).raise_for_status()
        with timed_failure(served, "a tap on the page", 1) as event:
            # The page gives the event an id of its own.
            event["id"] = served.page.post("/events", data=event).next_request.url.params["id"]
        with timed_failure(served, "a posted Prefect event", 1) as event:
            resource = {"prefect.resource.id": f"rotable.fleet.{folder.name}"}
            envelope = {"id": str(uuid4()), "event": "rotable.event", "resource": resource, "payload": event}
            served.prefect.post("/api/events", json=[envelope | {"occurred": event["at"]}]).raise_for_status()
        with timed_failure(served, "`rotable event`, served") as event:
            command("event", folder, as_file(folder.parent / "event.json", event))
        names = [f"N{number}" for number in range(BURST)]
        until_idle()
        with timed(f"{BURST} files with a new spare each, dropped at once"):
            for name in names:
                as_file(
                    folder / "events" / f"{name}.json",
                    event | {"id": name, "serial": name, "kind": "received"},
                )
            until_shown(served, names)


def time_large_fleet(folder: Path) -> None:
    write_carrier(folder, KINDS["carrier-60"])
    with timed(f"`carrier-60`: `rotable plan --time-limit {LARGE_PLAN_SECONDS}`"):
        command("plan", folder, "--time-limit", LARGE_PLAN_SECONDS)
    with serving(folder) as served, timed_failure(served, "`carrier-60`: `POST /api/events`", 5) as event:
        served.page.post("/api/events", json=event).raise_for_status()


def main() -> None:
    known = ["commands", "events", "large", "compiling"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parts = parser.parse_args().parts or known
    if unknown := set(parts) - set(known):
        parser.error(f"{', '.join(unknown)} is not one of {', '.join(known)}")
    os.environ.pop("PREFECT_API_URL", None)
    subprocess.run([sys.executable, "-c", "import models.solver"], check=True)
    print("| what a user waits for | seconds | processor seconds | aim |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if {"commands", "events"} & set(parts):
            with timed("`rotable demo`, which also makes the store"):
                command("demo", scratch / "example")
        if "commands" in parts:
            time_commands(scratch / "example")
        if "events" in parts:
            time_events(scratch / "example")
        if "large" in parts:
            time_large_fleet(scratch / "carrier-60")
        if "compiling" in parts:
            with timed(f"the first solve after installing, on `{SMALL.name}`"):
                command("solve", SMALL, "--out", scratch / "first", NUMBA_CACHE_DIR=str(scratch / "kernels"))


if __name__ == "__main__":
    main()
