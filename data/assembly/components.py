"""The register as components: where each serial is, and its clock for each task."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from math import inf, isnan

from data.assembly.compliance import Serial, Standing
from data.assembly.register import BEFORE_REPAIR, IN_REPAIR_LOOP
from data.assembly.requirements import Row
from data.assembly.types import own_guarantee
from data.assembly.use import Use
from data.time.calendar import Calendar
from data.time.units import DAY
from expectations.columns import ON_ORDER
from models.domain.plan import placeholder
from models.domain.problem import Component, ComponentType, Position, Problem, RepairOption, State, System
from models.domain.programme import Action, Clock
from models.domain.workscopes import Workscopes

AWAY = (State.TO_WORKSHOP, State.IN_REPAIR, State.FROM_WORKSHOP)
UsedSince = Callable[[str, str, datetime], float]
"""Gives what a system has used of a meter between a moment and the calendar's beginning."""


def build_components(
    pool: Sequence[Serial],
    calendar: Calendar,
    systems: Mapping[str, System],
    uses: Mapping[str, Mapping[str, Use]],
    types: Mapping[str, ComponentType],
) -> tuple[Component, ...]:
    """Build each as it stands when the calendar begins, with the use since its own reading added."""
    used_since = cache(lambda system, meter, moment: uses[system][meter].since(moment))
    components = []
    for serial in pool:
        row, kind = serial.row, types[serial.row["type"]]
        if serial.is_installed:
            system = systems[row["system"]]
            component = _Installed(serial, kind, system, calendar, used_since).component()
        else:
            component = _spare(serial, kind, calendar)
        components.append(_with_own_terms(component, row, calendar))
    return tuple(components)


def _with_own_terms(component: Component, row: Row, calendar: Calendar) -> Component:
    """Add what the register says of a serial's guarantee, loan and part number."""
    return replace(
        component,
        guarantee=own_guarantee(row, calendar),
        return_by=row["return_by"] and calendar.last_step_by(row["return_by"]),
        rent=(row["daily_rate"] or 0.0) * (calendar.step / DAY),
        part_number=row.get("part_number"),
    )


def _meters_of(standing: Standing, kind: ComponentType) -> list[str]:
    """List the meters that a task's clock counts. Those of the part's own shop tasks count its wear too."""
    task = standing.requirement.task
    wears = kind.wear_meter and task.action is Action.SHOP and not standing.own_row["parent"]
    return list(dict.fromkeys([*task.limits, *([kind.wear_meter] if wears and kind.wear_meter else [])]))


def _known_use(standing: Standing, meter: str) -> float | None:
    """Give the use since the task was done. For wear alone, the register's figure is good enough."""
    used = standing.used.get(meter)
    if used is None and meter not in standing.requirement.task.limits:
        used = standing.own_row[meter]
    return None if used is None or isnan(used) else used


def _clock(
    standing: Standing, used: dict[str, float], since: int, due_if_unknown: int, calendar: Calendar
) -> Clock:
    """Build a task's clock. If its date is not known, it runs out in step `due_if_unknown`."""
    if standing.closed:
        return Clock({}, since, closed=True)
    max_age = standing.requirement.max_age
    done = calendar.step_of(standing.done) if standing.done else since
    due = calendar.last_step_by(standing.due) if standing.due else None
    if due is not None and max_age and not standing.done:
        done = min(_running_out_in(due, max_age, calendar), max(since, 1))
    elif standing.lacks_date and max_age:
        done = min(_running_out_in(due_if_unknown, max_age, calendar), since)
        if standing.at_latest:
            due = min(calendar.last_step_by(standing.at_latest), done + calendar.steps_from(done, max_age))
    elif standing.lacks_date:
        due = due_if_unknown
    return Clock(used, done, due)


def _running_out_in(step: int, limit: timedelta, calendar: Calendar) -> int:
    """Give the last step from which a limit runs out by `step`."""
    start = step - calendar.steps_in(limit, "down") + calendar.steps_in(timedelta(days=4), "up")
    while start + calendar.steps_from(start, limit) > step:
        start -= 1
    return start


class _Installed:
    """Builds an installed component. Whatever is unknown runs out in the first window that is long enough."""

    def __init__(
        self, serial: Serial, kind: ComponentType, system: System, calendar: Calendar, used_since: UsedSince
    ) -> None:
        self._serial, self._kind, self._system = serial, kind, system
        self._calendar, self._used_since = calendar, used_since
        self._entered = calendar.step_of(serial.row["entered"])

    def component(self) -> Component:
        row, kind, since = self._serial.row, self._kind, self._entered
        if row["max_interval"] and not row["since"]:
            first_window = self._first_window(kind.work_time)
            since = min(_running_out_in(first_window, row["max_interval"], self._calendar), since)
        clocks = {each.requirement.task.name: self._clock(each, since) for each in self._serial.standings}
        position = Position(self._system.name, kind.name, row["position"])
        return Component(kind.name, row["serial"], State.INSTALLED, since, position, clocks)

    def _first_window(self, work_time: float) -> int:
        system = self._system
        return min((step for step in system.windows if system.gaps.get(step, inf) >= work_time), default=1)

    def _clock(self, standing: Standing, since: int) -> Clock:
        task, first_window = standing.requirement.task, 1
        if standing.unknown:
            first_window = self._first_window(
                task.work_time if task.action is Action.ON_WING else self._kind.work_time
            )
        used = {
            meter: self._used(standing, meter, first_window) for meter in _meters_of(standing, self._kind)
        }
        return _clock(standing, used, since, first_window, self._calendar)

    def _used(self, standing: Standing, meter: str, first_window: int) -> float:
        system, known = self._system, _known_use(standing, meter)
        if known is not None:
            return known + self._used_since(system.name, meter, standing.own_row["as_of"])
        if limit := standing.requirement.task.limits.get(meter):
            return max(limit - system.usage[meter][first_window], 0)
        # Only its wear depends on it, and the time installed is a fair guess.
        return system.rate(meter) * max(1 - self._entered, 0)


def _spare(serial: Serial, kind: ComponentType, calendar: Calendar) -> Component:
    """Build a component that is not installed. A task that it may be due for is taken to be due."""
    row = serial.row
    ready = row["ready"] and calendar.first_step_from(row["ready"])
    on_order = row["state"] == ON_ORDER
    state = State.SERVICEABLE if on_order else State(row["state"])
    since = ready if on_order else calendar.step_of(row["entered"])
    clocks = {}
    for standing in serial.standings:
        task = standing.requirement.task
        known = {meter: _known_use(standing, meter) for meter in _meters_of(standing, kind)}
        used = {meter: task.limits.get(meter, 0.0) if each is None else each for meter, each in known.items()}
        counted = {meter: amount for meter, amount in used.items() if amount or task.action is Action.DISCARD}
        removed = min(calendar.step_of(row["removed"]), since) if row["removed"] else since
        clocks[task.name] = _clock(standing, counted, since, removed, calendar)
    component = Component(kind.name, row["serial"], state, since, clocks=clocks)
    if state is State.SERVICEABLE:
        return component
    return replace(
        component,
        removed=min(calendar.step_of(row["removed"]), since) if row["removed"] else None,
        workshop=row["workshop"] if state in AWAY or row["ready"] else None,
    )


def with_promises(problem: Problem, pool: Sequence[Serial], calendar: Calendar) -> Problem:
    """Make each component in the repair loop that has a `ready` date come back then.

    One that has been sent in exchange gives way to the placeholder of the serial that comes."""
    components = []
    for each, serial in zip(problem.components, pool, strict=True):
        ready = serial.row["ready"] and calendar.first_step_from(serial.row["ready"])
        option = problem.types[each.type].option(each.workshop)
        is_sent = each.state in BEFORE_REPAIR and (each.state in AWAY or ready is not None)
        if option.exchange and is_sent:
            components.append(_exchanged(each, option, ready))
        elif ready is not None and each.state in IN_REPAIR_LOOP:
            components.append(_promised(problem, each, ready))
        else:
            components.append(each)
    return replace(problem, components=tuple(components))


def _exchanged(old: Component, option: RepairOption, ready: int | None) -> Component:
    """An overdue exchange with no promise needs its whole time again from step 1."""
    if ready is None:
        usual = old.since + option.transport_out
        ready = usual if usual >= 1 else 1 + option.transport_out
    return Component(old.type, placeholder(old.serial), State.SERVICEABLE, ready, part_number=old.part_number)


def _promised(problem: Problem, component: Component, ready: int) -> Component:
    """A promise holds a line from now until the way back begins, whatever the usual times are."""
    kind, state = problem.types[component.type], component.state
    removed = problem.removal_step(component)
    leaves = ready - kind.option(component.workshop).transport_out
    if state is State.FROM_WORKSHOP:
        return replace(component, since=leaves, removed=removed)
    if leaves > max(component.since, 0):
        return replace(
            component, state=State.IN_REPAIR, removed=removed, repair_ends={component.since: leaves}
        )
    # Its visit is over, and is taken to have done the least that releases it.
    programme, life = problem.programme(*component.key), problem.life_of(component)
    workscope = next(Workscopes(kind, programme, life, removed).worth_trying(), programme.free_workscope)
    clocks = programme.after_visit(life, workscope, leaves)
    return replace(component, state=State.FROM_WORKSHOP, since=leaves, removed=removed, clocks=clocks)
