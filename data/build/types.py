"""Component types, with their repair options and interval costs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from data.build.workshops import workshop_rows
from data.time.calendar import Calendar
from data.time.units import DAY, HOUR, TIME_UNITS, months_in
from data.validation.fleet import Fleet
from expectations.findings import InputError
from models.domain.interval_costs import IntervalCosts, TabulatedCosts
from models.domain.problem import Component, ComponentType, RepairOption, System
from models.domain.programme import DISCARD, OVERHAUL, Action, Task

Row = Mapping[str, Any]


def build_types(fleet: Fleet, calendar: Calendar) -> dict[str, ComponentType]:
    """Without what depends on the register, which `with_register` adds."""
    options, costs = (
        fleet.tables[name].rows_by_key("type", named=True) for name in ("repair_options", "interval_costs")
    )
    anywhere = [{"workshop": row["workshop"], "cost": 0.0} for row in workshop_rows(fleet)]
    meters, end_cost = fleet.settings.meters.all, fleet.settings.horizon.end_cost
    types, uncosted = {}, []
    for row in fleet.tables["component_types"].iter_rows(named=True):
        name, tabulated = row["type"], row["type"] in costs
        longest, oldest = (
            row[limit] and calendar.steps_in(row[limit], "down") for limit in ("max_interval", "max_age")
        )
        try:
            curve = _tabulated(costs[name], longest, calendar) if tabulated else _weibull(row, calendar)
        except ValueError as fault:
            uncosted += fleet.sheets["component_types"].point_at(
                pl.Series([row["row"]]), "type", str(fault), "costs_reach"
            )
            continue
        terms = options.get(name) or [row | each for each in anywhere]
        threshold = row["delay_threshold"]
        types[name] = ComponentType(
            name,
            tuple(_option(each, calendar) for each in terms),
            longest,
            curve,
            tasks=_short_form(row, meters, oldest),
            min_stock=row["min_stock"],
            availability_weight=row["availability_weight"],
            turnaround_due=None
            if row["turnaround_due"] is None
            else calendar.steps_in(row["turnaround_due"], "down"),
            late_penalty=row["late_penalty"] or 0.0,
            early_penalty=row["early_penalty"],
            delay_threshold=1 if threshold is None else calendar.steps_in(threshold, "up"),
            work_time=(row["work_time"] or timedelta(0)) / HOUR,
            replacement_cost=row["replacement_cost"] or 0.0,
            life_priced=end_cost == "life" or (end_cost is None and not tabulated),
            wear_meter=None if tabulated else _quantity(row, "weibull_scale", calendar)[1],
            removal_meter=_quantity(row, "mtbur", calendar)[1],
            shortage_cost=(row["shortage_cost"] or 0.0) * (calendar.step / DAY),
            purchase_cost=row["purchase_cost"],
        )
    if uncosted:
        raise InputError(uncosted)
    return types


def _short_form(row: Row, meters: Sequence[str], max_age: int | None) -> tuple[Task, ...]:
    """The tasks that a type's limit columns stand for."""
    limits, since_new = (
        {m: float(row[f"{each}_{m}"]) for m in meters if row[f"{each}_{m}"]} for each in ("max", "life")
    )
    overhaul = Task(OVERHAUL, limits=limits, max_age=max_age)
    return (overhaul, Task(DISCARD, Action.DISCARD, since_new)) if since_new else (overhaul,)


def with_register(
    fleet: Fleet,
    calendar: Calendar,
    types: Mapping[str, ComponentType],
    systems: Mapping[str, System],
    components: Iterable[Component],
) -> dict[str, ComponentType]:
    """The types with the removal rates of their positions, and their limits in months by the calendar."""
    by_type = defaultdict(list)
    for component in components:
        by_type[component.type].append(component)
    steps_from, whole = cache(calendar.steps_from), {}
    for row in fleet.tables["component_types"].iter_rows(named=True):
        kind, own = types[row["type"]], by_type[row["type"]]
        between, meter = _quantity(row, "mtbur", calendar)
        use = sum(systems[each.position.system].rate(meter) if meter else 1 for each in own if each.position)
        starts = {step for each in own for step in (each.since, each.overhauled) if step is not None}
        lengths = {
            (limit, step): length
            for limit, usual in (("interval", kind.max_interval), ("age", kind.max_age))
            if usual and months_in(row[f"max_{limit}"])
            for step in sorted(starts.union(range(1, calendar.steps + 2)))
            if (length := steps_from(step, row[f"max_{limit}"])) != usual
        }
        intervals, ages = (
            {step: n for (limit, step), n in lengths.items() if limit == each} for each in ("interval", "age")
        )
        tasks = (replace(kind.tasks[0], dated_ages=ages), *kind.tasks[1:])
        whole[kind.name] = replace(
            kind, removal_rate=use / between if between else 0.0, dated_intervals=intervals, tasks=tasks
        )
    return whole


def _quantity(row: Row, column: str, calendar: Calendar) -> tuple[float | None, str | None]:
    """An amount and its meter; or steps, not rounded, and None."""
    amount, unit = row[column], row[f"{column}_unit"]
    if amount is None:
        return None, None
    return (amount * (TIME_UNITS[unit] / calendar.step), None) if unit in TIME_UNITS else (amount, unit)


def _option(row: Row, calendar: Calendar) -> RepairOption:
    repair, way_in, way_out = (
        calendar.steps_in(row[name], "up") for name in ("repair_time", "transport_in", "transport_out")
    )
    return RepairOption(row["workshop"], repair, way_in, way_out, row["cost"])


def _weibull(row: Row, calendar: Calendar) -> IntervalCosts | None:
    scale, _ = _quantity(row, "weibull_scale", calendar)
    if scale is None:
        return None
    from models.reliability.weibull import WeibullCosts

    return WeibullCosts(row["weibull_shape"], scale, row["replacement_cost"], row["failure_cost"])


def _tabulated(rows: Sequence[Row], limit: int | None, calendar: Calendar) -> TabulatedCosts:
    """Dated rows that reach the limit are a curve of their own. Others change points of the undated one."""
    last = max(row["interval"] for row in rows)
    longest = calendar.steps_in(last, "up") if limit is None else limit
    reach = last / calendar.step if limit is None else limit
    undated = {
        row["interval"] / calendar.step: row["cost"] for row in rows if not (row["from"] or row["until"])
    }
    dated: list[dict[float, float]] = [{} for _ in range(calendar.steps + 1)]
    for row in rows:
        for step in calendar.steps_between(row["from"], row["until"]) if row["from"] or row["until"] else ():
            dated[step - 1][row["interval"] / calendar.step] = row["cost"]

    @cache
    def curve(points: tuple[tuple[float, float], ...]) -> tuple[float, ...]:
        lengths, costs = zip(*points, strict=True)
        return tuple(np.interp(range(longest + 1), lengths, costs).tolist())

    curves = []
    for step, own in enumerate(dated, start=1):
        points = own if max(own, default=-1) >= reach else undated | own
        if max(points, default=-1) >= (limit or 0):
            curves.append(curve(tuple(sorted(points.items()))))
        elif step <= calendar.steps:
            raise ValueError(
                f"its rows in interval_costs do not reach max_interval for {calendar.name(step)}"
            )
    while len(curves) > 1 and curves[-1] is curves[-2]:
        curves.pop()
    return TabulatedCosts(tuple(curves))
