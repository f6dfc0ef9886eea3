"""The day on which the rule of thumb means to replace each component."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from math import inf

from models.domain.life import run_left
from models.domain.problem import Position, Problem
from models.fleet.component import Stay
from models.fleet.state import FleetState
from models.fleet.windows import long_windows


class Bookings:
    """One component at a time, each is booked for its last window with a hangar slot, or for an earlier
    check if that saves more than the life that it throws away."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._long_windows = problem, cache(self._windows_for)
        self._forbidden: dict[Position, set[int]] = defaultdict(set)
        self._pinned: dict[int, set[str]] = defaultdict(set)
        for position, step, wanted in problem.pins:
            if wanted:
                self._pinned[step].add(position.system)
            else:
                self._forbidden[position].add(step)
        self._steps: dict[Position, int] = {}
        self._booked: dict[int, set[Position]] = defaultdict(set)

    def _windows_for(self, name: str, work_time: float) -> list[int]:
        return long_windows(self._problem.systems[name], work_time)

    def windows(self, position: Position) -> list[int]:
        """List the steps of the horizon in which the component there can be replaced."""
        windows = self._long_windows(position.system, self._problem.types[position.type].work_time)
        forbidden = self._forbidden.get(position)
        return [step for step in windows if step not in forbidden] if forbidden else windows

    def cancel(self, position: Position) -> None:
        """Frees the slot that the position holds, if it holds one."""
        if position in self._steps:
            self._booked[self._steps.pop(position)].discard(position)

    def book(self, state: FleetState, stay: Stay, first: int, last: float) -> int | None:
        """Reserves a step from `first` to `last` and returns it, or returns None if there is none."""
        windows = self.windows(stay.position)
        in_time = windows[bisect_right(windows, first - 1) : bisect_right(windows, last)]
        step = self._cheapest(state, stay, reversed(in_time))
        if step is not None:
            self._steps[stay.position] = step
            self._booked[step].add(stay.position)
        return step

    def _has_slot(self, system: str, step: int) -> bool:
        if (slots := self._problem.hangar_slots) is None:
            return True
        return len({system, *self._pinned[step], *(each.system for each in self._booked[step])}) <= slots

    def _cheapest(self, state: FleetState, stay: Stay, latest_first: Iterable[int]) -> int | None:
        kind = stay.part.kind
        system = self._problem.systems[stay.position.system]
        best, least, cheapest_stop = None, inf, inf
        for step in latest_first:
            stop = system.occasion_costs[step - 1]
            if stop < cheapest_stop and self._has_slot(system.name, step):
                if kind.interval_costs or not kind.life_priced:
                    return step
                lost = kind.price * run_left(state.limits(stay, step)) + _lost_at_the_shop(state, stay, step)
                if stop + lost < least:
                    best, least = step, stop + lost
                if lost >= least:
                    break
                cheapest_stop = stop
        return best


def _lost_at_the_shop(state: FleetState, stay: Stay, step: int) -> float:
    return 0.0 if stay.part.programme.renews else state.workscopes_after(stay, step).lost_if_not_started()
