"""Changes to a fleet that can only make a sound plan easier to find."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from enum import StrEnum
from math import inf
from typing import NamedTuple

from models.domain.problem import Problem, System
from models.domain.result import Result


class ModificationKind(StrEnum):
    """What is added or given up."""

    LINES = "lines"
    SPARES = "spares"
    WINDOW = "window"
    HANGAR = "hangar"
    MIN_STOCK = "min_stock"
    PINS = "pins"


class Modification(NamedTuple):
    """One change to a fleet."""

    kind: ModificationKind
    subject: str = ""
    """The workshop, type or system."""
    amount: int = 1
    step: int = 0
    """Of a window, or of a system's pins."""
    hours: float = 0.0
    """The work for which a window is long enough."""


def changed(problem: Problem, changes: Iterable[Modification]) -> Problem:
    """The fleet with those changes made."""
    for change in changes:
        if change.amount:
            problem = _change(problem, change)
    return problem


def _change(problem: Problem, change: Modification) -> Problem:
    kind, name, amount, step, hours = change
    match kind:
        case ModificationKind.LINES:
            workshop = problem.workshops[name]
            dated = {when: lines + amount for when, lines in workshop.dated_lines.items()}
            lines = None if workshop.lines is None else workshop.lines + amount
            workshop = replace(workshop, lines=lines, dated_lines=dated)
            return replace(problem, workshops={**problem.workshops, name: workshop})
        case ModificationKind.SPARES:
            return problem.with_spares(name, amount)
        case ModificationKind.WINDOW:
            system = problem.systems[name]
            gaps = {**system.gaps, step: max(hours, window_hours(system, step))}
            system = replace(system, windows=system.windows | {step}, gaps=gaps)
            return replace(problem, systems={**problem.systems, name: system})
        case ModificationKind.HANGAR:
            return replace(problem, hangar_slots=(problem.hangar_slots or 0) + amount)
        case ModificationKind.MIN_STOCK:
            lowered = replace(problem.types[name], min_stock=problem.types[name].min_stock - amount)
            return replace(problem, types={**problem.types, name: lowered})
        case ModificationKind.PINS:
            pins = tuple(pin for pin in problem.pins if (pin.position.system, pin.step) != (name, step))
            return replace(problem, pins=pins)


def window_hours(system: System, step: int) -> float:
    """The longest work that fits in a step. Below 0 if it is no window."""
    return system.gaps.get(step, inf) if step in system.windows else -1.0


def as_used(problem: Problem, changes: Iterable[Modification], result: Result) -> list[Modification]:
    """Cut the changes down to as much as the plan that was made with them has used."""
    stock = result.evaluation.serviceable_stock
    load = result.evaluation.workshop_load
    work: dict[tuple[str, int], float] = {}
    for step, (system, type_name, _), _, _ in result.plan.replacements:
        work[system, step] = max(work.get((system, step), 0.0), problem.types[type_name].work_time)
    occasions = Counter(step for _, step in work)
    for each in result.evaluation.on_wing:
        needed = problem.programme(each.position.type, each.serial).tasks[each.task].work_time
        work[each.position.system, each.step] = max(work.get((each.position.system, each.step), 0.0), needed)

    def cut(change: Modification) -> Modification:
        kind, name, amount, step, hours = change
        match kind:
            case ModificationKind.LINES:
                lines_at = problem.workshops[name].lines_at
                used = int(max(max(load[name][when - 1] - lines_at(when), 0) for when in problem.horizon))
            case ModificationKind.SPARES:
                used = amount + problem.types[name].min_stock - min(stock[name])
            case ModificationKind.WINDOW:
                hours = work.get((name, step), -1.0)
                used = int(hours > window_hours(problem.systems[name], step))
            case ModificationKind.HANGAR:
                used = max(occasions.values(), default=0) - (problem.hangar_slots or 0)
            case ModificationKind.MIN_STOCK:
                used = problem.types[name].min_stock - min(stock[name])
            case ModificationKind.PINS:
                used = amount
        return change._replace(amount=min(used, amount), hours=hours)

    return [change for change in map(cut, changes) if change.amount > 0]


def ample_spares(problem: Problem, type_name: str) -> int:
    """Return a number of spares with which every window could be used with no repair at all."""
    holders = [position.system for position in problem.installed if position.type == type_name]
    replacements = sum(len(problem.systems[system].windows) or problem.steps for system in holders)
    return problem.types[type_name].min_stock + replacements


def ample_lines(problem: Problem) -> int:
    """Return a number of lines with which no repair ever waits."""
    return len(problem.components)
