"""Plays one policy through one run, and measures how it went."""

from dataclasses import replace
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple, Protocol

from models.checker import check
from models.domain.problem import ComponentType, Problem
from models.fleet.history import problem_with_history
from models.reliability.overruns import waiting_prices
from models.reliability.weibull import WeibullCosts
from models.simulation.simulator import Simulator


class Policy(Protocol):
    """Whatever decides in a run."""

    def tallies(self) -> dict[str, int]:
        """The measures that only the policy itself can count."""

    def act(self, simulator: Simulator) -> None:
        """Makes the replacements and starts the repairs of the simulator's step."""


class RunMeasures(NamedTuple):
    """The measures of one policy in one run."""

    cost: float
    """The maintenance cost, with the failures that happened in place of those expected."""
    objective: float
    availability: float
    turnaround_penalty: float
    replacements: int
    failures: int
    waiting_steps: int
    """Steps that a system ends with a failed component on it."""
    steps_past_limit: int
    """Steps in which a system holds a component past its limit."""
    stock_outs: int
    """The times that a type's shelf ran empty."""
    steps_below_floor: int
    """Counted for each type."""
    avoidable_cost: float
    """What a policy can change: the cost and the waiting."""
    occasion_cost: float
    forced_occasion_cost: float
    """The part of it in which a failed component came off."""
    life_lost: float
    repair_cost: float
    waiting_cost: float
    spend: float
    plan_changes: int | None = None
    """Replacements that were added, dropped or moved. None for a policy that publishes no plan."""
    replans_out_of_time: int | None = None
    """Those that found neither a sound plan nor a proof that there is none."""


def play(simulator: Simulator, policy: Policy) -> RunMeasures:
    """Play a policy through the whole horizon, and measure the run."""
    for _ in simulator.problem.horizon:
        policy.act(simulator)
        simulator.finish_step()
    return _measure(simulator, policy.tallies())


def failure_surcharge(kind: ComponentType) -> float:
    """What a failure costs beyond its replacement. A table of interval costs allows for failures already."""
    life = kind.interval_costs
    return life.failure_cost - life.replacement_cost if isinstance(life, WeibullCosts) else 0.0


def mean_occasion_cost(problem: Problem) -> float:
    return fmean([cost for system in problem.systems.values() for cost in system.occasion_costs] or [0])


def standstill_price(problem: Problem) -> float:
    """What a policy charges for a step's standstill where nothing prices it: an occasion and a whole life."""
    lives = [
        kind.price
        if kind.interval_costs is None
        else kind.interval_costs.cost(1, 1 + (kind.max_interval or 1))
        for kind in problem.types.values()
    ]
    return mean_occasion_cost(problem) + fmean(lives or [0])


def _without_expected_failures(problem: Problem) -> Problem:
    """A run pays for the failures that happen instead."""
    types = {
        name: replace(kind, interval_costs=None, replacement_cost=kind.interval_costs.replacement_cost)
        for name, kind in problem.types.items()
        if isinstance(kind.interval_costs, WeibullCosts)
    }
    return replace(problem, types={**problem.types, **types})


def _measure(simulator: Simulator, tallies: dict[str, int]) -> RunMeasures:
    problem, done = simulator.problem, simulator.state.plan()
    evaluation = check(_without_expected_failures(problem_with_history(simulator.state)), done)
    surcharges = sum(failure_surcharge(stay.part.kind) for stay in simulator.failures)
    # No policy can prevent a failure that comes at a steady rate, so its life is not thrown away.
    unpreventable = {
        (stay.position, stay.end)
        for stay in simulator.failures
        if stay.part.kind.life_priced and not isinstance(stay.part.kind.interval_costs, WeibullCosts)
    }
    life_lost_to_chance = sum(
        each.cost for each in evaluation.intervals if (each.position, each.end) in unpreventable
    )
    forced = {(stay.position.system, stay.end) for stay in simulator.failures if stay.end <= problem.steps}
    cost = evaluation.maintenance_cost + surcharges - life_lost_to_chance
    prices = waiting_prices(problem)
    waiting = sum(prices[name] * steps for name, steps in simulator.steps_short.items())
    stocks = evaluation.serviceable_stock
    return RunMeasures(
        cost=cost,
        objective=cost + waiting + problem.weight * evaluation.contract_term,
        availability=evaluation.availability,
        turnaround_penalty=evaluation.turnaround_penalty,
        replacements=len(done.replacements),
        failures=len(simulator.failures),
        waiting_steps=simulator.waiting_steps,
        steps_past_limit=simulator.steps_past_limit,
        stock_outs=sum(was > 0 and now == 0 for each in stocks.values() for was, now in pairwise((1, *each))),
        steps_below_floor=sum(
            level < problem.types[name].min_stock for name in stocks for level in stocks[name]
        ),
        avoidable_cost=cost + waiting,
        occasion_cost=float(evaluation.occasion_cost),
        forced_occasion_cost=float(
            sum(problem.systems[name].occasion_costs[step - 1] for name, step in forced)
        ),
        life_lost=float(evaluation.life_lost - life_lost_to_chance),
        repair_cost=float(evaluation.repair_cost),
        waiting_cost=float(waiting),
        spend=float(evaluation.spend + surcharges),
        **tallies,
    )
