"""The jobs and stock levels that a replayed plan leaves behind, when nothing more is done."""

from collections.abc import Iterable, Mapping
from itertools import accumulate

from models.domain.result import Job
from models.fleet.component import ComponentState, Trip
from models.fleet.state import FleetState

Levels = Mapping[str, tuple[int, ...]]
Spell = tuple[ComponentState, int, int]


class Trace:
    """Spares that go out of date within the horizon leave the state's shelves when this is made."""

    def __init__(self, state: FleetState) -> None:
        self._state, self._after = state, state.problem.steps + 1
        state.expire(state.problem.steps)
        self.retired = list(state.discarded)
        """The removals after which the component is discarded, whether or not a new one is bought."""
        self.unstarted: list[Trip] = []
        for trip in state.waiting.values():
            if trip.part.worn_out and trip.part.scrapped is None:
                self.retired.append(trip)
            else:
                self.unstarted.append(trip)

    def unstarted_job(self, trip: Trip) -> Job:
        """It counts as started after the horizon, in its fastest workshop unless it was sent to another."""
        option = trip.option
        start = max(self._after, trip.removed + option.transport_in)
        end = self._state.workshops[option.workshop].repair_end(start, option.repair_time)
        return trip.job(self._state.problem, end + option.transport_out)

    def serviceable(self) -> Levels:
        """The stock on the shelf, by type and step."""
        state = self._state
        staying = (
            (part, part.ready, self._after)
            for spares in state.spares.values()
            for part in spares.values()
            if part.ready is not None
        )
        return self._levels([*state.shelved, *staying])

    def unserviceable(self) -> Levels:
        """The stock that waits for repair, by type and step."""
        return self._levels(map(self._wait, [*filter(_has_waited, self._state.trips), *self.unstarted]))

    def _wait(self, trip: Trip) -> Spell:
        # One that was sent already waits at the workshop's door; the others wait before they travel.
        transport = trip.option.transport_in
        stop = trip.repair.start - (0 if trip.sent else transport) if trip.repair else self._after
        return trip.part, trip.leaves_from + (transport if trip.sent else 0), stop

    def _levels(self, spells: Iterable[Spell]) -> Levels:
        """Counts each component in steps first..stop-1, for as long as it is in the pool."""
        changes = {name: [0] * self._after for name in self._state.problem.types}
        for part, first, stop in spells:
            first, stop = max(first, 1), min(stop, self._after)
            if part.scrapped is not None:
                stop = min(stop, part.scrapped)
            if first < stop:
                changes[part.kind.name][first - 1] += 1
                changes[part.kind.name][stop - 1] -= 1
        return {name: tuple(accumulate(each[:-1])) for name, each in changes.items()}


def _has_waited(trip: Trip) -> bool:
    return trip.repair is not None and trip.repair.start > 1
