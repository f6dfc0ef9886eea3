"""A surprise is mended locally, and what need not move does not."""

from dataclasses import replace

import pytest

from models.checker import check
from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import ComponentType, Contract, Pin, Position, RepairOption, System
from models.fleet.lines import hand_out_lines
from models.replanning.diff import changes
from models.replanning.local import restricted, split
from models.replanning.reconcile import reconcile
from models.replanning.replan import plan_the_rest, replan
from models.replanning.stability import PublishedPlan, Steadiness
from models.replanning.steadying import steadied
from models.solve_params import SolveParams, WarmStart
from tests.fleets import installed, problem, random_real_problem, spare, system
from tests.models.replanning.plans import possible, random_plan
from tests.models.replanning.test_events import EXACT, event

QUICK = SolveParams(time_limit=120, threads=1, quick=True)
DUE = {"S": 20, "R": 26, "Q": 32}


def fleet(**fields):
    """A system's pump and valve are due together. A life of 100 steps costs 100, as does an occasion."""
    kinds = [
        ComponentType(
            name,
            (RepairOption("shop", 3),),
            100,
            None,
            replacement_cost=100,
            life_priced=True,
            availability_weight=0,
        )
        for name in ("pump", "valve")
    ]
    parts = [
        installed(f"{kind.name} {name}", name, due - 100, kind.name)
        for kind in kinds
        for name, due in DUE.items()
    ]
    parts += [spare(f"{kind.name} {number}", type=kind.name) for kind in kinds for number in (1, 2, 3, 4)]
    return problem(40, [system(name, range(1, 41), 40, 100) for name in DUE], kinds, parts, lines=3, **fields)


def plan(early=0):
    """The spares go on in an order that no solver would choose, and the repairs wait a step."""
    work = [
        (due - early, name, kind, number)
        for (name, due), number in zip(DUE.items(), (3, 1, 2), strict=True)
        for kind in ("pump", "valve")
    ]
    return Plan(
        tuple(
            Replacement(step, Position(name, kind), f"{kind} {name}", f"{kind} {number}")
            for step, name, kind, number in work
        ),
        tuple(
            Repair(step + 1, kind, f"{kind} {name}", "shop", 3 if kind == "pump" else 2)
            for step, name, kind, _ in work
        ),
    )


def test_a_failure_changes_only_its_own_work():
    result = replan(reconcile(fleet(), plan(), [event(5, "failure", "pump R")], 5), QUICK)
    assert result.evaluation.sound
    assert {each.serial for each in changes(plan(), result.plan)} == {"pump R"}
    assert [each.step for each in result.plan.replacements if each.position == ("R", "pump", "1")] == [5]
    assert {each for each in plan().repairs if each.serial != "pump R"} <= set(result.plan.repairs)


def test_other_work_joins_a_failures_occasion_if_that_is_worth_the_change():
    # The valve throws away 21 to save an occasion of 100. Its move costs (3 + 1) / 2 x 25, and paperwork.
    result = replan(reconcile(fleet(), plan(), [event(5, "failure", "pump R")], 5), QUICK, change_cost=25)
    assert {each.serial for each in changes(plan(), result.plan)} == {"pump R", "valve R"}


def test_a_failed_component_starts_repair_in_the_frozen_period():
    result = replan(reconcile(fleet(), plan(), [event(5, "failure", "pump R")], 5), QUICK, frozen_steps=3)
    assert result.plan.repairs[0].identity == (5, "pump", "pump R") and not result.frozen_violations


def test_a_lost_spare_changes_one_spare_and_no_day():
    result = replan(reconcile(fleet(), plan(), [event(5, "scrapped", "pump 3")], 5), QUICK)
    assert [(each.change, each.detail) for each in changes(plan(), result.plan)] == [
        ("altered", "spare pump 4 instead of pump 3")
    ]


@pytest.mark.parametrize(("early", "moves", "saving"), [(2, 0, 12), (15, 6, None)])
def test_a_better_plan_is_only_offered_unless_it_saves_more_than_its_changes_cost(early, moves, saving):
    # Each of the six throws away 1 for each step that it is early, and moving it costs 5 to 8.
    result, _, offer = plan_the_rest(reconcile(fleet(), plan(early), [], 1), EXACT, Steadiness(0, 5))
    assert sum(each.what == "replacement" for each in changes(plan(early), result.plan)) == moves
    assert (offer and result.evaluation.objective - offer.evaluation.objective) == pytest.approx(saving)


@pytest.mark.parametrize(("step", "moves"), [(2, False), (30, True)])
def test_a_near_change_costs_more_than_a_far_one(step, moves):
    # The next step is 15 cheaper. A move costs 10 when it is far, and nearly three times that tomorrow.
    on = fleet()
    costs = tuple(85 if at == step + 1 else 100 for at in on.horizon)
    on = replace(
        on,
        systems={"S": System("S", frozenset({step, step + 1}), costs)},
        components=(installed("A", "S", step - 99), spare("B")),
    )
    published = Plan((Replacement(step, Position("S", "pump"), "A", "B"),))
    assert (
        replan(reconcile(on, published, [], 1), EXACT, change_cost=10).plan.replacements[0].step
        == step + moves
    )


def test_a_pin_whose_date_has_passed_breaks_no_rule():
    pins = Pin(Position("S", "pump"), 3, True), Pin(Position("S", "pump"), 20, True)
    reconciled = reconcile(fleet(pins=pins), plan(), [], 5)
    assert (reconciled.missed_pins, reconciled.problem.pins) == (pins[:1], pins[1:])
    assert check(reconciled.problem, reconciled.plan).sound


def test_a_new_repair_takes_a_line_that_no_published_one_wants():
    repairs = [(Repair(1, "pump", "new", "shop"), 6), (Repair(3, "pump", "old", "shop", 1), 8)]
    assert [each.line for each in hand_out_lines(fleet(), repairs)] == [2, 1]


def test_on_random_fleets_one_type_can_be_priced_and_steadied_alone():
    for seed in range(25):
        on = random_real_problem(seed, list(Contract)[seed % 3], worn=True, risk=True, steps=9, spares=4)
        published, other = random_plan(on, seed), random_plan(on, seed + 100)
        own, others = split(published, {"T0"})
        alone = restricted(on, {"T0"}, others)
        added = check(on, published).objective - check(on, others).objective
        assert possible(alone, own), seed
        assert check(alone, own).objective - check(alone, Plan()).objective == pytest.approx(added), seed

        against = PublishedPlan(on, WarmStart(published, change_cost=5))
        steady = steadied(against, other)
        assert {each[:2] for each in steady.replacements} == {each[:2] for each in other.replacements}, seed
        assert possible(on, steady) and not against.judged(other).beats(against.judged(steady)), seed


@pytest.mark.parametrize("params", [EXACT, QUICK])
def test_steadiness_never_keeps_a_plan_that_is_far_worse(params):
    # Six parts come off 19 steps early: 300 + 6 x 19 = 414, against 300. Six moves cost over 6 x 25 = 150.
    result = replan(reconcile(fleet(), plan(19), [], 1), params, change_cost=25)
    assert result.evaluation.objective == pytest.approx(300)
