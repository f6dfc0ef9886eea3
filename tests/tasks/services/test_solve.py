import shutil
import time
from pathlib import Path

import pytest

from data.assembly.load import load_fleet
from data.assembly.overrides import Overrides
from data.settings.schema import Scenarios
from models.analysis.budget import Budget, has_time, leaving_time_to_explain
from models.analysis.front import find_front
from models.domain.problem import Pin, Position
from models.solve_params import SolveParams
from tasks.services.solve import solve_fleet
from tasks.services.study import Study, study_fleet
from tests.stores import write_small_fleet
from tests.tight_fleet import tight_fleet

CASE = Path(__file__).parents[3] / "benchmarks" / "cases" / "engine-and-battery"
EXACT = Overrides(gap=0, time_limit=600)


def test_a_plan_has_the_cost_of_its_pins_and_of_replacing_when_due(tmp_path):
    folder = shutil.copytree(CASE, tmp_path / "fleet")
    (folder / "pins.csv").write_text("system,type,date,rule\nA1,engine,2027-12-30,replace\n")

    summary = solve_fleet(load_fleet(folder), EXACT).summary

    # Ten days early, at 400 a day. The rule keeps the pin too, and has two occasions of 2,000.
    assert (summary["pins_cost"], summary["when_due_cost"]) == pytest.approx((4000, 8000))


def test_a_run_says_that_it_overstayed(tmp_path):
    fleet = load_fleet(write_small_fleet(tmp_path))

    tables = solve_fleet(fleet, Overrides(time_limit=10), began=time.monotonic() - 100)

    assert tables.summary["seconds"] >= 100 and "needs more than 10 s" in tables.warnings[0]


def test_remedies_and_pins_take_their_time_from_the_limit():
    pinned = tight_fleet(pins=(Pin(Position("A", "pump"), 3, True),))

    assert leaving_time_to_explain(tight_fleet(), SolveParams(60)) == SolveParams(60, reserve=0.25)
    assert leaving_time_to_explain(pinned, SolveParams(60)).time_limit == 45
    assert has_time(500, 365, seconds=1) and not has_time(12_000, 365, seconds=1)


def test_a_study_needs_no_store(tmp_path):
    fronts = study_fleet(load_fleet(write_small_fleet(tmp_path)), EXACT, 2, Scenarios(min_stock=[0, 2]))

    # The fleet's plan costs 105 on any day, and its two spares cannot keep a floor of 2.
    assert [set(each.frame["maintenance_cost"]) for each in fronts.values()] == [{105}, set()]
    assert not (tmp_path / "store").exists()


def test_a_front_with_a_part_that_has_no_limit_is_resumed(tmp_path):
    folder = shutil.copytree(CASE, tmp_path / "fleet")
    types = folder / "component_types.csv"
    types.write_text(types.read_text().replace("1500", ""))
    first = Study(folder, tmp_path / "store", 2, Scenarios(), EXACT)
    ((name, case),) = first.cases.items()
    first.record(name, find_front(case.problem, 2, Budget(SolveParams(600, gap=1))))

    assert Study(folder, tmp_path / "store", 2, Scenarios(), EXACT).resumed == 1
