"""An event's cost on the first day and after years: `python -m benchmarks.store [FOLDER] [--days N]`.

The fleet is planned once. A second store gets a made-up past before that plan: for each day a planning run
with a new register, 50 readings with a run each, and `--plans` copies of the plan. Both stores then take the
same events in turn, through the flow that `rotable serve` runs, and publish after each. Processor time is
that of this process, so it leaves out Prefect's server, which keeps only 30 days of runs.
"""

import argparse
import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

from duckdb import DuckDBPyConnection as Connection

import rotable
from data.events.inbox import Inbox
from data.reports import DOCUMENTS
from data.results.schema import PLAN_TABLES
from data.store import Store
from data.store.layout import STORED, upgrade
from data.store.sql import attach, connect, value
from flows.server import prefect_api

EVENTS_A_DAY = 50
RUNS_A_DAY = EVENTS_A_DAY + 1


def write_past(first_day: Store, database: Path, days: int, plans: int) -> None:
    """Writes a history in which the first day's one run comes last."""
    with connect(database, write=True) as connection:
        upgrade(connection)
        attach(connection, first_day.database, "today")
        inputs = value(connection, "select max(input_id) from today.run_inputs")

        def repeat(table: str, each_day: int, **changes: str) -> None:
            """Copy number `n` lies on `day`, and has the same columns but for these changes."""
            columns = [
                changes.get(
                    name, f'"{name}" - to_days({days} - day)' if kind in ("date", "time") else f'"{name}"'
                )
                for name, (kind, _) in STORED[table].columns.items()
            ]
            for first in range(0, days * each_day, 500):
                numbers = f"range({first}, {min(first + 500, days * each_day)}) as copies(n)"
                copies = f"select n, cast(n // {each_day} as integer) as day from {numbers}"
                rows = f"select {', '.join(columns)} from today.{table}, ({copies}) order by n"
                connection.execute(f"insert into {table} {rows}")

        repeat(
            "runs",
            RUNS_A_DAY,
            run_id="n + 1",
            kind=f"if(n % {RUNS_A_DAY} = 0, 'plan', 'reschedule')",
            current_plan_id=f"day * {plans} + least(n % {RUNS_A_DAY} + 1, {plans})",
            flow_run_id="uuid()",
        )
        repeat("validation_results", RUNS_A_DAY, run_id="n + 1")
        register = f"{inputs} + 1 + day"
        repeat(
            "run_inputs",
            RUNS_A_DAY,
            run_id="n + 1",
            input_id=f"if(name = 'components', {register}, input_id)",
            checksum="if(name = 'components', sha256(day::varchar), checksum)",
        )
        repeat("input_components", 1, input_id=register)
        for table in PLAN_TABLES:
            standing = {"is_current": "false", "outdated": "true", "previous_plan_id": "nullif(n, 0)"}
            repeat(table, plans, run_id=f"day * {RUNS_A_DAY} + n % {plans} + 1", plan_id="n + 1", **standing)
        add_readings(connection, days)
        shifts = {"run_id": days * RUNS_A_DAY, "plan_id": days * plans, "current_plan_id": days * plans}
        for name, table in STORED.items():
            columns = (
                f'"{each}" + {shifts[each]}' if each in shifts else f'"{each}"' for each in table.columns
            )
            if name != "store_format":
                connection.execute(f"insert into {name} select {', '.join(columns)} from today.{name}")
        connection.execute("checkpoint")


def add_readings(connection: Connection, days: int) -> None:
    connection.execute(
        f"""
        insert into events by name
        select
            n // {EVENTS_A_DAY} * {RUNS_A_DAY} + n % {EVENTS_A_DAY} + 2 as run_id, md5(n::varchar) as id,
            register_time - to_days({days}) + to_minutes(n * 1440 // {EVENTS_A_DAY}) as "at",
            'reading' as kind, system,
            'applied' as status, n + 1 as arrival, false as unsettled,
            printf('{{"id": "%s", "at": "%s", "kind": "reading", "system": "%s", "hours": %d.0}}',
                id, strftime("at", '%Y-%m-%dT%H:%M:%SZ'), system, n) as record
        from today.plans, range({days * EVENTS_A_DAY}) as readings(n),
            (select min(system) as system from today.intervals);
        insert into event_meters by name select run_id, id, 'hours' as name, arrival - 1 as value
        from events"""
    )


def events(store: Store, count: int) -> Iterator[tuple[str, dict]]:
    """Yields readings, which change no work, and new spares, which make a new plan."""
    first = store.query(
        "select system, type, horizon_start from current_intervals, current_plan order by all"
    )
    system, kind, start = first.row(0)
    for number in range(count):
        at = {"at": start.isoformat()}
        yield "a reading", {"id": f"R{number}", **at, "kind": "reading", "system": system, "hours": 1000.0}
        yield (
            "a new spare",
            {"id": f"N{number}", **at, "kind": "received", "serial": f"N{number}", "type": kind},
        )


def timed(work: Callable[[], object]) -> tuple[float, float]:
    wall, processor = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - processor


def measure(folder: Path, stores: list[Store], count: int) -> None:
    from flows.reschedule import reschedule

    seconds: dict[str, dict[Store, list]] = defaultdict(lambda: defaultdict(list))
    for label, event in events(stores[0], count + 1):
        for store in stores:
            Inbox(store.folder).put([event])
            stages = {
                "until it is in force": partial(reschedule, folder, store.folder, served=True),
                "reading today's work": partial(store.query, "from today"),
                "publishing the files": partial(store.publish, DOCUMENTS),
            }
            for stage, work in stages.items():
                seconds[f"{label}: {stage}"][store].append(timed(work))
    print("| median seconds, wall (processor) | first day | years later | processor |\n|---|--:|--:|--:|")
    for label, by_store in seconds.items():
        # The first of each loads libraries, and finds out which of the made-up events are in play.
        new, old = ([median(each) for each in zip(*by_store[store][1:], strict=True)] for store in stores)
        cells = " | ".join(f"{wall:.2f} ({processor:.2f})" for wall, processor in (new, old))
        print(f"| {label} | {cells} | {old[1] / new[1] - 1:+.0%} |")
    for store in stores:
        counts = store.query(
            "select (select count(*) from events) as events, count(*) as plans from plans"
        ).row(0)
        print(f"{counts[0]:,} events, {counts[1]:,} plans, {store.database.stat().st_size / 1e6:,.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path(__file__).parent / "cases" / "carrier-12"
    )
    parser.add_argument("--days", type=int, default=3 * 365)
    parser.add_argument("--plans", type=int, default=3, help="The plans of a day whose work differs.")
    parser.add_argument("--events", type=int, default=5, help="The events of each kind that are timed.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, prefect_api(Path(scratch, "server")):
        folder = shutil.copytree(
            options.folder, Path(scratch, "fleet"), ignore=shutil.ignore_patterns("store")
        )
        new, old = Store(Path(scratch, "new")), Store(Path(scratch, "old"))
        rotable.plan(folder, new.folder, time_limit=60, gap=0.5)
        old.folder.mkdir()
        write_past(new, old.database, options.days, options.plans)
        for store in (new, old):
            wall, processor = timed(partial(publish_a_night, store))
            print(f"A night's check and export of the history: {wall:.1f} s ({processor:.1f})")
        measure(folder, [new, old], options.events)


def publish_a_night(store: Store) -> None:
    with store.run("plan", DOCUMENTS):
        pass


if __name__ == "__main__":
    main()
