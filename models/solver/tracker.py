"""The best pooled solution of one instance, and that instance's own bound."""

from collections.abc import Callable

import numpy as np

from models.domain.ranking import LexicographicCost
from models.solver.heuristics.first_solution import first_solution
from models.solver.incumbent import Incumbent, allowance
from models.solver.instance import Instance, PooledSolution
from models.solver.serials import make_plan

ELITE_PLANS = 4
"""More would disagree on so much that blending them is no longer quick."""


class IncumbentTracker:
    """It has a physically possible solution from the start, and hands each one on to the incumbent.

    The best `score` may so far exist only as values in a MIP."""

    def __init__(self, instance: Instance, incumbent: Incumbent, reserved_seconds: float = 0.0) -> None:
        """It leaves so many seconds to a search that follows."""
        self.instance, self.incumbent, self.params = instance, incumbent, incumbent.params
        self._reserved_seconds = reserved_seconds
        self._steadied = bool(instance.start.change_cost)
        """Its objective then includes changes, so its bound says nothing about the problem's."""
        self._elite: dict[bytes, tuple[float, np.ndarray]] = {}
        self.bound, self.bound_assumes_frozen = -np.inf, bool(instance.start.frozen_steps)
        self.solution = first_solution(instance, self.params.threads, self.allowance)
        self.score = self._solution_score = self._check(self.solution)

    def _check(self, solution: PooledSolution) -> LexicographicCost:
        checked = self.incumbent.offer(make_plan(self.instance, solution))
        return checked.score if self._steadied else checked.score._replace(objective=checked.goal)

    def seconds_left(self) -> float:
        """The time that this search still has."""
        return self.incumbent.seconds_left() - self._reserved_seconds

    def allowance(self, share: float) -> Callable[[], float]:
        """Tells how much has passed of that share of the time now left: 1 is all of it."""
        return allowance(self.seconds_left, share)

    def within_gap(self, objective: float, bound: float = -np.inf) -> bool:
        """By the given bound, or by ours, which speaks of sound plans alone."""
        known = self.bound if self.score.feasible_but_for_frozen else -np.inf
        return self.incumbent.within_gap(objective, max(bound, known))

    def done(self) -> bool:
        """Whether the gap or the time limit is reached."""
        if self.seconds_left() <= 0 or (self.score.feasible and self.within_gap(self.score.objective)):
            return True
        return self.incumbent.proven and not (self._steadied and self.score.feasible)

    def offer(self, solution: PooledSolution) -> LexicographicCost:
        """Has a solution checked, and keeps it if it is the best."""
        score = self._check(solution)
        if score.beats(self._solution_score):
            self.solution, self._solution_score = solution, score
        if score.feasible:
            replaced = self.instance.replaced(solution)
            self._elite[np.packbits(replaced).tobytes()] = score.objective, replaced
            self._elite = dict(sorted(self._elite.items(), key=lambda each: each[1][0])[:ELITE_PLANS])
        self.note(score)
        return score

    def elite_pool(self) -> list[np.ndarray]:
        """Where the few best feasible plans replace, by position and step."""
        return [replaced for _, replaced in self._elite.values()]

    def note(self, score: LexicographicCost | None = None, bound: float = -np.inf) -> None:
        """Takes a better score or bound."""
        if score and score.beats(self.score):
            self.score = score
        self.bound = max(self.bound, bound)
        if not self._steadied:
            self.incumbent.prove(self.bound, assumes_frozen=self.bound_assumes_frozen)
        self.show(self.score.objective, self.bound)

    def show(self, objective: float, bound: float) -> None:
        """Reports progress, without relying on it."""
        if not self._steadied:
            self.incumbent.show(objective if self.score.feasible_but_for_frozen else np.inf, bound)
