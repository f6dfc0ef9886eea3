"""Time shared between the many solves that one answer needs."""

import math
from collections.abc import Callable
from dataclasses import replace

from models.clock import monotonic
from models.domain.plan import Plan
from models.domain.problem import Contract, Problem
from models.domain.result import Result, Status
from models.solve_params import Objective, SolveParams, WarmStart
from models.solver import solve

_SHORTEST_SOLVE = 1.0
"""A solve that is shorter than this spends all its time building."""
_EXPLAINING_SHARE = 0.25
"""Of a time limit, for remedies or for pricing pins. Both begin from the plan, so they need less than it."""
_POSITION_STEPS_A_SECOND = 300_000
"""About how fast the solver gets to a first plan, which no time limit can cut short."""


def has_time(positions: int, steps: int, seconds: float) -> bool:
    """Whether a solve of that size would end within a second of those that are left."""
    return seconds > 0 and positions * steps / _POSITION_STEPS_A_SECOND < seconds + _SHORTEST_SOLVE


def time_left(params: SolveParams, began: float) -> SolveParams:
    """Return `params` with what remains of its time limit since `began`, but enough for a short solve."""
    left = began + params.time_limit - monotonic()
    return replace(params, time_limit=max(left, min(params.time_limit / 2, _SHORTEST_SOLVE)))


def half_the_time_left(params: SolveParams, began: float) -> SolveParams:
    """Return the limits for the first of two searches that share what remains of a time limit."""
    return replace(params, time_limit=time_left(params, began).time_limit / 2)


def leaving_time_to_explain(problem: Problem, params: SolveParams) -> SolveParams:
    """Shorten a solve's time limit, so that its remedies or the cost of its pins fit in after it."""
    for_pins = _EXPLAINING_SHARE * params.time_limit if problem.pins else 0.0
    return replace(params, time_limit=params.time_limit - for_pins, reserve=_EXPLAINING_SHARE)


class Budget:
    """No solve gets more than `params`, and together they aim to end within `seconds`. What one solve does
    not need is left for the rest."""

    def __init__(
        self,
        params: SolveParams,
        seconds: float = math.inf,
        on_step: Callable[[str], None] | None = None,
        solver: Callable[..., Result] = solve,
    ) -> None:
        self.params, self._solver = params, solver
        self.shared = math.isfinite(seconds)
        self.interrupted = False
        self.announce = on_step or (lambda text: None)
        self._deadline = monotonic() + seconds

    @property
    def spent(self) -> bool:
        """Whether no more solves should begin."""
        return self.interrupted or monotonic() >= self._deadline

    def solve(
        self, problem: Problem, solves_left: float, goal: Objective | None = None, start: Plan | None = None
    ) -> Result:
        """Solve in an equal share of the time that is left, given that about `solves_left` solves remain."""
        return self._solve(problem, self.share(solves_left), goal, start)

    def find_sound(self, problem: Problem, solves_left: float, start: Plan | None = None) -> Result:
        """Stops at the first sound plan. Neither the contract nor the look-ahead has a say in soundness."""
        params = replace(self.share(solves_left), gap=math.inf)
        return self._solve(replace(problem, contract=Contract.AVAILABILITY, ahead=None), params, None, start)

    def share(self, solves_left: float) -> SolveParams:
        """An equal part of the time that is left."""
        share = (self._deadline - monotonic()) / max(solves_left, 1)
        return replace(self.params, time_limit=min(self.params.time_limit, max(share, _SHORTEST_SOLVE)))

    def _solve(
        self, problem: Problem, params: SolveParams, goal: Objective | None, start: Plan | None
    ) -> Result:
        if self.interrupted:
            raise KeyboardInterrupt
        result = self._solver(problem, params, goal=goal, start=WarmStart(start) if start else None)
        self.interrupted = result.interrupted
        return result


def fewest(attempt: Callable[[int], Result], enough: int, guess: int = 0) -> tuple[int, bool]:
    """The smallest count up to `enough` for which `attempt` finds a sound plan, and whether one fewer is
    proven to have none. It tries `guess` first, and climbs from a failure by at most doubling."""
    too_few, proven = -1, True
    count = min(guess, enough - 1)
    while enough - too_few > 1:
        result = attempt(count)
        if result.evaluation.sound:
            enough = count
        else:
            too_few, proven = count, result.status is Status.INFEASIBLE
        count = (too_few + enough) // 2
        if too_few >= 0:
            count = min(count, max(2 * too_few, 1))
    return enough, proven
