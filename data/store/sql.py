"""Connections to a database file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from data.results.times import in_zone

# Drivers built on DuckDB 1.x, as in most BI tools, cannot open a later storage format.
_FOR_WRITING = "storage_version 'v1.0.0'"
MEMORY = "500MB"
"""For a run's database: a quarter of what the largest fleet's whole run may take."""


def literal(text: object) -> str:
    """Quote a text for the few statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    """A name, quoted."""
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def in_memory() -> Iterator[Connection]:
    """Yields a connection to attach files to, which needs no network."""
    # Attached, not opened: DuckDB would hand back any connection of this process to the file's predecessor.
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("set enable_progress_bar = false; set global timezone = 'UTC'")
        yield connection


def attach(
    connection: Connection, path: Path, name: str, *, write: bool = False, small: bool = False
) -> None:
    """Attaches a file under that name. A new `small` one has small blocks, as each table takes some."""
    options = "read_only" if not write else "block_size 16384" if small else _FOR_WRITING
    connection.execute(f"attach {literal(path.absolute())} as {name} ({options})")


@contextmanager
def connect(path: Path, *, write: bool = False, small: bool = False) -> Iterator[Connection]:
    """Yields a connection to one file."""
    with in_memory() as connection:
        attach(connection, path, "rotable", write=write, small=small)
        connection.execute("use rotable")
        yield connection


@contextmanager
def cursor(connection: Connection, catalog: str = "rotable") -> Iterator[Connection]:
    """Yields another connection to an attached file, with temporary views and settings of its own."""
    with connection.cursor() as own:
        own.execute(f"use {catalog}")
        yield own


def limit_memory(connection: Connection, scratch: Path) -> None:
    """DuckDB would otherwise keep in memory all the history that it exports. The rest goes to `scratch`."""
    connection.execute(
        f"set memory_limit = '{MEMORY}'; set temp_directory = {literal(scratch.absolute() / 'spill')}"
    )


def use_fleet_zone(connection: Connection) -> str:
    """Sets and returns the zone of the plan in force, or else of the last run."""
    zones = "(select timezone from plans where is_current), (select arg_max(timezone, run_id) from runs)"
    zone = value(connection, f"select coalesce({zones}, 'UTC')")
    connection.execute(f"set timezone = {literal(zone)}")
    return zone


def value(connection: Connection, query: str, *parameters: object) -> Any:
    """The first cell of the answer, if there is one."""
    found = connection.execute(query, parameters).fetchall()
    return found[0][0] if found else None


def as_frame(answer: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """Polars cannot take DuckDB's intervals, so they go by way of microseconds."""
    spans = [name for name, kind in zip(answer.columns, answer.types, strict=True) if str(kind) == "INTERVAL"]
    for name in map(identifier, spans):
        answer = answer.project(f"* replace (epoch_us({name}) as {name})")
    frame = answer.pl().cast(dict.fromkeys(spans, pl.Duration("us")))
    zones = [kind.time_zone for kind in frame.dtypes if isinstance(kind, pl.Datetime) and kind.time_zone]
    return in_zone(frame, zones[0]) if zones else frame
