"""Component types, with their repair options and interval costs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import cache
from typing import Literal

import numpy as np
import polars as pl

from data.assembly.compliance import Compliance
from data.assembly.requirements import Requirement, Row
from data.assembly.workshops import workshop_rows
from data.time.calendar import Calendar
from data.time.units import DAY, HOUR, TIME_UNITS, months_in
from data.validation.fleet import Fleet
from expectations.findings import InputError
from models.domain.interval_costs import IntervalCosts, TabulatedCosts
from models.domain.problem import Component, ComponentType, RepairOption, System
from models.domain.programme import Action
from models.domain.terms import Guarantee


def build_types(fleet: Fleet, calendar: Calendar, compliance: Compliance) -> dict[str, ComponentType]:
    """Build the types, all but their removal rates and the lengths of their limits in months."""
    options = fleet.tables["repair_options"].rows_by_key("type", named=True)
    costs = fleet.tables["interval_costs"].rows_by_key("type", named=True)
    anywhere = [row["workshop"] for row in workshop_rows(fleet)]
    meters, end_cost = fleet.settings.meters.all, fleet.settings.horizon.end_cost
    types, uncosted = {}, []
    programmes = compliance.by_type()
    for row in fleet.tables["component_types"].iter_rows(named=True):
        name, tabulated = row["type"], row["type"] in costs
        longest = row["max_interval"] and calendar.steps_in(row["max_interval"], "down")
        try:
            curve = _tabulated(costs[name], longest, calendar) if tabulated else _weibull(row, calendar)
        except ValueError as fault:
            uncosted += fleet.sheets["component_types"].point_at(
                pl.Series([row["row"]]), "type", str(fault), "costs_reach"
            )
            continue
        listed = tuple(_listed_option(each, calendar) for each in options.get(name, ()))
        threshold = row["delay_threshold"]
        lead_time = 0 if lacks_lead_time(row, programmes[name]) else _steps(row["lead_time"], "up", calendar)
        types[name] = ComponentType(
            name,
            listed or tuple(RepairOption(each, *_times(row, calendar)) for each in anywhere),
            longest,
            curve,
            tasks=tuple(each.task for each in programmes[name]),
            min_stock=row["min_stock"],
            availability_weight=row["availability_weight"],
            turnaround_due=_steps(row["turnaround_due"], "down", calendar),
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
            lead_time=lead_time,
            margins={meter: row[f"margin_{meter}"] for meter in meters if row[f"margin_{meter}"]},
            margin_steps=_steps(row["margin"], "up", calendar) or 0,
            lease_rate=row["lease_rate"] and row["lease_rate"] * (calendar.step / DAY),
            part_numbers=tuple(row.get("part_numbers") or ()),
        )
    if uncosted:
        raise InputError(uncosted)
    return types


def lacks_lead_time(row: Row, programme: Iterable[Requirement]) -> bool:
    """Tell whether a type has a price and a listed discard or an expiry, but no time for a purchase."""
    discards = (each for each in programme if each.task.action is Action.DISCARD)
    is_bought = any(each.task.once or not each.is_short_form for each in discards)
    return is_bought and row["purchase_cost"] is not None and row["lead_time"] is None


def _steps(length: timedelta | None, rounding: Literal["up", "down"], calendar: Calendar) -> int | None:
    return None if length is None else calendar.steps_in(length, rounding)


def with_removal_rates(
    fleet: Fleet,
    calendar: Calendar,
    types: Mapping[str, ComponentType],
    systems: Mapping[str, System],
    components: Iterable[Component],
) -> dict[str, ComponentType]:
    """Give each type the unscheduled removals that its positions have in a step of the horizon."""
    holders = defaultdict(list)
    for component in components:
        if component.position:
            holders[component.type].append(systems[component.position.system])
    rated = {}
    for row in fleet.tables["component_types"].iter_rows(named=True):
        name, (between, meter) = row["type"], _quantity(row, "mtbur", calendar)
        use = sum(
            (each.usage[meter][-1] if meter else len(each.steps_in_fleet)) / calendar.steps
            for each in holders[name]
        )
        rated[name] = replace(types[name], removal_rate=use / between if between else 0.0)
    return rated


def with_months(
    fleet: Fleet,
    calendar: Calendar,
    compliance: Compliance,
    types: Mapping[str, ComponentType],
    components: Iterable[Component],
) -> dict[str, ComponentType]:
    """Give each limit in months its length from every step in which it has begun, or can begin."""
    begun: dict[str, set[int]] = defaultdict(set)
    for each in components:
        begun[each.type] |= {each.since, *(clock.done for clock in each.clocks.values())}
    steps_from = cache(calendar.steps_from)

    @cache
    def unusual_lengths(name: str, limit: timedelta | None) -> dict[int, int]:
        if not (limit and months_in(limit)):
            return {}
        usual, starts = (
            calendar.steps_in(limit, "down"),
            sorted(begun[name].union(range(1, calendar.steps + 2))),
        )
        return {step: length for step in starts if (length := steps_from(step, limit)) != usual}

    programmes, dated = compliance.by_type(), {}
    for name, longest_stay in fleet.tables["component_types"].select("type", "max_interval").iter_rows():
        tasks = (
            replace(each.task, dated_ages=unusual_lengths(name, each.max_age)) for each in programmes[name]
        )
        dated[name] = replace(
            types[name], tasks=tuple(tasks), dated_intervals=unusual_lengths(name, longest_stay)
        )
    return dated


def _quantity(row: Row, column: str, calendar: Calendar) -> tuple[float | None, str | None]:
    """An amount and its meter; or steps, not rounded, and None."""
    amount, unit = row[column], row[f"{column}_unit"]
    if amount is None:
        return None, None
    return (amount * (TIME_UNITS[unit] / calendar.step), None) if unit in TIME_UNITS else (amount, unit)


def _times(row: Row, calendar: Calendar) -> tuple[int, int, int]:
    """Give the steps of a repair, of the way there and of the way back."""
    repair, way_in, way_out = (
        _steps(row[name], "up", calendar) or 0 for name in ("repair_time", "transport_in", "transport_out")
    )
    return repair, way_in, way_out


def _listed_option(row: Row, calendar: Calendar) -> RepairOption:
    repair, way_in, way_out = _times(row, calendar)
    exchange, guarantee = row["exchange"] == "yes", own_guarantee(row, calendar)
    return RepairOption(
        row["workshop"], repair, 0 if exchange else way_in, way_out, row["cost"], guarantee, exchange
    )


def own_guarantee(row: Row, calendar: Calendar) -> Guarantee:
    """Give the terms that a repair option or a serial states for itself."""
    return Guarantee(
        _steps(row["turnaround_due"], "down", calendar), row["late_penalty"], row["early_penalty"]
    )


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
