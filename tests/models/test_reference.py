"""The reference model is the solver's yardstick, so it is held against known optima and the checker."""

import csv
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.domain.problem import Contract
from models.reference import solve_reference
from tests.fleets import random_ownership_problem, random_programme_problem, random_real_problem
from tests.models.test_checker_programmes import engine, spent
from tests.oracles.exhaustive import every_plan

CASES = Path(__file__).parents[2] / "benchmarks" / "cases"


def known(file):
    return list(csv.DictReader((CASES / file).read_text().splitlines()))


@pytest.mark.parametrize("case", ["tiny-1", "tiny-2", "tiny-3", "tiny-4"])
def test_the_papers_cases(case):
    problem = build_problem(load_fleet(CASES / case))
    for row in (each for each in known("expected.csv") if each["case"] == case):
        found = solve_reference(replace(problem, contract=Contract(row["contract"])), 600, pooled=True)
        assert found.objective == pytest.approx(float(row["best_objective"]), abs=1e-3)


def test_an_operators_case():
    (row,) = (each for each in known("expected-real.csv") if each["case"] == "carrier-tiny")
    found = solve_reference(build_problem(load_fleet(CASES / "carrier-tiny")), 600, pooled=True)
    assert found.proven and found.objective == pytest.approx(float(row["best"]), abs=0.01)


@pytest.mark.parametrize("contract", Contract)
def test_its_optimum_is_the_best_of_all_plans_as_the_checker_prices_them(contract):
    rules = {"worn": True, "risk": True, "curves": True, "steps": 4, "types": 1, "spares": 2}
    fleets = (random_real_problem(seed, contract, **rules) for seed in range(1000))
    optima = []
    for fleet in islice((each for each in fleets if 1 <= len(each.installed) <= 2), 8):
        optima.append(
            min((each.objective for each in every_plan(fleet, sound_only=True) if each.sound), default=None)
        )
        for pooled in False, True:
            assert solve_reference(fleet, pooled=pooled).objective == pytest.approx(optima[-1], abs=1e-5)
    assert None in optima and any(optima)


@pytest.mark.parametrize("seed", [1, 14, 23, 41, 55, 68, 82, 97, 116])
def test_with_a_programme_it_is_the_best_of_all_workscopes_and_purchases(seed):
    """The seeds are those of one position with few enough plans to try them all."""
    contract = list(Contract)[seed % 3]
    fleet = random_programme_problem(seed, contract, risk=True, steps=5, types=1, spares=1, systems=1)
    best = min((each.objective for each in every_plan(fleet, sound_only=True) if each.sound), default=None)
    for pooled in False, True:
        assert solve_reference(fleet, pooled=pooled).objective == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", [1, 7, 13, 45, 65, 107, 141, 174, 283])
def test_it_is_the_best_of_all_plans_with_exchanges_loans_returns_and_mixed_contracts(seed):
    """The seeds are those of one position with few plans, whose best ones use each of these rules."""
    contract = list(Contract)[seed % 3]
    fleet = random_ownership_problem(seed, contract, risk=True, steps=4, types=1, spares=1, systems=1)
    best = min((each.objective for each in every_plan(fleet, sound_only=True) if each.sound), default=None)
    for pooled in False, True:
        assert solve_reference(fleet, pooled=pooled).objective == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize(("left", "cost"), [(0.15, 15_000), (0.22, 7_200)])
def test_it_prices_the_disk_of_the_worked_engine(left, cost):
    fleet = engine(left)
    only_window = replace(fleet.systems["S"], windows=frozenset({3}))
    assert solve_reference(replace(fleet, systems={"S": only_window})).objective == pytest.approx(cost)


def test_it_buys_a_new_component_for_the_step_in_which_the_old_one_comes_off():
    fleet = spent()
    only_window = replace(fleet.systems["S"], windows=frozenset({3}))
    found = solve_reference(replace(fleet, systems={"S": only_window}))
    assert found.objective == pytest.approx(60_000 * 2 * 0.02 + 140_000 * 0.5 + 200_000 * 0.02)
