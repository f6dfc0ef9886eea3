import json
from datetime import date

import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from data.example import write_example
from data.time.units import DAY
from tests.commands import run
from tests.folders import write_flying, write_folder


@pytest.mark.parametrize("today", [date(2031, 10, 23), date(2028, 2, 29), date(2026, 12, 31)])
def test_the_example_is_valid_in_any_week(tmp_path, today):
    write_example(tmp_path, today=today)
    fleet = load_fleet(tmp_path)
    assert (fleet.calendar.start.date(), fleet.warnings) == (today - today.weekday() * DAY, ())


def test_the_example_is_the_same_fleet_as_a_workbook(tmp_path):
    assert (
        run("init", tmp_path / "csv").exit_code == run("init", tmp_path / "excel", "--excel").exit_code == 0
    )
    assert sorted(path.name for path in (tmp_path / "excel").iterdir()) == ["fleet.toml", "fleet.xlsx"]
    csv, excel = load_fleet(tmp_path / "csv"), load_fleet(tmp_path / "excel")
    assert excel.warnings == ()
    assert build_problem(csv) == build_problem(excel)


def test_init_starts_the_example_in_the_week_asked_for(tmp_path):
    assert run("init", tmp_path / "fleet", "--start", "2030-05-16").exit_code == 0
    # 16 May 2030 is a Thursday.
    assert load_fleet(tmp_path / "fleet").calendar.start.date() == date(2030, 5, 13)
    assert run("init", tmp_path / "never", "--start", "9999-12-31").exit_code == 2


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "systems.csv").write_text("mine")
    result = run("init", tmp_path)
    assert result.exit_code == 2 and "systems.csv" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_validate_shows_the_reading_then_errors_then_warnings(tmp_path):
    write_folder(tmp_path, systems="Fleet list\nTail;Occasion cost\nA1;[red]x\nA2;1")
    result = run("validate", tmp_path)
    said = [
        "separated by semicolons",
        "header in row 2: system = Tail",
        "error: systems.csv, row 3, column Occasion cost, value '[red]x'",
        "warning: systems.csv, row 4",
        "1 error, 1 warning",
    ]
    assert result.exit_code == 2
    assert sorted(said, key=result.stdout.index) == said


def test_validate_as_json(tmp_path):
    result = run("validate", write_folder(tmp_path), "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["status"], report["findings"]) == (0, "valid", [])
    assert {file["table"]: file["rows"] for file in report["files"]}["timetable"] == 3


def test_a_folder_that_is_no_fleet(tmp_path):
    result = run("validate", tmp_path)
    assert result.exit_code == 2 and "rotable init" in result.stderr


def test_validate_ends_with_the_limits_and_the_next_ten_due(tmp_path):
    types = "type,repair_time,replacement_cost,max_hours,max_interval\npump,2,5,3000,24 MO\nradio,2,5,,"
    pumps = [f"P{n},pump,installed,A1,2027-01-01,{2000 + 100 * n}" for n in range(12)]
    folder = write_flying(tmp_path, types, "\n".join(["serial,type,state,system,since,hours", *pumps]))
    lines = [" ".join(line.split()) for line in run("validate", folder).stdout.splitlines()]
    assert {
        "pump 12 0 24 months installed, 3,000 hours since overhaul",
        "radio 0 0 none: on condition",
    } <= set(lines)
    # At 10 hours a day, P2's 800 hours last until 20 May, long after the horizon.
    assert lines[-12:-9] == [
        "overdue A1 pump 12 P11 max_hours -100 hours",
        "2027-03-01 A1 pump 11 P10 max_hours 0 hours",
        "2027-03-11 A1 pump 10 P9 max_hours 100 hours",
    ]
    last = json.loads(run("validate", folder, "--json").stdout)["next_due"][-1]
    assert (last["serial"], last["date"]) == ("P2", "2027-05-20")
