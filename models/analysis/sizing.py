"""The fewest lines and spares with which a sound plan exists, and what one more of each is worth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from models.analysis.budget import Budget, fewest
from models.analysis.modifications import Modification, ModificationKind, ample_lines, ample_spares, changed
from models.analysis.narrowing import spliced
from models.analysis.orders import Order, order_for
from models.analysis.remedies import smallest_remedy
from models.analysis.shortages import find_shortages
from models.analysis.spare_counts import SpareCounts, usable_spares
from models.checker import check
from models.domain.problem import Component, Problem, State
from models.domain.result import Result, Status

_SOLVES_A_RESOURCE = 4
"""About how many solves it takes to size one workshop or type; the last is for its worth."""
_BASE_SHARE = 0.25
"""The least share of the time for the fleet as it is, since every answer starts from that plan."""
_LATEST_FIRST = (
    State.UNSERVICEABLE,
    State.TO_WORKSHOP,
    State.IN_REPAIR,
    State.FROM_WORKSHOP,
    State.SERVICEABLE,
)


@dataclass(frozen=True)
class Worth:
    """By how much one more lowers the objective."""

    found: float
    """Between the best plans found with and without it."""
    at_least: float
    at_most: float
    cost_saved: float
    """The part of it that is maintenance cost."""

    @property
    def proven(self) -> bool:
        """Whether the bounds meet."""
        return self.at_most - self.at_least < 1e-4


@dataclass(frozen=True)
class Size:
    """Of one workshop's lines or one type's spares, with the rest of the fleet as it is."""

    name: str
    current: int
    fewest: int | None
    """None if no number was found to be enough."""
    proven: bool
    """That one fewer, or with None any number, has no sound plan."""
    worth: Worth | None
    """None if the fleet as it is has no sound plan, or time ran out."""


@dataclass(frozen=True)
class Sizing:
    """The sizes of each own workshop and each type."""

    result: Result
    """For the fleet as it is."""
    lines: tuple[Size, ...]
    spares: tuple[Size, ...]
    counts: SpareCounts
    orders: tuple[Order, ...]
    """When each further component is needed, if the fleet as it is has no sound plan."""


def find_sizes(problem: Problem, budget: Budget) -> Sizing:
    """The fewest of everything come first, as they take least time; then the worths, while time is left."""
    search = _SizeSearch(problem, budget)
    orders = search.orders()
    resources = [
        _Sized(name, shop.lines, ample_lines(problem), partial(_with_lines, problem, name))
        for name, shop in problem.workshops.items()
        if shop.lines is not None
    ]
    workshops, stocked = len(resources), search.with_enough_spares()
    for name in problem.types:
        fleet = changed(problem, (change for change in stocked if change.subject != name))
        current = len(_spares(problem, name))
        ample = current + ample_spares(problem, name)
        resources.append(_Sized(name, current, ample, partial(_with_spares, fleet, name), is_type=True))
    counts = [search.fewest(each) for each in resources]
    sizes = [
        Size(each.name, each.current, *count, search.worth(each))
        for each, count in zip(resources, counts, strict=True)
    ]
    by_date = SpareCounts(problem, search.base.evaluation)
    return Sizing(search.base, tuple(sizes[:workshops]), tuple(sizes[workshops:]), by_date, orders)


class _Sized(NamedTuple):
    name: str
    current: int
    ample: int
    fleet_with: Callable[[int], Problem]
    is_type: bool = False


class _SizeSearch:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        own = sum(shop.lines is not None for shop in problem.workshops.values())
        self.solves_left = _SOLVES_A_RESOURCE * (own + len(problem.types))
        budget.announce("the fleet as it is")
        self.base = budget.solve(problem, min(self.solves_left / _SOLVES_A_RESOURCE + 1, 1 / _BASE_SHARE))

    def orders(self) -> tuple[Order, ...]:
        problem = self.problem
        base = self.base
        params = self.budget.share(1 / _BASE_SHARE)
        if base.evaluation.sound or self.budget.spent:
            return ()
        shortages = find_shortages(problem, base.plan, base.evaluation, params, problem.types)
        return tuple(order_for(problem, each) for each in shortages)

    def with_enough_spares(self) -> tuple[Modification, ...]:
        """If several types are short, no number of one alone is enough: the others must be made up."""
        if self.base.evaluation.sound:
            return ()
        offer = [
            Modification(ModificationKind.SPARES, name, ample_spares(self.problem, name))
            for name in self.problem.types
        ]
        remedy = smallest_remedy(self.problem, self.base, offer, self.budget, 2 * self.solves_left)
        return remedy.changes if remedy else ()

    def fewest(self, resource: _Sized) -> tuple[int | None, bool]:
        self.budget.announce(resource.name)
        attempt = partial(self._attempt, resource)
        sound = self.base.evaluation.sound
        self.solves_left -= _SOLVES_A_RESOURCE - 1
        if self._out_of_time():
            return (resource.current, not resource.current) if sound else (None, False)
        if sound:
            return fewest(attempt, resource.current, guess=resource.current // 2)
        if (most := attempt(resource.ample)).evaluation.sound:
            return fewest(attempt, resource.ample, guess=resource.current)
        return None, most.status is Status.INFEASIBLE

    def _out_of_time(self) -> bool:
        # After Ctrl-C the next solve raises, so that nothing is written.
        return self.budget.spent and not self.budget.interrupted

    def _attempt(self, resource: _Sized, count: int) -> Result:
        """A type is tried alone first: what fails alone fails in the fleet, and the rest of the plan often
        fits round what works."""
        fleet, start = resource.fleet_with(count), self.base.plan
        if resource.is_type and len(fleet.types) > 1:
            alone = self.budget.find_sound(fleet.of_types([resource.name]), self.solves_left)
            if not alone.evaluation.sound:
                return alone
            start = spliced(start.of_types(fleet.types.keys() - {resource.name}), alone.plan)
            if check(fleet, start).sound:
                return alone
        return self.budget.find_sound(fleet, self.solves_left, start)

    def worth(self, resource: _Sized) -> Worth | None:
        if not self.base.evaluation.sound or self._out_of_time():
            return None
        self.budget.announce(f"one more: {resource.name}")
        larger = resource.fleet_with(resource.current + 1)
        base = self.base
        more = self.budget.solve(larger, self.solves_left, start=self.base.plan)
        self.solves_left -= 1
        if base.bound is None or more.bound is None:
            return None
        found = max(base.evaluation.objective - more.evaluation.objective, 0.0)
        return Worth(
            found,
            at_least=max(base.bound - more.evaluation.objective, 0.0),
            at_most=max(base.evaluation.objective - more.bound, found),
            cost_saved=base.evaluation.maintenance_cost - more.evaluation.maintenance_cost if found else 0.0,
        )


def _with_lines(problem: Problem, workshop: str, lines: int) -> Problem:
    """Dates with a capacity of their own keep it."""
    resized = replace(problem.workshops[workshop], lines=lines)
    return replace(problem, workshops={**problem.workshops, workshop: resized})


def _spares(problem: Problem, type_name: str) -> list[Component]:
    """List the type's spares, those farthest from the shelf first."""
    spares = usable_spares(problem.of_types([type_name]))
    return sorted(spares, key=lambda each: (_LATEST_FIRST.index(each.state), -each.since))


def _with_spares(problem: Problem, type_name: str, count: int) -> Problem:
    spares = _spares(problem, type_name)
    if count >= len(spares):
        return changed(problem, [Modification(ModificationKind.SPARES, type_name, count - len(spares))])
    dropped = {component.key for component in spares[: len(spares) - count]}
    return replace(problem, components=tuple(each for each in problem.components if each.key not in dropped))
