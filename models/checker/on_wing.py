"""Tasks that are done where the component is. They follow from the plan, and do not shape it."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from models.domain.life import Margin, last_allowed, task_limits, use_between, with_use
from models.domain.programme import Clock, Task
from models.domain.result import OnWingTask, Rule, Violation
from models.fleet.component import ComponentState, Stay
from models.fleet.state import FleetState


def on_wing_tasks(state: FleetState, violations: list[Violation]) -> list[OnWingTask]:
    """Each goes to the last stop that its system makes anyway before it is due, or else to the last window.

    One that finds no window in time is added to `violations`."""
    stays: dict[ComponentState, list[Stay]] = defaultdict(list)
    for stay in (*state.stays, *state.installed.values()):
        if stay.part.programme.on_wing:
            stays[stay.part].append(stay)
    done: list[OnWingTask] = []
    for part, own in stays.items():
        for task in part.programme.on_wing:
            clock = None
            for stay in own:
                # The state knows of no on-wing work but what a visit did, or a report gave.
                if clock is None or stay.life[task.name].done >= clock.done:
                    clock = stay.life[task.name]
                schedule = _Schedule(state, stay, task, clock)
                done += schedule.work(violations)
                clock = schedule.clock_at_removal()
    return sorted(done)


class _Schedule:
    """One task during one stay."""

    def __init__(self, state: FleetState, stay: Stay, task: Task, clock: Clock) -> None:
        self._state, self._stay, self._task, self._clock, self._read = state, stay, task, clock, stay.read
        self._system = system = state.systems[stay.position.system]
        self._earliest = max(stay.start, stay.read, 1)
        long_enough = (step for step in system.windows if system.gaps.get(step, inf) >= task.work_time)
        self._windows = sorted(step for step in long_enough if step < stay.end)

    def work(self, violations: list[Violation]) -> Iterator[OnWingTask]:
        stay, task, problem = self._stay, self._task, self._state.problem
        margin = Margin(problem.margin, problem.now, stay.part.kind, stay.exposed)
        while True:
            found = task_limits(stay.part.programme, task, self._clock, self._system, self._read, self._read)
            due = last_allowed(found)
            wanted = margin.last_step(task, self._clock, self._system, self._read)
            if due is None or wanted >= stay.end:
                return
            step = self._step_by(wanted) or self._first_window()
            if due < min(step or inf, stay.end) and not (stay.planned and step == stay.start):
                violations.append(self._overdue(due, step or stay.end))
            if step is None:
                return
            yield OnWingTask(step, stay.position, stay.part.component.serial, task.name, due, task.cost)
            self._clock, self._read, self._earliest = Clock({}, step, closed=task.once), step, step + 1
            margin = margin._replace(exposed={})

    def _step_by(self, last: float) -> int | None:
        windows = [step for step in self._windows if self._earliest <= step <= last]
        occasions = self._state.capacity.occasions
        stops = [step for step in windows if self._system.name in occasions[step]]
        return max(stops or windows, default=None)

    def _first_window(self) -> int | None:
        return next((step for step in self._windows if step >= self._earliest), None)

    def _overdue(self, due: int, until: int) -> Violation:
        (system, type_name, _), serial, first = (
            self._stay.position,
            self._stay.part.component.serial,
            max(due, 1),
        )
        text = (
            f"{serial} on {system} has no window for {self._task.name} by ",
            due,
            f". {system} must stand still from ",
            first,
        )
        return Violation(Rule.LIMIT, first, max(until - due, 1), text, system, type_name, serial)

    def clock_at_removal(self) -> Clock:
        used = use_between(self._system, self._read, self._stay.end)
        return with_use({"": self._clock}, used)[""]
