"""Repairs that take longer than stated, as a risk to the shelf."""

from collections import Counter
from dataclasses import replace

from models.domain.life import full_life
from models.domain.problem import Problem


def waiting_prices(problem: Problem) -> dict[str, float]:
    """Return each type's price of waiting a step for a spare.

    A type with no `shortage_cost` stops a system as the dearest does."""
    dearest = max((kind.shortage_cost for kind in problem.types.values()), default=0.0)
    return {name: kind.shortage_cost or dearest for name, kind in problem.types.items()}


def allow_for_overruns(problem: Problem, chance: float) -> Problem:
    """The problem with a shortage risk for repairs that overrun, by one step up to their whole time again.

    By Little's law, those that are overdue number the repairs a step times their mean delay."""
    repairs = {name: kind.removal_rate for name, kind in problem.types.items()}
    positions = Counter((position.system, position.type) for position in problem.installed)
    for (system, name), count in positions.items():
        if (life := full_life(problem, problem.types[name], problem.systems[system])) is not None:
            repairs[name] += count / max(life, 1)
    types = {}
    for name, price in waiting_prices(problem).items():
        kind = problem.types[name]
        overdue = repairs[name] * chance * (kind.cheapest.repair_time + 1) / 2
        rate = overdue / max(kind.cheapest.least_turnaround, 1)
        types[name] = replace(kind, shortage_cost=price, overrun_rate=rate)
    return replace(problem, types=types)
