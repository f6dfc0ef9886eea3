"""The rows that answer a planning manager: the budget, the orders and each workshop's statement."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import numpy as np

from data.results.schema import Row
from data.results.tables import PlanTables
from data.time.calendar import Calendar
from data.time.units import DAY
from models.analysis.forecast import Category, forecast
from models.analysis.orders import BUY, Order, Shortage, orders
from models.domain.problem import Problem
from models.domain.result import Evaluation, Job, Rule


def with_budget(
    tables: PlanTables,
    problem: Problem,
    evaluation: Evaluation,
    calendar: Calendar,
    shortages: Sequence[Shortage] = (),
) -> PlanTables:
    """Add the orders, and the budget that pays for them and for all else."""
    to_order = orders(problem, evaluation, shortages)
    budget = list(_budget_rows(problem, evaluation, to_order, calendar))
    tables = tables.adding(budget=budget, orders=order_rows(problem, to_order, calendar))
    return tables.noting(budget=round(sum((row["amount"] for row in budget), 0.0), 2))


def _month(calendar: Calendar, step: int) -> date:
    return calendar.start_of(step).date().replace(day=1)


def _budget_rows(
    problem: Problem, evaluation: Evaluation, to_order: Sequence[Order], calendar: Calendar
) -> Iterator[Row]:
    first_index = {_month(calendar, step): step - 1 for step in reversed(problem.horizon)}
    months, amounts = sorted(first_index), forecast(problem, evaluation, to_order)
    for category, name in sorted(amounts, key=lambda each: (list(Category).index(each[0]), each[1])):
        by_month = np.add.reduceat(amounts[category, name], [first_index[month] for month in months])
        for month, amount in zip(months, by_month.round(2).tolist(), strict=True):
            if amount:
                yield {"month": month, "type": name, "category": str(category), "amount": amount}


def order_rows(problem: Problem, to_order: Iterable[Order], calendar: Calendar) -> list[Row]:
    """Return the rows of `orders`."""
    numbers = {each.key: each.part_number for each in problem.components}

    def day(step: int | None) -> date | None:
        return None if step is None else calendar.start_of(step).date()

    return [
        {
            "type": each.type,
            "kind": each.kind,
            "order_by": day(each.step),
            "needed_from": day(each.first),
            "needed_until": day(each.last) if each.last and each.last <= problem.steps else None,
            "cost": each.cost,
            "reason": "; ".join(_reasons(problem, each, calendar)),
            "replaces": each.replaces,
            "order_step": each.step,
            "in_plan": each.in_plan,
            "part_number": numbers.get((each.type, each.replaces or "")),
        }
        for each in to_order
    ]


def _reasons(problem: Problem, order: Order, calendar: Calendar) -> Iterator[str]:
    kind, broken = problem.types[order.type], order.shortage and order.shortage.averts
    if order.in_plan:
        yield f"in place of {order.replaces}, which is discarded"
        return
    if not broken:
        yield f"in place of {order.replaces}, which is retired; the plan does not count on it"
    elif broken.rule is Rule.LIMIT and broken.system:
        yield f"the plan is short: {broken.system} would stand still from {calendar.name(broken.step)}"
    else:
        yield f"the plan is short: {broken.message(calendar.name)}"
    notice = (order.first or 0) - problem.now
    if order.kind != BUY:
        if kind.purchase_cost is not None:
            too_slow = (kind.lead_time or 0) > notice
            yield (
                "a new one would come too late" if too_slow else f"a new one costs {kind.purchase_cost:,.0f}"
            )
    elif kind.lead_time is None:
        yield "no lead_time is given, so order it sooner"
    elif kind.lead_time > notice:
        yield f"at its usual lead time it comes only on {calendar.name(problem.now + kind.lead_time)}"
    if order.shortage and order.shortage.hurried:
        yield "a longer time limit may find a cheaper way"


def statement_rows(problem: Problem, jobs: Iterable[Job], calendar: Calendar, basis: str) -> list[Row]:
    """Sum up these jobs by workshop, and by the month in which each is back on the shelf."""
    groups: dict[tuple[str, date], list[Job]] = defaultdict(list)
    for job in jobs:
        if job.workshop is not None:
            groups[job.workshop, _month(calendar, job.ready)].append(job)
    rows: list[Row] = []
    for (workshop, month), done in sorted(groups.items()):
        late = [max(job.deviation, 0) for job in done if job.guaranteed]
        rows.append(
            {
                "workshop": workshop,
                "month": month,
                "basis": basis,
                "repairs": len(done),
                "guaranteed": len(late),
                "share_on_time": late.count(0) / len(late) if late else None,
                "days_late": sum(late) * (calendar.step / DAY) if late else None,
                "penalty": sum(job.penalty for job in done),
                "spend": sum(job.price or _list_price(problem, job) for job in done),
            }
        )
    return rows


def _list_price(problem: Problem, job: Job) -> float:
    """A repair that began before the register is not in the plan's cash, but the workshop has charged it."""
    option = problem.types[job.type].option(job.workshop)
    return option.cost + (
        0.0 if option.exchange else problem.programme(job.type, job.serial).price(job.tasks)
    )
