"""What a run starts from: its input, the last checkpoint, the events, and the time that it takes as now."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from data.assembly.load import Fleet
from data.checkpoint.base_problem import BaseProblem
from data.checkpoint.losses import losses
from data.checkpoint.schema import Checkpoint
from data.events import Record
from data.events.log import EventLog, EventStatus
from data.events.pins import DatedPin
from data.time.calendar import Calendar
from expectations.findings import InputError


@dataclass(frozen=True)
class Request:
    """What a run is asked to do, and what the store holds for it."""

    checkpoint_json: str | None = None
    stored: Sequence[Mapping[str, Any]] = ()
    """These are the rows of the store's `events` that are in play, or that an arrival names."""
    arrived: Sequence[Record] = ()
    now: datetime | None = None
    reschedule: bool = False
    """Only take in events: the horizon stays, and so does a plan that still holds."""
    accept_loss: bool = False
    pins: Sequence[DatedPin] = ()
    """These were set on the web page."""
    previewed: Checkpoint | None = None
    """A planner has accepted this plan. It is published as it is, if nothing else has happened since."""


@dataclass(frozen=True)
class ReplanContext:
    """All that replanning works from."""

    base: BaseProblem
    checkpoint: Checkpoint | None
    log: EventLog
    """Its statuses are those that the checkpoint reflects."""
    now: datetime
    """All before it is the past, which stands, and an event in a later step waits."""
    later: tuple[datetime, ...] = ()
    """Where no clock is at hand, now moves on to each of these times, at which further events happened."""
    reschedule: bool = True
    pins: Sequence[DatedPin] = ()
    previewed: Checkpoint | None = None
    clock_time: datetime | None = None
    """The register's age is judged by the clock, unless the user has said what time it is."""

    @property
    def stale_after(self) -> datetime:
        """Return the time from which the register counts as too old."""
        fleet = self.base.fleet
        return fleet.register_time + fleet.settings.plan.stale_after

    @property
    def stale(self) -> bool:
        """Tell whether the register is too old."""
        return max(self.now, *self.later, self.clock_time or self.now) > self.stale_after

    def at_event_times(self) -> "ReplanContext":
        """Let now follow the events that are still to come, with one replan for each step that has some."""
        calendar, log = self.base.origins.register, self.log
        within = [each for each in log.entries if each.event and each.event.at < calendar.end]
        applied = log.ids(EventStatus.APPLIED)
        # A withdrawal counts at once, so the plan that it brings back must not be made for an earlier day.
        withdrawals = [each.event.at for each in within if each.event and each.event.event in applied]
        now = _latest_in_step(calendar, log, max([self.now, *withdrawals]))
        # A rejected event may make sense after an earlier one that is new.
        untried = log.with_withdrawals().reports(EventStatus.WAITING, EventStatus.REJECTED)
        last_of_step = {calendar.step_of(event.at): event.at for event in untried}
        later = (at for step, at in last_of_step.items() if calendar.step_of(now) < step <= calendar.steps)
        return replace(self, now=now, later=tuple(later))


def clock() -> datetime:
    """Return the time of day."""
    return datetime.now(UTC)


def replan_context(fleet: Fleet, request: Request) -> ReplanContext:
    """Settle the horizon and now. It raises InputError for an export that looks truncated or is older."""
    checkpoint = Checkpoint.model_validate_json(request.checkpoint_json) if request.checkpoint_json else None
    log = EventLog.of(request.stored, request.arrived, fleet.settings)
    clock_time = None if request.now else clock()
    published = checkpoint or fleet.calendar
    clock_is_in_horizon = clock_time is not None and published.start <= clock_time < published.end
    asked = clock_time if request.reschedule and clock_is_in_horizon else request.now

    horizon, now = _horizon(fleet, checkpoint, asked, request.reschedule)
    base = BaseProblem.of(fleet, horizon, fleet.register_time, checkpoint)
    last = None if request.accept_loss or not checkpoint else checkpoint.register_read
    if last and (findings := list(losses(last, fleet, base.problem.installed, now))):
        raise InputError(findings)
    context = ReplanContext(
        base,
        checkpoint,
        log,
        _latest_in_step(horizon, log, now),
        reschedule=request.reschedule,
        pins=request.pins,
        previewed=request.previewed,
        clock_time=clock_time,
    )
    return context.at_event_times() if request.reschedule and asked is None else context


def _latest_in_step(calendar: Calendar, log: EventLog, now: datetime) -> datetime:
    """An event from later in now's step shows that its time has come."""
    step, events = (
        calendar.step_of(now),
        log.with_withdrawals().reports(EventStatus.WAITING, EventStatus.APPLIED),
    )
    return max([now, *(event.at for event in events if calendar.step_of(event.at) <= step)])


def _horizon(
    fleet: Fleet, checkpoint: Checkpoint | None, now: datetime | None, reschedule: bool
) -> tuple[Calendar, datetime]:
    """Return the horizon to publish, and now. Only a time that is given goes back before the last run's."""
    settings = fleet.settings.horizon
    grid = settings.calendar(now)
    if checkpoint and settings.start is None and checkpoint.step == grid.step:
        grid = replace(checkpoint.calendar(grid.zone), steps=grid.steps)
    last = checkpoint.register_read if checkpoint else None
    if last and fleet.register_time < last.time and now is None:
        checkpoint = None
    register_step = grid.step_of(fleet.register_time)
    # Without an earlier plan, the whole of the register's step is there to be planned, as `solve` has it.
    fresh = checkpoint and last and last.time != fleet.register_time
    floor = fleet.register_time if fresh else grid.start_of(register_step)

    if now is not None and not reschedule:
        now = max(now, floor)
        return grid.from_step(grid.step_of(now)), now
    start = checkpoint.start if checkpoint and reschedule else settings.calendar(now).start
    start = max(start, floor, checkpoint.start if checkpoint else start)
    horizon = grid.from_step(grid.step_of(start))
    now = max(now or start, start, checkpoint.now if checkpoint else start)
    return (horizon if now < horizon.end else grid.from_step(grid.step_of(now))), now
