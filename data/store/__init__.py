"""The store: a folder with the published database, its exports and the history behind them."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection as Connection
from filelock import FileLock, Timeout

from data.extract.fleet import RawFleet
from data.own_files import PRIVATE, owner_only
from data.results import PlanTables
from data.results.schema import Row
from data.store import publishing, recent, rows
from data.store.copies import DATABASE, RECENT, histories, is_readable, last_run_in, stamp
from data.store.exporting import Documents
from data.store.reading import open_history, open_recent
from data.store.run import Run, RunRecord
from data.store.sql import as_frame, use_fleet_zone, value
from data.store.unfinished import leave_note, notes, read_note
from expectations.findings import Finding, InputError, error

__all__ = ["Run", "Store"]

KILLED = "the process ended before the run did"


class Store:
    """Any number may read it, and one run at a time adds to it."""

    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder)
        self.database = self.folder / DATABASE

    @classmethod
    def found_in(cls, folder: Path) -> "Store":
        """Returns the store that `folder` is, or else that of the fleet in it."""
        itself, within = cls(folder), cls(folder / "store")
        return within if not itself.edition() and within.edition() else itself

    def edition(self) -> str | None:
        """Returns a text that changes whenever a run commits, or None until one has."""
        if is_readable(self.folder / RECENT):
            return stamp(self.folder / RECENT)
        return next(map(stamp, histories(self.folder)), None)

    def require_a_run(self) -> None:
        """Raises InputError if the folder holds no store."""
        if not self.edition():
            message = "nothing has been published here; run `rotable plan`, or name another store"
            raise InputError([error(str(self.folder.absolute()), message, "store")])

    @contextmanager
    def read(self, *, only_recent: bool = False) -> Iterator[Connection]:
        """Yields a read-only connection in the fleet's time zone, which sees every committed run.

        With `only_recent` it is sure to have only the plan in force, the checkpoint and the open events."""
        self.require_a_run()
        with (open_recent if only_recent else open_history)(self.folder) as connection:
            use_fleet_zone(connection)
            yield connection

    @contextmanager
    def asking(self, sql: str, parameters: Sequence[object] = ()) -> Iterator[duckdb.DuckDBPyRelation]:
        """The answer, to fetch. A mistake in the query is an InputError."""
        with self.read() as connection:
            try:
                answer = (
                    connection.sql(sql, params=parameters) if connection.extract_statements(sql) else None
                )
                if answer is None:
                    raise InputError([error("the query", "asks for nothing", "query")])
                yield answer
            except duckdb.Error as mistake:
                raise InputError([error("the query", str(mistake), "query")]) from None

    def query(self, sql: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
        """Each ? in `sql` takes one of `parameters`."""
        with self.asking(sql, parameters) as answer:
            return as_frame(answer)

    def current(self) -> PlanTables | None:
        """Returns the plan in force."""
        if not self.edition():
            return None
        with self.read(only_recent=True) as connection:
            return rows.current_plan(connection)

    def last_planned(self) -> datetime | None:
        """Returns when the last planning run that succeeded ended."""
        last = "select max(finished_at) from runs where kind = 'plan' and status = 'succeeded'"
        return self.query(last).item() if self.edition() else None

    def has_planned_from(self, raw: RawFleet) -> bool:
        """Says whether one of the recent planning runs accepted this very input. Damage makes that a no."""
        with suppress(InputError, duckdb.Error, ValueError), self.read(only_recent=True) as connection:
            return rows.has_planned_from(connection, raw, version("rotable"))
        return False

    def running(self) -> Row | None:
        """Returns the run_id, kind and started_at of the run that is under way, if one is."""
        for note in list(notes(self.folder).values())[-1:]:
            try:
                with FileLock(self.folder / PRIVATE / "lock", timeout=0):
                    return None
            except Timeout:
                with suppress(FileNotFoundError):
                    row = read_note(note).row
                    return {name: row.get(name) for name in ("run_id", "kind", "started_at")}
        return None

    def publish(self, documents: Documents) -> list[Finding]:
        """Brings the database and its files up to the last run. Returns a warning for any damage mended."""
        return publishing.publish(self.folder, documents) if self.edition() else []

    def catch_up(self) -> list[str]:
        """Does what publishing leaves for later. Returns a warning for all that must still wait.

        That is the copy in PostgreSQL, and any file that another program held open."""
        if not self.edition():
            return []
        warnings = []
        with suppress(Timeout), publishing.publishing_lock(self.folder).acquire(timeout=0):
            warnings += publishing.move_waiting_files(self.folder)
        with self.read() as connection:
            last_read = "select settings from runs where settings is not null order by run_id desc limit 1"
            settings = json.loads(value(connection, last_read) or "{}")
            if url := settings.get("publish", {}).get("database"):
                from data.store.postgres import CopyError, copy_to_postgres

                try:
                    copy_to_postgres(connection, url)
                except CopyError as failure:
                    warnings.append(f"the copy in {url} is behind, and will be tried again: {failure}")
        return warnings

    def prepare_next_run(self) -> None:
        """Does now what the next run would begin with. Only one process may call it on a store."""
        recent.prepare(self.folder)

    @contextmanager
    def run(
        self,
        kind: str,
        documents: Documents | None = None,
        on_wait: Callable[[], object] = lambda: None,
        *,
        publish: bool = True,
    ) -> Iterator[Run]:
        """Gives a run its turn. What it adds is committed on leaving; if it raises, only its failure is.

        Publishing follows once the next run may start, unless the caller leaves it to someone else."""
        try:
            with self.turn(on_wait):
                row = {"run_id": self._next_run_id(), "kind": kind, "version": version("rotable")}
                record = RunRecord({**row, "started_at": datetime.now(UTC), "status": "succeeded"})
                leave_note(self.folder, {**record.row, "status": "failed", "error": KILLED})
                try:
                    with self._transaction(record) as connection:
                        yield (run := Run(self.folder, connection, record))
                        record.row["finished_at"] = datetime.now(UTC)
                except BaseException as failure:
                    self._record_failure(record, failure)
                    raise
        except BaseException:
            # The run's own failure is the one to report.
            with suppress(Exception):
                if publish:
                    self.publish(documents or {})
            raise
        run.warnings += map(str, record.mended)
        if publish:
            run.warnings += map(str, self.publish(documents or {}))

    @contextmanager
    def turn(self, on_wait: Callable[[], object] = lambda: None) -> Iterator[None]:
        """Keeps all runs waiting, by a lock that ends with the process that holds it."""
        lock = FileLock(owner_only(self.folder / PRIVATE) / "lock")
        try:
            held = lock.acquire(timeout=0)
        except Timeout:
            on_wait()
            held = lock.acquire()
        with held:
            yield

    def _record_failure(self, record: RunRecord, failure: BaseException) -> None:
        cause = "interrupted" if isinstance(failure, KeyboardInterrupt) else str(failure) or repr(failure)
        record.row |= {"status": "failed", "error": cause, "finished_at": datetime.now(UTC)}
        if isinstance(failure, InputError):
            record.findings.update(dict.fromkeys(failure.findings))
        # If this fails too, the note lets the next run record the failure.
        with suppress(Exception):
            leave_note(self.folder, record.row)
            with self._transaction(record):
                pass

    @contextmanager
    def _transaction(self, record: RunRecord) -> Iterator[Connection]:
        """Commits this run's record, and those of earlier runs that could not commit their own."""
        with recent.transaction(self.folder, record.mended.append) as connection:
            last = rows.next_id(connection, "runs", "run_id") - 1
            for run_id, note in notes(self.folder).items():
                if last < run_id < record.row["run_id"]:
                    read_note(note).write(connection)
            yield connection
            if last < record.row["run_id"]:
                record.write(connection)
        for note in notes(self.folder).values():
            note.unlink()

    def _next_run_id(self) -> int:
        last = last_run_in(self.folder / RECENT)
        if last is None:
            last = max((last_run_in(path) or 0 for path in histories(self.folder)), default=0)
        return max([last, *notes(self.folder)]) + 1
