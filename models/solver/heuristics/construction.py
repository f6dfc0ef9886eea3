"""Makes a physically possible solution out of any target, in one greedy pass through time."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from models.domain.plan import Plan, Repair, Replacement
from models.solver.instance import Instance, PooledSolution, RepairAssignment
from models.solver.kernels.arrays import NONE


def published_solution(instance: Instance, plan: Plan | None = None) -> PooledSolution:
    """The decisions of a plan, by default the starting one, as far as this problem has their subjects."""
    intervals, loop, plan = instance.intervals, instance.loop, plan or instance.start.plan
    jobs = {
        each.key: RepairAssignment(None, source, loop.never)
        for each, source in zip(loop.waiting, loop.waiting_sources, strict=True)
    }
    solution = list(jobs.values())
    decisions: list[Replacement | Repair] = [*plan.replacements, *plan.repairs]
    for decision in sorted(decisions, key=lambda each: each[0]):
        if decision[0] not in instance.problem.horizon:
            continue
        if isinstance(decision, Replacement):
            step, position, serial_out, serial_in = decision
            if (number := intervals.index.get(position)) is not None:
                source = int(loop.source(intervals.type[number], step))
                solution.append(RepairAssignment(number, source, loop.never, serial_in))
                jobs[position.type, serial_out] = solution[-1]
        elif job := jobs.pop(decision.key, None):
            kind = instance.problem.types[decision.type]
            job.choice = kind.options.index(kind.option(decision.workshop)) * loop.steps + decision.start - 1
    return solution


def construct(
    instance: Instance, target: PooledSolution, time_used: Callable[[], float] = lambda: 0.0
) -> PooledSolution:
    """Does each job of the target as soon as a window, a spare and the shared resources allow, and replaces
    what reaches its limit. Only rules that may give are ever broken.

    If its time runs out, the later steps are left without work."""
    return _Construction(instance, target, time_used).solution


class _Construction:
    def __init__(self, instance: Instance, target: PooledSolution, time_used: Callable[[], float]) -> None:
        self.instance, self.loop, self.intervals = instance, instance.loop, instance.intervals
        self.solution: PooledSolution = []
        waiting = np.bincount(
            self.loop.source_type[self.loop.waiting_sources], minlength=len(self.loop.kinds)
        )
        self._stock, self._free = instance.pool - waiting[:, None], instance.resources.capacity.copy()
        self._last_end = self.intervals.first_end.copy()
        self._repairs: dict[int, list[tuple[RepairAssignment, int | None]]] = defaultdict(list)
        """By the step in which each is next tried, with the target's choice."""
        self._targets: dict[int, list[RepairAssignment]] = defaultdict(list)
        self._wanted_from = np.full(len(self._last_end), self.intervals.end)
        for job in sorted(target, key=lambda job: self.loop.removed[job.source]):
            if job.position is None:
                self._enqueue(RepairAssignment(None, job.source, self.loop.never), job.choice, 1)
            else:
                self._targets[job.position].append(job)
        for position in self._targets:
            self._note_next_target(position)

        steps = np.where(self.intervals.window, np.arange(self.intervals.end + 1), self.intervals.end)
        next_window = np.minimum.accumulate(steps.T[::-1])[::-1]
        for step in instance.problem.horizon:
            if time_used() >= 1:
                break
            self._replace_due(step, next_window[step + 1])
            self._start_repairs(step)

    def _note_next_target(self, position: int) -> None:
        targets = self._targets[position]
        self._wanted_from[position] = self.loop.removed[targets[0].source] if targets else self.intervals.end

    def _enqueue(self, job: RepairAssignment, choice: int | None, step: int) -> None:
        self.solution.append(job)
        if choice != self.loop.never:
            self._repairs[step if choice is None else max(choice % self.loop.steps + 1, step)].append(
                (job, choice)
            )

    def _replace_due(self, step: int, next_window: np.ndarray) -> None:
        intervals, loop = self.intervals, self.loop
        needed = (self._last_end < next_window) | (intervals.pins.replace[:, step] > 0)
        due = np.flatnonzero(((self._wanted_from <= step) | needed) & intervals.window[:, step])
        occasions: set[int] = set()
        for position in due[np.argsort(self._last_end[due], kind="stable")].tolist():
            kind, system = intervals.type.item(position), intervals.system.item(position)
            rows = [] if system in occasions else self.instance.resources.of_occasion[system].tolist()
            rows = [row for row in rows if row != NONE]
            if any(self._free[row, step] <= 0 for row in rows):
                continue
            if self._stock[kind, step] <= (0 if needed[position] else loop.floor[kind]):
                continue
            occasions.add(system)
            self._free[rows, step] -= 1
            target = self._targets[position].pop(0) if self._wanted_from[position] <= step else None
            self._note_next_target(position)
            job = RepairAssignment(
                position, loop.source(kind, step), loop.never, target.serial_in if target else None
            )
            self._stock[kind, step:] -= 1
            self._last_end[position] = intervals.last_end(position, step)
            self._enqueue(job, target.choice if target else None, step)

    def _start_repairs(self, step: int) -> None:
        """The target's repairs of this step go first, then those that are late or were not foreseen."""
        loop, resources = self.loop, self.instance.resources
        due = self._repairs.pop(step, [])
        for job, wanted in sorted(
            due, key=lambda entry: entry[1] is None or entry[1] % loop.steps != step - 1
        ):
            kind, source = loop.source_type.item(job.source), job.source
            choices = range(step - 1, len(loop.kinds[kind].options) * loop.steps, loop.steps)
            for choice in sorted(choices, key=lambda choice: (choice != wanted, loop.ready[kind, choice])):
                if loop.allowed(source, choice) and resources.has_room(kind, choice, self._free):
                    resources.hold(kind, choice, self._free)
                    job.choice = choice
                    self._stock[kind, loop.back[kind, choice] :] += 1
                    break
            else:
                self._repairs[step + 1].append((job, wanted))
