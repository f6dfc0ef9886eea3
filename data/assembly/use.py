"""A system's use of a meter in every step, and where each figure came from."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from itertools import groupby, pairwise

import numpy as np

from data.assembly.periods import Span, micros
from data.assembly.timetable import Timetable
from data.time.calendar import INSTANT, Calendar
from data.time.units import DAY

A_DAY = DAY // INSTANT


class UseSource(StrEnum):
    """Where a figure of use came from."""

    ROWS = "the timetable"
    DURATIONS = "the length of its rows"
    LEGS = "one cycle for each leg"
    STATED = "its stated daily use"
    ROUTINE = "its ordinary days, repeated"
    CHECK = "none, in a check"
    UNKNOWN = "not given"


@dataclass(frozen=True)
class Use:
    """What one system uses of one meter."""

    by_step: tuple[float, ...]
    """The running use, as `System.usage` has it."""
    sources: tuple[UseSource, ...]
    """One for each step 1..T."""
    per_step: float
    """The mean use in the horizon's steps, leaving out checks and lay-ups."""
    _running: "_RunningUse"

    def since(self, moment: datetime) -> float:
        """Give the use from `moment` until the calendar begins, which is negative if that is the earlier."""
        time = micros(moment)
        return self._running.rest_of_long_rows(time) - float(self._running.at([time])[0])

    def described(self, calendar: Calendar) -> str:
        """Name the sources in order, as in "the timetable; from 8 March, its ordinary days, repeated"."""
        in_use = [(step, each) for step, each in enumerate(self.sources, 1) if each is not UseSource.CHECK]
        changes = [next(steps) for _, steps in groupby(in_use, key=lambda pair: pair[1])]
        later = [f"from {calendar.name(step)}, {source}" for step, source in changes[1:]]
        return "; ".join([changes[0][1] if changes else UseSource.CHECK, *later])


def use_of(timetable: Timetable, system: str, meter: str) -> Use:
    """Work out a system's use. A row counts when it begins, and nothing counts in a check."""
    running, edges = _RunningUse(timetable, system, meter), timetable.step_edges
    windows = timetable.windows[system]
    moments = [max(start, windows.get(step, (start,))[0]) for step, start in enumerate(edges, start=1)]
    by_step = np.round(running.at([edges[0], *moments]), 6)
    steps_in_use = timetable.calendar.steps * (1 - running.share_stopped())
    days_in_a_step = timetable.calendar.step / DAY
    if steps_in_use * days_in_a_step < 7:
        # The horizon has too few days in use to show the system's pace.
        per_step = running.usual_rate() * days_in_a_step
    else:
        per_step = float(np.round(running.if_in_fleet([moments[-1]]), 6)[0]) / steps_in_use
    return Use(tuple(by_step.tolist()), running.sources(), per_step, running)


class _RunningUse:
    """The use since the calendar began, either row by row or at the stated daily rate."""

    def __init__(self, timetable: Timetable, system: str, meter: str) -> None:
        self.edges, self.checks = timetable.step_edges, timetable.activity.checks_of(system)
        self.in_fleet = timetable.in_fleet[system]
        self.coverage = timetable.activity.coverage_of(system)
        self.stated = timetable.activity.daily_use(system, meter)
        self.by_rows = timetable.activity.rate_of_rows(system, meter)
        self.source = self._source(timetable, system, meter)
        self.starts = self.ends = np.zeros(0, np.int64)
        self.totals = np.zeros(1)
        rows = timetable.activity.rows_in_use(system)
        if rows[meter].sum() and self.source is not UseSource.UNKNOWN:
            # A stated rate is spread over the rows, and it is the least to expect where they are assumed.
            share = (self.stated or 0.0) / self.by_rows if self.by_rows else 1.0
            scale = share if self.source is UseSource.STATED else np.where(rows["assumed"], max(share, 1), 1)
            self.starts, self.ends = (rows[edge].to_physical().to_numpy() for edge in ("start", "end"))
            self.totals = np.concatenate([[0.0], (rows[meter].to_numpy() * scale).cumsum()])

    def _source(self, timetable: Timetable, system: str, meter: str) -> UseSource:
        if timetable.activity.gives(system, meter):
            return UseSource.ROWS
        legs = timetable.activity.lists_legs(system)
        default = {"hours": UseSource.DURATIONS, "cycles": UseSource.LEGS if legs else None}.get(meter)
        if self.stated is None:
            return default if default and self.by_rows else UseSource.UNKNOWN
        # A leg uses what it seems to, or more. A duty's length says little about its use.
        return default if default and legs and (self.by_rows or 0.0) >= self.stated else UseSource.STATED

    def at(self, times: list[int]) -> np.ndarray:
        """Give the use by each of these times. None counts before the system joins or after it leaves."""
        used = self.if_in_fleet(np.clip([self.edges[0], *times], *self.in_fleet).tolist())
        return used[1:] - used[0]

    def if_in_fleet(self, times: list[int]) -> np.ndarray:
        """Give the use by each of these times, as if the system belonged to the fleet throughout."""
        moments = np.array([self.edges[0], *times])
        if len(self.starts):
            used = self.totals[np.searchsorted(self.starts, moments)]
        elif self.source is UseSource.STATED:
            used = (moments - self.edges[0] - _time_in(self.checks, moments)) / A_DAY * (self.stated or 0.0)
        else:  # Its rows use nothing, so only a stated rate counts, where they end.
            used = _time_in(self.coverage.unlisted, moments) / A_DAY * (self.stated or 0.0)
        return used[1:] - used[0]

    def rest_of_long_rows(self, time: int) -> float:
        """Give what the rows of over a day that are under way at a reading have yet to use."""
        lengths = self.ends - self.starts
        under_way = (self.starts < time) & (time < self.ends) & (lengths > A_DAY)
        return float(np.diff(self.totals)[under_way] @ ((self.ends[under_way] - time) / lengths[under_way]))

    def share_stopped(self) -> float:
        """Give the share of the horizon that lies in checks and lay-ups."""
        horizon = np.array([self.edges[0], self.edges[-1]])
        stops = _joined([*self.checks, *self.coverage.laid_up])
        return float(_time_in(stops, horizon)[-1] / (horizon[1] - horizon[0]))

    def usual_rate(self) -> float:
        """Give the use in a day of an ordinary week."""
        by_rows = None if self.source in (UseSource.STATED, UseSource.UNKNOWN) else self.by_rows
        return max(self.stated or 0.0, by_rows or 0.0)

    def sources(self) -> tuple[UseSource, ...]:
        edges = np.array(self.edges)
        lengths = np.diff(edges)
        in_check = np.diff(_time_in(self.checks, edges)) == lengths
        unlisted = np.diff(_time_in(self.coverage.unlisted, edges)) == lengths
        stated_counts = self.source is UseSource.STATED or (self.stated or 0.0) > (self.by_rows or 0.0)
        assumed = UseSource.STATED if stated_counts else UseSource.ROUTINE
        if self.source is UseSource.UNKNOWN:
            return (UseSource.UNKNOWN,) * len(lengths)
        return tuple(
            UseSource.CHECK if stands else assumed if beyond_rows else self.source
            for stands, beyond_rows in zip(in_check, unlisted, strict=True)
        )


def _time_in(spans: list[Span], moments: np.ndarray) -> np.ndarray:
    """Give the running time that lies within the spans, counted from the first moment."""
    inside = np.zeros(len(moments), np.int64)
    for start, end in spans:
        inside += np.clip(moments, start, end) - np.clip(moments[0], start, end)
    return inside


def _joined(spans: list[Span]) -> list[Span]:
    """Cut the spans so that none overlaps another."""
    edges = sorted({edge for span in spans for edge in span})
    return [(a, b) for a, b in pairwise(edges) if any(start <= a and b <= end for start, end in spans)]
