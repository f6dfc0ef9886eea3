"""Requirements, compliance, expiry and parents, from their tables to the day on which something is due."""

from datetime import date

import pytest

from benchmarks.programmes import KINDS, ProgrammeSize, write_programme
from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.checker import check
from models.domain.life import shelf_life
from models.domain.plan import Plan
from models.domain.problem import State
from models.domain.programme import Action
from tests.folders import due_in, places, write_flying

TYPES = "type,repair_time,replacement_cost\nengine,4,100"
INSTALLED = "serial,type,state,system,since\nE1,engine,installed,A1,2026-11-02"
TASKS = """
    type,task,action,max_hours,max_age,cost,repair_time,includes,serial,once
    engine,inspection,shop,1000,,50,,,,
    engine,overhaul,shop,3000,24 months,400,36h,inspection,,
"""


def engine(folder, compliance, tasks="", components=INSTALLED, types=TYPES, **changes):
    """An engine that flies 10 hours a day, with these further tasks and rows of compliance."""
    header = "type,serial,task,done,hours,due,hours_left"
    requirements = "\n".join(line.strip() for line in [*TASKS.strip().splitlines(), tasks])
    rows = "\n".join([header, *(f"engine,{row}" for row in compliance)])
    return load_fleet(
        write_flying(folder, types, components, requirements=requirements, compliance=rows, **changes)
    )


FRESH = ["E1,inspection,,0,,", "E1,overhaul,2026-11-01,0,,"]


@pytest.mark.parametrize(
    ("compliance", "tasks", "due", "task"),
    [
        # 95 hours are nine days of flying.
        (["E1,inspection,,905,,", FRESH[1]], "", date(2027, 3, 10), "inspection"),
        (["E1,inspection,,,,95", FRESH[1]], "", date(2027, 3, 10), "inspection"),
        (["E1,inspection,,,,1080", FRESH[1]], "", date(2027, 6, 17), "inspection"),  # 108 days
        ([FRESH[0], "E1,overhaul,2025-03-15,0,,"], "", date(2027, 3, 15), "overhaul"),
        ([FRESH[0], "E1,overhaul,2025-03-15,0,2027-04-20,"], "", date(2027, 4, 20), "overhaul"),
        (
            [*FRESH, "E1,test,2025-03-04,,,"],
            "engine,test,,,24 calendar months,9,,,,",
            date(2027, 3, 31),
            "test",
        ),
        ([*FRESH, "E1,test,,,2027-05-01,"], "engine,test,,,14,9,,,,", date(2027, 5, 1), "test"),
        ([*FRESH, "E1,SB 7,,,2027-03-20,"], "engine,SB 7,,,,9,,,E1,yes", date(2027, 3, 20), "SB 7"),
        ([*FRESH, "E1,SB 7,,,,50"], "engine,SB 7,,,,9,,,,yes", date(2027, 3, 6), "SB 7"),
        ([*FRESH, "E1,SB 7,2026-01-01,,,"], "engine,SB 7,,,30,9,,,,yes", date(2027, 6, 9), "inspection"),
        (FRESH, "engine,inspection,,200,,,,,E1,", date(2027, 3, 21), "inspection"),
    ],
)
def test_the_first_task_that_is_due(tmp_path, compliance, tasks, due, task):
    fleet = engine(tmp_path, compliance, tasks)
    assert [(each.date, each.limit) for each in due_in(fleet)] == [(due, task)]
    assert not fleet.warnings


def test_a_task_keeps_its_terms(tmp_path):
    types = "type,repair_time,replacement_cost,purchase_cost,lead_time,margin\nengine,4,100,900,3w,7d"
    kind = build_problem(engine(tmp_path, FRESH, types=types)).types["engine"]
    overhaul = kind.tasks[1]
    assert (overhaul.cost, overhaul.repair_time, overhaul.includes) == (400, 2, {"inspection"})
    assert (len(kind.tasks), kind.lead_time, kind.margin_steps) == (2, 21, 7)


def test_a_missing_row_is_unknown(tmp_path):
    register = f"{INSTALLED}\nE2,engine,serviceable,,2027-01-01\nE3,engine,unserviceable,,2027-02-01"
    overhauls = [f"{serial},overhaul,2026-11-01,0,," for serial in ("E1", "E2", "E3")]
    fleet = engine(tmp_path, overhauls, components=register)
    installed, waiting = build_problem(fleet).components
    assert due_in(fleet)[0].date == date(2027, 3, 1)
    assert (installed.serial, waiting.serial, waiting.clocks["inspection"].used) == (
        "E1",
        "E3",
        {"hours": 1000},
    )
    assert [each[:3] for each in places(fleet.warnings)] == [
        ("components.csv", row, "serial") for row in (2, 3, 4)
    ]


def test_a_part_on_order_is_new_and_one_that_has_left_the_shop_is_released(tmp_path):
    register = """
        serial,type,state,system,since,ready
        E1,engine,on_order,,,2027-03-10
        E2,engine,in_repair,,2027-03-01,2027-03-01
        E3,engine,installed,A1,2027-01-01,
    """
    spent = ["E2,inspection,,990,,", "E2,overhaul,2026-11-01,990,,"]
    new, back, _ = build_problem(engine(tmp_path, spent, components=register)).components
    assert (new.since, new.clocks["overhaul"].done, new.clocks["overhaul"].used) == (10, 10, {})
    assert back.state is State.FROM_WORKSHOP
    assert (back.clocks["inspection"].used, back.clocks["overhaul"].used) == ({}, {"hours": 990})


@pytest.mark.parametrize("state", ["serviceable", "in_repair"])
def test_no_repair_resets_an_expiry(tmp_path, state):
    types = "type,repair_time,replacement_cost,max_age\nbottle,4,100,5y"
    register = f"""
        serial,type,state,system,since,overhauled,expires
        B1,bottle,{state},,2027-02-27,2027-01-01,2027-03-20
    """
    problem = build_problem(load_fleet(write_flying(tmp_path, types, register)))
    programme, life = problem.programme("bottle", "B1"), problem.life_of(problem.components[0])
    repaired = programme.after_visit(life, programme.done_with(programme.tasks), 5)
    assert shelf_life(programme, repaired) == 20


def family(folder, work_time):
    types = f"""
        type,repair_time,replacement_cost,max_hours,work_time
        engine,9,100,2000,
        magneto,3,20,500,{work_time}
    """
    register = """
        serial,type,state,system,since,hours,parent
        E1,engine,installed,A1,2026-11-02,1000,
        M1,magneto,installed,A1,2026-11-02,405,E1
        E2,engine,serviceable,,2027-01-01,0,
        M2,magneto,serviceable,,2027-01-01,300,E2
    """
    return load_fleet(write_flying(folder, types, register))


def test_a_child_without_a_work_time_takes_its_parent_off(tmp_path):
    fleet = family(tmp_path, "")
    assert [(each.serial, each.date, each.limit) for each in due_in(fleet)] == [
        ("E1", date(2027, 3, 10), "magneto M1 overhaul")
    ]
    problem = build_problem(fleet)
    assert [each.serial for each in problem.components] == ["E1", "E2"]
    assert problem.components[1].clocks["magneto M2 overhaul"].used == {"hours": 300}


def test_a_child_with_a_work_time_is_done_on_the_wing(tmp_path):
    problem = build_problem(family(tmp_path, "2h"))
    (task,) = problem.programme("engine", "E1").on_wing
    assert (task.action, task.work_time, task.cost) == (Action.ON_WING, 2, 20)
    evaluation = check(problem, Plan())
    assert not evaluation.violations
    assert [(each.serial, each.due) for each in evaluation.on_wing] == [("E1", 10)]


@pytest.mark.parametrize("size", [KINDS["programme-3"], ProgrammeSize(2, 1, steps=700, disks=35)])
def test_a_generated_fleet_comes_with_a_sound_plan(tmp_path, size):
    plan = write_programme(tmp_path, size, seed=1)
    fleet = load_fleet(tmp_path)
    assert plan.repairs and not fleet.warnings
    assert not check(build_problem(fleet), plan).violations
