"""The scales of steps, penalties and temperatures, so that money of any size solves alike."""

import numpy as np

from models.solver.instance import Instance


def typical_cost(instance: Instance) -> float:
    """Of one decision."""
    intervals, objective = instance.intervals, instance.objective
    latest = np.clip(intervals.first_end, 1, intervals.end - 1)
    interval = np.median(intervals.first_cost[np.arange(len(latest)), latest]) if len(latest) else 0.0
    occasion = intervals.occasion_cost.mean() if intervals.occasion_cost.size else 0.0
    costs = objective.cost_weight * max(occasion, interval / 10)
    return float(max(costs, objective.contract_weight * _unit_term(instance) / 2)) or 1.0


def multiplier_scales(instance: Instance, cost: float) -> tuple[np.ndarray, ...]:
    """For each field of `Multipliers`, given a typical cost. The nets' hardly matters."""
    loop = instance.loop
    cap = np.array([cost / (_unit_term(instance) or 1.0)])
    return (
        cost / np.maximum(_steps_held(instance), 4),
        (loop.late + loop.early) / max(loop.steps / 12, 4),
        np.array([cost / 16]),
        cap / 4,
    )


def _unit_term(instance: Instance) -> float:
    return float(instance.stock_value.mean() + instance.loop.late.mean()) if instance.loop.kinds else 0.0


def _steps_held(instance: Instance) -> np.ndarray:
    """By row, for how long one use holds it. Its price for a step is that much smaller."""
    loop, resources = instance.loop, instance.resources
    times, users = np.zeros((2, len(resources.capacity) + 1))
    for number, kind in enumerate(loop.kinds):
        times[number] = kind.fastest.least_turnaround
        for rank, option in enumerate(kind.options):
            rows = resources.of_repair[number * loop.most_options + rank]
            times[rows] += option.repair_time
            users[rows] += 1
    return (times / np.maximum(users, 1))[:-1, None]
