"""The reference model's own arithmetic for life and risk. It shares none with the checker or the solver."""

from collections.abc import Iterator
from math import exp, floor, inf
from typing import NamedTuple

from models.domain.problem import Component, ComponentType, Problem, System
from models.domain.programme import LEAST_RUN
from models.domain.stay_costs import stay_costs

_TOLERANCE = 1e-6
"""By so much a meter may pass its limit, as sums of decimals are not exact."""


class Condition(NamedTuple):
    """All that a component's future depends on, apart from where it is. What no limit reads is left out,
    so that components which are as good as each other have the same condition."""

    used: tuple[float, ...]
    """Of each of the type's `limits`."""
    total: tuple[float, ...]
    """Of each of its `life_limits`."""
    overhauled: int | None = None
    due: int | None = None
    wear: float = 0.0
    """What it has used of the meter in which it wears out."""

    @classmethod
    def of(cls, component: Component, kind: ComponentType) -> "Condition":
        """As the register gives it."""
        overhauled = component.since if component.overhauled is None else component.overhauled
        return cls(
            tuple(component.used.get(meter, 0.0) for meter in kind.limits),
            tuple(component.total.get(meter, 0.0) for meter in kind.life_limits),
            None if kind.max_age is None else overhauled,
            component.due,
            component.used.get(kind.wear_meter or "", 0.0),
        )

    @classmethod
    def repaired(cls, kind: ComponentType, total: tuple[float, ...], end: int) -> "Condition":
        """After a repair that ends in step `end`."""
        return cls((0.0,) * len(kind.limits), total, None if kind.max_age is None else end)

    def deadlines(self, kind: ComponentType, since: int) -> Iterator[tuple[int, int]]:
        """The last step and the whole length of each limit that also runs on the shelf."""
        if self.overhauled is not None and kind.max_age is not None:
            yield (
                self.overhauled + kind.dated_lengths.get(("age", self.overhauled), kind.max_age),
                kind.max_age,
            )
        if self.due is not None:
            yield self.due, max(self.due - since, 1)

    def last_on_shelf(self, kind: ComponentType) -> float:
        """The last step in which it is serviceable."""
        return min((last for last, _ in self.deadlines(kind, 0)), default=inf)


class IntervalArc(NamedTuple):
    """A component on a system from step `since` to step `end`. Its meters run from step `start`."""

    kind: ComponentType
    system: System
    condition: Condition
    since: int
    start: int
    end: int

    def use(self, meter: str) -> float:
        """What the system adds to a meter meanwhile."""
        usage = self.system.usage.get(meter)
        return usage[self.end] - usage[self.start] if usage else 0.0

    def limits(self) -> Iterator[tuple[float, float]]:
        """What is left of each limit at the end, and the whole of it."""
        kind, condition = self.kind, self.condition
        if kind.max_interval is not None:
            length = kind.dated_lengths.get(("interval", self.since), kind.max_interval)
            yield self.since + length - self.end, kind.max_interval
        for last, whole in condition.deadlines(kind, self.since):
            yield last - self.end, whole
        for limits, counters in ((kind.limits, condition.used), (kind.life_limits, condition.total)):
            for (meter, most), before in zip(limits.items(), counters, strict=True):
                yield most - before - self.use(meter), most

    @property
    def allowed(self) -> bool:
        """Whether it keeps every limit."""
        return all(left >= -_TOLERANCE for left, _ in self.limits())

    @property
    def total(self) -> tuple[float, ...]:
        """What it has used since new when it comes off."""
        counters = zip(self.kind.life_limits, self.condition.total, strict=True)
        return tuple(round(before + self.use(meter), 6) for meter, before in counters)

    def last_step(self, steps: int) -> int | None:
        """The last in which it may come off, at the system's mean use past the horizon."""
        at_end = self._replace(end=steps + 1)
        if not at_end.allowed:
            return max(end for end in range(self.end, steps + 1) if self._replace(end=end).allowed)
        rates = [self.system.rate(meter) for meter in (*self.kind.limits, *self.kind.life_limits)]
        lefts = [left for left, _ in at_end.limits()]
        rates = [1.0] * (len(lefts) - len(rates)) + rates
        more = [
            floor((left + _TOLERANCE) / rate) for left, rate in zip(lefts, rates, strict=True) if rate > 0
        ]
        return steps + 1 + min(more) if more else None

    def cost(self, problem: Problem) -> float:
        """The paper's c, or the life thrown away."""
        kind, cut_off = self.kind, self.end > problem.steps
        if cut_off and not kind.life_priced and not problem.end_cost:
            return 0.0
        if kind.interval_costs and (kind.life_priced or kind.wear_meter):
            used = {kind.wear_meter or "": self.condition.wear}
            return float(
                stay_costs(kind, self.system, self.since, used, self.last_step(problem.steps))[self.end]
            )
        if kind.interval_costs:
            return kind.interval_costs.cost(self.since, self.end)
        if not kind.life_priced:
            return kind.replacement_cost
        left = min((max(left, 0) / whole if whole else 0 for left, whole in self.limits()), default=1)
        return 0.0 if cut_off else kind.price * left


def worn_out(kind: ComponentType, total: tuple[float, ...]) -> bool:
    """Whether a component that comes off is retired, unless the plan repairs it."""
    return any(
        most - used < LEAST_RUN * min(most, kind.limits.get(meter, inf))
        for (meter, most), used in zip(kind.life_limits.items(), total, strict=True)
    )


def shortage_risk(kind: ComponentType, step: int, stock: int) -> float:
    """`shortage_cost` x E[max(X - stock, 0)], which is E[X] - stock + E[max(stock - X, 0)]."""
    mean = (kind.removal_rate + kind.overrun_rate) * min(step, kind.cheapest.least_turnaround)
    chance, unused = exp(-mean), 0.0
    for removals in range(stock):
        unused += (stock - removals) * chance
        chance *= mean / (removals + 1)
    return kind.shortage_cost * (mean - stock + unused)
