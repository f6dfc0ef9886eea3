"""How many spares of each type the fleet has, date by date."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from models.domain.problem import Component, Key, Problem, State
from models.domain.result import Evaluation
from models.fleet.state import FleetState


class SpareChange(NamedTuple):
    """One component that joins or leaves a type's pool within the horizon."""

    step: int
    type: str
    serial: str
    change: int
    reason: str
    """It is "ordered", "retired" or "returned"."""


def is_on_order(component: Component) -> bool:
    """Tell whether the register has it reach the shelf only after the horizon has begun."""
    return component.state is State.SERVICEABLE and component.since > 1


def usable_spares(problem: Problem) -> list[Component]:
    """List the components that are here, are not installed and can serve again."""
    state = FleetState(problem)
    state.expire(1)
    off_wing = (part for part in state.parts.values() if part.ready is not None or part.trip)
    usable = (part.component for part in off_wing if part.scrapped is None and not part.worn_out)
    return [each for each in usable if not is_on_order(each)]


class SpareCounts:
    """Each type's spares when the horizon begins, and what changes their number under a plan."""

    def __init__(self, problem: Problem, evaluation: Evaluation) -> None:
        spares = usable_spares(problem)
        self.at_start = Counter(each.type for each in spares)
        changes = _changes(problem, evaluation, {each.key for each in (*spares, *problem.installed.values())})
        self.changes = sorted(each for each in changes if each.step <= problem.steps)

    def levels(self, type_name: str) -> dict[int, int]:
        """Return the number of spares from step 1, and from each step in which it may change."""
        level = self.at_start[type_name]
        levels = {1: level}
        for each in self.changes:
            if each.type == type_name:
                level = levels[each.step] = level + each.change
        return levels

    def at_end(self, type_name: str) -> int:
        """Return the number of spares when the horizon ends."""
        return max([*self.levels(type_name).values()][-1], 0)

    def first_below(self, type_name: str, wanted: int) -> int:
        """Return the first step with fewer spares than `wanted`, which must be above `at_end`."""
        return next(step for step, level in self.levels(type_name).items() if level < wanted)


def _changes(problem: Problem, evaluation: Evaluation, counted: set[Key]) -> Iterator[SpareChange]:
    for each in problem.components:
        if is_on_order(each):
            counted.add(each.key)
            yield SpareChange(each.since, *each.key, 1, "ordered")
        if each.return_by is not None and each.key in counted:
            yield SpareChange(max(each.return_by + 1, 1), *each.key, -1, "returned")
    for order, ready, _ in evaluation.deliveries:
        if ready is not None:
            counted.add((order.type, order.serial))
            yield SpareChange(max(ready, 1), order.type, order.serial, 1, "ordered")
    for step, type_name, serial, _ in evaluation.retirements:
        if (type_name, serial) in counted:
            yield SpareChange(step, type_name, serial, -1, "retired")
