"""Advancing and stitching carry everything over exactly, as the checker's replay of the whole plan shows."""

import random
from dataclasses import replace
from functools import cache

import pytest

from models.checker import check
from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Contract, Position, RepairOption, State, Workshop
from models.replanning.horizon import advance, stitch
from tests.fleets import (
    component_type,
    installed,
    problem,
    random_problem,
    random_real_problem,
    spare,
    system,
)
from tests.models.replanning.plans import PHYSICAL, decisions, random_plan

SEEDS = range(60)


@cache
def drawn(seed):
    fleet = random_problem(seed, list(Contract)[seed % 3], steps=10, systems=3, rules=True)
    return fleet, random_plan(fleet, seed), random.Random(seed).randint(2, fleet.steps)


def test_the_rest_of_a_plan_replays_as_it_does_in_the_whole():
    for seed in SEEDS:
        fleet, plan, step = drawn(seed)
        whole, rest, past = check(fleet, plan), check(*advance(fleet, plan, step)), step - 1

        assert not [each for each in rest.violations if each.rule in PHYSICAL], seed
        for series in ("serviceable_stock", "unserviceable_stock", "workshop_load"):
            tails = {name: levels[past:] for name, levels in getattr(whole, series).items()}
            assert getattr(rest, series) == tails, (seed, series)
        assert {
            (each.position, each.serial, each.start + past, each.cost, each.life_left)
            for each in rest.intervals
        } >= {
            (each.position, each.serial, each.start, each.cost, each.life_left)
            for each in whole.intervals
            if each.end >= step and each.life_left >= 0
        }, seed
        assert sorted(
            (job.serial, job.removed + past, job.ready + past, job.deviation) for job in rest.jobs
        ) == sorted(
            (job.serial, job.removed, job.ready, job.deviation) for job in whole.jobs if job.ready > step
        ), seed
        assert rest.penalties[Contract.TURNAROUND] == whole.penalties[Contract.TURNAROUND], seed


def test_whatever_comes_next_the_past_adds_the_same_to_the_objective():
    for seed in SEEDS:
        fleet, plan, step = drawn(seed)
        rest, published = advance(fleet, plan, step)
        # One that is on its way to a workshop and never started is priced there, not at the fastest.
        sent = {each.key for each in rest.components if each.state is State.TO_WORKSHOP}
        added = set()
        for later in (published, *(random_plan(rest, other) for other in range(2))):
            stitched = check(fleet, stitch(plan.before(step), later, step))
            assert not [each for each in stitched.violations if each.rule in PHYSICAL], seed
            if sent <= {(each.type, each.serial) for each in later.repairs} or later is published:
                added.add(round(stitched.objective - check(rest, later).objective, 6))
        assert len(added) == 1, seed


def stays(evaluation, past, since):
    kept = [each for each in evaluation.intervals if each.end >= since and each.life_left >= 0]
    return {
        (each.serial, round(each.cost, 6), None if each.last_step is None else each.last_step + past)
        for each in kept
    }


def test_the_same_holds_with_every_limit_price_and_risk_of_a_real_fleet():
    for seed in SEEDS:
        contract = (Contract.AVAILABILITY, Contract.TURNAROUND_PER_REPAIR)[seed % 4 == 0]
        fleet = random_real_problem(seed, contract, worn=True, risk=True, steps=10, systems=3)
        plan, step = random_plan(fleet, seed), random.Random(seed).randint(2, fleet.steps)
        fleet = replace(fleet, now=step)
        rest, published = advance(fleet, plan, step)
        whole, left = check(fleet, plan), check(rest, published)
        assert left.serviceable_stock == {
            name: each[step - 1 :] for name, each in whole.serviceable_stock.items()
        }, seed
        assert left.shortage_risk == pytest.approx(whole.shortage_risk), seed
        assert stays(left, step - 1, 1) == stays(whole, 0, step), seed
        assert {each.serial for each in left.retirements} == {each.serial for each in whole.retirements}, seed
        if contract is Contract.AVAILABILITY:
            other = random_plan(rest, seed + 1)
            stitched = check(fleet, stitch(plan.before(step), other, step))
            assert stitched.objective - check(rest, other).objective == pytest.approx(
                whole.objective - left.objective
            ), seed


def test_stitching_undoes_advancing():
    for seed in SEEDS:
        fleet, plan, step = drawn(seed)
        assert decisions(stitch(plan.before(step), advance(fleet, plan, step)[1], step)) == decisions(plan)


def test_night_after_night_is_the_same_as_one_long_move():
    for seed in SEEDS:
        fleet, plan, step = drawn(seed)
        rolled = fleet, plan
        for _ in range(step - 1):
            rolled = advance(*rolled, 2)
        at_once = advance(fleet, plan, step)
        assert rolled[0].weight == pytest.approx(at_once[0].weight)
        assert (replace(rolled[0], weight=0), decisions(rolled[1])) == (
            replace(at_once[0], weight=0),
            decisions(at_once[1]),
        ), seed


def test_one_trip_round_the_loop():
    # A comes off in step 2, travels in 2-3, is repaired in 4 and 6 (5 is closed) and travels back in 7-8.
    fleet = problem(
        10,
        [system("S", [2], 10, hours=tuple(range(0, 120, 10)))],
        [component_type(costs=[1] * 20, options=(RepairOption("shop", 2, 2, 2),), turnaround_due=5)],
        [installed("A", "S", since=-3, used={"hours": 7}), spare("B")],
        workshops=[Workshop("shop", 1, closed=frozenset({5}))],
    )
    plan = Plan((Replacement(2, Position("S", "pump"), "A", "B"),), (Repair(4, "pump", "A", "shop", 1),))

    def at(step, serial="A"):
        return next(each for each in advance(fleet, plan, step)[0].components if each.serial == serial)

    assert (at(2).state, at(2).since, at(2).clocks["overhaul"].used) == (
        State.INSTALLED,
        -4,
        {"hours": 7 + 10},
    )
    assert (at(3).state, at(3).since, at(3).removed) == (State.TO_WORKSHOP, 0, 0)
    assert (at(6).state, at(6).since, at(6).repair_ends) == (State.IN_REPAIR, -1, {-1: 2})
    assert (at(8).state, at(8).since, at(8).removed) == (State.FROM_WORKSHOP, 0, -5)
    # Back in step 9: 7 steps after its removal, 2 more than are due.
    assert (at(9).state, at(9).since, at(9).deviation) == (State.SERVICEABLE, 1, 2)
    assert (at(9, "B").since, at(9, "B").clocks["overhaul"].used) == (-6, {"hours": 80 - 20})


def test_a_step_of_availability_keeps_its_worth():
    fleet = problem(10, [], [component_type(costs=[1])], [spare("B")], weight=5.0)
    # A spare is worth 5 / 10 a step, so 2 over the last four.
    assert check(*advance(fleet, Plan(), 7)).objective == pytest.approx(-2)
