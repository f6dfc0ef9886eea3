"""Columns of dates, with day and month decided once for each."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial

import polars as pl

from data.extract.formats.source import how_to_set
from data.extract.values.conventions import Reading, disputed, distinct, settle
from data.extract.values.dates import ORDERS, parse_date
from expectations.findings import Severity
from expectations.sheet import Sheet


def read_dates(
    sheet: Sheet, columns: Mapping[str, pl.Series], stated: str | None, epoch: datetime
) -> dict[str, pl.Series]:
    """Each column has a text for each of the sheet's rows."""
    deadlines = {column.name for column in sheet.table.columns if column.deadline}
    readings = {
        name: _readings(distinct(texts), stated, partial(parse_date, epoch=epoch, deadline=name in deadlines))
        for name, texts in columns.items()
    }
    dates = {}
    for name, orders in settle(readings).items():
        reading, texts = readings[name][orders[0]], columns[name]
        doubtful = disputed([readings[name][order] for order in orders])
        if doubtful:
            first = sheet.text["row"].filter(texts == doubtful[0]).head(1)
            if not _assume(sheet, name, first, doubtful[0], orders):
                sheet.set_aside(sheet.text["row"], name)
                reading = Reading(
                    {}, {text: why for text, why in reading.faults.items() if text not in doubtful}
                )
        elif any(re.fullmatch(r"\d\d?\W+\d\d?\W+\d+", text) for text in reading.values):
            sheet.notes.append(f"{name}: dates read {ORDERS[orders[0]]}")
        reading.report(sheet, texts, name)
        dates[name] = reading.apply(texts, pl.Datetime("us"))
    return dates


def _readings(texts: list[str], stated: str | None, parse: Callable[..., datetime]) -> dict[str, Reading]:
    # 27-03-01 is how some countries write a year first.
    short = any(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in texts)
    orders = [stated] if stated else list(ORDERS) if short else ["dmy", "mdy"]
    return {order: Reading.of(texts, partial(parse, order=order)) for order in orders}


def _assume(sheet: Sheet, name: str, row: pl.Series, text: str, orders: list[str]) -> bool:
    """Dates with dots are day first wherever they are written, so they need only a warning."""
    choices = " or ".join(f'"{order}"' for order in orders)
    fix = how_to_set(f"date_order = {choices}", sheet.table.name)
    if re.fullmatch(r"\d+\. ?\d+\. ?\d+", text):
        message = f"is read day first, though nothing in the file proves it; to be sure, {fix}"
        sheet.findings += sheet.point_at(row, name, message, "date_order", Severity.WARNING)
        return True
    message = f"could be {' or '.join(ORDERS[order] for order in orders)}, and nothing decides; {fix}"
    sheet.findings += sheet.point_at(row, name, message, "date_order")
    return False
