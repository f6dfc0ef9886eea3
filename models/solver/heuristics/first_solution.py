"""The solution that a search begins with."""

from collections.abc import Callable
from math import prod

from models.solver.bounds import network_of
from models.solver.heuristics.augmented_lagrangian import AugmentedLagrangian
from models.solver.heuristics.construction import construct, published_solution
from models.solver.heuristics.schedules import HASTY
from models.solver.incumbent import rest_of
from models.solver.instance import Instance, PooledSolution
from models.solver.lagrangian import LagrangianDual

LARGE_FLEET = 300_000
"""Positions x steps. Beyond that, good prices and a run of the heuristic take several seconds."""
HASTY_PASSES, HASTY_SWEEPS = 10, 5
HEURISTIC_SHARE, CONSTRUCTION_SHARE = 0.4, 0.3
"""Of the time left. Handing out serials and checking take about three times as long as the construction."""


def is_large(instance: Instance) -> bool:
    return prod(instance.intervals.shape) > LARGE_FLEET


def first_solution(
    instance: Instance, threads: int, allowance: Callable[[float], Callable[[], float]]
) -> PooledSolution:
    """Follows the published plan, and replaces what else falls due.

    For a large fleet with no published plan that is seldom sound, and slow to check, so it gets a hasty
    run of the heuristic instead."""
    target = published_solution(instance)
    if instance.start.plan.replacements or not is_large(instance):
        return construct(instance, target)
    time_used = allowance(HEURISTIC_SHARE)
    if time_used() < 1:
        dual = LagrangianDual(network_of(instance), instance.objective, threads)
        prices = dual.climb(HASTY_PASSES, lambda: 3 * time_used())
        target = AugmentedLagrangian(prices, 0, HASTY).run(HASTY_SWEEPS, rest_of(time_used))
    return construct(instance, target, allowance(CONSTRUCTION_SHARE))
