"""Which pins still hold as the fleet stands now, and what they ask of the solver."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from data.checkpoint.schema import HeldPin
from data.events.pins import DatedPin
from data.results.explanation import limit_in_words
from data.results.schema import Row
from data.time.calendar import Calendar
from models.analysis.modifications import window_hours
from models.checker import check
from models.domain.problem import Pin, Position
from models.domain.result import Interval
from models.replanning.reconciliation import Reconciliation


@dataclass(frozen=True)
class PinState:
    """One pin that is still ahead, or that has lapsed."""

    row: Row
    """This is its row of `pins`."""
    held: HeldPin
    steps: tuple[Pin, ...] = ()
    """A pin from the page adds these to the problem, which has those of the pins table already."""

    @property
    def lapsed(self) -> bool:
        """Tell whether the plan no longer keeps it."""
        return self.row["status"] == "lapsed"


def with_pins(
    reconciled: Reconciliation, calendar: Calendar, page_pins: Sequence[DatedPin]
) -> tuple[Reconciliation, list[PinState]]:
    """Add the page's pins that still hold to a state that counts in `calendar`, and describe every pin."""
    placer = _Placer(reconciled, calendar)
    states = [*placer.of_the_table(), *filter(None, map(placer.place, page_pins))]
    if not (added := [pin for state in states for pin in state.steps]):
        return reconciled, states
    problem = replace(reconciled.problem, pins=tuple(dict.fromkeys((*reconciled.problem.pins, *added))))
    return replace(reconciled, problem=problem), states


class _Placer:
    def __init__(self, reconciled: Reconciliation, calendar: Calendar) -> None:
        self._state, self._problem, self._calendar = reconciled, reconciled.problem, calendar
        self._done = {(each.position, each.step): each.serial_out for each in reconciled.done.replacements}

    def of_the_table(self) -> Iterator[PinState]:
        """The reconciliation has told those that are ahead from those that were missed."""
        ahead = [pin for pin in self._problem.pins if pin.step >= self._state.now]
        for pin in (*ahead, *self._state.missed_pins):
            day, rule = self._calendar.start_of(pin.step), "replace" if pin.replace else "keep"
            dated = DatedPin(*pin.position, day, "replace" if pin.replace else "keep", "")
            lapse = None if pin in ahead else "has passed without being kept"
            state = self._described(dated, lapse)
            held = state.held._replace(id=f"{dated.id} {rule}")
            yield PinState({**state.row, "id": None, "sender": None}, held)

    def place(self, pin: DatedPin) -> PinState | None:
        """Return None for a pin that is over: kept, or older than the register."""
        position, forced = pin.place, pin.rule == "replace"
        first, last = (self._calendar.step_of(day) for day in (pin.date, pin.until or pin.date))
        if last < 1 or (forced and (position, first) in self._done):
            return None
        if position not in self._installed:
            return self._described(pin, "has lapsed: the register no longer has that position")
        earliest = self._state.now + (position.system in self._state.closed)
        stay = self._stay(pin, position)
        if last < earliest:
            missed = forced and (pin.serial is None or stay is not None)
            return self._described(pin, "has passed without being kept") if missed else None
        if pin.serial is not None and stay is None:
            return self._described(pin, f"has lapsed: {pin.serial} has failed, or is no longer there")
        if obstacle := self._obstacle(position, stay, forced, range(first, last + 1), earliest):
            return self._described(pin, f"cannot be kept: {obstacle}")
        earliest = max(earliest, stay.start + 1) if stay else earliest
        staying = (
            range(earliest if stay else first, first) if forced else range(max(first, earliest), last + 1)
        )
        windows = self._problem.systems[position.system].windows
        steps = [Pin(position, step, False) for step in staying if step in windows]
        steps = [each for each in steps if (position, each.step) not in self._done]
        steps += [Pin(position, first, True)] * (forced and first <= self._problem.steps)
        return replace(self._described(pin), steps=tuple(steps))

    @cached_property
    def _installed(self) -> set[Position]:
        return set(self._problem.installed)

    @cached_property
    def _intervals(self) -> tuple[Interval, ...]:
        return check(self._problem, self._state.plan).intervals

    def _stay(self, pin: DatedPin, position: Position) -> Interval | None:
        """Find the stay that the pin is about: under way, or planned. It is over once its part comes off."""
        made = self._calendar.step_of(pin.made) if pin.made else self._state.now
        came_off = any(
            (at, serial) == (position, pin.serial) and step >= made
            for (at, step), serial in self._done.items()
        )
        failed = any(each.failure and each.key == (pin.type, pin.serial) for each in self._problem.components)
        if pin.serial is None or came_off or failed:
            return None
        own = (each for each in self._intervals if (each.position, each.serial) == (position, pin.serial))
        ahead = (each for each in own if (position, each.end) not in self._done)
        return min(ahead, key=lambda each: each.start, default=None)

    def _obstacle(
        self, position: Position, stay: Interval | None, forced: bool, days: range, earliest: int
    ) -> str | None:
        """Say what rules the pin out, whatever else the plan does."""
        name, system = self._calendar.name, self._problem.systems[position.system]
        needed, day = self._problem.types[position.type].work_time, days.start
        if forced and stay and day <= stay.start:
            return f"{stay.serial} only goes on on {name(stay.start)}"
        if stay and stay.last_step is not None and stay.last_step <= self._problem.steps:
            limit = f"{stay.serial}'s {limit_in_words(stay)} lets it stay only until {name(stay.last_step)}"
            in_time = range(max(earliest, stay.start + 1), stay.last_step + 1)
            fitting = [step for step in in_time if window_hours(system, step) >= needed]
            # Where no window comes in time, the plan is unsound whatever the pin says.
            if fitting and forced and day > stay.last_step:
                return limit
            if fitting and not forced and all(step in days for step in fitting):
                return f"{limit}, and the pin leaves it no window by then"
        if forced and day <= self._problem.steps and (hours := window_hours(system, day)) < needed:
            if hours < 0:
                return f"{system.name} has no window on {name(day)}"
            return f"{system.name} stands for {hours:g} h on {name(day)}, but the work needs {needed:g} h"
        return None

    def _described(self, pin: DatedPin, lapse: str | None = None) -> PinState:
        first, last = (self._calendar.step_of(day) for day in (pin.date, pin.until or pin.date))
        name = self._calendar.name
        days = f"on {name(first)}" if first == last else f"from {name(first)} to {name(last)}"
        wish = f"The pin to {pin.rule} {pin.serial or pin.type} on {pin.system} {days}"
        row = {
            "id": pin.id,
            **{
                field: getattr(pin, field)
                for field in ("system", "type", "position", "serial", "rule", "sender")
            },
            "date": self._calendar.start_of(first).date(),
            "until": self._calendar.start_of(last).date() if pin.rule == "keep" else None,
            "status": "lapsed" if lapse else "active",
            "message": f"{wish} {lapse or 'holds'}.",
        }
        return PinState(row, HeldPin(f"{pin.id} {pin.rule}", pin.place, self._calendar.start_of(last)))
