"""What each row of a due list says: its intervals, and how much of each is left."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import polars as pl

from data.extract.formats.source import how_to_set
from data.extract.units import CALENDAR, CLOCK, LENGTHS, header_unit, in_time_units, unit_named
from data.extract.values.amounts import unit_of
from data.extract.values.dates import EXCEL_DAYS, EXCEL_EPOCH
from data.time.units import DAY, after
from expectations.findings import Severity
from expectations.register_rules import ROUNDING
from expectations.sheet import Sheet

Row = Mapping[str, Any]
LONGEST_DAYS = 36_500
"""No part lasts a century, and a date must hold the sum."""
SLACK = 31 * DAY
"""A calendar limit may be counted to the end of its month."""


@dataclass
class DueItem:
    """One task of one installed component, as far as its row gives it."""

    row: Row
    intervals: dict[str, float] = field(default_factory=dict)
    """The interval in each meter."""
    period: timedelta | None = None
    """The interval in calendar time."""
    lefts: dict[str, float] = field(default_factory=dict)
    """What is left of each meter, where that is known."""
    due: datetime | None = None

    @property
    def has_limit(self) -> bool:
        """Tell a task from a row that only lists an on-condition part."""
        return bool(self.intervals or self.period or self.lefts or self.due)


class _Amount(NamedTuple):
    column: str
    amount: float
    unit: str | None
    """A meter or one of `LENGTHS`; None for a bare number."""


class _Unclear(Exception):
    """A cell's column, and what is wrong with it."""


def due_items(sheet: Sheet, systems: pl.DataFrame, now: datetime) -> list[DueItem]:
    """Read each row that names a component. What is unclear goes to the sheet's findings."""
    reader = _RowReader(sheet, systems, now)
    items, faults, unread = [], defaultdict(list), set(sheet.unread_rows())
    for row in sheet.frame.drop_nulls(["system", "type", "serial"]).iter_rows(named=True):
        try:
            items.append(DueItem(row) if row["row"] in unread else reader.read(row))
        except _Unclear as fault:
            items.append(DueItem(row))
            faults[fault.args].append(row["row"])
    for (column, message), rows in faults.items():
        sheet.refuse(pl.Series(rows), column, message)
    if reader.taken_as_days and not reader.proves_days:
        fix = how_to_set('constants.unit = "days" or "months"', sheet.table.name)
        message = f"has no unit, and could be in days or in the interval's unit; to choose, {fix}"
        sheet.findings += sheet.point_at(pl.Series(reader.taken_as_days[:1]), "to_go", message, "unit")
    if extended := [item.row["row"] for item in items if _is_extended(item, now)]:
        message = (
            "is less than what is left, which is taken to be a first interval or an extension "
            f"({len(extended):,} such rows in all)"
        )
        sheet.findings += sheet.point_at(
            pl.Series(extended[:1]), "interval", message, "extended", Severity.WARNING
        )
    return items


def grouped(items: Iterable[DueItem], *columns: str) -> Iterable[list[DueItem]]:
    """Group the items whose rows agree in these columns."""
    groups = defaultdict(list)
    for item in items:
        groups[tuple(item.row[column] for column in columns)].append(item)
    return groups.values()


def _is_extended(item: DueItem, now: datetime) -> bool:
    if item.period and item.due and item.due > after(now, item.period) + SLACK:
        return True
    return any(left > item.intervals.get(meter, math.inf) for meter, left in item.lefts.items())


class _RowReader:
    """Reads a row in any layout: one column for all units, or a column for each."""

    def __init__(self, sheet: Sheet, systems: pl.DataFrame, now: datetime) -> None:
        self.sheet, self.now, self.meters = sheet, now, sheet.table.meters
        self.systems = {row["system"]: row for row in systems.iter_rows(named=True)}
        self.texts = {row["row"]: row for row in sheet.text.iter_rows(named=True)}
        self.columns = defaultdict(list)
        for column in sheet.table.columns:
            if column.name in sheet.headers:
                self.columns[column.part_of or column.name].append(column)
        self.taken_as_days: list[int] = []
        """The rows in which a bare number to go stands beside an interval in weeks, months or years."""
        self.proves_days = False
        """Whether one of those numbers is too large to be in its interval's unit."""

    def read(self, row: Row) -> DueItem:
        """Raise _Unclear unless the row has one meaning."""
        item, intervals = DueItem(row), list(self._amounts(row, "interval"))
        for column, amount, unit in intervals:
            if unit is None:
                raise _Unclear(
                    column, "has no unit: write it as in 3000 FH, 2500 FC or 24 MO, or add a column unit"
                )
            if unit in LENGTHS:
                item.period = min(_length(column, amount, unit), item.period or timedelta.max)
            else:
                item.intervals[unit] = min(amount, item.intervals.get(unit, amount))
        to_go, due_at = (
            [self._beside(each, intervals, row) for each in self._amounts(row, name, intervals)]
            for name in ("to_go", "next_due_at")
        )
        for meter in self.meters:
            if (left := self._left(item, meter, to_go, due_at)) is not None:
                item.lefts[meter] = left
        # Beside what is left of a meter's interval, a date is only the exporter's forecast.
        if item.period or not (item.intervals and item.lefts):
            item.due = self._due(item, to_go, due_at)
        return item

    def _amounts(self, row: Row, name: str, intervals: list[_Amount] | None = None) -> Iterator[_Amount]:
        """Yield what the row has in a column and in its columns for single units."""
        for column in self.columns[name]:
            amount, unit = row[column.name], row.get(f"{column.name}_unit") or column.meter
            if amount is None or math.isnan(amount):
                continue
            if unit is None and row["unit"]:
                in_unit, named = self._in_unit_of_row(amount, row["unit"])
                only_meters = intervals and all(each.unit not in LENGTHS for each in intervals)
                amount, unit = (amount, None) if only_meters and named in LENGTHS else (in_unit, named)
            if unit and unit not in (*LENGTHS, *self.meters):
                raise _Unclear(column.name, f"is in {unit}, which is not among the names under [meters]")
            yield _Amount(column.name, amount, unit)

    def _in_unit_of_row(self, amount: float, name: str) -> tuple[float, str]:
        unit = unit_named(name, self.meters)
        if not unit or unit.measure not in (CALENDAR, CLOCK, *self.meters):
            raise _Unclear("unit", "is not a unit such as FH, FC, days or MO, nor a name under [meters]")
        if unit.measure == CALENDAR:
            return in_time_units(amount, unit)
        return amount * unit.size, "hours" if unit.measure == CLOCK else unit.measure

    def _beside(self, given: _Amount, intervals: list[_Amount], row: Row) -> _Amount:
        """Give a bare number the unit of the row's interval, and hold any other unit against it."""
        column, amount, unit = given
        if unit is None:
            if len(intervals) != 1:
                raise _Unclear(column, "has no unit, and no single interval to take one from")
            (interval,) = intervals
            size = self._written_size(row, interval.column)
            if interval.unit not in LENGTHS:
                return _Amount(column, amount * size, interval.unit)
            if size > 1 and column == "to_go" and not row["next_due"]:
                self.taken_as_days.append(row["row"])
                self.proves_days |= amount > _length(*interval) / DAY / size + 1
            return given
        measures = {CALENDAR if each.unit in LENGTHS else each.unit for each in intervals}
        may_be_forecast = unit in LENGTHS and column != "to_go"
        if measures and (CALENDAR if unit in LENGTHS else unit) not in measures and not may_be_forecast:
            raise _Unclear(column, f"is in {unit}, but the interval is in {intervals[0].unit}")
        return given

    def _written_size(self, row: Row, column: str) -> float:
        """Return the size of the unit that a cell was written in, such as 1.609 for miles."""
        described = self.sheet.table.column(column)
        unit = unit_of(self.texts[row["row"]][column] or "", self.meters)
        with suppress(ValueError):
            unit = unit or header_unit(self.sheet.headers[column], described, self.meters)
        in_months = row.get(f"{column}_unit") in ("months", "calendar months")
        return unit.size if unit else LENGTHS["months"] / DAY if in_months else 1.0

    def _left(self, item: DueItem, meter: str, to_go: list[_Amount], due_at: list[_Amount]) -> float | None:
        """Work out what is left of a meter. What the list says is due beats what follows from last done."""
        row, interval = item.row, item.intervals.get(meter)
        total = self.systems.get(row["system"], {}).get(meter)
        needs_total = f"needs the system's own total: give systems a column {meter}"
        left, at = (next((each for each in given if each.unit == meter), None) for given in (to_go, due_at))
        if left and at and total is not None and abs(at.amount - total - left.amount) > ROUNDING:
            raise _Unclear(at.column, f"and what is to go disagree, given the system's {total:,g} {meter}")
        if left:
            if interval and total and not at and left.amount > max(total, 2 * interval):
                message = (
                    "is more than the system's own total; if it is due at that total, read it as next_due_at"
                )
                raise _Unclear(left.column, message)
            return left.amount
        if at:
            if total is None:
                raise _Unclear(at.column, needs_total)
            return at.amount - total
        done = row[f"done_{meter}"]
        if interval is None or done is None or math.isnan(done):
            return None
        if total is None:
            raise _Unclear(f"done_{meter}", needs_total)
        if done > total + ROUNDING:
            raise _Unclear(f"done_{meter}", f"is more than the system's own total of {total:,g} {meter}")
        return done + interval - total

    def _due(self, item: DueItem, to_go: list[_Amount], due_at: list[_Amount]) -> datetime | None:
        """Work out the last day. Only days that are said to be days are exact enough to beat a date."""
        row, zone = item.row, self.now.tzinfo
        dates = [row["next_due"].astimezone(zone)] if row["next_due"] else []
        for column, amount, unit in due_at:
            if unit not in self.meters:
                if int(amount) not in EXCEL_DAYS:
                    raise _Unclear(column, "is not a date, but the interval is calendar time")
                dates.append(EXCEL_EPOCH.replace(tzinfo=zone) + int(amount) * DAY)
        today = (row["as_of"] or self.now).astimezone(zone).replace(hour=0, minute=0, second=0, microsecond=0)
        for column, amount, unit in sorted(to_go, key=lambda each: each.unit != "days"):
            if unit == "days" or (unit not in self.meters and not dates):
                dates.append(after(today, _length(column, amount, unit)))
        if row["done"] and row["done"] > self.now:
            raise _Unclear("done", f"is in the future: the list is as of {self.now:%Y-%m-%d}")
        if not dates and item.period and row["done"]:
            return after(row["done"].astimezone(zone), item.period)
        return min(dates, default=None)


def _length(column: str, amount: float, unit: str | None) -> timedelta:
    length = LENGTHS[unit or "days"]
    if abs(amount) * (length / DAY) > LONGEST_DAYS:
        raise _Unclear(column, f"is longer than {LONGEST_DAYS:,} days")
    return amount * length
