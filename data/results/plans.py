"""Turns a result in steps into tables with dates."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from data.results.schema import Row
from data.results.tables import PlanTables
from data.results.timeline import Timeline
from data.time.calendar import Calendar
from data.words import counted
from models.analysis.comparison import compare
from models.domain.problem import Problem
from models.domain.result import Result

if TYPE_CHECKING:
    from models.analysis.remedies import Remedy

_FIGURES = (
    "objective",
    "maintenance_cost",
    "occasion_cost",
    "life_lost",
    "repair_cost",
    "shortage_risk",
    "spend",
    "availability",
    "turnaround_penalty",
)


def tabulate(
    problem: Problem,
    result: Result,
    timeline: Timeline,
    remedies: Iterable["Remedy"] = (),
    extra_spares: int = 0,
) -> PlanTables:
    """Every table of one plan."""
    # These load SciPy, which readers of a store can do without.
    from data.results.money import statement_rows, with_budget
    from data.results.plan_rows import PlanRows
    from models.analysis.unscheduled import cost_of_use

    summary = {**scenario_fields(problem, extra_spares), **_summary(problem, result, timeline)}
    summary["total_cost"] = summary["objective"] + cost_of_use(problem)
    tables = PlanTables(summary, {}).adding(
        **PlanRows(problem, result, timeline).tables(),
        remedies=remedy_rows(remedies, timeline.calendar),
        windows=timeline.windows,
        operations=timeline.operations,
        workshop_statements=statement_rows(problem, result.evaluation.jobs, timeline.calendar, "planned"),
    )
    return with_budget(tables, problem, result.evaluation, timeline.calendar)


def remedy_rows(remedies: Iterable["Remedy"], calendar: Calendar) -> list[Row]:
    """The rows of `remedies`."""
    return [
        {"kind": each.kind, "message": each.message(calendar.name), "proven": each.proven}
        for each in remedies
    ]


def scenario_fields(problem: Problem, extra_spares: int = 0) -> dict[str, Any]:
    """The columns of `plans` that say which scenario a plan is for."""
    lines = next(iter(problem.workshops.values())).lines
    floors = {kind.min_stock for kind in problem.types.values()}
    floor = floors.pop() if len(floors) == 1 else None
    words = [str(problem.contract), "no limit on lines" if lines is None else counted(lines, "line")]
    if floor is not None:
        words.append(f"floor {floor}")
    if extra_spares:
        words.append(counted(extra_spares, "extra spare"))
    if problem.use != 1:
        words.append(f"use {100 * problem.use:g}%")
    return {
        "scenario": ", ".join(words),
        "contract": str(problem.contract),
        "weight": problem.weight,
        "lines": lines,
        "min_stock": floor,
        "extra_spares": extra_spares,
        "use": None if problem.use == 1 else problem.use,
    }


def _summary(problem: Problem, result: Result, timeline: Timeline) -> Row:
    evaluation, calendar = result.evaluation, timeline.calendar
    short_of_margin = sorted({each.position for each in evaluation.intervals if each.short_of_margin})
    return {
        "status": str(result.status),
        "sound": evaluation.sound,
        "cause": None if evaluation.sound else evaluation.violations[0].message(calendar.name),
        "bound": result.bound,
        "gap": result.gap,
        **{name: float(getattr(evaluation, name)) for name in _FIGURES},
        **asdict(compare(problem, evaluation)),
        "margin": problem.margin,
        "short_of_margin": len(short_of_margin),
        "short_of_margin_positions": "; ".join(map(" ".join, short_of_margin)) or None,
        "seconds": round(result.seconds, 3),
        "interrupted": result.interrupted,
        "horizon_start": calendar.start_of(1),
        "horizon_end": calendar.end,
        "steps": problem.steps,
        "timezone": str(calendar.zone),
        "register_time": timeline.register_time,
    }
