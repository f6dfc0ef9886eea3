"""Workshops, with their dated lines and closed steps."""

from collections.abc import Mapping, Sequence
from typing import Any

from data.settings import size_limits
from data.time.calendar import Calendar
from data.time.closures import Closures
from data.time.units import DAY
from data.validation.fleet import Fleet
from models.domain.problem import Component, ComponentType, Contract, State, Workshop

ONLY_WORKSHOP = "workshop"


def workshop_rows(fleet: Fleet) -> list[dict[str, Any]]:
    """Give the table's rows, or the one workshop of `fleet.toml`."""
    own = {
        "workshop": ONLY_WORKSHOP,
        "lines": fleet.settings.workshop.lines,
        "closed": None,
        "contract": None,
    }
    return fleet.tables["workshops"].to_dicts() or [own]


def build_workshops(
    fleet: Fleet, calendar: Calendar, types: Mapping[str, ComponentType], components: Sequence[Component]
) -> dict[str, Workshop]:
    """Build the workshops, with closed steps as far as any of these components' repairs can reach."""
    rows = workshop_rows(fleet)
    dated: dict[str, dict[int, int]] = {row["workshop"]: {} for row in rows}
    for name, start, end, lines in (
        fleet.tables["capacity"].select("workshop", "start", "end", "lines").iter_rows()
    ):
        own = dated[name or rows[0]["workshop"]]
        for step in calendar.steps_between(start, end):
            own[step] = min(lines, own.get(step, lines))
    reach = _reach_of_repairs(calendar, types, components)
    workshops = {}
    for row in rows:
        name = row["workshop"]
        closures = Closures.parse([row["closed"]] if row["closed"] else fleet.settings.workshop.closed)
        closed = [step for step in reach if closures.covers(calendar, step)] if closures != Closures() else []
        contract = Contract(row["contract"]) if row["contract"] else None
        workshops[name] = Workshop(name, row["lines"], dated[name], frozenset(closed), contract)
    return workshops


def _reach_of_repairs(
    calendar: Calendar, types: Mapping[str, ComponentType], components: Sequence[Component]
) -> range:
    """Give the steps in which a repair can be under way, even with one open day a week and overruns."""
    longest = max(option.least_turnaround for kind in types.values() for option in kind.options)
    longest += max(task.repair_time for kind in types.values() for task in kind.tasks)
    beyond = 7 * longest + calendar.steps_in(90 * DAY, "up")
    most = min(4 * size_limits.STEPS, calendar.steps_in(36_500 * DAY, "up"))
    first = min((each.since for each in components if each.state is State.IN_REPAIR), default=0)
    return range(max(min(first, 0), -most), calendar.steps + min(beyond, most))
