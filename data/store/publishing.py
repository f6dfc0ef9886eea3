"""Brings the published database and its files up to the last run that was committed.

The recent runs are added to the private twin, which then trades places with the published database. The
next publication adds what that one lacks, so neither is ever copied whole unless something is amiss.
"""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import duckdb
from filelock import FileLock

from data.atomic_files import move_into_place
from data.own_files import PRIVATE
from data.store.copies import (
    DATABASE,
    RECENT,
    TWIN,
    WAITING,
    Seal,
    beside,
    drafting,
    last_run,
    last_run_in,
    set_aside,
    stamp,
    whole_history,
)
from data.store.exporting import Documents, long_exports, write_files
from data.store.increment import add_recent_runs
from data.store.open_files import is_open
from data.store.recent import complete_after
from data.store.sql import attach, connect, limit_memory, value
from expectations.findings import Finding


class Backlog(NamedTuple):
    """The recent runs, as they stood when publishing began."""

    path: Path
    complete_after: int
    last_run: int
    has_planning_run: bool
    """If so, there is time to check and export the whole history."""


def publishing_lock(folder: Path) -> FileLock:
    """Returns the lock on the copies of the history. Runs do not need it, so publishing holds none up."""
    return FileLock(folder / PRIVATE / "publishing.lock")


def publish(folder: Path, documents: Documents) -> list[Finding]:
    """Does nothing if all is published. Returns a warning for any damage that it mended."""
    with publishing_lock(folder), drafting(folder, "publishing") as draft:
        if not (folder / RECENT).exists():
            return []
        seal = Seal.read(folder)
        backlog = _backlog(shutil.copyfile(folder / RECENT, draft / RECENT.name), seal)
        is_intact = seal.covers(folder / DATABASE) or seal.covers(folder / beside(DATABASE))
        if is_intact and seal.published_run == backlog.last_run:
            return []
        warnings = _prepare_twin(
            folder, backlog, read_all=backlog.has_planning_run or not seal.covers(folder / TWIN)
        )
        files = draft / "files"
        try:
            faults = _update_twin(folder, files, backlog, documents)
        except duckdb.Error:
            # A disk can spoil a file without a trace, and only reading all of it shows that.
            warnings += _prepare_twin(folder, backlog, read_all=True)
            faults = _update_twin(folder, files, backlog, documents)
        _move_files(files, folder, outdated=list(faults))
        # A document's fault is noted in the twin alone, and a copy keeps it in both.
        has_traded = not faults and _may_become_twin(folder, backlog, seal) and _trade_places(folder, draft)
        published = folder / DATABASE if has_traded else _publish_copy(folder, draft)
        Seal(
            stamps=[*filter(None, map(stamp, (published, folder / TWIN)))],
            published_run=backlog.last_run,
            safe_run=seal.published_run if has_traded else backlog.last_run,
        ).write(folder)
    for fault in faults.values():
        raise fault
    return warnings


def _backlog(path: Path, seal: Seal) -> Backlog:
    with connect(path) as connection:
        planned = (
            "select count(*) > 0 from runs where run_id > ? and kind <> 'reschedule' and status = 'succeeded'"
        )
        return Backlog(
            path,
            complete_after(connection),
            last_run(connection, path),
            value(connection, planned, seal.published_run),
        )


def _prepare_twin(folder: Path, backlog: Backlog, read_all: bool) -> list[Finding]:
    """Leaves a twin that is whole, reaches the recent runs and is open nowhere, or none for a new store."""
    twin, warnings = folder / TWIN, []
    reach = last_run_in(twin, read_all=read_all) if twin.exists() else -1
    source: Path | None = twin
    if reach is None or reach < backlog.complete_after:
        source = whole_history(folder, backlog.complete_after)
    elif not is_open(twin):
        return []
    if reach is None:
        warnings.append(
            set_aside(folder, TWIN, f"it is made again from {(source or RECENT).name}, and no run is lost")
        )
    Path(f"{twin}.wal").unlink(missing_ok=True)
    if source:
        # Whoever opened the twin while it was the published database keeps the old file.
        move_into_place({shutil.copyfile(source, backlog.path.with_name(TWIN.name)): twin})
    return warnings


def _update_twin(folder: Path, files: Path, backlog: Backlog, documents: Documents) -> dict[str, Exception]:
    """Adds the recent runs, and writes the files from the result. Returns the faults in documents."""
    files.mkdir(exist_ok=True)
    with connect(folder / TWIN, write=True) as connection:
        limit_memory(connection, backlog.path.parent)
        attach(connection, backlog.path, "recent")
        add_recent_runs(connection)
        long = set() if backlog.has_planning_run else long_exports(connection)
        can_wait = {name for name in long if (folder / "parquet" / f"{name}.parquet").exists()}
        faults = write_files(connection, files, documents, but=can_wait)
        connection.execute("checkpoint")
    return faults


def _move_files(files: Path, folder: Path, outdated: list[str]) -> None:
    """They move before the database, so that whoever sees a run there finds its files too."""
    moves = {path: folder / path.relative_to(files) for path in sorted(files.rglob("*")) if path.is_file()}
    # The log of a client that wrote to the old database would be replayed on the new one.
    for path in (*(folder / name for name in (*outdated, f"{DATABASE}.wal")), *map(beside, moves.values())):
        with suppress(PermissionError):
            path.unlink(missing_ok=True)
    move_into_place(moves, beside)


def _may_become_twin(folder: Path, backlog: Backlog, seal: Seal) -> bool:
    """The published database may, if no client has changed it and none still can."""
    database = folder / DATABASE
    if not seal.covers(database) or is_open(database, for_writing=True) is not False:
        return False
    return not backlog.has_planning_run or last_run_in(database, read_all=True) is not None


def _trade_places(folder: Path, draft: Path) -> bool:
    """Returns False if the file system refuses. The published database is never missing meanwhile."""
    try:
        (draft / TWIN.name).hardlink_to(folder / DATABASE)
        move_into_place({folder / TWIN: folder / DATABASE, draft / TWIN.name: folder / TWIN})
    except OSError:
        return False
    return True


def _publish_copy(folder: Path, draft: Path) -> Path:
    """Returns where the copy went, which is beside its place if another program holds the old one."""
    waiting = folder / beside(DATABASE)
    copy = shutil.copyfile(folder / TWIN, draft / DATABASE)
    with suppress(PermissionError):
        waiting.unlink(missing_ok=True)
    move_into_place({copy: folder / DATABASE}, beside)
    return waiting if waiting.exists() else folder / DATABASE


def move_waiting_files(folder: Path) -> list[str]:
    """Puts the files that wait in place. Returns a warning for each that must still wait."""
    warnings = []
    for path in sorted(
        path for within in (".", "plan", "parquet") for path in (folder / within).glob(f"*{WAITING}.*")
    ):
        target = path.with_stem(path.stem.removesuffix(WAITING))
        try:
            path.replace(target)
        except OSError as refusal:
            warnings.append(
                f"{target} could not be replaced ({refusal.strerror}), and is out of date; it may be open in "
                f"another program. The new one is {path.name}, beside it"
            )
    return warnings
