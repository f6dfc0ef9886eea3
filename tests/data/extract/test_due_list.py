from datetime import date

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotable
from data.assembly import build_problem
from data.assembly.load import load_fleet
from data.time.units import DAY
from tests.folders import SMALL, due_in, findings_in, places, write_folder
from tests.stores import publish

HEAD = "system,type,serial,interval,to_go,next_due"
USE = "Tail,hours_per_day,cycles_per_day,Total FH\nA1,10,4,14000"


def fleet_of(folder, *rows, head=HEAD, **tables):
    """Only a due list and the daily use, from 1 March."""
    given = dict.fromkeys(SMALL) | {"due_list": "\n".join([head, *rows]), "utilisation": USE} | tables
    return write_folder(folder, {"steps": 60}, workshop="", **given)


@pytest.mark.parametrize(
    ("cells", "due"),
    [
        # 95 hours last for 9 whole days, and 30 cycles for 7.
        ("3000 FH,95 FH,", "03-10"),
        ("3000 FH,95:00,", "03-10"),
        ("3000 FH,,14095", "03-10"),
        ("3000 FH,95,2027-08-01", "03-10"),
        ("2500 FC,30,", "03-08"),
        ("24 MO,,2027-03-20", "03-20"),
        ("24 MO,,46466", "03-20"),
        ("24 MO,19 D,", "03-20"),
        ("90 days,19,", "03-20"),
        ("24 MO,0.6 MO,2027-03-20", "03-20"),
        ("24 MO,2 MO,", "05-01"),
        ("1 MO,,2027-03-31", "03-31"),
        ("90 days,-3,", "02-26"),
        ("O/C,,2027-03-20", "03-20"),
        ("O/C,95 FH,", "03-10"),
        ("100 FH,108,", "03-11"),
        ("1 MO,,2027-04-25", "04-25"),
        ("3000 FH,UNK,", "03-01"),
        ("24 MO,,", "03-01"),
    ],
)
def test_a_row_gives_a_limit_and_its_day(tmp_path, cells, due):
    (found,) = due_in(load_fleet(fleet_of(tmp_path, f"A1,pump,P1,{cells}")))
    assert (found.limit, found.date) == ("overhaul", date.fromisoformat(f"2027-{due}"))


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(1, 3000), st.integers(1, 2500), st.integers(0, 700), st.permutations(range(3)))
def test_the_first_of_several_limits_counts(tmp_path_factory, hours, cycles, days, order):
    rows = [f"3000 FH,{hours},", f"2500 FC,{cycles} FC,", f"24 MO,,{date(2027, 3, 1) + days * DAY}"]
    folder = fleet_of(tmp_path_factory.mktemp("due"), *(f"A1,pump,P1,{rows[n]}" for n in order))
    (found,) = due_in(load_fleet(folder))
    assert found.date == date(2027, 3, 1) + min(hours // 10, cycles // 4, days) * DAY


def test_three_small_files_are_enough_and_every_default_is_stated(tmp_path):
    rows = (
        "A1,pump,P1,3000 FH,95,",
        "A1,pump,P2,3000 FH,2000,",
        "A1,bottle,B1,5 YR,,2027-04-01",
        "A1,radio,R1,O/C,,",
    )
    fleet = load_fleet(fleet_of(tmp_path, *rows, stock="P/N,S/N\npump,P3\nbottle,B2\nbolt,X"))
    problem = build_problem(fleet)
    assert [(*position[1:], each.serial) for position, each in problem.installed.items()] == [
        ("pump", "1", "P1"),
        ("pump", "2", "P2"),
        ("bottle", "1", "B1"),
        ("radio", "1", "R1"),
    ]
    assert [each.serial for each in problem.components if each.state == "serviceable"] == ["P3", "B2"]
    assert problem.systems["A1"].windows == set(range(1, 61))
    assert (problem.types["pump"].price, problem.types["pump"].cheapest.repair_time) == (10_000, 30)
    said = " ".join(each.message for each in fleet.warnings)
    for default in (
        "be 1,000",
        "be 10,000",
        "be 30 days",
        "vendor",
        "any step",
        "serviceable",
        "from now: B2",
        "list: X",
    ):
        assert default in said


def test_the_fleet_s_own_tables_beat_the_defaults_but_loosen_no_limit(tmp_path):
    types = "type,replacement_cost,repair_time,max_hours\npump,70,3,2950\nfan,70,3,4000"
    register = "serial,type,state,system,since,position\nP1,pump,installed,A1,2026-01-05,LH"
    rows = "A1,pump,P1,3000 FH,95,", "A1,fan,F1,3000 FH,95,"
    fleet = load_fleet(fleet_of(tmp_path, *rows, component_types=types, components=register))
    assert [(each.serial, each.position, each.left) for each in due_in(fleet)] == [
        ("P1", "LH", "45 hours"),
        ("F1", "1", "95 hours"),
    ]
    assert build_problem(fleet).types["pump"].price == 70
    assert [each.row for each in fleet.warnings if each.check == "due_list"] == [2, 3]


def test_each_task_has_its_own_limit_and_clock(tmp_path):
    rows = "Overhaul,3000,FH,2000", "Inspection,500,FH,400", "Discard,9000,FC,800"
    head = "system,type,serial,task,interval,unit,to_go"
    problem = build_problem(load_fleet(fleet_of(tmp_path, *(f"A1,gear,G1,{row}" for row in rows), head=head)))
    clocks = problem.components[0].clocks
    assert [(each.action, each.limits, clocks[each.name].used) for each in problem.types["gear"].tasks] == [
        ("shop", {"hours": 3000}, {"hours": 1000}),
        ("shop", {"hours": 500}, {"hours": 100}),
        ("discard", {"cycles": 9000}, {"cycles": 8200}),
    ]


@pytest.mark.parametrize(
    ("to_go", "tso", "left"), [("", 2905, 95), (95, 400, 95), (500, 2905, 95), (95, 8905, 95)]
)
def test_time_since_overhaul_beside_what_is_to_go(tmp_path, to_go, tso, left):
    folder = fleet_of(tmp_path, f"A1,pump,P1,3000 FH,{to_go},,{tso}", head=f"{HEAD},TSO")
    assert due_in(load_fleet(folder))[0].left == f"{left} hours"


@pytest.mark.parametrize(
    ("row", "column", "said"),
    [
        ("A1,pump,P1,3000,95,", "interval", "has no unit"),
        ("A1,pump,P1,3000 FH,95 FC,", "to_go", "is in cycles"),
        ("A1,pump,P1,3000 FH,14095,", "to_go", "more than the system's own total"),
        ("A1,pump,P1,24 MO,19,", "to_go", "could be in days"),
        ("A1,pump,P1,3000 FH,95,14500", "next_due", "disagree"),
        ("A1,pump,P1,24 MO,,14095", "next_due", "is not a date"),
        ("A1,pump,P1,2500 FC,,9000", "next_due", "a column cycles"),
        ("A1,pump,P1,9000 km,5,", "interval", "[meters]"),
        ("A1,pump,P1,O/C,95,", "to_go", "has no unit"),
        ("A1,pump,P1,soon,95,", "interval", "is not an amount"),
        ("A-1,pump,P1,3000 FH,95,", "system", "did you mean 'A1'"),
        ("A1,pump,,3000 FH,95,", "serial", "needs a value"),
    ],
)
def test_an_unclear_row_is_one_error_in_its_own_cell(tmp_path, row, column, said):
    (finding,) = findings_in(fleet_of(tmp_path, "A1,fan,F1,O/C,,", row))
    assert (finding.file, finding.row, finding.column) == ("due_list.csv", 3, column)
    assert said in finding.message


def test_a_serial_is_in_one_place(tmp_path):
    errors = findings_in(fleet_of(tmp_path, "A1,pump,P1,O/C,,", stock="type,serial\npump,P1"))
    assert places(errors) == [("due_list.csv", 2, "serial", "P1"), ("stock.csv", 2, "serial", "P1")]


def test_a_meter_needs_the_daily_use_and_a_date_does_not(tmp_path):
    assert not findings_in(fleet_of(tmp_path, "A1,pump,P1,6 MO,30 D,", utilisation=None))
    (finding,) = findings_in(fleet_of(tmp_path, "A1,pump,P1,3000 FH,95,", utilisation=None))
    assert "hours_per_day" in finding.message


def test_an_empty_export_and_a_type_spelt_in_two_ways_are_noticed(tmp_path):
    assert [str(each) for each in findings_in(fleet_of(tmp_path))] == ["due_list.csv: has no rows"]
    warnings = load_fleet(fleet_of(tmp_path, "A1,SG-1,P1,O/C,,", "A1,sg 1,P2,O/C,,")).warnings
    assert [(each.row, each.value) for each in warnings if each.check == "alike"] == [(3, "sg 1")]


def test_a_due_list_is_planned_and_stored(tmp_path):
    folder = fleet_of(
        tmp_path,
        "A1,pump,P1,3000 FH,95,",
        "A1,elt,E1,24 MO,,2027-04-20",
        stock="type,serial\npump,P2\nelt,E2",
    )
    publish(folder, rotable.solve(folder))
    with duckdb.connect(folder / "store" / "rotable.duckdb", read_only=True) as store:
        planned = store.sql("select serial_out, date from current_replacements order by date").fetchall()
        read = store.sql(
            "select serial, hours_left from current_input_compliance where serial like '_1' order by 1"
        ).fetchall()
    # Taking the beacon off 41 days early throws away 10,000 x 41 / 730 = 562, and saves an occasion of 1,000.
    assert sorted(planned) == [("E1", date(2027, 3, 10)), ("P1", date(2027, 3, 10))]
    assert read == [("E1", None), ("P1", 95)]


def test_a_dated_discard_ends_the_part_s_life(tmp_path):
    folder = fleet_of(tmp_path, "A1,squib,S1,10 years,,2027-03-05,Scrap", head=f"{HEAD},task")
    problem = build_problem(load_fleet(folder))
    (discard,) = (each for each in problem.types["squib"].tasks if each.action == "discard")
    assert problem.components[0].clocks[discard.name].due == 5


def test_a_calendar_limit_of_a_part_on_order_runs_from_its_arrival(tmp_path):
    # Counted from 1 March, its 20 days would be over before it comes on 10 April, which is step 41.
    stock = "type,serial,state,since,ready\npump,S1,on_order,2027-02-01,2027-04-10"
    fleet = load_fleet(fleet_of(tmp_path, "A1,pump,P1,20 days,,2027-03-15", stock=stock))
    (ordered,) = (each for each in build_problem(fleet).components if each.serial == "S1")
    assert [clock.done for clock in ordered.clocks.values()] == [41]


def test_a_spare_that_is_left_out_is_named(tmp_path):
    head, stock = "system,type,serial,task,interval,to_go", "type,serial\npump,S7"
    fleet = load_fleet(fleet_of(tmp_path, "A1,pump,P1,Discard,900 FC,100 FC", head=head, stock=stock))
    assert any("the spare S7 is left out" in each.message for each in fleet.warnings)
