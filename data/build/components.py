"""The register: where each serial is, and what it has used."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

from data.build.register import pool
from data.build.timetable import Timetable
from data.time.calendar import Calendar
from data.validation.fleet import Fleet
from expectations.columns import ON_ORDER
from models.domain.problem import Component, ComponentType, Position, State, System
from models.domain.programme import DISCARD, OVERHAUL, Clock

Row = Mapping[str, Any]
AWAY = (State.TO_WORKSHOP, State.IN_REPAIR, State.FROM_WORKSHOP)
BEFORE_REPAIR = (State.UNSERVICEABLE, State.TO_WORKSHOP, State.IN_REPAIR)


def build_components(
    fleet: Fleet, timetable: Timetable, systems: Mapping[str, System], types: Mapping[str, ComponentType]
) -> tuple[Component, ...]:
    """As they stand when the timetable's calendar begins, with the use since the register's time added."""
    calendar = timetable.calendar
    since_register = {
        name: {meter: timetable.used_since_register(name, meter) for meter in system.usage}
        for name, system in systems.items()
    }
    components = []
    for row in pool(fleet).iter_rows(named=True):
        kind = types[row["type"]]
        if row["state"] == State.INSTALLED:
            system = systems[row["system"]]
            component = _installed(row, kind, system, since_register[system.name], calendar)
        else:
            component = _spare(row, kind, calendar)
        components.append(component)
    return tuple(components)


def _as_registered(row: Row, kind: ComponentType, state: State, calendar: Calendar) -> Component:
    """A repair to come clears all but the totals. What is unknown is left at zero."""
    counted = [] if state in BEFORE_REPAIR else [*kind.limits, *filter(None, [kind.wear_meter])]
    keeps_dates = state not in BEFORE_REPAIR
    since = calendar.step_of(row["entered"])
    used = {meter: row[meter] or 0.0 for meter in counted if row[meter] or state is State.INSTALLED}
    done = calendar.step_of(row["overhauled"]) if row["overhauled"] and keeps_dates else since
    due = calendar.last_step_by(row["due"]) if row["due"] and keeps_dates else None
    if due is not None and row["max_age"]:
        due = min(due, done + calendar.steps_from(done, row["max_age"]))
    clocks = {OVERHAUL: Clock(used, done, due)}
    if kind.life_limits:
        clocks[DISCARD] = Clock({meter: row[f"total_{meter}"] or 0.0 for meter in kind.life_limits}, since)
    return Component(kind.name, row["serial"], state, since, clocks=clocks)


def _installed(
    row: Row, kind: ComponentType, system: System, since_register: Mapping[str, float], calendar: Calendar
) -> Component:
    """Whatever is unknown against a limit runs out in the first window in which the type can be replaced."""
    component = _as_registered(row, kind, State.INSTALLED, calendar)

    def first_window() -> int:
        usable = (step for step in system.windows if system.gaps.get(step, kind.work_time) >= kind.work_time)
        return min(usable, default=1)

    def used(meter: str, known: float | None, limit: float | None) -> float:
        if known is None and limit:
            return max(limit - system.usage[meter][first_window()], 0)
        if known is None:  # Only its wear depends on it, and the time installed is a fair guess.
            return system.rate(meter) * max(1 - component.since, 0)
        return known + since_register[meter]

    since, clocks = component.since, dict(component.clocks)
    overhaul = clocks[OVERHAUL]
    if row["max_interval"] and not row["since"]:
        since = min(_running_out_in(first_window(), row["max_interval"], calendar), since)
    if row["max_age"] and not row["overhauled"]:
        due = None if overhaul.due is None else min(overhaul.due, first_window())
        overhaul = Clock({}, min(_running_out_in(first_window(), row["max_age"], calendar), since), due)
    meters = {meter: used(meter, row[meter], kind.limits.get(meter)) for meter in component.used}
    clocks[OVERHAUL] = overhaul._replace(used=meters)
    if kind.life_limits:
        total = {meter: used(meter, row[f"total_{meter}"], most) for meter, most in kind.life_limits.items()}
        clocks[DISCARD] = Clock(total, since)
    position = Position(system.name, kind.name, row["position"])
    return replace(component, since=since, position=position, clocks=clocks)


def _running_out_in(step: int, limit: timedelta, calendar: Calendar) -> int:
    """The last step from which a limit runs out by `step`."""
    start = step - calendar.steps_in(limit, "down") + calendar.steps_in(timedelta(days=4), "up")
    while start + calendar.steps_from(start, limit) > step:
        start -= 1
    return start


def _spare(row: Row, kind: ComponentType, calendar: Calendar) -> Component:
    ready = row["ready"] and calendar.first_step_from(row["ready"])
    if row["state"] == ON_ORDER:
        return replace(
            _as_registered({**row, "entered": calendar.start_of(ready)}, kind, State.SERVICEABLE, calendar),
            since=ready,
        )
    state = State(row["state"])
    component = _as_registered(row, kind, state, calendar)
    if state is State.SERVICEABLE:
        return component
    component = replace(
        component,
        removed=min(calendar.step_of(row["removed"]), component.since) if row["removed"] else None,
        workshop=row["workshop"] if state in AWAY or row["ready"] else None,
    )
    return _promised(component, kind, ready) if row["ready"] else component


def _promised(component: Component, kind: ComponentType, ready: int) -> Component:
    """A promise holds a line from now until the way back begins, whatever the usual times are."""
    option, state = kind.option(component.workshop), component.state
    since_removal = {
        State.IN_REPAIR: option.transport_in,
        State.FROM_WORKSHOP: option.transport_in + option.repair_time,
    }
    removed = (
        component.since - since_removal.get(state, 0) if component.removed is None else component.removed
    )
    leaves = ready - option.transport_out
    if state is not State.FROM_WORKSHOP:
        component = replace(
            component, clocks={name: each for name, each in component.clocks.items() if name != OVERHAUL}
        )
    if state is State.FROM_WORKSHOP or leaves <= max(component.since, 0):
        return replace(component, state=State.FROM_WORKSHOP, since=leaves, removed=removed)
    return replace(component, state=State.IN_REPAIR, removed=removed, repair_ends={component.since: leaves})
