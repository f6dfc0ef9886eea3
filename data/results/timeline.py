"""The dates and times that all plans over one horizon share."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import polars as pl

from data.assembly.remembering import remembered
from data.assembly.timetable import Timetable
from data.results.schema import TABLES
from data.time.calendar import Calendar
from data.time.zones import instant
from data.validation.fleet import Fleet


@dataclass(frozen=True, eq=False)
class Timeline:
    """A horizon's calendar, with the times of its windows and operations."""

    calendar: Calendar
    register_time: datetime
    window_times: Mapping[tuple[str, int], tuple[datetime, datetime]]
    windows: pl.DataFrame
    operations: pl.DataFrame

    @classmethod
    def of(cls, fleet: Fleet, calendar: Calendar | None = None) -> "Timeline":
        """Return the timeline of `calendar`, or by default that of the fleet's own horizon."""
        return _timeline(fleet, calendar or fleet.calendar)


@remembered
def _timeline(fleet: Fleet, calendar: Calendar) -> Timeline:
    timetable = Timetable(fleet, calendar)
    times = timetable.window_times()
    windows = TABLES["windows"].frame(
        {"system": system, "step": step, "window_start": start, "window_end": end}
        for (system, step), (start, end) in times.items()
    )
    periods = TABLES["operations"].frame(timetable.operations.select("system", "start", finish="end"))
    periods = periods.filter(
        pl.col("finish") > instant(calendar.start_of(1)), pl.col("start") < instant(calendar.end)
    )
    return Timeline(calendar, fleet.register_time.astimezone(calendar.zone), times, windows, periods)
