"""What it costs the search to give up a margin. That steers the plan, and is in no published figure."""

from models.domain.problem import Contract, Problem
from models.solve_params import Objective

REPLACEMENTS_FOR_A_MARGIN = 10
"""A margin is kept unless that costs more than so many extra replacements, which is to say if it can be."""


def margin_prices(problem: Problem, objective: Objective) -> dict[str, float]:
    """By type, what one stay adds to the objective if it keeps its limits but not its margin."""
    prices = {}
    for name, dearest in dearest_replacements(problem, objective).items():
        has_margin = problem.margin or problem.types[name].margins or problem.types[name].margin_steps
        prices[name] = REPLACEMENTS_FOR_A_MARGIN * dearest if has_margin else 0.0
    return prices


def dearest_replacements(problem: Problem, objective: Objective) -> dict[str, float]:
    """By type, about the most that one more replacement could add to the objective."""
    occasion = max(
        (max(system.occasion_costs, default=0.0) for system in problem.systems.values()), default=0.0
    )
    prices = {}
    for name, kind in problem.types.items():
        programme = problem.programme(name)
        away = max(option.least_turnaround for option in kind.options) + 1
        stay = kind.interval_costs.cost(1, 2) if kind.interval_costs else 0.0
        visit = (
            kind.replacement_cost
            + max(option.cost for option in kind.options)
            + sum(programme.values.values())
        )
        cost = occasion + stay + visit + kind.shortage_cost * min(kind.removal_rate * away, 1) * away
        availability = problem.contract is Contract.AVAILABILITY
        term = kind.availability_weight if availability else (kind.late_penalty + kind.early_penalty) * away
        prices[name] = objective.cost_weight * cost + objective.contract_weight * term + 1
    return prices
