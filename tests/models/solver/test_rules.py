"""Each rule on a fleet small enough to work out. Occasions cost 10 unless a test says otherwise."""

from dataclasses import replace

import pytest

from models.domain.interval_costs import TabulatedCosts
from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Contract, Pin, Position, RepairOption, State, Workshop
from models.domain.result import Rule, Status
from models.solve_params import Objective, SolveParams, WarmStart
from models.solver import solve
from models.solver.request import SolveRequest
from tests.fleets import component_type, installed, problem, spare, system

EXACT = SolveParams(gap=0, threads=1)
SQUARES = (1, 4, 9, 16, 25)
PUMP = Position("A", "pump")


def one_pump(*, windows=range(1, 6), since=0, kind=None, extra=(), usage=None, **fields):
    """Five steps, so it must be replaced: in step t at 10 + t^2 + (6 - t)^2, which is 36, 30, 28, 30, 36."""
    pump = component_type(**{"costs": SQUARES, "availability_weight": 0} | (kind or {}))
    parts = [installed("old", "A", since), spare("new"), *extra]
    return problem(5, [system("A", windows, 5, **(usage or {}))], [pump], parts, **fields)


def two_pumps(**fields):
    systems = [system(name, range(1, 6), 5) for name in "AB"]
    parts = [installed("a", "A"), installed("b", "B"), spare("x"), spare("y")]
    return problem(5, systems, [component_type(costs=SQUARES, availability_weight=0)], parts, **fields)


def outcome(problem, **options):
    result = solve(problem, EXACT, **options)
    assert result.status is Status.OPTIMAL
    return [each.step for each in result.plan.replacements], pytest.approx(result.evaluation.objective)


def test_intervals_are_balanced_within_the_windows():
    assert outcome(one_pump()) == ([3], 28)
    assert outcome(one_pump(windows=[1, 4])) == ([4], 30)


def test_age_counts():
    assert outcome(one_pump(since=-2, windows=range(2, 6))) == ([2], 10 + 16 + 16)


def test_costs_may_vary_by_date():
    fleet = one_pump()
    dear_third = replace(fleet.systems["A"], occasion_costs=(10, 9, 50, 10, 10))
    assert outcome(replace(fleet, systems={"A": dear_third})) == ([2], 29)
    curves = tuple((0,) * 6 if end == 5 else (1, *SQUARES) for end in range(1, 7))
    free_fifth = replace(fleet.types["pump"], interval_costs=TabulatedCosts(curves))
    assert outcome(replace(fleet, types={"pump": free_fifth})) == ([5], 10 + 0 + 1)


def test_positions_on_a_system_share_an_occasion():
    # Shared, a second occasion pays: 20 + 2 x (4 + 4 + 4) against 10 + 2 x (9 + 9).
    fleet = one_pump(extra=[installed("second", "A", position="2"), spare("other")])
    assert outcome(fleet) == ([2, 2, 4, 4], 44)


def test_hours_can_bind_before_days():
    # 10 hours a step until step 3. By then 20 + 5 would pass the limit of 24; by step 2 it is 15.
    fleet = one_pump(kind={"limits": {"hours": 24}}, usage={"hours": (0, 0, 10, 20, 20, 20, 20)})
    worn = replace(fleet, components=(installed("old", "A", used={"hours": 5}), spare("new")))
    assert outcome(fleet) == ([3], 28) and outcome(worn) == ([2], 30)


def test_hangar_slots_spread_the_work():
    assert outcome(two_pumps()) == ([3, 3], 56)
    assert outcome(two_pumps(hangar_slots=1))[1] == 28 + 30


def test_the_floor_waits_for_a_repair():
    # The second spare is ready in step 0 + 4, and until then the first must stay on the shelf.
    fleet = one_pump(kind={"min_stock": 1, "repair_time": 4}, extra=[spare("away", State.IN_REPAIR)])
    assert outcome(fleet) == ([4], 30)


@pytest.mark.parametrize(
    "shop", [Workshop("shop", 1, closed=frozenset({1, 2})), Workshop("shop", 1, dated_lines={1: 0, 2: 0})]
)
def test_a_closed_or_cut_workshop_delays_the_only_spare(shop):
    # Repaired in step 3, so ready in step 4.
    fleet = replace(
        one_pump(workshops=[shop]), components=(installed("old", "A"), spare("new", State.UNSERVICEABLE))
    )
    assert outcome(fleet) == ([4], 30)


@pytest.mark.parametrize(("price", "workshop", "cost"), [(7, "outside", 28 + 7), (9, "shop", 36)])
def test_an_outside_workshop_is_used_when_its_speed_is_worth_its_price(price, workshop, cost):
    options = (RepairOption("shop", 4), RepairOption("outside", 1, cost=price))
    fleet = one_pump(kind={"options": options}, workshops=[Workshop("shop", 1), Workshop("outside", 1)])
    result = solve(
        replace(fleet, components=(installed("old", "A"), spare("new", State.UNSERVICEABLE))), EXACT
    )
    assert (result.plan.repairs[0].workshop, result.evaluation.objective) == (workshop, cost)


def test_no_line_is_idle_while_a_component_waits_unless_starting_costs_something():
    assert solve(one_pump(), EXACT).plan.repairs == (Repair(3, "pump", "old", "shop", 1),)
    # Due in 2 steps with a repair of 1: starting at once would be a step early.
    terms = {"turnaround_due": 2, "early_penalty": 1, "late_penalty": 5}
    assert (
        solve(one_pump(kind=terms, contract=Contract.TURNAROUND_PER_REPAIR), EXACT).plan.repairs[0].start == 4
    )


def test_netting_repairs_early_to_make_up_for_earlier_lateness():
    terms = {"turnaround_due": 2, "early_penalty": 1, "late_penalty": 5}
    fleet = one_pump(kind=terms, contract=Contract.TURNAROUND)
    late_before = installed("old", "A", deviations={"shop": 1})
    result = solve(replace(fleet, components=(late_before, spare("new"))), EXACT)
    assert (result.plan.repairs[0].start, result.evaluation.objective) == (3, 28)


def test_pins_force_and_forbid():
    assert outcome(one_pump(windows=[3, 5], pins=(Pin(PUMP, 5, True),))) == ([3, 5], 20 + 9 + 4 + 1)
    assert outcome(one_pump(pins=(Pin(PUMP, 3, False), Pin(PUMP, 4, False)))) == ([2], 30)


def test_a_cap_on_the_contract_moves_along_the_front():
    # A repair of 3 steps leaves the shelf empty for 3 of 5 steps, or for 1 if the pump comes off in step 5.
    fleet = one_pump(kind={"availability_weight": 1, "repair_time": 3})
    assert solve(fleet, EXACT, goal=Objective(1, 0, contract_cap=-4 / 5)).evaluation.maintenance_cost == 36
    assert solve(fleet, EXACT, goal=Objective(1, 0, contract_cap=-1)).status is Status.INFEASIBLE


def published(step):
    return Plan((Replacement(step, PUMP, "old", "new"),), (Repair(step, "pump", "old", "shop", 1),))


def test_frozen_steps_stay_though_a_better_plan_exists():
    assert outcome(one_pump(), start=WarmStart(published(2), frozen_steps=2)) == ([2], 30)


def test_a_pin_in_the_frozen_steps_is_reported_but_not_held_against_the_bound():
    fleet = one_pump()
    pinned = replace(fleet, pins=(Pin(next(iter(fleet.installed)), 1, True),))
    start = WarmStart(published(3), frozen_steps=2)

    result = solve(pinned, EXACT, start=start)

    assert [(each.rule, each.step) for each in result.frozen_violations] == [(Rule.FROZEN, 1)]
    assert SolveRequest.of(pinned, Objective(), start).evaluate(result.plan).score.feasible


def test_frozen_steps_give_when_no_sound_plan_keeps_them():
    result = solve(one_pump(windows=[3]), EXACT, start=WarmStart(published(2), frozen_steps=2))
    assert result.evaluation.sound and result.evaluation.objective == 28
    assert {each.rule for each in result.frozen_violations} == {Rule.FROZEN}


@pytest.mark.parametrize(("change_cost", "step"), [(1.5, 3), (2.5, 2)])
def test_a_change_must_save_more_than_it_costs(change_cost, step):
    result = solve(one_pump(), EXACT, start=WarmStart(published(2), change_cost=change_cost))
    assert result.plan == published(step) and result.bound == pytest.approx(28)


def test_a_limit_before_the_first_window_is_named():
    result = solve(one_pump(windows=[4], since=-3), EXACT)
    (violation,) = result.evaluation.violations
    assert result.status is Status.INFEASIBLE and result.bound is None
    assert violation.message().startswith("old on A reaches its limit on step 2; its first window is step 4")


def test_the_floor_gives_before_pins_and_pins_before_limits():
    def gives(**fields):
        result = solve(one_pump(**fields), EXACT)
        assert result.status is Status.INFEASIBLE
        return {each.rule for each in result.evaluation.violations}

    assert gives(windows=[3], pins=(Pin(PUMP, 3, False),)) == {Rule.PIN}
    # The second spare comes in step 4; the pin asks for the first in step 2.
    waiting = {"kind": {"min_stock": 1, "repair_time": 4}, "extra": [spare("away", State.IN_REPAIR)]}
    assert gives(**waiting, pins=(Pin(PUMP, 2, True),)) == {Rule.MIN_STOCK}


def test_a_fleet_with_nothing_to_decide():
    assert outcome(replace(one_pump(), components=(spare("new"),))) == ([], 0)
    assert outcome(replace(one_pump(), components=())) == ([], 0)
