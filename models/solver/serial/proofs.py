"""Bounds for a fleet whose serials differ, beyond those of the pooled relaxation's prices."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.domain.problem import Position, Problem
from models.domain.ranking import TOLERANCE
from models.solver import bounds, pooling
from models.solver.incumbent import Incumbent
from models.solver.instance import Instance
from models.solver.lagrangian import LagrangianDual, Relaxation
from models.solver.limits import NO_LIMIT
from models.solver.mip.highs import MipLimits, in_new_thread
from models.solver.serial.state_model import StateModel, StateResult
from models.solver.serial.states import StateNetwork, TooManyStates

MOST_MOVES = 120_000
"""Of one model. Listing and building them takes some eight seconds."""
SECONDS_A_MOVE = 1e-4
"""Building cannot be cut short, so a model is no larger than the time left allows."""
MOST_ARCS = 200_000
DEPTHS = (1, 2, 3, NO_LIMIT)
"""For how many stays a component is followed, in turn."""


class StateModels:
    """The models of one problem, at any depth."""

    def __init__(
        self, incumbent: Incumbent, problem: Problem, tracked: frozenset[str], upper_bound: float
    ) -> None:
        """They leave out whatever must cost more than `upper_bound`."""
        request, self._incumbent = incumbent.request, incumbent
        self.keeps_frozen = bool(request.start.frozen_steps) and incumbent.best.score.feasible
        view = replace(pooling.relaxation(problem, tracked), ends=request.ends, every_position=True)
        self._relaxed = relaxed = Instance(problem, request.objective, request.unsteadied, view)
        self.positions = relaxed.intervals.positions
        network = bounds.network_of(relaxed, widest=True)
        network = network.with_rules(network.rules._replace(frozen=network.rules.pin * self.keeps_frozen))
        passes = bounds.PASSES if upper_bound < np.inf else 1
        prices = LagrangianDual(network, relaxed.objective).climb(
            passes, lambda: incumbent.seconds_left() <= 0
        )
        self._slack = upper_bound - prices.bound + TOLERANCE * (1 + abs(prices.bound) / 1e4)
        arcs = prices.labels.arcs(self._slack, MOST_ARCS)
        if arcs is None:
            raise TooManyStates
        self._arcs = arcs.where(relaxed.intervals.overrun(arcs) == 0)
        reduced_costs = prices.labels.of(self._arcs, network.node_at, relaxed.arc_costs(self._arcs))
        self._reduced_costs = np.maximum(reduced_costs, 0)

    def solve(
        self, depth: int, seconds_left: Callable[[], float], good_enough: Callable[[float, float], bool]
    ) -> tuple[StateResult, bool]:
        """Returns what was found, and whether the model was exact. Raises TooManyStates."""
        room, networks = int(min(MOST_MOVES, seconds_left() / SECONDS_A_MOVE)), {}
        for name in self._relaxed.problem.types:
            networks[name] = StateNetwork(
                self._relaxed, name, self._arcs, self._reduced_costs, self._slack, depth, room
            )
            room -= len(networks[name].moves)
        model = StateModel(self._relaxed, networks, self.keeps_frozen)
        limits = MipLimits(seconds_left, threads=self._incumbent.params.threads, good_enough=good_enough)
        return in_new_thread(lambda: model.solve(limits)), all(each.is_exact for each in networks.values())


def prove_by_states(
    incumbent: Incumbent,
    tracked: frozenset[str],
    seconds_left: Callable[[], float],
    aim_at: Callable[[list[tuple[Position, int]]], None],
) -> bool:
    """Solves the whole fleet at ever greater depth. Returns whether the last model was exact, and solved.

    Where a model gives no real plan, `aim_at` is told its replacements."""
    best = incumbent.best
    upper_bound = best.goal if best.score.feasible else np.inf

    def good_enough(goal: float, bound: float) -> bool:
        return incumbent.best.score.feasible and incumbent.within_gap(incumbent.best.goal, bound)

    try:
        models = StateModels(incumbent, incumbent.request.problem, tracked, upper_bound)
        for depth in DEPTHS if best.score.feasible else DEPTHS[-1:]:
            result, is_exact = models.solve(depth, seconds_left, good_enough)
            if result.plan:
                incumbent.offer(result.plan)
            elif result.replaced:
                aim_at([(models.positions[place], step) for place, step in result.replaced])
            if min(result.bound, upper_bound) == np.inf:
                incumbent.impossible = True
            else:
                incumbent.prove(min(result.bound, upper_bound), assumes_frozen=models.keeps_frozen)
            if is_exact or incumbent.proven or not result.finished:
                return is_exact and result.finished
    except TooManyStates:
        pass
    return False


def bound_apart(
    incumbent: Incumbent,
    names: list[str],
    prices: Relaxation,
    seconds_left: Callable[[], float],
    aim_at: Callable[[list[tuple[Position, int]]], None],
) -> None:
    """Gives each of these types a model of its first stays, and bounds the others by prices.

    Each part pays its share of every occasion and has all the lines, so the parts' bounds add up. `aim_at` is
    told each model's replacements."""
    request, apart = incumbent.request, {}

    def good_enough(goal: float, bound: float) -> bool:
        return goal < np.inf and goal - bound <= incumbent.params.gap / 4 * abs(goal)

    for name in names:
        try:
            models = StateModels(incumbent, _part_of(prices, {name}), frozenset([name]), np.inf)
            result, _ = models.solve(1, lambda: 0.8 * seconds_left(), good_enough)
        except TooManyStates:
            continue
        apart[name] = result.bound
        if result.replaced:
            aim_at([(models.positions[place], step) for place, step in result.replaced])
    if apart and np.isfinite(known := sum(apart.values())):
        others, view = set(request.problem.types) - set(apart), prices.network.instance.pooling
        rest = Instance(_part_of(prices, others), request.objective, request.unsteadied, view)
        waived = frozenset(group for group in view.waived if group.position.type in others)
        bounds.climb_from(None, rest, incumbent, lambda: seconds_left() <= 0, known, waived)


def _part_of(prices: Relaxation, names: set[str]) -> Problem:
    network, instance = prices.network, prices.network.instance
    nodes, costs = len(network.occasion), instance.intervals.occasion_cost
    own = np.isin(
        instance.intervals.type[network.path[:nodes]], [instance.loop.type_index[name] for name in names]
    )
    shares = np.bincount(network.occasion, prices.share[:nodes] * own, costs.size) / np.maximum(
        prices.opening, 1e-9
    )
    paid = costs * np.minimum(shares, 1).reshape(costs.shape)
    systems = {
        name: replace(system, occasion_costs=tuple(own_costs[1:-1].tolist()))
        for (name, system), own_costs in zip(instance.problem.systems.items(), paid, strict=True)
    }
    return replace(instance.problem.of_types(names), systems=systems)
