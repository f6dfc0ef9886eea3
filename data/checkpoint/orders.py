"""An order that was placed before the register stands, though the register may not show it."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from data.checkpoint.schema import Checkpoint
from data.time.calendar import Calendar
from models.domain.plan import Plan, Purchase
from models.domain.problem import Component, Problem, State
from models.replanning.deliveries import with_real_serial


class EarlierOrders(NamedTuple):
    """The orders from before the register's step."""

    open: tuple[Purchase, ...] = ()
    filled: tuple[tuple[Purchase, str], ...] = ()
    """Each of these has the serial that a new register lists in its place, on order or delivered."""

    @classmethod
    def of(
        cls, last: Checkpoint, problem: Problem, calendar: Calendar, new_register: bool
    ) -> "EarlierOrders":
        """Sort them by what the register shows. One that is overdue, and replaces nothing, is given up."""
        received = set(last.deliveries.values()) if new_register else set()
        orders = {each for each in last.orders_in(calendar) if each.order_step < 1}
        registered = {each.key for each in problem.components}
        newcomers = defaultdict(list)
        if new_register and last.register_read:
            for type_name, serial in sorted(
                registered - {each.key for each in last.register_read.components}
            ):
                newcomers[type_name].append(serial)
        still_open, filled = [], []
        for order in sorted(orders):
            if order.type not in problem.types or order.replaces in received:
                continue
            if newcomers[order.type]:
                filled.append((order, newcomers[order.type].pop(0)))
            elif (order.type, order.replaces) in registered or _arrival(problem, order) >= 1:
                still_open.append(order)
        return cls(tuple(still_open), tuple(filled))

    def in_problem(self, problem: Problem) -> Problem:
        """Note each open order on the component that it replaces or, if that has gone, as a coming spare."""
        if not self.open:
            return problem
        steps = {(each.type, each.replaces): each.order_step for each in self.open}
        registered = {each.key for each in problem.components}
        noted = (replace(each, ordered=steps.get(each.key, each.ordered)) for each in problem.components)
        coming = (
            Component(each.type, each.serial, State.SERVICEABLE, _arrival(problem, each))
            for each in self.open
            if (each.type, each.replaces) not in registered
        )
        return replace(problem, components=(*noted, *coming))

    def in_plan(self, plan: Plan, problem: Problem) -> Plan:
        """Give the plan the real serials, and of the earlier orders only those that `problem` notes."""
        for order, serial in self.filled:
            plan = with_real_serial(plan, order.type, order.replaces, serial)
        noted = {each.key for each in problem.components if each.ordered is not None}
        kept = (
            each for each in plan.purchases if each.order_step >= 1 or (each.type, each.replaces) in noted
        )
        return replace(plan, purchases=tuple(kept))


def _arrival(problem: Problem, order: Purchase) -> int:
    return order.order_step + (problem.types[order.type].lead_time or 0)
