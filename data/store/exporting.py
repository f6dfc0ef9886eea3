"""Writes the files that go with the published database: Parquet, the plan folder and the documents."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from data.results import write_plan_folder
from data.store import layout, rows
from data.store.sql import cursor, literal, value

LONG = 50_000
"""A table of history with more rows is exported by planning runs alone, so that no event pays for it."""

Documents = Mapping[str, Callable[[Connection, Path], None]]
"""For each file name, what writes that file from the database."""


def long_exports(connection: Connection) -> set[str]:
    """Names the long tables of history, and the view that reads them from end to end."""
    sizes = "select table_name from duckdb_tables() where database_name = 'rotable' and estimated_size > ?"
    tables = {name for (name,) in connection.execute(sizes, [LONG]).fetchall()} - set(layout.REPLACED)
    return (tables | {"serial_history"}) if tables & {"intervals", "jobs", "repairs"} else tables


def write_files(
    connection: Connection, draft: Path, documents: Documents, but: set[str]
) -> dict[str, Exception]:
    """Returns the faults in documents. DuckDB exports on one core while Python draws on another."""
    names = [name for name in (*layout.STORED, *layout.ALL_VIEWS) if name not in but]
    with cursor(connection) as exporting, cursor(connection) as drawing, ThreadPoolExecutor(1) as thread:
        exported = thread.submit(_export, exporting, draft, names)
        with cursor(connection, "recent") as recent:
            if current := rows.current_plan(recent):
                write_plan_folder(draft / "plan", current)
        faults = _write_documents(drawing, draft, documents)
        exported.result()
    for name, fault in faults.items():
        cause = f"{name} could not be written: {fault}"
        connection.execute(
            "update runs set error = coalesce(error, ?) where run_id = ?", [cause, _this_run(connection)]
        )
        _export(connection, draft, ["runs"])
    return faults


def _this_run(connection: Connection) -> int:
    return value(connection, "select max(run_id) from runs")


def _write_documents(connection: Connection, draft: Path, documents: Documents) -> dict[str, Exception]:
    """A fault in drawing the report must not keep tonight's plan from the fleet."""
    faults = {}
    for name, write in documents.items():
        try:
            write(connection, draft / name)
        except (OSError, duckdb.IOException):
            raise
        except Exception as fault:
            faults[name] = fault
            (draft / name).unlink(missing_ok=True)
    return faults


def _export(connection: Connection, draft: Path, names: list[str]) -> None:
    options = f"format parquet, kv_metadata {{run_id: '{_this_run(connection)}'}}"
    (draft / "parquet").mkdir(exist_ok=True)
    for name in names:
        path = draft.absolute() / "parquet" / f"{name}.parquet"
        connection.execute(f"copy {name} to {literal(path)} ({options})")
