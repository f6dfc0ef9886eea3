"""What the stages of the search by serial share: the best chains, and the ways to make and improve them."""

import math
from collections.abc import Callable, Set
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count, islice
from threading import Event

from models.domain.plan import Plan
from models.domain.problem import Position
from models.domain.ranking import LexicographicCost
from models.parallel import result_of
from models.solver import pooling
from models.solver.heuristics.multistart import side_by_side
from models.solver.incumbent import Incumbent, allowance
from models.solver.instance import Instance
from models.solver.lagrangian import Relaxation
from models.solver.request import CheckedPlan
from models.solver.serial.annealing import (
    Cooling,
    SerialSolution,
    Target,
    Targets,
    targets_of_plan,
)
from models.solver.serial.guiding import guessed_types
from models.solver.serial.tables import FleetTables
from models.solver.serials import make_plan

MENDING = Cooling(moves=60, first=0.005)
"""It ends the conflicts of a first plan, and takes the plain gains."""
FIRST_MOVES, FEW_REPLACEMENTS = 400, 100
"""For each replacement, in the first round. A plan with fewer replacements than that gets as many in all."""
COOLEST, HOTTEST = 0.02, 0.15
"""A longer run can afford to begin hotter, and so to leave more of its first plan behind."""
SMALL_FLEET = 2_000
"""Positions x steps. Beyond that, a model of all types has too many states to be worth trying."""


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
        self.unbounded_rounds = 0
        """Those that began with no sound plan, and so with no relaxation."""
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
        """Whether types are taken one by one now: in the first round that begins with a bound, if no cap
        ties them together."""
        is_due = self.round == self.unbounded_rounds and not self.small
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
