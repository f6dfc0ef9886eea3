"""Systems, with their windows, occasion costs and use."""

from collections.abc import Mapping

import polars as pl

from data.build.timetable import Timetable
from data.validation.fleet import Fleet
from models.domain.problem import ComponentType, System


def build_systems(
    fleet: Fleet, timetable: Timetable, types: Mapping[str, ComponentType]
) -> dict[str, System]:
    """Each has the use of only those meters, and gaps only if, a type depends on them."""
    tables, calendar = fleet.tables, timetable.calendar
    costs = {
        name: [cost] * (calendar.steps + 1)
        for name, cost in tables["systems"].select("system", "occasion_cost").iter_rows()
    }
    dated = tables["occasion_costs"].sort(pl.col("system").is_not_null(), "row")
    checks = tables["checks"].select("system", "start", "end", "occasion_cost").drop_nulls()
    for system, start, end, cost in checks.rows() + dated.select("system", "start", "end", "cost").rows():
        for step in calendar.steps_between(start, end):
            for name in [system] if system else costs:
                costs[name][step - 1] = cost
    needed = {meter for kind in types.values() for meter in meters_of(kind)}
    meters = [meter for meter in fleet.settings.meters.all if meter in needed]
    timed = any(kind.work_time for kind in types.values())
    systems = {}
    for row in tables["systems"].iter_rows(named=True):
        name = row["system"]
        usage = {meter: timetable.usage(name, meter) for meter in meters}
        systems[name] = System(
            name,
            frozenset(timetable.windows[name]),
            tuple(costs[name][:-1]),
            usage,
            rates={meter: used[-1] / calendar.steps for meter, used in usage.items()},
            gaps=timetable.gap_hours(name) if timed else {},
            meters={
                meter: row[meter] + timetable.used_since_register(name, meter)
                for meter in meters
                if row[meter] is not None
            },
        )
    return systems


def meters_of(kind: ComponentType) -> set[str]:
    """The meters that a type's limits, wear or unscheduled removals are counted in."""
    return {
        *(meter for task in kind.tasks for meter in task.limits),
        *filter(None, (kind.wear_meter, kind.removal_meter)),
    }
