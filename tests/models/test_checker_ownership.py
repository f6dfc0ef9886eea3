"""Terms, exchanges, loans and systems that leave, on a fleet small enough to follow by hand.

S flies 10 hours in each of 10 steps and is always free, at 10 an occasion. A pump may run 100 hours, and
P = 40 + 60. A has run 30 hours, so it reaches its limit in step 8. B is a new spare.
"""

from dataclasses import replace

import pytest
from pytest import approx

from models.checker import check
from models.domain.plan import Plan, Purchase, Repair, Replacement
from models.domain.problem import ComponentType, Contract, Position, RepairOption, ReturnCondition, Workshop
from models.domain.programme import Action, Task
from models.domain.result import Rule
from models.domain.scenario import Scenario
from models.domain.terms import Guarantee
from models.replanning.horizon import advance
from models.simulation.measures import play
from models.simulation.policies import PolicyParams, ThresholdPolicy
from models.simulation.random_streams import RandomStreams, Risks
from models.simulation.simulator import Simulator
from models.simulation.when_due import when_due_plan
from tests.fleets import installed, problem, random_ownership_problem, short_form, spare, system

S = Position("S", "pump")
OWN, VENDOR = RepairOption("own", 4, cost=60), RepairOption("vendor", 3, cost=70)
POOL = RepairOption("pool", 0, transport_out=2, cost=85, exchange=True)
GIVING = (Rule.LIMIT, Rule.PIN, Rule.MIN_STOCK)


def fleet(a=None, b=None, *, contracts=None, leaves=None, asks=None, **fields):
    last = leaves or 11
    hours = tuple(10.0 * max(min(step, last) - 1, 0) for step in range(12))
    conditions = {"pump": asks} if asks else {}
    aircraft = replace(
        system("S", range(1, last), 10, hours=hours), leaves=leaves, return_conditions=conditions
    )
    terms = {"limits": {"hours": 100}, "replacement_cost": 40, "life_priced": True} | fields
    pump = ComponentType("pump", terms.pop("options", (OWN, VENDOR, POOL)), None, None, **short_form(**terms))
    shops = [Workshop(name, 1, contract=(contracts or {}).get(name)) for name in ("own", "vendor", "pool")]
    parts = [installed("A", "S", used={"hours": 30}, **a or {}), spare("B", **b or {})]
    return problem(10, [aircraft], [pump], parts, workshops=shops)


def swap(step, *repairs):
    return Plan(
        (Replacement(step, S, "A", "B"),), tuple(Repair(at, "pump", "A", shop) for at, shop in repairs)
    )


def messages(found):
    return [each.message() for each in found.violations]


def test_each_term_is_the_serials_else_the_options_else_the_types():
    options = OWN, replace(VENDOR, guarantee=Guarantee(due=2, late=7))
    on = fleet(
        {"guarantee": Guarantee(late=9)}, options=options, turnaround_due=1, late_penalty=5, early_penalty=3
    )
    assert on.terms(("pump", "A"), "vendor")[1:] == (2, 9, 3)
    assert on.terms(("pump", "B"), "vendor")[1:] == (2, 7, 3)
    assert on.terms(("pump", "B"), "own")[1:] == (1, 5, 3)


def test_only_the_workshop_with_a_turn_around_contract_is_fined():
    on = fleet(contracts={"own": Contract.AVAILABILITY}, turnaround_due=2, late_penalty=5)
    on = replace(on, contract=Contract.TURNAROUND_PER_REPAIR, weight=2)
    own, vendor = (check(on, swap(8, (8, shop))) for shop in ("own", "vendor"))
    assert (own.objective, own.turnaround_penalty, own.jobs[0].penalty) == (10, 0, 0)
    # The vendor is 10 dearer, and one step late.
    assert (vendor.objective, vendor.turnaround_penalty, vendor.jobs[0].penalty) == (10 + 10 + 2 * 5, 5, 5)


def test_beside_the_availability_a_fine_is_not_weighted():
    on = fleet(contracts={"vendor": Contract.TURNAROUND}, turnaround_due=2, late_penalty=5)
    found = check(replace(on, weight=1000), swap(8, (8, "vendor")))
    # B is on the shelf at the end of steps 1-7.
    assert found.objective == approx(10 + 10 + 5 - 1000 * 0.7)


@pytest.mark.parametrize(("own_due", "fine"), [(2, 0), (3, 5 * 1 + 3 * 1)])
def test_deviations_are_netted_only_under_equal_terms(own_due, fine):
    options = replace(OWN, guarantee=Guarantee(own_due)), VENDOR
    on = fleet(
        {"deviations": {"own": -1}}, options=options, turnaround_due=2, late_penalty=5, early_penalty=3
    )
    assert check(replace(on, contract=Contract.TURNAROUND), swap(8, (8, "vendor"))).turnaround_penalty == fine


def test_a_job_with_no_due_time_has_no_guarantee():
    (job,) = check(replace(fleet(late_penalty=5), contract=Contract.TURNAROUND), swap(8, (8, "own"))).jobs
    assert (job.guaranteed, job.deviation, job.penalty) == (False, 0, 0)


def test_an_exchange_holds_no_line_and_brings_another_serial():
    plan = swap(3, (3, "pool"))
    plan = replace(plan, replacements=(*plan.replacements, Replacement(5, S, "B", "new for A")))
    found = check(fleet(), plan)
    assert found.sound and not any(found.workshop_load["pool"])
    # A goes with half of its life and B with 80%. The fee is 25 above the cheapest visit.
    assert found.maintenance_cost == approx(2 * 10 + 50 + 80 + 25)
    assert found.spend == 2 * (10 + 40) + 85
    assert found.serviceable_stock["pump"] == (1, 1, 0, 0, 0, 0, 0, 0, 0, 0)


@pytest.mark.parametrize(
    ("step", "serial", "fault"),
    [(4, "new for A", "is not serviceable until step 5"), (9, "A", "is exchanged")],
)
def test_neither_serial_of_an_exchange_goes_on_when_it_is_not_there(step, serial, fault):
    plan = swap(3, (3, "pool"))
    plan = replace(plan, replacements=(*plan.replacements, Replacement(step, S, "B", serial)))
    assert messages(check(fleet(), plan)) == [f"{serial} goes on S on step {step} but {fault}"]


def test_an_exchange_pays_for_every_task_and_for_the_used_share_of_a_life_limit():
    on = fleet(purchase_cost=1060)
    tasks = Task("overhaul", limits={"hours": 100}, cost=200), Task("life", Action.DISCARD, {"hours": 200})
    on = replace(on, types={"pump": replace(on.types["pump"], tasks=tasks)})
    (job,) = check(on, swap(6, (6, "pool"))).jobs
    # After 50 more hours, 20% of the overhaul is left and 75% of a life that is worth 1,060 - 60 - 200.
    assert (job.price, job.life_lost) == approx((85 + 200 + 0.25 * 800, 0.2 * 200 + 0.75 * 800))


def test_a_loan_comes_off_in_time_and_is_paid_until_then():
    on = fleet({"return_by": 5, "rent": 3})
    found = check(on, swap(4))
    assert found.sound and not found.jobs and found.life_lost == 40
    assert found.spend == 10 + 40 + 4 * 3
    assert messages(check(on, swap(7))) == [
        "A on S is borrowed, and must be off by step 5. S must stand still from step 5"
    ]


def test_a_loan_is_neither_repaired_nor_bought_anew():
    on = fleet({"return_by": 5}, purchase_cost=100, lead_time=0, life_limits={"hours": 500})
    plan = replace(swap(4, (4, "own")), purchases=(Purchase(1, "pump", "new for A", "A"),))
    assert messages(check(on, plan)) == [
        "a new pump is ordered for A on step 1, but it is borrowed",
        "A starts repair on step 4 but is borrowed",
    ]


def test_a_loan_on_the_shelf_serves_from_its_arrival_to_its_last_day():
    on = fleet(b={"since": 3, "return_by": 6, "rent": 2}, limits={})
    found = check(on, Plan())
    assert found.serviceable_stock["pump"] == (0, 0, 1, 1, 1, 1, 0, 0, 0, 0)
    assert found.sound and not found.jobs and found.spend == 4 * 2
    assert [each.rule for each in check(on, swap(8)).violations] == [Rule.LIMIT]


def test_no_limit_binds_after_a_system_has_left():
    found = check(fleet(leaves=6, max_age=7), Plan())
    assert found.sound and found.maintenance_cost == 0
    assert [(each.end, each.returned) for each in found.intervals] == [(6, True)]


@pytest.mark.parametrize(
    ("asks", "is_met"),
    # When S leaves, A has 100 - 30 - 50 hours left, and 9 - 6 steps of its age.
    [(({"hours": 20}, 3), True), (({"hours": 21}, 0), False), (({}, 4), False)],
)
def test_a_return_condition_is_a_limit_on_the_last_stay(asks, is_met):
    on = fleet(b={"since": 4}, leaves=6, asks=ReturnCondition(*asks), max_age=9)
    found = check(on, Plan())
    assert [(each.rule, each.step) for each in found.violations] == [(Rule.LIMIT, 5)] * (not is_met)
    assert check(on, swap(5)).sound
    assert when_due_plan(on).replacements == swap(5).replacements * (not is_met)


def test_a_loan_cannot_leave_with_a_system():
    on = fleet({"return_by": 9}, leaves=6)
    assert [each.step for each in check(on, Plan()).violations] == [5]
    assert when_due_plan(on).replacements == swap(5).replacements


def test_nothing_fails_on_a_system_that_has_left():
    on = fleet(leaves=4, limits={}, removal_rate=0.3)  # That is 3 failures, in its 3 steps.
    simulator = Simulator(on, RandomStreams(on, Risks(0, 0), (0,)))
    measures = play(simulator, ThresholdPolicy(on, PolicyParams()))
    # B replaces A in step 2 and fails in turn, so S waits in step 3 alone.
    assert (measures.failures, measures.replacements, measures.waiting_steps) == (2, 1, 1)


def test_more_flying_scales_only_what_is_still_to_come():
    more = Scenario(use=1.5).apply(replace(fleet(removal_rate=0.2, removal_meter="hours"), now=4))
    assert more.systems["S"].usage["hours"][:6] == (0, 0, 10, 20, 35, 50)
    assert more.types["pump"].removal_rate == approx(0.3)


def test_the_rule_of_thumb_is_possible_and_its_rest_is_the_same_from_any_step():
    for seed in range(60):
        on = random_ownership_problem(seed, list(Contract)[seed % 3], steps=12)
        plan = when_due_plan(on)
        whole, step = check(on, plan), 3 + seed % 7
        rest = check(*advance(on, plan, step))
        assert all(each.rule in GIVING for each in (*whole.violations, *rest.violations)), seed
        assert rest.sound >= whole.sound and rest.spend == approx(sum(whole.spending[step - 1 :])), seed
        assert rest.serviceable_stock == {
            name: each[step - 1 :] for name, each in whole.serviceable_stock.items()
        }
