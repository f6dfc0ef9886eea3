"""Which spares to buy first: Sherbrooke's marginal analysis of expected backorders against money."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from statistics import fmean
from typing import NamedTuple

from models.analysis.spare_counts import SpareCounts
from models.domain.plan import Plan
from models.domain.problem import ComponentType, Problem
from models.reliability.stockout import expected_backorders, stockout_chance

FULL_FILL_RATE = 0.999
"""The curve ends where every type has this fill rate: no estimate of a removal rate supports more."""


@dataclass(frozen=True)
class SparesPool:
    """One type's spares in the long run. Every removal takes one, and gives one back a turn-around later."""

    name: str
    spares: int
    unscheduled: float
    """Removals in a step."""
    planned: float
    turnaround: float
    purchase_cost: float

    @property
    def demand(self) -> float:
        """All removals in a step."""
        return self.unscheduled + self.planned

    @property
    def pipeline(self) -> float:
        """The mean number away. By Palm's theorem it is Poisson, whatever the repair times' spread."""
        return self.demand * self.turnaround

    def backorders(self, bought: int) -> float:
        """The mean number of positions that wait for one."""
        return float(expected_backorders(self.pipeline, self.spares + bought))

    def fill_rate(self, bought: int) -> float:
        """The share of removals that find one on the shelf."""
        return 1 - float(stockout_chance(self.pipeline, self.spares + bought - 1)) if self.demand else 1.0


class CurvePoint(NamedTuple):
    """The pools together, after one more of `type` is bought. The first point has nothing bought."""

    type: str | None
    money: float
    backorders: float
    fill_rate: float


def _usual_turnaround(problem: Problem, plan: Plan, kind: ComponentType) -> float:
    """Return the steps away at the cheapest workshop, with the mean time of the plan's workscopes."""
    option = kind.cheapest
    visits = (each for each in plan.repairs if each.type == kind.name)
    times = [problem.visit_time(each.key, option.workshop, each.tasks) for each in visits]
    return option.transport_in + fmean(times or [option.repair_time]) + option.transport_out


def spares_pools(problem: Problem, plan: Plan, counts: SpareCounts) -> list[SparesPool]:
    """Return the pools of the types that have a `purchase_cost`, with the spares left at the end."""
    planned = Counter(each.position.type for each in plan.replacements)
    return [
        SparesPool(
            name,
            counts.at_end(name),
            kind.removal_rate,
            planned[name] / problem.steps,
            _usual_turnaround(problem, plan, kind),
            kind.purchase_cost,
        )
        for name, kind in problem.types.items()
        if kind.purchase_cost is not None
    ]


def purchase_curve(pools: Sequence[SparesPool], fill_rate: float = FULL_FILL_RATE) -> list[CurvePoint]:
    """Buys one at a time, the most backorders saved for the money first, until each type has `fill_rate`.

    Backorders are convex in the stock, so no other choice for a point's money has fewer."""
    offers = []
    for pool in pools:
        for bought in count():
            if pool.fill_rate(bought) >= fill_rate:
                break
            saved = float(stockout_chance(pool.pipeline, pool.spares + bought))
            offers.append((pool.purchase_cost / saved if saved else float("inf"), bought, pool, saved))
    demand = sum(pool.demand for pool in pools)
    curve = [totals(pools, {})]
    for _, bought, pool, saved in sorted(offers, key=lambda offer: offer[:2]):
        _, money, backorders, filled = curve[-1]
        gain = (pool.fill_rate(bought + 1) - pool.fill_rate(bought)) * pool.demand / demand
        curve.append(CurvePoint(pool.name, money + pool.purchase_cost, backorders - saved, filled + gain))
    return curve


def totals(pools: Sequence[SparesPool], bought: Mapping[str, int]) -> CurvePoint:
    """What so many more of each type cost and give. The fill rate is over all removals."""
    counts = [(pool, bought.get(pool.name, 0)) for pool in pools]
    demand = sum(pool.demand for pool in pools)
    return CurvePoint(
        None,
        float(sum(pool.purchase_cost * more for pool, more in counts)),
        sum(pool.backorders(more) for pool, more in counts),
        sum(pool.demand * pool.fill_rate(more) for pool, more in counts) / demand if demand else 1.0,
    )


def within_budget(pools: Sequence[SparesPool], budget: float) -> Counter[str]:
    """What to buy: along the curve, passing over whatever the money left does not cover.

    Cheap spares can then crowd out a dear one that would do more, so each type is also tried first."""
    costs = {pool.name: pool.purchase_cost for pool in pools}
    order = [point.type for point in purchase_curve(pools) if point.type is not None]

    def bought_in(order: Sequence[str]) -> Counter[str]:
        bought, left = Counter[str](), budget
        for name in order:
            if round(left - costs[name], 6) >= 0:
                left -= costs[name]
                bought[name] += 1
        return bought

    choices = [bought_in(order)]
    for name in dict.fromkeys(order):
        if name not in choices[0]:
            others = list(order)
            others.remove(name)
            choices.append(bought_in([name, *others]))
    return min(choices, key=lambda bought: totals(pools, bought).backorders)


def for_fill_rate(pools: Sequence[SparesPool], fill_rate: float) -> Counter[str]:
    """What to buy: along the curve to the first point that has this fill rate, less what it can spare."""
    curve = purchase_curve(pools, max(fill_rate, FULL_FILL_RATE))
    reached = next((n for n, point in enumerate(curve) if point.fill_rate >= fill_rate), len(curve) - 1)
    bought = Counter(point.type for point in curve[: reached + 1] if point.type is not None)
    demand = sum(pool.demand for pool in pools)
    surplus = (curve[reached].fill_rate - fill_rate) * demand
    for pool in sorted(pools, key=lambda pool: -pool.purchase_cost):
        while more := bought[pool.name]:
            lost = (pool.fill_rate(more) - pool.fill_rate(more - 1)) * pool.demand
            if lost > surplus:
                break
            surplus -= lost
            bought[pool.name] -= 1
    return +bought
