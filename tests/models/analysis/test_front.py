import csv
import math
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.analysis.budget import Budget
from models.analysis.dominance import grain, round_weight
from models.analysis.front import find_front
from models.checker import check
from models.domain.problem import Contract
from models.domain.result import Status
from models.domain.scenario import Scenario
from models.reference import solve_reference
from models.solve_params import SolveParams
from models.solver import solve
from tests.fleets import component_type, problem, random_problem, random_real_problem
from tests.tight_fleet import tight_fleet

CASES = Path(__file__).parents[3] / "benchmarks" / "cases"
EXACT = SolveParams(time_limit=300, gap=0)


def published_fronts():
    fronts = {}
    with (CASES / "fronts.csv").open() as file:
        for case, contract, *point in list(csv.reader(file))[1:]:
            fronts.setdefault((case, contract), []).append(tuple(map(float, point)))
    return fronts


PUBLISHED = published_fronts()


@cache
def case_problem(case, contract):
    return Scenario(Contract(contract)).apply(build_problem(load_fleet(CASES / case)))


def case_front(case, contract="availability", count=None):
    return cached_front(case, contract, count)


@cache
def cached_front(case, contract, count):
    return find_front(case_problem(case, contract), count, Budget(EXACT))


def place(evaluation, contract="availability"):
    second = evaluation.availability if contract == "availability" else evaluation.turnaround_penalty
    return round(evaluation.maintenance_cost, 4), round(second, 4)


def places(front, contract="availability"):
    return [place(point.result.evaluation, contract) for point in front.points]


@pytest.mark.parametrize(("case", "contract"), PUBLISHED)
def test_the_published_fronts_point_for_point(case, contract):
    front = case_front(case, contract)
    assert places(front, contract) == PUBLISHED[case, contract]
    assert front.complete and front.reach is None
    for point in front.points:
        checked = check(case_problem(case, contract), point.result.plan)
        assert checked.sound and checked == point.result.evaluation
        assert (point.gap, point.result.status) == (0, Status.OPTIMAL)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_a_number_of_points_lie_on_the_front_and_include_its_ends(count):
    whole, front = PUBLISHED["tiny-4", "availability"], case_front("tiny-4", count=count)
    found = places(front)
    assert len(found) == count and set(found) <= set(whole)
    assert (found[0], found[-1]) == (whole[0], whole[-1])
    assert not front.complete


def test_points_are_spread_out():
    levels = [availability for _, availability in places(case_front("tiny-4", count=6))]
    even = (levels[-1] - levels[0]) / 5
    assert max(high - low for low, high in pairwise(levels)) < 2 * even


def test_asking_for_more_points_than_there_are_gives_them_all():
    front = case_front("tiny-4", "turnaround", count=9)
    assert places(front, "turnaround") == PUBLISHED["tiny-4", "turnaround"]
    assert front.complete


@pytest.mark.parametrize("count", [None, 3, 6])
def test_the_best_sum_is_recommended(count):
    # 369 - 28.3333 is the case's known optimum at weight 1.
    marked = [
        place(each.result.evaluation) for each in case_front("tiny-4", count=count).points if each.recommended
    ]
    assert marked == [(369, 28.3333)]


def test_only_points_on_the_convex_hull_have_a_weight():
    # (369, 6), (376, 2), (384, 1), (385, 0): the hull's slopes are 7/4 and 9/2, and (384, 1) lies above it.
    first, second, third, last = (point.weight for point in case_front("tiny-4", "turnaround").points)
    assert first < 7 / 4 < second < 9 / 2 < last
    assert third is None


@pytest.mark.parametrize("count", [None, 6])
def test_a_single_solve_with_the_weight_chooses_the_point(count):
    weighted = [point for point in case_front("tiny-4", count=count).points if point.weight]
    assert len(weighted) >= 4
    for point in weighted:
        nightly = solve(replace(case_problem("tiny-4", "availability"), weight=point.weight), EXACT)
        assert place(nightly.evaluation) == place(point.result.evaluation)


def test_a_loose_gap_is_reported_truthfully():
    whole = PUBLISHED["tiny-4", "availability"]
    front = find_front(case_problem("tiny-4", "availability"), 5, Budget(SolveParams(gap=0.2)))
    found = places(front)
    assert all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(found))
    for point, (cost, availability) in zip(front.points, found, strict=True):
        least = min(true_cost for true_cost, level in whole if level >= availability)
        assert cost * (1 - point.gap) <= least + 1e-6
    assert (front.reach or found[-1][1]) >= whole[-1][1] - 1e-6


def test_ctrl_c_keeps_the_points_so_far():
    steps = []

    def interrupt_the_seventh(step):
        steps.append(step)
        if len(steps) == 7:
            raise KeyboardInterrupt

    budget = Budget(EXACT, on_step=interrupt_the_seventh)
    front = find_front(case_problem("tiny-4", "availability"), None, budget)
    assert budget.interrupted and not front.complete
    assert {(369, 28.3333), (531, 40)} < set(places(front)) < set(PUBLISHED["tiny-4", "availability"])


def test_an_impossible_fleet_has_remedies_in_place_of_points():
    front = find_front(tight_fleet(lines=1), 5, Budget(EXACT))
    assert (front.points, front.unsound.status) == ((), Status.INFEASIBLE)
    assert front.remedies[0].message() == "1 more line at shop"


def test_the_grain_divides_every_rate():
    types = [
        component_type("a", costs=[1], availability_weight=0.6, late_penalty=10, early_penalty=2.5),
        component_type("b", costs=[1], availability_weight=1.5, late_penalty=15),
    ]
    assert grain(problem(10, [], types, [])) == pytest.approx(0.3 / 10)
    assert grain(problem(10, [], types, [], contract=Contract.TURNAROUND)) == 2.5


@pytest.mark.parametrize(
    ("low", "high", "weight"),
    [(0, math.inf, 1), (0, 0.8, 0.4), (1.75, 4.5, 3), (2.31, 2.35, 2.33), (8, math.inf, 20)],
)
def test_weights_are_round_numbers(low, high, weight):
    assert round_weight(low, high) == weight


@pytest.mark.parametrize("contract", Contract)
@pytest.mark.parametrize("seed", [0, 2, 13])
def test_with_real_fleet_rules_no_weight_finds_a_plan_beyond_the_front(seed, contract):
    fleet = random_problem(seed, contract, steps=6, types=1, rules=True)
    front = find_front(fleet, None, Budget(EXACT))
    assert front.complete
    for weight in (0.01, 0.7, 3, 100):
        weighted = replace(fleet, weight=weight)
        best = min(check(weighted, point.result.plan).objective for point in front.points)
        assert best == pytest.approx(solve(weighted, EXACT).evaluation.objective)


@pytest.mark.parametrize("contract", Contract)
def test_a_front_weighs_life_and_shortage_risk_as_the_reference_model_does(contract):
    fleets = (random_real_problem(seed, contract, risk=True, steps=6, types=1) for seed in range(100))
    fronts = (
        (each, find_front(each, None, Budget(EXACT))) for each in fleets if solve_reference(each).objective
    )
    fleet, front = next(each for each in fronts if len(each[1].points) > 1)
    assert front.points[0].result.evaluation.shortage_risk > 0
    for weight in (0, 0.7, 100):
        weighted = replace(fleet, weight=weight)
        best = min(check(weighted, point.result.plan).objective for point in front.points)
        assert best == pytest.approx(solve_reference(weighted).objective, abs=1e-4)
