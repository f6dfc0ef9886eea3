"""Reads a file into a typed table."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from data.extract.formats.database import database_source, parquet_source
from data.extract.formats.source import Source, Unreadable, how_to_set, read_bytes
from data.extract.formats.text import text_source
from data.extract.formats.workbook import workbook_source
from data.extract.headers import Headers, key_of
from data.extract.layout import lay_out
from data.extract.selection import Selection
from data.extract.values.numbers import NUMERIC, dtype_of, read_numbers
from data.extract.values.times import TEMPORAL, Times
from data.extract.values.words import cleaned, read_words, refuse_unfit_texts
from data.settings.sources import EXPORTS, FileSettings
from expectations.description import Column, ColumnKind, Table
from expectations.findings import Severity, error, warning
from expectations.sheet import PART, Sheet

WORKBOOKS = (".xlsx", ".xlsm")
DATABASES = (".duckdb", ".ddb", ".db")
OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")
ROUNDING = 0.051
"""Two numbers agree if they are this close, as 2900:20 and 2900.3 are."""


def read_file(path: Path, table: Table, settings: FileSettings, name: str | None = None) -> Sheet:
    """Read any kind of file, by its suffix."""
    return read_sheet(name or path.name, partial(open_file, path), Headers(table, settings))


def open_file(path: Path, headers: Headers) -> Source:
    """Raises Unreadable."""
    suffix, settings = path.suffix.casefold(), headers.settings
    if suffix in WORKBOOKS:
        return workbook_source(path, settings.sheet, headers.fit)
    if suffix in OTHER_WORKBOOKS:
        raise Unreadable("is a kind of workbook that is not read; save it as .xlsx")
    if suffix in DATABASES:
        return database_source(path, settings.table or headers.table.name, settings.query)
    if suffix == ".parquet":
        return parquet_source(path)
    return text_source(read_bytes(path), settings, headers.fit)


def read_sheet(file: str, open_source: Callable[[Headers], Source], headers: Headers) -> Sheet:
    """Whatever is wrong with the file ends up in the sheet's findings."""
    sheet, settings = empty_sheet(headers.table, file), headers.settings
    try:
        source = open_source(headers)
        sheet.notes += source.notes
        selection = lay_out(sheet, source, headers)
    except Unreadable as fault:
        return unreadable(headers.table, file, fault)
    sheet.part, sheet.read_headers = source.part, {selection.names[index] for index in selection.wanted}
    if source.guessed_encoding:
        fix = how_to_set("encoding", sheet.table.name)
        message = f"is not UTF-8, and is read as {source.guessed_encoding}; if any name looks wrong, {fix}"
        sheet.findings.append(warning(file, message, "encoding"))
    if ignored := list(filter(headers.ignores, sheet.unread_columns)):
        sheet.notes.append(f"ignored: {', '.join(ignored)}")
        sheet.read_headers.update(ignored)
        sheet.unread_columns = {
            name: each for name, each in sheet.unread_columns.items() if name not in ignored
        }
    if sheet.table.skip_without in sheet.headers:
        _skip_rows_without(sheet, sheet.table.column(sheet.table.skip_without))
    _read_values(sheet, source, settings)
    for name, index, equal in selection.found.rivals:
        _compare(sheet, name, index, equal, selection, source)
    return sheet


def empty_sheet(table: Table, file: str) -> Sheet:
    """Make the sheet of a table which the fleet does not have."""
    rows = pl.DataFrame(schema={"row": pl.Int64})
    return Sheet(table, file, completed(rows, table), rows)


def unreadable(table: Table, file: str, fault: Unreadable) -> Sheet:
    """An empty sheet that says why."""
    sheet = empty_sheet(table, file)
    fix = f", or {how_to_set(fault.setting, table.name)}" if fault.setting else ""
    sheet.findings.append(error(file, f"{fault}{fix}", "readable", fault.row))
    sheet.readable = False
    return sheet


def completed(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Give a frame every column of the table, in its order and with its defaults."""

    def whole(column: Column) -> pl.Expr:
        dtype = dtype_of(column) if column.kind in NUMERIC else pl.String()
        dtype = pl.Datetime("us", "UTC") if column.kind in TEMPORAL else dtype
        values = pl.col(column.name) if column.name in frame else pl.lit(None, dtype)
        return (values if column.default is None else values.fill_null(column.default)).alias(column.name)

    columns = ["row", *(column.name for column in table.columns)]
    units = (f"{column.name}_unit" for column in table.columns if column.kind is ColumnKind.QUANTITY)
    frame = frame.with_columns(pl.lit(None, pl.String).alias(name) for name in units if name not in frame)
    return frame.with_columns(map(whole, table.columns)).select(*columns, pl.exclude(columns))


def combined(parts: Sequence[Sheet]) -> Sheet:
    """The rows of several sources of one table, each of which still points at its own cells."""
    if len(parts) == 1:
        return parts[0]

    def stacked(frames: list[pl.DataFrame]) -> pl.DataFrame:
        return pl.concat(
            [each.with_columns(pl.col("row") + n * PART) for n, each in enumerate(frames)], how="diagonal"
        )

    file = ", ".join(dict.fromkeys(part.file for part in parts))
    frame, text = stacked([part.frame for part in parts]), stacked([part.text for part in parts])
    sheet = Sheet(parts[0].table, file, frame, text, parts=list(parts))
    for number, part in enumerate(parts):
        sheet.headers = part.headers | sheet.headers
        sheet.notes += [f"{part.file}: {note}" for note in part.notes]
        sheet.findings += part.findings
        sheet.readable &= part.readable
        for name, rows in part.unread.items():
            sheet.set_aside(rows + number * PART, name)
        # A source that lacks a column has been told so once.
        for name in {each.column for each in part.findings if each.check == "columns" and each.column}:
            sheet.set_aside(part.frame["row"] + number * PART, name)
    return sheet


def _skip_rows_without(sheet: Sheet, column: Column) -> None:
    blank = cleaned(sheet.text[column.name], column).is_null()
    rows = sheet.text.filter(blank)["row"]
    message = f"names no {column.name}, so it is left out ({len(rows):,} such rows in all)"
    severity = Severity.ERROR if len(rows) == len(sheet.text) else Severity.WARNING
    sheet.findings += sheet.point_at(rows.head(1), column.name, message, "assigned", severity)
    sheet.text = sheet.text.filter(~blank)


def _read_values(sheet: Sheet, source: Source, settings: FileSettings) -> None:
    present = [column for column in sheet.table.columns if column.name in sheet.headers]
    cells = sheet.text.with_columns(cleaned(sheet.text[column.name], column) for column in present)
    for column in present:
        if column.kind is ColumnKind.TEXT and sheet.table.name in EXPORTS:
            refuse_unfit_texts(sheet, cells, column)
    words = [
        read_words(sheet, cells, column, settings.states)
        for column in present
        if column.kind is ColumnKind.WORD
    ]
    cells = cells.with_columns(*words, *read_numbers(sheet, cells, settings, source.separator))
    sheet.frame = completed(Times(sheet, settings, source).read(cells), sheet.table)


def _compare(sheet: Sheet, name: str, index: int, equal: bool, selection: Selection, source: Source) -> None:
    """Another header names the column too. If the table would differ by it, only the user can choose."""
    header, column = selection.names[index], sheet.table.column(name)
    rival = selection.rivals.join(sheet.text, on="row", how="semi", maintain_order="left")[str(index)]
    other = replace(
        empty_sheet(sheet.table, sheet.file),
        text=sheet.text.with_columns(rival.fill_null(sheet.text[name]).alias(name)),
        headers=sheet.headers | {name: header},
    )
    _read_values(other, source, selection.settings)
    rows = sheet.text["row"].filter(other.text[name].ne_missing(sheet.text[name]))
    if len(other.frame) == len(sheet.frame) and column.kind is not ColumnKind.DAY:
        same = sheet.frame[name].eq_missing(other.frame[name])
        if sheet.frame[name].dtype.is_float():
            same |= ((sheet.frame[name] - other.frame[name]).abs() <= ROUNDING).fill_null(False)
        if column.kind is ColumnKind.QUANTITY:
            same &= sheet.frame[f"{name}_unit"].eq_missing(other.frame[f"{name}_unit"])
        rows = sheet.frame["row"].filter(~same)
    rows = rows.filter(~rows.is_in(sheet.unread_rows(name).implode()))
    if len(rows):
        ours, theirs = sheet.headers[name], rival.filter(sheet.text["row"] == rows[0]).item()
        choices = (f"{ours} #1", f"{header} #2") if key_of(header) == key_of(ours) else (ours, header)
        fix = how_to_set('columns.{} = "{}" or "{}"'.format(name, *choices), sheet.table.name)
        # A name beside its number, as Pump beside a P/N, is checked against the other tables.
        stops = equal or column.kind not in (ColumnKind.TEXT, ColumnKind.WORD)
        message = f"{ours!r} and {header!r} could both be {name}, and {header!r} has {theirs!r}; "
        message += f"to choose, {fix}" if stops else f"{ours!r} is read, and to be sure, {fix}"
        severity = Severity.ERROR if stops else Severity.WARNING
        sheet.findings += sheet.point_at(rows.head(1), name, message, "rival", severity)
