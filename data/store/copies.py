"""The store's three database files, and how to tell which of them can be trusted.

A run commits by replacing RECENT, which stays small. Publishing then adds the recent runs to TWIN, a
private copy of the whole history, and has it trade places with DATABASE, the copy that clients open.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import duckdb
from duckdb import DuckDBPyConnection as Connection
from pydantic import BaseModel

from data.atomic_files import staged
from data.own_files import PRIVATE
from data.store import layout
from data.store.sql import connect, identifier, value
from expectations.findings import Finding, InputError, error, warning

DATABASE = Path("rotable.duckdb")
TWIN = PRIVATE / "history.duckdb"
RECENT = PRIVATE / "recent.duckdb"
SEAL = PRIVATE / "seal.json"
DAMAGED = PRIVATE / "damaged"
WAITING = ".waiting"


class Seal(BaseModel):
    """The copies of the history as publishing last left them. Losing it only costs time."""

    stamps: list[str] = []
    published_run: int = 0
    """The last run in the published database."""
    safe_run: int = 0
    """The last run that both copies hold, up to which the recent runs may be forgotten."""

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Returns an empty seal if the store has none that can be read."""
        try:
            return cls.model_validate_json((folder / SEAL).read_bytes())
        except (OSError, ValueError):
            return cls()

    def write(self, folder: Path) -> None:
        """Replaces the store's seal."""
        with staged(folder / PRIVATE) as scratch:
            (scratch / SEAL.name).write_text(self.model_dump_json())

    def covers(self, path: Path) -> bool:
        """Says whether nothing has touched the file since it was published."""
        return stamp(path) in self.stamps


def stamp(path: Path) -> str | None:
    """Returns a text that changes whenever the file does, or None if the file is out of reach."""
    try:
        status = path.stat()
    except OSError:
        return None
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def beside(target: Path) -> Path:
    """Returns where a file waits while another program holds the one that it replaces, as Excel does."""
    return target.with_stem(target.stem + WAITING)


def is_readable(path: Path) -> bool:
    """Says whether the file is there for this account. Others than the owner see only what is published."""
    return os.access(path, os.R_OK)


def histories(folder: Path) -> list[Path]:
    """Lists the copies of the whole history, with those that nobody has touched first."""
    seal, paths = Seal.read(folder), (folder / name for name in (beside(DATABASE), DATABASE, TWIN))
    return sorted(filter(is_readable, paths), key=lambda path: not seal.covers(path))


def last_run(connection: Connection, path: Path, catalog: str = "rotable") -> int:
    """Returns the last run in an attached file. Raises InputError if a later Rotable wrote the file."""
    found = value(connection, f"select version from {catalog}.store_format") or 0
    if found > layout.FORMAT:
        message = f"has format {found}, and this Rotable knows only {layout.FORMAT}: upgrade it"
        raise InputError([error(str(path), message, "store")])
    return value(connection, f"select coalesce(max(run_id), 0) from {catalog}.runs")


def last_run_in(path: Path, *, read_all: bool = False) -> int | None:
    """Returns None if the file does not read. DuckDB checks a block only as it reads it, hence `read_all`."""
    with suppress(duckdb.Error, UnicodeError), connect(path) as connection:
        last = last_run(connection, path)
        tables = "select table_name from duckdb_tables() where database_name = 'rotable'"
        for (name,) in connection.execute(tables).fetchall() if read_all else ():
            connection.execute(f"select bit_xor(hash(columns(*))) from {identifier(name)}").fetchall()
        return last
    return None


def whole_history(folder: Path, through_run: int) -> Path | None:
    """Finds the longest copy of the history that reads from end to end and reaches `through_run`.

    Returns None if there is none and no run is needed. Of two as long, no client can have changed TWIN."""
    reach = {path: last for path in histories(folder) if (last := last_run_in(path)) is not None}
    for path in sorted(reach, key=lambda path: (-reach[path], path != folder / TWIN)):
        if reach[path] >= through_run and last_run_in(path, read_all=True) is not None:
            return path
    if through_run:
        raise no_whole_copy(folder)
    return None


def no_whole_copy(folder: Path) -> InputError:
    """Makes the error for a store whose history is lost."""
    message = (
        f"cannot be read as this store's history, and neither can {folder / TWIN}. If no other program "
        "has them open for writing, they are damaged: put back a backup with `rotable restore`"
    )
    return InputError([error(str(folder / DATABASE), message, "damaged")])


def set_aside(folder: Path, name: Path, remedy: str) -> Finding:
    """Moves a damaged file to where it can be examined, and returns the warning about it."""
    kept = folder / DAMAGED / name.name
    kept.parent.mkdir(exist_ok=True)
    (folder / name).replace(kept)
    return warning(str(folder / name), f"was damaged, and is set aside in {kept.parent}; {remedy}", "damaged")


@contextmanager
def drafting(folder: Path, name: str) -> Iterator[Path]:
    """Yields an empty private folder to the holder of a lock, and turns failed writes into OSErrors."""
    draft = folder / PRIVATE / name
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    try:
        yield draft
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as failure:
        raise OSError(f"the store in {folder} could not be written: {failure}") from failure
    finally:
        shutil.rmtree(draft, ignore_errors=True)
