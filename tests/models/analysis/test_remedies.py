from dataclasses import replace

import pytest

from models.analysis.budget import Budget
from models.analysis.modifications import Modification, ModificationKind, changed
from models.analysis.remedies import Remedy, find_remedies, smallest_remedy
from models.checker import check
from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import ComponentType, Pin, Position, RepairOption, Workshop
from models.domain.programme import Action, Task
from models.domain.result import Result, Status
from models.domain.scenario import Scenario
from models.reference import solve_reference
from models.solve_params import SolveParams
from models.solver import solve
from tests.fleets import (
    component_type,
    installed,
    problem,
    random_problem,
    random_real_problem,
    spare,
    system,
)
from tests.tight_fleet import tight_fleet

PARAMS = SolveParams(time_limit=120)


def remedies(fleet):
    found = find_remedies(fleet, solve(fleet, PARAMS), PARAMS)
    assert all(remedy.proven for remedy in found)
    return [remedy.message() for remedy in found]


def test_a_sound_plan_needs_none():
    assert remedies(tight_fleet(lines=2)) == []


def test_lines_and_spares_are_alternatives():
    assert remedies(tight_fleet(lines=0))[:2] == ["2 more lines at shop", "2 more spares of pump"]
    assert remedies(tight_fleet(lines=1))[:2] == ["1 more line at shop", "1 more spare of pump"]


def test_the_window_is_the_latest_that_works():
    # The pump's limit is step 4, and the only window is step 6.
    fleet = problem(
        6, [system("A", [6], 6)], [component_type(costs=[1] * 4)], [installed("a", "A"), spare("s")]
    )
    assert remedies(fleet) == ["a window for A by step 4"]


def test_a_window_goes_by_the_hours_limit():
    # 10 hours a step: 20 are used when step 3 begins, and 30, over the 25 allowed, when step 4 does.
    hours = (0, 0, 10, 20, 30, 40)
    pump = component_type(costs=[1] * 9, limits={"hours": 25})
    fleet = problem(4, [system("A", [], 4, hours=hours)], [pump], [installed("a", "A"), spare("s")])
    assert remedies(fleet) == ["a window for A by step 3"]


def test_a_full_hangar():
    assert remedies(tight_fleet(lines=2, hangar_slots=1))[-1] == "1 more hangar slot"


def test_a_floor_that_is_too_high():
    # Of 3 spares, 2 go on in step 3.
    assert (
        remedies(tight_fleet(lines=2, spares=3, min_stock=3))[-1] == "a stock floor for pump that is 2 lower"
    )


def test_a_pin_in_the_way():
    pins = (Pin(Position("A", "pump"), 3, replace=False), Pin(Position("B", "pump"), 3, replace=True))
    assert remedies(tight_fleet(lines=2, pins=pins))[-1] == "no pins for A on step 3"


def test_a_line_is_offered_only_where_it_helps():
    # The outside workshop takes 5 steps, and the cut leaves the shop with one line when it matters.
    workshops = [Workshop("shop", 2, dated_lines={3: 1, 4: 1}), Workshop("outside", 1)]
    options = (RepairOption("shop", 2), RepairOption("outside", 5))
    found = remedies(tight_fleet(workshops=workshops, options=options))
    assert [text for text in found if "line" in text] == ["1 more line at shop"]


def test_a_vendor_is_offered_no_lines():
    found = remedies(tight_fleet(workshops=[Workshop("vendor", None)], options=(RepairOption("vendor", 5),)))
    assert found[0] == "2 more spares of pump" and not [text for text in found if "line" in text]


def test_a_window_is_long_enough_for_the_work():
    # The engine is due in step 4, and the stops until then are nights.
    nights = replace(system("A", [2, 4, 6], 6), gaps={2: 8, 4: 8, 6: 56})
    engine = component_type(costs=[1] * 4, work_time=24)
    fleet = problem(6, [nights], [engine], [installed("a", "A"), spare("s")])
    assert remedies(fleet) == ["a window of 24 hours for A by step 4"]


def test_nobody_is_told_to_buy_many_times_what_they_have():
    # The pump lasts one step and is never repaired in time, so 12 steps need 12 spares. There is one.
    pump = component_type(costs=[1], repair_time=20)
    assert (
        remedies(problem(12, [system("A", range(1, 13), 12)], [pump], [installed("a", "A"), spare("s")]))
        == []
    )


def test_on_a_large_fleet_the_other_types_keep_their_lines_and_slots(monkeypatch):
    # A valve on C holds one of the two lines in steps 3 to 5, and a slot in step 3.
    pumps, valve = tight_fleet(lines=2, hangar_slots=3), component_type("valve", costs=[1] * 6, repair_time=3)
    fleet = replace(
        pumps,
        systems={**pumps.systems, "C": system("C", [3], 8)},
        types={**pumps.types, "valve": valve},
        components=(*pumps.components, installed("v", "C", type="valve"), spare("w", type="valve")),
    )
    valves = Plan((Replacement(3, Position("C", "valve"), "v", "w"),), (Repair(3, "valve", "v", "shop", 1),))
    monkeypatch.setattr("models.analysis.remedies._SMALL_FLEET", 0)

    def found(fleet):
        unsound = Result(Status.NO_PLAN, valves, check(fleet, valves), None, None, 0)
        return [remedy.message() for remedy in find_remedies(fleet, unsound, PARAMS)]

    assert found(fleet)[:2] == ["1 more line at shop", "1 more spare of pump"]
    assert "1 more hangar slot" in found(replace(Scenario(lines=3).apply(fleet), hangar_slots=2))


def test_with_no_time_left_none_is_sought():
    fleet = tight_fleet(lines=1)
    assert find_remedies(fleet, solve(fleet, PARAMS), SolveParams(time_limit=0)) == ()


def test_kinds_are_mixed_when_none_is_enough_alone():
    fleet = problem(
        6, [system("A", [], 6)], [component_type(costs=[1] * 4, repair_time=9)], [installed("a", "A")]
    )
    assert remedies(fleet) == ["a window for A by step 4 and 1 more spare of pump"]


def test_nothing_mends_a_limit_that_is_already_passed():
    fleet = problem(
        3, [system("A", [1], 3)], [component_type(costs=[1] * 4)], [installed("a", "A", -9), spare("s")]
    )
    assert remedies(fleet) == []


def test_a_search_that_only_ran_out_of_time_needs_no_change():
    fleet = tight_fleet(lines=2)
    too_short = replace(solve(tight_fleet(lines=1), PARAMS), status=Status.NO_PLAN)
    assert Remedy((), proven=True) in find_remedies(fleet, too_short, PARAMS)


def test_new_spares_take_serials_that_are_free():
    twice = changed(tight_fleet(), [Modification(ModificationKind.SPARES, "pump", 2)] * 2)
    assert len({component.key for component in twice.components}) == 8


@pytest.mark.parametrize("draw", [random_problem, random_real_problem])
@pytest.mark.parametrize("seed", range(5))
def test_each_remedy_works_and_none_can_be_smaller(seed, draw):
    fleet = draw(seed, steps=6, spares=2, rules=True)
    result = solve(fleet, PARAMS)
    found = find_remedies(fleet, result, PARAMS)
    assert bool(found) != result.evaluation.sound
    for remedy in found:
        assert solve_reference(changed(fleet, remedy.changes)).objective is not None
        for change in remedy.changes:
            less = [each._replace(amount=each.amount - (each is change)) for each in remedy.changes]
            assert solve_reference(changed(fleet, less)).objective is None


def test_with_no_time_to_cut_it_down_a_remedy_still_works_and_is_unproven():
    fleet = tight_fleet(lines=0)
    offer = [Modification(ModificationKind.SPARES, "pump", 50)]
    remedy = smallest_remedy(fleet, solve(fleet, PARAMS), offer, Budget(PARAMS, seconds=0), solves_left=1)
    assert remedy == Remedy((Modification(ModificationKind.SPARES, "pump", 2),), proven=False)


def test_a_window_is_sought_first_on_the_system_that_breaks_the_rule():
    # There is one spare, a repair takes two steps, and both pumps are due in step 5. A takes the spare in
    # step 4. A window for A by step 3 would do, and so would one for B, which is the one left standing.
    systems = [system("A", [4], 6), system("B", [5], 6)]
    pumps = [installed("a", "A"), installed("b", "B"), spare("s")]
    fleet = problem(6, systems, [component_type(costs=[1] * 5, repair_time=2)], pumps)
    plan = Plan((Replacement(4, Position("A", "pump"), "a", "s"),))
    unsound = Result(Status.INFEASIBLE, plan, check(fleet, plan), None, None, 0.0)

    found = [each.message() for each in find_remedies(fleet, unsound, PARAMS) if each.kind == "window"]
    assert found == ["a window for B by step 2"]


def test_a_window_for_an_on_wing_task():
    wash = Task("wash", Action.ON_WING, max_age=4, work_time=8)
    pump = ComponentType("pump", (RepairOption("shop", 1),), None, None, (Task("overhaul"), wash))
    fleet = problem(6, [system("A", [6], 6)], [pump], [installed("a", "A")])
    found = find_remedies(fleet, solve(fleet, PARAMS), PARAMS)
    assert "a window of 8 hours for A by step 4" in [each.message() for each in found]
