"""Columns of numbers, with the decimal mark and the unit decided once for each."""

import re
from collections.abc import Callable
from functools import partial

import polars as pl

from data.extract.formats.source import how_to_set
from data.extract.titles import title_with_unit
from data.extract.units import (
    CLOCK,
    DOTTED_MINUTES,
    MONEY,
    Unit,
    converted,
    header_unit,
    measure_of,
    unit_named,
)
from data.extract.values.amounts import parse_number, unit_of
from data.extract.values.conventions import Reading, disputed, distinct, settle
from data.extract.vocabulary import ROLES, sense
from data.settings.sources import EXPORTS, FileSettings
from expectations.description import Column, ColumnKind
from expectations.sheet import Sheet

NUMERIC = (ColumnKind.NUMBER, ColumnKind.COUNT, ColumnKind.HOURS, ColumnKind.DURATION, ColumnKind.QUANTITY)
LONGEST_IN_HOURS = 1000
"""Nobody writes a longer calendar limit in hours, so those are likely to be operating hours."""
_CURRENCY_SIGNS = {"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "$": "usd", "us$": "usd"}


def read_numbers(
    sheet: Sheet, cells: pl.DataFrame, settings: FileSettings, separator: str | None
) -> list[pl.Series]:
    """Read each numeric column. In a text file, something has to show whether 1.234 is over a thousand."""
    columns = [column for column in sheet.table.columns if column.kind in NUMERIC and column.name in cells]
    readings = {}
    for column in columns:
        texts = distinct(cells[column.name])
        unit, texts = _bare_unit(sheet, column, cells[column.name], texts, settings.units.get(column.name))
        _refuse_unlikely_units(sheet, column, cells[column.name], texts, unit, settings)
        parse = partial(parse_number, column, unit=unit, typed=separator is None, meters=sheet.table.meters)
        readings[column.name] = _readings(texts, parse, settings.decimal or ".,")
    series = []
    for column, marks in zip(columns, settle(readings).values(), strict=True):
        reading, written = readings[column.name][marks[0]], cells[column.name]
        doubtful = disputed([readings[column.name][each] for each in marks])
        ungrouped = column.small or sheet.table.name not in EXPORTS  # Rotable's own files group no digits.
        point_is_decimal = separator is None or (separator == "," and ungrouped)
        if doubtful := [text for text in doubtful if "," in text or not point_is_decimal]:
            fix = how_to_set('decimal = "." or ","', sheet.table.name)
            message = f"could have decimals or thousands, and nothing decides; {fix}"
            reading.values.pop(doubtful[0], None)
            reading.faults[doubtful[0]] = message
        elif marks == [","] and any("," in text for text in reading.values):
            sheet.notes.append(f"{column.name}: decimal comma")
        reading.report(sheet, written, column.name)
        if column.kind is ColumnKind.QUANTITY:
            series.append(reading.part(0).apply(written, pl.Float64))
            series.append(reading.part(1).apply(written, pl.String).alias(f"{column.name}_unit"))
        else:
            series.append(reading.apply(written, dtype_of(column)))
    return series


def dtype_of(column: Column) -> pl.DataType:
    """Return the type of a numeric column. Only a float can be NaN, which stands for unknown."""
    if column.kind is ColumnKind.DURATION:
        return pl.Duration("us")
    return pl.Int64() if column.kind is ColumnKind.COUNT and not column.may_be_unknown else pl.Float64()


def _readings(texts: list[str], parse: Callable[..., object], marks: str) -> dict[str, Reading]:
    if any("." in text or "," in text for text in texts):
        return {mark: Reading.of(texts, partial(parse, mark=mark)) for mark in marks}
    return dict.fromkeys(marks, Reading.of(texts, parse))


def _bare_unit(
    sheet: Sheet, column: Column, cells: pl.Series, texts: list[str], stated: str | None
) -> tuple[Unit | None, list[str]]:
    """The unit of the column's bare numbers, and the texts that can be read: not those, if it is in doubt."""
    header, meters = sheet.headers[column.name], sheet.table.meters
    try:
        if stated:
            header = f"{column.name} ({stated})" if unit_named(stated, meters) else stated
        unit = None if header == column.name else header_unit(header, column, meters)
        unit = unit or (unit_named(column.unit) if column.unit else None)
        if not stated and measure_of(column) and (aside := _unknown_aside(header, meters)):
            raise ValueError(f"has {aside}, which may be a unit that is not known")
        if unit:
            converted(unit, column)
        elif column.name == "elapsed":
            raise ValueError("does not say whether it is in minutes or hours")
        elif column.kind is ColumnKind.DURATION and (title := title_with_unit(sheet)):
            raise ValueError(f"gives no unit, and the file says {title!r}")
        return unit, texts
    except ValueError as fault:
        bare = {text for text in texts if re.fullmatch(r"[-+(]?[\d.,' ]+[-)]?", text)}
        rows = sheet.text["row"].filter(cells.is_in(bare))
        fix = how_to_set(f'units.{column.name} = "UNIT"', sheet.table.name)
        message = f"the header {fault}; to say what its numbers are in, {fix}"
        sheet.findings += sheet.point_at(rows.head(1), column.name, message, "unit")
        sheet.set_aside(rows, column.name)
        return None, [text for text in texts if text not in bare]


def _unknown_aside(header: str, meters: tuple[str, ...]) -> str | None:
    """Find a word in brackets that is no unit, nor a known word such as `TSO` or `remaining`."""
    for aside in re.finditer(r"[(\[]((?:[^\W\d]|[.:]){2,12})[)\]]", header):
        words = sense(aside[1], meters) - ROLES - {"calendar", "decimal", "days", *meters}
        if words and not (unit_named(aside[1], meters) or DOTTED_MINUTES.fullmatch(aside[1])):
            return aside[0]
    return None


def _refuse_unlikely_units(
    sheet: Sheet,
    column: Column,
    cells: pl.Series,
    texts: list[str],
    bare: Unit | None,
    settings: FileSettings,
) -> None:
    """Refuse units that can be read, but would most likely give a wrong plan."""
    meters, doubts = sheet.table.meters, []
    if column.name in ("max_interval", "max_age") and column.name not in settings.units:
        fix = how_to_set(f'units.{column.name} = "h"', sheet.table.name)
        message = (
            f"would be calendar time: operating hours belong in max_hours; if it is calendar time, {fix}"
        )
        hours = (text for text in texts if (unit_of(text, meters) or bare) == Unit(CLOCK))
        digits = {text: "".join(filter(str.isdecimal, text.partition(":")[0][:20])) for text in hours}
        doubts = [text for text, number in digits.items() if int(number or 0) >= LONGEST_IN_HOURS]
    elif column.kind is ColumnKind.NUMBER and not column.meter:
        message = "is in another currency than an earlier row; give all prices in one"
        money = (text for text in texts if unit_of(text, meters) == Unit(MONEY))
        signs = {text: text.strip("0123456789.,'-+ ").casefold() for text in money}
        currencies = {text: _CURRENCY_SIGNS.get(sign, sign) for text, sign in signs.items()}
        first = next(iter(currencies.values()), None)
        doubts = [text for text, currency in currencies.items() if currency != first]
    if doubts:
        rows = sheet.text["row"].filter(cells == doubts[0]).head(1)
        sheet.findings += sheet.point_at(rows, column.name, message, "unit")
