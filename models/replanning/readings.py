"""What reported meters do to a component's life, and to a system's use."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from models.domain.events import Event, Kind
from models.domain.life import TOLERANCE, with_use
from models.domain.problem import Key, State, System
from models.domain.programme import Life, Programme
from models.fleet.component import ComponentState, Trip
from models.fleet.state import FleetState
from models.replanning.conflicts import EventConflict


class Dial(NamedTuple):
    """One meter of one component, as it counts towards one task since that was last done."""

    key: Key
    task: str
    since: int
    meter: str


class PartMeters:
    """Takes in the readings of components' own meters. Use never falls without a repair."""

    def __init__(self, state: FleetState) -> None:
        self._state = state
        self._known: dict[Dial, float] = {}
        """These figures were reported. The timetable only estimates use, so a reading may be below that."""
        self._offsets: dict[Dial, float] = {}
        """A meter that was changed shows so much less than the component has used."""

    def read(self, event: Event, part: ComponentState) -> Life:
        """Return the clocks as the reading leaves them. Meters that it does not give stay as they are."""
        life = self._life(event, part)
        if not part.position and part.place(max(event.step, 1)) in (State.UNSERVICEABLE, State.IN_REPAIR):
            # Its repair resets the use. The `repair_done` says if it did not.
            event = replace(event, meters={})
        event = self._as_use(event, part, life)
        used = life[part.programme.overhaul.name].used
        missed = {meter: max(value - used.get(meter, 0.0), 0.0) for meter, value in event.meters.items()}
        # Use that was missed counts towards every task.
        return with_meters(part.programme, with_use(life, missed), event)

    def change(self, event: Event, part: ComponentState) -> None:
        """Note that new meters show these figures, while the component has used what it had."""
        life = self._life(event, part)
        for dial, shown in _dials(event, part, life):
            self._offsets[dial] = life[dial.task].used.get(dial.meter, 0.0) - shown

    def _life(self, event: Event, part: ComponentState) -> Life:
        if part.position:
            return self._state.life_in(self._state.installed[part.position], max(event.step, 1))
        return part.life

    def _as_use(self, event: Event, part: ComponentState, life: Life) -> Event:
        registered, figures = self._state.problem.life_of(part.component), {}
        for dial, shown in _dials(event, part, life):
            first = registered[dial.task]
            known = self._known.get(
                dial, first.used.get(dial.meter, 0.0) if first.done == dial.since else 0.0
            )
            if (use := shown + self._offsets.get(dial, 0.0)) < known - TOLERANCE:
                raise _fallen(event, event.serial, dial.meter, known, use)
            figures[dial] = use
        self._known |= figures
        overhaul = part.programme.overhaul.name
        meters = {dial.meter: use for dial, use in figures.items() if dial.task == overhaul}
        total = {dial.meter: use for dial, use in figures.items() if dial.task != overhaul}
        return replace(event, meters=meters, total=total)


def _dials(event: Event, part: ComponentState, life: Life) -> Iterator[tuple[Dial, float]]:
    read = {part.programme.overhaul.name: event.meters} | {
        task.name: event.total for task in part.programme.discards
    }
    for task, figures in read.items():
        for meter, shown in figures.items():
            yield Dial(part.component.key, task, life[task].done, meter), shown


def _fallen(event: Event, name: str, meter: str, known: float, read: float) -> EventConflict:
    way_out = "withdraw the earlier reading if it was wrong, or send meter_changed if the meter is new"
    return EventConflict(event, f"{name} had {known:g} {meter} already, more than {read:g}; {way_out}")


def life_after_repair(trip: Trip, event: Event) -> Life:
    """Return the clocks after a repair. Use that is left shows that it was no overhaul."""
    programme, life = trip.part.programme, trip.part.life
    overhaul = programme.overhaul.name
    if any(event.meters.values()) and not event.tasks and overhaul in trip.tasks:
        # Nor is anything done that only the overhaul would have included.
        life = {**life, **{name: trip.life[name] for name in programme.done_with([overhaul])}}
    return with_meters(programme, life, event)


def with_meters(programme: Programme, life: Life, event: Event) -> Life:
    """Return the clocks with the event's use since overhaul, and its use since new."""
    read = {programme.overhaul.name: event.meters, **{task.name: event.total for task in programme.discards}}
    return {name: clock._replace(used={**clock.used, **read.get(name, {})}) for name, clock in life.items()}


class MeterReadings:
    """Corrects each system's use, from one known running total of a meter to the next."""

    def __init__(self, state: FleetState) -> None:
        self._state = state
        self._known = {
            (name, meter): (0, total)
            for name, each in state.systems.items()
            for meter, total in each.meters.items()
        }
        self.warnings: list[str] = []

    def read(self, event: Event) -> None:
        """Take in a reading of a system's meters, or the figures from which new meters go on."""
        name, step = event.system, max(event.step, 1)
        if (system := self._state.systems.get(name)) is None:
            raise EventConflict(event, f"there is no system {name}")
        totals = {meter: total for meter, total in event.meters.items() if meter in system.usage}
        for meter, total in totals.items() if event.kind is Kind.READING else ():
            first, before = self._known.get((name, meter), (step, None))
            if before is None:
                self.warnings.append(
                    f"reading {event.id} only starts the count of {meter} on {name}: `systems` gives none "
                    "at the register's date to compare it with"
                )
            elif total < before:
                raise _fallen(event, name, meter, before, total)
            else:
                system = _with_use(system, meter, first, step, total - before)
        self._state.systems[name] = system
        self._known |= {(name, meter): (step, total) for meter, total in totals.items()}


def _with_use(system: System, meter: str, first: int, last: int, actual: float) -> System:
    """The system used `actual` between two steps, spread as its timetable has it."""
    usage = system.usage[meter]
    planned = usage[last] - usage[first]

    def corrected(step: int) -> float:
        if step >= last:
            return usage[step] + actual - planned
        if step <= first or planned <= 0:
            return usage[step]
        return usage[first] + (usage[step] - usage[first]) * actual / planned

    rates = {**system.rates, meter: system.rate(meter)}
    return replace(
        system, usage={**system.usage, meter: tuple(map(corrected, range(len(usage))))}, rates=rates
    )
