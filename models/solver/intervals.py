"""Each position's life as a path through its windows: node 0 is the installed component, T+1 the horizon."""

from typing import Any, NamedTuple

import numpy as np

from models.domain.problem import Component, Problem
from models.fleet.component import TAKEN
from models.solve_params import WarmStart
from models.solver.limits import NO_LIMIT, SerialState, SystemMeters
from models.solver.pooling import Pooling, StayGroup
from models.solver.profiles import Profiles, curve_costs, flat_cost, pays_at_the_end
from models.solver.visits import ShopVisit, has_exchange


class Arcs(NamedTuple):
    """Intervals, as parallel arrays."""

    position: np.ndarray
    tail: np.ndarray
    head: np.ndarray

    def __len__(self) -> int:
        return len(self.position)

    def where(self, chosen: np.ndarray) -> "Arcs":
        """Those that a mask or an index picks."""
        return Arcs(self.position[chosen], self.tail[chosen], self.head[chosen])

    def union(self, other: "Arcs") -> "Arcs":
        """Those in either, once each and in order."""
        both = np.concatenate([np.stack(self), np.stack(other)], axis=1)
        shape = tuple(both.max(axis=1, initial=0) + 1)
        return Arcs(*np.unravel_index(np.unique(np.ravel_multi_index(tuple(both), shape)), shape))


class StepRequirements:
    """What it counts for if a position is not replaced in a step (`replace`), or if it is (`keep`)."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.replace, self.keep = np.zeros(shape), np.zeros(shape)

    def missed(self, arcs: Arcs) -> np.ndarray:
        """By each interval, in the steps after its tail up to its head."""
        position, tail, head = arcs
        so_far = self.replace.cumsum(axis=1)
        return so_far[position, head - 1] - so_far[position, tail] + self.keep[position, head]


class _FirstStay:
    """The stay of the component that a position begins with."""

    def __init__(self, problem: Problem, component: Component, meters: SystemMeters, until: int) -> None:
        self._problem, self._component, self.meters = problem, component, meters
        self._kind, self.condition = problem.types[component.type], SerialState.of(problem, component)
        self.is_empty = is_stand_in(component)
        programme = problem.programme(*component.key)
        self._limits = (
            [] if self.is_empty else meters.limits(self._kind, programme, self.condition, 0, component.since)
        )
        self._limit = int(meters.last_step(self._limits))
        last, safe = meters.ends(self._kind, self._limits, 0, until)
        self.last = min(int(last), meters.off_by(component), meters.due_back(component.return_by))
        self.safe = int(safe)

    @property
    def cost_if_kept(self) -> float:
        """What it costs to the horizon's end, for a type with no curve."""
        is_free = self.is_empty or self._component.borrowed or self.meters.leaves
        return 0.0 if is_free else flat_cost(self._kind) * pays_at_the_end(self._problem, self._kind)

    def costs(self) -> np.ndarray:
        """By the step in which it ends."""
        problem, kind, steps = self._problem, self._kind, np.arange(self.meters.end + 1)
        if self.is_empty:
            return np.zeros(len(steps))
        if self._component.borrowed:
            return kind.replacement_cost * (steps < self.meters.end) + 0.0
        if kind.interval_costs is not None:
            costs = curve_costs(
                problem, kind, self.meters, self._component.since, self.condition.wear, self._limit
            )
            return np.append(costs[:-1], 0.0) if self.meters.leaves else costs
        costs = flat_cost(kind) * self.meters.run_left(self._limits if kind.life_priced else [], steps)
        costs[-1] = self.cost_if_kept
        return costs


def is_stand_in(component: Component) -> bool:
    """Whether it only marks a position whose component was taken for another. It has no limit or price."""
    return component.condemned and TAKEN in component.serial


class Intervals:
    """What any interval costs and which rules it breaks. Arrays are indexed by step, 0..T+1.

    A position is left out if its component outlasts the horizon and nothing could make a removal pay."""

    def __init__(self, problem: Problem, start: WarmStart, pooling: Pooling, netted: set[str]) -> None:
        """One more job may lessen a `netted` type's penalty."""
        self.problem, self.end, self._pooling = problem, problem.steps + 1, pooling
        self.meters = {name: SystemMeters(problem, name) for name in problem.systems}
        asked = {pin.position for pin in problem.pins if pin.replace}
        asked |= {each.position for each in start.plan.replacements}
        self.idle_cost = 0.0
        """Of the positions that are left out."""
        self.components: list[Component] = []
        self.to_get_back: dict[int, np.ndarray] = {}
        """By position and step: what it costs beyond `first_cost` to have the first component repaired, if
        leaving it can be cheaper. That is infinite where it comes off for good."""
        first_ends, first_costs, needs_limit = [], [], []
        for position, component in problem.installed.items():
            kind, until = problem.types[position.type], pooling.ends.get(position, NO_LIMIT)
            stay = _FirstStay(problem, component, self.meters[position.system], until)
            undercut = any(option.cost < kind.cheapest.cost for option in kind.options)
            reluctant = kind.interval_costs is None and not (
                undercut or kind.name in netted or position in asked
            )
            kept = pooling.every_position and kind.name in pooling.tracked
            if reluctant and not kept and min(stay.safe, stay.last) >= self.end:
                self.idle_cost += stay.cost_if_kept
                continue
            first_costs.append(stay.costs() + self._first_visit(component, stay))
            first_ends.append((stay.last, stay.safe))
            needs_limit.append(reluctant and (pooling.is_guide or not kept))
            self.components.append(component)

        self.positions = [each.position for each in self.components if each.position]
        self.index = {position: number for number, position in enumerate(self.positions)}
        self.shape = len(self.positions), self.end + 1
        self.first_end, self.first_safe_end = np.array(first_ends, int).reshape(-1, 2).T.copy()
        self.first_cost = np.reshape(first_costs, self.shape)
        self.only_at_limit = np.array(needs_limit, bool)
        """Where a replacement that no limit calls for never pays."""
        self.margin_counts = np.array(
            [
                [StayGroup(each, first) not in pooling.waived for each in self.positions]
                for first in (True, False)
            ],
            bool,
        )
        """For the first stays, and for the later ones, by position."""
        self._index_systems_and_types()
        self._add_profiles()
        self.pins, self.frozen, self.changes = (StepRequirements(self.shape) for _ in range(3))
        self._note_requirements(start)

    def _first_visit(self, component: Component, stay: "_FirstStay") -> np.ndarray:
        """The least that the visit after a first stay costs."""
        kind, pooled = self.problem.types[component.type], self._pooling.types[component.type]
        programme, costs = self.problem.programme(*component.key), np.zeros(self.end + 1)
        leaves_pool = component.condemned or component.borrowed
        extra = np.full(self.end + 1, np.inf if leaves_pool else 0.0)
        if pooled.prices_first_visits and not (programme.renews or leaves_pool):
            steps = np.array([step for step in stay.meters.system.windows if step < self.end], int)
            visit = ShopVisit(
                kind, programme, stay.condition.after_use(stay.meters.used(0, steps), None), steps
            )
            by_repair = visit.least_by_repair()
            costs[steps] = visit.least_life_lost()
            extra[steps] = 0.0 if kind.can_be_bought or has_exchange(kind) else by_repair - costs[steps]
        if extra[: max(stay.last, 0) + 1].any() or leaves_pool:
            self.to_get_back[len(self.components)] = extra
        return costs

    def _index_systems_and_types(self) -> None:
        problem = self.problem
        systems = {name: number for number, name in enumerate(problem.systems)}
        types = {name: number for number, name in enumerate(problem.types)}
        self.system = np.array([systems[position.system] for position in self.positions], int)
        self.type = np.array([types[position.type] for position in self.positions], int)
        gap = np.full((len(systems), self.end + 1), -1.0)
        self.occasion_cost = np.zeros(gap.shape)
        for number, system in enumerate(problem.systems.values()):
            windows = [step for step in problem.horizon if step in system.windows]
            gap[number, windows] = [system.gaps.get(step, np.inf) for step in windows]
            self.occasion_cost[number, 1 : self.end] = system.occasion_costs
        work_time = np.array([kind.work_time for kind in problem.types.values()])
        self.window = gap[self.system] >= work_time[self.type, None] - 1e-9
        """By position: where its system is free for long enough."""
        for position in self._pooling.ends.keys() & self.index.keys():
            self.window[self.index[position], self._pooling.ends[position] :] = False

    def _add_profiles(self) -> None:
        self.profiles, numbers = Profiles(self.problem), {}
        keys = [(each.system, each.type, self._pooling.ends.get(each, NO_LIMIT)) for each in self.positions]
        for system, name, end in dict.fromkeys(keys):
            kind, pooled = self.problem.types[name], self._pooling.types[name]
            numbers[system, name, end] = self.profiles.add(kind, pooled, self.meters[system], end)
        self.profiles.close()
        self.profile = np.array([numbers[key] for key in keys], int)

    def _note_requirements(self, start: WarmStart) -> None:
        for position, step, replace in self.problem.pins:
            if position in self.index and step in self.problem.horizon:
                (self.pins.replace if replace else self.pins.keep)[self.index[position], step] += 1
        thaw = min(start.frozen_steps + 1, self.end)
        if start.frozen_steps:
            self.frozen.keep[:, 1:thaw] = 1
        if start.change_cost:
            self.changes.keep[:, 1 : self.end] = [start.cost_of_change(step) for step in self.problem.horizon]
        for step, position, _, _ in start.plan.replacements:
            if position in self.index and step in self.problem.horizon:
                wanted, node = self.frozen if step < thaw else self.changes, (self.index[position], step)
                wanted.replace[node], wanted.keep[node] = wanted.replace[node] + wanted.keep[node], 0
        pinned = self.pins.replace + self.pins.keep > 0
        self.frozen.replace[pinned] = self.frozen.keep[pinned] = 0

    def cost(self, arcs: Arcs) -> np.ndarray:
        """What each interval adds to the maintenance cost."""
        position, tail, head = arcs
        later = self.profiles.cost(self.profile[position], tail, head)
        return np.where(tail == 0, self.first_cost[position, head], later)

    def last_end(self, position: Any, tail: Any) -> np.ndarray:
        """The last step at which an interval may end: the first limit reached."""
        return np.where(tail, self.profiles.last_end[self.profile[position], tail], self.first_end[position])

    def overrun(self, arcs: Arcs) -> np.ndarray:
        """The steps by which each interval passes its limit."""
        return np.maximum(arcs.head - self.last_end(arcs.position, arcs.tail), 0)

    def short_of_margin(self, arcs: Arcs) -> np.ndarray:
        """Whether each interval keeps its limits, but not a margin that counts."""
        position, tail, head = arcs
        safe = np.where(
            tail, self.profiles.safe_end[self.profile[position], tail], self.first_safe_end[position]
        )
        return (head > safe) & (self.overrun(arcs) == 0) & self.margin_counts[np.minimum(tail, 1), position]

    def path_through(self, replaced: np.ndarray) -> Arcs:
        """The intervals of a plan that replaces where `replaced[position, step]`."""
        nodes = replaced.copy()
        nodes[:, [0, self.end]] = True
        position, step = np.nonzero(nodes)
        return Arcs(position[:-1], step[:-1], step[1:]).where(position[:-1] == position[1:])
