"""The budget of a plan, and what failures add to it."""

from dataclasses import replace
from math import exp
from statistics import fmean

import numpy as np
import pytest
from pytest import approx

from models.analysis.forecast import Category, forecast
from models.analysis.orders import orders
from models.analysis.unscheduled import cost_of_use, expected_cash
from models.checker import check
from models.domain.plan import Plan
from models.domain.problem import ComponentType, RepairOption
from models.reliability.weibull import WeibullCosts
from models.simulation.measures import play
from models.simulation.policies import PolicyParams, ThresholdPolicy
from models.simulation.random_streams import RandomStreams, Risks
from models.simulation.simulator import Simulator
from tests.fleets import installed, problem, random_problem, spare, system


def pumps(steps, longest=None, curve=None, positions=1, price=500, **fields):
    """An occasion costs 10 and a replacement 40. There are always spares and windows."""
    option = RepairOption("shop", 1, cost=price)
    kind = ComponentType("pump", (option,), longest, curve, replacement_cost=40, life_priced=True, **fields)
    systems = [system(f"A{n}", range(1, steps + 1), steps) for n in range(positions)]
    parts = [installed(f"P{n}", f"A{n}", since=-n) for n in range(positions)]
    return problem(steps, systems, [kind], [*parts, *(spare(f"S{n}") for n in range(positions + 3))], None)


def when_due(fleet, params=PolicyParams()):  # noqa: B008
    simulator = Simulator(fleet, None)
    play(simulator, ThresholdPolicy(fleet, params))
    return check(fleet, simulator.state.plan())


def test_with_no_limit_each_failure_costs_an_occasion_a_replacement_and_a_visit():
    fleet = pumps(100, removal_rate=0.02)

    # Two failures at 10 + 40 + 500, evenly over the steps.
    assert expected_cash(fleet, check(fleet, Plan()))["pump"] == approx([11.0] * 100)
    assert cost_of_use(fleet) == approx(1100, rel=1e-3)


def test_no_failure_is_expected_in_the_past():
    fleet = replace(pumps(100, removal_rate=0.02), now=51)

    assert expected_cash(fleet, check(fleet, Plan()))["pump"] == approx([0.0] * 50 + [11.0] * 50)


def test_a_failure_puts_off_the_planned_visit():
    fleet = pumps(99, longest=60, removal_rate=0.01)

    # 0.99 failures cost 550 each. The visit in step 60, at 540, stands with a chance of exp(-0.6). Another
    # comes 60 steps after a failure in one of the first 39 steps, if none is between: 0.39 x exp(-0.6).
    visits = exp(-0.6) * (1 + 0.39)
    assert expected_cash(fleet, when_due(fleet))["pump"].sum() == approx(0.99 * 550 + (visits - 1) * 540)


def test_the_use_of_a_step_costs_its_share_of_a_stay():
    # Three positions wear through 90 / 60 stays each, at 540.
    assert cost_of_use(pumps(90, longest=60, positions=3)) == approx(3 * 1.5 * 540)


@pytest.mark.parametrize(
    "fields",
    [{"longest": 25, "removal_rate": 0.2}, {"longest": 25, "curve": WeibullCosts(2.0, 35.0, 40, 300)}],
    ids=["steady", "weibull"],
)
def test_the_budget_is_what_the_simulator_spends(fields):
    fleet = pumps(80, positions=8, **fields)
    planned = when_due(fleet)
    budget = sum(each.sum() for each in forecast(fleet, planned, []).values())

    runs = (Simulator(fleet, RandomStreams(fleet, Risks(0, 0), (0, number))) for number in range(40))
    spent = fmean(play(each, ThresholdPolicy(fleet, PolicyParams())).spend for each in runs)
    assert planned.spend < 0.85 * spent
    assert budget == approx(spent, rel=0.05)


@pytest.mark.parametrize("seed", range(15))
def test_the_planned_categories_add_up_to_the_checkers_cash(seed):
    fleet = random_problem(seed, rules=True)
    evaluation = when_due(fleet)
    amounts = forecast(fleet, evaluation, [each for each in orders(fleet, evaluation) if each.in_plan])

    beyond = (Category.UNSCHEDULED, Category.PENALTIES)
    own = sum(
        (each for (category, _), each in amounts.items() if category not in beyond), np.zeros(fleet.steps)
    )
    assert own == approx(evaluation.spending)
