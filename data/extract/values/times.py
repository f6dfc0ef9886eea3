"""Columns of dates and times, to instants in UTC.

Each value is split into its date and its time of day, because a million instants have only a few thousand
of either, and those can be read with care."""

import re
from datetime import datetime

import polars as pl
from polars import col

from data.extract.formats.source import Source, how_to_set
from data.extract.headers import UTC_NAMES
from data.extract.selection import AT_MIDNIGHT
from data.extract.titles import title_with_utc
from data.extract.units import words_in
from data.extract.values.conventions import Reading, distinct
from data.extract.values.date_order import read_dates
from data.extract.values.dates import NEVER, parse_clock
from data.extract.values.legs import by_elapsed_time, doubt_long_nights, read_zones
from data.extract.values.words import UNKNOWN
from data.settings.sources import EXPORTS, FileSettings
from data.time.units import DAY, weekdays
from data.time.zones import to_utc
from expectations.description import Column, ColumnKind
from expectations.findings import error, warning
from expectations.sheet import Sheet

TEMPORAL = (ColumnKind.TIME, ColumnKind.END)
A_MONDAY = datetime(2001, 1, 1)
"""Rows that name days of the week are dated in this week."""
_WITH_CLOCK = (
    r"^(.*?)(?:^|[T_:]|,?\s+(?:at\s+)?)(\d{1,2}:\d\d.*)$",
    r"^(\S{5,}\d)[T\s]+((?:\d{4}|\d{1,2}[.h]\d\d|\d{1,2}\s*[aApP]).*)$",
)
_BARE_CLOCK = r"^(\d{1,4}Z?|\d{1,2}[.h]\d\d)$"
_OFFSET = re.compile(r"(?:UTC|GMT) ?([-+] ?(?:1[0-2]|0?\d))(?::?00)?(?![\d:])", re.IGNORECASE)
_UTC_MIDNIGHT = r"(?i)^00:00(:00(\.0+)?)?\s*(z|utc|gmt|\+00(:?00)?)$"
_OF_INSTANTS = ("events", "timetable")
_UNDATED = col("date_text").is_null() & col("clock_text").is_not_null()


class Times:
    """In a table with a day column, a bare time of day takes its date from there, or from the row's start."""

    def __init__(self, sheet: Sheet, settings: FileSettings, source: Source) -> None:
        self.sheet, self.settings, self.source = sheet, settings, source
        self.day = next(
            (column.name for column in sheet.table.columns if column.kind is ColumnKind.DAY), None
        )

    def read(self, cells: pl.DataFrame) -> pl.DataFrame:
        """With a day column, a row becomes one for each weekday named, and gains `weekly` and `zone`."""
        columns = [each for each in self.sheet.table.columns if each.kind in TEMPORAL and each.name in cells]
        if not columns:
            return cells
        parts = {column.name: self._split(cells, column) for column in columns}
        parts |= self._dates_at_utc_midnight(parts)
        texts = {name: part["date_text"] for name, part in parts.items()}
        days = self._days(cells, parts[columns[0].name])
        day = self.day or ""
        dates = read_dates(
            self.sheet, texts | {day: days["date_text"]}, self.settings.date_order, self.source.epoch
        )
        days = days.with_columns(date=dates[day]).with_row_index().explode("weekday")
        borrowed = days.select(pl.coalesce("date", A_MONDAY + pl.duration(days="weekday"))).to_series()
        cells, start = cells[days["index"]], None
        for column in columns:
            part = parts[column.name].with_columns(date=dates[column.name])[days["index"]]
            part = self._with_clock(column, part, borrowed)
            part = part.with_columns(zone=self._zones(column, cells))
            instants = self._instants(column, part)
            if start is not None:
                instants = self._ends(column, part, cells, start, instants)
            cells = cells.with_columns(instants.alias(column.name))
            if self.day and start is None:
                start, borrowed = cells[column.name], part["date"]
                zone = pl.when(part["offset"].is_null()).then(part["zone"]).otherwise(pl.lit("UTC"))
                cells = cells.with_columns(weekly=days["weekday"].is_not_null(), zone=zone)
        return cells

    def _dates_at_utc_midnight(self, parts: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
        """Return the columns that hold nothing but midnights in UTC, as plain dates.

        Web applications write a date so, and west of Greenwich that instant is on the day before."""
        table = self.sheet.table.name
        if self.settings.midnight_is_date is False or table not in EXPORTS or table in _OF_INSTANTS:
            return {}
        clocks = {name: part["clock_text"].drop_nulls() for name, part in parts.items()}
        dated = {
            name for name, each in clocks.items() if len(each) and each.str.contains(_UTC_MIDNIGHT).all()
        }
        if not dated >= {"start", "end"}:  # A period may well begin or end at midnight.
            dated -= {"start", "end"}
        self.sheet.notes += [f"{name}: midnights in UTC are read as dates" for name in parts if name in dated]
        return {name: parts[name].with_columns(clock_text=pl.lit(None, pl.String)) for name in dated}

    def _zones(self, column: Column, cells: pl.DataFrame) -> pl.Series | pl.Expr:
        """The header's, or each row's own, or the file's."""
        header = self.sheet.headers[column.name]
        if found := _OFFSET.search(header):  # These zones are named with the opposite sign.
            return pl.lit(f"Etc/GMT{-int(found[1].replace(' ', '')):+}")
        if not (set(UTC_NAMES).isdisjoint(words_in(header)) or re.search(r"[-+] ?\d", header)):
            return pl.lit("UTC")
        usual, name = self.settings.timezone or "UTC", f"{column.name}_timezone"
        assumed = usual != "UTC" and not self.settings.has_own_timezone and name not in cells
        if assumed and column.name == "start" and (title := title_with_utc(self.sheet)):
            fix = how_to_set(f'timezone = "UTC" or "{usual}"', self.sheet.table.name)
            message = f"says {title!r}, but the fleet's times are in {usual}; to choose, {fix}"
            self.sheet.findings.append(error(self.sheet.file, message, "timezone"))
        if name not in cells:
            return pl.lit(usual)
        return read_zones(self.sheet, cells, name, self.settings).fill_null(usual)

    def _split(self, cells: pl.DataFrame, column: Column) -> pl.DataFrame:
        cell, date, clock = col(column.name), col("date_text"), col("clock_text")
        if column.may_be_unknown:
            cell = pl.when(~cell.str.to_lowercase().str.strip_chars_end(".").is_in(UNKNOWN)).then(cell)
        part = cells.select("row", date_text=cell, clock_text=pl.lit(None, pl.String))
        for pattern in _WITH_CLOCK:
            found = col("found").struct
            part = part.with_columns(found=pl.when(clock.is_null()).then(date).str.extract_groups(pattern))
            part = part.select(
                "row",
                date_text=pl.coalesce(found[0], date).replace("", None),
                clock_text=pl.coalesce(found[1], clock),
            )
        # 515 is 05:15, and beside it 8 is 00:08. With no such neighbour, 8 is left to be refused.
        bare = (clock.is_null() & date.str.contains(_BARE_CLOCK)).fill_null(False)
        if self.day and part.select((bare & (date.str.len_chars() > 2)).any()).item():
            padded = pl.when(bare).then(date.str.pad_start(4, "0")).otherwise(clock)
            return part.with_columns(clock_text=padded, date_text=pl.when(~bare).then(date))
        return part

    def _days(self, cells: pl.DataFrame, start: pl.DataFrame) -> pl.DataFrame:
        """The day column where it is needed: a `date_text`, or a list of each `weekday`."""
        written = cells[self.day] if self.day and self.day in cells else pl.lit(None, pl.String)
        texts = start.select(pl.when(_UNDATED).then(written).str.replace(AT_MIDNIGHT, "")).to_series()
        named = {text: sorted(found) for text in distinct(texts) if (found := weekdays(text))}
        days = pl.DataFrame({"text": texts, "weekday": Reading(named, {}).apply(texts, pl.List(pl.Int64))})
        return days.select("weekday", date_text=pl.when(col("weekday").is_null()).then("text"))

    def _with_clock(self, column: Column, part: pl.DataFrame, borrowed: pl.Series) -> pl.DataFrame:
        """Adds the `local` time and its `offset` from UTC, if it has one."""
        part = part.with_columns(date=pl.when(_UNDATED).then(borrowed).otherwise("date"))
        lost = part.filter(_UNDATED & col("date").is_null())["row"]
        reported = lost.is_in(self.sheet.unread_rows().implode())
        self.sheet.refuse(lost.filter(~reported), column.name, "is a time of day with no date")
        self.sheet.set_aside(lost.filter(reported), column.name)
        texts = part["clock_text"]
        clocks = Reading.of(distinct(texts), parse_clock)
        clocks.report(self.sheet, texts, column.name, part["row"])
        clock, offset = (clocks.part(n).apply(texts, pl.Duration("us")) for n in (0, 1))
        local = pl.when(texts.is_null()).then("date").otherwise(col("date") + clock)
        return part.with_columns(local=local, offset=offset)

    def _instants(self, column: Column, part: pl.DataFrame) -> pl.Series:
        local = part["local"]
        if column.kind is ColumnKind.END:
            local = (local + DAY).zip_with(self._names_a_day(column, part), local)
        elif not column.required:
            local = local.set((local >= NEVER).fill_null(False), None)
        return _in_utc(column, part, local)

    def _ends(
        self, column: Column, part: pl.DataFrame, cells: pl.DataFrame, start: pl.Series, end: pl.Series
    ) -> pl.Series:
        """A time of day that is not after its start is on the next day, unless the elapsed time says when."""
        overnight = part.select((_UNDATED & (end <= start)).fill_null(False)).to_series()
        if overnight.any():
            end = _in_utc(column, part, part["local"] + DAY).zip_with(overnight, end)
        if "elapsed" in cells:
            overnight &= cells["elapsed"].is_null()
            end = by_elapsed_time(self.sheet, cells, start, end)
        if overnight.any():
            self.sheet.notes.append(f"{column.name}: {overnight.sum():,} periods end on the next day")
            if not (self.settings.overnight or f"{column.name}_timezone" in cells):
                doubt_long_nights(self.sheet, cells.with_columns(start=start, end=end, overnight=overnight))
        return end

    def _names_a_day(self, column: Column, part: pl.DataFrame) -> pl.Series:
        """Programs often write a date as its midnight, and then a period would lose its last day."""
        at_midnight = col("date_text").is_not_null() & (col("local") == col("date").dt.truncate("1d"))
        midnight = part.select(at_midnight.fill_null(False)).to_series()
        bare, is_date = midnight & part["clock_text"].is_null(), self.settings.midnight_is_date
        only_midnights = midnight.sum() == part["local"].count() and not part["offset"].count()
        if is_date is None and only_midnights and bare.sum() < midnight.sum():
            is_date = self.source.separator is None
            message = (
                f"every {self.sheet.headers[column.name]} is a midnight, and is read "
                f"{'as a date, which includes' if is_date else 'as an instant, which leaves out'} that day; "
                f"to be sure, {how_to_set('midnight_is_date = true or false', self.sheet.table.name)}"
            )
            self.sheet.findings.append(warning(self.sheet.file, message, "midnight"))
        return midnight if is_date else bare


def _in_utc(column: Column, part: pl.DataFrame, local: pl.Series) -> pl.Series:
    moments = (local - part["offset"]).dt.replace_time_zone("UTC")
    zones = distinct(part["zone"])
    for zone in zones:
        here = local if len(zones) == 1 else local.set(part["zone"] != zone, None)
        moments = moments.fill_null(to_utc(here, zone, late=column.kind is ColumnKind.END))
    return moments
