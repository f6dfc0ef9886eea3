"""How quickly the web page answers while a solve runs: `python -m benchmarks.web [FOLDER]`.

Without a folder it generates a fleet of 60 aircraft. It publishes a first plan, serves the fleet, has the
nightly plan start, and asks for each page in turn while that run solves. Then fifty clients post at once.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from shutil import copytree

import httpx

import rotable
from benchmarks.carriers import KINDS, write_carrier
from benchmarks.doors import serving
from data.events.inbox import Inbox
from rotable.web.rendering import link

ROUNDS, CLIENTS = 10, 50
FIRST_PLAN_SECONDS = 15


def paths(folder: Path) -> dict[str, str]:
    system, kind, position, serial = rotable.query(
        folder, "select system, type, position, serial_out from current_replacements order by step limit 1"
    ).row(0)
    return {
        "today": "/",
        "the workshop's two weeks": "/?crew=workshop&days=14",
        "the plan": "/plan",
        "changes": "/changes",
        "systems": "/systems",
        "a system": link("/system", name=system),
        "a serial": link("/serial", name=serial),
        "the surprise form": link("/surprise", system=system),
        "the pin form": link("/pin", system=system, type=kind, position=position),
        "health": "/health",
        "`/api/plan`": "/api/plan",
        "`/healthz`": "/healthz",
    }


def milliseconds(client: httpx.Client, method: str, path: str, body: object = None) -> float:
    began = time.perf_counter()
    client.request(method, path, json=body).raise_for_status()
    return 1000 * (time.perf_counter() - began)


def show(label: str, times: list[float]) -> None:
    print(f"| {label} | {statistics.median(times):.0f} | {max(times):.0f} |", flush=True)


def measure(folder: Path, client: httpx.Client, prefect: httpx.Client) -> None:
    pages, plan = paths(folder), rotable.current_plan(folder)
    # Another weight, so that the run has something to solve.
    settings = folder / "fleet.toml"
    settings.write_text(settings.read_text().replace("weight = 0", "weight = 1"))
    Inbox(folder / "store").call_for_a_plan()
    solving = {"task_runs": {"name": {"like_": "Solve"}}}
    while prefect.post("/api/task_runs/count", json=solving).raise_for_status().json() < 2:
        time.sleep(1)

    rounds = [
        {label: milliseconds(client, "GET", path) for label, path in pages.items()} for _ in range(ROUNDS)
    ]
    print("| page | median ms | longest ms |\n|---|---|---|")
    for label in pages:
        show(label, [each[label] for each in rounds])
    spare = {
        "at": plan.summary["horizon_start"].isoformat(),
        "kind": "received",
        "type": plan["spares"]["type"][0],
    }
    spares = [spare | {"id": f"N{number}", "serial": f"N{number}"} for number in range(CLIENTS)]
    with ThreadPoolExecutor(CLIENTS) as clients:
        posted = clients.map(lambda each: milliseconds(client, "POST", "/api/events", each), spares)
        show(f"{CLIENTS} events posted at once", list(posted))
    if rotable.query(folder, "select count(*) from runs").item() > 1:
        sys.exit("The solve ended before the measuring did: take a larger fleet.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    given = parser.parse_args().folder
    os.environ.pop("PREFECT_API_URL", None)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "fleet")
        if given:
            copytree(given, folder, ignore=lambda *_: ["store", "events"])
        else:
            write_carrier(folder, KINDS["carrier-60"])
        rotable.plan(folder, time_limit=FIRST_PLAN_SECONDS)
        with serving(folder) as served:
            measure(*served)


if __name__ == "__main__":
    main()
