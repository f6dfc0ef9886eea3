from dataclasses import replace

import numpy as np
import pytest

from models.analysis.purchases import spares_pools
from models.analysis.spare_counts import SpareCounts
from models.checker import check
from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import ComponentType, Position, RepairOption, State, Workshop
from models.fleet.state import FleetState
from models.reliability.weibull import WeibullCosts
from models.simulation.measures import play
from models.simulation.planner_policy import Planner, Replanning
from models.simulation.policies import PolicyParams, ThresholdPolicy
from models.simulation.random_streams import RandomStreams, Risks
from models.simulation.simulator import Simulator
from models.solve_params import SolveParams
from tests.fleets import installed, problem, short_form, spare, system

CALM = Risks(overrun_chance=0, early_failure_chance=0)
SHOPS = [Workshop("shop", 1), Workshop("vendor", None)]
NO_REPLANS = Replanning(SolveParams(), change_cost=0, every=10_000)


class Failures:
    """The step in which each of these serials fails."""

    def __init__(self, **steps):
        self.steps = steps

    def failure_step(self, stay):
        return None if stay.planned else self.steps.get(stay.part.component.serial)

    def repair_time(self, type_name, number, usual):
        return usual


def kind(name="pump", limit=None, price=1000, options=None, **fields):
    options = options or (RepairOption("vendor", 4),)
    return ComponentType(
        name, options, limit, None, replacement_cost=price, life_priced=True, **short_form(**fields)
    )


def fleet_of(steps, systems, types, components):
    return problem(steps, systems, types, components, workshops=SHOPS, weight=0)


def run(fleet, policy=None, streams=None):
    simulator = Simulator(fleet, streams or Failures())
    outcome = play(simulator, policy or ThresholdPolicy(fleet, PolicyParams()))
    return outcome, simulator.state.plan()


def removals(plan):
    return [(each.step, each.serial_out) for each in plan.replacements]


def test_waiting_is_priced_and_a_steady_failure_throws_no_life_away():
    # a takes the spare in step 2, and is back in step 6. B waits for it in steps 3 to 5, at 70 each.
    pumps = [installed("a", "A"), installed("b", "B"), spare("s")]
    fleet = fleet_of(8, [system(name, [], 8) for name in "AB"], [kind(limit=50, shortage_cost=70)], pumps)
    outcome, _ = run(fleet, streams=Failures(a=1, b=2))
    assert (outcome.waiting_cost, outcome.life_lost, outcome.forced_occasion_cost) == (210, 0, 20)
    assert (outcome.avoidable_cost, outcome.spend) == (230, 2020)


def test_a_system_past_a_limit_stands_until_a_spare_comes():
    # The pump's last step is 2, and the spare comes in step 5: three steps at the dearest shortage cost.
    types = [kind(limit=50), kind("valve", shortage_cost=70)]
    fleet = fleet_of(8, [system("A", [2], 8)], types, [installed("a", "A", due=2), spare("s", since=5)])
    outcome, done = run(fleet)
    assert (removals(done), outcome.steps_past_limit, outcome.waiting_cost) == ([(5, "a")], 3, 210)


def test_failures_fall_where_the_hours_are_flown():
    systems = [
        system(name, [], 100, hours=(0, *np.arange(101) * rate)) for name, rate in (("A", 3), ("B", 1))
    ]
    pump = kind(removal_rate=0.2, removal_meter="hours")
    spares = [spare(f"s{n}") for n in range(9)]
    fleet = fleet_of(100, systems, [pump], [installed("a", "A"), installed("b", "B"), *spares])
    plans = [run(fleet, streams=RandomStreams(fleet, CALM, (seed,)))[1] for seed in range(40)]
    systems = [each.position.system for plan in plans for each in plan.replacements]
    # 20 a run, three quarters of them on A.
    assert (len(systems) / 40, systems.count("A") / len(systems)) == pytest.approx((20, 0.75), rel=0.08)


def test_a_wear_out_in_hours_counts_those_already_used():
    # So steep a life ends at 100 hours: 55 are used, and the 45 left run out within step 5.
    pump = replace(kind(), interval_costs=WeibullCosts(400, 100, 1, 9), wear_meter="hours")
    hours = (0, *range(0, 90, 10))
    fleet = fleet_of(8, [system("A", [], 8, hours=hours)], [pump], [installed("a", "A", used={"hours": 55})])
    assert (
        RandomStreams(fleet, CALM, (0,)).failure_step(FleetState(fleet).installed[Position("A", "pump")]) == 5
    )


def test_an_engine_waits_for_a_check_and_one_worn_out_is_not_repaired():
    aircraft = replace(system("A", [2, 5], 8, hours=(0, *range(9))), gaps={2: 30, 5: 8})
    engine = kind(work_time=24, life_limits={"hours": 100})
    fleet = fleet_of(8, [aircraft], [engine], [installed("a", "A", total={"hours": 95}), spare("s")])
    _, done = run(fleet)
    assert (removals(done), done.repairs) == ([(2, "a")], ())


def test_a_spare_that_goes_out_of_date_is_repaired_before_it_is_fitted():
    fleet = fleet_of(8, [system("A", [], 8)], [kind()], [installed("a", "A"), spare("s", due=1)])
    assert removals(run(fleet, streams=Failures(a=2))[1]) == [(6, "a")]


def grouping_fleet(price):
    """The pump is due in step 10 of its 100. The valve fails in step 4, so comes off in step 5."""
    components = [
        installed("p", "A", since=-90),
        spare("s"),
        installed("v", "A", type="valve"),
        spare("w", type="valve"),
    ]
    return fleet_of(12, [system("A", [10], 12)], [kind(limit=100, price=price), kind("valve")], components)


@pytest.mark.parametrize(("price", "step"), [(190, 5), (210, 10)])
def test_a_failure_brings_work_forward_if_its_life_is_worth_less_than_the_occasion(price, step):
    # Five steps of life cost price / 20, and the occasion 10.
    fleet, plan = grouping_fleet(price), Plan((Replacement(10, Position("A", "pump"), "p", "s"),))
    simple = ThresholdPolicy(fleet, PolicyParams(reach=0.5, most_waste=10))
    asked = replace(NO_REPLANS, change_cost=100, frozen_steps=2, opportunistic=True)
    for policy in (Planner(fleet, plan, NO_REPLANS), Planner(fleet, plan, asked), simple):
        assert removals(run(fleet, policy, Failures(v=4))[1]) == [(5, "v"), (step, "p")]


@pytest.mark.parametrize("terms", [{"change_cost": 1}, {"frozen_steps": 2}])
def test_the_dispatcher_is_as_reluctant_as_a_replan(terms):
    # The move would save 0.5. The failed valve's repair is no change, so starts at once.
    fleet, plan = grouping_fleet(190), Plan((Replacement(10, Position("A", "pump"), "p", "s"),))
    _, done = run(fleet, Planner(fleet, plan, replace(NO_REPLANS, **terms)), Failures(v=4))
    assert (removals(done), done.repairs[0].start) == ([(5, "v"), (10, "p")], 5)


def test_the_emptiest_shelf_goes_first():
    shop = (RepairOption("shop", 2),)
    waiting = [spare("p", State.UNSERVICEABLE, since=-5), spare("v", State.UNSERVICEABLE, type="valve")]
    fleet = fleet_of(8, [], [kind(options=shop), kind("valve", options=shop)], [*waiting, spare("s")])
    for emptiest, order in ((False, ["p", "v"]), (True, ["v", "p"])):
        _, done = run(fleet, ThresholdPolicy(fleet, PolicyParams(emptiest_first=emptiest)))
        assert [repair.serial for repair in done.repairs] == order


@pytest.mark.parametrize(("extra", "workshop"), [(100, "vendor"), (200, "shop")])
def test_the_dispatcher_pays_a_vendor_only_where_the_risk_is_worth_it(extra, workshop):
    # The shelf is empty from step 2. The vendor has it back in step 3, and the shop in step 6. In the three
    # steps between, 0.2, 0.3 and 0.4 are expected away: 200 x (0.18 + 0.26 + 0.33) = 154.
    options = (RepairOption("shop", 4), RepairOption("vendor", 1, cost=extra))
    pump = kind(options=options, removal_rate=0.1, shortage_cost=200)
    fleet = fleet_of(12, [system("A", [], 12)], [pump], [installed("a", "A"), spare("s")])
    _, done = run(fleet, Planner(fleet, Plan(), NO_REPLANS), Failures(a=1))
    assert [repair.workshop for repair in done.repairs] == [workshop]


@pytest.mark.parametrize(("extra", "workshop"), [(190, "vendor"), (210, "shop")])
def test_the_dispatcher_spares_a_line_at_the_price_that_the_plan_pays(extra, workshop):
    # The plan pays 100 to keep a valve off the line for 2 steps, so the pump's 4 steps are worth 200.
    pump = kind(options=(RepairOption("shop", 4), RepairOption("vendor", 6, cost=extra)))
    valve = kind("valve", options=(RepairOption("shop", 2), RepairOption("vendor", 6, cost=100)))
    parts = [installed("a", "A"), spare("s"), spare("v", State.UNSERVICEABLE, type="valve")]
    fleet = fleet_of(12, [system("A", [], 12)], [pump, valve], parts)
    plan = Plan((), (Repair(1, "valve", "v", "vendor"),))
    _, done = run(fleet, Planner(fleet, plan, NO_REPLANS), Failures(a=1))
    assert [repair.workshop for repair in done.repairs] == ["vendor", workshop]


def test_the_backorders_that_sizing_expects_are_those_simulated():
    # A pipeline of 0.2 x 10 = 2 against 5 spares: 0.022 backorders. A failed pump leaves only when a spare
    # comes, which adds a little.
    steps, pump = (
        3000,
        kind(options=(RepairOption("vendor", 10),), removal_rate=0.2, shortage_cost=1, purchase_cost=1),
    )
    pumps = [installed(f"p{n}", "A", position=str(n)) for n in range(50)]
    fleet = fleet_of(steps, [system("A", [], steps)], [pump], [*pumps, *(spare(f"s{n}") for n in range(5))])
    (pool,) = spares_pools(fleet, Plan(), SpareCounts(fleet, check(fleet, Plan())))
    outcomes = [run(fleet, streams=RandomStreams(fleet, CALM, (seed,)))[0] for seed in range(6)]
    assert np.mean([each.waiting_cost for each in outcomes]) / steps == pytest.approx(
        pool.backorders(0), rel=0.3
    )
