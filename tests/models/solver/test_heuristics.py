"""The search without HiGHS, which would otherwise mend whatever it got wrong."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from benchmarks.generate import KINDS, generate
from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.checker import check
from models.domain.plan import Plan
from models.domain.problem import Contract, Pin, Position
from models.domain.result import Status
from models.solve_params import Objective, SolveParams, WarmStart
from models.solver import solve
from models.solver.heuristics.augmented_lagrangian import AugmentedLagrangian
from models.solver.heuristics.construction import construct
from models.solver.instance import Instance
from models.solver.lagrangian import LagrangianDual
from models.solver.pooling import tracked_types
from models.solver.serials import make_plan
from models.solver.shortest_paths import Network, RuleCosts
from tests.fleets import (
    component_type,
    installed,
    problem,
    random_problem,
    random_real_problem,
    spare,
    system,
)

CASES = Path(__file__).parents[3] / "benchmarks" / "cases"


def instance_of(fleet):
    return Instance(fleet, Objective(1.0, fleet.weight), WarmStart(Plan()))


def relaxed(instance, passes):
    network = Network(instance, RuleCosts(1e5, 1e6, 1e7), every_window=False)
    return LagrangianDual(network, instance.objective).climb(passes, lambda: 0)


@pytest.mark.parametrize(("contract", "real"), list(product(Contract, [False, True])))
def test_the_heuristics_accounts_agree_with_the_checker(contract, real):
    compared = 0
    for seed in range(60):
        size = {"steps": 12, "systems": 3, "spares": 5}
        if real:
            fleet = random_real_problem(seed, contract, risk=seed % 2, curves=seed % 3 == 0, **size)
        else:
            fleet = random_problem(seed, contract, rules=seed % 2, **size)
        if tracked_types(fleet, WarmStart(Plan())):
            continue
        relaxation = relaxed(instance := instance_of(fleet), 20)
        heuristic = AugmentedLagrangian(relaxation, seed)
        solution = construct(instance, heuristic.run(10, lambda: 0))
        overbooked, _, booked = heuristic._best
        if booked > 1e5 or not instance.floor_is_reachable() or overbooked:
            continue
        found = check(fleet, make_plan(instance, solution))
        # Starting repairs early, as a plan does where that is free, can only gain.
        assert found.sound and relaxation.bound - 1e-6 <= found.objective <= booked + 1e-5
        compared += 1
    assert compared >= 10


def test_a_cap_out_of_reach_does_not_overflow_its_price():
    # No penalty is below 0, so the price rises by 3% a round, and 1e306 x 1.03 ** 250 exceeds any float.
    pump = component_type(costs=(1,) * 4)
    fleet = problem(3, [system("A", [2], 3)], [pump], [installed("old", "A"), spare("new")])
    instance = Instance(
        replace(fleet, contract=Contract.TURNAROUND_PER_REPAIR), Objective(1.0, 0.0, -1.0), WarmStart(Plan())
    )
    heuristic = AugmentedLagrangian(relaxed(instance, 5), 0)
    heuristic._set_cap_price(1e306)
    heuristic.run(250, lambda: 0)
    assert np.isfinite(heuristic.state.usage.value).all()


def test_no_schedule_ends_on_conflicts_that_hide_a_cheaper_plan(monkeypatch):
    # The netting schedule begins from a plan that fits, so having one is no reason to stop.
    ends, anneal = [], AugmentedLagrangian._anneal

    def watched(heuristic, *arguments):
        anneal(heuristic, *arguments)
        ends.append(heuristic.weigh()[0] - heuristic._best[2])

    monkeypatch.setattr(AugmentedLagrangian, "_anneal", watched)
    fleet = replace(generate(KINDS["large"], 1001), contract=Contract.TURNAROUND)
    relaxation = relaxed(instance_of(fleet), 150)
    for seed in range(4):
        AugmentedLagrangian(relaxation, seed).run(10, lambda: 0)
    assert len(ends) == 8 and min(ends) > -1e-5


def test_the_heuristic_alone_comes_near_the_known_bound(monkeypatch):
    monkeypatch.delattr("models.solver.mip.stages.MipStages")
    result = solve(build_problem(load_fleet(CASES / "large")), SolveParams(time_limit=300, gap=0.01))
    # The LP bound in expected.csv is 3479.
    assert result.status is Status.OPTIMAL and 3479 < result.evaluation.objective < 3479 / 0.99


def test_the_heuristic_times_repairs_and_picks_serials_so_that_deviations_cancel():
    # Pins take a part off in steps 1 to 4. Repairs take 1 step and are due in 3, so with two spares the first
    # two jobs are 2 steps early in all. One cancels with "behind", which is a step late already, and the
    # other if its component is fitted again and then left a step late.
    pump = component_type(costs=(1,) * 9, turnaround_due=3, early_penalty=1, late_penalty=5)
    parts = [installed("old", "A"), spare("even", since=-1), spare("behind", deviations={"shop": 1})]
    pins = tuple(Pin(Position("A", "pump", "1"), step, True) for step in range(1, 5))
    fleet = problem(8, [system("A", range(1, 5), 8)], [pump], parts, lines=3, pins=pins)
    instance = instance_of(replace(fleet, contract=Contract.TURNAROUND))
    solution = AugmentedLagrangian(relaxed(instance, 50), 0).run(30, lambda: 0)
    found = check(instance.problem, make_plan(instance, construct(instance, solution)))
    assert found.sound and found.turnaround_penalty == 0
