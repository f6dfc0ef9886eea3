"""Columns of dates and times, to instants in UTC.

Each value is split into its date and its time of day, because a million instants have only a few thousand
of either, and those can be read with care."""

import re
from datetime import datetime
from functools import partial

import polars as pl

from data.reading.conventions import Reading, disputed, distinct, settle
from data.reading.dates import ORDERS, parse_clock, parse_date
from data.reading.headers import UTC_NAMES, split_unit
from data.reading.source import how_to_set
from data.reading.words import UNKNOWN
from data.settings import FileSettings
from data.units import DAY, weekdays
from data.zones import to_utc
from expectations.description import Column, Kind
from expectations.findings import Finding, Severity
from expectations.sheet import Sheet

TEMPORAL = (Kind.TIME, Kind.END)
A_MONDAY = datetime(2001, 1, 1)
"""Rows that name days of the week are dated in this week."""
_WITH_CLOCK = (
    r"^(?<date>.*?)(?:^|[T_:]|,?\s+(?:at\s+)?)(?<clock>\d{1,2}:\d\d.*)$",
    r"^(?<date>\S{5,}\d)[T\s]+(?<clock>(?:\d{4}|\d{1,2}[.h]\d\d|\d{1,2}\s*[aApP]).*)$",
)


class Times:
    def __init__(self, sheet: Sheet, settings: FileSettings, zone: str, typed: bool) -> None:
        self.sheet, self.settings, self.zone, self.typed = sheet, settings, zone, typed
        self.day = next((column.name for column in sheet.table.columns if column.kind is Kind.DAY), None)

    def read(self, cells: pl.DataFrame) -> pl.DataFrame:
        """In a table with a day column, a row may become several, and `repeats_in` names a weekly row's zone."""
        columns = [c for c in self.sheet.table.columns if c.kind in TEMPORAL and c.name in cells]
        parts = {column.name: self._split(cells, column) for column in columns}
        dates = {name: part.select("row", "date") for name, part in parts.items()}
        undated = [part["date"].is_null() & part["clock"].is_not_null() for part in parts.values()]
        weekly = None
        if self.day in cells and undated:
            days = cells.select("row", date=pl.when(undated[0]).then(pl.col(self.day)))
            weekly = Reading.of(distinct(days["date"]), _days_after_monday)
            dates[str(self.day)] = days.with_columns(
                pl.col("date").replace(list(weekly.values), [None] * len(weekly.values))
            )
        dated = self._read_dates(dates)
        borrowed = dated.get(str(self.day), pl.lit(None, pl.Datetime("us")))
        index = pl.DataFrame({"index": pl.int_range(len(cells), eager=True)}).with_columns(borrowed=borrowed)
        index = index.with_columns(weekday=pl.lit(None, pl.Int64))
        if weekly and weekly.values:
            index = index.with_columns(weekday=weekly.apply(days["date"], pl.List(pl.Int64))).explode(
                "weekday"
            )
        cells = cells[index["index"]]
        borrowed = index.select(pl.coalesce("borrowed", A_MONDAY + pl.duration(days="weekday"))).to_series()
        start = None
        for column in columns:
            part = parts[column.name].with_columns(date=dated[column.name], written="date")[index["index"]]
            moments = self._moments(column, part, borrowed, start)
            cells = cells.with_columns(moments["utc"].alias(column.name))
            if self.day and start is None:
                start, borrowed = moments["utc"], moments["date"]
                zone = (
                    pl.when(moments["offset"].is_null())
                    .then(pl.lit(self._zone(column)))
                    .otherwise(pl.lit("UTC"))
                )
                cells = cells.with_columns(weekly=index["weekday"].is_not_null(), zone=zone)
        return cells

    def _zone(self, column: Column) -> str:
        in_utc = split_unit(self.sheet.headers[column.name])[1] in UTC_NAMES
        return "UTC" if in_utc else self.settings.timezone or self.zone

    def _split(self, cells: pl.DataFrame, column: Column) -> pl.DataFrame:
        cell = pl.col(column.name)
        if column.may_be_unknown:
            cell = pl.when(~cell.str.to_lowercase().str.strip_chars_end(".").is_in(UNKNOWN)).then(cell)
        part = cells.select("row", date=cell, clock=pl.lit(None, pl.String))
        for pattern in _WITH_CLOCK:
            found = pl.when(pl.col("clock").is_null()).then("date").str.extract_groups(pattern).struct
            part = part.with_columns(found.field("date").alias("d"), found.field("clock").alias("c")).select(
                "row", date=pl.coalesce("d", "date").replace("", None), clock=pl.coalesce("c", "clock")
            )
        # 515 is 05:15, and beside it 8 is 00:08. With no such neighbour, 8 is left to be refused.
        bare = pl.col("clock").is_null() & pl.col("date").str.contains(r"^(\d{1,4}Z?|\d{1,2}[.h]\d\d)$")
        if self.day and part.select((bare & (pl.col("date").str.len_chars() > 2)).any()).item():
            clock = pl.when(bare).then(pl.col("date").str.pad_start(4, "0")).otherwise("clock")
            part = part.with_columns(clock=clock, date=pl.when(~bare.fill_null(False)).then("date"))
        return part

    def _read_dates(self, columns: dict[str, pl.DataFrame]) -> dict[str, pl.Series]:
        texts = {name: distinct(cells["date"]) for name, cells in columns.items()}
        readings = {
            name: {
                order: Reading.of(values, partial(parse_date, order=order)) for order in self._orders(values)
            }
            for name, values in texts.items()
        }
        dated = {}
        for name, orders in settle(readings).items():
            reading = readings[name][orders[0]]
            if doubtful := disputed([readings[name][order] for order in orders]):
                self._doubt(name, columns[name], doubtful[0], orders)
            elif any(re.fullmatch(r"\d\d?\W+\d\d?\W+\d+", text) for text in reading.values):
                self.sheet.notes.append(f"{name}: dates read {ORDERS[orders[0]]}")
            reading.report(self.sheet, columns[name], name)
            dated[name] = reading.apply(columns[name]["date"], pl.Datetime("us"))
            if doubtful and not _is_dotted(doubtful[0]):
                dated[name] = dated[name].clear(len(dated[name]))
        return dated

    def _orders(self, texts: list[str]) -> list[str]:
        if self.settings.date_order:
            return [self.settings.date_order]
        swedish = any(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in texts)
        return list(ORDERS) if swedish else ["dmy", "mdy"]

    def _doubt(self, name: str, cells: pl.DataFrame, text: str, orders: list[str]) -> None:
        """Dates with dots are day first wherever they are written, so they only need a warning."""
        first = cells.filter(pl.col("date") == text)["row"].head(1)
        fix = how_to_set(
            "date_order = " + " or ".join(f'"{order}"' for order in orders), self.sheet.table.name
        )
        if _is_dotted(text):
            message = f"is read day first, though nothing in the file proves it; to be sure, {fix}"
            self.sheet.findings += self.sheet.point_at(first, name, message, "date_order", Severity.WARNING)
        else:
            message = f"could be {' or '.join(ORDERS[order] for order in orders)}, and nothing decides; {fix}"
            self.sheet.findings += self.sheet.point_at(first, name, message, "date_order")
            self.sheet.set_aside(cells["row"], name)

    def _moments(
        self, column: Column, part: pl.DataFrame, day: pl.Series, start: pl.Series | None
    ) -> pl.DataFrame:
        """`day` dates a bare time of day. If that puts it at or before `start`, it is on the next day."""
        clocks = Reading.of(distinct(part["clock"]), parse_clock)
        clocks.report(self.sheet, part.select("row", "clock"), column.name)
        since_midnight, offset = (
            Reading({text: pair[n] for text, pair in clocks.values.items()}, {}).apply(
                part["clock"], pl.Duration("us")
            )
            for n in (0, 1)
        )
        undated = part["written"].is_null() & part["clock"].is_not_null()
        lost = part.filter(undated & day.is_null() & ~pl.col("row").is_in(self.sheet.unread_rows().implode()))
        self.sheet.refuse(lost["row"], column.name, "is a time of day with no date")
        part = part.with_columns(date=pl.when(undated).then(day).otherwise("date"), offset=offset)
        local = part["date"] + since_midnight.zip_with(part["clock"].is_not_null(), pl.Series([0 * DAY]))
        if column.kind is Kind.END:
            local = local + self._is_whole_day(column, part, local).cast(pl.Int64) * pl.Series([DAY])

        def utc(local: pl.Series) -> pl.Series:
            fixed = (local - offset).dt.replace_time_zone("UTC")
            return fixed.fill_null(to_utc(local, self._zone(column), late=column.kind is Kind.END))

        moments = utc(local)
        if start is not None and (overnight := (undated & (moments <= start)).fill_null(False)).any():
            moments = utc(local + DAY).zip_with(overnight, moments)
            self.sheet.notes.append(f"{column.name}: {overnight.sum():,} rows end on the next day")
        return part.with_columns(utc=moments)

    def _is_whole_day(self, column: Column, part: pl.DataFrame, local: pl.Series) -> pl.Series:
        """Programs often write a date as its midnight, and then a period would lose its last day."""
        midnight = ((local == part["date"].dt.truncate("1d")) & part["written"].is_not_null()).fill_null(
            False
        )
        bare, timed = midnight & part["clock"].is_null(), midnight & part["clock"].is_not_null()
        as_date = self.settings.midnight_is_date
        if (
            as_date is None
            and timed.any()
            and midnight.sum() == local.count()
            and part["offset"].is_null().all()
        ):
            as_date = self.typed
            reading = "dates, which include" if as_date else "instants, which leave out"
            fix = how_to_set("midnight_is_date = true or false", self.sheet.table.name)
            message = (
                f"all its times are midnight, and are read as {reading} the day they name; to be sure, {fix}"
            )
            header = self.sheet.headers[column.name]
            self.sheet.findings.append(
                Finding(Severity.WARNING, self.sheet.file, None, header, None, message, "midnight")
            )
        return midnight if as_date else bare


def _is_dotted(text: str) -> bool:
    return bool(re.fullmatch(r"\d+\. ?\d+\. ?\d+", text))


def _days_after_monday(text: str) -> list[int]:
    if days := weekdays(text):
        return sorted(days)
    raise ValueError
