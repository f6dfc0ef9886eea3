"""Each crew's list for the next days."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl
from duckdb import DuckDBPyConnection

from data.reports.queries import Tables, read_tables
from data.results.schema import Row
from data.results.times import on_wall_clock

WEEK = 7
"""The days that the published lists cover: a printout must last over a weekend, or a night that failed."""

_HEADINGS = {
    "hangar": {
        "System": "place",
        "Type": "type",
        "Position": "position",
        "Off": "serial",
        "On": "serial_in",
        "Window opens": "start",
        "Window closes": "finish",
        "At the latest": "last_day",
        "Life": "life",
        "Why": "reason",
        "On-wing task": "tasks",
    },
    "stores": {"Task": "task", "Type": "type", "Serial": "serial", "To or from": "place", "Note": "note"},
    "workshop": {
        "Order": "sequence",
        "Workshop": "place",
        "Line": "line",
        "Type": "type",
        "Serial": "serial",
        "Line free from": "finish",
        "Why": "reason",
        "Tasks": "tasks",
    },
}
_IF_FILLED = ("On-wing task", "Note", "Tasks")
"""The columns that only a fleet with a programme has any use for."""


@dataclass(frozen=True, eq=False)
class CrewWork:
    """The tasks of some days, in the plan in force."""

    first: date
    last: date
    tasks: pl.DataFrame
    """Rows of the view `crew_work`, each removal with the `life` that it has left, in words."""
    run: Row
    """The fleet, its timezone, and the run_id and time (written) of the last run."""

    @classmethod
    def read(cls, connection: DuckDBPyConnection, days: int = WEEK, first: date | None = None) -> "CrewWork":
        """Read from `first`, or else the latest run's present. A step still under way counts too."""
        found = read_tables(connection, "crews", instants=True, first=first, days=days)
        run = found["run"].row(0, named=True)
        return cls(run["first"], run["first"] + timedelta(days=days - 1), found["tasks"], run)

    def with_part_numbers(self) -> pl.DataFrame:
        """Return the tasks, with its part number after each serial of an interchangeable group."""
        return self.tasks.with_columns(
            serial=pl.coalesce(pl.format("{} ({})", "serial", "part_number"), "serial"),
            serial_in=pl.coalesce(pl.format("{} ({})", "serial_in", "part_number_in"), "serial_in"),
        )

    def lists(self) -> Tables:
        """Return a table for people for each crew, by its title."""
        tasks = on_wall_clock(self.with_part_numbers(), self.run["timezone"]).with_columns(
            sequence=pl.col("sequence").rank("ordinal").over("crew"),
            done=pl.when("done").then(pl.lit("yes")),
            note=pl.when(task="order")
            .then(pl.format("a new one, {}", "reason"))
            .when(task="lease")
            .then("reason")
            .otherwise("tasks"),
        )
        # The serial of an on-wing task stays on, so it must not stand under "Off".
        on_wing = pl.col("task") == "on_wing"
        tasks = tasks.with_columns(
            serial=pl.when(~on_wing).then("serial"),
            tasks=pl.when(on_wing).then(pl.format("{} of {}", "tasks", "serial")).otherwise("tasks"),
        )
        lists = {
            crew.capitalize(): tasks.filter(crew=crew).select(Day="date", **headings, Done="done")
            for crew, headings in _HEADINGS.items()
        }
        return {
            title: table.select(each for each in table if each.name not in _IF_FILLED or each.count())
            for title, table in lists.items()
        }
