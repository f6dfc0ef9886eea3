"""A plan's workscopes, purchases, on-wing tasks and margins, in its tables and back from its folder."""

from datetime import date
from pathlib import Path

import pytest

from data.assembly.load import load_fleet
from data.results import read_plan_folder, write_plan_folder
from expectations.findings import InputError
from models.domain.plan import Plan, Purchase, Repair, Replacement
from models.domain.problem import Position
from tests.stores import tables_of

FILES = {
    "fleet.toml": "[horizon]\nstart = 2027-03-01\nsteps = 12\n[plan]\nweight = 0\nmargin = 0.5",
    "systems.csv": "system,occasion_cost,hours_per_day\nA1,100,10",
    "timetable.csv": "system,start,end",
    "workshops.csv": "workshop,lines\nvendor,",
    "component_types.csv": "type,replacement_cost,purchase_cost,lead_time\nengine,50,,\nbottle,10,900,2d",
    "repair_options.csv": "type,workshop,repair_time,cost\nengine,vendor,2,150\nbottle,vendor,1,20",
    "requirements.csv": """type,task,action,max_hours,cost
engine,hot section,shop,400,1000
engine,disk,shop,1600,800
engine,wash,on_wing,200,30
bottle,test,shop,1000,5
bottle,discard,discard,1000,""",
    "components.csv": """serial,type,state,system,since
E1,engine,installed,A1,2027-01-01
E2,engine,serviceable,,2027-01-01
B1,bottle,installed,A1,2027-01-01""",
    "compliance.csv": """type,serial,task,hours
engine,E1,hot section,355
engine,E1,disk,1360
engine,E1,wash,0
engine,E2,hot section,0
engine,E2,disk,0
engine,E2,wash,170
bottle,B1,test,900
bottle,B1,discard,900""",
}
PLAN = Plan(
    (
        Replacement(5, Position("A1", "bottle"), "B1", "=new"),
        Replacement(5, Position("A1", "engine"), "E1", "E2"),
    ),
    (Repair(5, "engine", "E1", "vendor", tasks=("disk", "hot section")),),
    (Purchase(2, "bottle", "=new", "B1"),),
)


@pytest.fixture
def folder(tmp_path) -> Path:
    for name, text in FILES.items():
        (tmp_path / name).write_text(text + "\n")
    return tmp_path


def test_the_tables_hold_what_is_done_ordered_and_thrown_away(folder):
    tables = tables_of(folder, PLAN)

    assert tables.sound and tables.plan == PLAN
    # E1 comes off after 40 more hours, with 5 of 400 left to its hot section and 200 of 1,600 to its disk.
    lost = pytest.approx(1000 * 5 / 400 + 800 * 200 / 1600)
    assert tables["repairs"].select("tasks", "cost", "life_lost").rows() == [
        ("disk; hot section", 1950, lost)
    ]
    assert tables["purchases"].rows() == [
        ("bottle", "=new", "B1", 2, date(2027, 3, 2), 5, date(2027, 3, 5), 900, None)
    ]
    # B1 has 6% left of a life that is worth 900 - 20.
    assert tables["retirements"].select("replaced_by", "life_lost").rows() == [("=new", pytest.approx(52.8))]
    on_wing = tables["on_wing_tasks"].select("serial", "task", "date", "last_day", "cost")
    assert on_wing.rows() == [("E2", "wash", date(2027, 3, 5), date(2027, 3, 8), 30)]


def test_a_position_that_does_not_keep_its_margin_is_listed(folder):
    # Half as much again makes 60 hours: within B1's 100, and past E1's 45.
    tables = tables_of(folder, PLAN)

    replacements = tables["replacements"].select("serial_out", "short_of_margin")
    assert replacements.rows() == [("B1", False), ("E1", True)]
    assert tables["replacements"]["driving_task"][1] == "hot section"
    assert (tables.summary["short_of_margin"], tables.summary["short_of_margin_positions"]) == (
        1,
        "A1 engine 1",
    )


def test_a_job_with_no_due_time_is_neither_late_nor_on_time(folder):
    tables = tables_of(folder, PLAN)
    assert tables["jobs"]["days_late"].to_list() == [None] and tables.summary["share_on_time"] is None


def test_the_folder_reads_back_as_a_planner_may_have_edited_it(folder, tmp_path_factory):
    out, fleet = tmp_path_factory.mktemp("plan"), load_fleet(folder)
    write_plan_folder(out, tables_of(folder, PLAN))
    assert read_plan_folder(out, fleet)[0] == PLAN

    for text, tasks in (
        ("serial,type,start_step,tasks\nE1,engine,5, hot section ;disk;", ("disk", "hot section")),
        ("serial,type,start_step,tasks\nE1,engine,5,", ()),
        ("serial,type,start_step\nE1,engine,5", None),
    ):
        (out / "repairs.csv").write_text(text)
        assert read_plan_folder(out, fleet)[0].repairs[0].tasks == tasks

    (out / "purchases.csv").write_text("type,serial,replaces,order_step\nbottle,N,B1,soon")
    with pytest.raises(InputError, match="soon"):
        read_plan_folder(out, fleet)
    (out / "purchases.csv").unlink()
    assert read_plan_folder(out, fleet)[0].purchases == ()
