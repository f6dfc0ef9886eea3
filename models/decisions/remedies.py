"""The smallest changes with which a fleet that has no sound plan gets one. A solve verifies each."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from models.costs import TabulatedCosts
from models.decisions.budget import Budget, fewest
from models.decisions.changes import Change, Kind, ample_lines, ample_spares, changed
from models.plan import Result, Status
from models.problem import Contract, Problem
from models.solver.request import Effort, Goal

# About how many solves it takes to try one kind of change and cut it down.
_SOLVES_A_KIND = 3


@dataclass(frozen=True)
class Remedy:
    changes: tuple[Change, ...]
    """They are needed together."""
    proven: bool
    """That none of them can be left out or made smaller."""

    @property
    def kind(self) -> str:
        kinds = {change.kind for change in self.changes}
        return kinds.pop().value if len(kinds) == 1 else "combined"

    def message(self, name_step: Callable[[int], str] = "step {}".format) -> str:
        parts = [_describe(change, name_step) for change in self.changes]
        return " and ".join(parts) or "no change but a longer time limit: a sound plan exists"


def _describe(change: Change, name_step: Callable[[int], str]) -> str:
    kind, subject, amount, step = change
    plural = "" if amount == 1 else "s"
    match kind:
        case Kind.LINES:
            return f"{amount} more line{plural} at {subject}"
        case Kind.SPARES:
            return f"{amount} more spare{plural} of {subject}"
        case Kind.WINDOW:
            return f"a window for {subject} by {name_step(step)}"
        case Kind.HANGAR:
            return f"{amount} more hangar slot{plural}"
        case Kind.MIN_STOCK:
            return f"a stock floor for {subject} that is {amount} lower"
        case Kind.PINS:
            return f"no pins for {subject} on {name_step(step)}"


def find_remedies(problem: Problem, result: Result, effort: Effort) -> tuple[Remedy, ...]:
    """One remedy of each kind that is enough alone or, if none is, one that mixes them. All the solves
    together take about the effort's time limit."""
    if result.evaluation.sound or result.interrupted:
        return ()
    budget = Budget(replace(effort, on_progress=None), effort.time_limit)
    offers = [offer for offer in _offers(problem, result) if offer]
    found: list[Remedy] = []
    with suppress(KeyboardInterrupt):
        for done, offer in enumerate(offers):
            if found and budget.spent:
                break
            solves_left = _SOLVES_A_KIND + len(offers) - done
            if remedy := smallest_remedy(problem, result, offer, budget, solves_left):
                found.append(remedy)
        # Cutting down goes from first to last, so the rules are restored before the purchases shrink.
        everything = [change for offer in reversed(offers) for change in offer]
        if not found and (remedy := smallest_remedy(problem, result, everything, budget, _SOLVES_A_KIND)):
            found.append(remedy)
    return tuple(dict.fromkeys(found))


def _offers(problem: Problem, result: Result) -> Iterator[list[Change]]:
    """For each kind, more than can be needed, for the types and systems that the broken rules concern."""
    types = [name for name in problem.types if any(v.type == name for v in result.evaluation.violations)]
    systems = dict.fromkeys(position.system for position in problem.installed if position.type in types)
    for workshop in problem.workshops:
        yield [Change(Kind.LINES, workshop, ample_lines(problem))]
    yield [Change(Kind.SPARES, name, ample_spares(problem, name)) for name in types]
    yield [
        Change(Kind.WINDOW, name, step=step)
        for name in systems
        for step in problem.horizon
        if step not in problem.systems[name].windows
    ]
    if problem.hangar_slots is not None:
        yield [Change(Kind.HANGAR, amount=len(problem.systems))]
    floors = {name: problem.types[name].min_stock for name in types}
    yield [Change(Kind.MIN_STOCK, name, floor) for name, floor in floors.items() if floor]
    yield list(dict.fromkeys(Change(Kind.PINS, pin.position.system, step=pin.step) for pin in problem.pins))


def smallest_remedy(
    problem: Problem, unsound: Result, offer: list[Change], budget: Budget, solves_left: float
) -> Remedy | None:
    """Cuts each change down in turn. A cut that fails would also fail after the later ones."""
    best = unsound
    if any(change.kind is Kind.WINDOW for change in offer):
        best = budget.solve(_price_windows(problem, offer), solves_left, Goal(1, 0))
        if not best.evaluation.sound:
            return None
        used = {(each.position.system, each.step) for each in best.plan.replacements}
        offer = [each for each in offer if each.kind is not Kind.WINDOW or (each.subject, each.step) in used]
    best = budget.find_sound(changed(problem, offer), solves_left, best.plan)
    if not best.evaluation.sound:
        return None

    changes, proven = list(offer), True
    for index, change in enumerate(offer):

        def attempt(amount: int, index: int = index) -> Result:
            nonlocal best
            trial = [*changes[:index], changes[index]._replace(amount=amount), *changes[index + 1 :]]
            if unsound.status is Status.INFEASIBLE and not any(each.amount for each in trial):
                return unsound
            result = budget.find_sound(changed(problem, trial), solves_left, best.plan)
            best = result if result.evaluation.sound else best
            return result

        amount, least = fewest(attempt, change.amount)
        changes[index], proven = change._replace(amount=amount), proven and least
    return Remedy(tuple(change for change in changes if change.amount), proven)


def _price_windows(problem: Problem, offer: list[Change]) -> Problem:
    """A fleet in which nothing costs but the offered windows: the fewest win, and then the latest."""
    opened = changed(problem, offer)
    free = TabulatedCosts(((0.0,),))
    types = {
        name: replace(kind, interval_costs=free, options=tuple(replace(o, cost=0) for o in kind.options))
        for name, kind in opened.types.items()
    }
    systems = {}
    for name, system in opened.systems.items():
        own = problem.systems[name].windows
        costs = tuple(0.0 if step in own else 3.0 * problem.steps - step for step in problem.horizon)
        systems[name] = replace(system, occasion_costs=costs)
    return replace(opened, systems=systems, types=types, contract=Contract.AVAILABILITY)
