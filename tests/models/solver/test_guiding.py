"""Plans pass between the pooled heuristic and the search by serial with nothing lost."""

from dataclasses import replace

import pytest

from benchmarks.carriers import CarrierSize, write_carrier
from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.checker import check
from models.domain.plan import Plan, Replacement
from models.domain.problem import Pin, State
from models.solve_params import Objective, SolveParams, WarmStart
from models.solver import pooling, solve
from models.solver.instance import Instance
from models.solver.serial.annealing import SerialSolution, targets_of_plan
from models.solver.serial.guiding import with_spares_placed
from models.solver.serial.tables import FleetTables
from tests.fleets import installed, spare
from tests.models.solver.test_real_fleets import fleet, kind


def guide_of(problem):
    view = pooling.guide(problem, frozenset(problem.types))
    return Instance(problem, Objective(1, problem.weight), WarmStart(Plan()), view)


@pytest.mark.parametrize("seed", range(3))
def test_a_sound_plan_is_followed_to_the_letter_though_it_leaves_parts_unrepaired(tmp_path, seed):
    write_carrier(tmp_path, CarrierSize(6, 8, steps=200), seed)
    problem = build_problem(load_fleet(tmp_path))
    plan = solve(problem, SolveParams(gap=1, quick=True)).plan
    # The last repair of each serial that does not go on again is left out.
    needed = [
        job
        for job in plan.repairs
        if job.start < 1
        or any(each.serial_in == job.serial and each.step > job.start for each in plan.replacements)
    ]
    waiting = {each.serial for each in problem.components if not each.position}
    plan = replace(plan, repairs=tuple(job for job in plan.repairs if job in needed or job.serial in waiting))
    tables = FleetTables(guide_of(problem))

    followed = SerialSolution(tables, targets_of_plan(tables, plan), 0.0).as_plan()

    assert len(plan.repairs) < len(plan.replacements)
    assert sorted(followed.replacements) == sorted(plan.replacements)
    assert sorted(job[:4] for job in followed.repairs) == sorted(job[:4] for job in plan.repairs)


def test_a_spare_that_runs_out_is_kept_for_its_own_stay_and_an_idle_one_is_not_counted_on():
    # Ten hours a day: "short" lasts 8 days and "idle" 5, while "long" outlasts the 60.
    parts = [
        installed("old", "A", used={"hours": 2905}),
        *(
            spare(name, used={"hours": used})
            for name, used in (("short", 2920), ("idle", 2950), ("long", 100))
        ),
    ]
    problem = fleet([kind(limits={"hours": 3000})], parts)
    place = parts[0].position
    plan = Plan((Replacement(10, place, "old", "short"), Replacement(18, place, "short", "long")))
    assert check(problem, plan).sound

    placed = with_spares_placed(guide_of(problem), plan).problem

    shelf = {each.serial: each.since for each in placed.components if each.state is State.SERVICEABLE}
    assert shelf == {"short": 10, "long": parts[3].since}
    assert placed.pins == (Pin(place, 10, True), Pin(place, 18, True))
