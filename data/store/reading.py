"""Opens the whole history, with the runs that are committed but not yet published."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from data.store import layout
from data.store.copies import DATABASE, RECENT, histories, is_readable, last_run, no_whole_copy, whole_history
from data.store.increment import add_recent_runs, show_recent_runs
from data.store.recent import complete_after
from data.store.sql import attach, connect, in_memory, limit_memory


@contextmanager
def open_history(folder: Path) -> Iterator[Connection]:
    """Yields a read-only connection. It neither waits for a run nor holds one up."""
    with in_memory() as connection:
        # The recent runs come first, since any history that is opened later reaches them.
        needed, latest = _attach_recent(connection, folder)
        published = _attach_history(connection, folder, needed, may_be_missing=latest > 0 and not needed)
        is_behind = published is None or published < latest
        catalogs = ["rotable", "recent"] if is_behind else ["rotable"]
        if published is not None and all(layout.is_laid_out(connection, each) for each in catalogs):
            if is_behind:
                show_recent_runs(connection)
            else:
                connection.execute("detach database if exists recent")
            yield connection
            return
    # Only a run may change a store, so until the next one an older store is read through a copy.
    with tempfile.TemporaryDirectory() as scratch:
        write_whole_copy(folder, Path(scratch) / DATABASE)
        with connect(Path(scratch) / DATABASE) as connection:
            yield connection


@contextmanager
def open_recent(folder: Path) -> Iterator[Connection]:
    """Yields the tables of the plan in force and the events that still matter, however long the history."""
    with ExitStack() as stack:
        connection = stack.enter_context(in_memory())
        if any(_attach_recent(connection, folder)) and layout.is_laid_out(connection, "recent"):
            connection.execute("use recent")
            yield connection
        else:
            yield stack.enter_context(open_history(folder))


def write_whole_copy(folder: Path, path: Path) -> None:
    """Writes one database of this format with every run, from files that are checked from end to end."""
    with in_memory() as connection:
        needed, latest = _attach_recent(connection, folder)
        if history := whole_history(folder, needed if latest else 1):
            shutil.copyfile(history, path)
        attach(connection, path, "rotable", write=True)
        connection.execute("use rotable")
        limit_memory(connection, path.parent)
        if latest:
            add_recent_runs(connection)
        else:
            layout.upgrade(connection)
        connection.execute("checkpoint")


def _attach_recent(connection: Connection, folder: Path) -> tuple[int, int]:
    """Returns the run that a history must reach and the last run, or zeros if the file cannot be used."""
    if is_readable(folder / RECENT):
        with suppress(duckdb.Error):
            attach(connection, folder / RECENT, "recent")
            latest = last_run(connection, folder / RECENT, "recent")
            return complete_after(connection, "recent"), latest
    return 0, 0


def _attach_history(connection: Connection, folder: Path, needed: int, may_be_missing: bool) -> int | None:
    """Returns its last run. A client that has one copy open for writing locks everyone else out of it."""
    for path in histories(folder):
        with suppress(duckdb.Error):
            attach(connection, path, "rotable")
            if (published := last_run(connection, path)) >= needed:
                connection.execute("use rotable")
                return published
        connection.execute("detach database if exists rotable")
    if may_be_missing:
        return None
    raise no_whole_copy(folder)
