"""What has changed since the last plan, and why."""

from collections.abc import Iterator
from dataclasses import replace

from data.events import DatedEvent
from data.events.log import EventStatus
from data.results.schema import Row
from models.checker import check
from models.domain.events import Kind
from models.replanning.diff import Change, changes
from tasks.services.outcomes import Outcome
from tasks.services.reconciling import Situation, reconcile_fleet

MOST_CAUSES = 3
"""More would not be read."""
WORDS = {
    Kind.REPAIR_ESTIMATE: "a new estimate for {}",
    Kind.REPAIR_STARTED: "{} started repair",
    Kind.REPAIR_DONE: "{} was repaired",
    Kind.REPLACED: "{} was replaced",
    Kind.NOT_REPLACED: "{} was not replaced",
    Kind.SCRAPPED: "{} was scrapped",
    Kind.RECEIVED: "{} was received",
    Kind.FAILURE: "{} failed",
    Kind.READING: "a reading of {}",
    Kind.METER_CHANGED: "a new meter on {}",
    Kind.CAPACITY: "a change of capacity",
}


def plan_changes(outcome: Outcome) -> Iterator[Row]:
    """Yield the rows of `plan_changes`. Work in steps that the last horizon did not reach is no change."""
    situation, new = outcome.situation, outcome.checkpoint
    old, base = situation.context.checkpoint, situation.context.base
    if old is None:
        return
    calendar, positions = base.origins.register, base.problem.installed
    vanished = tuple(
        each
        for each in old.plan_in(calendar).replacements
        if each.position not in positions and each.step >= situation.since_register.now
    )
    before = replace(situation.in_force, replacements=situation.in_force.replacements + vanished)
    if not (found := changes(before, new.plan)):
        return
    same_horizon = (old.start, old.end) == (new.start, new.end)
    cost = outcome.result.evaluation.objective - _last_objective(situation) if same_horizon else None
    causes = _Causes(outcome, same_horizon)
    for change in found:
        if change.before is None and calendar.start_of(change.after or 1) >= old.end:
            continue
        if change.what == "purchase" and change.serial in situation.since_register.deliveries.values():
            # The order has been filled, not called off.
            continue
        event_id, cause = causes.of(change)
        yield {
            "what": change.what,
            "change": change.change,
            "system": change.position and change.position.system,
            "type": change.type,
            "position": change.position and change.position.name,
            "serial": change.serial,
            "from_time": change.before and calendar.start_of(change.before),
            "to_time": change.after and calendar.start_of(change.after),
            "detail": change.detail or None,
            "event_id": event_id,
            "cause": cause,
            "cost": cost,
        }


def _last_objective(situation: Situation) -> float:
    """Price the last plan before the news. Its shortage risk counts from now, as the next plan's does."""
    context = situation.context
    assert context.checkpoint is not None
    if context.checkpoint.objective is not None and not situation.risk_has_moved:
        return context.checkpoint.objective
    known = tuple(each for each in context.log.entries if each.status is not EventStatus.WAITING)
    before = reconcile_fleet(replace(context, log=replace(context.log, entries=known))).in_horizon
    return check(before.problem, before.plan).objective


class _Causes:
    def __init__(self, outcome: Outcome, same_horizon: bool) -> None:
        situation, self.needed = outcome.situation, outcome.found.needed
        context, state = situation.context, situation.since_register
        self.about, self.positions = state.disruptions, set(context.base.problem.installed)
        applied, by = situation.log.reports(EventStatus.APPLIED), situation.log.taken_back()
        self.events = [each for each in applied if each.id in self.about and each.id in situation.new_events]
        self.taken_back = [
            (each, by[each.id]) for each in context.log.reports(EventStatus.APPLIED) if each.id in by
        ]
        """These are the events that no longer count, each with the one that withdraws or corrects it."""
        today = [each for each in state.done.replacements if each.step == state.now]
        off = {(each.position.type, each.serial_out): each.position.system for each in today}
        failures = {self.about[each.id]: each for each in self.events if each.kind is Kind.FAILURE}
        stops = {system: failures[key] for key, system in off.items() if key in failures}
        self.joined = {key: stops[system] for key, system in off.items() if system in stops}
        """These components came off at a failure's occasion, each with that failure."""
        planned = situation.in_force.appointments
        unkept = (pin for pin in state.problem.pins if ((pin.step, pin.position) in planned) != pin.replace)
        self.pinned = {pin.position.type for pin in unkept}
        self.lifted = {position.type for position in situation.lifted}
        old, self.otherwise = context.checkpoint, None
        assert old is not None
        if context.base.has_new_register(old):
            self.otherwise = "a new register"
        elif same_horizon and context.base.has_new_input(old):
            self.otherwise = "changed input"
        elif not same_horizon:
            self.otherwise = "the horizon has moved on"

    def of(self, change: Change) -> tuple[str | None, str]:
        """Return the nearest cause that can explain the change, with the first of its events."""
        if change.position and change.position not in self.positions:
            return None, "its position has left the register"
        about = {event.id: self.about[event.id] or (None, None) for event in self.events}
        same_type = [event for event in self.events if about[event.id][0] == change.type]
        own = [event for event in same_type if change.serial in (event.serial, event.serial_in)]
        undone = [pair for pair in self.taken_back if pair[0].serial == change.serial]
        if not undone and not same_type:
            undone = self.taken_back
        if undone and not own:
            event, by = undone[0]
            return by.id, f"a report was taken back: {_in_words([event])}"
        if events := own or same_type:
            return events[0].id, _in_words(events)
        if failure := self.joined.get((change.type, change.serial)):
            return failure.id, f"to share the stop: {_in_words([failure])}"
        if change.type in self.pinned | self.lifted:
            return None, "a pin" if change.type in self.pinned else "a pin was lifted"
        if self.needed is not None and change.type not in self.needed:
            return None, "a saving that is worth the change"
        if general := [event for event in self.events if about[event.id][0] is None]:
            return general[0].id, _in_words(general)
        if self.events:
            return self.events[0].id, f"to make room: {_in_words(self.events)}"
        return None, self.otherwise or ("to keep to a pin" if self.pinned else "a better plan")


def _in_words(causes: list[DatedEvent]) -> str:
    named = [WORDS[each.kind].format(each.serial or each.system) for each in causes]
    more = [f"{len(named) - MOST_CAUSES} more"] if len(named) > MOST_CAUSES else []
    return ", ".join(named[:MOST_CAUSES] + more)
