"""What a planner is told about a new plan: what it takes for granted, and what changed and why."""

from collections.abc import Collection, Iterator

from data.checkpoint.schema import Checkpoint
from data.events import DatedEvent
from data.events.log import EventStatus
from data.results.schema import Row
from models.checker import check
from models.domain.events import Kind
from models.replanning.diff import Change, changes
from tasks.services.context import ReplanContext

MOST_CAUSES = 3
"""More would not be read."""
FARTHEST = 200 * 365 * 86400
"""In seconds."""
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
    Kind.CAPACITY: "a change of capacity",
}


def assumptions(context: ReplanContext) -> Iterator[Row]:
    """The replacements that no event confirms, and what is at stake in each."""
    calendar, assumed = context.base.calendar, set(context.whole.assumed)
    intervals = check(context.whole.problem, context.whole.done).intervals if assumed else ()
    last_steps = {(each.end, each.position, each.serial): each.last_step for each in intervals}
    for replacement in context.whole.done.replacements:
        if replacement in assumed:
            step, (system, type_name, position), serial_out, serial_in = replacement
            limit = last_steps[replacement[:3]]
            # A limit that is centuries away has no date.
            limit = (
                limit
                if limit is not None and (limit - step) * calendar.step.total_seconds() < FARTHEST
                else None
            )
            at_stake = (
                "" if limit is None else f"; if not, {serial_out} reaches its limit on {calendar.name(limit)}"
            )
            yield {
                "system": system,
                "type": type_name,
                "position": position,
                "date": calendar.start_of(step).date(),
                "serial_out": serial_out,
                "serial_in": serial_in,
                "limit_date": None if limit is None else calendar.start_of(limit).date(),
                "message": f"{serial_in} replaced {serial_out} on {system} on {calendar.name(step)}"
                + at_stake,
            }


def earlier_work(context: ReplanContext) -> Iterator[Row]:
    """What was done between the register and the published horizon."""
    first = context.base.first
    work = context.whole.plan.before(first).shifted(1 - first)
    for step, (system, type_name, position), serial_out, serial_in in work.replacements:
        place = {"system": system, "position": position, "serial_in": serial_in}
        yield {"step": step, "type": type_name, "serial": serial_out, **place}
    for start, type_name, serial, workshop, _, _ in work.repairs:
        if start > 1 - first:
            yield {"step": start, "type": type_name, "serial": serial, "workshop": workshop}


def plan_changes(context: ReplanContext, new: Checkpoint, needed: Collection[str] | None) -> Iterator[Row]:
    """Work in steps that the last horizon did not reach is no change. `needed` are the types that had to
    be planned again, if that is known."""
    old, calendar = context.checkpoint, context.base.calendar
    if old is None or not (found := changes(context.published, new.plan)):
        return
    cost = new.objective - context.last_objective() if (old.start, old.end) == (new.start, new.end) else None
    causes = _Causes(context, old, needed, same_horizon=cost is not None)
    for change in found:
        if change.before is None and calendar.start_of(change.after or 1) >= old.end:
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


class _Causes:
    def __init__(
        self, context: ReplanContext, old: Checkpoint, needed: Collection[str] | None, same_horizon: bool
    ) -> None:
        self.needed, self.about = needed, context.whole.disruptions
        applied = context.log.events(EventStatus.APPLIED)
        self.events = [each for each in applied if each.id in self.about and each.id in context.new_events]
        today = [each for each in context.whole.done.replacements if each.step == context.whole.now]
        off = {(each.position.type, each.serial_out): each.position.system for each in today}
        failures = {self.about[each.id]: each for each in self.events if each.kind is Kind.FAILURE}
        stops = {system: failures[key] for key, system in off.items() if key in failures}
        self.joined = {key: stops[system] for key, system in off.items() if system in stops}
        """The components that came off at a failure's occasion, with that failure."""
        planned = {each[:2] for each in context.published.replacements}
        pins = context.whole.problem.pins
        self.pinned = {
            pin.position.type for pin in pins if ((pin.step, pin.position) in planned) != pin.replace
        }
        self.otherwise = None
        if context.base.has_new_register(old):
            self.otherwise = "a new register"
        elif same_horizon and context.base.has_new_input(old):
            self.otherwise = "changed input"
        elif not same_horizon:
            self.otherwise = "the horizon has moved on"

    def of(self, change: Change) -> tuple[str | None, str]:
        """The nearest cause that can explain it, with the first of its events."""
        about = {event.id: self.about[event.id] or (None, None) for event in self.events}
        same_type = [event for event in self.events if about[event.id][0] == change.type]
        if (
            own := [event for event in same_type if change.serial in (event.serial, event.serial_in)]
            or same_type
        ):
            return own[0].id, _in_words(own)
        if failure := self.joined.get((change.type, change.serial)):
            return failure.id, f"to share the stop: {_in_words([failure])}"
        if change.type in self.pinned:
            return None, "a pin"
        if self.needed is not None and change.type not in self.needed:
            return None, "a saving that is worth the change"
        if general := [event for event in self.events if about[event.id][0] is None]:
            return general[0].id, _in_words(general)
        if self.events:
            return self.events[0].id, f"to make room: {_in_words(self.events)}"
        return None, self.otherwise or ("to keep to a pin" if self.pinned else "a better plan")


def _in_words(causes: list[DatedEvent]) -> str:
    named = [f"{WORDS[each.kind].format(each.serial or each.system)} ({each.id})" for each in causes]
    more = [f"{len(named) - MOST_CAUSES} more"] if len(named) > MOST_CAUSES else []
    return ", ".join(named[:MOST_CAUSES] + more)
