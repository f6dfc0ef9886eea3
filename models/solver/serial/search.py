"""The search for a fleet whose serials differ, as a list of stages.

Plans come from chains of stays that carry each serial's state. The pooled model guides them.
Bounds come from a pooled relaxation, and for small fleets from a model with every state in it.
"""

import math
import time
from collections.abc import Callable, Iterator, Set
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count, islice
from threading import Event

from models.clock import monotonic
from models.domain.plan import Plan
from models.domain.problem import Position
from models.domain.ranking import LexicographicCost
from models.fleet.windows import long_windows
from models.parallel import result_of
from models.solver import bounds, pooling
from models.solver.heuristics.multistart import side_by_side
from models.solver.incumbent import Incumbent, allowance
from models.solver.instance import Instance
from models.solver.lagrangian import LagrangianDual, Relaxation
from models.solver.request import CheckedPlan
from models.solver.serial.annealing import (
    Cooling,
    SerialSolution,
    Target,
    Targets,
    targets_of_plan,
)
from models.solver.serial.dear_types import dear_types, matters
from models.solver.serial.guiding import guessed_types, with_spares_placed
from models.solver.serial.tables import FleetTables
from models.solver.serials import make_plan
from models.solver.shortest_paths import least_violating

GUIDE_SWEEPS, LONGER_SWEEPS = 60, 100
"""Of the pooled heuristic, which is good at grouping work into occasions: at first, and in round one."""
MENDING = Cooling(moves=60, first=0.005)
"""It ends the conflicts of a first plan, and takes the plain gains."""
POLISHING = Cooling(moves=200, first=1e-4, last=1e-5)
"""Any more heat undoes what a long run of the guide has gained."""
FIRST_MOVES, FEW_REPLACEMENTS = 400, 100
"""For each replacement, in the first round. A plan with fewer replacements than that gets as many in all."""
COOLEST, HOTTEST = 0.02, 0.15
"""A longer run can afford to begin hotter, and so to leave more of its first plan behind."""
SMALL_FLEET = 2_000
"""Positions x steps. Beyond that, a model of all types has too many states to be worth trying."""
RESTARTS, RESTARTED_FLEET = 3, 50_000
"""In each round, for a fleet of up to so many positions x steps. Which spare goes where first is settled
early, and decides more than any annealing undoes."""
GROWTH = 4
"""Each round has so many times the moves of the last."""
PATIENCE = 2
"""The search ends after so many rounds in a row that each gain less than a tenth of the gap asked."""


class SerialSearch:
    """What the stages share."""

    def __init__(self, incumbent: Incumbent, tracked: frozenset[str]) -> None:
        request = incumbent.request
        self.incumbent, self.request, self.tracked = incumbent, request, tracked
        view = replace(pooling.guide(request.problem, tracked), ends=request.ends)
        self.guide = Instance(request.problem, request.objective, request.start, view)
        self.tables = FleetTables(self.guide)
        self.small = math.prod(self.guide.intervals.shape) <= SMALL_FLEET
        self.prices: Relaxation | None = None
        """The guide's."""
        self.relaxation: Relaxation | None = None
        self.seeds, self.round = count(), 0
        self.moves_a_second = math.inf
        self.tried_below: LexicographicCost | None = None
        """The plan that HiGHS last tried to beat. A better one leaves it fewer states."""
        self.solved = False
        """Whether HiGHS has found the best plan, or proven that none is sound."""
        self.well_bounded: set[str] = set()
        """The dear types whose prices, on their own, come near enough to their plan."""
        self._best: tuple[SerialSolution, CheckedPlan] | None = None
        self.build(targets_of_plan(self.tables, request.start.plan))

    @property
    def solution(self) -> SerialSolution:
        """The best so far."""
        assert self._best is not None
        return self._best[0]

    @property
    def may_split(self) -> bool:
        """Whether types are taken one by one now. That is done once, for a sound plan with no cap."""
        is_due = self.relaxation is not None and not (self.round or self.small)
        return is_due and self.request.objective.contract_cap is None

    def allowance(self, share: float) -> Callable[[], float]:
        """Tells how much has passed of that share of the time now left: 1 is all of it."""
        return allowance(self.incumbent.seconds_left, share)

    def seconds_of(self, share: float) -> Callable[[], float]:
        """Tells how many seconds remain of that share of the time now left."""
        reserved = (1 - share) * self.incumbent.seconds_left()
        return lambda: self.incumbent.seconds_left() - reserved

    def build(self, targets: Targets) -> SerialSolution:
        """Makes a plan that follows these targets, and offers it."""
        cap_price = float(self.prices.multipliers.cap[0]) if self.prices else 0.0
        solution = SerialSolution(self.tables, targets, cap_price)
        checked, cap = self._offer(solution), self.request.objective.contract_cap
        if cap is not None:
            solution.cap_at(cap - checked.evaluation.contract_term)
        return solution

    def aim_at(self, replacements: list[tuple[Position, int]]) -> None:
        """Finds serials for these replacements, and offers the plan. Other types begin as in the best one."""
        others = self.request.problem.types.keys() - {position.type for position, _ in replacements}
        targets = targets_of_plan(self.tables, self.incumbent.best.plan.of_types(others))
        index = self.guide.intervals.index
        for position, step in replacements:
            if position in index:
                targets.by_position[index[position]].append(Target(step))
        self.anneal(
            self.build(targets), Cooling(FIRST_MOVES, COOLEST), share=0.1, runs=self.incumbent.params.threads
        )

    def adopt(self, plan: Plan, types: Set[str]) -> None:
        """Offers the best plan with these types' work taken from another, and their conflicts mended."""
        others = self.incumbent.best.plan.of_types(self.request.problem.types.keys() - types)
        targets = targets_of_plan(self.tables, others.joined(plan.of_types(types)))
        self.anneal(self.build(targets), MENDING, share=0.1, runs=1)

    def guided(self, prices: Relaxation, sweeps: int, share: float, runs: int = 1) -> list[SerialSolution]:
        """Runs the pooled heuristic within that share of the time left, and finds serials for its plans."""
        guide, seeds = prices.network.instance, islice(self.seeds, runs)
        return [
            self.build(targets_of_plan(self.tables, make_plan(guide, pooled), guessed_types(guide)))
            for pooled in side_by_side(prices, sweeps, seeds, self.allowance(share), runs)
        ]

    def _offer(self, solution: SerialSolution) -> CheckedPlan:
        checked = self.incumbent.offer(solution.as_plan())
        if self._best is None or checked.score.beats(self._best[1].score):
            self._best = solution, checked
        return checked

    def anneal(self, start: SerialSolution, cooling: Cooling, share: float, runs: int) -> list[CheckedPlan]:
        """Anneals copies of a solution side by side, within that share of the time left, and offers each."""
        time_used, ended = self.allowance(share), Event()

        def run(solution: SerialSolution) -> SerialSolution:
            solution.anneal(cooling, lambda: 1.0 if ended.is_set() else time_used())
            return solution

        pool = ThreadPoolExecutor(runs)
        try:
            futures = [pool.submit(run, start.copy(seed)) for seed in islice(self.seeds, runs)]
            return [self._offer(result_of(future)) for future in futures]
        finally:
            ended.set()
            pool.shutdown(wait=False, cancel_futures=True)

    def relaxed(self) -> Instance:
        """The relaxation, in which the margins that the best plan loses are waived."""
        request, waived = self.request, frozenset(self.incumbent.best.lost_margins)
        view = pooling.relaxation(request.problem, self.tracked, self.incumbent.best.evaluation.intervals)
        view = replace(view, ends=request.ends, waived=waived)
        return Instance(request.problem, request.objective, request.unsteadied, view)


Stage = Callable[[SerialSearch], None]

# Stages that find a plan.


def mend_first_plan(search: SerialSearch) -> None:
    """Anneals the starting plan, or one that replaces each component when it is due, just a little."""
    if search.request.start.plan.replacements or not search.incumbent.best.score.feasible:
        search.anneal(search.solution, MENDING, share=0.2, runs=1)


def follow_the_guide(search: SerialSearch) -> None:
    """Takes the occasions of a pooled plan, and finds serials for its stays."""
    params, network = search.incumbent.params, bounds.network_of(search.guide)
    dual = LagrangianDual(network, search.guide.objective, params.threads)
    search.prices = dual.climb(bounds.FIRST_PASSES, search.allowance(0.08))
    sweeps = GUIDE_SWEEPS // (2 if params.quick else 1)
    [solution] = search.guided(search.prices, sweeps, share=0.12)
    [mended] = search.anneal(solution, MENDING, share=0.15, runs=1)
    # The guide may have misjudged a few types' spares. Its plan for the others is still worth having.
    sound = search.request.problem.types.keys() - {each.type for each in mended.evaluation.violations}
    if sound and search.incumbent.best.score.feasible and not mended.score.feasible_but_for_frozen:
        search.adopt(mended.plan, sound)


def guide_again(search: SerialSearch) -> None:
    """Where every visit is the same, the guide errs only in its spares. It is told where the best plan has
    those, and runs for longer in each round."""
    if not search.prices or search.small or guessed_types(search.guide):
        return
    threads = search.incumbent.params.threads
    guide = with_spares_placed(search.guide, search.incumbent.best.plan)
    dual = LagrangianDual(bounds.network_of(guide), guide.objective, threads, search.prices)
    prices = dual.climb(bounds.FIRST_PASSES, search.allowance(0.08))
    for solution in search.guided(prices, LONGER_SWEEPS * GROWTH**search.round, share=0.6, runs=threads):
        search.anneal(solution, POLISHING, share=0.1, runs=1)


def begin_afresh(search: SerialSearch) -> None:
    """Follows other runs of the guide, where each takes little time, and anneals each briefly."""
    time_used, cooling = (
        search.allowance(0.3),
        Cooling(FIRST_MOVES, COOLEST, rules_give=bool(search.round % 2)),
    )
    if search.prices and math.prod(search.guide.intervals.shape) <= RESTARTED_FLEET:
        for _ in range(RESTARTS * (1 + search.round)):
            if time_used() < 1 and not search.incumbent.done():
                [solution] = search.guided(search.prices, GUIDE_SWEEPS // 3, share=0.15)
                search.anneal(solution, cooling, share=0.1, runs=1)


def plan_dear_types_alone(search: SerialSearch) -> None:
    """Searches each on its own, where a fresh start takes far less time, and fits the others around it."""
    incumbent, request = search.incumbent, search.request
    if not (search.may_split and guessed_types(search.guide) and len(request.problem.types) > 1):
        return
    for name in dear_types(incumbent, search.tracked):
        without = incumbent.params.without | {"solve_by_states", "bound_dear_types"}
        seconds = 0.12 * incumbent.seconds_left()
        params = replace(incumbent.params, time_limit=seconds, on_progress=None, without=without)
        alone = Incumbent(request.of_type(name), params, monotonic())
        search_by_serial(alone, frozenset([name]))
        search.adopt(alone.best.plan, {name})
        if not matters(alone.best.goal - alone.bound, incumbent):
            search.well_bounded.add(name)


def anneal_chains(search: SerialSearch) -> None:
    """Anneals the best plan, for longer in each round. While it breaks rules, more may give on the way."""
    incumbent = search.incumbent
    unsound = not incumbent.best.score.feasible_but_for_frozen
    replacements, began = search.solution.replacements + 1, time.monotonic()
    few = min(FEW_REPLACEMENTS, search.guide.intervals.window.sum() / 2)
    moves = FIRST_MOVES * GROWTH**search.round * max(few / replacements, 1)
    # A round that would leave too little time for the next takes it all.
    affordable = 0.95 * incumbent.seconds_left() * search.moves_a_second / replacements
    moves = affordable if affordable < 3 * moves else moves
    temperature = min(COOLEST * (moves / FIRST_MOVES) ** 0.7, HOTTEST)
    cooling = Cooling(round(moves), max(temperature, MENDING.first), rules_give=unsound)
    search.anneal(search.solution, cooling, share=0.97, runs=incumbent.params.threads)
    search.moves_a_second = moves * replacements / (time.monotonic() - began)


def relay_spares(search: SerialSearch) -> None:
    """Where a limit is passed, aims at every window from the last one before it.

    No spare may last the rest of that stay while several would in turn, and annealing adds one at a time."""
    best, problem = search.incumbent.best, search.request.problem
    if search.round or search.incumbent.impossible or not best.score.limit:
        return
    appointments = best.plan.appointments
    for stay in best.evaluation.intervals:
        if stay.life_left < 0 and stay.last_step is not None:
            system, kind = problem.systems[stay.position.system], problem.types[stay.position.type]
            windows = long_windows(system, kind.work_time)
            in_time = [step for step in windows if stay.start < step <= stay.last_step]
            too_late = [step for step in windows if stay.last_step < step < stay.end]
            appointments |= {(step, stay.position) for step in in_time[-1:] + too_late}
    search.aim_at([(position, step) for step, position in sorted(appointments)])


# Stages that prove a bound.


def price_the_relaxation(search: SerialSearch) -> None:
    """First stays are exact in it. A sound plan gets a bound, and for another it may prove that none is."""
    incumbent, waived = search.incumbent, frozenset(search.incumbent.best.lost_margins)
    if incumbent.best.score.feasible_but_for_frozen:
        if search.relaxation is None or search.relaxation.network.instance.pooling.waived != waived:
            relaxed = search.relaxed()
            search.relaxation = bounds.climb_from(
                search.relaxation or search.prices, relaxed, incumbent, search.allowance(0.12)
            )
    elif not search.round:
        network = bounds.network_of(search.relaxed())
        keepable = least_violating(network)[1] and network.instance.floor_is_reachable()
        incumbent.impossible = not keepable or bounds.no_plan_is_sound(network, search.allowance(0.1))


def solve_by_states(search: SerialSearch) -> None:
    """HiGHS solves a model of the states that a better plan could reach, if those are few enough."""
    if (
        search.small
        and not search.solved
        and (search.tried_below is None or search.incumbent.best.score.beats(search.tried_below))
    ):
        search.tried_below = search.incumbent.best.score
        from models.solver.serial.proofs import prove_by_states  # Pyomo takes a second to load.

        search.solved = prove_by_states(
            search.incumbent, search.tracked, search.seconds_of(0.8), search.aim_at
        )


def bound_dear_types(search: SerialSearch) -> None:
    """The types that lose most life get a model of their first stays, spares included."""
    names = dear_types(search.incumbent, search.tracked - search.well_bounded)
    if names and search.relaxation and search.may_split:
        from models.solver.serial import proofs

        proofs.bound_apart(search.incumbent, names, search.relaxation, search.seconds_of(0.8), search.aim_at)


OPENING: tuple[Stage, ...] = (mend_first_plan, follow_the_guide, price_the_relaxation)
EACH_ROUND: tuple[Stage, ...] = (
    guide_again,
    plan_dear_types_alone,
    anneal_chains,
    begin_afresh,
    price_the_relaxation,
    relay_spares,
    solve_by_states,
    bound_dear_types,
)


def _stages(search: SerialSearch) -> Iterator[Stage]:
    incumbent, idle_rounds = search.incumbent, 0
    start, quick = search.request.start, incumbent.params.quick
    if start.change_cost or (quick and start.plan.replacements):
        # A plan that is in force is often within the gap, and then it only needs its bound.
        yield from (mend_first_plan, price_the_relaxation)
        if start.change_cost and quick and incumbent.best.score.feasible:
            return
    yield from OPENING
    for search.round in count():
        before = incumbent.best.score
        as_sound_as_can_be = search.round and (incumbent.impossible or before.feasible_but_for_frozen)
        if quick and (before.feasible or as_sound_as_can_be or search.solved):
            return
        yield from EACH_ROUND
        score = incumbent.best.score
        if search.request.looks_ahead and not score.feasible_but_for_frozen:
            return  # The caller first excuses what cannot be done after the horizon.
        if search.solved and (score.feasible or search.round):
            return
        small_gain = incumbent.params.gap / 10 * abs(before.objective)
        gained = score.beats(before._replace(objective=before.objective - small_gain))
        idle_rounds = 0 if gained else idle_rounds + 1
        if idle_rounds >= PATIENCE and (score.feasible_but_for_frozen or incumbent.impossible):
            return


def search_by_serial(incumbent: Incumbent, tracked: frozenset[str]) -> None:
    """Searches until the incumbent is proven, the time is up, or more of it no longer pays."""
    search = SerialSearch(incumbent, tracked)
    for stage in _stages(search):
        if incumbent.done():
            break
        if stage.__name__ not in incumbent.params.without:
            stage(search)
