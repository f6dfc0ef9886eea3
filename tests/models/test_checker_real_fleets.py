"""Life limits and their prices. S is free in every one of 10 steps, and flies 10 hours in each."""

from dataclasses import replace
from math import exp, inf

import pytest

from models.checker import check
from models.domain.interval_costs import TabulatedCosts
from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import ComponentType, Position, RepairOption, State, Workshop
from models.domain.result import Retirement, Rule
from models.domain.stay_costs import stay_costs
from models.reliability.weibull import WeibullCosts
from tests.fleets import installed, problem, short_form, spare, system

S = Position("S", "pump")
FLYING = system("S", range(1, 11), 10, hours=(0, *range(0, 110, 10)))
OPTIONS = RepairOption("shop", 2, cost=600), RepairOption("vendor", 1, cost=750)


def fleet(old=None, new=None, on=FLYING, **terms):
    """A whole life costs 400 + 600 = 1000."""
    kind = ComponentType(
        "pump", OPTIONS, None, None, replacement_cost=400, life_priced=True, availability_weight=0
    )
    components = [installed("A", "S", **old or {}), spare("B", **new or {})]
    return problem(
        10,
        [on],
        [replace(kind, **short_form(**terms))],
        components,
        workshops=[Workshop("shop", 1), Workshop("vendor", None)],
    )


def swap(step, *repairs):
    return Plan(
        (Replacement(step, S, "A", "B"),), tuple(Repair(start, "pump", "A", shop) for start, shop in repairs)
    )


def broken(found):
    return [(each.rule, each.step, each.serial) for each in found.violations]


@pytest.mark.parametrize(
    ("terms", "old", "name", "last", "lost"),
    [
        ({"max_interval": 8}, {"since": -2}, "interval", 6, 1000 * 2 / 8),
        ({"max_interval": 8, "dated_lengths": {("interval", -2): 7}}, {"since": -2}, "interval", 5, 1000 / 8),
        ({"max_age": 20}, {"overhauled": -13}, "age", 7, 1000 * 3 / 20),
        ({}, {"since": -1, "due": 9}, "due", 9, 1000 * 5 / 10),
        # 30 hours are flown by step 4, and 50 by step 6.
        ({"limits": {"hours": 200}}, {"used": {"hours": 150}}, "hours", 6, 1000 * 20 / 200),
        ({"life_limits": {"hours": 900}}, {"total": {"hours": 825}}, "life_hours", 8, 1000 * 45 / 900),
    ],
)
def test_each_limit_sets_a_last_step_and_prices_the_life_thrown_away(terms, old, name, last, lost):
    on = fleet(old, **terms)
    first = check(on, swap(4)).intervals[0]
    assert (first.limit, first.last_step, first.cost) == (name, last, pytest.approx(lost))
    assert check(on, swap(last)).sound
    assert broken(check(on, swap(last + 1))) == [(Rule.LIMIT, last, "A")]


def test_with_no_limit_a_removal_costs_a_whole_life_and_staying_nothing():
    assert check(fleet(), swap(4)).life_lost == 1000
    found = check(fleet(), Plan())
    assert (found.objective, found.intervals[0].life_left, found.intervals[0].last_step) == (0, inf, None)


def test_only_a_dearer_repair_is_a_cost_but_all_of_it_is_spent():
    found = check(fleet(max_interval=8), swap(6, (7, "vendor")))
    assert (found.occasion_cost, found.life_lost, found.repair_cost) == (10, 250, 150)
    assert (found.maintenance_cost, found.spending[5:7], found.spend) == (410, (410, 750), 1160)


def test_a_part_used_spare_has_only_what_is_left():
    # It goes on in step 2 with 40 hours left, so lasts until step 6.
    found = check(fleet(new={"used": {"hours": 160}}, limits={"hours": 200}), swap(2))
    assert broken(found) == [(Rule.LIMIT, 6, "B")]


def test_a_spare_ages_on_the_shelf_and_its_repair_is_owed_no_turnaround():
    on = fleet(new={"due": 3}, turnaround_due=9)
    found = check(on, Plan((), (Repair(5, "pump", "B", "shop"),)))
    assert found.sound and found.jobs[0].deviation == 0
    assert found.serviceable_stock["pump"] == (1, 1, 1, 0, 0, 0, 1, 1, 1, 1)
    assert found.unserviceable_stock["pump"] == (0, 0, 0, 1, 0, 0, 0, 0, 0, 0)
    assert broken(check(on, swap(4))) == [(Rule.LIMIT, 4, "B")]
    assert broken(check(on, Plan((), (Repair(3, "pump", "B", "shop"),)))) == [(Rule.COMPONENT, 3, "B")]


@pytest.mark.parametrize(("total", "retired"), [(850, False), (851, True)])
def test_a_component_with_under_a_tenth_of_a_run_left_is_retired(total, retired):
    # It comes off after 30 more hours; a tenth of a run is 20 of the 900.
    on = fleet({"total": {"hours": total}}, limits={"hours": 200}, life_limits={"hours": 900})
    found = check(on, swap(4))
    assert found.retirements == ((Retirement(4, "pump", "A"),) if retired else ())
    assert len(found.jobs) == (not retired)


def test_a_repair_does_not_reset_life_since_new():
    on = fleet({"total": {"hours": 850}}, life_limits={"hours": 900})
    plan = swap(4, (4, "vendor"))
    # A has 20 hours left when it goes on again in step 5. That is 2% of a stay: too little to release.
    again = replace(plan, replacements=(*plan.replacements, Replacement(5, S, "B", "A")))
    assert broken(check(on, again)) == [(Rule.WORKSHOP, 4, "A"), (Rule.LIMIT, 7, "A")]


def test_long_work_needs_a_long_window():
    on = fleet(on=replace(FLYING, gaps={4: 10.0, 5: 48.0}), work_time=48)
    assert [each.message() for each in check(on, swap(4)).violations] == [
        "S stands for 10 h on step 4, but A needs 48 h"
    ]
    assert check(on, swap(5)).sound


def test_a_vendor_has_no_limit():
    on = fleet(new={"state": State.UNSERVICEABLE})
    on = replace(on, components=(*on.components, spare("C", State.UNSERVICEABLE)))
    for shop, sound in (("vendor", True), ("shop", False)):
        assert check(on, Plan((), tuple(Repair(1, "pump", serial, shop) for serial in "BC"))).sound == sound


def test_shortage_risk_is_the_expected_backorders_from_now():
    on = fleet(removal_rate=0.5, shortage_cost=100)
    # The mean is 0.5 in the first step and 1 after it. With one spare, E[(X - 1)+] = mean - 1 + exp(-mean).
    first, later = exp(-0.5) - 0.5, exp(-1)
    assert check(on, Plan()).objective == pytest.approx(100 * (first + 9 * later))
    # From step 8 on, with an empty shelf from step 10.
    assert check(replace(on, now=8), swap(10)).shortage_risk == pytest.approx(100 * (first + later + 1))


def test_a_flat_curve_prices_life_as_no_curve_does():
    plain, curved = fleet({"since": -2}, max_interval=8), TabulatedCosts(((400,),))
    curved = fleet({"since": -2}, max_interval=8, interval_costs=curved)
    for step in range(3, 7):
        assert check(curved, swap(step)).life_lost == pytest.approx(check(plain, swap(step)).life_lost)


def test_a_rising_curve_is_free_at_its_best_length():
    # With the repair, c(n) = 600 + 100 n squared: c / n is least, 500, at n = 2 and 3.
    kind = fleet(max_interval=4, interval_costs=TabulatedCosts(((0, 100, 400, 900, 1600),))).types["pump"]
    assert stay_costs(kind, FLYING, 1, {}, 5)[2:6].tolist() == [200, 0, 0, 200]
    # Cut off after one step it can still reach its best length; after four it is past it.
    assert (stay_costs(kind, FLYING, 10, {}, 14)[11], stay_costs(kind, FLYING, 7, {}, 11)[11]) == (0, 200)


def test_wear_in_hours_is_wear_in_steps_at_the_systems_rate():
    # At 10 hours a step, 80 hours are 8 steps, and 30 used are 3 steps of age.
    hours = fleet({"used": {"hours": 30}}, interval_costs=WeibullCosts(3, 80, 400, 9000), wear_meter="hours")
    steps = fleet({"since": -2}, interval_costs=WeibullCosts(3, 8, 400, 9000))
    costs = [check(hours, swap(step)).life_lost for step in range(1, 11)]
    assert costs == pytest.approx([check(steps, swap(step)).life_lost for step in range(1, 11)])
    assert min(costs) >= 0 and max(costs) > 100
