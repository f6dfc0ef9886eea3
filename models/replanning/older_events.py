"""Which of the events from before the register still hold."""

from collections.abc import Iterable

from models.domain.events import Event, Kind
from models.domain.plan import Plan
from models.domain.problem import Problem, State
from models.fleet.state import FleetState
from models.replanning.conflicts import EventConflict
from models.replanning.event_handler import EventHandler, estimated_end


def superseded(problem: Problem, events: Iterable[Event]) -> frozenset[str]:
    """Return the ids of the events that the register has settled."""
    register = EventHandler(FleetState(problem), Plan(), frozenset())
    return frozenset(each.id for each in events if each.before_register and not _still_holds(each, register))


def _still_holds(event: Event, register: EventHandler) -> bool:
    """A register shows no capacity, no estimate and no failure, so it settles those only if they are over."""
    if event.kind is Kind.CAPACITY:
        return event.during.stop > 1
    if event.kind not in (Kind.REPAIR_ESTIMATE, Kind.FAILURE):
        return False
    try:
        part = register.find(event, event.serial, event.type)
    except EventConflict:
        return False
    if part.component.since > event.step:
        return False
    if event.kind is Kind.FAILURE:
        return part.component.state is State.INSTALLED
    if part.repair is None:
        return False
    workshop = register.state.workshops[part.repair.workshop]
    return estimated_end(event, workshop, part.repair.start) >= 1
