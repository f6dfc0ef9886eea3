"""Chooses the solves that trace a Pareto front, by the epsilon-constraint method."""

import math
from itertools import pairwise
from typing import NamedTuple

from models.decisions.budget import Budget
from models.decisions.trade_off import TOLERANCE, Candidate, grain, non_dominated, round_weight, weight_range
from models.plan import Result
from models.problem import Contract, Problem
from models.solver.request import Goal

# The weight that breaks ties between equally cheap plans makes the whole term worth this share of the cost.
_TIE_BREAK = 1e-5
# A solve for a weight starts from a plan that is nearly right, so it gets this share of another's time.
_WEIGHT_SHARE = 0.4


class _Stretch(NamedTuple):
    """The caps between two neighbouring points that may hide another."""

    low: float
    high: float
    looks_empty: bool


class FrontSearch:
    """`known` holds every plan found that no other dominates, and `shown` those that are the answer."""

    def __init__(self, problem: Problem, count: int | None, budget: Budget) -> None:
        self.problem, self.count, self.budget = problem, count, budget
        self.grain = grain(problem)
        self.solved: list[tuple[Goal, Result]] = []
        self.known: list[Candidate] = []
        self.shown: list[Candidate] = []
        self._weights_tried = [1.0]
        self._has_ends = False

    def solve(self, goal: Goal, solves_left: float | None = None) -> Result:
        """Starts from the best plan known for the goal, which under a cap is the neighbouring point."""
        self.budget.announce(f"solve {len(self.solved) + 1}, points so far: {len(self.shown)}")
        start = self._best(goal).result.plan if self.known else None
        result = self.budget.solve(self.problem, solves_left or self._solves_left(), goal, start)
        self.solved.append((goal, result))
        if result.evaluation.sound:
            self.known = non_dominated([*self.known, Candidate.of(result, self.problem.contract)])
            self.shown = self.shown or list(self.known)
        return result

    def run(self) -> None:
        """Goes on from a first sound plan: both ends, the points between, then a weight for each."""
        self._find_ends()
        while not self.budget.spent and not self.exhausted:
            if self.count is None:
                self._cheapest_within(self._stretches()[0].high)
            elif len(self.shown) < self.count:
                self._cheapest_within(self._evenly_spaced_cap(self.count - len(self.shown)))
            elif untried := self._untried_weights():
                self._try_weight(*untried[0], solves_left=len(untried) + 1)
            else:
                break

    @property
    def exhausted(self) -> bool:
        return self._has_ends and not self._stretches()

    @property
    def least_term(self) -> float:
        """No sound plan has a lower one."""
        bounds = [result.bound for goal, result in self.solved if not goal.cost_weight]
        floor = -math.inf if self.problem.contract is Contract.AVAILABILITY else 0.0
        return max([floor, *(bound for bound in bounds if bound is not None)])

    def least_cost(self, term: float) -> float:
        """Each solve whose cap allowed this term proved that cost + weight x term is at least its bound."""
        bounds = (
            result.bound - goal.contract_weight * term
            for goal, result in self.solved
            if goal.cost_weight and result.bound is not None and term <= _cap(goal) + TOLERANCE
        )
        return max(bounds, default=0.0)

    def weight(self, point: Candidate) -> float | None:
        """One that chooses the point. Where other points may hide, only a solve with it can tell."""
        limits = weight_range(point, self.known)
        if limits is None:
            return None
        if self.exhausted:
            return round_weight(*limits)
        return next((weight for weight in self._weights_tried if limits[0] < weight < limits[1]), None)

    def _solves_left(self) -> float:
        wanted, for_the_ends = self.count or 0, max(3 - len(self.solved), 1)
        return max(wanted - len(self.shown), 1) + for_the_ends + wanted * _WEIGHT_SHARE

    def _best(self, goal: Goal) -> Candidate:
        allowed = (each for each in self.known if each.term <= _cap(goal) + TOLERANCE)
        return min(allowed, key=lambda each: goal.cost_weight * each.cost + goal.contract_weight * each.term)

    def _find_ends(self) -> None:
        self._cheapest_within(None)
        if self.known[-1].term > self.least_term + TOLERANCE:
            self.solve(Goal(cost_weight=0))
        if self.known[-1].term < self.shown[-1].term - TOLERANCE:
            self._cheapest_within(self.known[-1].term)
        self.shown = non_dominated([self.known[0], *self.shown, self.known[-1]])
        if self.count == 2:
            del self.shown[1:-1]
        self._has_ends = True

    def _cheapest_within(self, cap: float | None) -> None:
        scale = self.known[0].cost / max(abs(self.known[0].term), 10 * self.grain)
        goal = Goal(1, _TIE_BREAK * (scale or 1), cap)
        self.solve(goal)
        self.shown = non_dominated([self._best(goal), *self.shown])

    def _stretches(self) -> list[_Stretch]:
        caps = [_cap(goal) for goal, _ in self.solved]
        stretches = []
        for cheaper, better in pairwise(self.shown):
            tried = [cap for cap in caps if better.term - TOLERANCE <= cap < cheaper.term - TOLERANCE]
            low, high = max([better.term, *tried]), cheaper.term - self.grain
            if low < high - TOLERANCE:
                stretches.append(_Stretch(low, high, looks_empty=len(tried) > 1))
        return stretches

    def _evenly_spaced_cap(self, missing: int) -> float:
        """Shares the missing points among the stretches by width, and takes the first of the fullest."""
        parts = dict.fromkeys(self._stretches(), 1)
        for _ in range(missing):
            parts[max(parts, key=lambda each: (each.high - each.low) / parts[each])] += 1
        chosen = max(parts, key=parts.__getitem__)
        if chosen.looks_empty:
            return chosen.high  # One solve either proves that or finds a point.
        grains = round((chosen.high - chosen.low) / self.grain)
        return min(chosen.low + max(math.ceil(grains / parts[chosen]), 1) * self.grain, chosen.high)

    def _untried_weights(self) -> list[tuple[Candidate, float]]:
        ranges = ((each, weight_range(each, self.known)) for each in self.shown if not self.weight(each))
        return [(point, round_weight(*limits)) for point, limits in ranges if limits]

    def _try_weight(self, point: Candidate, weight: float, solves_left: int) -> None:
        """If the weight chooses a plan close by instead, that plan takes the point's place."""
        self.solve(Goal(1, weight), solves_left)
        self._weights_tried.append(weight)
        chosen = self._best(Goal(1, weight))
        shown = non_dominated([chosen, *self.shown])
        if len(shown) > len(self.shown):
            nearest = min(self.shown, key=lambda each: abs(each.term - chosen.term))
            movable = nearest is point and point in shown[1:-1] and point is not self._best(Goal())
            shown.remove(nearest if movable or chosen not in shown[1:-1] else chosen)
        self.shown = shown


def _cap(goal: Goal) -> float:
    return math.inf if goal.contract_cap is None else goal.contract_cap
