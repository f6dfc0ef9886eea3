"""Why each task is in a visit's workscope, or left out of it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from models.checker import check
from models.domain.plan import Plan, Repair
from models.domain.problem import Problem
from models.domain.programme import LEAST_RUN, Task, Workscope
from models.fleet.component import Trip
from models.fleet.transitions import replay

_NOTICEABLE = 0.005
"""A smaller difference in cost would be written as nothing."""


class TaskReason(NamedTuple):
    """One shop task of a component that visits a workshop."""

    task: str
    done: bool
    share_left: float
    """What was left of the task's life when the component came off."""
    reason: str


def workscope_reasons(
    problem: Problem, plan: Plan, repair: Repair, name_step: Callable[[int], str] = "step {}".format
) -> list[TaskReason]:
    """Give a reason for each shop task that is open on the component, by trying the plan the other way.

    The list is empty if the visit has no choice of tasks, or is not one that the plan starts."""
    problem = problem.of_types([repair.type])
    plan = plan.of_types([repair.type])
    trips = replay(problem, plan)[0].trips
    trip = next((each for each in trips if each.repair and each.repair.identity == repair.identity), None)
    if trip is None or repair.start < 1 or all(task.free for task in trip.part.programme.shop):
        return []
    visit = _WorkscopeReasons(problem, plan, repair, trip, name_step)
    return [
        TaskReason(task.name, task.name in trip.tasks, trip.workscopes.lefts[task.name], visit.reason(task))
        for task in trip.part.programme.shop
        if not trip.life[task.name].closed
    ]


class _WorkscopeReasons:
    def __init__(
        self, problem: Problem, plan: Plan, repair: Repair, trip: Trip, name_step: Callable[[int], str]
    ) -> None:
        self._problem = problem
        self._plan = plan
        self._repair = repair
        self._name_step = name_step
        self._programme = trip.part.programme
        self._choices = trip.workscopes
        self._tasks = trip.tasks
        self._as_planned = check(problem, plan)

    def reason(self, task: Task) -> str:
        return self._why_done(task) if task.name in self._tasks else self._why_left_out(task)

    def _why_done(self, task: Task) -> str:
        if larger := [name for name in self._tasks if task.name in self._programme.tasks[name].includes]:
            return f"it is part of {larger[0]}"
        left = self._choices.lefts[task.name]
        run = self._choices.runs[task.name]
        if run < LEAST_RUN:
            return f"it has {left:.0%} left, too little to leave the workshop with" if left else "it is due"
        if task.free:
            return "the visit's price covers it"
        without = tuple(name for name in self._tasks if name != task.name)
        stay = f"it has {left:.0%} left, which is {min(run, 1):.0%} of a full stay"
        return f"{stay}; leaving it out {self._outcome(without)}"

    def _why_left_out(self, task: Task) -> str:
        left = self._choices.lefts[task.name]
        run = self._choices.runs[task.name]
        lasts = "enough for a full stay" if run >= 1 else f"which is {run:.0%} of a full stay"
        with_it = self._programme.done_with([*self._tasks, task.name])
        if not self._programme.can_do(self._repair.workshop, with_it):
            return f"it has {left:.0%} left, {lasts}; {self._repair.workshop} cannot do it"
        return f"it has {left:.0%} left, {lasts}; doing it now {self._outcome(with_it)}"

    def _outcome(self, tasks: Workscope) -> str:
        """Say what follows if the visit does these tasks instead, and nothing else changes."""
        repairs = tuple(
            each._replace(tasks=tasks) if each.identity == self._repair.identity else each
            for each in self._plan.repairs
        )
        edited = check(self._problem, replace(self._plan, repairs=repairs))
        if broken := [each for each in edited.violations if each not in self._as_planned.violations]:
            return f"would break a rule: {broken[0].message(self._name_step)}"
        short_before = {
            (each.position, each.start) for each in self._as_planned.intervals if each.short_of_margin
        }
        for each in edited.intervals:
            if each.short_of_margin and (each.position, each.start) not in short_before:
                return f"would leave {each.serial} on {each.position.system} short of its margin"
        more = edited.objective - self._as_planned.objective
        if abs(more) < _NOTICEABLE:
            return "would cost the same"
        amount = f"{abs(more):,.2f}".removesuffix(".00")
        return f"would cost {amount} more" if more > 0 else f"would save {amount} within this horizon"
