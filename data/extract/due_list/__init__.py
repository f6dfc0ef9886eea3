"""A due list as rows of the fleet's other tables, so that nothing later has to know of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime

import polars as pl
from polars import col

from data.extract.due_list.items import DueItem, due_items, grouped
from data.extract.due_list.merging import merge_records, warn_of_assumption
from data.extract.due_list.programme import merge_programme
from data.extract.due_list.tasks import ListedTask, Record, listed_tasks
from data.settings.schema import Settings
from data.time.units import DAY
from expectations.findings import error, warning
from expectations.programme_tables import DISCARD
from expectations.sheet import Sheet

# Only the ratio of the two prices shapes a first plan: a tenth of a life is given up to save an occasion.
OCCASION_COST = 1_000.0
REPLACEMENT_COST = 10_000.0
"""Ten occasions, as above."""
REPAIR_TIME = 30 * DAY
"""A usual turn-around at a vendor."""


def merge_due_list(sheets: Mapping[str, Sheet], settings: Settings, register_time: datetime) -> None:
    """Add what the due list says to the other sheets, with a warning for each default that is assumed."""
    due_list, register, types = (sheets[name] for name in ("due_list", "components", "component_types"))
    if not due_list.headers and due_list.readable:
        return
    now = register_time.astimezone(settings.horizon.zone)
    items = due_items(due_list, sheets["systems"].frame, now)
    tasks = listed_tasks(items, sheets["requirements"].frame)
    if not sheets["systems"].headers:
        merge_records(
            sheets["systems"], due_list, [_record(own, "system") for own in grouped(items, "system")]
        )
    merge_records(types, due_list, [_record(own, "type") for own in grouped(items, "type")])
    _read_as_stock(register, types)
    merge_records(register, due_list, _installed(items, tasks, settings.meters.all))
    merge_programme(sheets, items, tasks, now)
    _assume_prices(sheets)
    if due_list.readable and due_list.frame.is_empty():
        due_list.findings.append(error(due_list.file, "has no rows", "size"))
    if not (items and due_list.has("system", "type", "serial")):
        register.readable = types.readable = False  # So that nothing is held against them.


def _record(items: Sequence[DueItem], *columns: str) -> Record:
    """Take the first value that these rows give of each column."""
    return {
        column: next((item.row[column] for item in items if item.row[column] is not None), None)
        for column in ("row", *columns)
    }


def _installed(items: Sequence[DueItem], tasks: Sequence[ListedTask], meters: Sequence[str]) -> list[Record]:
    """Make the register's row of each listed component. The date of its discard is when it expires."""
    expiries = defaultdict(list)
    for task in tasks:
        for serial, item in task.items.items():
            if item.due and (task.terms_of(serial).get("action") or task.action) == DISCARD:
                expiries[task.type, serial].append(item.due)
    columns = (
        "system",
        "type",
        "serial",
        "position",
        "since",
        *meters,
        *(f"total_{each}" for each in meters),
    )
    records = []
    for own in grouped(items, "system", "type", "serial"):
        record = _record(own, *columns) | {"state": "installed"}
        record["as_of"] = min((item.row["as_of"] for item in own if item.row["as_of"]), default=None)
        record["expires"] = min(expiries[record["type"], record["serial"]], default=None)
        records.append(record)
    return records


def _read_as_stock(register: Sheet, types: Sheet) -> None:
    """Complete a stock list, which may give no more than part and serial numbers."""

    def assume(rows: pl.Expr, message: str, **values: pl.Expr) -> None:
        warn_of_assumption(register, register.frame.filter(rows)["serial"].drop_nulls().to_list(), message)
        changed = {name: pl.when(rows).then(value).otherwise(name) for name, value in values.items()}
        register.frame = register.frame.with_columns(**changed)

    read = ~col("row").is_in(register.unread_rows("state").implode())
    stateless = col("state").is_null() & read
    assume(
        stateless & col("system").is_null(),
        "with no state, taken as serviceable",
        state=pl.lit("serviceable"),
    )
    assume(stateless, "with no state, taken as installed", state=pl.lit("installed"))
    unused = (~col("type").is_in(types.frame["type"].implode()) & (col("state") != "installed")).fill_null(
        False
    )
    assume(unused, "left out, as no type of that name is in the due list")
    register.frame = register.frame.filter(~unused)


def _assume_prices(sheets: Mapping[str, Sheet]) -> None:
    def assume(table: str, column: str, value: object, said: str, unless: Sequence[str] = ()) -> None:
        sheet = sheets[table]
        blank = col(column).is_null() & ~col("row").is_in(sheet.unread_rows(column).implode())
        for other in unless:
            blank &= ~col("type").is_in(sheets[other].frame["type"].implode())
        if count := len(sheet.frame.filter(blank)):
            message = (
                f"{column} is assumed to be {said} for {count:,} of {len(sheet.frame):,}; give it in {table}"
            )
            sheet.findings.append(warning(sheets["due_list"].file, message, "assumed"))
            sheet.frame = sheet.frame.with_columns(
                pl.when(blank).then(pl.lit(value)).otherwise(column).alias(column)
            )

    assume("systems", "occasion_cost", OCCASION_COST, f"{OCCASION_COST:,.0f}")
    priced = ("repair_options", "interval_costs")
    assume("component_types", "replacement_cost", REPLACEMENT_COST, f"{REPLACEMENT_COST:,.0f}", priced)
    assume("component_types", "repair_time", REPAIR_TIME, f"{REPAIR_TIME.days} days", priced[:1])
