"""What only a large fleet gets, tried on small ones."""

import numpy as np
import pytest

from benchmarks.generate import KINDS, generate
from models.checker import check
from models.domain.plan import Plan
from models.domain.result import Rule
from models.solve_params import Objective, WarmStart
from models.solver.bounds import network_of
from models.solver.heuristics import augmented_lagrangian, first_solution
from models.solver.heuristics.augmented_lagrangian import AugmentedLagrangian
from models.solver.heuristics.construction import construct
from models.solver.heuristics.search_state import overbooking_paths, solution_of
from models.solver.instance import Instance, sources_and_choices
from models.solver.lagrangian import LagrangianDual
from models.solver.serials import make_plan


def instance_of(kind, seed):
    fleet = generate(KINDS[kind], seed)
    return Instance(fleet, Objective(1.0, fleet.weight), WarmStart(Plan()))


def no_hurry():
    return 0.0


@pytest.mark.parametrize("seed", range(3))
def test_a_hasty_plan_is_sound_though_only_conflicts_get_a_turn(seed, monkeypatch):
    monkeypatch.setattr(first_solution, "LARGE_FLEET", 0)
    monkeypatch.setattr(augmented_lagrangian, "SETTLING_PATHS", 20)
    instance = instance_of("large", seed)
    solution = first_solution.first_solution(instance, 1, lambda share: no_hurry)
    assert check(instance.problem, make_plan(instance, solution)).sound


def test_a_construction_that_runs_out_of_time_is_possible_as_far_as_it_goes():
    instance, steps = instance_of("large", 0), iter(range(50))
    plan = make_plan(instance, construct(instance, [], lambda: next(steps) / 30))
    assert 20 < max(each.step for each in plan.replacements) <= 30
    assert {each.rule for each in check(instance.problem, plan).violations} <= {Rule.LIMIT, Rule.MIN_STOCK}


def test_the_paths_that_overbook_are_those_whose_jobs_hold_what_is_overbooked():
    instance = instance_of("table3-c", 0)
    network = network_of(instance)
    run = AugmentedLagrangian(LagrangianDual(network, instance.objective).climb(20, no_hurry), seed=0)
    run._sweep(run._params(penalty=0.05))
    is_overbooked, expected = run.state.usage.over > 0, set()
    for job in solution_of(network, run.state.routes.choice):
        held = instance.resources.used_by_jobs(*sources_and_choices([job])) > 0
        if job.position is not None and (held & is_overbooked).any():
            expected.add(job.position)
    positions = len(instance.intervals.positions)
    assert 0 < len(expected) < positions
    assert set(np.flatnonzero(overbooking_paths(network, run.state)[:positions])) == expected
