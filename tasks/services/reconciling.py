"""The first step of replanning: where the fleet stands now, by the register, the events and the last plan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC
from functools import cached_property

from data.checkpoint.checksums import checksum
from data.checkpoint.schema import HeldPin
from data.events import DatedEvent
from data.events.log import EventLog, EventStatus
from data.results import Timeline
from data.time.calendar import INSTANT
from models.domain.events import Event
from models.domain.plan import Plan
from models.domain.problem import Position, Problem
from models.fleet.component import TAKEN
from models.replanning.reconcile import reconcile
from models.replanning.reconciliation import Reconciliation
from models.replanning.undoing import Revision, undo
from tasks.services.context import ReplanContext
from tasks.services.pin_states import PinState, with_pins


@dataclass(frozen=True)
class Situation:
    """The fleet as it stands at a context's now."""

    context: ReplanContext
    log: EventLog
    """The events up to now are judged in it."""
    in_force: Plan
    """This is the last plan, counted from the register."""
    since_register: Reconciliation
    """It counts in `origins.register`."""
    pins: list[PinState]
    revisions: tuple[Revision, ...]
    """These are the changes of plan that a withdrawal could still take back."""
    lifted: frozenset[Position] = frozenset()
    """These positions were held by a pin in the last plan, and no longer are."""

    @cached_property
    def in_horizon(self) -> Reconciliation:
        """Return the state counted in `origins.horizon`."""
        return self.context.base.origins.in_horizon(self.since_register)

    @property
    def problem(self) -> Problem:
        """Return the published horizon's problem, as the events have amended it."""
        return self.in_horizon.problem

    @property
    def timeline(self) -> Timeline:
        """Return the dates of the horizon's steps."""
        return Timeline.of(self.context.base.fleet, self.context.base.origins.horizon)

    @cached_property
    def new_events(self) -> frozenset[str]:
        """Return the events that the last plan does not reflect, and those that it should not."""
        return self.context.log.ids(EventStatus.APPLIED) ^ self.log.ids(EventStatus.APPLIED)

    @property
    def held_pins(self) -> tuple[HeldPin, ...]:
        """Return the pins that the next plan must keep."""
        return tuple(each.held for each in self.pins if not each.lapsed)

    @property
    def pins_changed(self) -> bool:
        """Tell whether a pin has come or gone since the last plan, other than by the passing of time."""
        last = self.context.checkpoint
        return last is not None and (bool(self.lifted) or not set(self.held_pins) <= set(last.held_pins))

    @property
    def risk_has_moved(self) -> bool:
        """Tell whether time alone has changed the objective since the last plan."""
        last, calendar = self.context.checkpoint, self.context.base.origins.register
        later = last is not None and calendar.step_of(last.now) != self.since_register.now
        return later and any(kind.has_shortage_risk for kind in self.problem.types.values())

    @property
    def frozen_steps(self) -> int:
        """Count the steps from now's to the one in which `frozen` runs out."""
        return _frozen_steps(self.context)

    @property
    def news(self) -> str:
        """Return a checksum of the present step, the pins and all that has happened."""
        state = self.since_register
        applied = sorted(each.id for each in self.log.entries if each.in_play and each.status == "applied")
        pins = sorted(each.id for each in self.held_pins)
        return checksum(applied, state.now, sorted(state.closed), state.done.replacements, pins)

    @property
    def warnings(self) -> list[str]:
        """Return what the planner should know about this run's input."""
        lapsed = (each.row["message"] for each in self.pins if each.lapsed)
        return [*self._standing_still(), *lapsed, *self.since_register.warnings]

    def _standing_still(self) -> Iterator[str]:
        for component in self.problem.components:
            if component.failure and component.failure.first_spare <= self.problem.steps:
                date = self.context.base.origins.horizon.name(component.failure.first_spare)
                what = "is missing" if TAKEN in component.serial else "has failed"
                yield f"{component.serial} {what}; its system stands still until a spare comes on {date}"


def reconcile_fleet(context: ReplanContext) -> Situation:
    """Apply the events up to now, the published plan and the pins to the register."""
    situation = _with_events(context, context.log.with_withdrawals())
    if situation.log.taken_back().keys() != context.log.taken_back().keys():
        # A correction that was itself rejected corrects nothing.
        situation = _with_events(context, situation.log.with_withdrawals())
    state, pins = with_pins(situation.since_register, context.base.origins.register, context.pins)
    situation = replace(situation, since_register=state, pins=pins)
    lifted = frozenset(_lifted(situation))
    return replace(situation, since_register=state.releasing(lifted, situation.frozen_steps), lifted=lifted)


def _with_events(context: ReplanContext, log: EventLog) -> Situation:
    base, last = context.base, context.checkpoint
    calendar, register_time = base.origins.register, base.fleet.register_time
    now, seen = calendar.step_of(context.now), context.log.ids(EventStatus.APPLIED)

    def in_steps(events: list[DatedEvent]) -> list[Event]:
        due = (each for each in events if calendar.step_of(each.at) <= now)
        filled = last.deliveries if last else {}
        return [
            replace(each.in_steps(calendar, register_time), replaces=filled.get(each.id, "")) for each in due
        ]

    events, in_force = in_steps(log.reports()), base.published(last)
    withdrawn = in_steps(
        [each.event for each in log.entries if each.event and each.taken_back and each.id in seen]
    )
    standing = [each for each in events if each.id in seen]
    undone = undo(in_force, last.revisions_in(calendar) if last else (), withdrawn, standing, now)
    state = reconcile(
        base.problem,
        undone.plan,
        events,
        now,
        seen=seen,
        begun=base.begun(context.now),
        opportunistic=base.fleet.settings.plan.opportunistic,
        on_wing=last.on_wing_in(calendar) if last else (),
    )
    if withdrawn:
        state = replace(state.releasing(undone.released, _frozen_steps(context)), needs_replan=True)
    log = log.judged(state, events).settling(register_time, last is not None and base.has_new_register(last))
    log = log.closing(register_time, (each.id for each in events if each.id not in state.superseded))
    return Situation(context, log, in_force, state, [], undone.revisions)


def _lifted(situation: Situation) -> Iterator[Position]:
    """A pin that the passing of time or its own replacement has ended is not lifted."""
    last, state = situation.context.checkpoint, situation.since_register
    calendar, held = situation.context.base.origins.register, set(situation.held_pins)
    worked_on = {each.position for each in state.done.replacements if each.step == state.now}
    for pin in last.held_pins if last else ():
        step = calendar.step_of(pin.until)
        closed = pin.position in worked_on or pin.position.system in state.closed
        if pin not in held and (step > state.now or (step == state.now and not closed)):
            yield pin.position


def _frozen_steps(context: ReplanContext) -> int:
    frozen, last = context.base.fleet.settings.plan.frozen, context.checkpoint
    if not last or not frozen:
        return 0
    calendar = context.base.origins.remaining(context.now)
    until = context.now.astimezone(calendar.zone) + min(frozen, last.end - context.now + calendar.step)
    return max(calendar.step_of(min(until, last.end).astimezone(UTC) - INSTANT), 0)
