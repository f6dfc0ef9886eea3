"""Pareto fronts: maintenance cost and shortage risk, against availability or the turn-around penalty."""

import math
from dataclasses import dataclass, replace

from models.analysis.budget import Budget
from models.analysis.dominance import TOLERANCE, FrontCandidate
from models.analysis.epsilon_constraint import FrontSearch
from models.analysis.remedies import Remedy, find_remedies
from models.domain.problem import Problem
from models.domain.result import Result, Status, relative_gap
from models.fleet.state import FleetState
from models.fleet.windows import can_wait, long_windows
from models.solve_params import Objective


@dataclass(frozen=True)
class Point:
    """A plan that no other beats on both objectives."""

    result: Result
    """Its bound holds for the plans that have this point's availability or penalty."""
    gap: float
    """By what share of its cost a plan that does as well on the contract might be cheaper."""
    recommended: bool
    """The paper's choice: it has the least sum of the two objectives."""
    weight: float | None
    """One with which a single solve chooses this point."""


@dataclass(frozen=True)
class Front:
    """The points found, and what is proven about the rest."""

    points: tuple[Point, ...]
    """Cheapest first."""
    complete: bool = False
    """It is proven that there are no other points."""
    reach: float | None = None
    """If the last point is not proven to be the end: the availability or penalty that no plan passes."""
    unsound: Result | None = None
    """If there are no points: the plan that breaks the rules least."""
    remedies: tuple[Remedy, ...] = ()


def find_front(problem: Problem, count: int | None, budget: Budget) -> Front:
    """`count` points, both ends among them, or all with None. Ctrl-C keeps those found so far."""
    if count is not None and count < 2:
        raise ValueError(f"A front needs at least 2 points, for its ends, not {count}.")
    looking_ahead = _off_in_their_last_windows(problem)
    search = FrontSearch(looking_ahead, count, budget)
    first = search.solve(Objective())
    if not first.evaluation.sound and looking_ahead != problem and not first.interrupted:
        # A window that is missed after the horizon makes no plan unsound.
        search = FrontSearch(problem, count, budget)
        first = search.solve(Objective())
    if first.status is Status.NO_PLAN and not budget.spent:
        first = search.solve(Objective(), solves_left=2)
    if not first.evaluation.sound:
        return Front((), unsound=first, remedies=find_remedies(problem, first, budget.share(1)))
    try:
        search.run()
    except KeyboardInterrupt:
        budget.interrupted = True

    choice = min(search.shown, key=lambda each: round(each.total(1), 6))
    points = tuple(_point(search, each, budget.params.gap, each is choice) for each in search.shown)
    least_term = search.solves.least_term
    at_the_end = search.shown[-1].term - least_term < search.solves.grain - TOLERANCE
    reach = None if at_the_end or math.isinf(least_term) else abs(least_term)
    return Front(points, complete=at_the_end and search.whole, reach=reach)


def _off_in_their_last_windows(problem: Problem) -> Problem:
    """Make each component come off within the horizon that would find no window in time after it.

    A front's solves cap a term of this horizon, so they cannot plan the steps ahead themselves."""
    if problem.ahead is None:
        return problem
    state, components = FleetState(problem), []
    for each in problem.components:
        position = each.position
        last = state.last_step(position) if position else None
        if position and last is not None and last > problem.steps and not can_wait(problem, position, last):
            has_window = long_windows(problem.systems[position.system], problem.types[each.type].work_time)
            each = replace(each, off_by=problem.steps) if has_window else each
        components.append(each)
    return replace(problem, components=tuple(components))


def _point(search: FrontSearch, found: FrontCandidate, allowed_gap: float, recommended: bool) -> Point:
    gap = search.solves.gap(found)
    objective = found.result.evaluation.objective
    bound = objective - gap * found.cost
    status = Status.OPTIMAL if gap <= allowed_gap else Status.FEASIBLE
    result = replace(found.result, status=status, bound=bound, gap=relative_gap(objective, bound))
    return Point(result, gap, recommended, search.weight(found))
