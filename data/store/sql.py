"""Connections to a database file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection as Connection

# Drivers built on DuckDB 1.x, as in most BI tools, cannot open a later storage format.
_FOR_WRITING = "storage_version 'v1.0.0'"


def literal(text: object) -> str:
    """For the few statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def connect(path: Path, *, write: bool = False) -> Iterator[Connection]:
    # Attached, not opened: DuckDB would hand back any connection of this process to the file's predecessor.
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("set enable_progress_bar = false")
        connection.execute(
            f"attach {literal(path.absolute())} as rotable ({_FOR_WRITING if write else 'read_only'})"
        )
        connection.execute("use rotable")
        yield connection


def use_fleet_zone(connection: Connection) -> None:
    zone = value(connection, "select coalesce(arg_max(timezone, run_id), 'UTC') from runs")
    connection.execute(f"set timezone = {literal(zone)}")


def value(connection: Connection, query: str, *parameters: object) -> Any:
    found = connection.execute(query, parameters).fetchall()
    return found[0][0] if found else None


def as_frame(answer: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """Polars cannot take DuckDB's intervals, so they go by way of microseconds."""
    spans = [name for name, kind in zip(answer.columns, answer.types, strict=True) if str(kind) == "INTERVAL"]
    for name in map(identifier, spans):
        answer = answer.project(f"* replace (epoch_us({name}) as {name})")
    return answer.pl().cast(dict.fromkeys(spans, pl.Duration("us")))
