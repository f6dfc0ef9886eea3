"""The register and the pins."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, time

import polars as pl
from polars import col

from data.building.timetable import METERS, Timetable, micros
from data.calendar import Calendar
from data.units import DAY
from data.validated import Fleet
from expectations.tables import LEFT_OUT
from models.problem import Component, ComponentType, Pin, Position, State, System

AWAY = (State.TO_WORKSHOP, State.IN_REPAIR, State.FROM_WORKSHOP)


def is_limited(fleet: Fleet, meter: str) -> pl.Expr:
    types = fleet.tables["component_types"]
    return col("type").is_in(types.drop_nulls(f"max_{meter}")["type"].implode())


def is_part_used(fleet: Fleet, meter: str) -> pl.Expr:
    """A spare that has used some of a limit, or an unknown part of it, would wrongly get a full life."""
    used = (col(meter) > 0) | col(meter).is_nan()
    return ((col("state") == State.SERVICEABLE.value) & is_limited(fleet, meter) & used).fill_null(False)


def pool(fleet: Fleet) -> pl.DataFrame:
    """The rows of the register that are planned with."""
    part_used = pl.any_horizontal(is_part_used(fleet, meter) for meter in METERS)
    return fleet.tables["components"].filter((col("state") != LEFT_OUT) & ~part_used)


def build_components(
    fleet: Fleet, timetable: Timetable, systems: Mapping[str, System], types: Mapping[str, ComponentType]
) -> tuple[Component, ...]:
    calendar, rows = timetable.calendar, pool(fleet).to_dicts()
    moments = [micros(fleet.register_time), micros(calendar.start)]
    since_register = {
        name: {meter: float(timetable.used_by(name, meter, moments) @ [-1, 1]) for meter in system.usage}
        for name, system in systems.items()
    }
    components = []
    for row in rows:
        state, since = State(row["state"]), calendar.step_of(row["since"] or fleet.register_time)
        if state is State.INSTALLED:
            system, kind = systems[row["system"]], types[row["type"]]
            # What is unknown runs out at the first window.
            due = min(system.windows, default=1)
            used = {}
            for meter, limit in kind.limits.items():
                known = row[meter] is not None and not math.isnan(row[meter])
                left = system.usage[meter][due]
                used[meter] = (
                    row[meter] + since_register[system.name][meter] if known else max(limit - left, 0)
                )
            since = since if row["since"] else min(due - kind.max_interval, since)
            position = Position(system.name, kind.name, row["position"])
            components.append(Component(kind.name, row["serial"], state, since, position, used))
        else:
            in_loop = row["removed"] and state is not State.SERVICEABLE
            removed = min(calendar.step_of(row["removed"]), since) if in_loop else None
            workshop = row["workshop"] if state in AWAY else None
            components.append(
                Component(row["type"], row["serial"], state, since, removed=removed, workshop=workshop)
            )
    return tuple(components)


def build_pins(
    fleet: Fleet, calendar: Calendar, systems: Mapping[str, System], components: Sequence[Component]
) -> tuple[Pin, ...]:
    positions = defaultdict(list)
    for component in components:
        if component.position:
            positions[component.position.system, component.type].append(component.position)
    pins = []
    for row in fleet.tables["pins"].iter_rows(named=True):
        steps, forced = pinned_steps(row["date"], calendar), row["rule"] == "replace"
        if forced:
            steps = ([step for step in steps if step in systems[row["system"]].windows] or steps)[:1]
        chosen = [
            each for each in positions[row["system"], row["type"]] if row["position"] in (None, each.name)
        ]
        pins += [Pin(position, step, forced) for position in chosen for step in steps]
    return tuple(dict.fromkeys(pins))


def pinned_steps(moment: datetime, calendar: Calendar) -> list[int]:
    """A bare date stands for all of its day, which matters if steps are shorter."""
    local = moment.astimezone(calendar.zone)
    whole_day = local.time() == time() and calendar.step < DAY
    steps = calendar.steps_between(local, local + DAY) if whole_day else [calendar.step_of(local)]
    return [step for step in steps if 1 <= step <= calendar.steps]
