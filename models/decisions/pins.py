"""What a planner's pins cost."""

from dataclasses import replace

from models.plan import Result
from models.problem import Problem
from models.solver import solve
from models.solver.request import Effort, Start


def pins_cost(problem: Problem, result: Result, effort: Effort) -> float | None:
    """What the best plan found without the pins saves. None if there are none, or the plan is not sound."""
    if not problem.pins or not result.evaluation.sound:
        return None
    free = solve(replace(problem, pins=()), effort, start=Start(result.plan))
    return max(result.evaluation.objective - free.evaluation.objective, 0.0)
