"""Adds derived rows to a sheet, so that findings about them still point at the due list's cells."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import polars as pl
from polars import col

from data.extract.due_list.tasks import (
    Record,
)
from data.extract.table import completed
from expectations.findings import shortened, warning
from expectations.register_rules import ROUNDING
from expectations.sheet import PART, Sheet


def merge_records(sheet: Sheet, due_list: Sheet, records: Sequence[Record]) -> None:
    """Join each record with the sheet's row of the same key, or else append it."""
    if not (sheet.readable and records):
        return
    keys = [*sheet.table.key, *(["system", "state"] if sheet.table.name == "components" else [])]
    rows, parts = sheet.frame.to_dicts(), sheet.parts or [replace(sheet, headers=dict(sheet.headers))]
    known = {tuple(row[key] for key in keys): row for row in rows}
    for record in records:
        if row := known.get(tuple(record[key] for key in keys)):
            for column in _fill(row, record):
                message = f"is {record[column]:g}, but {sheet.file} says {row[column]:g}"
                due_list.findings += due_list.point_at(
                    pl.Series([record["row"]]), column, message, "due_list"
                )
        else:
            rows.append(record | {"row": record["row"] + len(parts) * PART})
    cells = ({column: _in_utc(value) for column, value in row.items()} for row in rows)
    sheet.frame = completed(pl.DataFrame(list(cells), sheet.frame.schema, strict=False), sheet.table)
    columns = dict.fromkeys(column for record in records for column in record if column != "row")
    given = {column: _source_of(column, due_list) for column in columns}
    sheet.parts = [*parts, *(_seen_as(sheet, part, given) for part in due_list.parts or [due_list])]
    sheet.file = sheet.file if sheet.headers else due_list.file
    sheet.headers = {column: column for column in given} | sheet.headers


def _fill(row: Record, record: Record) -> list[str]:
    """Fill a row's blanks, take the lesser of two limits or deadlines, and list readings that disagree."""
    disputed = []
    for column, value in record.items():
        own = row[column]
        if own is None or (isinstance(own, float) and math.isnan(own)):
            row[column] = value
        elif value is None or column in ("row", "cost"):
            continue
        elif column in ("due", "expires", "as_of") or column.startswith("max_") or column.endswith("_left"):
            row[column] = min(own, value)
        elif isinstance(own, float) and abs(own - value) > ROUNDING:
            disputed.append(column)
    return disputed


def _source_of(column: str, due_list: Sheet) -> str:
    """Name the due list's column that a finding about a derived column is to point at."""
    if column in due_list.headers:
        return column
    if column.startswith("max_"):
        return "interval"
    return "to_go" if column.endswith("_left") else "next_due" if column in ("due", "expires") else column


def _in_utc(value: object) -> object:
    return value.astimezone(UTC) if isinstance(value, datetime) else value


def _seen_as(sheet: Sheet, part: Sheet, sources: Mapping[str, str]) -> Sheet:
    """A source of the due list as one of `sheet`, to point at its cells."""
    found = {column: source for column, source in sources.items() if source in part.text}
    text = part.text.select("row", **{column: col(source) for column, source in found.items()})
    headers = {column: part.headers.get(source, source) for column, source in found.items()}
    return Sheet(sheet.table, part.file, sheet.frame.clear(), text, headers)


def warn_of_assumption(register: Sheet, serials: Sequence[str], message: str) -> None:
    """Name the serials for which something is assumed, if there are any."""
    if serials:
        listed = shortened(", ".join(serials[:20]), 100)
        register.findings.append(warning(register.file, f"{len(serials):,} {message}: {listed}", "assumed"))
