"""Unscheduled removals as a Poisson stream: what they do to a shelf, and to a workshop."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from models.domain.problem import ComponentType, Problem, State


def pipeline_mean(kind: ComponentType, steps: int) -> np.ndarray:
    """Return, for steps 1..T, how many are away through unscheduled removals from now on: r x min(t, tau)."""
    rate = kind.removal_rate + kind.overrun_rate
    return rate * np.minimum(np.arange(1, steps + 1), kind.cheapest.least_turnaround)


def stockout_chance(mean: ArrayLike, stock: ArrayLike) -> np.ndarray:
    """P(X > stock) for a Poisson X. It is also the backorders that one more on the shelf would save."""
    # Here, because every command loads the checker, and SciPy takes 0.2 s to import.
    from scipy.special import gammainc

    needed = np.asarray(stock) + 1
    return np.where(needed > 0, gammainc(np.maximum(needed, 1), mean), 1.0)


def expected_backorders(mean: ArrayLike, stock: ArrayLike) -> np.ndarray:
    """E[max(X - stock, 0)] for a Poisson X. The arguments broadcast, and a stock may be negative."""
    stock = np.asarray(stock)
    short = np.asarray(mean) * stockout_chance(mean, stock - 1) - stock * stockout_chance(mean, stock)
    return np.maximum(short, 0.0)


def shortage_risk(kind: ComponentType, stock: ArrayLike) -> np.ndarray:
    """The expected cost of backorders in each step, from the type's stock at the end of steps 1..T."""
    stock = np.asarray(stock)
    return kind.shortage_cost * expected_backorders(pipeline_mean(kind, stock.shape[-1]), stock)


def unscheduled_load(problem: Problem) -> dict[str, np.ndarray]:
    """Return the lines that unscheduled removals from now on will hold in steps 1..T, by own workshop.

    Each goes to its type's cheapest option, and starts on arrival."""
    steps = np.arange(problem.now, problem.steps + 1)
    loads = {
        name: np.zeros(problem.steps) for name, shop in problem.workshops.items() if shop.lines is not None
    }
    for kind in problem.types.values():
        option = kind.cheapest
        if kind.removal_rate and option.workshop in loads:
            closed = problem.workshops[option.workshop].closed
            is_open = ~np.isin(steps, list(closed))
            open_before: np.ndarray = np.cumsum(is_open) - is_open
            # The arrivals that have had an open step by the end of a step, and those done before it.
            started = np.searchsorted(open_before, open_before + is_open - 1, side="right")
            done = np.searchsorted(open_before, open_before - option.repair_time, side="right")
            held = np.maximum(started - np.maximum(done, option.transport_in), 0)
            loads[option.workshop][problem.now - 1 :] += kind.removal_rate * held
    return loads


def leave_room(problem: Problem) -> Problem:
    """Hold back each own workshop's unscheduled load, to the nearest line, if the problem asks for it.

    One line is always left to plan with, and so are those of the repairs under way."""
    if not problem.room_for_failures:
        return problem
    workshops = dict(problem.workshops)
    for name, load in unscheduled_load(problem).items():
        shop = workshops[name]
        ends = [
            problem.end_of_repair_under_way(each)
            for each in problem.components
            if each.state is State.IN_REPAIR
            and problem.types[each.type].option(each.workshop).workshop == name
        ]
        dated = dict(shop.dated_lines)
        for step, held in zip(problem.horizon, np.floor(load + 0.5).tolist(), strict=True):
            lines = shop.lines_at(step)
            left = max(lines - held, 1, sum(end > step for end in ends))
            if left < lines:
                dated[step] = int(left)
        workshops[name] = replace(shop, dated_lines=dated)
    return replace(problem, workshops=workshops, room_for_failures=False)
