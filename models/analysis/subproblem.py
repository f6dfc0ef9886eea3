"""Plans a few types again around the rest of a plan, which on a large fleet is many times quicker."""

from collections.abc import Collection
from dataclasses import replace

from models.checker import check
from models.domain.plan import Plan
from models.domain.problem import (
    Component,
    ComponentType,
    Pin,
    Position,
    Problem,
    RepairOption,
    State,
    Workshop,
)
from models.domain.result import Result, Status
from models.fleet.capacity import Capacity
from models.fleet.lines import lines_left
from models.solve_params import Objective, SolveParams, WarmStart
from models.solver import solve

_REST = "\0"
"""The name of a stand-in for all the other types, and of its workshop. No fleet has it."""


def solve_types(
    types: Collection[str],
    plan: Plan,
    problem: Problem,
    params: SolveParams,
    *,
    goal: Objective | None,
    start: WarmStart | None,
) -> Result:
    """Solve these types, while the others keep their part of `plan`, with its lines and slots.
    The result is checked against the whole problem. It has no bound, and its failure proves nothing."""
    rest = plan.of_types(problem.types.keys() - types)
    start = start and replace(start, plan=start.plan.of_types(types))
    found = solve(around(problem, types, rest), params, goal=goal, start=start)
    whole = spliced(rest, found.plan.of_types(types))
    evaluation = check(problem, whole)
    status = Status.FEASIBLE if evaluation.sound else Status.NO_PLAN
    return replace(found, status=status, plan=whole, evaluation=evaluation, bound=None, gap=None)


def spliced(rest: Plan, own: Plan) -> Plan:
    """Join two plans for different types. The lines are left for the checker to number."""
    repairs = (each._replace(line=None) for each in (*rest.repairs, *own.repairs))
    return Plan(
        tuple(sorted((*rest.replacements, *own.replacements))),
        tuple(sorted(repairs, key=lambda each: each.identity)),
        (*rest.purchases, *own.purchases),
    )


def around(problem: Problem, types: Collection[str], rest: Plan) -> Problem:
    """Narrow a problem to these types, with the lines and slots that the rest of a plan leaves."""
    narrowed = replace(problem.of_types(types), workshops=lines_left(problem, types, rest))
    return _with_occasions(narrowed, rest) if Capacity(problem).slots else narrowed


def _with_occasions(problem: Problem, rest: Plan) -> Problem:
    """The others' occasions hold their slots as the pins of a part that is free, and back the next day."""
    occasions = sorted({(each.position.system, each.step) for each in rest.replacements})
    positions = [Position(name, _REST) for name in dict.fromkeys(name for name, _ in occasions)]
    stand_in = ComponentType(_REST, (RepairOption(_REST, 1),), None, None, availability_weight=0.0)
    installed = (Component(_REST, each.system, State.INSTALLED, 0, each) for each in positions)
    return replace(
        problem,
        types={**problem.types, _REST: stand_in},
        workshops={**problem.workshops, _REST: Workshop(_REST, None)},
        components=(*problem.components, *installed),
        pins=(*problem.pins, *(Pin(Position(name, _REST), step, True) for name, step in occasions)),
    ).with_spares(_REST, len(occasions))
