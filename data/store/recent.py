"""The small database that runs work on, so that a run's cost does not depend on the history's length.

It holds the plan in force, the checkpoint, the events that still matter, and all that the two copies of
the history do not both hold yet. Each run writes it anew, and commits by moving it into place.
"""

import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from hashlib import sha256
from pathlib import Path

import duckdb
import polars as pl
import pyarrow
from duckdb import DuckDBPyConnection as Connection

from data.atomic_files import move_into_place
from data.results.schema import PLAN_TABLES
from data.store import layout
from data.store.copies import (
    RECENT,
    Seal,
    drafting,
    histories,
    last_run,
    last_run_in,
    no_whole_copy,
    set_aside,
    stamp,
    whole_history,
)
from data.store.increment import COPIED
from data.store.sql import attach, connect, limit_memory, value
from expectations.findings import Finding

PATIENCE_SECONDS = 10
"""Windows refuses to replace the file while a page reads it, which is never for long."""
_ASKED_FOR = '"at" >= $since or id in (select unnest($ids::varchar[]))'


def complete_after(connection: Connection, catalog: str = "rotable") -> int:
    """Returns the run after which this database holds everything. A history must reach that far."""
    return value(connection, f"select run_id from {catalog}.complete_after")


@contextmanager
def transaction(folder: Path, on_damage: Callable[[Finding], None]) -> Iterator[Connection]:
    """Yields the recent runs, to add to. They are committed on leaving, and dropped on an exception."""
    with drafting(folder, "draft") as draft:
        path = draft / RECENT.name
        with ExitStack() as stack:
            connection = _begin(stack, folder, path, on_damage)
            yield connection
            connection.commit()
            connection.execute("checkpoint")
        _commit(path, folder / RECENT)


def prepare(folder: Path) -> None:
    """Copies now what the next run would begin by copying. It is used only if no run commits meanwhile."""
    target = _prepared(folder)
    if not (folder / RECENT).exists() or target.exists():
        return
    with drafting(folder, "preparing") as draft:
        with _started(draft / RECENT.name, folder / RECENT, Seal.read(folder).safe_run) as connection:
            connection.commit()
            connection.execute("checkpoint")
        for outdated in target.parent.glob("prepared-*"):
            outdated.unlink(missing_ok=True)
        if target == _prepared(folder):
            move_into_place({draft / RECENT.name: target})


def _prepared(folder: Path) -> Path:
    """The name holds for this very file of recent runs, and for this version's layout."""
    made_from = sha256(f"{stamp(folder / RECENT)} {layout.CHECKSUM}".encode()).hexdigest()
    return (folder / RECENT).with_stem(f"prepared-{made_from[:16]}")


def _begin(stack: ExitStack, folder: Path, path: Path, on_damage: Callable[[Finding], None]) -> Connection:
    """Starts from the last run's file, or from the history if that is missing or damaged."""
    is_damaged = False
    with suppress(OSError, duckdb.Error):
        _prepared(folder).replace(path)
        connection = stack.enter_context(connect(path, write=True, small=True))
        limit_memory(connection, path.parent)
        connection.begin()
        return connection
    path.unlink(missing_ok=True)
    if (folder / RECENT).exists():
        try:
            return stack.enter_context(_started(path, folder / RECENT, Seal.read(folder).safe_run))
        except (duckdb.Error, UnicodeError):
            if last_run_in(folder / RECENT, read_all=True) is not None:
                raise
            is_damaged = True
            path.unlink(missing_ok=True)
    history = whole_history(folder, through_run=1 if is_damaged or histories(folder) else 0)
    connection = stack.enter_context(_started(path, history))
    if is_damaged:
        remedy = f"the store goes on from run {complete_after(connection)}, the last that was published"
        on_damage(set_aside(folder, RECENT, remedy))
    return connection


@contextmanager
def _started(path: Path, source: Path | None, safe_run: int | None = None) -> Iterator[Connection]:
    """Copies what is still needed. Without `safe_run`, the source is a whole history."""
    with connect(path, write=True, small=True) as connection:
        limit_memory(connection, path.parent)
        after = 0
        if source:
            attach(connection, source, "source")
            after = last_run(connection, source, "source")
            if safe_run is not None:
                after = max(min(after, safe_run), complete_after(connection, "source"))
        connection.begin()
        connection.execute(layout.bare_script())
        connection.execute(f"create table complete_after as select {after} as run_id")
        connection.execute("create table out_of_play (id varchar)")
        if source:
            present = layout.columns(connection, "source")
            if ("out_of_play", "id") in present:
                connection.execute(
                    "insert into out_of_play from source.out_of_play semi join source.events using (id)"
                )
            changed_in = "coalesce(revised_in, run_id)" if ("plans", "revised_in") in present else "run_id"
            for table in (name for name in COPIED if name in dict(present)):
                needed = _still_needed(table, after, changed_in)
                connection.execute(f"insert into {table} by name from source.{table} where {needed}")
        connection.commit()
        connection.execute("detach database if exists source")
        connection.begin()
        yield connection


def _still_needed(table: str, after: int, changed_in: str) -> str:
    """Returns the condition for a table's rows. They include each highest id, from which the next follows."""
    current_run = "select run_id from source.plans where is_current"
    first_readings = "select input_id, min(run_id) as run_id from source.run_inputs group by input_id"
    if table in (*layout.REPLACED, *layout.BY_EVENT):
        return "true"
    if table in layout.INPUTS:
        return f"input_id in (select input_id from ({first_readings}) where run_id > {after})"
    if table == "plans":
        return f"{changed_in} > {after} or not outdated"
    if table in PLAN_TABLES:
        return f"plan_id in (select plan_id from source.plans where {changed_in} > {after} or is_current)"
    if table == "runs":
        return f"run_id >= {after} or run_id in ({current_run})"
    if table == "run_inputs":
        return f"run_id > {after} or run_id in ({current_run}) or (input_id, run_id) in ({first_readings})"
    return f"run_id > {after}"


def _commit(path: Path, target: Path) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return move_into_place({path: target})
        except PermissionError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def events_in_play(
    connection: Connection, folder: Path, since: datetime, ids: Collection[str]
) -> pl.DataFrame:
    """Returns the events that are in play, happened `since` or have one of these ids, in order of arrival."""
    parameters = {"since": since, "ids": list(ids)}
    if after := complete_after(connection):
        for name, rows in _from_history(folder, after, parameters).items():
            connection.register("recalled", rows)
            if name == "events":
                connection.execute(
                    "insert into out_of_play select id from recalled anti join events using (id)"
                )
            connection.execute(f"insert into {name} by name from recalled anti join {name} using (id)")
            connection.unregister("recalled")
    wanted = f"id not in (from out_of_play) or {_ASKED_FOR}"
    query = f"select * exclude (run_id) from events where {wanted} order by arrival"
    return connection.sql(query, params=parameters).pl()


def _from_history(folder: Path, through_run: int, parameters: dict[str, object]) -> dict[str, pyarrow.Table]:
    """Reads on a connection of its own, since damage there would end the run's transaction."""
    for path in histories(folder):
        with suppress(duckdb.Error), connect(path) as history:
            if last_run(history, path) >= through_run:
                history.execute(
                    f"create temporary table found as select id from events where {_ASKED_FOR}", parameters
                )
                tables = dict(layout.columns(history)) if value(history, "select count(*) from found") else {}
                return {
                    name: history.sql(f"from {name} semi join found using (id)").to_arrow_table()
                    for name in layout.BY_EVENT
                    if name in tables
                }
    raise no_whole_copy(folder)


def note_play(connection: Connection, in_play: Mapping[str, bool]) -> None:
    """Notes which events still matter, and leaves the older of the others to the history that holds them."""
    listed = "select unnest(?::varchar[])"
    connection.execute(f"delete from out_of_play where id in ({listed})", [list(in_play)])
    connection.execute(f"insert into out_of_play {listed}", [[name for name in in_play if not in_play[name]]])
    # The last to arrive stays, so that the next can be numbered.
    forgotten = """
        select id from events semi join out_of_play using (id)
        where run_id <= (from complete_after) and arrival < (select max(arrival) from events)
            and coalesce("at" < (select register_time from current_plan), true)"""
    for table in reversed(layout.BY_EVENT):
        connection.execute(f"delete from {table} where id in ({forgotten})")
