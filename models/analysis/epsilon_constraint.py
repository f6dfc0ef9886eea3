"""Chooses the solves that trace a Pareto front, by the epsilon-constraint method."""

import math
from itertools import pairwise
from typing import NamedTuple

from models.analysis.budget import Budget
from models.analysis.dominance import (
    TOLERANCE,
    FrontCandidate,
    grain,
    non_dominated,
    round_weight,
    weight_range,
)
from models.domain.problem import Contract, Problem
from models.domain.result import Result, relative_gap
from models.solve_params import Objective

# The weight that breaks ties between equally cheap plans makes the whole term worth this share of the cost.
_TIE_BREAK = 1e-5
# The solves that are kept in hand for each point, to confirm its weight or to try again.
_RESERVE = 0.3
# A second try begins its proof anew, so it pays only with much more time: what is left goes to so many.
_SECOND_TRIES = 3


class Stretch(NamedTuple):
    """The caps between two neighbouring points that may hide another."""

    low: float
    high: float
    slope: float
    """The weight at which the two points tie."""
    looks_empty: bool


class FrontSearch:
    """Decides which cap or weight to solve for next, and which of the plans found to show."""

    def __init__(self, problem: Problem, count: int | None, budget: Budget) -> None:
        self._count, self._budget = count, budget
        self.solves = SolveLog(problem, budget)
        self.shown: list[FrontCandidate] = []
        """The answer so far, cheapest first."""
        self._weights_tried = [1.0]
        self._tried_again: set[float] = set()
        self._has_ends = self._cheapest_proven = False

    def solve(self, goal: Objective, solves_left: float | None = None) -> Result:
        """Solve for a goal. By default its share of the time leaves enough for the missing points."""
        done, wanted = len(self.solves.made), self._count or 0
        self._budget.announce(f"solve {done + 1}, points so far: {len(self.shown)}")
        expected = max(wanted - len(self.shown), 1) + max(3 - done, 0) + wanted * _RESERVE
        result = self.solves.make(goal, solves_left or expected)
        self.shown = self.shown or list(self.solves.known)
        return result

    def run(self) -> None:
        """Goes on from a first sound plan: both ends, the points between, a weight for each, and then, with
        what is left of a shared time, a second try at whatever is unproven."""
        self._find_ends()
        while not self._budget.spent:
            stretches = self.solves.stretches(self.shown)
            if stretches and self._count is None:
                self._cheapest_within(stretches[0].high)
            elif stretches and self._missing:
                self._split(stretches)
            elif untried := self._untried_weights():
                self._confirm_weight(*untried[0], solves_left=len(untried) + _SECOND_TRIES)
            elif self._budget.shared and (caps := self._unproven_caps()):
                self._tried_again.add(caps[0])
                self._cheapest_within(caps[0], min(len(caps), _SECOND_TRIES))
            else:
                break

    @property
    def whole(self) -> bool:
        """Whether it is proven that no point hides before or between those shown, and none is beaten."""
        hidden = self.solves.stretches(self.shown, gap=0)
        return (
            self._has_ends
            and self._cheapest_proven
            and not hidden
            and not any(map(self.solves.gap, self.shown))
        )

    def weight(self, point: FrontCandidate) -> float | None:
        """One that chooses the point. Where other points may hide, only a solve with it can tell."""
        limits = weight_range(point, self.solves.known)
        if limits is None:
            return None
        if self._has_ends and not self.solves.stretches(self.shown):
            return round_weight(*limits)
        return next((weight for weight in self._weights_tried if limits[0] < weight < limits[1]), None)

    @property
    def _missing(self) -> int:
        return max((self._count or 0) - len(self.shown), 0)

    def _find_ends(self) -> None:
        solves = self.solves
        self._cheapest_within(None)
        self._cheapest_proven = solves.made[-1][1].gap == 0
        if solves.known[-1].term > solves.least_term + TOLERANCE:
            self.solve(Objective(cost_weight=0))
        if solves.known[-1].term < self.shown[-1].term - TOLERANCE:
            self._cheapest_within(solves.known[-1].term)
        self.shown = non_dominated([solves.known[0], *self.shown, solves.known[-1]])
        if self._count and len(self.shown) > self._count:
            del self.shown[self._count - 1 : -1]
        self._has_ends = True

    def _cheapest_within(self, cap: float | None, solves_left: float | None = None) -> None:
        cheapest = self.solves.known[0]
        scale = cheapest.cost / max(abs(cheapest.term), 10 * self.solves.grain)
        goal = Objective(1, _TIE_BREAK * (scale or 1), cap)
        self.solve(goal, solves_left)
        self._show(self.solves.best(goal))

    def _split(self, stretches: list[Stretch]) -> None:
        """Shares the missing points among the stretches by width, and looks for one in the fullest."""
        parts = dict.fromkeys(stretches, 1)
        for _ in range(self._missing):
            parts[max(parts, key=lambda each: (each.high - each.low) / parts[each])] += 1
        chosen = max(parts, key=parts.__getitem__)
        weight = float(f"{chosen.slope:.3g}")
        if not self.solves.exact and weight not in self._weights_tried:
            # Where proofs are out of reach, a weight gives far better plans than a cap in the same time.
            self._show(self._chosen_by(weight))
        elif chosen.looks_empty:
            self._cheapest_within(chosen.high)  # One solve either proves that or finds a point.
        else:
            grains = math.ceil(round((chosen.high - chosen.low) / self.solves.grain) / parts[chosen])
            self._cheapest_within(min(chosen.low + max(grains, 1) * self.solves.grain, chosen.high))

    def _chosen_by(self, weight: float, solves_left: float | None = None) -> FrontCandidate:
        self.solve(Objective(1, weight), solves_left)
        self._weights_tried.append(weight)
        return self.solves.best(Objective(1, weight))

    def _untried_weights(self) -> list[tuple[FrontCandidate, float]]:
        ranges = (
            (each, weight_range(each, self.solves.known)) for each in self.shown if not self.weight(each)
        )
        return [(point, round_weight(*limits)) for point, limits in ranges if limits]

    def _confirm_weight(self, point: FrontCandidate, weight: float, solves_left: int) -> None:
        self._show(self._chosen_by(weight, solves_left), in_place_of=point)

    def _show(self, new: FrontCandidate, in_place_of: FrontCandidate | None = None) -> None:
        """Add a plan to the points that are shown.

        If there is no room, it displaces its nearest point only if it is a new end or the best sum, or if
        that point is `in_place_of`."""
        shown = non_dominated([new, *self.shown])
        if self._has_ends and self._count and len(shown) > self._count:
            kept = (shown[0], shown[-1], self.solves.best(Objective()))
            movable = [each for each in shown if each is not new and each not in kept]
            nearest = min(movable, key=lambda each: abs(each.term - new.term), default=None)
            if nearest is not None and (new in kept or nearest is in_place_of):
                shown.remove(nearest)
            else:
                shown.remove(new if new in shown[1:-1] else shown[1 if new is shown[0] else -2])
        self.shown = shown

    def _unproven_caps(self) -> list[float]:
        """The points with the widest gaps come first, and then the stretches that may be empty."""
        allowed, gap = self._budget.params.gap, self.solves.gap
        caps = [each.term for each in sorted(self.shown, key=gap, reverse=True) if gap(each) > allowed]
        if self._missing:
            caps += [stretch.high for stretch in self.solves.stretches(self.shown, allowed)]
        return [cap for cap in caps if cap not in self._tried_again]


class SolveLog:
    """The solves made for one front, and what follows from their plans and bounds."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self.grain = grain(problem)
        self.made: list[tuple[Objective, Result]] = []
        self.known: list[FrontCandidate] = []
        """Every plan found that no other dominates, cheapest first."""

    def make(self, goal: Objective, solves_left: float) -> Result:
        """Starts from the best plan known for the goal, which under a cap is the neighbouring point."""
        start = self.best(goal).result.plan if self.known else None
        result = self._budget.solve(self._problem, solves_left, goal, start)
        self.made.append((goal, result))
        if result.evaluation.sound:
            self.known = non_dominated([*self.known, FrontCandidate.of(result)])
        return result

    def best(self, goal: Objective) -> FrontCandidate:
        """Return the known plan that is best for this goal."""
        allowed = (each for each in self.known if each.term <= _cap(goal) + TOLERANCE)
        return min(allowed, key=lambda each: goal.cost_weight * each.cost + goal.contract_weight * each.term)

    @property
    def exact(self) -> bool:
        """Whether every solve so far has ended on a proof."""
        return all(result.gap == 0 for _, result in self.made)

    @property
    def least_term(self) -> float:
        """No sound plan has a lower one."""
        bounds = [result.bound for goal, result in self.made if not goal.cost_weight]
        floor = -math.inf if self._problem.contract is Contract.AVAILABILITY else 0.0
        return max([floor, *(bound for bound in bounds if bound is not None)])

    def gap(self, point: FrontCandidate) -> float:
        """Each solve whose cap allowed the point proved that cost + weight x term is at least its bound."""
        least_costs = (
            result.bound - goal.contract_weight * point.term
            for goal, result in self.made
            if goal.cost_weight and result.bound is not None and point.term <= _cap(goal) + TOLERANCE
        )
        return relative_gap(point.cost, max([0.0, *least_costs]))

    def stretches(self, points: list[FrontCandidate], gap: float = math.inf) -> list[Stretch]:
        """Return the stretches between points where no solve that came within `gap` has looked."""
        caps = [
            _cap(goal)
            for goal, result in self.made
            if (math.inf if result.gap is None else result.gap) <= gap
        ]
        found = []
        for cheaper, better in pairwise(points):
            tried = [cap for cap in caps if better.term - TOLERANCE <= cap < cheaper.term - TOLERANCE]
            low, high = max([better.term, *tried]), cheaper.term - self.grain
            if low < high - TOLERANCE:
                slope = (better.cost - cheaper.cost) / (cheaper.term - better.term)
                found.append(Stretch(low, high, slope, looks_empty=len(tried) > 1))
        return found


def _cap(goal: Objective) -> float:
    return math.inf if goal.contract_cap is None else goal.contract_cap
