import csv
import math
import re
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.generate import Kind, generate
from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.checker import check
from models.domain.problem import Contract
from models.domain.result import Rule, Status
from models.domain.scenario import Scenario
from models.solve_params import SolveParams, WarmStart
from models.solver import search, solve
from models.solver.mip.formulation import Formulation

ROOT = Path(__file__).parents[3]
CASES = ROOT / "benchmarks" / "cases"
MEDIUM = Kind(types=4, components=14, systems=10, steps=40, lines=8)
KNOWN = [
    row
    for row in csv.DictReader((CASES / "expected.csv").read_text().splitlines())
    if row["case"].startswith(("tiny", "main", "orp"))
]


@pytest.mark.parametrize("known", KNOWN, ids=lambda row: f"{row['case']}-{row['contract']}")
def test_known_optima_are_reached_and_proven(known):
    problem = replace(build_problem(load_fleet(CASES / known["case"])), contract=Contract(known["contract"]))
    result = solve(problem, SolveParams(time_limit=300, gap=0))
    assert result.status is Status.OPTIMAL
    assert result.evaluation.objective == pytest.approx(float(known["best_objective"]), abs=1e-3)


def test_a_run_that_ends_on_its_gap_gives_the_same_plan_again():
    fleet, params = generate(MEDIUM, seed=1), SolveParams(time_limit=300, gap=0.012)
    first, second = solve(fleet, params), solve(fleet, params)
    assert first.status is Status.OPTIMAL and first.plan == second.plan
    assert solve(fleet, params, start=WarmStart(first.plan, change_cost=0.3)).plan == first.plan


def test_an_interrupt_keeps_the_best_plan_so_far():
    fleet, seen = generate(MEDIUM, seed=1), []

    def interrupt_once_bounded(progress):
        if progress.objective is not None and progress.bound is not None and not seen:
            seen.append(progress.objective)
            raise KeyboardInterrupt

    result = solve(fleet, SolveParams(time_limit=300, gap=0, on_progress=interrupt_once_bounded))
    assert result.interrupted and result.status is Status.FEASIBLE
    assert check(fleet, result.plan).objective <= seen[0]


def test_with_no_time_at_all_the_plan_is_still_physically_possible():
    result = solve(generate(MEDIUM, seed=2), SolveParams(time_limit=0))
    assert result.plan.replacements
    assert {each.rule for each in result.evaluation.violations} <= {Rule.LIMIT, Rule.MIN_STOCK}


def test_prices_prove_a_fleet_impossible_that_is_too_large_to_branch_on(monkeypatch):
    # Each of 150 positions is replaced at least once in 60 steps, as no limit passes 43. The spares number
    # under 100, and one line makes at most 30 repairs of two steps or more.
    fleet = Scenario(lines=1).apply(generate(Kind(5, 40, 30, 60, 1), seed=3))
    assert len(fleet.components) - len(fleet.installed) < 100
    monkeypatch.setattr(search, "PROVABLE_ARCS", -1)
    assert solve(fleet, SolveParams(time_limit=120, gap=math.inf)).status is Status.INFEASIBLE


def test_a_large_search_keeps_the_frozen_steps():
    fleet = generate(MEDIUM, seed=1)
    rough = solve(fleet, SolveParams(time_limit=300, gap=0.5)).plan
    result = solve(fleet, SolveParams(time_limit=300, gap=0.03), start=WarmStart(rough, frozen_steps=6))
    assert result.evaluation.sound and not result.frozen_violations

    def near_term(plan):
        return {each for each in plan.replacements if each.step <= 6}

    assert near_term(result.plan) == near_term(rough)


def test_the_model_page_names_every_constraint():
    documented = set(re.findall(r"define_\w+", (ROOT / "docs/explanation/model.md").read_text()))
    assert documented == {name for name in vars(Formulation) if name.startswith("define_")}
