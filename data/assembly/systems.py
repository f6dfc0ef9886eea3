"""Systems, with their windows, occasion costs and use."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import polars as pl

from data.assembly.compliance import Serial
from data.assembly.periods import FOREVER
from data.assembly.returns import build_return_conditions
from data.assembly.timetable import Timetable
from data.assembly.use import Use, UseSource, use_of
from expectations.findings import InputError
from models.domain.problem import ComponentType, System

Uses = dict[str, dict[str, Use]]
"""By system and meter."""


def build_uses(timetable: Timetable, types: Mapping[str, ComponentType]) -> Uses:
    """Work out each system's use of the meters that some type depends on."""
    needed = {meter for kind in types.values() for meter in meters_of(kind)}
    meters = [meter for meter in timetable.meters if meter in needed]
    return {name: {meter: use_of(timetable, name, meter) for meter in meters} for name in timetable.systems}


def require_use(
    timetable: Timetable, uses: Uses, types: Mapping[str, ComponentType], pool: Sequence[Serial]
) -> None:
    """Raise InputError if a system holds a part that counts a meter, and nothing gives its use of it."""
    sheet, held = timetable.fleet.sheets["systems"], defaultdict(set)
    for serial in pool:
        if serial.is_installed and timetable.while_in_fleet(
            serial.row["system"], [(timetable.step_edges[0], FOREVER)]
        ):
            held[serial.row["system"]].add(serial.row["type"])
    counted, faults = {name: meters_of(kind) for name, kind in types.items()}, []
    for row, system in sheet.frame.select("row", "system").iter_rows():
        for meter, use in uses[system].items():
            if use.sources[0] is UseSource.UNKNOWN and any(meter in counted[name] for name in held[system]):
                reason = _gap_in_rows(timetable, system, meter)
                message = f"{meter}_per_day is needed: its components count {meter}, and {reason}"
                faults += sheet.point_at(pl.Series([row]), "system", message, "usage")
    if faults:
        raise InputError(faults)


def _gap_in_rows(timetable: Timetable, system: str, meter: str) -> str:
    if timetable.activity.rate_of_rows(system, meter) is None:
        return "the timetable has no operations for it; give 0 if it is parked"
    if meter == "cycles":
        return (
            "its rows in the timetable are too long to be taken for one cycle each; "
            "or give the timetable a column cycles, with 1 for a leg"
        )
    return f"the timetable has no {meter} for it"


def build_systems(timetable: Timetable, uses: Uses, types: Mapping[str, ComponentType]) -> dict[str, System]:
    """Build the systems. They have gaps only if some work needs time."""
    fleet, costs = timetable.fleet, _occasion_costs(timetable)
    timed = any(kind.work_time or any(task.work_time for task in kind.tasks) for kind in types.values())
    systems, calendar = {}, timetable.calendar
    conditions = build_return_conditions(fleet, calendar)
    for row in fleet.tables["systems"].iter_rows(named=True):
        name, own = row["system"], uses[row["system"]]
        totals = (
            {} if timetable.is_forecast else {meter: row[meter] for meter in own if row[meter] is not None}
        )
        systems[name] = System(
            name,
            frozenset(timetable.windows[name]),
            tuple(costs[name][:-1]),
            {meter: use.by_step for meter, use in own.items()},
            rates={meter: use.per_step for meter, use in own.items()},
            gaps=timetable.gap_hours(name) if timed else {},
            meters={meter: total + own[meter].since(fleet.register_time) for meter, total in totals.items()},
            joins=row["joins"] and calendar.step_of(row["joins"]),
            leaves=row["leaves"] and calendar.first_step_from(row["leaves"]),
            return_conditions=conditions.get(name, {}),
        )
    return systems


def _occasion_costs(timetable: Timetable) -> dict[str, list[float]]:
    tables, calendar = timetable.fleet.tables, timetable.calendar
    costs = {
        name: [cost] * (calendar.steps + 1)
        for name, cost in tables["systems"].select("system", "occasion_cost").iter_rows()
    }
    dated = tables["occasion_costs"].sort(pl.col("system").is_not_null(), "row")
    checks = timetable.checks.select("system", "start", "end", "occasion_cost").drop_nulls()
    for system, start, end, cost in checks.rows() + dated.select("system", "start", "end", "cost").rows():
        for step in calendar.steps_between(start, end):
            for name in [system] if system else costs:
                costs[name][step - 1] = cost
    return costs


def meters_of(kind: ComponentType) -> set[str]:
    """Give the meters that a type's limits, wear or unscheduled removals are counted in."""
    limited = {meter for task in kind.tasks for meter in task.limits}
    return limited | set(filter(None, (kind.wear_meter, kind.removal_meter)))
