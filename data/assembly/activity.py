"""What each system does: its rows of operation, continued where they end, and its checks."""

from datetime import datetime
from functools import cached_property

import polars as pl
from polars import col

from data.assembly.periods import WEEK, Span, are_legs, by_system, merged, outside, with_use
from data.assembly.unlisted import Coverage, with_routine
from data.time.calendar import Calendar
from data.time.units import DAY
from data.time.zones import instant
from data.validation.fleet import Fleet


class Activity:
    """The systems' operations between the two times of `reach`, over which weekly `rows` are laid out."""

    def __init__(
        self,
        fleet: Fleet,
        calendar: Calendar,
        rows: pl.DataFrame,
        checks: pl.DataFrame,
        reach: tuple[datetime, datetime],
    ) -> None:
        self._fleet, self._calendar, self._meters = fleet, calendar, fleet.settings.meters.all
        self._rows, self._checks, self._reach = rows, checks, reach

    @cached_property
    def _continued(self) -> tuple[pl.DataFrame, dict[str, Coverage]]:
        """The rows of operation with their blanks filled, and continued over the days that they leave out."""
        rows = with_use(self._rows, self._meters)
        rows = rows.with_columns(assumed=False)
        weekly = self._fleet.tables["timetable"].drop_nulls("repeats_in")["system"].unique()
        repeats = col("system").is_in(weekly.implode())
        dated, coverage = with_routine(rows.filter(~repeats), self._checks, self._calendar, self._reach)
        return pl.concat([rows.filter(repeats), dated]).sort("start", maintain_order=True), coverage

    def coverage_of(self, system: str) -> Coverage:
        """Say which stretches the system's rows leave out."""
        return self._continued[1].get(system, Coverage())

    def checks_of(self, system: str) -> list[Span]:
        """List the system's checks in order, joined where they touch."""
        return self._checks_by_system.get(system, [])

    @cached_property
    def _checks_by_system(self) -> dict[str, list[Span]]:
        return by_system(merged(self._checks))

    @cached_property
    def in_use(self) -> pl.DataFrame:
        """The listed and assumed rows of all systems, less what falls in their checks."""
        return outside(self._continued[0], self._checks, self._meters)

    @cached_property
    def _in_use_by_system(self) -> dict[tuple, pl.DataFrame]:
        return self.in_use.partition_by("system", as_dict=True)

    def rows_in_use(self, system: str) -> pl.DataFrame:
        """Give the system's listed and assumed rows in order, less what falls in its checks."""
        return self._in_use_by_system.get((system,), self.in_use.clear())

    def daily_use(self, system: str, meter: str) -> float | None:
        """Give the daily use that the table of systems states, if it does."""
        return self._fleet.tables["systems"].filter(system=system)[f"{meter}_per_day"].item()

    def rate_of_rows(self, system: str, meter: str) -> float | None:
        """Give the daily use in an ordinary stretch of the system's rows, or None if it has none."""
        return self._rates_of_rows.get(system, {}).get(meter)

    @cached_property
    def _rates_of_rows(self) -> dict[str, dict[str, float]]:
        rows, coverage = self._continued
        one_week = rows.filter(
            (col("start") - instant(self._reach[0] + DAY)).is_between(0 * DAY, WEEK, "left")
        )
        weekly = one_week.group_by("system").agg(col(self._meters).sum() / 7)
        rates = weekly.rows_by_key("system", named=True, unique=True)
        return rates | {system: each.daily_use for system, each in coverage.items()}

    @cached_property
    def _kinds_of_rows(self) -> dict[str, dict[str, int]]:
        rows = self._rows
        kinds = rows.group_by("system").agg(col(self._meters).count(), are_legs().alias("are legs"))
        return kinds.rows_by_key("system", named=True, unique=True)

    def gives(self, system: str, meter: str) -> bool:
        """Tell whether any of the system's rows has a figure for the meter."""
        return bool(self._kinds_of_rows.get(system, {}).get(meter))

    def lists_legs(self, system: str) -> bool:
        """Tell whether the system has rows of operation, and they are single legs."""
        return bool(self._kinds_of_rows.get(system, {}).get("are legs"))

    @cached_property
    def with_known_routine(self) -> set[str]:
        """The systems whose rows show when they are free. One dated row shows no gap."""
        rows = self._fleet.tables["timetable"]
        shows_gaps = (pl.len().over("system") > 1) | col("repeats_in").is_not_null()
        return set() if self._rows.is_empty() else set(rows.filter(shows_gaps)["system"])

    @cached_property
    def operating(self) -> set[str]:
        """The systems that are not stated to be parked."""
        daily = [col(f"{meter}_per_day") for meter in self._meters]
        parked = (pl.max_horizontal(daily) == 0).fill_null(False)
        return set(self._fleet.tables["systems"].filter(~parked)["system"])
