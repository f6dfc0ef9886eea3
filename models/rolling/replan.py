"""Solves what is left of the horizon and stitches it to the past (the paper's Algorithm 1)."""

from dataclasses import replace
from statistics import fmean

from models.checker import check
from models.plan import Plan, Result, Status, Violation, relative_gap
from models.problem import Problem
from models.rolling.situation import Situation
from models.solver import solve
from models.solver.request import Effort, Start

CHANGE_COST_SHARE = 0.05
"""Of the mean occasion cost: enough to stop a plan from shuffling, too little to hold back a real saving."""


def replan(
    situation: Situation, effort: Effort, frozen_steps: int = 0, change_cost: float | None = None
) -> Result:
    """The whole plan. Its bound and status speak of the plans that share its past.

    `frozen_steps` count from now's step, which is the first of them."""
    problem, published = situation.ahead()
    result = solve(problem, effort, start=start_from(situation, published, frozen_steps, change_cost))
    as_published = check(problem, published)
    improved = result.evaluation.sound and result.evaluation.objective < as_published.objective - 1e-6
    if as_published.sound and not improved:
        result = replace(result, plan=published, evaluation=as_published, thawed=())
    return _whole(situation, result, effort.gap)


def keep(situation: Situation, effort: Effort) -> Result:
    """The published plan, which still holds, with a bound that takes in the latest events."""
    problem, published = situation.ahead()
    result = solve(problem, replace(effort, gap=max(effort.gap, 0.05)), start=Start(published))
    return _whole(
        situation, replace(result, plan=published, evaluation=check(problem, published)), effort.gap
    )


def start_from(
    situation: Situation, published: Plan, frozen_steps: int, change_cost: float | None
) -> Start | None:
    if not frozen_steps and not published.replacements and all(r.start <= 1 for r in published.repairs):
        return None
    if change_cost is None:
        costs = [cost for system in situation.problem.systems.values() for cost in system.occasion_costs]
        change_cost = CHANGE_COST_SHARE * fmean(costs or [0])
    return Start(published, min(frozen_steps, situation.problem.steps - situation.now + 1), change_cost)


def pins_cost(problem: Problem, result: Result, effort: Effort) -> float | None:
    """What the best plan found without the pins saves. None if there are none, or the plan is not sound."""
    if not problem.pins or not result.evaluation.sound:
        return None
    free = solve(replace(problem, pins=()), effort, start=Start(result.plan))
    return max(result.evaluation.objective - free.evaluation.objective, 0.0)


def priced(
    problem: Problem, plan: Plan, bound: float | None, gap_asked: float, proven: bool = True
) -> Result:
    """A result for a plan that the solver did not give whole. `proven`: that no sound one exists, if it is not."""
    evaluation = check(problem, plan)
    if not evaluation.sound:
        return Result(Status.INFEASIBLE if proven else Status.NO_PLAN, plan, evaluation, None, None, 0.0)
    if bound is None:
        return Result(Status.FEASIBLE, plan, evaluation, None, None, 0.0)
    gap = relative_gap(evaluation.objective, bound)
    status = Status.OPTIMAL if gap <= gap_asked + 1e-9 else Status.FEASIBLE
    return Result(status, plan, evaluation, min(bound, evaluation.objective), gap, 0.0)


def _whole(situation: Situation, ahead: Result, gap_asked: float) -> Result:
    plan = situation.stitched(ahead.plan)
    # The past adds the same to every plan that shares it, so to the bound as well.
    past_cost = check(situation.problem, plan).objective - ahead.evaluation.objective
    bound = None if ahead.bound is None else ahead.bound + past_cost
    return replace(
        priced(situation.problem, plan, bound, gap_asked, proven=ahead.status is not Status.NO_PLAN),
        seconds=ahead.seconds,
        thawed=tuple(_later(violation, situation.now - 1) for violation in ahead.thawed),
        interrupted=ahead.interrupted,
    )


def _later(violation: Violation, steps: int) -> Violation:
    text = tuple(piece if isinstance(piece, str) else piece + steps for piece in violation.text)
    return replace(violation, step=violation.step + steps, text=text)
