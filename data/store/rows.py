"""Rows in and out of the store."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import polars as pl
import polars.selectors as cs
from duckdb import DuckDBPyConnection as Connection

from data.events.log import CORRECTED
from data.extract.fleet import RawFleet
from data.results import PlanTables
from data.results.schema import PLAN_TABLES, Row
from data.store.layout import STORED, stored_name
from data.store.sql import value
from data.time.units import DAY, MONTH
from expectations.description import ColumnKind
from expectations.sheet import PART, Sheet

_PLACE = ["file_number", "file_row"]
_DAYS_IN = {"days": 1.0, "months": MONTH / DAY}


def insert(connection: Connection, table: str, rows: Iterable[Row] | pl.DataFrame, **ids: int) -> None:
    """Adds rows that all have the same `ids`, such as a run_id."""
    frame = STORED[table].frame(rows)
    if frame.height:
        connection.register("new_rows", frame.with_columns(**ids).to_arrow())
        connection.execute(f"insert into {table} by name select * from new_rows")
        connection.unregister("new_rows")


def next_id(connection: Connection, table: str, column: str) -> int:
    """One more than the highest so far."""
    return value(connection, f"select coalesce(max({column}), 0) + 1 from {table}")


class StoredInput(NamedTuple):
    """An input table in the form in which the store keeps it."""

    name: str
    file: str
    frame: pl.DataFrame
    meters: list[str]
    checksum: str

    @classmethod
    def of(cls, sheet: Sheet) -> "StoredInput":
        """Keeps the columns that the store describes, and those of the fleet's own meters."""
        described = STORED[f"input_{sheet.table.name}"].columns
        meters = [each for each in map(stored_name, sheet.table.columns) if each not in described]
        frame = _as_stored(sheet).select(cs.by_name(*described, *meters, require_all=False))
        checksum = hashlib.sha256(frame.write_csv().encode()).hexdigest()
        return cls(sheet.table.name, sheet.file, frame, meters, checksum)


def sheets_to_keep(raw: RawFleet) -> list[Sheet]:
    """Return the sheets that were read from a file."""
    return [sheet for sheet in raw.sheets.values() if sheet.readable and sheet.headers]


def settings_to_keep(raw: RawFleet) -> str:
    """Return the settings as `runs` holds them."""
    return raw.settings.model_dump_json(exclude_defaults=True)


def has_planned_from(connection: Connection, raw: RawFleet, version: str) -> bool:
    """Tell whether a planning run of this version succeeded with the very same tables and settings."""
    runs = """
        select map(list(name), list(checksum)) from runs join run_inputs using (run_id)
        where kind = 'plan' and status = 'succeeded' and version = ? and settings = ? group by run_id"""
    if not (planned_from := connection.execute(runs, [version, settings_to_keep(raw)]).fetchall()):
        return False
    checksums = {each.name: each.checksum for each in map(StoredInput.of, sheets_to_keep(raw))}
    return (checksums,) in planned_from


def insert_inputs(connection: Connection, inputs: Iterable[StoredInput], run_id: int) -> None:
    """Adds what a run has read. Rows that an earlier run has read already are only referred to."""
    versions = connection.execute("select distinct name, checksum, input_id from run_inputs").fetchall()
    ids, read = {(name, checksum): input_id for name, checksum, input_id in versions}, []
    for name, file, frame, meters, checksum in inputs:
        if (name, checksum) not in ids:
            input_id = ids[name, checksum] = max(ids.values(), default=0) + 1
            insert(connection, f"input_{name}", frame.drop(meters), input_id=input_id)
            if meters:
                cells = frame.select(*_PLACE, cs.by_name(meters).cast(pl.Float64))
                cells = cells.unpivot(index=_PLACE, variable_name="name").drop_nulls()
                insert(connection, "input_meters", cells, input_id=input_id)
        found = {"input_id": ids[name, checksum], "row_count": frame.height, "checksum": checksum}
        read.append({"name": name, "file": file, **found})
    insert(connection, "run_inputs", read, run_id=run_id)


def _as_stored(sheet: Sheet) -> pl.DataFrame:
    frame = sheet.frame.rename({column.name: stored_name(column) for column in sheet.table.columns})
    in_days = {
        f"{name}_days": pl.col(name) * pl.col(f"{name}_unit").replace_strict(_DAYS_IN, default=None)
        for name in (column.name for column in sheet.table.columns if column.kind is ColumnKind.QUANTITY)
    }
    return frame.with_columns(
        cs.duration().dt.total_seconds() / DAY.total_seconds(),
        cs.float().fill_nan(None),
        file_row=pl.col("row") % PART,
        file_number=pl.col("row") // PART + 1,
        **in_days,
    )


def events(connection: Connection) -> pl.DataFrame:
    """Returns the events in order of arrival."""
    return connection.sql("select * exclude (run_id) from events order by arrival").pl()


def checkpoint(connection: Connection) -> str | None:
    """Returns the checkpoint that the last run left, as JSON."""
    return value(connection, "select state from replanning_state")


def current_summary(connection: Connection) -> dict[str, Any] | None:
    """The row of `plans` that is in force, with its times in the fleet's zone."""
    for plan in STORED["plans"].frame(connection.sql("select * from current_plan").pl()).to_dicts():
        zone = ZoneInfo(plan["timezone"])
        return {
            name: each.astimezone(zone) if isinstance(each, datetime) else each for name, each in plan.items()
        }
    return None


def current_plan(connection: Connection) -> PlanTables | None:
    """The plan in force, with the events that it reflects and those that are unsettled."""
    if (summary := current_summary(connection)) is None:
        return None
    frames = {
        name: connection.sql(
            f"select * exclude (run_id, plan_id) from {name} where plan_id = ?", params=[summary["plan_id"]]
        ).pl()
        for name in PLAN_TABLES
        if name not in ("plans", "pareto_points")
    }
    is_reflected = pl.col("status").is_in(["applied", "withdrawn"]) | (pl.col("reason") == CORRECTED)
    return PlanTables(summary, {}).adding(
        **frames,
        events=events(connection).filter(is_reflected),
        replanning_state=connection.sql("select state from replanning_state").pl(),
        unsettled_events=connection.sql("select * from unsettled_events").pl(),
    )
