"""Margins and the steps after the horizon, on fleets small enough to work out. An occasion costs 100."""

from dataclasses import replace

import pytest

from models.checker import check
from models.domain.plan import Plan
from models.domain.problem import ComponentType, Contract, Outlook, RepairOption, State
from models.domain.result import Status
from models.solve_params import SolveParams, WarmStart
from models.solver import solve
from models.solver.pooling import tracked_types
from tests.fleets import (
    component_type,
    installed,
    problem,
    random_programme_problem,
    random_real_problem,
    short_form,
    spare,
    system,
)

EXACT = SolveParams(gap=1e-6, threads=1)
EVERY_DAY = None


def flying(windows, steps, name="A"):
    """Ten hours a day: 10 x (t - 1) before step t."""
    windows = range(1, steps + 1) if windows is EVERY_DAY else windows
    return system(name, windows, steps, 100, hours=(0, *range(0, 10 * steps + 1, 10)))


@pytest.fixture(params=["pooled", "by serial"])
def pump(request):
    """An hour of its life is worth 1. A limit since new, though far off, makes the solver follow serials."""

    def kind(repair_time=5, **fields):
        since_new = {"hours": 10**6} if request.param == "by serial" else None
        fields = short_form(limits={"hours": 1000}, life_limits=since_new, **fields)
        options = (RepairOption("shop", repair_time),)
        return ComponentType("pump", options, None, None, replacement_cost=1000, life_priced=True, **fields)

    return kind


def fleet(kind, components, windows=EVERY_DAY, steps=60, ahead=None, **fields):
    outlook = ahead and Outlook(ahead[0], {"A": flying(ahead[1], ahead[0])})
    return problem(steps, [flying(windows, steps)], [kind], components, weight=0, ahead=outlook, **fields)


def worn(left, serial="old", **fields):
    return installed(serial, "A", used={"hours": 1000 - left}, **fields)


def steps_of(result):
    return [each.step for each in result.plan.replacements]


def short_of_margin(result):
    return [each.serial for each in result.evaluation.intervals if each.short_of_margin]


@pytest.mark.parametrize(
    ("margin", "own", "step"),
    [
        (0.0, {}, 43),  # 420 hours are 42 days.
        (0.05, {}, 41),  # 420 / 1.05 = 400.
        (0.05, {"margin_steps": 7}, 34),
        (0.05, {"margins": {"hours": 105}}, 31),  # 315 / 1.05 = 300.
    ],
)
def test_a_part_comes_off_with_its_margin_in_hand_and_is_priced_by_its_true_limit(pump, margin, own, step):
    planned = fleet(pump(**own), [worn(420), spare("new")], margin=margin)
    result = solve(planned, EXACT)
    assert (result.status, steps_of(result), short_of_margin(result)) == (Status.OPTIMAL, [step], [])
    assert result.evaluation.objective == pytest.approx(100 + 420 - 10 * (step - 1))
    assert check(replace(planned, margin=0), result.plan).objective == result.evaluation.objective


@pytest.mark.parametrize(("windows", "spare_from"), [([42, 43], 0), (EVERY_DAY, 42)])
def test_a_position_with_no_window_or_spare_in_time_is_planned_to_its_true_limit(pump, windows, spare_from):
    result = solve(fleet(pump(), [worn(420), spare("new", since=spare_from)], windows, margin=0.05), EXACT)
    assert (result.status, steps_of(result), short_of_margin(result)) == (Status.OPTIMAL, [43], ["old"])
    assert [result.evaluation.objective, result.bound] == pytest.approx([100, 100])


def test_one_position_that_loses_its_margin_leaves_the_others_theirs(pump):
    # The second spare comes in step 42, too late for one of the two. The repair of the first takes too long.
    parts = [worn(420), worn(420, "twin", position="2"), spare("new"), spare("late", since=42)]
    result = solve(fleet(pump(repair_time=50), parts, margin=0.05), EXACT)
    assert result.evaluation.sound and sorted(steps_of(result)) == [41, 43]
    assert len(short_of_margin(result)) == 1


def test_the_last_window_is_used_for_a_part_that_is_due_after_the_horizon(pump):
    # It is due in step 71. The windows are in steps 20 and 60 + 30, so 700 - 190 hours are lost.
    parts = [worn(700), spare("new")]
    assert steps_of(solve(fleet(pump(), parts, [20]), EXACT)) == []
    result = solve(fleet(pump(), parts, [20], ahead=(40, [30])), EXACT)
    assert (result.status, steps_of(result)) == (Status.OPTIMAL, [20])
    assert [result.evaluation.objective, result.bound] == pytest.approx([610, 610])


def test_work_that_can_wait_until_after_the_horizon_is_not_published(pump):
    result = solve(fleet(pump(), [worn(700), spare("new")], [20], ahead=(40, [5])), EXACT)
    assert (result.status, result.plan, result.evaluation.objective) == (Status.OPTIMAL, Plan(), 0)


def test_a_repair_that_is_needed_just_after_the_horizon_is_paid_to_be_in_time(pump):
    # The only spare is needed in step 65. The shop would take 70 steps, and the vendor takes 30 for 50 more.
    kind = replace(pump(), options=(RepairOption("shop", 70), RepairOption("vendor", 30, cost=50)))
    planned = fleet(kind, [worn(640), spare("off", State.UNSERVICEABLE)], [], ahead=(20, [5]))
    shop = planned.workshops["shop"]
    planned = replace(planned, workshops={"shop": shop, "vendor": replace(shop, name="vendor", lines=None)})
    (repair,) = solve(planned, EXACT).plan.repairs
    assert repair.workshop == "vendor" and repair.start + 30 <= 65


def test_what_cannot_be_done_after_the_horizon_leaves_the_plan_sound_and_the_rest_looking_ahead(pump):
    # Both are due before the next window, and there is one spare. The one that is due first gets it.
    parts = [worn(700), worn(800, "twin", position="2"), spare("new")]
    result = solve(fleet(pump(), parts, [20], ahead=(40, [30])), EXACT)
    assert result.evaluation.sound and result.bound is not None
    assert [(each.step, each.serial_out) for each in result.plan.replacements] == [(20, "old")]


def test_a_fleet_with_no_sound_plan_is_still_proven_so(pump):
    result = solve(fleet(pump(), [worn(100), spare("new")], [20], ahead=(40, [30])), EXACT)
    assert (result.status, steps_of(result)) == (Status.INFEASIBLE, [20])


def test_a_type_with_a_table_of_costs_ends_with_the_horizon(pump):
    # The valve lasts to step 11, just past the horizon, and would pass its limit before the next window.
    valve = component_type("valve", costs=(1,) * 11)
    planned = fleet(pump(), [worn(900), spare("new")], [5], steps=10, ahead=(10, [8]))
    parts = (*planned.components, installed("V1", "A", type="valve"), spare("V2", type="valve"))
    result = solve(replace(planned, types={**planned.types, "valve": valve}, components=parts), EXACT)
    assert (result.status, steps_of(result), result.evaluation.objective) == (Status.OPTIMAL, [], 1)


@pytest.mark.parametrize("draw", [random_real_problem, random_programme_problem])
def test_a_margin_never_costs_a_sound_plan_and_is_kept_wherever_the_plain_plan_keeps_it(draw):
    compared = 0
    for seed in range(8):
        plain = draw(seed, Contract.AVAILABILITY)
        cautious = replace(plain, margin=0.3)
        without, result = solve(plain, EXACT), solve(cautious, EXACT)
        assert result.evaluation.sound == without.evaluation.sound
        if without.evaluation.sound:
            lost = sum(each.short_of_margin for each in check(cautious, without.plan).intervals)
            assert lost or not short_of_margin(result)
            assert without.evaluation.objective - 1e-4 <= result.evaluation.objective
            assert lost or result.evaluation.objective == pytest.approx(
                without.evaluation.objective, abs=1e-3
            )
            compared += 1
    assert compared >= 3


def test_the_fixture_covers_both_searches(pump, request):
    tracked = tracked_types(fleet(pump(), [worn(420), spare("new")]), WarmStart(Plan()))
    assert bool(tracked) == (request.node.callspec.params["pump"] == "by serial")
