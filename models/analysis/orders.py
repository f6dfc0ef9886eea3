"""All that must be ordered: the plan's purchases, what it is short of, and what it retires."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from models.analysis.spare_counts import is_on_order
from models.domain.plan import placeholder
from models.domain.problem import Problem
from models.domain.result import Evaluation, Violation

BUY, LEASE = "buy", "lease"


class Shortage(NamedTuple):
    """One further component, with which a plan was found that keeps every rule for its type."""

    type: str
    first: int
    """The step in which it must be on the shelf."""
    last: int | None
    """The last step of its lease, which is T+1 if it outlasts the horizon. None if it is bought."""
    averts: Violation
    """The first rule that the type breaks without it."""
    hurried: bool = False
    """Time ran out, so fewer components, a later day or a shorter lease may do."""

    def later(self, steps: int) -> "Shortage":
        """Return the same shortage in a horizon that begins so many steps earlier."""
        last = None if self.last is None else self.last + steps
        return self._replace(first=self.first + steps, last=last, averts=self.averts.later(steps))


class Order(NamedTuple):
    """One component to buy or to lease."""

    step: int
    """The last step in which it can be ordered, or now if that has passed."""
    type: str
    kind: str
    first: int | None
    """The step from which it is needed. None if that is after the horizon."""
    cost: float | None
    """The price, or the rent within the horizon. None if the type has no price."""
    last: int | None = None
    replaces: str | None = None
    shortage: Shortage | None = None
    in_plan: bool = False
    """The plan counts on it, and its price is in the plan's own spend."""


def orders(problem: Problem, evaluation: Evaluation, shortages: Sequence[Shortage] = ()) -> list[Order]:
    """List the orders, the most pressing first."""
    planned = [
        Order(order.order_step, order.type, BUY, ready, price, replaces=order.replaces, in_plan=True)
        for order, ready, price in evaluation.deliveries
    ]
    further = [order_for(problem, each) for each in shortages]
    found = [*planned, *further, *_for_retirements(problem, evaluation, further)]
    return sorted(found, key=lambda each: (each.step, each.type, each.replaces or ""))


def order_for(problem: Problem, shortage: Shortage) -> Order:
    """Return the order that ends a shortage. A lease needs no notice."""
    name, first, last = shortage[:3]
    if last is None:
        return purchase(problem, name, first)._replace(shortage=shortage)
    rent = (problem.types[name].lease_rate or 0.0) * (min(last, problem.steps) - first + 1)
    return Order(first, name, LEASE, first, rent, last, shortage=shortage)


def purchase(problem: Problem, type_name: str, first: int) -> Order:
    """Return the order of a new component that is needed from step `first`."""
    kind = problem.types[type_name]
    return Order(max(first - (kind.lead_time or 0), problem.now), type_name, BUY, first, kind.purchase_cost)


def _for_retirements(problem: Problem, evaluation: Evaluation, further: Sequence[Order]) -> Iterator[Order]:
    """A pool is kept at its size. One that is on order already, or bought for a shortage, does that too."""
    replaced = {(each.purchase.type, each.purchase.replaces) for each in evaluation.deliveries}
    borrowed = {each.key for each in problem.components if each.borrowed}
    on_order = (each for each in problem.components if is_on_order(each) and not each.borrowed)
    # A placeholder only fills the gap that another component has left.
    coming = Counter(each.type for each in on_order if not each.serial.startswith(placeholder("")))
    coming.update(each.type for each in further if each.kind == BUY)
    for step, name, serial, _ in sorted(evaluation.retirements):
        if (name, serial) in replaced or (name, serial) in borrowed:
            continue
        coming[name] -= 1
        if coming[name] < 0:
            yield purchase(problem, name, max(step, problem.now))._replace(replaces=serial)
