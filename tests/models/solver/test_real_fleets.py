"""Lives of months and real money, on fleets small enough to work out. Every day is a window, at 2,000."""

from dataclasses import replace

import pytest

from models.domain.plan import Plan
from models.domain.problem import ComponentType, RepairOption, State, Workshop
from models.domain.result import Status
from models.solve_params import Objective, SolveParams, WarmStart
from models.solver import solve
from models.solver.instance import Instance
from models.solver.pooling import tracked_types
from tests.fleets import installed, problem, short_form, spare, system

EXACT = SolveParams(gap=1e-6, threads=1)
STEPS = 60
HOURS = (0, *range(0, 10 * STEPS + 1, 10))
"""Ten a day: 10 x (t - 1) before step t."""


def kind(name="pump", price=6000, days=None, options=None, **fields):
    options = options or (RepairOption("shop", 5),)
    return ComponentType(
        name, options, days, None, replacement_cost=price, life_priced=True, **short_form(**fields)
    )


def fleet(types, components, gaps=None, **fields):
    aircraft = replace(system("A", range(1, STEPS + 1), STEPS, 2000, hours=HOURS), gaps=gaps or {})
    return problem(STEPS, [aircraft], types, components, weight=0, **fields)


def steps_and_cost(problem, params=EXACT):
    result = solve(problem, params)
    assert result.evaluation.sound
    return [each.step for each in result.plan.replacements], pytest.approx(result.evaluation.objective)


@pytest.mark.parametrize(("price", "steps", "cost"), [(600_000, [10, 30], 4000), (60_000, [10, 10], 2800)])
def test_an_engine_joins_a_battery_only_if_its_life_left_is_worth_less_than_an_occasion(price, steps, cost):
    # 20 of 1,500 days are 8,000 of the dear engine, and 800 of the cheap one.
    types = [kind("engine", price, 1500), kind("battery", 500, 300)]
    parts = [installed("E1", "A", -1470, "engine"), installed("B1", "A", -290, "battery")]
    assert steps_and_cost(
        fleet(types, [*parts, spare("E2", type="engine"), spare("B2", type="battery")])
    ) == (steps, cost)


def test_an_engine_waits_for_a_gap_that_is_long_enough():
    # Due in step 30, but only step 25 has 24 hours: 5 of 100 days of 6,000 are lost.
    gaps = {step: 24 if step == 25 else 8 for step in range(1, STEPS + 1)}
    problem = fleet([kind(days=100, work_time=24)], [installed("old", "A", -70), spare("new")], gaps)
    assert steps_and_cost(problem) == ([25], 2300)


def test_a_position_that_outlasts_the_horizon_gets_no_variable():
    parts = [installed("due", "A", -70), installed("young", "A", position="2"), spare("new")]
    instance = Instance(fleet([kind(days=100)], parts), Objective(), WarmStart(Plan()))
    assert [each.serial for each in instance.intervals.components] == ["due"]


def test_a_spare_that_outlasts_the_horizon_is_as_good_as_any():
    # 60 days take 600 hours.
    parts = [installed("old", "A", used={"hours": 2905}), spare("used", used={"hours": 2300})]
    assert not tracked_types(fleet([kind(limits={"hours": 3000})], parts), WarmStart(Plan()))


def test_a_part_used_spare_comes_off_again_when_the_first_is_back():
    # "old" has 95 hours left, so is off in step 10, losing 5 of 3,000. "used" then has 80: off in step 18.
    parts = [installed("old", "A", used={"hours": 2905}), spare("used", used={"hours": 2920})]
    assert steps_and_cost(fleet([kind(limits={"hours": 3000})], parts)) == ([10, 18], 4000 + 10)


def test_the_repair_is_hurried_for_a_spare_that_runs_out_soon():
    # "used" lasts 3 days. Only the vendor, at 700 more, has "old" back by then.
    options = RepairOption("shop", 5), RepairOption("vendor", 3, cost=700)
    parts = [installed("old", "A", used={"hours": 2910}), spare("used", used={"hours": 2970})]
    shops = [Workshop("shop", 1), Workshop("vendor", None)]
    problem = fleet([kind(limits={"hours": 3000}, options=options)], parts, workshops=shops)
    assert steps_and_cost(problem) == ([10, 13], 4700)


@pytest.mark.parametrize("with_highs", [True, False])
def test_a_part_used_spare_goes_where_it_runs_out_with_an_occasion(with_highs):
    # Two pumps are due in steps 10 and 12, and a battery in 32. Both pumps come off in 10, one losing 20 of
    # 3,000 hours, or 40. "used" then lasts to 33, and so comes off with the battery, losing 10 hours, or 20.
    params = EXACT if with_highs else replace(EXACT, without=frozenset({"solve_by_states"}))
    parts = [
        installed("first", "A", used={"hours": 2910}),
        installed("second", "A", position="2", used={"hours": 2890}),
        installed("B1", "A", -268, "battery"),
        *(spare("new"), spare("used", used={"hours": 2770}), spare("B2", type="battery")),
    ]
    problem = fleet([kind(limits={"hours": 3000}), kind("battery", 60_000, 300)], parts)
    assert steps_and_cost(problem, params) == ([10, 10, 32, 32], 4000 + 40 + 20)


def test_a_part_that_is_not_due_comes_off_if_only_its_system_can_use_up_a_spare():
    # "used" has 30 hours left: three days on A, but for ever on B, which stands. A needs a spare in step 10,
    # and a repair takes 8 days. So B gives up its pump, with 300 of 3,000 hours left, to be repaired for A.
    parts = [
        installed("due", "A", used={"hours": 2910}),
        installed("idle", "B", used={"hours": 2700}),
        spare("used", used={"hours": 2970}),
    ]
    problem = fleet([kind(limits={"hours": 3000}, options=(RepairOption("shop", 8),))], parts)
    standing = system("B", [1], STEPS, 2000, hours=(0,) * (STEPS + 2))
    assert steps_and_cost(replace(problem, systems={**problem.systems, "B": standing})) == ([1, 10], 4600)


def test_a_part_at_its_life_limit_is_retired_and_not_counted_on():
    # "old" has 90 hours left since new: off in step 10. "new" then runs 300 hours, to step 40, and the last
    # spare is not serviceable before step 35.
    pump = kind(limits={"hours": 300}, life_limits={"hours": 9000})
    parts = [installed("old", "A", total={"hours": 8910}), spare("new"), spare("ordered", since=35)]
    result = solve(fleet([pump], parts), EXACT)
    assert [(each.step, each.serial_in) for each in result.plan.replacements] == [
        (10, "new"),
        (40, "ordered"),
    ]
    assert [each.serial for each in result.evaluation.retirements] == ["old"]
    assert "old" not in {each.serial for each in result.plan.repairs}


def test_what_ages_on_the_shelf_is_repaired_just_in_time():
    # Each lasts 35 days from its overhaul. Repaired at once, in steps 1 to 5, the spare would end in step 41.
    parts = [installed("old", "A", -5, overhauled=-5), spare("waiting", State.UNSERVICEABLE)]
    result = solve(fleet([kind(max_age=35)], parts), EXACT)
    assert [each.step for each in result.plan.replacements] == [30]
    assert [each.start for each in result.plan.repairs if each.serial == "waiting"] == [25]


def test_what_cannot_grow_too_old_within_the_horizon_is_repaired_at_once():
    # Nothing planned needs the spare, but a failure might, and it keeps for years.
    parts = [installed("on", "A", overhauled=0), spare("waiting", State.UNSERVICEABLE)]
    result = solve(fleet([kind(max_age=3000)], parts), EXACT)
    assert [(each.serial, each.start) for each in result.plan.repairs] == [("waiting", 1)]


@pytest.mark.parametrize(("shortage_cost", "workshop"), [(100, "shop"), (1000, "vendor")])
def test_a_vendor_is_paid_more_only_where_the_risk_is_worth_it(shortage_cost, workshop):
    # The vendor has the only spare back in step 3, not 21. It saves P(X > 0) = 1 - exp(-0.05 t) in steps 3 to
    # 20, which sums to 7.5 backorders: 750 or 7,500, against its price of 2,000.
    options = RepairOption("shop", 20), RepairOption("vendor", 2, cost=2000)
    pump = kind(options=options, removal_rate=0.05, shortage_cost=shortage_cost)
    shops = [Workshop("shop", 1), Workshop("vendor", None)]
    result = solve(
        fleet([pump], [installed("on", "A"), spare("off", State.UNSERVICEABLE)], workshops=shops), EXACT
    )
    assert result.status is Status.OPTIMAL
    assert [(each.start, each.workshop) for each in result.plan.repairs] == [(1, workshop)]
