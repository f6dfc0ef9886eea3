"""One anytime solver for every size and contract."""

import time
from dataclasses import replace

from models.checker import check
from models.checker.rules import thawed
from models.plan import Plan, Result, Status, relative_gap
from models.problem import Problem
from models.solver.request import Effort, Goal, Progress, Start
from models.solver.search import Search, acceptable, better, score_of
from models.solver.task import Task


def solve(
    problem: Problem, effort: Effort | None = None, *, goal: Goal | None = None, start: Start | None = None
) -> Result:
    """The best plan found in the time, checked. If none keeps every rule, the one that breaks them least."""
    began = time.monotonic()
    effort, goal, start = effort or Effort(), goal or Goal(1.0, problem.weight), start or Start(Plan())

    def report(objective: float | None, bound: float) -> None:
        if effort.on_progress:
            effort.on_progress(
                Progress(time.monotonic() - began, objective, bound if bound > -1e30 else None)
            )

    def effort_left(share: float) -> Effort:
        return replace(effort, time_limit=share * (began + effort.time_limit - time.monotonic()))

    # The bound must hold for the goal itself, so it comes from a search in which changes are free.
    task = Task(problem, goal, replace(start, change_cost=0.0))
    steadied = start.change_cost > 0 and bool(start.plan.replacements)
    search = last = Search(task, effort_left(0.5 if steadied else 1.0), report)
    unaided = search.best
    search.run()
    if steadied and search.best is not unaided and not search.interrupted:
        last = Search(Task(problem, goal, start), effort_left(1.0), lambda *_: None)
        last.offer(search.best.draft)
        last.run()

    plan, evaluation = last.best.plan, last.best.evaluation
    if start.plan != Plan() and start.plan != plan:
        as_it_was = check(problem, start.plan)
        if (
            as_it_was.sound
            and all(repair.line for repair in start.plan.repairs)
            and not better(last.best.score, score_of(last.task, start.plan, as_it_was))
        ):
            plan, evaluation = start.plan, as_it_was
    score = score_of(task, plan, evaluation)
    status, bound, gap = Status.INFEASIBLE if search.impossible else Status.NO_PLAN, None, None
    if acceptable(score):
        status = Status.FEASIBLE
        if search.bound > -1e30:
            bound = float(min(search.bound, score[-1]))
            gap = relative_gap(float(score[-1]), bound)
            status = Status.OPTIMAL if gap <= effort.gap + 1e-9 else Status.FEASIBLE
    gave_way = tuple(thawed(plan, start.plan, start.frozen_steps))
    return Result(
        status,
        plan,
        evaluation,
        bound,
        gap,
        time.monotonic() - began,
        gave_way,
        search.interrupted or last.interrupted,
    )
