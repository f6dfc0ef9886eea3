"""A copy of the store in PostgreSQL, for BI servers that cannot open a file."""

import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import BytesIO

import polars as pl
import psycopg
from duckdb import DuckDBPyConnection as Connection
from psycopg.conninfo import conninfo_to_dict

from data.results.schema import ResultTable
from data.store import layout
from data.store.increment import COPIED, Increment
from data.store.sql import identifier, value

CONNECT_SECONDS = 5
"""A run waits no longer than this for a server that is down, unless the URL or the environment says so."""
STALL_SECONDS = 10
"""A copy that makes no progress for this long is called off, be it for a lock, a standby or the network."""
BATCH_ROWS = 100_000
"""Rows in memory at once, so that a year of history can be caught up."""
_KEYED = ("runs", "run_inputs", "plans")
"""Rotable numbers these rows itself. Other keys hold users' text, which must never block the copy."""
_SAME_RULES = {
    "CET": "Europe/Brussels",
    "MET": "Europe/Brussels",
    "EET": "Europe/Athens",
    "WET": "Europe/Lisbon",
}
"""PostgreSQL reads these zones' names as fixed offsets, with no summer time."""


class CopyError(Exception):
    """The database could not be brought up to date, and is as it was."""


def copy_to_postgres(store: Connection, url: str) -> None:
    """Adds the runs that the database lacks, in one transaction."""
    patience = os.environ.get("PGCONNECT_TIMEOUT", CONNECT_SECONDS)
    try:
        options: dict = {"connect_timeout": patience, **conninfo_to_dict(url), "client_encoding": "utf8"}
        with psycopg.connect(**options) as target, _deadline(target, options) as progressed:
            _update(store, target, progressed)
            target.commit()
    except psycopg.errors.UntranslatableCharacter as failure:
        raise CopyError(
            "the database's encoding cannot hold some of the fleet's text. Give Rotable a database "
            f"that was created with ENCODING 'UTF8' ({_first_line(failure)})"
        ) from failure
    except psycopg.Error as failure:
        raise CopyError(_first_line(failure)) from failure


def _first_line(failure: Exception) -> str:
    return str(failure).strip().split("\n")[0]


@contextmanager
def _deadline(target: psycopg.Connection, options: dict) -> Iterator[Callable[[], None]]:
    """Yields a function to call on progress. The server's own timeouts do not cover a commit that stalls."""
    progress, has_ended, has_stalled = threading.Event(), threading.Event(), threading.Event()

    def watch(line: socket.socket) -> None:
        with line:
            while progress.wait(STALL_SECONDS) or _is_at_work(process, options):
                progress.clear()
                if has_ended.is_set():
                    return
            has_stalled.set()
            with suppress(psycopg.Error):
                target.cancel_safe(timeout=2)
            with suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)

    process = target.info.backend_pid
    line = socket.socket(fileno=socket.dup(target.fileno()))
    watcher = threading.Thread(target=watch, args=[line], daemon=True)
    watcher.start()
    try:
        yield progress.set
    except psycopg.Error:
        if not has_stalled.is_set():
            raise
    finally:
        has_ended.set()
        progress.set()
        watcher.join()
    if has_stalled.is_set():
        causes = "a lock, a missing synchronous standby or the network"
        raise CopyError(f"the server did not answer for {STALL_SECONDS} s; look for {causes}")


def _is_at_work(process: int, options: dict) -> bool:
    """Thinning or indexing a long history takes its time, which is not the same as waiting for someone."""
    working = """
        select 1 from pg_stat_activity
        where pid = %s and state = 'active'
            and coalesce(wait_event_type, 'IO') in ('IO', 'LWLock', 'Timeout')"""
    with suppress(psycopg.Error), psycopg.connect(**options, autocommit=True) as other:
        return bool(other.execute(working, [process]).fetchall())
    return False


def _update(store: Connection, target: psycopg.Connection, progressed: Callable[[], None]) -> None:
    target.execute("select pg_advisory_xact_lock(hashtext('rotable ' || current_schema()))")
    present = _columns(target)
    standing = _standing(store, target, present) if present else "behind"
    if standing == "level":
        return
    if not layout.is_current(target, present):
        for statement in layout.statements(present, _identity):
            target.execute(statement)
            progressed()
    # Not truncate: readers go on seeing the old rows until the new ones are committed.
    for name in COPIED if standing == "diverged" else ():
        target.execute(f"delete from {name}")
        progressed()
    increment = Increment.between(target, store)
    changed = store.execute("select id from events where run_id > ?", [increment.after_run]).fetchall()
    ids = [name.replace("\0", "\ufffd") for (name,) in changed]
    for name in COPIED:
        if old := increment.old_rows(name, "select unnest(%(ids)s::text[])"):
            target.execute(f"delete from {name} where {old}", {"ids": ids})
        _copy(store, target, name, increment.new_rows(name), progressed)
    renamings = (
        f"update {table} set timezone = '{place}' where timezone = '{name}'"
        for table in ("runs", "plans")
        for name, place in _SAME_RULES.items()
    )
    for statement in (*increment.afterwards(), *renamings):
        target.execute(statement)
        progressed()


def _identity(table: ResultTable) -> list[str]:
    """Lets logical replication tell a table's rows apart, without which it refuses every change."""
    if table.name not in _KEYED:
        # A range index is small, and quick to build on a long history whose plans lie in order.
        by_plan = f"create index if not exists {table.name}_plan_id on {table.name} using brin (plan_id)"
        return [
            f"alter table {table.name} replica identity full",
            *([by_plan] if "plan_id" in table.columns else []),
        ]
    return [
        f"do $$ begin alter table {table.name} add primary key ({', '.join(table.key or ())}); "
        "exception when invalid_table_definition then null; end $$"
    ]


def _columns(target: psycopg.Connection) -> set[tuple[str, str]]:
    """Return the columns of the target's tables and views that have one of the store's names."""
    catalog = (
        "select table_name, column_name from information_schema.columns where table_schema = current_schema()"
    )
    return {row for row in target.execute(catalog) if row[0] in layout.STORED | layout.ALL_VIEWS}


def _standing(store: Connection, target: psycopg.Connection, present: set[tuple[str, str]]) -> str:
    """Returns "level", "behind", or "diverged" after a restore. Refuses anything but a copy of this store."""
    advice = "drop them, or give this store a schema of its own"
    if ("store_format", "version") not in present:
        taken = ", ".join(sorted({name for name, _ in present}))
        raise CopyError(f"it has tables of its own that are named as the store's ({taken}); {advice}")

    def agree_on(run_id: int) -> bool:
        there = target.execute("select started_at from runs where run_id = %s", [run_id]).fetchall()
        here = value(store, "select started_at from runs where run_id = ?", run_id)
        return bool(there and here) and there[0][0].timestamp() == here.timestamp()

    [(first, last)] = target.execute("select min(run_id), max(run_id) from runs").fetchall()
    if last is None:
        return "behind"
    if not agree_on(first):
        raise CopyError(f"its tables hold the runs of another store; {advice}")
    if agree_on(value(store, "select max(run_id) from runs")):
        return "level"
    return "behind" if agree_on(last) else "diverged"


def _copy(
    store: Connection, target: psycopg.Connection, name: str, condition: str, progressed: Callable[[], None]
) -> None:
    columns = ", ".join(map(identifier, layout.STORED[name].columns))
    with target.cursor().copy(f"copy {name} ({columns}) from stdin (format csv)") as copy:
        for batch in store.sql(f"select {columns} from {name} where {condition}").to_arrow_reader(BATCH_ROWS):
            text = BytesIO()
            # PostgreSQL's text cannot hold a NUL.
            rows = pl.DataFrame(batch).with_columns(pl.col(pl.String).str.replace_all("\0", "\ufffd"))
            rows.write_csv(text, include_header=False, quote_style="non_numeric")
            copy.write(text.getvalue())
            progressed()
    progressed()
