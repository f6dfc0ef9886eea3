"""What a planner's pins cost."""

from dataclasses import replace

from models.analysis.budget import has_time
from models.domain.problem import Problem
from models.domain.result import Result
from models.solve_params import SolveParams, WarmStart
from models.solver import solve


def pins_cost(problem: Problem, result: Result, params: SolveParams) -> float | None:
    """Return what the best plan found without the pins saves.

    It is None if there are none, if the plan is not sound, or if the time is too short for a solve."""
    if not (
        problem.pins
        and result.evaluation.sound
        and has_time(len(problem.installed), problem.steps, params.time_limit)
    ):
        return None
    free = solve(replace(problem, pins=()), params, start=WarmStart(result.plan))
    return max(result.evaluation.objective - free.evaluation.objective, 0.0)
