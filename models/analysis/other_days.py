"""Why a replacement is where it is: what moving it alone to another day would cost, or break."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from models.analysis.modifications import window_hours
from models.analysis.narrowing import near_a_system
from models.checker import check
from models.domain.plan import Plan, Repair, Replacement, placeholder
from models.domain.problem import Problem
from models.domain.result import Evaluation, Rule, Violation
from models.fleet.state import FleetState
from models.fleet.transitions import purchases_in_effect

NEAREST = 2
"""By default so many windows on each side are priced."""


class OtherDay(NamedTuple):
    """The plan with one replacement moved."""

    step: int
    joins: bool
    """The system is worked on then anyway."""
    before: Evaluation
    after: Evaluation
    """Both are of a part of the fleet, so only their difference counts."""
    breaks: tuple[Violation, ...]
    """What the plan did not break before."""


def other_days(
    problem: Problem, plan: Plan, replacement: Replacement, now: int = 1, nearest: int = NEAREST
) -> Iterator[OtherDay]:
    """Try the nearest windows on each side, and the nearest occasion of the same system.

    None lies in the past or beyond another replacement at the position, and only one beyond the limit."""
    step, position, serial_out, _ = replacement
    system = problem.systems[position.system]
    hours = problem.types[position.type].work_time
    own = [each.step for each in plan.replacements if each.position == position]
    first = max([now, *(at + 1 for at in own if at < step)])
    stop = min([problem.steps + 1, *(at for at in own if at > step)])
    occasions = {each.step for each in plan.replacements if each.position.system == position.system}
    chosen: set[int] = set()
    for side in range(step - 1, first - 1, -1), range(step + 1, stop):
        windows = [at for at in side if window_hours(system, at) >= hours]
        chosen.update(windows[:nearest], [at for at in windows if at in occasions][:1])
    problem, plan = near_a_system(problem, plan, position.type, position.system, {step, *chosen})
    evaluation = check(problem, plan)
    known = set(map(_identity, evaluation.violations))
    for other in sorted(chosen):
        moved = tuple(
            each._replace(step=other) if each == replacement else each for each in plan.replacements
        )
        repairs = _repairs_after(problem, plan, evaluation, replacement, other)
        found = check(
            problem,
            _with_spares_at_hand(
                problem, Plan(moved, repairs, plan.purchases), position.type, min(step, other)
            ),
        )
        breaks = tuple(each for each in found.violations if _identity(each) not in known)
        yield OtherDay(other, other in occasions, evaluation, found, breaks)
        if other > step and any(each.rule is Rule.LIMIT and each.serial == serial_out for each in breaks):
            return


def _identity(violation: Violation) -> tuple:
    return violation.rule, violation.system, violation.type, violation.step


def _repairs_after(
    problem: Problem, plan: Plan, evaluation: Evaluation, replacement: Replacement, step: int
) -> tuple[Repair, ...]:
    """The repair of the part that comes off waits until it has arrived, and a line is free."""
    key = replacement.position.type, replacement.serial_out
    later = (each for each in plan.repairs if each.key == key and each.start >= replacement.step)
    if (repair := min(later, key=lambda each: each.start, default=None)) is None:
        return plan.repairs
    option = problem.types[repair.type].option(repair.workshop)
    if repair.start >= step + option.transport_in:
        return plan.repairs
    workshop = problem.workshops[option.workshop]
    load = evaluation.workshop_load[option.workshop]
    time = problem.visit_time(key, option.workshop, repair.tasks)
    own_end = workshop.repair_end(repair.start, time)
    others = tuple(each._replace(line=None) for each in plan.repairs if each != repair)
    for start in range(step + option.transport_in, problem.steps + 1):
        held = range(start, min(workshop.repair_end(start, time), problem.steps + 1))
        if start not in workshop.closed and all(
            load[t - 1] - (t < own_end) < workshop.lines_at(t) for t in held
        ):
            return (*others, repair._replace(start=start, line=None))
    return others


def _with_spares_at_hand(problem: Problem, plan: Plan, type_name: str, first: int) -> Plan:
    """From step `first`, a spare of the type that is not on the shelf gives way to one that is."""
    state = FleetState(problem)
    came_off: dict[str, str] = {}
    done: dict[tuple, Any] = {}
    decisions: list[Replacement | Repair] = [
        each for each in plan.replacements if each.position.type == type_name
    ]
    decisions += [each for each in plan.repairs if each.type == type_name]
    orders = purchases_in_effect(plan.of_types({type_name}))
    for planned in sorted(decisions, key=lambda each: each[0]):
        while orders and orders[0][0] <= planned[0]:
            state.apply(orders.pop(0)[1])
        actual = planned
        if isinstance(planned, Repair):
            if (serial := came_off.get(planned.serial, planned.serial)) != planned.serial:
                actual = planned._replace(serial=serial, tasks=None)
        elif planned.step >= first and planned.position in state.installed:
            shelf = [part.component.serial for part in state.shelf(type_name, planned.step)]
            came_off[planned.serial_out] = out = state.installed[planned.position].part.component.serial
            at_hand = planned.serial_in in (*shelf, placeholder(out))
            spare = shelf[0] if shelf and not at_hand else planned.serial_in
            actual = planned._replace(serial_out=out, serial_in=spare)
        state.apply(actual)
        done[planned] = actual
    replacements, repairs = (
        tuple(done.get(each, each) for each in part) for part in (plan.replacements, plan.repairs)
    )
    return Plan(replacements, repairs, plan.purchases)
