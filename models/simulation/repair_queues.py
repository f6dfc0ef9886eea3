"""Rules for which component goes to which workshop, and in what order."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from math import inf

from models.domain.problem import ComponentType, Contract, Key, Problem, RepairOption
from models.domain.programme import Workscope
from models.fleet.component import Trip
from models.simulation.simulator import Simulator


def repair_price(problem: Problem, key: Key, option: RepairOption, away: float) -> float:
    """What one repair adds to the objective: its own cost, and what the contract makes of the steps away."""
    terms = problem.terms(key, option.workshop)
    fine = terms.fine(terms.deviation(int(away)))
    if problem.contract is Contract.AVAILABILITY:
        return (
            option.cost
            + fine
            + problem.weight * problem.types[key[0]].availability_weight * away / problem.steps
        )
    return option.cost + problem.weight * fine


def least_repair_price(problem: Problem, kind: ComponentType) -> float:
    """Return the least price of a repair that does not have to wait."""
    return min(
        repair_price(problem, (kind.name, ""), option, option.least_turnaround) for option in kind.options
    )


class RepairQueue(ABC):
    """In each step, goes through the components that wait, and sends each where its rule says."""

    least_run = 0.0
    """The share of a full stay for which it builds each component, where a visit can give that much."""

    @abstractmethod
    def in_order(self, simulator: Simulator, trips: list[Trip]) -> list[Trip]:
        """Return the trips that are to be repaired, the most urgent first."""

    @abstractmethod
    def choose(self, simulator: Simulator, trip: Trip, back: Mapping[RepairOption, float]) -> RepairOption:
        """`back` is the step in which each option would return it, behind the more urgent ones."""

    def workscope(self, trip: Trip, option: RepairOption) -> Workscope | None:
        """Return what that workshop is to do, or None if it cannot release the component."""
        if option.exchange:
            return trip.part.programme.all_shop_work
        if trip.part.programme.renews:
            return trip.part.programme.free_workscope
        tasks = trip.workscopes.cheapest_at(option.workshop, self.least_run)
        # One that is bound for a workshop takes what that can do.
        return trip.workscopes.cheapest_at(option.workshop) if tasks is None and trip.workshop else tasks

    def buys_anew(self, trip: Trip) -> bool:
        """Whether a component that waits is discarded, and a new one ordered."""
        return bool(trip.part.programme.discards) and not trip.sent and trip.workscopes.better_bought

    def work(self, simulator: Simulator) -> None:
        """Makes the decisions of the simulator's step."""
        for trip in list(filter(self.buys_anew, simulator.state.waiting.values())):
            simulator.order(trip.part)
        trips = [trip for trip in simulator.state.waiting.values() if trip.part.scrapped is None]
        lines = _Lines(simulator)
        for trip in self.in_order(simulator, trips) if trips else ():
            options = [trip.option] if trip.workshop else trip.part.kind.options
            tasks = {each: own for each in options if (own := self.workscope(trip, each)) is not None}
            if not tasks:
                continue
            ends = {option: lines.end(trip, option, tasks[option]) for option in tasks}
            back = {option: end + option.transport_out for option, end in ends.items()}
            option = self.choose(simulator, trip, back) if len(back) > 1 else next(iter(back))
            if not option.exchange:
                lines.book(option.workshop, ends[option])
            simulator.send(trip, option, tasks[option])

    def workscope_cost(self, trip: Trip, option: RepairOption) -> float:
        """Return what the tasks at that workshop add to the objective, beyond the visit's own price."""
        kind, programme = trip.part.kind, trip.part.programme
        if programme.renews:
            return 0.0
        if option.exchange and kind.life_priced:
            return trip.workscopes.lost_by_discarding()
        tasks = self.workscope(trip, option) or ()
        return trip.workscopes.life_lost(tasks) if kind.life_priced else programme.price(tasks)


class SimpleQueue(RepairQueue):
    """First come or emptiest shelf first, at the best price unless spares are short."""

    def __init__(self, hurry_below: int, emptiest_first: bool, least_run: float) -> None:
        self.least_run = least_run
        self._hurry_below, self._emptiest_first = hurry_below, emptiest_first

    def in_order(self, simulator: Simulator, trips: list[Trip]) -> list[Trip]:
        """First come first served, or the type with the emptiest shelf first."""
        trips = sorted((trip for trip in trips if not trip.part.worn_out), key=lambda trip: trip.removed)
        if not self._emptiest_first:
            return trips
        # Those in repair and those ahead in the queue count as on the shelf, and standstills against it.
        levels, ahead = {}, Counter[str]()
        ahead.subtract(position.type for position in simulator.state.failed)
        for trip in trips:
            kind = trip.part.kind
            levels[trip] = len(simulator.state.spares[kind.name]) - kind.min_stock + ahead[kind.name]
            ahead[kind.name] += 1
        return sorted(trips, key=levels.__getitem__)

    def choose(self, simulator: Simulator, trip: Trip, back: Mapping[RepairOption, float]) -> RepairOption:
        """The cheapest option, or the quickest when the shelf runs low."""
        problem, kind = simulator.problem, trip.part.kind
        runs_low = len(simulator.state.shelf(kind.name, simulator.step)) - kind.min_stock < self._hurry_below
        if runs_low and min(back.values()) <= problem.steps:
            return min(back, key=lambda option: (back[option], option.cost))

        def cost(option: RepairOption) -> float:
            away = back[option] - trip.removed
            return repair_price(problem, trip.part.component.key, option, away) + self.workscope_cost(
                trip, option
            )

        return min(back, key=cost)


class _Lines:
    """When each line of each workshop is expected to come free."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._free: dict[str, list[float]] = {}

    def end(self, trip: Trip, option: RepairOption, tasks: Workscope) -> float:
        simulator, name = self._simulator, option.workshop
        if option.exchange:
            return simulator.problem.workshops[name].first_open(simulator.arrival(trip, option))
        if name not in self._free:
            self._free[name] = self._first_free(name)
        start = max(min(self._free[name], default=0), simulator.arrival(trip, option))
        time = simulator.problem.visit_time(trip.part.component.key, name, tasks)
        return simulator.problem.workshops[name].repair_end(int(start), time)

    def book(self, name: str, end: float) -> None:
        if free := self._free[name]:
            free[free.index(min(free))] = end

    def _first_free(self, name: str) -> list[float]:
        """Return the step in which each of a workshop's lines comes free. A vendor has no such list.

        If no line is free until the horizon ends, one comes free far beyond it."""
        step = self._simulator.step
        lines = self._simulator.state.capacity.lines[name]
        room = (lines.limit - lines.load)[step - 1 :]
        if room[0] == inf:
            return []
        most = min(int(room[room < inf].max()), len(self._simulator.state.waiting))
        first_free: list[float] = [step + int((room > line).argmax()) for line in range(most)]
        return first_free or [2 * self._simulator.problem.steps]
