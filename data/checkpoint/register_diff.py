"""Compares a register and a timetable with those that the last plan rested on."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise

from data.checkpoint.schema import Checkpoint, RegisterSnapshot
from data.time.calendar import Calendar
from models.domain.plan import Plan
from models.domain.problem import Component, Key, Position, Problem, State, System
from models.domain.programme import OVERHAUL, Life
from models.fleet.component import ComponentState
from models.fleet.state import FleetState
from models.fleet.transitions import replay

PLACES = {
    State.SERVICEABLE: "serviceable",
    State.UNSERVICEABLE: "waiting for repair",
    State.TO_WORKSHOP: "waiting for repair",
    State.IN_REPAIR: "in repair",
    State.FROM_WORKSHOP: "on its way back",
    None: "scrapped",
}
NOTABLE_USE = 0.02
"""A timetable foretells use to about this share of a limit, and less moves no replacement far."""

Difference = dict[str, str]


def with_dropped_days(problem: Problem, last: RegisterSnapshot, plan: Plan, first_listed: int) -> Problem:
    """Restore what was known about the steps before `first_listed`, which the timetable no longer lists.

    They keep the use that they had, and the windows in which `plan` has work."""

    def merged(usage: tuple[float, ...], known: tuple[float, ...]) -> tuple[float, ...]:
        added = [b - a for a, b in pairwise(usage)]
        for index, (a, b) in enumerate(pairwise(known[: min(first_listed + 2, len(usage))])):
            added[index] = b - a if index < first_listed else max(added[index], b - a)
        return tuple(accumulate(added, initial=0.0))

    worked_on = defaultdict(set)
    for each in plan.before(first_listed).replacements:
        worked_on[each.position.system].add(each.step)
    systems = {
        name: replace(
            system,
            usage={
                meter: merged(usage, last.usage.get(name, {}).get(meter, ()))
                for meter, usage in system.usage.items()
            },
            windows=system.windows | worked_on[name],
            gaps={step: hours for step, hours in system.gaps.items() if step not in worked_on[name]},
        )
        for name, system in problem.systems.items()
    }
    return replace(problem, systems=systems)


def differences(
    checkpoint: Checkpoint, last: RegisterSnapshot, problem: Problem, calendar: Calendar
) -> Iterator[Difference]:
    """Yield where the register in `problem`, at step 1 of `calendar`, is not as the last plan had it."""
    own = checkpoint.calendar(calendar.zone)
    step, steps = max(own.step_of(calendar.start_of(1)), 1), own.step_of(checkpoint.end) - 1
    state, _ = replay(_as_last_read(last, problem, steps), checkpoint.plan.before(step), step)
    stays, installed = dict(state.installed), problem.installed
    used = {position: state.life_in(stay, min(step, steps + 1)) for position, stay in stays.items()}
    holders, places = _through_step(state, checkpoint.plan, step)

    for position in {**stays, **installed}:
        place = f"{position.type} position {position.name} on {position.system}"
        planned, found = holders.get(position), installed.get(position)
        if found is None:
            assert planned is not None
            yield _row(position, planned[0], f"{place} has vanished from the register; it held {planned[0]}")
        elif planned is None:
            yield _row(position, found.serial, f"{place} is new, and holds {found.serial}")
        elif found.serial not in planned:
            when = f", from {own.name(stays[position].start)}" if stays[position].planned else ""
            message = f"{place} holds {found.serial}; the last plan had {planned[0]} there{when}"
            yield _row(position, found.serial, message)
        elif found.serial == planned[0] and step <= steps + 1:
            for text in _other_life(found, problem, used[position], step - 1, calendar):
                yield _row(position, found.serial, f"{found.type} {found.serial} on {position.system} {text}")

    components = {component.key: component for component in problem.components}
    vanished = {(place.type, held[0]) for place, held in holders.items() if place not in installed}
    for key in {**places, **components}:
        were, found = places.get(key), components.get(key)
        if found is None and were and "scrapped" not in were and key not in vanished:
            message = f"is no longer in the register; the last plan had it {were[0]}"
        elif found and not found.position and not were:
            message = "is new"
        elif found and not found.position and were and _whereabouts(found) not in were:
            message = f"is {_whereabouts(found)}; the last plan had it {were[0]}"
        else:
            continue
        yield {"type": key[0], "serial": key[1], "message": f"{key[0]} {key[1]} {message}"}


def _as_last_read(last: RegisterSnapshot, problem: Problem, steps: int) -> Problem:
    """Rebuild enough of the last problem to follow its components, with repairs ending as planned."""
    ends: dict[Key, dict[int, int]] = defaultdict(dict)
    for job in last.jobs:
        if job.start is not None and job.end is not None:
            ends[job.type, job.serial][job.start] = job.end
    any_type = next(iter(problem.types.values()))
    types = {
        each.type: problem.types.get(each.type) or replace(any_type, name=each.type)
        for each in last.components
    }
    holders = {each.position.system for each in last.components if each.position}
    no_costs = (0.0,) * steps
    systems = {name: System(name, frozenset(), no_costs, last.usage.get(name, {})) for name in holders}
    components = tuple(
        replace(each, repair_ends=ends[each.key]) if each.key in ends else each for each in last.components
    )
    return Problem(steps, systems, types, problem.workshops, components)


def _through_step(
    state: FleetState, plan: Plan, step: int
) -> tuple[dict[Position, list[str]], dict[Key, list[str]]]:
    """Who holds each position, and where each component is. The step's own work may or may not be done
    yet, so every stage of it counts."""
    holders = {position: [stay.part.component.serial] for position, stay in state.installed.items()}
    parts = {key: part for key, part in state.parts.items() if not part.stand_in}
    places = {key: [_place(part, step), _place(part, step - 1)] for key, part in parts.items()}
    for replacement in (each for each in plan.replacements if each.step == step):
        state.apply(replacement)
        holders.get(replacement.position, []).append(replacement.serial_in)
    for repairs in ((), (each for each in plan.repairs if each.start == step)):
        for repair in repairs:
            state.apply(repair)
        for key, part in parts.items():
            places[key].append(_place(part, step))
    return holders, places


def _place(part: ComponentState, step: int) -> str:
    return f"on {part.position.system}" if part.position else PLACES[part.place(step)]


def _whereabouts(component: Component) -> str:
    """One that is on order is as good as on its way back."""
    late = component.state is State.SERVICEABLE and component.since > 1
    return PLACES[State.FROM_WORKSHOP if late else component.state]


def _other_life(
    found: Component, problem: Problem, last: Life, moved_by: int, calendar: Calendar
) -> Iterator[str]:
    usage = problem.systems[found.position.system].usage if found.position else {}
    programme, life = problem.programme(*found.key), problem.life_of(found)
    for task in (task for task in programme.off_wing if task.name in last):
        clock, before = life[task.name], last[task.name]
        since = "" if task.name == OVERHAUL else f" towards {task.name}"
        for meter, limit in task.limits.items():
            # Both at the same moment of the register's step.
            actual, expected = (
                clock.used.get(meter, 0.0) + usage.get(meter, (0, 0))[1],
                before.used.get(meter, 0.0),
            )
            if abs(actual - expected) > NOTABLE_USE * limit:
                yield f"has used {actual:,.0f} {meter}{since}; the last plan had {expected:,.0f}"
        due = None if before.due is None else before.due - moved_by
        if clock.due != due:
            now, then = ("none" if step is None else calendar.name(step) for step in (clock.due, due))
            yield f"has another due date{since}, {now}; the last plan had {then}"


def _row(position: Position, serial: str, message: str) -> Difference:
    system, type_name, name = position
    return {"system": system, "type": type_name, "position": name, "serial": serial, "message": message}
