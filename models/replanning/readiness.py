"""What a sound plan leaves to chance: margins that it loses, and work after the horizon that comes too late.

Neither is in the objective, so a plan that skimps on them looks cheaper. Plans are compared with their price.
"""

from collections import Counter, defaultdict
from heapq import heapify, heappop, heappush
from math import inf

from models.domain.life import AGE, DUE, INTERVAL
from models.domain.problem import Outlook, Problem
from models.domain.result import Evaluation, Interval
from models.solve_params import Objective
from models.solver.margins import REPLACEMENTS_FOR_A_MARGIN, dearest_replacements

MARGINS_FOR_A_STANDSTILL = 10
"""A system that must stand still after the horizon counts as so many lost margins."""


def shortfalls(problem: Problem, evaluation: Evaluation) -> Counter[str]:
    """Count, by type, the margins that a plan loses and the standstills that it leads to."""
    counts = Counter(stay.position.type for stay in evaluation.intervals if stay.short_of_margin)
    if problem.ahead is None:
        return counts
    needed_by: dict[str, list[int]] = defaultdict(list)
    for stay in evaluation.intervals:
        name, last = stay.position.type, stay.last_step
        cut_off = stay.end > problem.steps and problem.types[name].life_priced
        if cut_off and last is not None and problem.steps < last <= problem.steps + problem.ahead.steps:
            windows = _windows_by(problem, problem.ahead, stay, last)
            if not windows:
                counts[name] += MARGINS_FOR_A_STANDSTILL
                continue
            counts[name] += not stay.short_of_margin and min(windows) > _last_with_margin(problem, stay, last)
            needed_by[name].append(max(windows))
    for name, steps in needed_by.items():
        counts[name] += MARGINS_FOR_A_STANDSTILL * _spares_too_late(problem, evaluation, name, steps)
    return +counts


def price_of_shortfalls(problem: Problem, evaluation: Evaluation) -> float:
    """Charge for them as the solver charges for a lost margin."""
    counts = shortfalls(problem, evaluation)
    prices = dearest_replacements(problem.of_types(counts), Objective(1.0, problem.weight)) if counts else {}
    return REPLACEMENTS_FOR_A_MARGIN * sum(prices[name] * count for name, count in counts.items())


def _windows_by(problem: Problem, ahead: Outlook, stay: Interval, last: int) -> list[int]:
    system = ahead.systems[stay.position.system]
    work_time = problem.types[stay.position.type].work_time
    usable = (problem.steps + step for step in system.windows if system.gaps.get(step, inf) >= work_time)
    return [step for step in usable if step <= last]


def _last_with_margin(problem: Problem, stay: Interval, last: int) -> float:
    """Estimate it at an even pace."""
    faster = 1.0 if stay.limit in (AGE, DUE, INTERVAL) else 1 + problem.margin
    since = max(stay.start, problem.now)
    return since + (last - since) / faster - problem.types[stay.position.type].margin_steps


def _spares_too_late(problem: Problem, evaluation: Evaluation, name: str, needed_by: list[int]) -> int:
    """Count the replacements that find no spare, even if each repair from then on is the fastest."""
    after = problem.steps + 1
    turnaround = problem.types[name].fastest.least_turnaround
    ready = [after] * evaluation.serviceable_stock[name][-1]
    ready += [job.ready for job in evaluation.jobs if job.type == name and job.ready >= after]
    orders = (each.purchase for each in evaluation.deliveries if (each.ready or after) >= after)
    ready += [each.order_step + (problem.types[name].lead_time or 0) for each in orders if each.type == name]
    heapify(ready)
    late = 0
    for step in sorted(needed_by):
        if ready and ready[0] <= step:
            heappush(ready, max(heappop(ready), after) + turnaround)
        else:
            late += 1
    return late
