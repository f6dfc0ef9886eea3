"""Random plans with workscopes and purchases: against a second replay, and across a move of the horizon."""

import random
from dataclasses import replace

import pytest

from models.checker import check
from models.domain.plan import Plan, Purchase, Repair, Replacement, placeholder
from models.domain.result import Rule
from models.fleet.state import FleetState
from models.fleet.transitions import violations
from models.replanning.horizon import advance, stitch
from tests.fleets import random_programme_problem
from tests.oracles.programme_replay import ProgrammeReplay


def random_plan(fleet, seed):
    """Tries decisions at random, and keeps those that the state allows. An order may be placed early."""
    state, draw = FleetState(fleet), random.Random(seed)

    def attempt(decision, chance):
        if draw.random() < chance and not violations(state, decision):
            state.apply(decision)

    for each in fleet.components:
        if each.ordered is not None:
            attempt(Purchase(each.ordered, each.type, placeholder(each.serial), each.serial), 1)
    for step in fleet.horizon:
        state.expire(step)
        for (type_name, serial), part in list(state.parts.items()):
            if (first := (part.delivered or step + 1) if part.bought else 1) <= step:
                attempt(Purchase(draw.randint(first, step), type_name, placeholder(serial), serial), 0.06)
        for position, stay in list(state.installed.items()):
            spares = [*state.shelf(position.type, step), *filter(None, [state.successor(stay.part)])]
            if spares:
                out, into = stay.part.component.serial, draw.choice(spares).component.serial
                attempt(Replacement(step, position, out, into), 0.5)
        for key, trip in list(state.waiting.items()):
            programme = trip.part.programme
            named = [task.name for task in programme.shop if task.free or draw.random() < 0.6]
            workshop = draw.choice(trip.part.kind.options).workshop
            attempt(Repair(step, *key, workshop, tasks=programme.done_with(named)), 0.7)
    return state.plan()


def drawn(seed, **options):
    fleet = random_programme_problem(seed, steps=10, rules=False, **options)
    return fleet, random_plan(fleet, seed)


def test_a_second_replay_finds_the_same_cost_stock_and_limits_passed():
    purchases = workscopes = 0
    for seed in range(150):
        fleet, plan = drawn(seed)
        found, oracle = check(fleet, plan), ProgrammeReplay(fleet, plan)
        assert not [each for each in found.violations if each.rule in (Rule.COMPONENT, Rule.WORKSHOP)], seed
        assert found.maintenance_cost == pytest.approx(oracle.cost), seed
        assert {name: list(each) for name, each in found.serviceable_stock.items()} == oracle.stock, seed
        assert {each.serial for each in found.intervals if each.life_left < 0} == oracle.passed, seed
        purchases += len(plan.purchases)
        workscopes += sum(len(each.tasks or ()) > 1 for each in plan.repairs)
    assert purchases > 50 and workscopes > 50


def reaches_into_the_past(fleet):
    """A spare that has expired is judged anew, and one that waits though it is to be discarded could have
    freed its successor earlier."""
    state = FleetState(fleet)
    expired = any(part.expires < 0 for spares in state.spares.values() for part in spares.values())
    return expired or any(trip.part.component.ordered is not None for trip in state.waiting.values())


def test_moving_the_horizon_changes_the_objective_by_a_constant():
    compared = 0
    for seed in range(150):
        fleet, plan = drawn(seed)
        step = random.Random(seed).randint(2, fleet.steps)
        rest, published = advance(fleet, plan, step)
        whole, left = check(fleet, plan), check(rest, published)
        assert left.serviceable_stock == {
            name: each[step - 1 :] for name, each in whole.serviceable_stock.items()
        }, seed
        assert not [each for each in left.violations if each.rule in (Rule.COMPONENT, Rule.WORKSHOP)], seed
        if not reaches_into_the_past(rest):
            other = random_plan(rest, seed + 1)
            stitched = check(fleet, stitch(plan.before(step), other, step))
            added = stitched.objective - check(rest, other).objective
            assert added == pytest.approx(whole.objective - left.objective), seed
            compared += 1
    assert compared > 50


def test_moving_the_horizon_keeps_the_on_wing_work_that_is_left_and_repeats_none():
    listed = 0
    for seed in range(100):
        fleet, plan = drawn(seed, on_wing=True)
        step = random.Random(seed).randint(2, fleet.steps)
        ahead = [each for each in check(fleet, plan).on_wing if each.step >= step]
        left = check(*advance(fleet, plan, step)).on_wing
        assert [each[:4] for each in left] == [(each.step - step + 1, *each[1:4]) for each in ahead], seed
        listed += len(left)
    assert listed > 50


def test_the_order_of_a_steps_replacements_does_not_matter():
    for seed in range(50):
        fleet, plan = drawn(seed)
        backwards = Plan(plan.replacements[::-1], plan.repairs, plan.purchases[::-1])
        found, expected = check(replace(fleet, pins=()), backwards), check(fleet, plan)
        assert found.objective == pytest.approx(expected.objective), seed
        assert len(found.violations) == len(expected.violations), seed
