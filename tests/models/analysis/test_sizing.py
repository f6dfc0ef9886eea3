from dataclasses import replace

import pytest

from models.analysis.budget import Budget, fewest
from models.analysis.sizing import find_sizes
from models.domain.problem import RepairOption, State, Workshop
from models.domain.result import Status
from models.domain.scenario import Scenario
from models.solve_params import SolveParams
from models.solver import solve
from tests.fleets import component_type, installed, problem, random_problem, spare, system
from tests.tight_fleet import tight_fleet

EXACT = SolveParams(gap=0)


def sizes(fleet):
    sizing = find_sizes(fleet, Budget(EXACT))
    assert all(size.proven for size in sizing.lines + sizing.spares)
    return {size.name: size.fewest for size in sizing.lines + sizing.spares}


@pytest.mark.parametrize(
    ("lines", "spares", "expected"),
    [
        (5, 2, {"shop": 2, "pump": 2}),
        (1, 3, {"shop": 1, "pump": 3}),
        (1, 6, {"shop": 0, "pump": 3}),
        (0, 2, {"shop": 2, "pump": 4}),
        (2, 1, {"shop": None, "pump": 2}),
    ],
)
def test_the_fewest_with_the_rest_as_it_is(lines, spares, expected):
    assert sizes(tight_fleet(lines=lines, spares=spares)) == expected


def test_each_workshop_is_sized():
    options = (RepairOption("shop", 2), RepairOption("outside", 3))
    fleet = tight_fleet(workshops=[Workshop("shop", 3), Workshop("outside", 1)], options=options)
    assert sizes(fleet) == {"shop": 1, "outside": 0, "pump": 2}


def test_a_closure_calls_for_spares_that_no_lines_replace():
    # Closed in steps 3 and 4, the shop returns nothing before step 7.
    fleet = tight_fleet(workshops=[Workshop("shop", 2, closed=frozenset({3, 4}))])
    assert sizes(fleet) == {"shop": None, "pump": 4}


def test_spares_far_from_the_shelf_go_first():
    fleet = tight_fleet(lines=2)
    fleet = replace(fleet, components=(*fleet.components, spare("u", State.UNSERVICEABLE)))
    types = {"pump": replace(fleet.types["pump"], options=(RepairOption("shop", 3),))}
    assert sizes(replace(fleet, types=types))["pump"] == 2


def test_two_types_that_are_both_short():
    types = [component_type(name, costs=[1, 1, 1]) for name in ("pump", "valve")]
    components = [installed("p", "A"), installed("v", "A", type="valve")]
    assert sizes(problem(4, [system("A", [2], 4)], types, components)) == {
        "shop": None,
        "pump": 1,
        "valve": 1,
    }


def test_what_one_more_is_worth():
    sizing = find_sizes(tight_fleet(lines=1, spares=3), Budget(EXACT))
    # One line returns pumps in steps 5 and 7 (and 9); two return them in 5, 5, 8 and 8. On the shelf, that
    # is 4 + 2 steps against 4 + 4 + 1 + 1, of 8. A spare lies there for all 8.
    line, pump = sizing.lines[0].worth, sizing.spares[0].worth
    assert (line.found, pump.found) == pytest.approx((0.5, 1))
    assert line.proven and pump.proven
    assert line.cost_saved == 0


def test_nothing_is_priced_without_a_sound_plan():
    sizing = find_sizes(tight_fleet(lines=1), Budget(EXACT))
    assert [size.worth for size in sizing.lines + sizing.spares] == [None, None]


@pytest.mark.parametrize("undecided", [0, 2, 4])
def test_a_count_is_proven_only_if_one_fewer_is(undecided):
    sound, impossible = solve(tight_fleet(lines=2)), solve(tight_fleet(lines=1))

    def attempt(count):
        if count >= 5:
            return sound
        return replace(impossible, status=Status.NO_PLAN) if count == undecided else impossible

    assert fewest(attempt, enough=40) == (5, undecided != 4)


@pytest.mark.parametrize("seed", range(8))
def test_the_fewest_lines_are_those_that_counting_up_finds(seed):
    fleet = random_problem(seed, steps=6, types=1, rules=True)
    counts = range(len(fleet.components) + 1)
    sound = (lines for lines in counts if solve(Scenario(lines=lines).apply(fleet)).evaluation.sound)
    assert sizes(fleet)["shop"] == next(sound, None)


def test_a_vendor_has_no_size_and_stands_in_for_every_line():
    options = (RepairOption("shop", 2), RepairOption("vendor", 2, cost=5))
    fleet = tight_fleet(workshops=[Workshop("vendor", None), Workshop("shop", 3)], options=options)
    assert sizes(fleet) == {"shop": 0, "pump": 2}


def test_what_the_time_does_not_reach_stays_as_it_is():
    sizing = find_sizes(tight_fleet(lines=5), Budget(EXACT, seconds=0))
    assert (sizing.lines[0].fewest, sizing.lines[0].proven, sizing.lines[0].worth) == (5, False, None)


def test_a_spare_that_is_retired_is_not_counted():
    # Of 900 hours one has 500 left, and the other too few for any repair to release it.
    spent = [spare(f"u{used}", State.UNSERVICEABLE, total={"hours": used}) for used in (400, 899)]
    pump = component_type(costs=[1] * 9, life_limits={"hours": 900}, limits={"hours": 900})
    flying = system("A", [1], 3, hours=(0, 0, 300, 600, 900))
    fleet = problem(3, [flying], [pump], [installed("a", "A"), spare("s"), *spent])
    assert find_sizes(fleet, Budget(EXACT)).spares[0].current == 2
