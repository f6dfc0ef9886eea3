from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.carriers import CarrierSize, write_carrier
from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.checker import check
from models.domain.problem import ComponentType, Pin, Position, RepairOption, Workshop
from models.domain.result import Rule
from models.simulation.when_due import when_due_cost, when_due_plan
from tests.fleets import installed, problem, random_real_problem, spare, system

CASES = Path(__file__).parents[3] / "benchmarks" / "cases"
SHOP, VENDOR = RepairOption("shop", 3), RepairOption("vendor", 4, cost=7)
PUMP = ComponentType("pump", (SHOP, VENDOR), 10, None, replacement_cost=100, life_priced=True)


def two_pumps(spares=2, **fields):
    """Both are due in step 5. An occasion costs 10, and so does a step of life."""
    return problem(
        11,
        [system("A", [2, 4, 6], 11), system("B", [2, 4, 6], 11)],
        [PUMP],
        [installed("a", "A", -5), installed("b", "B", -5), *(spare(f"s{n}") for n in range(spares))],
        workshops=[Workshop("shop", 1), Workshop("vendor", None)],
        **fields,
    )


def test_each_part_takes_its_last_window_and_a_queue_sends_one_to_the_vendor():
    plan = when_due_plan(two_pumps())

    assert [each.step for each in plan.replacements] == [4, 4]
    assert [(each.start, each.workshop) for each in plan.repairs] == [(4, "shop"), (4, "vendor")]
    assert when_due_cost(two_pumps()) == pytest.approx(2 * 10 + 2 * 10 + 7)


def test_a_full_hangar_or_a_pin_moves_it_earlier():
    # One comes off with 1 step left and one with 3. The shop's queue is no slower than the vendor.
    pinned = two_pumps(pins=(Pin(Position("A", "pump"), 4, replace=False),), hangar_slots=2)
    for fleet in two_pumps(hangar_slots=1), pinned:
        assert when_due_cost(fleet) == pytest.approx(2 * 10 + 10 + 30)


def test_a_rule_that_cannot_keep_the_limits_has_no_cost():
    assert when_due_cost(two_pumps(spares=0)) is None


@pytest.mark.parametrize(("case", "rule_of_thumb"), [("carrier-tiny", 8634.3), ("carrier-12", 234624.75)])
def test_it_is_no_easier_to_beat_than_the_rule_in_expected_real(case, rule_of_thumb):
    assert when_due_cost(build_problem(load_fleet(CASES / case))) < 1.01 * rule_of_thumb


@pytest.mark.parametrize(("check_cost", "step"), [(0, 2), (5, 4)])
def test_it_waits_for_the_last_window_unless_a_check_saves_more_than_it_loses(check_cost, step):
    # From step 4 to step 2 loses 20, and an ordinary occasion costs 24.
    costs = (24, check_cost, *[24] * 9)
    fleet = two_pumps()
    fleet = replace(
        fleet, systems={name: replace(each, occasion_costs=costs) for name, each in fleet.systems.items()}
    )
    assert [each.step for each in when_due_plan(fleet).replacements] == [step, step]


@pytest.mark.parametrize("seed", range(30))
def test_it_never_does_what_is_physically_impossible(seed):
    fleet = replace(random_real_problem(seed, worn=True), pins=())
    assert {each.rule for each in check(fleet, when_due_plan(fleet)).violations} <= {
        Rule.LIMIT,
        Rule.MIN_STOCK,
    }


@pytest.mark.parametrize("size", [CarrierSize(5, 14, 200, on_condition=2), CarrierSize(4, 6, 400, rail=True)])
def test_generated_carriers_have_the_sound_plan_that_they_promise(size, tmp_path):
    for seed in range(3):
        plan = write_carrier(tmp_path / str(seed), size, seed, turnaround=seed == 0)
        assert plan.replacements and check(build_problem(load_fleet(tmp_path / str(seed))), plan).sound
