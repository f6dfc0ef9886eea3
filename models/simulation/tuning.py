"""Makes each simple policy as good as it can be on a fleet, on practice runs that are never reported."""

from collections.abc import Mapping
from enum import StrEnum
from functools import cache
from statistics import fmean

import numpy as np

from models.domain.interval_costs import LONGEST_LIFE
from models.domain.life import TOLERANCE, full_life
from models.domain.problem import Problem
from models.reliability.weibull import WeibullCosts, failure_chance
from models.simulation.measures import failure_surcharge, mean_occasion_cost, play, standstill_price
from models.simulation.policies import LEAST_RUNS, PolicyParams, ThresholdPolicy, has_workscopes
from models.simulation.random_streams import RandomStreams, Risks
from models.simulation.repair_queues import least_repair_price
from models.simulation.simulator import Simulator


class Baseline(StrEnum):
    """The simple policies. Each adds a rule to the one before."""

    RUN_TO_LIMIT = "run_to_limit"
    FIXED_INTERVAL = "fixed_interval"
    GROUPED = "grouped"
    EMPTIEST_FIRST = "emptiest_first"


_PRACTICE = 1
"""Ends the seed of a practice run, so that it is no reported run's."""
_PRACTICE_POSITION_STEPS = 1_600_000
"""Six years of a dozen aircraft: with fewer, one long wait decides which thresholds win."""
_FEWEST_RUNS, _MOST_RUNS = 2, 8
"""For each value tried: one run would fit its own draws, and every run is paid for again at each value."""
# The search begins with the first value of each. `waste` is `most_waste` in mean occasion costs.
_EVERY_POLICY = {"margin": (0, 2, 4, 7, 11), "hurry_below": (1, 0, 2, 1000), "least_run": LEAST_RUNS}
_INTERVALS = {"stretch": (1.0, 0.7, 0.85, 1.15, 1.3, 1.6, 2.0), "occasion_share": (1.0, 0.3)}
_GROUPING = {
    "waste": (0.5, 0.25, 0.75, 1.0, 1.5),
    "reach": (0.2, 0.0, 0.1, 0.3, 0.4, 0.55, 0.7),
    "reserve": (0, 1),
}


def best_interval(problem: Problem, risks: Risks, type_name: str, occasion_cost: float) -> int:
    """Return the age of replacement that costs least a step in the long run, for a type with a curve."""
    kind = problem.types[type_name]
    holders = [position.system for position in problem.installed if position.type == type_name]
    system, curve = problem.systems[holders[0]], kind.interval_costs
    assert curve is not None
    if kind.wear_meter:
        curve = curve.at_rate(
            fmean([problem.systems[name].rate(kind.wear_meter) for name in holders]) or TOLERANCE
        )
    longest = max(min(full_life(problem, kind, system) or curve.span(), LONGEST_LIFE), 1)
    if isinstance(curve, WeibullCosts):
        costs = np.full(longest, curve.replacement_cost)
        surviving = 1 - failure_chance(curve.shape, curve.scale, 0, np.arange(longest + 1))
    else:
        costs = curve.row(1, longest)[1:]
        chance = min(kind.removal_rate / len(holders), 1) or risks.early_chance(problem, kind, system)
        surviving = (1 - chance) ** np.arange(longest + 1)
    failures = np.cumsum(-np.diff(surviving) * (costs + failure_surcharge(kind)))
    each_time = occasion_cost + least_repair_price(problem, kind)
    rates = (each_time + failures + surviving[1:] * costs) / np.cumsum(surviving[:-1])
    return longest - int(rates[::-1].argmin())


def tune(problem: Problem, risks: Risks, baseline: Baseline, seed: int) -> PolicyParams:
    """Tries one threshold at a time, for the least objective. Where waiting has no price, it is given one."""
    occasion, kinds = mean_occasion_cost(problem), problem.types.values()
    per_standstill = 0.0 if any(kind.shortage_cost for kind in kinds) else standstill_price(problem)
    runs = _PRACTICE_POSITION_STEPS // (problem.steps * max(len(problem.installed), 1))
    practice = [
        RandomStreams(problem, risks, (seed, run, _PRACTICE))
        for run in range(min(max(runs, _FEWEST_RUNS), _MOST_RUNS))
    ]

    @cache
    def intervals(share: float) -> dict[str, int]:
        return {name: best_interval(problem, risks, name, share * occasion) for name in _with_curves(problem)}

    def params(choice: Mapping[str, float]) -> PolicyParams:
        best = intervals(choice["occasion_share"]) if "stretch" in choice else {}
        return PolicyParams(
            {name: max(round(choice["stretch"] * age), 1) for name, age in best.items()},
            choice.get("reach", 0.0),
            choice["waste"] * occasion if "waste" in choice else None,
            int(choice.get("reserve", 0)),
            int(choice["margin"]),
            int(choice.get("hurry_below", 1)),
            baseline is Baseline.EMPTIEST_FIRST,
            choice.get("least_run", PolicyParams.least_run),
        )

    scores: dict[str, float] = {}

    def score(choice: Mapping[str, float]) -> float:
        tried = params(choice)
        if repr(tried) not in scores:
            outcomes = (play(Simulator(problem, each), ThresholdPolicy(problem, tried)) for each in practice)
            scores[repr(tried)] = sum(
                each.objective + per_standstill * (each.waiting_steps + each.steps_past_limit)
                for each in outcomes
            )
        return scores[repr(tried)]

    choices = _choices(problem, baseline)
    choice = {name: values[0] for name, values in choices.items()}
    for name in [*choices] * 2:
        choice = min((choice | {name: value} for value in choices[name]), key=score)
    return params(choice)


def same_as(problem: Problem, baseline: Baseline) -> Baseline:
    """With no cost curve there is no best age, and a fixed interval is the limit."""
    return (
        Baseline.RUN_TO_LIMIT
        if baseline is Baseline.FIXED_INTERVAL and not _with_curves(problem)
        else baseline
    )


def _with_curves(problem: Problem) -> list[str]:
    installed = {position.type for position in problem.installed}
    return [name for name, kind in problem.types.items() if kind.interval_costs and name in installed]


def _choices(problem: Problem, baseline: Baseline) -> dict[str, tuple[float, ...]]:
    """The thresholds that the policy has, and that matter on this fleet."""
    choices: dict[str, tuple[float, ...]] = {}
    if baseline in (Baseline.GROUPED, Baseline.EMPTIEST_FIRST):
        choices |= _GROUPING
    if baseline is not Baseline.RUN_TO_LIMIT and _with_curves(problem):
        choices |= _INTERVALS
    choices |= _EVERY_POLICY
    if not any(kind.life_priced for kind in problem.types.values()):
        choices.pop("waste", None)
    if all(len(kind.options) == 1 for kind in problem.types.values()):
        del choices["hurry_below"]
    if not has_workscopes(problem):
        del choices["least_run"]
    return choices
