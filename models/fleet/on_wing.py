"""Tasks that are done where the component is. They follow from the plan, and do not shape it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import cache

from models.domain.life import Margin, last_allowed, task_limits, use_between, with_use
from models.domain.plan import Plan
from models.domain.problem import Position
from models.domain.programme import Clock, Life, Task
from models.domain.result import OnWingTask, Rule, Violation
from models.fleet.component import ComponentState, Stay
from models.fleet.state import FleetState
from models.fleet.windows import long_windows


class OnWingSchedule:
    """Each task goes to the last stop that its system makes anyway before it is due, or else to the last
    window. A task that can still be done is never taken to have been done before now.

    `future` holds the replacements that the state has not carried out yet."""

    def __init__(self, state: FleetState, future: Plan | None = None) -> None:
        self.tasks: list[OnWingTask] = []
        self.violations: list[Violation] = []
        """The tasks that find no window in time."""
        self._state, self._windows = state, cache(self._windows_for)
        self._stays: dict[ComponentState, list[Stay]] = defaultdict(list)
        for stay in (*state.stays, *state.installed.values()):
            if stay.part.programme.on_wing:
                self._stays[stay.part].append(stay)
        if not self._stays:
            return

        planned = future.replacements if future else ()
        self._stops = {(each.position.system, each.step) for each in (*state.replacements, *planned)}
        self._next_removal: dict[Position, int] = {
            each.position: each.step for each in sorted(planned, reverse=True)
        }
        self._done: dict[tuple[ComponentState, str], list[int]] = defaultdict(list)
        for part, stays in self._stays.items():
            for task in part.programme.on_wing:
                for stay in stays:
                    self._place(stay, task)
        self.tasks.sort()

    def brought_up_to_date(self, part: ComponentState, life: Life, step: int) -> Life:
        """Return the clocks that the state has when `step` begins, with the on-wing work before that step."""
        if part not in self._stays:
            return life
        clocks = {
            task.name: self._clock(part, task, life[task.name], step, step - 1)
            for task in part.programme.on_wing
        }
        return {**life, **clocks}

    def _clock(self, part: ComponentState, task: Task, known: Clock, before: int, read: int) -> Clock:
        """Return the clock in step `read`. The state knows of no on-wing work but a visit's or a report's."""
        done = max((step for step in self._done[part, task.name] if step < before), default=None)
        if done is None or done <= known.done:
            return known
        life: Life = {task.name: Clock({}, done, closed=task.once)}
        for stay in self._stays[part]:
            first, last = max(stay.start, done), min(stay.end, read)
            if first < last:
                life = with_use(life, use_between(self._state.systems[stay.position.system], first, last))
        return life[task.name]

    def _windows_for(self, name: str, hours: float) -> list[int]:
        return long_windows(self._state.systems[name], hours)

    def _place(self, stay: Stay, task: Task) -> None:
        """Places one task as often as it falls due during one stay."""
        problem, part, read = self._state.problem, stay.part, stay.read
        system = self._state.systems[stay.position.system]
        end = min(stay.end, self._next_removal.get(stay.position, stay.end))
        if system.leaves is not None:
            end = min(end, system.leaves)
        clock = self._clock(part, task, stay.life[task.name], stay.start, read)
        margin = Margin(problem.margin, problem.now, part.kind, stay.exposed)
        earliest = max(stay.start, clock.done, 1)
        while True:
            due = last_allowed(task_limits(part.programme, task, clock, system, read, read))
            wanted = margin.last_step(task, clock, system, read)
            if due is None or wanted >= end or system.has_left(1):
                return
            step = self._best_step(system.name, task, range(earliest, end), wanted, due)
            on_fitting = stay.planned and step == stay.start
            if due < (step or end) and not on_fitting:
                self.violations.append(_overdue(stay, task, due, step or end))
            if step is None:
                return
            self.tasks.append(
                OnWingTask(step, stay.position, part.component.serial, task.name, due, task.cost)
            )
            self._done[part, task.name].append(step)
            clock = Clock({}, step, closed=task.once)
            read = step
            earliest = step + 1
            margin = margin._replace(exposed={})

    def _best_step(self, system: str, task: Task, span: range, wanted: float, due: int) -> int | None:
        windows = self._windows(system, task.work_time)
        now = self._state.problem.now
        first = bisect_left(windows, span.start)
        stop = bisect_left(windows, span.stop)
        ahead = max(first, bisect_left(windows, now))
        if ahead < stop and windows[ahead] <= due:
            first = ahead
        in_time = windows[first : min(bisect_right(windows, wanted), stop)]
        if not in_time:
            return windows[first] if first < stop else None
        return next((step for step in reversed(in_time) if (system, step) in self._stops), in_time[-1])


def _overdue(stay: Stay, task: Task, due: int, until: int) -> Violation:
    (system, type_name, _), serial, first = stay.position, stay.part.component.serial, max(due, 1)
    late = f"{serial} on {system} has no window for {task.name} by "
    text = (late, due, f". {system} must stand still from ", first)
    return Violation(Rule.LIMIT, first, max(until - due, 1), text, system, type_name, serial)
