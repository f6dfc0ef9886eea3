"""The checks of requirements, compliance and parents."""

import pytest

from data.extract.fleet import read_fleet
from data.validation.validate import run_expectations
from expectations.findings import errors_in
from tests.folders import write_folder

TASKS = "type,task,action,max_hours,workshop,includes,serial,once"
FLEET = {
    "systems": "system,occasion_cost,hours_per_day\nA1,10,5\nA2,10,5",
    "timetable": None,
    "interval_costs": None,
    "component_types": "type,repair_time,max_cycles\nengine,5,\nmagneto,5,900",
    "workshops": "workshop,lines\nown,2\nvendor,\nshut,0\nother,1",
    "repair_options": "type,workshop,repair_time\nengine,own,5\nengine,vendor,9\nengine,shut,5",
    "components": "serial,type,state,system,since\nE1,engine,installed,A1,\nM1,magneto,installed,A1,",
    "requirements": f"{TASKS}\nengine,test,,100,own,,,",
}


def read(folder, **tables):
    return read_fleet(write_folder(folder, **FLEET | tables))


def errors(fleet, engine="polars"):
    return errors_in(run_expectations(fleet, engine)[0])


def with_tasks(folder, *rows):
    return read(folder, requirements="\n".join([FLEET["requirements"], *rows]))


@pytest.mark.parametrize(
    ("row", "column", "said"),
    [
        ("engine,overhaul,,900,,tset,,", "includes", "did you mean 'test'"),
        ("engine,overhaul,,900,,overhaul,,", "includes", "include itself"),
        ("engine,wash,on wing,50,,test,,", "includes", "cannot include shop work"),
        ("engine,overhaul,,900,other,,,", "workshop", "does not repair this type"),
        ("engine,overhaul,,900,shut,,,", "workshop", "has no lines"),
        ("engine,overhaul,,900,vendor,test,,", "workshop", "needs both own and vendor"),
        ("engine,overhaul,,900,vendr,,,", "workshop", "did you mean 'vendor'"),
        ("engine,overhaul,,,,,,", "task", "has no limit"),
        ("engine,Life limit,,9000,,,,", "task", "would be repaired"),
        ("engine,a;b,,900,,,,", "task", "semicolon"),
        ("engine,bulletin,,50,,,M1,yes", "serial", "is not a serial of this type"),
        ("engine,overhaul,replace,900,,,,", "action", "is not one of shop, discard, on_wing"),
    ],
)
def test_a_bad_task_is_one_error_in_its_own_cell(tmp_path, row, column, said):
    (finding,) = errors(with_tasks(tmp_path, row))
    assert (finding.file, finding.row, finding.column) == ("requirements.csv", 3, column)
    assert said in finding.message


def test_tasks_that_include_each_other_through_a_third(tmp_path):
    fleet = with_tasks(tmp_path, "engine,a,,1,,b; test,,", "engine,b,,2,,c,,", "engine,c,,3,,a,,")
    assert [(each.row, "include each other" in each.message) for each in errors(fleet)] == [
        (row, True) for row in (3, 4, 5)
    ]
    assert errors(fleet, "great_expectations") == errors(fleet)


def test_a_serial_s_own_row_takes_its_blanks_from_its_type_s(tmp_path):
    fleet = with_tasks(tmp_path, "engine,test,,40,,,E1,")
    rows = (
        fleet.sheets["requirements"].frame.select("serial", "action", "max_hours", "workshop", "once").rows()
    )
    assert (rows, errors(fleet)) == ([(None, "shop", 100, "own", "no"), ("E1", "shop", 40, "own", "no")], [])


@pytest.mark.parametrize(
    ("row", "faults"),
    [
        ("engine,E1,test,2027-01-05,250,", []),
        ("magneto,M1,overhaul,,,40", []),
        ("engine,E9,test,,,", ["serial"]),
        ("engine,E1,tests,,,", ["task"]),
        ("engine,E1,overhaul,,,", ["task"]),
        ("engine,E1,test,2027-03-05,,", ["done"]),
        ("engine,E1,test,,,40", ["cycles_left"]),
    ],
)
def test_compliance_is_of_a_known_serial_and_task(tmp_path, row, faults):
    fleet = read(tmp_path, compliance=f"type,serial,task,done,hours_left,cycles_left\n{row}")
    assert [each.column for each in errors(fleet)] == faults


def with_parents(folder, *rows):
    return read(folder, components="\n".join(["serial,type,state,system,Parent S/N,since", *rows]))


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["M1,magneto,installed,A1,E7,"], ["is not a serial in the register"]),
        (["M1,magneto,installed,,M1,"], ["is the component itself"]),
        (["M1,magneto,SV,,M2,", "M2,magneto,SV,,M3,", "M3,magneto,SV,,M1,"], ["is itself built into"] * 3),
        (["M1,magneto,installed,A2,E1,"], ["is not installed on A2"]),
        (["M1,magneto,installed,A1,E1,", "E1,magneto,SV,,,"], ["is the serial of several types"]),
        (
            ["M1,magneto,SV,,E2,", "E2,engine,scrapped,,,"],
            ["is not a serial in the register, or is scrapped"],
        ),
    ],
)
def test_a_bad_parent_is_named(tmp_path, rows, said):
    found = errors(with_parents(tmp_path, "E1,engine,installed,A1,,", *rows))
    assert [(each.column, each.message[: len(said[0])]) for each in found] == [
        ("Parent S/N", each) for each in said
    ]


def test_a_part_installed_in_another_is_where_that_one_is(tmp_path):
    rows = ("M3,magneto,installed,,M1,", "M1,magneto,installed,,E1,", "E1,engine,installed,A1,A1,")
    fleet = with_parents(tmp_path, *rows, "E2,engine,SV,,,", "M2,magneto,installed,,E2,")
    assert fleet.sheets["components"].frame.select("state", "system", "parent").rows() == [
        ("installed", "A1", "M1"),
        ("installed", "A1", "E1"),
        ("installed", "A1", None),
        ("serviceable", None, None),
        ("serviceable", None, "E2"),
    ]
    assert errors(fleet) == []
