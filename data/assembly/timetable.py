"""What the timetable says of each system: when it operates, and when it is free."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cached_property
from math import inf

import polars as pl
from polars import col

from data.assembly.activity import Activity
from data.assembly.periods import (
    EPOCH,
    FOREVER,
    WEEK,
    Span,
    between,
    by_system,
    laid_out,
    merged,
    micros,
)
from data.assembly.unlisted import with_recurring_checks
from data.time.calendar import INSTANT, Calendar
from data.time.units import DAY, HOUR
from data.validation.fleet import Fleet

MARGIN = 2
"""Steps on either side of the horizon that compete for a gap. One that goes further covers a whole step."""


class Timetable:
    """A fleet's timetable on a calendar: the fleet's own, or any other on its grid of steps."""

    def __init__(self, fleet: Fleet, calendar: Calendar | None = None, is_forecast: bool = False) -> None:
        self.fleet, self.calendar, self.is_forecast = fleet, calendar or fleet.calendar, is_forecast
        self.systems = fleet.tables["systems"]["system"].to_list()
        self.lists_windows = fleet.settings.timetable.lists == "windows"
        self.meters = fleet.settings.meters.all
        self.in_fleet: dict[str, Span] = {
            system: (micros(joins) if joins else -FOREVER, micros(leaves) if leaves else FOREVER)
            for system, joins, leaves in fleet.tables["systems"].select("system", "joins", "leaves").rows()
        }
        self.checks = fleet.tables["checks"]
        if is_forecast:
            self.checks = with_recurring_checks(self.checks, self.calendar)
        work_times = fleet.tables["component_types"]["work_time"].drop_nulls()
        self._long_work = {work for work in work_times if work > self.calendar.step}
        margin = WEEK + MARGIN * self.calendar.step + max(self._long_work, default=timedelta(0))
        oldest_reading = fleet.tables["components"].select(col("as_of").min()).item() or fleet.register_time
        first = min(oldest_reading, fleet.register_time, self.calendar.start)
        reach = (self.calendar.start if is_forecast else first) - margin, self.calendar.end + margin
        self.rows = laid_out(fleet, *reach)
        operated = self.rows.clear() if self.lists_windows else self.rows
        self.activity = Activity(fleet, self.calendar, operated, self.checks, reach)
        steps = range(1 - MARGIN, self.calendar.steps + MARGIN + 2)
        self._edges = [micros(self.calendar.start_of(step)) for step in steps]
        self.step_edges = self._edges[MARGIN:-MARGIN]

    def ahead(self, steps: int) -> "Timetable":
        """Lay out the steps after this calendar, in which recurring checks and stops are taken to go on."""
        return Timetable(
            self.fleet, self.calendar.from_step(self.calendar.steps + 1, steps), is_forecast=True
        )

    def moment(self, time: int) -> datetime:
        """Turn a span's time into one in the fleet's zone."""
        return (EPOCH + time * INSTANT).astimezone(self.calendar.zone)

    @cached_property
    def kept_busy(self) -> set[str]:
        """The systems that are not free outside their rows. In the paper's fleets, all are free there."""
        has_long_work = self.fleet.tables["component_types"]["work_time"].count()
        return (
            set()
            if has_only_cost_tables(self.fleet) and not has_long_work
            else self.activity.with_known_routine
        )

    @cached_property
    def operations(self) -> pl.DataFrame:
        """The periods in which each system is not free (system, start and end), assumed ones included."""
        if not self.lists_windows:
            goes_on = col("system").is_in(list(self.kept_busy))
            dates = self.fleet.tables["systems"].select("system", "joins", "leaves")
            rows = self.activity.in_use.join(dates, on="system", how="left", maintain_order="left")
            outside = ((col("end") <= col("joins")) | (col("start") >= col("leaves"))).fill_null(False)
            return rows.filter(goes_on | ~col("assumed"), ~outside).select("system", "start", "end")
        first, last = self.step_edges[0], self.step_edges[-1]
        busy = [
            (system, max(start, first), min(end, last))
            for system in self.systems
            for start, end in between(self._periods.get(system, []))
            if start < last and end > first
        ]
        empty = self.rows.select("system", "start", "end").clear()
        return pl.DataFrame(busy, empty.select(pl.all().to_physical()).schema, orient="row").cast(
            empty.schema
        )

    @cached_property
    def _periods(self) -> dict[str, list[Span]]:
        """Each system's rows near the horizon, merged where they overlap or touch."""
        if self.lists_windows:
            listed = self.rows.select("system", "start", "end")
            if self.is_forecast:
                listed = with_recurring_checks(listed, self.calendar)
            periods = merged(pl.concat([listed, self.checks.select(listed.columns)]))
        else:
            periods = merged(self.operations)
        near = (col("end").shift(-1).over("system") >= self._edges[0]).fill_null(True) & (
            col("start").shift().over("system") <= self._edges[-1]
        ).fill_null(True)
        return by_system(periods.filter(near))

    @cached_property
    def windows(self) -> dict[str, dict[int, Span]]:
        """Return each system's window steps, each with the times of the first gap that opens it."""
        return {
            system: {step: span for step, (span, _) in opened.items()}
            for system, opened in self._opened.items()
        }

    def gap_hours(self, system: str) -> dict[int, float]:
        """Give the longest work that each window has room for, unless there is no end to it.

        Work of up to one step may use the whole gap. Longer work begins in its step, once its spare is in."""
        hours, one_step = {}, self.calendar.step / HOUR
        for step, ((opens, _), gap) in self._opened[system].items():
            start, end = gap
            from_opening = self._hours_between(max(opens, self.step_edges[step - 1]), end)
            room = max(from_opening, min(self._hours_between(start, end), one_step))
            room = min(room, self._assured_hours(system, step, gap))
            if room < inf:
                hours[step] = room
        return hours

    def _hours_between(self, start: int, end: int) -> float:
        if FOREVER in (-start, end):
            return inf
        # A local day is enough for a day's work, also when the clocks make it 23 hours.
        by_clock = self.moment(end) - self.moment(start)
        return max((end - start) * INSTANT, timedelta(0) if by_clock % DAY else by_clock) / HOUR

    def _assured_hours(self, system: str, step: int, gap: Span) -> float:
        """Give the most that can be counted on of a gap, which is all of it unless the rows leave it open."""
        if self.lists_windows:
            return inf
        if system not in self.activity.with_known_routine:
            return self._assured_without_rows(system, step)
        coverage = self.activity.coverage_of(system)
        if not _overlap(gap, coverage.unlisted):
            return inf
        routine_gap = coverage.recurring_gap if self.is_forecast else coverage.usual_gap
        return (_overlap(gap, self.activity.checks_of(system)) + routine_gap) * INSTANT / HOUR

    def _assured_without_rows(self, system: str, step: int) -> float:
        """Keep long work to the checks of a system that operates at unknown times, if any are known."""
        checks, opens = self.activity.checks_of(system), self.step_edges[step - 1]
        if system not in self.activity.operating or not (checks or self.activity.with_known_routine):
            return inf
        closes = self.step_edges[step]
        in_check = (self._hours_between(max(a, opens), b) for a, b in checks if a < closes and b > opens)
        return max([self.calendar.step / HOUR, *in_check])

    @cached_property
    def _opened(self) -> dict[str, dict[int, tuple[Span, Span]]]:
        windows: dict[str, dict[int, tuple[Span, Span]]] = {}
        for system in self.systems:
            periods = self._periods.get(system, [])
            windows[system] = {}
            for gap in self.while_in_fleet(system, periods if self.lists_windows else between(periods)):
                for index, span in self._with_room_for_long_work(gap, self._opened_by(gap)):
                    if 1 <= index + 1 - MARGIN <= self.calendar.steps:
                        windows[system].setdefault(index + 1 - MARGIN, (span, gap))
        return windows

    def while_in_fleet(self, system: str, spans: Iterable[Span]) -> list[Span]:
        """Cut the spans to the time between the system's joining and its leaving."""
        joins, leaves = self.in_fleet[system]
        return [
            (max(start, joins), min(end, leaves)) for start, end in spans if start < leaves and end > joins
        ]

    def window_times(self) -> dict[tuple[str, int], tuple[datetime, datetime]]:
        """Return the beginning and end of each window, by system and step."""
        return {
            (system, step): (self.moment(start), self.moment(end))
            for system, windows in self.windows.items()
            for step, (start, end) in windows.items()
        }

    def _opened_by(self, gap: Span) -> list[tuple[int, Span]]:
        stated, edges = self.fleet.settings.horizon.min_window, self._edges
        least = self.calendar.step if stated is None else max(stated, INSTANT)
        # A window that is listed as one is of use however short, unless min_window says otherwise.
        if not (self._lasts(gap, least) or (self.lists_windows and stated is None)):
            return []
        indices = range(
            max(bisect_right(edges, gap[0]) - 1, 0), min(bisect_left(edges, gap[1]), len(edges) - 1)
        )
        overlaps = [(index, (max(gap[0], edges[index]), min(gap[1], edges[index + 1]))) for index in indices]
        if opened := [(index, span) for index, span in overlaps if self._lasts(span, least)]:
            return opened
        if FOREVER in map(abs, gap):  # No one step holds most of a gap without end.
            whole = [(index, span) for index, span in overlaps if span == (edges[index], edges[index + 1])]
            return [(index, span) for index, span in whole if self._lasts((span[0], gap[1]), least)]
        most = max(overlaps, key=lambda overlap: overlap[1][1] - overlap[1][0], default=None)
        return [(most[0], gap)] if most else []

    def _with_room_for_long_work(self, gap: Span, opened: list[tuple[int, Span]]) -> list[tuple[int, Span]]:
        """Open the step in which a gap begins as well, if some work fits only when it begins there."""
        if not (opened and self._long_work) or gap[0] < self._edges[0]:
            return opened
        first = opened[0][0]
        from_first_step = self._hours_between(max(gap[0], self._edges[first]), gap[1])
        if not any(from_first_step < work / HOUR <= self._hours_between(*gap) for work in self._long_work):
            return opened
        index = bisect_right(self._edges, gap[0]) - 1
        return [(index, (gap[0], self._edges[index + 1])), *opened]

    def _lasts(self, span: Span, least: timedelta) -> bool:
        """Whole days are measured by the local calendar, and anything else exactly."""
        excess = span[1] - span[0] - least // INSTANT
        if abs(excess) <= 2 * HOUR // INSTANT and self.calendar.whole_days and not least % DAY:
            return self.moment(span[1]) - self.moment(span[0]) >= least
        return excess >= 0


def _overlap(gap: Span, spans: list[Span]) -> int:
    return sum(max(min(end, gap[1]) - max(start, gap[0]), 0) for start, end in spans)


def has_only_cost_tables(fleet: Fleet) -> bool:
    """Tell whether every type has rows in `interval_costs`, as in the paper."""
    return set(fleet.tables["component_types"]["type"]) <= set(fleet.tables["interval_costs"]["type"])
