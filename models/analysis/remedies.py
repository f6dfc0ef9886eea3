"""The smallest changes with which a fleet that has no sound plan gets one. A solve verifies each."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from models.analysis.budget import Budget, fewest, has_time
from models.analysis.modifications import (
    Modification,
    ModificationKind,
    as_used,
    changed,
    window_hours,
)
from models.analysis.subproblem import solve_types
from models.checker import check
from models.clock import monotonic
from models.domain.problem import Contract, Problem
from models.domain.result import Result, Status
from models.solve_params import Objective, SolveParams
from models.solver import solve

_SOLVES_A_KIND = 3
"""About how many solves it takes to try one kind of change and cut it down."""
_A_FEW = 4
"""So many more of anything is fair to ask. Beyond that: twice the shop, or half as many parts again."""
_SMALL_FLEET = 100
"""Positions. Beyond that, only the types that break a rule are planned again, which proves less."""


@dataclass(frozen=True)
class Remedy:
    """Changes with which a sound plan was found."""

    changes: tuple[Modification, ...]
    """They are needed together."""
    proven: bool
    """That none of them can be left out or made smaller."""

    @property
    def kind(self) -> str:
        """The kind that its changes share, or else `combined`."""
        kinds = {change.kind for change in self.changes}
        return kinds.pop().value if len(kinds) == 1 else "combined"

    def message(self, name_step: Callable[[int], str] = "step {}".format) -> str:
        """Describe the remedy in a planner's words."""
        parts = [_describe(change, name_step) for change in self.changes]
        return " and ".join(parts) or "no change but a longer time limit: a sound plan exists"


def _describe(change: Modification, name_step: Callable[[int], str]) -> str:
    kind, subject, amount, step, hours = change
    plural = "" if amount == 1 else "s"
    match kind:
        case ModificationKind.LINES:
            return f"{amount} more line{plural} at {subject}"
        case ModificationKind.SPARES:
            return f"{amount} more spare{plural} of {subject}"
        case ModificationKind.WINDOW:
            length = f" of {hours:g} hours" if hours else ""
            return f"a window{length} for {subject} by {name_step(step)}"
        case ModificationKind.HANGAR:
            return f"{amount} more hangar slot{plural}"
        case ModificationKind.MIN_STOCK:
            return f"a stock floor for {subject} that is {amount} lower"
        case ModificationKind.PINS:
            return f"no pins for {subject} on {name_step(step)}"


def find_remedies(problem: Problem, result: Result, params: SolveParams) -> tuple[Remedy, ...]:
    """One remedy of each kind that is enough alone or, if none is, one that mixes them. All the solves
    together keep to the time limit."""
    overdue = any(each.last_step is not None and each.last_step < 1 for each in result.evaluation.intervals)
    if result.evaluation.sound or result.interrupted or overdue:
        return ()
    positions, solver = len(problem.installed), partial(solve)
    if positions > _SMALL_FLEET:
        types = [name for name in problem.types if any(v.type == name for v in result.evaluation.violations)]
        positions = sum(each.type in types for each in problem.installed)
        solver = partial(solve_types, types, result.plan)
    deadline = monotonic() + params.time_limit
    params = replace(params, on_progress=None)
    offers = [offer for offer in _offers(problem, result) if offer]
    # Cutting down goes from first to last, so the rules are restored before the purchases shrink.
    everything = sorted(
        (change for offer in offers for change in offer),
        key=lambda change: change.kind in (ModificationKind.LINES, ModificationKind.SPARES),
    )
    found: list[Remedy] = []
    with suppress(KeyboardInterrupt):
        for index, offer in enumerate([*offers, everything]):
            left = deadline - monotonic()
            needless = offer is everything and (found or len(offers) < 2)
            if needless or not has_time(positions, problem.steps, left):
                break
            budget = Budget(params, left / max(len(offers) - index, 1), solver=solver)
            remedy = None
            if own := _own_windows(offer, result):
                remedy = smallest_remedy(problem, result, own, budget, _SOLVES_A_KIND)
            if remedy is None and not (own and budget.spent):
                remedy = smallest_remedy(problem, result, offer, budget, _SOLVES_A_KIND)
            if remedy and (remedy.proven or _in_proportion(remedy, result)):
                found.append(remedy)
            if budget.interrupted:
                break
    order = [*ModificationKind, "combined"]
    return tuple(sorted(dict.fromkeys(found), key=lambda remedy: order.index(remedy.kind)))


def _own_windows(offer: list[Modification], result: Result) -> list[Modification]:
    """Narrow an offer of windows to the systems that break a rule. It is empty if that changes nothing."""
    breaking = {each.system for each in result.evaluation.violations}
    own = [change for change in offer if change.subject in breaking]
    only_windows = all(change.kind is ModificationKind.WINDOW for change in offer)
    return own if only_windows and own != offer else []


def _in_proportion(remedy: Remedy, result: Result) -> bool:
    """One that there was no time to cut down may be absurd. This allows two things for each broken rule."""
    return sum(change.amount for change in remedy.changes) <= max(
        2 * len(result.evaluation.violations), _A_FEW
    )


def _offers(problem: Problem, result: Result) -> Iterator[list[Modification]]:
    """Yield, for each kind of change, the most that a planner could arrange.

    Only the types and systems that the broken rules concern are changed. The quickest kinds to try come
    first, so that the others get the time that they leave."""
    violations = result.evaluation.violations
    types = {name: kind for name, kind in problem.types.items() if any(v.type == name for v in violations)}
    pinned = dict.fromkeys((pin.position.system, pin.step) for pin in problem.pins)
    yield [Modification(ModificationKind.PINS, system, step=step) for system, step in pinned]
    floors = {name: kind.min_stock for name, kind in types.items()}
    yield [Modification(ModificationKind.MIN_STOCK, name, floor) for name, floor in floors.items() if floor]
    if problem.hangar_slots is not None and problem.hangar_slots < len(problem.systems):
        yield [Modification(ModificationKind.HANGAR, amount=max(problem.hangar_slots, _A_FEW))]
    for name, workshop in problem.workshops.items():
        repairs_them = any(option.workshop == name for kind in types.values() for option in kind.options)
        if repairs_them and (workshop.lines is not None or workshop.dated_lines):
            yield [Modification(ModificationKind.LINES, name, max(workshop.lines or 0, _A_FEW))]
    pools = Counter(each.type for each in problem.components)
    yield [
        Modification(ModificationKind.SPARES, name, floors[name] + max(pools[name] // 2, _A_FEW))
        for name in types
    ]

    # On a small fleet, another system's window or a later one may be what frees a spare in time.
    until = {each.system: each.step for each in violations if each.system}
    if len(problem.installed) <= _SMALL_FLEET:
        until = {each.system: problem.steps for each in problem.installed if each.type in types}
    on_wing = [task.work_time for kind in types.values() for task in kind.tasks]
    hours = max([0.0, *on_wing, *(kind.work_time for kind in types.values())])
    yield [
        Modification(ModificationKind.WINDOW, name, step=step, hours=hours)
        for name, last in until.items()
        for step in range(1, last + 1)
        if window_hours(problem.systems[name], step) < hours
    ]


def smallest_remedy(
    problem: Problem, unsound: Result, offer: list[Modification], budget: Budget, solves_left: float
) -> Remedy | None:
    """Cuts each change down in turn, while there is time. A cut that fails would fail later too."""
    if any(change.kind is ModificationKind.WINDOW for change in offer):
        best = budget.solve(_price_windows(problem, offer), solves_left, Objective(1, 0))
    else:
        best = budget.find_sound(changed(problem, offer), solves_left, unsound.plan)
    if not best.evaluation.sound:
        return None
    changes, proven = as_used(problem, offer, best), True
    if not check(changed(problem, changes), best.plan).sound:
        # The plan has taken other spares or lines than the first few.
        best = budget.find_sound(changed(problem, changes), 1, best.plan)
        if not best.evaluation.sound:
            return None

    def attempt(index: int, amount: int) -> Result:
        nonlocal best
        trial = [*changes[:index], changes[index]._replace(amount=amount), *changes[index + 1 :]]
        if unsound.status is Status.INFEASIBLE and not any(each.amount for each in trial):
            return unsound
        if budget.spent:
            return replace(unsound, status=Status.NO_PLAN)
        result = budget.find_sound(changed(problem, trial), solves_left, best.plan)
        best = result if result.evaluation.sound else best
        return result

    for index, change in enumerate(changes):
        amount, least = fewest(partial(attempt, index), change.amount)
        changes[index], proven = change._replace(amount=amount), proven and least
    return Remedy(tuple(change for change in changes if change.amount), proven)


def _price_windows(problem: Problem, offer: list[Modification]) -> Problem:
    """A fleet in which nothing costs but the offered windows: the fewest win, and then the latest.

    It has no margin and no look-ahead, since neither decides whether a plan is sound."""
    opened = changed(problem, offer)
    types = {
        name: replace(
            kind,
            interval_costs=None,
            replacement_cost=0.0,
            shortage_cost=0.0,
            purchase_cost=None if kind.purchase_cost is None else 0.0,
            tasks=tuple(replace(task, cost=0.0) for task in kind.tasks),
            margins={},
            margin_steps=0,
            options=tuple(replace(option, cost=0.0) for option in kind.options),
        )
        for name, kind in opened.types.items()
    }
    new = {(change.subject, change.step) for change in offer if change.kind is ModificationKind.WINDOW}
    systems = {}
    for name, system in opened.systems.items():
        costs = tuple((3.0 * problem.steps - step) * ((name, step) in new) for step in problem.horizon)
        systems[name] = replace(system, occasion_costs=costs)
    return replace(
        opened, systems=systems, types=types, contract=Contract.AVAILABILITY, margin=0.0, ahead=None
    )
