"""One anytime solver for every size and contract."""

import time
from dataclasses import replace

from models.checker import check
from models.checker.rules import thawed
from models.plan import Plan, Result, Status, graded
from models.problem import Problem
from models.solver.request import Effort, Goal, Progress, Start
from models.solver.search import improve
from models.solver.standing import Checked, Standing, judge
from models.solver.task import Task


def solve(
    problem: Problem, effort: Effort | None = None, *, goal: Goal | None = None, start: Start | None = None
) -> Result:
    """The best plan found in the time, checked. If none keeps every rule, the one that breaks them least."""
    began = time.monotonic()
    effort, goal, start = effort or Effort(), goal or Goal(1.0, problem.weight), start or Start(Plan())

    def report(objective: float | None, bound: float | None) -> None:
        if effort.on_progress:
            effort.on_progress(Progress(time.monotonic() - began, objective, bound))

    def effort_left() -> Effort:
        return replace(effort, time_limit=began + effort.time_limit - time.monotonic())

    # The bound must hold for the goal itself, so it comes from a search in which changes are free.
    steadied = start.change_cost > 0 and bool(start.plan.replacements)
    free = last = Standing(
        Task(problem, goal, replace(start, change_cost=0.0)),
        effort_left(),
        report,
        steadied * effort.time_limit / 2,
    )
    unaided = free.best
    improve(free)
    if steadied and free.best is not unaided and not free.interrupted:
        last = Standing(Task(problem, goal, start), effort_left(), lambda *_: None)
        last.offer(free.draft)
        improve(last)

    plan, evaluation, score = judge(free.task, _unless_start_is_as_good(last).plan)
    status, bound, gap = Status.INFEASIBLE if free.impossible else Status.NO_PLAN, None, None
    if score.acceptable:
        status, bound, gap = graded(score.goal, free.bound, effort.gap)
    gave_way = tuple(thawed(plan, start.plan, start.frozen_steps))
    return Result(status, plan, evaluation, bound, gap, time.monotonic() - began, gave_way, last.interrupted)


def _unless_start_is_as_good(standing: Standing) -> Checked:
    """A starting plan that nothing beats is returned to the letter."""
    task, plan = standing.task, standing.task.start.plan
    if plan.replacements and all(repair.line for repair in plan.repairs) and check(task.problem, plan).sound:
        as_it_was = judge(task, plan)
        if not standing.best.score.beats(as_it_was.score):
            return as_it_was
    return standing.best
