"""The search for a fleet whose serials can be pooled, as a list of stages.

Every choice depends on counted work. The clock only cuts things short, so a run that ends on its gap with
time to spare ends on the same plan each time.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import count, islice
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from models.solver import bounds
from models.solver.bounds import FIRST_PASSES, LAST_PASSES, PASSES
from models.solver.by_system import SystemDual, speed
from models.solver.heuristics.construction import published_solution
from models.solver.heuristics.first_solution import is_large
from models.solver.heuristics.multistart import run_heuristic
from models.solver.incumbent import Incumbent
from models.solver.instance import Instance, PooledSolution
from models.solver.intervals import Arcs
from models.solver.lagrangian import LagrangianDual, Relaxation
from models.solver.net_prices import NetPrices, widest_net
from models.solver.pooling import exact_pooling
from models.solver.shortest_paths import least_violating
from models.solver.tracker import IncumbentTracker

if TYPE_CHECKING:
    from models.solver.mip.stages import MipStages

SMALL_ARCS = 4_000
"""Up to here, a proof is tried straight away."""
PROVABLE_ARCS = 40_000
"""Up to here, the exact model is built."""
NET_PASSES = 1000
"""These begin far below the bound that they lead to."""
FIRST_SWEEPS, SWEEPS = 30, (100, 400, 1600)
"""Of the heuristic. Each fourfold step takes about a quarter off what is left of the gap."""
QUICK_SYSTEMS = 0.25
"""From this speed on, whole systems gain more than further passes with shared occasions."""
SWEPT_POSITIONS = 300
"""Runs of the heuristic are repeated until they have covered so many, since their results vary."""
BOUND_SHARE = 0.35
"""Of the time, where changes cost and the bound therefore needs a search of its own."""


class PooledSearch:
    """What the stages share. It is over the paths on which each position keeps its rules as well as it can
    or, if `widest`, over all."""

    def __init__(self, tracker: IncumbentTracker, widest: bool, guide: Relaxation | None) -> None:
        self.tracker, self.instance, self.incumbent = tracker, tracker.instance, tracker.incumbent
        self.widest, self.seeds, self.round = widest, count(), 0
        self.network = bounds.network_of(self.instance, widest)
        self._rules, self.keepable = least_violating(self.network)
        self.small = self.all_arcs(SMALL_ARCS) is not None
        guide = None if widest or self.small else guide
        self.dual = LagrangianDual(self.network, self.instance.objective, tracker.params.threads, guide)
        self.tightest = self.dual
        """Of the duals that give reduced costs."""
        self.nets: NetPrices | None = None
        self.systems: SystemDual | None = None
        self.fresh = tracker.solution
        """The plan that this round's parts are solved from."""
        self.exhausted = False
        """Whether nothing more is to be had from these paths."""

    def all_arcs(self, most: int) -> Arcs | None:
        """None if they are more than that."""
        return self._rules.arcs(np.inf if self.widest else 0.0, most)

    @cached_property
    def mip(self) -> "MipStages":
        """The models for HiGHS."""
        from models.solver.mip.stages import MipStages  # Pyomo takes a second to load.

        return MipStages(self.tracker, self.tightest, self.all_arcs, PROVABLE_ARCS, self.small)

    @property
    def holds_every_sound_plan(self) -> bool:
        """Narrow paths keep the frozen steps, which a sound plan need not."""
        return self.widest or not self.instance.start.frozen_steps

    @property
    def more_paths_may_help(self) -> bool:
        """Where only the floor or the cap gives, breaking limits or pins cannot make a better plan."""
        score = self.tracker.score
        return not self.widest and (
            score.limit + score.pin > 0 or not (self.holds_every_sound_plan or score.feasible)
        )

    @property
    def as_sound_as_can_be(self) -> bool:
        """Whether nothing gives, or only what must where it is proven that some rule must."""
        score = self.tracker.score
        only_the_floor = not score.limit + score.pin
        return score.feasible or (self.incumbent.impossible and (only_the_floor or not self.keepable))

    def climb(self, passes: int, share: float = 0.3) -> None:
        """Moves the multipliers, within that share of the time left."""
        relaxation = self.dual.climb(passes, self.tracker.allowance(share))
        if not (self.widest and self.instance.start.frozen_steps):
            self.tracker.note(bound=relaxation.bound)

    def anneal(self, sweeps: int) -> PooledSolution:
        """Runs the heuristic afresh, several times, and returns the best outcome."""
        positions, nodes = max(len(self.instance.intervals.positions), 30), len(self.network.path)
        seeds = islice(self.seeds, 2 if self.small else 2 * ceil(SWEPT_POSITIONS / 2 / positions))
        guide = self.dual.best
        if self.systems:
            whole = self.systems.best
            guide = replace(guide, opened=whole.opened) if self.nets else whole
        return run_heuristic(self.tracker, guide, min(sweeps, FIRST_SWEEPS + 5 * nodes), seeds)


Stage = Callable[[PooledSearch], None]

# Stages that find a plan.


def first_plans(search: PooledSearch) -> None:
    """Mends the starting plan where changes cost, and makes one afresh.

    A large fleet that has a sound plan already does better to keep that time for the longer runs."""
    tracker, relaxation = search.tracker, search.dual.best
    if search.instance.start.change_cost:
        run_heuristic(
            tracker, relaxation, FIRST_SWEEPS, [next(search.seeds)], published_solution(search.instance)
        )
    if tracker.params.quick or not (is_large(search.instance) and tracker.score.feasible):
        run_heuristic(tracker, relaxation, FIRST_SWEEPS, [next(search.seeds)])


def short_annealing(search: PooledSearch) -> None:
    """Finds a plan that is usually within a few percent."""
    search.anneal(SWEEPS[0])


def long_annealing(search: PooledSearch) -> None:
    """Leans towards the occasions of whole systems, once those are known."""
    if not search.small:
        search.anneal(SWEEPS[1])


def fresh_annealing(search: PooledSearch) -> None:
    """Rounds take turns between a fresh plan, and the best one in ever larger parts."""
    afresh = search.round % 2 == 0 and (search.round or not search.small)
    was_feasible = search.tracker.score.feasible
    fresh = search.anneal(SWEEPS[-1] * max(search.round, 1)) if afresh else search.tracker.solution
    search.fresh = fresh if search.round and was_feasible else search.tracker.solution


def fix_and_optimise(search: PooledSearch) -> None:
    """HiGHS solves parts of a plan again."""
    if search.round or not search.small:
        search.mip.improve(search.fresh, search.round)


# Stages that prove a bound.


def rough_prices(search: PooledSearch) -> None:
    """A few passes of the multipliers are enough to guide a first plan."""
    if search.widest and search.instance.start.frozen_steps:
        thawed = search.network.with_rules(search.network.rules._replace(frozen=0.0))
        relaxation = LagrangianDual(thawed, search.instance.objective).climb(
            PASSES, search.tracker.allowance(0.2)
        )
        search.tracker.bound, search.tracker.bound_assumes_frozen = relaxation.bound, False
        search.tracker.note()
    search.climb(FIRST_PASSES)


def close_prices(search: PooledSearch) -> None:
    """Comes near the LP's bound."""
    if not search.small:
        search.climb(PASSES)


def closest_prices(search: PooledSearch) -> None:
    """Comes very near it, unless whole systems gain more in that time."""
    if not search.small and not (search.systems and speed(search.network) >= QUICK_SYSTEMS):
        search.climb(LAST_PASSES)
        search.systems = None  # Its few passes gained less, and better shares let a beam prove more.


def prove_impossible(search: PooledSearch) -> None:
    """Looks for multipliers that rise without end."""
    if not (search.tracker.score.feasible_but_for_frozen or search.incumbent.impossible):
        search.incumbent.impossible = bounds.no_plan_is_sound(search.network, search.tracker.allowance(0.2))


def bound_by_nets(search: PooledSearch) -> None:
    """Prices netting by each component's net, and keeps those prices if they beat one rate for each type."""
    tracker, guide, widest = search.tracker, search.dual.best, widest_net(search.instance)
    if widest and _is_worth_bounding(search) and not search.nets and not search.systems:
        nets = NetPrices(search.network, widest)
        dual = LagrangianDual(search.network, search.instance.objective, tracker.params.threads, guide, nets)
        if dual.climb(NET_PASSES, tracker.allowance(0.3)).bound > guide.bound:
            search.tightest, search.nets = dual, nets
            tracker.note(bound=dual.best.bound)


def bound_by_system(search: PooledSearch) -> None:
    """Solves each system whole, which passes the LP."""
    tracker, due = search.tracker, search.systems is None or (search.round and _is_proving_round(search))
    if _is_worth_bounding(search) and due:
        search.systems = search.systems or SystemDual(
            search.tightest.best, tracker.params.threads, search.nets
        )
        tracker.note(bound=search.systems.bound(1 + search.round, tracker.allowance(0.3)))


def bound_without_lost_margins(search: PooledSearch) -> None:
    """Multipliers hardly rise to the price of a margin that is lost for want of a spare, a line or a slot."""
    incumbent, instance = search.incumbent, search.instance
    lost = incumbent.best.lost_margins
    unexplained = lost and incumbent.best.goal - incumbent.bound > min(lost.values()) / 2
    if unexplained and incumbent.best.score.feasible and not search.small and _is_proving_round(search):
        pooling = replace(instance.pooling, waived=frozenset(lost))
        waiving = Instance(instance.problem, instance.objective, incumbent.request.unsteadied, pooling)
        bounds.climb_from(None, waiving, incumbent, search.tracker.allowance(0.3))


def branch_and_bound(search: PooledSearch) -> None:
    """HiGHS branches on all that a better plan could use, if that is little enough."""
    most_arcs = PROVABLE_ARCS if search.round > 2 or search.small else SMALL_ARCS
    if _is_proving_round(search) and (exact := search.mip.exact_model(most_arcs)):
        checks = (10_000 if search.small else 100) * (search.round + 1) ** 2
        search.exhausted = search.mip.prove(exact, checks, search.holds_every_sound_plan)


def _is_proving_round(search: PooledSearch) -> bool:
    """Proofs are tried in rounds 0, 1, 2, 4, 8 and so on."""
    return search.round.bit_count() <= 1


def _is_worth_bounding(search: PooledSearch) -> bool:
    return search.tracker.score.feasible and not (search.small or search.widest)


OPENING: tuple[Stage, ...] = (rough_prices, first_plans, prove_impossible)
IMPROVING: tuple[Stage, ...] = (close_prices, short_annealing)
CLOSING: tuple[Stage, ...] = (bound_by_nets, bound_by_system, long_annealing, closest_prices)
EACH_ROUND: tuple[Stage, ...] = (
    bound_by_nets,
    bound_by_system,
    bound_without_lost_margins,
    fresh_annealing,
    fix_and_optimise,
    branch_and_bound,
)


def _stages_for_a_plan(search: PooledSearch) -> Iterator[Stage]:
    tracker, quick = search.tracker, search.tracker.params.quick
    yield from OPENING
    if quick and not search.small and search.as_sound_as_can_be:
        return
    yield from IMPROVING
    if quick and not search.small and tracker.score.feasible_but_for_frozen:
        return
    if (
        search.incumbent.request.looks_ahead
        and not search.small
        and not tracker.score.feasible_but_for_frozen
    ):
        yield long_annealing
        if not tracker.score.feasible_but_for_frozen:
            return  # The caller first excuses what cannot be done after the horizon.
    yield from CLOSING
    for search.round in count():
        before = tracker.score
        yield from EACH_ROUND
        as_broken_as_before = not tracker.score._replace(objective=before.objective).beats(before)
        if as_broken_as_before and search.more_paths_may_help:
            search.exhausted = True
        yield prove_impossible
        if quick and search.as_sound_as_can_be:
            return


def _stages_for_a_bound(search: PooledSearch) -> Iterator[Stage]:
    """Plans are sought only where a proof needs them."""
    params = search.tracker.params
    if search.small or (not params.quick and search.all_arcs(PROVABLE_ARCS) is not None):
        yield from _stages_for_a_plan(search)
    else:
        yield rough_prices
        yield from () if params.quick or params.gap == np.inf else (closest_prices,)


def _run(
    tracker: IncumbentTracker,
    stages: Callable[[PooledSearch], Iterator[Stage]],
    guide: Relaxation | None = None,
) -> Relaxation | None:
    """Returns the multipliers that it ends with."""
    for widest in False, True:
        if tracker.done():
            break
        search = PooledSearch(tracker, widest, guide)
        tracker.incumbent.impossible |= not (search.keepable and tracker.instance.floor_is_reachable())
        for stage in stages(search):
            if search.exhausted or (tracker.done() and stage is not rough_prices):
                break
            if stage.__name__ not in tracker.params.without:
                stage(search)
        guide = search.dual.best
        # Where positions cannot all do their best at once, each may then break its own rules further.
        if not (search.exhausted and search.more_paths_may_help):
            break
    return guide


def search_pooled(incumbent: Incumbent) -> None:
    """Searches until the incumbent is proven or the time is up."""
    request = incumbent.request
    pooling = replace(exact_pooling(request.problem), ends=request.ends)
    plain = Instance(request.problem, request.objective, request.unsteadied, pooling)
    if not request.start.change_cost:
        _run(IncumbentTracker(plain, incumbent), _stages_for_a_plan)
        return
    bounding = IncumbentTracker(plain, incumbent, (1 - BOUND_SHARE) * incumbent.seconds_left())
    as_published = incumbent.best
    guide = _run(bounding, _stages_for_a_bound)
    if not (incumbent.best is as_published and incumbent.proven):
        steadied = Instance(request.problem, request.objective, request.start, pooling)
        _run(IncumbentTracker(steadied, incumbent), _stages_for_a_plan, guide)
