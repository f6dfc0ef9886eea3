"""When a component reaches its limits. This is the solver's own arithmetic, for the checker to catch."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from models.domain.problem import Component, ComponentType, Problem
from models.domain.programme import Clock, Programme, Task, Workscope

NO_LIMIT = 10**9
"""A last step that no horizon reaches."""
SLACK = 1e-6
"""Meters are kept to six decimals."""


class Deadline(NamedTuple):
    """One limit of one component. Readings may be arrays, with an entry for each of several steps."""

    task: str
    """Empty for the limit on the time installed."""
    meter: str | None
    """None counts steps."""
    reading: Any
    """Its last step. For a meter, what is left; or on a system, that system's reading when nothing is."""
    size: float
    """The whole limit."""
    stays: float
    """How many full stays the whole limit holds."""
    exposed: Any = 0.0
    """The use towards it since the horizon began, to which the margin applies."""


class SerialState(NamedTuple):
    """All that a component's future depends on, apart from where it is."""

    deadlines: tuple[Deadline, ...]
    wear: Any = 0.0
    """What it has used since its overhaul of the meter in which it wears out."""

    @classmethod
    def of(cls, problem: Problem, component: Component) -> "SerialState":
        """As the register has it."""
        programme, life = problem.programme(*component.key), problem.life_of(component)
        deadlines = [
            deadline
            for task in programme.off_wing
            for deadline in _deadlines(programme, task, life[task.name])
        ]
        wear_meter = problem.types[component.type].wear_meter or ""
        return cls(tuple(deadlines), life[programme.overhaul.name].used.get(wear_meter, 0.0))

    @classmethod
    def as_new(cls, programme: Programme, since: Any) -> "SerialState":
        """With every clock begun in that step."""
        clock = Clock({}, since)
        return cls(tuple(each for task in programme.off_wing for each in _deadlines(programme, task, clock)))

    def after_visit(self, programme: Programme, workscope: Workscope, end: int) -> "SerialState":
        """Once a visit that does these tasks has ended in step `end`."""
        deadlines: list[Deadline] = []
        for task in programme.off_wing:
            if task.name not in workscope:
                deadlines += (each for each in self.deadlines if each.task == task.name)
            elif not task.once:
                deadlines += _deadlines(programme, task, Clock({}, end))
        return SerialState(tuple(deadlines), 0.0 if programme.overhaul.name in workscope else self.wear)

    def after_use(self, used: Mapping[str, Any], wear_meter: str | None) -> "SerialState":
        """Once it has used so much more of each meter."""
        deadlines = tuple(
            each._replace(reading=each.reading - used[each.meter], exposed=each.exposed + used[each.meter])
            if each.meter and each.meter in used
            else each
            for each in self.deadlines
        )
        return SerialState(deadlines, self.wear + used.get(wear_meter or "", 0.0))

    @property
    def last_on_shelf(self) -> int:
        """The last step in which it is serviceable: dates pass for a spare too."""
        return min((each.reading for each in self.deadlines if each.meter is None), default=NO_LIMIT)


def _deadlines(programme: Programme, task: Task, clock: Clock) -> Iterator[Deadline]:
    if clock.closed:
        return
    stays = programme.stays_in(task, clock)
    if clock.due is not None:
        yield Deadline(task.name, None, clock.due, max(task.max_age or clock.due - clock.done, 1), stays)
    elif task.max_age is not None:
        last = counted_from(clock.done, task.max_age, task.dated_ages)
        yield Deadline(task.name, None, last, max(task.max_age, 1), stays)
    for meter, most in task.limits.items():
        yield Deadline(task.name, meter, most - clock.used.get(meter, 0.0), max(most, SLACK), stays)


def counted_from(start: Any, usual: int, dated: Mapping[int, int]) -> Any:
    """The last step of a limit in time that begins in a step, or in each of an array of steps."""
    if not dated:
        return start + usual
    if np.ndim(start):
        return start + np.array([dated.get(step, usual) for step in start.tolist()], int)
    return start + dated.get(int(start), usual)


class SystemMeters:
    """One system's meters, and the limits of what is fitted to it."""

    def __init__(self, problem: Problem, system: str) -> None:
        self.system, self.end, self._margin = problem.systems[system], problem.steps + 1, problem.margin
        self._readings: dict[str | None, np.ndarray] = {None: np.arange(self.end + 1.0)}
        self._readings |= {meter: np.array(each, float) for meter, each in self.system.usage.items()}

    def __getitem__(self, meter: str | None) -> np.ndarray:
        return self._readings[meter] if meter in self._readings else np.zeros(self.end + 1)

    def used(self, fitted: Any, removed: Any) -> dict[str, Any]:
        """What the system uses of each meter between two steps."""
        return {meter: self[meter][removed] - self[meter][fitted] for meter in self.system.usage}

    def limits(
        self, kind: ComponentType, programme: Programme, condition: SerialState, fitted: Any, since: Any
    ) -> list[Deadline]:
        """For a step of fitting, or an array. What is on at the start has `fitted` 0 and its `since`."""
        limits = [
            each._replace(reading=each.reading + self[each.meter][fitted]) if each.meter else each
            for each in condition.deadlines
        ]
        if kind.max_interval is not None:
            last = counted_from(since, kind.max_interval, kind.dated_intervals)
            limits.append(
                Deadline("", None, last, max(kind.max_interval, 1), programme.stays[programme.overhaul.name])
            )
        return limits

    def last_step(self, limits: list[Deadline]) -> Any:
        """The last step in which a component with these limits may come off."""
        last = np.int64(NO_LIMIT)
        for each in limits:
            last = np.minimum(last, self._reached(each.meter, each.reading))
        return last

    def safe_step(self, kind: ComponentType, limits: list[Deadline], fitted: Any) -> Any:
        """The last step in which it can come off and keep its margin."""
        safe = self.last_step(limits) - kind.margin_steps
        for each in limits:
            if each.meter in self.system.usage and (self._margin or kind.margins):
                at_fitting = self[each.meter][fitted]
                room = each.reading - at_fitting - self._margin * each.exposed
                in_time = self._reached(each.meter, at_fitting + room / (1 + self._margin))
                safe = np.minimum(safe, in_time - kind.margin_steps)
                if kept := kind.margins.get(each.meter or ""):
                    safe = np.minimum(
                        safe, self._reached(each.meter, at_fitting + (room - kept) / (1 + self._margin))
                    )
        return safe

    @property
    def leaves(self) -> int | None:
        """The step in which the system is gone, if that is by the horizon's end."""
        return max(self.system.leaves or 0, 1) if self.system.has_left(self.end) else None

    def ends(
        self, kind: ComponentType, limits: list[Deadline], fitted: Any, until: Any = NO_LIMIT
    ) -> tuple[Any, Any]:
        """The last step for a stay with these limits, and the last that keeps its margin too.

        A stay that can reach step `until`, or can leave with its system, need not end at all."""
        last = self.last_step(limits) + 0 * fitted
        has_margin = self._margin or kind.margins or kind.margin_steps
        safe = self.safe_step(kind, limits, fitted) + 0 * fitted if has_margin else last
        if self.leaves == 1:
            until = -NO_LIMIT
        elif leaves := self.leaves:
            returns = (last >= leaves) & self._meets_return_condition(kind, limits, leaves)
            last = np.where(returns, NO_LIMIT, np.minimum(last, leaves - 1))
            safe = np.where(returns & (safe >= leaves), NO_LIMIT, np.minimum(safe, last))
            until = np.where(until >= leaves, NO_LIMIT + 1, until)
        return np.where(last >= until, NO_LIMIT, last), np.where(last >= until, NO_LIMIT, safe)

    def _meets_return_condition(self, kind: ComponentType, limits: list[Deadline], leaves: int) -> Any:
        condition, meets = self.system.return_conditions.get(kind.name), True
        for each in limits if condition else ():
            assert condition is not None
            asked = condition.meters.get(each.meter, 0.0) if each.meter else condition.steps
            meets = meets & (each.reading - self[each.meter][leaves] >= asked - SLACK)
        return meets

    def off_by(self, component: Component) -> int:
        """The step by which the register wants a component off, unless the system is gone by then."""
        binds = component.off_by is not None and not (self.leaves and component.off_by >= self.leaves)
        return component.off_by or 0 if binds and self.leaves != 1 else NO_LIMIT

    def due_back(self, return_by: int | None) -> int:
        """The last step for a loan that is due back then. It cannot leave with the system."""
        if return_by is None or self.leaves == 1:
            return NO_LIMIT
        return min(return_by, self.leaves - 1) if self.leaves else return_by

    def run_left(self, limits: list[Deadline], removed: Any) -> Any:
        """How much of a full stay a component with these limits can still give when it comes off."""
        run = np.ones(np.shape(removed))
        for each in limits:
            run = np.minimum(run, (each.reading - self[each.meter][removed]) * each.stays / each.size)
        return np.maximum(run, 0)

    def _reached(self, meter: str | None, reading: Any) -> Any:
        """Past the horizon the system goes on at its mean rate."""
        if meter is None:
            return reading
        readings, rate = self[meter], self.system.rate(meter)
        left = reading + SLACK - readings[-1]
        beyond = self.end + np.minimum(left / rate, NO_LIMIT) if rate > 0 else NO_LIMIT
        return np.where(left < 0, readings[1:].searchsorted(reading + SLACK, "right"), beyond).astype(int)
