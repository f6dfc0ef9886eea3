"""Plans a few types again around the rest of a plan, which on a large fleet is many times quicker."""

from collections.abc import Collection
from dataclasses import replace

from models.analysis.narrowing import around, spliced
from models.checker import check
from models.domain.plan import Plan
from models.domain.problem import Problem
from models.domain.result import Result, Status
from models.solve_params import Objective, SolveParams, WarmStart
from models.solver import solve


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
