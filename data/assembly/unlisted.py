"""What a system is taken to do on the days that its dated rows and its checks do not reach.

A timetable is exported for some weeks, and a plan runs for a year. The systems go on operating after the last
row, so their own ordinary weeks are repeated there. Days are numbered from 1970 by the fleet's clocks."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import polars as pl
from polars import col

from data.assembly.periods import FOREVER, LENGTH, Span, micros
from data.time.calendar import INSTANT, Calendar
from data.time.zones import to_local, to_utc

WEEK = 7
RECURRING = 3
"""A gap or a check that comes this many times is part of the system's routine."""
UNUSUAL = 3
"""A wait for the next day of operation is unusual if it is this many times the median one."""
FAR_BEHIND = 28
"""The days by which a few rows must precede the rest to be strays. A timetable may well open with a check."""


@dataclass(frozen=True)
class Coverage:
    """How far one system's dated rows can be taken at their word."""

    unlisted: list[Span] = field(default_factory=list)
    """The stretches that the rows say nothing about."""
    laid_up: list[Span] = field(default_factory=list)
    """The long stops between its rows that are no part of its routine."""
    daily_use: dict[str, float] = field(default_factory=dict)
    """Each meter's mean over the days that are repeated."""
    usual_gap: int = 0
    """The length of gap that it has at least every other week."""
    recurring_gap: int = 0
    """The length of gap that it has now and then, which only a forecast past the horizon counts on."""


def with_routine(
    rows: pl.DataFrame, checks: pl.DataFrame, calendar: Calendar, needed: tuple[datetime, datetime]
) -> tuple[pl.DataFrame, dict[str, Coverage]]:
    """Fill the unlisted days within `needed` with copies of each system's rows, marked as `assumed`."""
    if rows.is_empty():
        return rows, {}
    zone, days = calendar.zone.key, _Days(calendar)
    meters = rows.select(pl.selectors.float()).columns
    dated, checks = _day_by_day(_with_days(rows, zone), meters, zone), _with_days(checks, zone)
    checks_of = checks.partition_by("system", as_dict=True)
    # A system that begins later than most is standing still until then.
    first_days = dated.group_by("system").agg(col("first_day").min())["first_day"].sort()
    opening_day = first_days[len(first_days) // 2]
    wanted = np.arange(days.of(needed[0]), days.of(needed[1]) + 1)
    coverage, sources = {}, []
    for key, own in dated.partition_by("system", as_dict=True).items():
        routine = _Routine(own, checks_of.get(key, checks.clear()))
        unlisted = routine.unlisted(days, opening_day)
        laid_up = [(days.start(first), days.start(last + 1)) for first, last in routine.lay_ups()]
        coverage[key[0]] = Coverage(unlisted, laid_up, routine.daily_use(meters), *routine.gaps())
        for opens, closes in unlisted:
            targets = wanted[(wanted >= days.holding(opens)) & (wanted <= days.holding(closes))]
            copies = pl.DataFrame({"target": targets, "first_day": routine.models_for(targets)})
            span = {"opens": pl.lit(opens, pl.Int64), "closes": pl.lit(closes, pl.Int64)}
            sources.append(copies.with_columns(system=pl.lit(key[0]), **span))
    copies = _moved(dated.join(pl.concat(sources), on=["system", "first_day"]), zone)
    return pl.concat([rows, copies.select(rows.columns)]).sort("start", "system"), coverage


def _with_days(rows: pl.DataFrame, zone: str) -> pl.DataFrame:
    def days(moments: pl.Series) -> pl.Series:
        return to_local(moments, zone).dt.date().cast(pl.Int64)

    return rows.with_columns(first_day=days(rows["start"]), last_day=days(rows["end"] - INSTANT))


def _day_by_day(rows: pl.DataFrame, meters: list[str], zone: str) -> pl.DataFrame:
    """Cut the rows that last over a day at each midnight, so that any day can be repeated by itself."""
    is_long = col("end") - col("start") > timedelta(days=1)
    pieces = rows.filter(is_long).with_columns(first_day=pl.int_ranges("first_day", col("last_day") + 1))
    if pieces.is_empty():
        return rows
    pieces = pieces.explode("first_day")
    opens, closes = (
        to_utc((pieces["first_day"] + offset).cast(pl.Date).cast(pl.Datetime("us")), zone)
        for offset in (0, 1)
    )
    pieces = pieces.with_columns(
        start=pl.max_horizontal("start", opens),
        end=pl.min_horizontal("end", closes),
        last_day="first_day",
        whole=LENGTH,
    )
    pieces = pieces.with_columns(col(meters) * (LENGTH / col("whole"))).drop("whole")
    return pl.concat([rows.filter(~is_long), pieces]).sort("start")


def _moved(copies: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Move each copy to its target day by the local clock, and keep it within its unlisted stretch."""
    shift = pl.duration(days=col("target") - col("first_day"))
    local = copies.with_columns(to_local(copies[end], zone) for end in ("start", "end"))
    local = local.with_columns(col("start", "end") + shift)
    moved = local.with_columns(to_utc(local[end], zone, end == "end") for end in ("start", "end"))
    inside = moved.filter(col("start").to_physical().is_between("opens", "closes", closed="left"))
    end = pl.min_horizontal(col("end").to_physical(), "closes").cast(moved.schema["end"])
    return inside.with_columns(end=end, assumed=True)


class _Days:
    """Turns the numbers of days into the times of spans, and back."""

    def __init__(self, calendar: Calendar) -> None:
        self._zone = calendar.zone
        self._origin = datetime(1970, 1, 1, tzinfo=calendar.zone)

    def of(self, moment: datetime) -> int:
        return (moment.astimezone(self._zone).date() - self._origin.date()).days

    def start(self, day: int) -> int:
        return micros(self._origin + timedelta(days=int(day)))

    def holding(self, time: int) -> int:
        return time if abs(time) == FOREVER else self.of(datetime.fromtimestamp(time / 1e6, self._zone))


class _Routine:
    """One system's listed days, sorted into ordinary ones, lay-ups and holes before stray rows."""

    def __init__(self, rows: pl.DataFrame, checks: pl.DataFrame) -> None:
        self.rows = rows
        self.first, self.last = (
            int(rows["first_day"].to_numpy().min()),
            int(rows["last_day"].to_numpy().max()),
        )
        in_check = self._days_in(checks)
        self.busy = np.flatnonzero(self._days_in(rows)) + self.first
        # The idle days that no check explains, between each day of operation and the next.
        idle = np.diff((~in_check).cumsum()[self.busy - self.first]) - ~in_check[self.busy[1:] - self.first]
        unusual = idle + 1 > UNUSUAL * np.median(idle + 1) if len(idle) else np.zeros(0, bool)
        routine_idle = np.sort(idle)[-RECURRING] if len(idle) >= RECURRING else 0
        self.holes = self._beside_strays(np.flatnonzero(unusual & (idle > WEEK)), idle)
        self.one_offs = [
            int(i) for i in np.flatnonzero(unusual & (idle > routine_idle)) if i not in self.holes
        ]
        self.models, self.resumes = self._models(self._ordinary_days(in_check))

    def _days_in(self, periods: pl.DataFrame) -> np.ndarray:
        """Tell for each listed day whether any of the periods touches it."""
        length = self.last - self.first + 1
        begun = np.clip(periods["first_day"].to_numpy() - self.first, 0, length)
        ended = np.clip(periods["last_day"].to_numpy() - self.first + 1, 0, length)
        under_way = np.bincount(begun, minlength=length + 1) - np.bincount(ended, minlength=length + 1)
        return under_way.cumsum()[:-1] > 0

    def _beside_strays(self, long_waits: np.ndarray, idle: np.ndarray) -> list[int]:
        """Pick the long waits that have less than a week of rows on one side."""
        edges = [-1, *long_waits, len(self.busy) - 1]
        brief = [self.busy[last] - self.busy[before + 1] + 1 < WEEK for before, last in pairwise(edges)]
        return [
            int(wait)
            for wait, (brief_before, brief_after) in zip(long_waits, pairwise(brief), strict=True)
            if brief_after or (brief_before and idle[wait] > FAR_BEHIND)
        ]

    def _ordinary_days(self, in_check: np.ndarray) -> np.ndarray:
        """Tell for each listed day whether it can stand for an unlisted one."""
        listed = np.ones(len(in_check), bool)
        for wait in (*self.holes, *self.one_offs):
            listed[self.busy[wait] + 1 - self.first : self.busy[wait + 1] - self.first] = False
        starts = np.bincount(self.rows["first_day"].to_numpy() - self.first, minlength=len(listed))
        last_start = np.flatnonzero(starts)[-1]
        # An export may stop in the middle of a day, or with a row that ends the next morning.
        whole = listed.copy()
        whole[last_start] = starts[last_start] >= np.median(starts[starts > 0])
        whole[-1] &= last_start == len(whole) - 1
        return next(days for days in (whole & ~in_check, whole, listed) if starts[days].any())

    def lay_ups(self) -> list[tuple[int, int]]:
        """List the first and the last day of each stop that is no part of the routine."""
        return [(self.busy[wait] + 1, self.busy[wait + 1] - 1) for wait in self.one_offs]

    def unlisted(self, days: _Days, opening_day: int) -> list[Span]:
        """List the time before the rows, the holes among them, and the time after them."""
        ends, first_days = self.rows["end"].to_physical().to_numpy(), self.rows["first_day"].to_numpy()
        holes = [
            (int(ends[first_days <= self.busy[wait]].max()), days.start(self.busy[wait + 1]))
            for wait in self.holes
        ]
        return [(-FOREVER, days.start(min(self.first, opening_day))), *holes, (int(ends.max()), FOREVER)]

    def _models(self, ordinary: np.ndarray) -> tuple[np.ndarray, int]:
        """Give the days to repeat, in whole weeks if possible, and the day on which the first comes again."""
        ordinary = ordinary[: np.flatnonzero(ordinary)[-1] + 1]
        spare_days = len(ordinary) % WEEK
        weeks = np.flatnonzero(ordinary[spare_days:].reshape(-1, WEEK).all(axis=1)) * WEEK + spare_days
        models = (weeks[:, None] + np.arange(WEEK)).ravel()
        if not np.isin(self.rows["first_day"].to_numpy() - self.first, models).any():
            # Too few days to show a week's days off, so it is taken to have none.
            models = np.intersect1d(np.flatnonzero(ordinary), self.busy - self.first)
        return models + self.first, self.first + len(ordinary)

    def models_for(self, targets: np.ndarray) -> np.ndarray:
        """Give the ordinary day that each target repeats."""
        return self.models[(targets - self.resumes) % len(self.models)]

    def daily_use(self, meters: list[str]) -> dict[str, float]:
        """Give each meter's mean over the days that are repeated."""
        repeated = np.isin(self.rows["first_day"].to_numpy(), self.models)
        return {
            meter: float(self.rows[meter].to_numpy()[repeated].sum()) / len(self.models) for meter in meters
        }

    def gaps(self) -> tuple[int, int]:
        """Give the lengths of its usual gap and of its recurring one."""
        starts, ends = (self.rows[edge].to_physical().to_numpy() for edge in ("start", "end"))
        longest_first = np.sort(starts[1:] - np.maximum.accumulate(ends)[:-1])[::-1]
        if not len(longest_first):
            return FOREVER, FOREVER
        fortnights = min(max(len(self.models) // (2 * WEEK), 1), len(longest_first))
        usual, recurring = longest_first[[fortnights - 1, min(fortnights, RECURRING) - 1]].clip(0)
        return int(usual), int(recurring)


def with_recurring_checks(checks: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Add the checks that will come in a calendar past the horizon, where the list of them has ended.

    A check of some length goes on if it has come three times, at the longest of its intervals. It does not
    if the next should have been listed."""
    added = []
    for own in checks.sort("start").rows_by_key("system", named=True, include_key=True).values():
        for length in sorted({each["end"] - each["start"] for each in own}):
            # The clocks may have changed during a check.
            alike = [each for each in own if each["end"] - each["start"] >= length - timedelta(hours=1)]
            if len(alike) < RECURRING:
                break
            interval = max(later["start"] - earlier["start"] for earlier, later in pairwise(alike))
            start = alike[-1]["start"] + interval
            while calendar.start <= start < calendar.end and interval > length:
                added.append(alike[-1] | {"start": start, "end": start + length})
                start += interval
    return pl.concat([checks, pl.DataFrame(added, checks.schema)])
