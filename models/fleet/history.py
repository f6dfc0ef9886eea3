"""Writes what has happened to a fleet into its problem, so that the checker can replay the past."""

from collections import defaultdict
from dataclasses import replace

from models.domain.problem import Component, Key, Problem, State
from models.fleet.component import ComponentState
from models.fleet.state import FleetState


def problem_with_history(state: FleetState) -> Problem:
    """Return the problem with all that is now known, against which `state.plan()` can be checked."""
    fitted: dict[Key, set[int]] = defaultdict(set)
    for replacement in state.replacements:
        fitted[replacement.position.type, replacement.serial_in].add(replacement.step)
    discarded = {trip.part for trip in state.discarded}
    components = []
    for key, part in state.parts.items():
        if key in fitted or _has_history(part):
            components.append(_with_history(part, fitted[key], discarded=part in discarded))
        # The checker makes its own placeholder for a component that the plan buys.
        elif not part.bought or part.component.exchanged_for:
            components.append(part.component)
    return replace(
        state.problem,
        systems=dict(state.systems),
        workshops=dict(state.workshops),
        components=tuple(components),
    )


def _has_history(part: ComponentState) -> bool:
    repaired = any(trip.repair for trip in part.trips)
    return bool(repaired or part.readings or part.condemned or part.moved or part.scrapped is not None)


def _with_history(part: ComponentState, fitted: set[int], discarded: bool) -> Component:
    component = part.component
    repair_ends = {trip.repair.start: trip.end for trip in part.trips if trip.repair}
    first_repair = part.trips[0].repair if part.trips else None
    leaves_by_plan = discarded or part.exchanged
    return replace(
        component,
        repair_ends={**component.repair_ends, **repair_ends},
        fitted=component.fitted | fitted,
        scrapped=component.scrapped if leaves_by_plan else part.scrapped,
        workscope=first_repair.tasks if first_repair and component.state is State.IN_REPAIR else None,
        condemned=part.stand_in or (part.condemned and part.position is not None),
        moved=part.moved,
        readings=part.readings,
    )
