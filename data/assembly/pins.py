"""The replacements that the planner forces or forbids."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, time

from data.time.calendar import Calendar
from data.time.units import DAY
from data.validation.fleet import Fleet
from models.domain.problem import Component, Pin, System


def build_pins(
    fleet: Fleet, calendar: Calendar, systems: Mapping[str, System], components: Sequence[Component]
) -> tuple[Pin, ...]:
    """Build a pin for each position and step that a row names. Dates outside the horizon give none."""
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
