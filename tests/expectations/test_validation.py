from data.assembly.load import read_fleet, validate
from data.settings import size_limits
from expectations.findings import MOST_FINDINGS
from tests.folders import findings_in, places, write_folder

BROKEN = {
    "systems": "system,occasion_cost\nA1,10\nA2,-1\nA2,\nA3,cheap",
    "timetable": "system,start,end\nA1,2027-03-02,2027-03-01\na2,2027-03-01,2027-03-02",
    "component_types": """
        type,repair_time,max_interval,weibull_shape,weibull_scale,replacement_cost,failure_cost
        pump,0,10,,,,
        fan,1,12h,,,,
        valve,1,10,2,5,1,
        hose,1,11,,,,
    """,
    "interval_costs": "type,interval,cost\npump,10,5\npump,10,6\nhose,10,1",
    "components": """
        serial,type,state,system,since,position,workshop
        P1,pump,installed,A1,2027-02-25,LH,
        P1,pump,installed,A1,2027-03-02,LH,
        P3,pumps,installed,,2027-02-25,,
        P4,pump,OH,A1,2027-02-25,,
        P5,pump,in_repair,,2027-02-25,,own
        P1,fan,lost,,2027-02-25,,
    """,
    "workshops": "workshop,lines,closed\nown,1.5,\noutside,1,Mon-Sun",
    "repair_options": "type,workshop,repair_time\npump,outside,1\nfan,elsewhere,1",
    "pins": """
        system,type,position,date,rule
        A1,pump,RH,2027-03-03,keep
        A2,pump,,2027-03-03,keep
        A1,pump,LH,2027-03-04,keep
        A1,pump,,2027-03-04,replace
    """,
}
EXPECTED = {
    ("systems.csv", 3, "occasion_cost", "range"),
    ("systems.csv", 3, "system", "unique"),
    ("systems.csv", 4, "system", "unique"),
    ("systems.csv", 4, "occasion_cost", "present"),
    ("systems.csv", 5, "occasion_cost", "readable"),
    ("timetable.csv", 2, "end", "order"),
    ("timetable.csv", 3, "system", "known_system"),
    ("component_types.csv", 2, "repair_time", "range"),
    ("component_types.csv", 3, "max_interval", "one_step"),
    ("component_types.csv", 4, "failure_cost", "life"),
    ("component_types.csv", 5, "max_interval", "costs_reach"),
    ("interval_costs.csv", 2, "interval", "unique"),
    ("interval_costs.csv", 3, "interval", "unique"),
    ("components.csv", 2, "serial", "unique"),
    ("components.csv", 3, "serial", "unique"),
    ("components.csv", 2, "position", "one_a_position"),
    ("components.csv", 3, "position", "one_a_position"),
    ("components.csv", 3, "since", "not_future"),
    ("components.csv", 4, "type", "known_type"),
    ("components.csv", 4, "system", "installed_on"),
    ("components.csv", 5, "system", "on_shelf"),
    ("components.csv", 6, "workshop", "repairs_type"),
    ("components.csv", 7, "state", "readable"),
    ("workshops.csv", 2, "lines", "readable"),
    ("workshops.csv", 3, "closed", "closed"),
    ("repair_options.csv", 3, "workshop", "known_workshop"),
    ("pins.csv", 4, "rule", "consistent"),
}


def found(folder):
    return {(each.file, each.row, each.column, each.check) for each in findings_in(folder)}


def test_every_problem_comes_in_one_go_and_once(tmp_path):
    assert found(write_folder(tmp_path, **BROKEN)) == EXPECTED
    assert len(findings_in(tmp_path)) == len(EXPECTED)


def test_pins_are_held_to_the_register(tmp_path):
    register = "serial,type,state,system,since,position\nP1,pump,installed,A1,2027-02-25,LH"
    write_folder(
        tmp_path, systems="system,occasion_cost\nA1,1\nA2,1", components=register, pins=BROKEN["pins"]
    )
    assert {(row, check) for _, row, _, check in found(tmp_path)} == {
        (2, "pinned_position"),
        (3, "pinned_type"),
        (4, "consistent"),
    }


def test_a_pin_may_name_a_position_by_its_number(tmp_path):
    assert (
        found(write_folder(tmp_path, pins="system,type,position,date,rule\nA1,pump,1,2027-03-03,keep"))
        == set()
    )


def test_great_expectations_gives_the_same_findings(tmp_path, capfd):
    empty = {"systems": "system,occasion_cost", "timetable": "system,start,end", "pins": "system,kind\nA1,x"}
    # Great Expectations cuts some of its lists of failures at 200.
    many = {"systems": "system,occasion_cost\n" + "A1,-1\n" * 250}
    real = {
        "component_types": "type,max_hours,life_hours,mtbur,shortage_cost\npump,90,200,9 km,\nfan,,,,5",
        "components": "serial,type,state,system,hours,hours_left,total_hours\n"
        "P1,pump,SV,a-1,5,95,1\nP2,pump,ordered,,,,",
        "due_list": "system,type,serial,interval,to_go\nA1,Pump,P3,3000 FH,95\nA9,fan,,0 FC,",
        "timetable": None,
    }
    for number, tables in enumerate([BROKEN, real, empty, many]):
        raw = read_fleet(write_folder(tmp_path / str(number), **tables))
        ours, theirs = validate(raw), validate(raw, "great_expectations")
        assert (theirs.findings, theirs.outcomes) == (ours.findings, ours.outcomes)
    assert max(outcome.failed for outcome in theirs.outcomes) == 250
    assert capfd.readouterr() == ("", "")


def test_a_finding_names_file_row_column_and_value_as_written(tmp_path):
    write_folder(tmp_path, components="S/N,P/N,Status,Tail,since\n\n1,pmup,installed,A1,2027-02-25")
    (finding,) = findings_in(tmp_path)
    assert str(finding) == (
        "components.csv, row 3, column P/N, value 'pmup': "
        "is not a type in component_types.csv; did you mean 'pump'?"
    )


def test_nothing_is_held_against_a_table_that_cannot_be_read(tmp_path):
    assert places(findings_in(write_folder(tmp_path / "a", systems=None))) == [
        ("systems.csv", None, None, None)
    ]
    write_folder(tmp_path / "b", component_types="sort,repair_time,max_interval\npump,2,10")
    assert places(findings_in(tmp_path / "b")) == [("component_types.csv", 1, "type", None)]


def test_many_of_one_kind_are_counted(tmp_path):
    rows = (f"B{number},2027-03-01,2027-03-02\n" for number in range(MOST_FINDINGS + 50))
    write_folder(tmp_path, timetable="system,start,end\n" + "".join(rows))
    findings = findings_in(tmp_path)
    assert len(findings) == MOST_FINDINGS + 1 and findings[-1].message.startswith("50 more rows")


def test_a_model_beyond_the_limit_is_refused_before_it_is_built(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "REGISTER_SIZE", 10)
    (finding,) = findings_in(write_folder(tmp_path))
    assert "2 rows x 7 steps" in finding.message
