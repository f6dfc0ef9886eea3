"""What a plan that is short of components tells the buyer to order."""

from dataclasses import replace

from data.results import PlanTables
from data.time.calendar import Calendar
from models.checker import check
from models.domain.result import Result
from models.replanning.reconciliation import Reconciliation
from models.solve_params import SolveParams


def with_shortages(
    tables: PlanTables, state: Reconciliation, result: Result, calendar: Calendar, params: SolveParams
) -> PlanTables:
    """Add what to buy or lease from now on to a plan's orders and budget, if the plan is not sound."""
    from data.results.money import with_budget
    from models.analysis.shortages import find_shortages, priced_types

    if result.evaluation.sound or result.interrupted or not (types := priced_types(state.problem)):
        return tables
    problem, plan = replace(state, plan=result.plan).residual_problem()
    found = find_shortages(problem, plan, check(problem, plan), params, types)
    shortages = [each.later(state.now - 1) for each in found]
    return with_budget(tables, state.problem, result.evaluation, calendar, shortages)
