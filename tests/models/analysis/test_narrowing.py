"""A part of a fleet prices a move as the whole fleet does."""

from dataclasses import replace
from random import Random

import pytest

from benchmarks.programmes import KINDS, write_programme
from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.analysis.narrowing import near_a_system
from models.checker import check
from models.solve_params import SolveParams
from models.solver import solve


def effect(problem, plan, replacement, step):
    moved = tuple(each._replace(step=step) if each == replacement else each for each in plan.replacements)
    before, after = check(problem, plan), check(problem, replace(plan, replacements=moved))
    figures = [
        getattr(after, name) - getattr(before, name) for name in ("objective", "occasion_cost", "spend")
    ]
    return figures, {each.message() for each in after.violations} - {
        each.message() for each in before.violations
    }


@pytest.mark.parametrize("seed", range(2))
def test_a_move_costs_and_breaks_the_same_near_its_system_as_in_the_whole_plan(tmp_path, seed):
    write_programme(tmp_path, KINDS["programme-3"], seed)
    problem, draw = replace(build_problem(load_fleet(tmp_path)), hangar_slots=1), Random(seed)
    plan = solve(problem, SolveParams(5, gap=1, quick=True)).plan
    for replacement in draw.sample(plan.replacements, 10):
        system, kind, _ = replacement.position
        # Any system's occasion, so that some moves join one and others find the hangar full.
        earlier = [each.step for each in plan.replacements if each.step <= replacement.step]
        step = draw.choice(sorted(set(earlier))[-3:])
        narrowed, part = near_a_system(problem, plan, kind, system, {replacement.step, step})

        figures, breaks = effect(narrowed, part, replacement, step)

        assert len(narrowed.installed) < len(problem.installed)
        whole_figures, whole_breaks = effect(problem, plan, replacement, step)
        assert (figures, breaks) == (pytest.approx(whole_figures, abs=1e-6), whole_breaks)
