"""Bounds and proofs that need no plan of the instance's own: the prices on any relaxation give them."""

from collections.abc import Callable
from dataclasses import replace

from models.solver.incumbent import Incumbent, rest_of
from models.solver.instance import Instance
from models.solver.lagrangian import LagrangianDual, Relaxation
from models.solver.pooling import StayGroup
from models.solver.scales import typical_cost
from models.solver.shortest_paths import Network, RuleCosts

RIGID_RULES, GIVING_RULES = RuleCosts(50, 500, 5000), RuleCosts(1, 3, 10)
"""In the dearest decision's cost: first above any price, then low enough to give way to a line."""
FEW_PASSES, FIRST_PASSES, PASSES, LAST_PASSES = 30, 150, 500, 2000
"""Of the multipliers: to adapt known ones, to guide a first plan, and to come near the LP and very near."""


def network_of(instance: Instance, widest: bool = False) -> Network:
    """The paths on which each position keeps its rules as well as it can or, if `widest`, all paths."""
    dearest = instance.objective.cost_weight * instance.intervals.first_cost.max(initial=0)
    unit = dearest + 10 * typical_cost(instance) + instance.intervals.changes.keep.max(initial=0)
    unit += instance.margin_price.max(initial=0)
    rules = RuleCosts(*(unit * cost for cost in (GIVING_RULES if widest else RIGID_RULES)))
    return Network(instance, rules, every_window=widest)


def climb_from(
    guide: Relaxation | None,
    instance: Instance,
    incumbent: Incumbent,
    time_used: Callable[[], float],
    known: float = 0.0,
    waived: frozenset[StayGroup] | None = None,
) -> Relaxation:
    """Bounds the incumbent from a similar instance's multipliers, and climbs no further than it needs.

    If the instance is only a part of the fleet, `known` bounds the rest."""
    params, network = incumbent.params, network_of(instance)
    assumes_frozen = bool(instance.start.frozen_steps) and incumbent.best.score.frozen == 0
    if not assumes_frozen:
        network = network.with_rules(network.rules._replace(frozen=0.0))
    dual = LagrangianDual(network, instance.objective, params.threads, guide)
    first = FEW_PASSES if guide else FIRST_PASSES
    for passes in (first,) if params.quick else (first, PASSES, LAST_PASSES):
        before = dual.best.bound
        bound = known + dual.climb(passes, rest_of(time_used)).bound
        incumbent.prove(bound, instance.pooling.waived if waived is None else waived, assumes_frozen)
        still_open = incumbent.best.goal - incumbent.bound
        if incumbent.proven or time_used() >= 1 or dual.best.bound - before < 0.02 * still_open:
            break
    return dual.best


def no_plan_is_sound(network: Network, time_used: Callable[[], float]) -> bool:
    """When nothing costs anything, any sound plan holds every bound to zero."""
    free = replace(network.instance.objective, cost_weight=0, contract_weight=0)
    dual = LagrangianDual(network.with_rules(RuleCosts(0.0, 1e4, 1e4), alone=True), free)
    return dual.climb(200, time_used).bound > 1e-4
