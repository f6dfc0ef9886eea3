"""Policies on fleets with tasks, workscopes and purchases."""

from dataclasses import replace

import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.checker import check
from models.domain.plan import Plan, Purchase, Replacement
from models.domain.problem import Outlook
from models.domain.result import Rule
from models.fleet.history import problem_with_history
from models.simulation.measures import play
from models.simulation.planner_policy import Planner
from models.simulation.policies import PolicyParams, ThresholdPolicy
from models.simulation.random_streams import RandomStreams, Risks
from models.simulation.simulator import Simulator
from models.simulation.when_due import when_due_cost, when_due_plan
from tests.fleets import random_programme_problem, system
from tests.models.simulation.test_real_fleets import NO_REPLANS, Failures, run
from tests.models.test_checker_programmes import (
    BEST_KNOWN,
    CASES,
    INSPECTION,
    STEPS,
    SWAP,
    S,
    engine,
    fleet,
    hours,
    spent,
    visit,
)


def test_the_rule_of_thumb_does_the_cheapest_workscope_that_gives_a_fair_stay():
    # A disk with 22% left is worth keeping. One with 5% left would end the next stay after a fifth of it.
    assert when_due_plan(engine(0.22)).repairs[0].tasks == ("inspection",)
    cheap_visits = engine(0.05)
    unpriced = replace(cheap_visits.types["engine"], life_priced=False)
    plan = when_due_plan(replace(cheap_visits, types={"engine": unpriced}))
    assert plan.repairs[0].tasks == ("disk", "inspection")


def test_the_rule_of_thumb_orders_in_time_for_a_discard():
    # A's last 360 hours end in step 4, and an order takes two steps.
    plan = when_due_plan(spent())
    assert plan.purchases == (Purchase(2, "engine", "new for A", "A"),)
    assert plan.replacements == (Replacement(4, S, "A", "new for A"),) and check(spent(), plan).sound


@pytest.mark.parametrize(
    ("margin", "windows", "step"), [(0, (5, 9, 11), 11), (0.25, (5, 9, 11), 9), (0.25, (11,), 11)]
)
def test_the_rule_of_thumb_keeps_the_margin_where_it_can(margin, windows, step):
    on = replace(fleet([INSPECTION], hours(inspection=2950), windows=windows), margin=margin)
    assert [each.step for each in when_due_plan(on).replacements] == [step]


@pytest.mark.parametrize(("next_window", "steps"), [(5, []), (6, [12])])
def test_the_rule_of_thumb_does_not_pass_the_last_window(next_window, steps):
    # The inspection is due in step 25, the fifth after the horizon.
    on = fleet([INSPECTION], hours(inspection=1600), windows=[12])
    on = replace(on, ahead=Outlook(STEPS, {"S": system("S", [next_window], STEPS)}))
    assert [each.step for each in when_due_plan(on).replacements] == steps


@pytest.mark.parametrize("row", BEST_KNOWN)
def test_the_rule_of_thumb_is_no_easier_to_beat_than_the_one_of_the_known_cases(row):
    assert when_due_cost(build_problem(load_fleet(CASES / row["case"]))) < 1.01 * float(row["rule_of_thumb"])


def test_the_planner_carries_out_its_workscopes_and_purchases():
    dearer = Plan((SWAP,), (visit("disk", "inspection"),))
    outcome, done = run(engine(0.22), Planner(engine(0.22), dearer, NO_REPLANS))
    assert done == dearer and outcome.cost == pytest.approx(22_000)

    buying = Plan((SWAP._replace(serial_in="N"),), (), (Purchase(1, "engine", "N", "A"),))
    outcome, done = run(spent(), Planner(spent(), buying, NO_REPLANS))
    assert done == buying and outcome.spend == 385_000 + 15_000


def test_an_overrun_is_drawn_for_the_time_of_the_workscope():
    class Doubled(Failures):
        def repair_time(self, type_name, number, usual):
            return 2 * usual

    simulator = Simulator(engine(0.15), Doubled())
    play(simulator, ThresholdPolicy(engine(0.15), PolicyParams()))
    assert [trip.end for trip in simulator.state.trips] == [3 + 2 * 5]


@pytest.mark.parametrize("seed", range(25))
def test_under_surprises_no_policy_does_what_is_impossible(seed):
    on = replace(random_programme_problem(seed, steps=14, on_wing=True), pins=())
    for policy in Planner(on, when_due_plan(on), NO_REPLANS), ThresholdPolicy(on, PolicyParams(reach=0.3)):
        simulator = Simulator(on, RandomStreams(on, Risks(0.4, 0.5), (seed,)))
        play(simulator, policy)
        found = check(problem_with_history(simulator.state), simulator.state.plan())
        assert {each.rule for each in found.violations} <= {Rule.LIMIT, Rule.MIN_STOCK}
