"""Opportunistic maintenance: planned work that joins an occasion which a failure has paid for."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import expm1, inf

import numpy as np

from models.checker.objective import interval_cost
from models.domain.life import TOLERANCE
from models.domain.plan import Replacement
from models.domain.problem import ComponentType, Problem
from models.fleet.state import FleetState
from models.reliability.stockout import shortage_risk


def worth_joining(
    state: FleetState, now: int, system: str, ahead: Sequence[Replacement]
) -> Iterator[Replacement]:
    """Yield each later occasion's work on the system, if it costs less now. `ahead` is the rest of the plan.

    The caller makes each replacement before it asks for the next, so that later ones see the shelves."""
    ahead, occasions = sorted(ahead), defaultdict(list)
    for each in ahead:
        if each.position.system == system and each.step > now:
            occasions[each.step].append(each)
    for step, work in occasions.items():
        if all(_can_move(state, now, each, ahead) for each in work):
            left = _break_even(state.problem, system, now, step) - _life_lost(state, now, work)
            if left > 0 and left > _added_risk(state, now, work, ahead):
                yield from work
                ahead = [each for each in ahead if each not in work]


def _can_move(state: FleetState, now: int, work: Replacement, ahead: Sequence[Replacement]) -> bool:
    """Work that needs a check's longer stop is left for it."""
    position, stay = work.position, state.installed.get(work.position)
    if stay is None or stay.start == now or not stay.part.kind.life_priced or position in state.failed:
        return False
    shortest = min(state.systems[position.system].gaps.values(), default=inf)
    return (
        stay.part.kind.work_time <= shortest + TOLERANCE
        and not any(pin.position == position and pin.step >= now for pin in state.problem.pins)
        and work == next(each for each in ahead if each.position == position)
    )


def _break_even(problem: Problem, system: str, now: int, then: int) -> float:
    """Return the life that is worth throwing away to save the occasion.

    It is less than the occasion's cost, since a later failure may save it for less life. With x failures
    expected meanwhile, optimal stopping gives the share x / (e^x - 1)."""
    failures = sum(kind.removal_rate for kind in problem.types.values()) / len(problem.systems) * (then - now)
    share = failures / expm1(min(failures, 100)) if failures else 1.0
    return share * problem.systems[system].occasion_costs[then - 1]


def _life_lost(state: FleetState, now: int, work: Sequence[Replacement]) -> float:
    lost = 0.0
    for each in work:
        stay = state.installed[each.position]
        last = state.last_step(each.position)
        early, late = (
            interval_cost(state, replace(stay, end=step), state.limits(stay, step), last)
            for step in (now, each.step)
        )
        lost += early - late
    return lost


def _added_risk(
    state: FleetState, now: int, work: Sequence[Replacement], ahead: Sequence[Replacement]
) -> float:
    """The risk is infinite if a shelf would fall below its floor."""
    risk, sooner = 0.0, work[0].step - now
    for name, count in Counter(each.position.type for each in work).items():
        kind = state.problem.types[name]
        stock = expected_stock(state, now, kind, ahead, repairing=True)
        moved, away = stock.copy(), kind.cheapest.least_turnaround
        moved[:sooner] -= count
        moved[away : sooner + away] += count
        if ((moved < kind.min_stock) & (moved < stock)).any():
            return inf
        risk += float((shortage_risk(kind, moved) - shortage_risk(kind, stock)).sum())
    return risk


def expected_stock(
    state: FleetState, now: int, kind: ComponentType, ahead: Sequence[Replacement], repairing: bool
) -> np.ndarray:
    """Return the stock from now on, if each planned removal is back after the usual turn-around.

    Those that wait for repair count only if `repairing`."""
    away = kind.cheapest.least_turnaround
    moves = [(part.ready or now, 1) for part in state.spares[kind.name].values() if part.scrapped is None]
    loans = (part.component.return_by for part in state.spares[kind.name].values() if part.scrapped is None)
    moves += [(last + 1, -1) for last in loans if last is not None]
    moves += [(now, -1) for position in state.failed if position.type == kind.name]
    for each in ahead:
        if each.position.type == kind.name:
            moves += [(each.step, -1), (each.step + away, 1)]
    if repairing:
        moves += [(now + away, 1) for name, _ in state.waiting if name == kind.name]
    changes = np.zeros(state.problem.steps - now + 2, dtype=int)
    for step, change in moves:
        changes[min(max(step - now, 0), len(changes) - 1)] += change
    return changes[:-1].cumsum()
