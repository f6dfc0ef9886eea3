"""What reported meters do to a component's life, and to a system's use."""

from dataclasses import replace

from models.domain.events import Event
from models.domain.life import with_use
from models.domain.problem import State, System
from models.domain.programme import Life, Programme
from models.fleet.component import ComponentState, Trip
from models.fleet.state import FleetState
from models.replanning.conflicts import EventConflict


def life_as_read(state: FleetState, part: ComponentState, event: Event) -> Life:
    """The meters that the event does not give stay as they are."""
    step, life = max(event.step, 1), part.life
    if part.position:
        life = state.life_in(state.installed[part.position], step)
    elif part.place(step) in (State.UNSERVICEABLE, State.IN_REPAIR):
        # Its repair resets the use. The `repair_done` says if it did not.
        return with_meters(part.programme, life, replace(event, meters={}))
    overhaul = part.programme.overhaul.name
    used = life[overhaul].used
    missed = {meter: max(value - used.get(meter, 0.0), 0.0) for meter, value in event.meters.items()}
    # Use that was missed counts towards every task.
    return with_meters(part.programme, with_use(life, missed), event)


def life_after_repair(state: FleetState, trip: Trip, event: Event) -> Life:
    """Use that is left on a component shows that its repair was no overhaul."""
    programme, life = trip.part.programme, trip.part.life
    if any(event.meters.values()):
        life = {**life, programme.overhaul.name: trip.life[programme.overhaul.name]}
    return with_meters(programme, life, event)


def with_meters(programme: Programme, life: Life, event: Event) -> Life:
    """The clocks with the event's use since overhaul, and its use since new."""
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
        """Takes in a reading of a system's meters."""
        name, step = event.system, max(event.step, 1)
        if (system := self._state.systems.get(name)) is None:
            raise EventConflict(event, f"there is no system {name}")
        totals = {meter: total for meter, total in event.meters.items() if meter in system.usage}
        for meter, total in totals.items():
            first, before = self._known.get((name, meter), (step, None))
            if before is None:
                self.warnings.append(
                    f"reading {event.id} only starts the count of {meter} on {name}: `systems` gives none "
                    "at the register's date to compare it with"
                )
            elif total < before:
                raise EventConflict(event, f"{name} had {before:g} {meter} already, more than {total:g}")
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
