"""A plan's budget: its own cash, and all else that the fleet is expected to cost within the horizon."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum

import numpy as np

from models.analysis.orders import Order
from models.analysis.unscheduled import expected_cash
from models.domain.problem import Problem
from models.domain.result import Evaluation, Rent


class Category(StrEnum):
    """What money is spent on."""

    OCCASIONS = "occasions"
    PLANNED = "planned work"
    UNSCHEDULED = "unscheduled work"
    PURCHASES = "purchases"
    EXCHANGES = "exchanges"
    RENT = "rent"
    PENALTIES = "penalties"


Heading = tuple[Category, str | None]
"""A category and a type. An occasion belongs to no type."""
Payment = tuple[Category, str | None, int, float]


def forecast(problem: Problem, evaluation: Evaluation, orders: Sequence[Order]) -> dict[Heading, np.ndarray]:
    """Return the amount under each heading in steps 1..T. What falls due outside them is paid at the edge."""
    amounts: dict[Heading, np.ndarray] = defaultdict(lambda: np.zeros(problem.steps))
    payments = (
        *_for_changes(problem, evaluation),
        *_for_jobs(evaluation),
        *_for_orders(problem, orders),
    )
    for category, name, step, amount in (*payments, *_for_loans(_loans(problem, evaluation, orders))):
        if amount:
            amounts[category, name][min(max(step, 1), problem.steps) - 1] += amount
    for name, cash in expected_cash(problem, evaluation).items():
        amounts[Category.UNSCHEDULED, name] = cash
    return dict(amounts)


def _for_changes(problem: Problem, evaluation: Evaluation) -> Iterator[Payment]:
    ended = [each for each in evaluation.intervals if each.end <= problem.steps and not each.returned]
    for system, step in {(each.position.system, each.end) for each in ended}:
        yield Category.OCCASIONS, None, step, problem.systems[system].occasion_costs[step - 1]
    moved = {(*each.key, step) for each in problem.components for step in each.moved}
    for stay in ended:
        if (name := stay.position.type, stay.serial, stay.end) not in moved:
            yield Category.PLANNED, name, stay.end, problem.types[name].replacement_cost
    for task in evaluation.on_wing:
        yield Category.PLANNED, task.position.type, task.step, task.price


def _for_jobs(evaluation: Evaluation) -> Iterator[Payment]:
    for job in evaluation.jobs:
        yield Category.EXCHANGES if job.exchange else Category.PLANNED, job.type, job.start or 1, job.price
        yield Category.PENALTIES, job.type, job.ready, job.penalty


def _for_orders(problem: Problem, orders: Sequence[Order]) -> Iterator[Payment]:
    for order in orders:
        if order.last is None:
            yield Category.PURCHASES, order.type, order.step, order.cost or 0.0
        else:
            rate = problem.types[order.type].lease_rate or 0.0
            last = min(order.last, problem.steps)
            yield from _for_loans([Rent(order.type, "", order.step, last, rate)])


def _loans(problem: Problem, evaluation: Evaluation, orders: Sequence[Order]) -> Iterator[Rent]:
    """A loan that the plan keeps too long goes back in time once the shortage of its type is met."""
    met = {each.type for each in orders if each.shortage}
    last_days = {each.key: each.return_by for each in problem.components if each.type in met}
    for loan in evaluation.rents:
        last_day = last_days.get((loan.type, loan.serial))
        yield loan if last_day is None else loan._replace(last=min(loan.last, last_day))


def _for_loans(loans: Iterable[Rent]) -> Iterator[Payment]:
    for loan in loans:
        for step in range(loan.first, loan.last + 1):
            yield Category.RENT, loan.type, step, loan.rate
