"""The simple policies: replacement when due, with thresholds for grouping."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from math import ceil, inf
from typing import NamedTuple

from models.domain.life import TOLERANCE
from models.domain.problem import Position, Problem
from models.domain.programme import Action
from models.fleet.component import Stay
from models.fleet.windows import can_wait
from models.simulation.bookings import Bookings
from models.simulation.repair_queues import SimpleQueue, least_repair_price
from models.simulation.simulator import Simulator

LEAST_RUNS = (0.3, 0.85)
"""The shares of a full stay that a rule of thumb may build components for: short stays, or nearly full."""


def has_workscopes(problem: Problem) -> bool:
    """Whether any visit has a choice of tasks."""
    tasks = (task for kind in problem.types.values() for task in kind.tasks)
    return any(task.action is Action.SHOP and not task.free for task in tasks)


@dataclass(frozen=True)
class PolicyParams:
    """The thresholds of a simple policy."""

    intervals: Mapping[str, int] = field(default_factory=dict)
    """The age at which each type is replaced. One that is not listed runs to its limit."""
    reach: float = 0.0
    """At an occasion, whatever is within this share of its interval or its limit comes off too..."""
    most_waste: float | None = None
    """...unless its life is priced, and what is left of it is worth more than this..."""
    reserve: int = 0
    """...or that would leave fewer spares than this above the floor."""
    margin: int = 0
    """Steps kept in hand before a limit, in case the last window finds no spare or no hangar slot."""
    hurry_below: int = 1
    """With fewer spares than this above the floor, a repair goes to the soonest workshop at any price."""
    emptiest_first: bool = False
    """The workshops take the type with the fewest spares first, rather than the first to come."""
    least_run: float = LEAST_RUNS[0]
    """A visit does every task that would end the next stay before this share of a full one."""


class _Urgency(IntEnum):
    LAST_CHANCE = 1
    BOOKED = 2
    DUE = 3
    HANDY = 4


class _Dates(NamedTuple):
    """The first step in which a stay has each need."""

    last_chance: float
    booked: float
    due: float
    handy: float


class ThresholdPolicy:
    """The rule of thumb. It keeps windows, pins, hangar slots, limits and margins, and goes below the stock
    floor only when it must. It orders a new component in time for each one that it will discard.

    Without `books_ahead` it steps in only at a component's last chance."""

    def __init__(self, problem: Problem, params: PolicyParams, books_ahead: bool = True) -> None:
        self._problem = problem
        self._params = params
        self._books_ahead = books_ahead
        self._queue = SimpleQueue(params.hurry_below, params.emptiest_first, params.least_run)
        self._pins = {(pin.position, pin.step): pin.replace for pin in problem.pins}
        self._pinned = {pin.position for pin in problem.pins}
        self._bookings = Bookings(problem)
        self._dates: dict[Position, _Dates] = {}
        self._to_watch: dict[float, list[Stay]] = defaultdict(list)
        """The stays that need no look before each step."""
        self._watched: set[Position] = set()
        self._to_order: dict[int, list[Stay]] = defaultdict(list)
        self._seen = 0

    def tallies(self) -> dict[str, int]:
        """It publishes no plan, so has nothing to count."""
        return {}

    def act(self, simulator: Simulator) -> None:
        """Makes the decisions of the simulator's step."""
        simulator.serve_standstills()
        self.replace(simulator)
        self._queue.work(simulator)

    def replace(self, simulator: Simulator) -> None:
        """The most pressing first. What is only handy needs an occasion that is there already."""
        state, step = simulator.state, simulator.step
        self._note_new_stays(simulator)
        for stay in self._to_order.pop(step, ()):
            if state.installed[stay.position] is stay:
                simulator.order(stay.part)
        due_a_look = self._to_watch.pop(step, ())
        self._watched.update(stay.position for stay in due_a_look if state.installed[stay.position] is stay)
        wanted = [
            (need, simulator.deadlines[position], position)
            for position in self._watched
            if step in state.systems[position.system].windows and (need := self._need(simulator, position))
        ]
        for need, _, position in sorted(wanted):
            if need is _Urgency.HANDY and position.system not in state.capacity.occasions[step]:
                continue
            reserve = self._params.reserve if need is _Urgency.HANDY else 0
            floor = self._problem.types[position.type].min_stock + reserve
            if need is _Urgency.LAST_CHANCE or simulator.spares_for(position) > floor:
                simulator.swap(position)

    def _note_new_stays(self, simulator: Simulator) -> None:
        state, types = simulator.state, self._problem.types
        changed = (
            {each.position for each in state.replacements[self._seen :]} if self._dates else state.installed
        )
        self._seen = len(state.replacements)
        # Work that needs a long window has the fewest to choose from, and after it what is due soon.
        for position in sorted(
            changed, key=lambda at: (-types[at.type].work_time, simulator.deadlines[at], at)
        ):
            stay = state.installed[position]
            self._bookings.cancel(position)
            self._watched.discard(position)
            dates = self._dates[position] = self._dates_of(simulator, stay)
            first_look = 0 if position in self._pinned else min(dates)
            if first_look < inf:
                self._to_watch[max(ceil(first_look), simulator.step)].append(stay)
            if self._books_ahead and dates.booked < inf and stay.part.programme.discards:
                self._plan_order(simulator, stay, max(int(dates.booked), simulator.step))

    def _plan_order(self, simulator: Simulator, stay: Stay, removal: int) -> None:
        if simulator.state.workscopes_after(stay, removal).better_bought:
            self._to_order[max(removal - (stay.part.kind.lead_time or 0), simulator.step)].append(stay)

    def _need(self, simulator: Simulator, position: Position) -> _Urgency | None:
        step = simulator.step
        stay = simulator.state.installed[position]
        dates = self._dates[position]
        if (stay.planned and stay.start == step) or not simulator.can_work(position):
            return None
        if (pinned := self._pins.get((position, step))) is not None:
            return _Urgency.LAST_CHANCE if pinned else None
        if step >= dates.last_chance:
            return _Urgency.LAST_CHANCE
        if step >= dates.booked:
            return _Urgency.BOOKED
        runs_out = dates.booked < inf
        occasion = self._problem.systems[position.system].occasion_costs[step - 1]
        if step >= dates.due and (runs_out or self._saving(stay, step) > occasion):
            return _Urgency.DUE
        return _Urgency.HANDY if step >= dates.handy and (runs_out or self._saving(stay, step) > 0) else None

    def _dates_of(self, simulator: Simulator, stay: Stay) -> _Dates:
        params, position, kind = self._params, stay.position, stay.part.kind
        deadline, end = simulator.deadlines[position], self._problem.steps + 1
        windows = self._bookings.windows(position)

        def last_window(by: float) -> int:
            return windows[later - 1] if (later := bisect_right(windows, by)) else 0

        last_chance = last_window(deadline) if deadline < end else inf
        booked = min(self._book(simulator, stay) if self._books_ahead else inf, last_chance)
        target = min(stay.since + params.intervals.get(kind.name, inf), deadline)
        if target == deadline and booked == inf:
            return _Dates(inf, inf, inf, inf)
        due, life = inf, target - stay.since
        if target < deadline:
            # The window nearest to the target, or the one before it if they are as near.
            before, later = last_window(target), bisect_right(windows, target)
            due = before if target - before <= [*windows, end][later] - target else before + 1
        elif params.reach:
            # The register's component has run before, and a spare may be part-used.
            run = min((limit.run for limit in simulator.state.limits(stay, max(stay.start, 0))), default=0)
            life = (deadline - max(stay.start, 0)) / run if run > 0 else 0
        reach = params.reach
        if params.most_waste is not None and kind.life_priced and (worth := _worth_of_a_stay(stay)):
            reach = min(reach, params.most_waste / worth)
        return _Dates(last_chance, booked, due, target - reach * life - TOLERANCE if reach else inf)

    def _book(self, simulator: Simulator, stay: Stay) -> float:
        """Return the step from which the component is to come off. It is infinite if it outlasts the plan."""
        state, deadline = simulator.state, simulator.deadlines[stay.position]
        if deadline == inf:
            return inf
        with_margin = state.last_with_margin(stay, int(deadline))
        if can_wait(self._problem, stay.position, with_margin):
            return inf
        first = max(simulator.step, stay.start + stay.planned)
        # A component that cannot keep its margin runs to its true limit.
        true_limit = [] if can_wait(self._problem, stay.position, deadline) else [deadline]
        for last in (with_margin - self._params.margin, with_margin, *true_limit):
            if (step := self._bookings.book(state, stay, first, last)) is not None:
                return step
        return inf

    def _saving(self, stay: Stay, step: int) -> float:
        """Return what a replacement now saves over none.

        The planner knows where the horizon ends, so the simple policies do too."""
        kind, past = stay.part.kind, step - 1
        assert kind.interval_costs is not None
        if kind.life_priced:
            # Life left at the end keeps its value, so the best age holds to the last.
            return inf
        costs = kind.interval_costs.after(past)
        if kind.wear_meter:
            costs = costs.at_rate(
                self._problem.systems[stay.position.system].rate(kind.wear_meter) or TOLERANCE
            )
        since, end = stay.since - past, self._problem.steps + 1 - past
        kept = costs.cost(since, end)
        changed = costs.cost(since, 1) + costs.cost(1, end)
        return kept - changed - least_repair_price(self._problem, kind)


def _worth_of_a_stay(stay: Stay) -> float:
    """Return what is thrown away with a full stay: P, and the task that most often ends one."""
    programme = stay.part.programme
    shortest = min(programme.shop, key=programme.life)
    return stay.part.kind.price + programme.values[shortest.name] / programme.stays[shortest.name]
