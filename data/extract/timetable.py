"""What a timetable needs beyond any other table: rows that repeat every week."""

import polars as pl

from data.extract.formats.source import how_to_set
from data.settings.schema import Settings
from data.time.units import DAY, HOUR
from data.time.zones import to_local
from expectations.findings import Severity
from expectations.sheet import Sheet


def finish_timetable(sheet: Sheet, settings: Settings) -> None:
    """Gives the frame `repeats_in`: the zone whose clocks a weekly row follows, and null for other rows."""
    frame = sheet.frame
    if "zone" not in frame:
        frame = frame.with_columns(weekly=False, zone=pl.lit(settings.horizon.timezone))
    weekly = pl.col("weekly") | (settings.timetable.repeat == "weekly")
    sheet.frame = frame.with_columns(repeats_in=pl.when(weekly).then("zone")).drop("weekly", "zone")
    if repeating := sheet.frame["repeats_in"].count():
        sheet.notes.append(f"{repeating:,} periods repeat every week")
    if settings.timetable.lists == "windows":
        sheet.notes.append("the rows are maintenance windows")
    _doubt_hours(sheet)
    _drop_copies(sheet)
    if settings.timetable.repeat == "weekly":
        dated = frame.filter(~pl.col("weekly"))
        starts = to_local(dated["start"], settings.horizon.timezone)
        later = dated.filter(starts - pl.Series([starts.min()], dtype=starts.dtype) >= 7 * DAY)["row"]
        message = 'is a week or more after the first row, but repeat = "weekly" needs the rows of one week'
        sheet.findings += sheet.point_at(later.head(1), "start", message, "one_week")


def _drop_copies(sheet: Sheet) -> None:
    """Count a period once if it is there twice, as when the exports of two months overlap."""
    is_copy = ~pl.struct(pl.exclude("row")).is_first_distinct() & pl.col("start").is_not_null()
    if len(copies := sheet.frame.filter(is_copy)["row"]):
        message = f"is a copy of an earlier row, and counts once ({len(copies):,} such rows in all)"
        sheet.findings += sheet.point_at(copies.head(1), "start", message, "repeated", Severity.WARNING)
        sheet.frame = sheet.frame.filter(~is_copy)


def _doubt_hours(sheet: Sheet) -> None:
    """A flight may outlast its schedule, but not most flights, and twice over."""
    length = (pl.col("end") - pl.col("start")).dt.total_seconds() / HOUR.total_seconds()
    overlong = sheet.frame.filter(pl.col("hours") > 2 * length, length > 0)["row"]
    if 2 * len(overlong) > sheet.frame["hours"].count():
        fix = how_to_set('units.hours = "minutes"', sheet.table.name)
        message = f"is far more than the period lasts, as in most rows; if it is in minutes, {fix}"
        sheet.findings += sheet.point_at(overlong.head(1), "hours", message, "unit")
