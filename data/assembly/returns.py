"""What the parts of a system must have left when it leaves the fleet."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

import polars as pl

from data.time.calendar import Calendar
from data.time.units import written
from data.validation.fleet import Fleet
from expectations.findings import Finding
from models.domain.life import Limit, limits
from models.domain.problem import Problem, ReturnCondition


def build_return_conditions(fleet: Fleet, calendar: Calendar) -> dict[str, dict[str, ReturnCondition]]:
    """Build the conditions by system and type. Where several rows apply, the strictest counts."""
    amounts = [f"{meter}_left" for meter in fleet.settings.meters.all]
    rows = fleet.tables["return_conditions"].group_by("system", "type").agg(pl.max("time_left", *amounts))
    conditions: dict[str, dict[str, ReturnCondition]] = defaultdict(dict)
    for row in rows.sort("system", "type").iter_rows(named=True):
        meters = {name.removesuffix("_left"): float(row[name]) for name in amounts if row[name]}
        steps = calendar.steps_in(row["time_left"], "up") if row["time_left"] else 0
        conditions[row["system"]][row["type"]] = ReturnCondition(meters, steps)
    return conditions


def impossible_conditions(fleet: Fleet, problem: Problem) -> Iterator[Finding]:
    """Refuse a condition that asks for more than a new part has, or that no limit counts down to."""
    sheet, calendar = fleet.sheets["return_conditions"], fleet.calendar
    for row in sheet.frame.iter_rows(named=True):
        kind, system = problem.types[row["type"]], problem.systems[row["system"]]
        programme = problem.programme(kind.name)
        when_new = limits(kind, programme, system, programme.complete({}, 0), 0, 0, 0)
        held = [
            limit
            for each in problem.components
            if each.type == kind.name
            for limit in limits(kind, problem.programme(*each.key), system, problem.life_of(each), 0, 0, 0)
        ]
        asked = {meter: row[f"{meter}_left"] for meter in fleet.settings.meters.all}
        asked["time"] = row["time_left"] and calendar.steps_in(row["time_left"], "up")
        for unit, amount in asked.items():
            most = min((each.left for each in when_new if _unit_of(each) == unit), default=inf)
            if amount and unit not in map(_unit_of, (*when_new, *held)):
                message = f"has no limit to count down to: no task takes a {kind.name} off by {unit}"
            elif amount and amount > most:
                whole = written(most * calendar.step) if unit == "time" else f"{most:,.10g} {unit}"
                message = f"no part can meet it: even a new {kind.name} has only {whole} to its first limit"
            else:
                continue
            yield from sheet.point_at(pl.Series([row["row"]]), f"{unit}_left", message, "return_condition")


def _unit_of(limit: Limit) -> str:
    return limit.meter or "time"
