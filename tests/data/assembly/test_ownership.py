"""Guarantees, exchanges, loans, lease returns, groups and what-ifs, from their tables to the problem.

A1 flies 10 hours a day through March 2027, and is free each night."""

import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from data.extract.what_ifs import what_if_names
from expectations.findings import InputError
from models.domain.problem import Contract, Pin, Position, ReturnCondition, State
from tests.folders import findings_in, places, write_flying

TYPES = "type,repair_time,max_hours,max_age,replacement_cost\npump,2,1000,2y,50"
PUMPS = "serial,type,state,system,since,hours,overhauled\nP1,pump,installed,A1,2027-01-05,800,2027-01-01"
SHOPS = "workshop,lines,contract\nOwn,1,availability\nVendor,,Turnaround per repair\nPool,,"
LEAVING = "system,occasion_cost,joins,leaves\nA1,10,2027-03-05,2027-03-20"
GROUP = """type,repair_time,max_hours,replacement_cost,interchangeable
4410-1,2,1000,,Starter
4410-3,2,1000,50,Starter"""
STARTERS = """serial,type,state,system,since,hours
S1,4410-1,installed,A1,2027-01-05,8
S3,4410-3,installed,A1,2027-01-05,9"""


def built(folder, types=TYPES, components=PUMPS, **tables):
    return build_problem(load_fleet(write_flying(folder, types, components, **tables)))


def errors(folder, types=TYPES, components=PUMPS, **tables):
    return findings_in(write_flying(folder, types, components, **tables))


def test_terms_of_workshops_options_and_serials(tmp_path):
    options = "type,workshop,repair_time,turnaround_due,late_penalty\npump,Own,30,,\npump,Vendor,20,3w,200"
    register = "serial,type,state,system,since,late_penalty\nP1,pump,unserviceable,,2027-02-01,300"
    problem = built(tmp_path, components=register, workshops=SHOPS, repair_options=options)
    assert problem.terms(("pump", "P1"), "Vendor") == (Contract.TURNAROUND_PER_REPAIR, 21, 300, 0)
    assert problem.terms(("pump", "P1"), "Own") == (Contract.AVAILABILITY, None, 300, 0)


def test_a_workshops_contract_needs_a_penalty_for_each_due_time(tmp_path):
    options = "type,workshop,repair_time,turnaround_due\npump,Vendor,20,3w"
    found = errors(tmp_path, workshops=SHOPS, repair_options=options)
    assert places(found) == [("repair_options.csv", 2, "late_penalty", None)]


@pytest.mark.parametrize(
    ("since", "ready", "step"), [("02-27", "", 4), ("02-01", "", 6), ("02-27", "2027-03-09", 9)]
)
def test_a_serial_that_was_sent_in_exchange_is_an_arrival(tmp_path, since, ready, step):
    options = "type,workshop,repair_time,transport_out,exchange\npump,Own,2,,\npump,Pool,,5d,yes"
    register = f"serial,type,state,system,since,workshop,ready\nP1,pump,in_repair,,2027-{since},Pool,{ready}"
    (coming,) = built(tmp_path, components=register, workshops=SHOPS, repair_options=options).components
    assert (coming.serial, coming.state, coming.since) == ("new for P1", State.SERVICEABLE, step)


def test_an_exchange_has_a_way_back_and_no_repair_time(tmp_path):
    options = "type,workshop,repair_time,exchange\npump,Own,,no\npump,Pool,3,yes"
    found = errors(tmp_path, workshops=SHOPS, repair_options=options)
    assert {(each.row, each.column) for each in found} == {
        (2, "repair_time"),
        (3, "repair_time"),
        (3, "transport_out"),
    }


def test_loans_and_their_rent_by_the_step(tmp_path):
    types = "type,repair_time,replacement_cost,lease_rate\npump,2,50,30"
    register = """serial,type,state,system,since,return_by,daily_rate
P1,pump,installed,A1,2027-01-05,2027-03-17,20
P2,pump,unserviceable,,2027-01-05,2027-03-17,20"""
    fleet = load_fleet(write_flying(tmp_path, types, register, {"step": '"7d"', "steps": 5}))
    problem = build_problem(fleet)
    # The third week is not over by 17 March.
    assert [(each.serial, each.return_by, each.rent) for each in problem.components] == [("P1", 2, 140)]
    assert problem.types["pump"].lease_rate == 210
    assert places(fleet.warnings) == [("components.csv", 3, "return_by", "2027-03-17")]


def test_a_rent_needs_a_last_day(tmp_path):
    register = "serial,type,state,system,since,daily_rate\nP1,pump,serviceable,,2027-01-05,20"
    assert places(errors(tmp_path, components=register)) == [("components.csv", 2, "return_by", None)]


def test_a_system_has_no_use_and_no_window_outside_its_dates(tmp_path):
    conditions = "system,type,Hours remaining,time_left\nA1,pump,300,26w"
    types = TYPES.replace("max_age", "max_age,mtbur").replace("2y", "2y,62 days")
    problem = built(tmp_path, types, systems=LEAVING, return_conditions=conditions)
    system = problem.systems["A1"]
    assert (system.joins, system.leaves, system.windows) == (5, 21, set(range(5, 21)))
    # It flies on the 16 days from the 5th to the 20th.
    assert (system.usage["hours"][5], system.usage["hours"][-1], system.rate("hours")) == (0, 160, 10)
    assert problem.types["pump"].removal_rate * 31 == pytest.approx(16 / 62)
    assert system.return_conditions == {"pump": ReturnCondition({"hours": 300}, 182)}


def test_a_system_that_has_gone_is_not_warned_of(tmp_path):
    register = PUMPS.replace(",800,", ",1200,")
    folder = write_flying(tmp_path, TYPES, register, systems="system,occasion_cost,leaves\nA1,10,2027-02-10")
    assert load_fleet(folder).warnings == ()


def test_the_look_ahead_reaches_a_return_that_has_no_window_after_the_horizon(tmp_path):
    windows = "system,start,end\nA1,2027-03-10,2027-03-10\nA1,2027-08-10,2027-08-10"
    problem = built(
        tmp_path,
        systems="system,occasion_cost,hours_per_day,leaves\nA1,10,1,2027-05-31",
        return_conditions="system,type,hours_left\nA1,pump,500",
        timetable=windows,
        toml='[timetable]\nlists = "windows"',
    )
    assert problem.steps + problem.ahead.steps + 1 >= problem.systems["A1"].leaves == 93


@pytest.mark.parametrize(
    ("systems", "row", "column", "said"),
    [
        (LEAVING, "A1,pump,1001,,", "hours_left", "even a new pump has only 1,000 hours"),
        (LEAVING, "A1,pump,,,3y", "time_left", "no part can meet it"),
        (LEAVING, "A1,pump,,50,", "cycles_left", "no limit to count down to"),
        (LEAVING, "A1,pump,,,", "type", "has no condition"),
        (LEAVING, "A1,pump,-5,,", "hours_left", "cannot be negative"),
        ("system,occasion_cost\nA1,10", "A1,pump,5,,", "system", "has no date in the column leaves"),
    ],
)
def test_a_return_condition_that_cannot_be_met_is_refused(tmp_path, systems, row, column, said):
    conditions = f"system,type,hours_left,cycles_left,time_left\n{row}"
    (found,) = errors(tmp_path, systems=systems, return_conditions=conditions)
    assert (found.file, found.row, found.column) == (
        "return_conditions.csv",
        2,
        column,
    ) and said in found.message


def test_a_system_leaves_after_it_joins(tmp_path):
    found = errors(tmp_path, systems="system,occasion_cost,joins,leaves\nA1,10,2027-03-20,2027-03-05")
    assert places(found) == [("systems.csv", 2, "leaves", "2027-03-05")]


def test_a_group_is_one_type_whose_serials_keep_their_part_numbers(tmp_path):
    pins = "system,type,position,date,rule\nA1,4410-3,2,2027-03-04,keep\nA1,Starter,1,2027-03-05,keep"
    tasks = "type,task,max_cycles\n4410-1,test,900\n4410-3,test,900"
    problem = built(tmp_path, GROUP, STARTERS, pins=pins, requirements=tasks)
    first, second = Position("A1", "Starter", "1"), Position("A1", "Starter", "2")
    assert {at: each.part_number for at, each in problem.installed.items()} == {
        first: "4410-1",
        second: "4410-3",
    }
    assert problem.pins == (Pin(second, 4, False), Pin(first, 5, False))
    (kind,) = problem.types.values()
    assert (kind.replacement_cost, problem.type_of("4410-3")) == (50, "Starter")
    assert sorted(task.name for task in kind.tasks) == ["overhaul", "test"]


@pytest.mark.parametrize(
    ("tables", "place"),
    [
        ({"types": GROUP.replace("1000,50", ",50")}, ("component_types.csv", 3, "max_hours", None)),
        (
            {"types": GROUP.replace("1000,,", "1000,60,")},
            ("component_types.csv", 3, "replacement_cost", "50"),
        ),
        ({"requirements": "type,task,max_cycles\n4410-1,test,900"}, ("requirements.csv", 2, "task", "test")),
        (
            {"requirements": "type,task,max_cycles\n4410-1,test,900\n4410-3,test,800"},
            ("requirements.csv", 3, "task", "test"),
        ),
        ({"types": GROUP.replace("Starter", "Y")}, ("component_types.csv", 2, "interchangeable", "Y")),
        ({"components": STARTERS.replace("S3", "S1")}, ("components.csv", 3, "serial", "S1")),
    ],
)
def test_a_group_whose_types_differ_is_refused(tmp_path, tables, place):
    assert place in places(errors(tmp_path, **{"types": GROUP, "components": STARTERS} | tables))


@pytest.mark.parametrize(
    ("alternates", "part_numbers", "warned_rows"),
    [
        (["4410-3", "4410-1", ""], {"4410-1": ("4410-1", "4410-3"), "4410-5": ()}, []),
        (
            ["4410-3; 4410-5", '"4410-1, 4410-5"', "4410-1;4410-3;99"],
            {"4410-1": ("4410-1", "4410-3", "4410-5")},
            [],
        ),
        # The later number may stand in for the earlier, and not the reverse.
        (["4410-3", "", ""], {"4410-1": (), "4410-3": (), "4410-5": ()}, [2]),
        (["4410-3", "4410-1;4410-5", "4410-3"], {"4410-1": (), "4410-3": (), "4410-5": ()}, [2, 3, 4]),
    ],
)
def test_alternates_are_a_group_only_if_all_name_each_other(tmp_path, alternates, part_numbers, warned_rows):
    rows = (f"4410-{dash},2,1000,50,{cell}" for dash, cell in zip((1, 3, 5), alternates, strict=True))
    types = "\n".join(["type,repair_time,max_hours,replacement_cost,Alternate P/N", *rows])
    fleet = load_fleet(write_flying(tmp_path, types, STARTERS + "\nS5,4410-5,serviceable,,2027-01-05,0"))
    assert {name: kind.part_numbers for name, kind in build_problem(fleet).types.items()} == part_numbers
    assert [each.row for each in fleet.warnings if each.check == "group"] == warned_rows


def what_if(folder, name, **files):
    (folder / "scenarios" / name).mkdir(parents=True)
    for file, text in files.items():
        (folder / "scenarios" / name / f"{file}.csv").write_text(text)


def test_a_what_ifs_tables_replace_the_fleets(tmp_path):
    write_flying(tmp_path, None, PUMPS, toml='[files.component_types]\npath = "parts.csv"')
    (tmp_path / "parts.csv").write_text(TYPES)
    what_if(tmp_path, "by table", component_types=TYPES.replace(",50", ",60"))
    what_if(tmp_path, "by file", parts=TYPES.replace(",50", ",70"))
    assert what_if_names(tmp_path) == ["by file", "by table"] and load_fleet(tmp_path).warnings == ()
    for name, cost in (None, 50), ("by table", 60), ("by file", 70):
        assert build_problem(load_fleet(tmp_path, what_if=name)).types["pump"].replacement_cost == cost


@pytest.mark.parametrize(
    ("files", "file"),
    [
        ({}, "scenarios/b"),
        ({"offer": "type\npump"}, "scenarios/b/offer.csv"),
        ({"systems": "system,occasion_cost\nA1,x"}, "scenarios/b/systems.csv"),
    ],
)
def test_a_what_if_that_would_be_misread_is_refused(tmp_path, files, file):
    what_if(write_flying(tmp_path, TYPES, PUMPS), "b", **files)
    with pytest.raises(InputError) as refused:
        load_fleet(tmp_path, what_if="b")
    assert [each.file for each in refused.value.findings] == [file]
