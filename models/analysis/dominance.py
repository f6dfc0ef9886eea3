"""The geometry of two objectives: cost, and the contract's term. Both are minimised."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from models.domain.problem import Contract, Problem
from models.domain.result import Result
from models.granularity import objective_granularity

TOLERANCE = 1e-6
"""Sums of the same costs in another order differ by less."""
# Finer differences than this drown in the solver's own tolerances.
_FINEST_GRAIN = 1e-4


class FrontCandidate(NamedTuple):
    """A sound plan, and where it lies."""

    cost: float
    """The maintenance cost plus the shortage risk."""
    term: float
    """Minus the availability, or the turn-around penalty."""
    result: Result

    @classmethod
    def of(cls, result: Result) -> "FrontCandidate":
        """Places a checked plan."""
        found = result.evaluation
        return cls(found.maintenance_cost + found.shortage_risk, found.contract_term, result)

    def total(self, weight: float) -> float:
        """The objective at that weight."""
        return self.cost + weight * self.term


def grain(problem: Problem) -> float:
    """The least by which the contract's terms of two plans can differ."""
    types = problem.types.values()
    if problem.contract is Contract.AVAILABILITY:
        rates = [kind.availability_weight for kind in types]
        steps = problem.steps
    else:
        rates = [rate for kind in types for rate in (kind.late_penalty, kind.early_penalty)]
        steps = 1
    return max(objective_granularity(rates) / steps, _FINEST_GRAIN)


def non_dominated(candidates: Iterable[FrontCandidate]) -> list[FrontCandidate]:
    """Cheapest first. Of equal ones, the first stays."""
    kept: list[FrontCandidate] = []
    for candidate in sorted(candidates, key=lambda each: (round(each.cost, 6), round(each.term, 6))):
        if not kept or candidate.term < kept[-1].term - TOLERANCE:
            kept.append(candidate)
    return kept


def weight_range(point: FrontCandidate, rivals: Iterable[FrontCandidate]) -> tuple[float, float] | None:
    """The weights between which `point` has a lower total than every rival, if there are any."""
    low, high = 0.0, math.inf
    for rival in rivals:
        if rival.term > point.term + TOLERANCE:
            low = max(low, (point.cost - rival.cost) / (rival.term - point.term))
        elif rival.term < point.term - TOLERANCE:
            high = min(high, (rival.cost - point.cost) / (point.term - rival.term))
    return (low, high) if high - low > TOLERANCE * max(low, TOLERANCE) else None


def round_weight(low: float, high: float) -> float:
    """A number of few digits, well inside the range."""
    if low < 1 < high:
        return 1.0
    high = min(high, 4 * low) if low else high
    middle, margin = (low + high) / 2, (high - low) / 4
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(weight for weight in rounded if abs(weight - middle) <= margin)
