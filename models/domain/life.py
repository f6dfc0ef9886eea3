"""Life limits: how much of each is left, and the last step that each allows."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from math import floor, inf
from typing import NamedTuple

from models.domain.problem import ComponentType, Problem, ReturnCondition, System
from models.domain.programme import Action, Clock, Life, Programme, Task

TOLERANCE = 1e-6
"""Of a meter's unit. Sums of hours carry rounding errors, and a limit may be reached exactly."""
INTERVAL, AGE, DUE = "interval", "age", "due"
"""The names of the limits that count steps. Any other has its meter's name, after "life_" for a discard."""
RETURN = "return_"
"""It goes before a limit's name where only a return condition takes the component off."""


class Limit(NamedTuple):
    """One limit of an installed component, as it stands in some step."""

    name: str
    task: str
    """Empty for the limit on the time installed."""
    left: float
    share_left: float
    run: float
    """How much of a full stay it still allows."""
    last_step: float
    """The last in which the component can come off. Infinite if the system does not use the meter."""

    @property
    def meter(self) -> str | None:
        """The meter that it counts. None if it counts steps."""
        name = self.name.removeprefix(RETURN)
        return None if name in (INTERVAL, AGE, DUE) else name.removeprefix("life_")


def limits(
    kind: ComponentType, programme: Programme, system: System, life: Life, start: int, read: int, step: int
) -> list[Limit]:
    """The limits that take a component off, if it went on in step `start` and had `life` in step `read`."""
    found = []
    if kind.max_interval is not None:
        last = start + kind.dated_intervals.get(start, kind.max_interval)
        whole = max(kind.max_interval, 1)
        left = float(last - step)
        stays = programme.stays[programme.overhaul.name]
        found.append(Limit(INTERVAL, "", left, left / whole, stays * left / whole, last))
    for task in programme.off_wing:
        found += task_limits(programme, task, life[task.name], system, read, step)
    return found


def task_limits(
    programme: Programme, task: Task, clock: Clock, system: System, read: int, step: int
) -> list[Limit]:
    """List the limits of one task, whose clock stood so in step `read`."""
    used, _, due, closed = clock
    if closed:
        return []
    found, name = [], task.name
    stays = programme.stays[name] if due is None else programme.stays_in(task, clock)
    if (task.max_age is not None or due is not None) and (last := last_by_date(task, clock)) is not None:
        share = (last - step) / _whole_age(task, clock)
        found.append(Limit(AGE if due is None else DUE, name, last - step, share, share * stays, last))
    for meter, most in task.limits.items():
        usage = _usage(system, meter)
        reached_at = most - used.get(meter, 0.0) + usage[read]
        left = reached_at - usage[step]
        last_step = _last_within(system, meter, usage, reached_at)
        share = left / (most or TOLERANCE)
        limit = f"life_{meter}" if task.action is Action.DISCARD else meter
        found.append(Limit(limit, name, left, share, share * stays, last_step))
    return found


def until_return(found: list[Limit], system: System, type_name: str, step: int) -> list[Limit]:
    """Return these limits, which stand so in `step`, as they bind on a system that may leave the fleet.

    One that is not passed by then binds no more, unless it has less left than the return condition asks."""
    if system.leaves is None:
        return found
    leaves = max(system.leaves, 1)
    condition = system.return_conditions.get(type_name)
    binding = []
    for limit in found:
        if system.has_left(1):
            limit = limit._replace(last_step=inf)
        elif limit.last_step >= leaves:
            if condition is None or _left_above(condition, limit, system, step, leaves) >= -TOLERANCE:
                limit = limit._replace(last_step=inf)
            else:
                limit = limit._replace(name=RETURN + limit.name, last_step=leaves - 1)
        binding.append(limit)
    return binding


def _left_above(condition: ReturnCondition, limit: Limit, system: System, step: int, leaves: int) -> float:
    """Return what a limit will have left when the system leaves, beyond what the condition asks."""
    if (meter := limit.meter) is None:
        return limit.last_step - leaves - condition.steps
    usage = _usage(system, meter)
    known = min(leaves, len(usage) - 1)
    to_come = usage[known] - usage[step] + (leaves - known) * system.rate(meter)
    return limit.left - to_come - condition.meters.get(meter, 0.0)


def _usage(system: System, meter: str) -> tuple[float, ...]:
    return system.usage.get(meter) or (0.0,) * (len(system.occasion_costs) + 2)


def last_by_date(task: Task, clock: Clock) -> int | None:
    """The last step that the calendar allows the task. None if it has no such limit."""
    if clock.closed:
        return None
    if clock.due is not None or task.max_age is None:
        return clock.due
    return clock.done + task.dated_ages.get(clock.done, task.max_age)


def _whole_age(task: Task, clock: Clock) -> int:
    return max(task.max_age or (clock.due or 0) - clock.done, 1)


def _last_within(system: System, meter: str, usage: tuple[float, ...], reading: float) -> float:
    """The last step in which the system's use since the horizon began is at most `reading`."""
    if (beyond := reading + TOLERANCE - usage[-1]) < 0:
        return max(bisect_right(usage, reading + TOLERANCE) - 1, 0)
    rate = system.rate(meter)
    return len(usage) - 1 + floor(beyond / rate) if rate > 0 else inf


def last_allowed(found: Iterable[Limit]) -> int | None:
    """The step of the first of these limits; None if none is ever reached."""
    last = inf
    for limit in found:
        if limit.last_step < last:
            last = limit.last_step
    return None if last == inf else int(last)


def run_left(found: Iterable[Limit]) -> float:
    """How much of a full stay a component with these limits can still give."""
    run = 1.0
    for limit in found:
        if limit.run < run:
            run = limit.run
    return run if run > 0 else 0.0


def full_life(problem: Problem, kind: ComponentType, system: System) -> int | None:
    """The steps from a new component's installation to its first limit. None: it has none."""
    programme = problem.programme(kind.name)
    return last_allowed(limits(kind, programme, system, programme.complete({}, 0), 0, 0, 0))


def shelf_life(programme: Programme, life: Life) -> float:
    """The last step in which a spare is serviceable."""
    first = inf
    for task in programme.off_wing:
        if (last := last_by_date(task, life[task.name])) is not None and last < first:
            first = last
    return first


def share_left(task: Task, clock: Clock, step: int) -> float:
    """The least of 1 - used / limit over the task's limits, and at least 0. Infinite if it has no limit."""
    if clock.closed:
        return inf
    shares = [1 - clock.used.get(meter, 0.0) / max(most, TOLERANCE) for meter, most in task.limits.items()]
    if (last := last_by_date(task, clock)) is not None:
        shares.append((last - step) / _whole_age(task, clock))
    return max(min(shares, default=inf), 0.0)


def with_use(life: Life, added: Mapping[str, float]) -> Life:
    """Every clock, once the component has used so much more of each meter."""
    later = {}
    for name, (used, done, due, closed) in life.items():
        total = {**used, **added}
        for meter in used.keys() & added.keys() if used else ():
            total[meter] += used[meter]
        later[name] = Clock(total, done, due, closed)
    return later


def use_between(system: System, first: int, last: int) -> dict[str, float]:
    """What the system uses of each meter between two steps."""
    return {meter: usage[last] - usage[first] for meter, usage in system.usage.items()}


class Margin(NamedTuple):
    """What a plan keeps in hand before each limit."""

    share: float
    """Every system may use this much more of each meter, from step `now` on."""
    now: int
    kind: ComponentType
    exposed: Mapping[str, float]
    """What the component had used since `now` when its clocks were read."""

    def last_step(self, task: Task, clock: Clock, system: System, read: int) -> float:
        """The last step that keeps the margin before the task is due."""
        by_date = last_by_date(task, clock)
        last = inf if by_date is None else by_date - self.kind.margin_steps
        for meter, most in task.limits.items():
            if clock.closed or meter not in system.usage:
                continue
            usage, used = system.usage[meter], clock.used.get(meter, 0.0)
            uncertain = used if clock.done > self.now else self.exposed.get(meter, 0.0)
            certain_until = usage[max(read, self.now - 1)]
            room = most - used + usage[read] - certain_until - self.share * uncertain
            in_time, in_use = (
                _last_within(system, meter, usage, certain_until + (room - kept) / (1 + self.share))
                for kept in (0.0, self.kind.margins.get(meter, 0.0))
            )
            last = min(last, in_time - self.kind.margin_steps, in_use)
        return last
