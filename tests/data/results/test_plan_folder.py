import csv
import json

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from data.assembly.load import load_fleet
from data.results import read_plan_folder, write_plan_folder
from expectations.findings import InputError
from tests.stores import PLAN, plan_replacing_in, tables_of, write_small_fleet

SPECIFIED = {
    "replacements": "system,type,position,step,date,window_start,window_end,serial_out,serial_in",
    "repairs": "serial,type,workshop,line,start_step,start,ready_step",
    "violations": "rule,system,type,serial,step,amount,message",
}


@pytest.fixture
def fleet(tmp_path):
    return load_fleet(write_small_fleet(tmp_path / "fleet"))


@pytest.fixture
def plan(tmp_path, fleet):
    write_plan_folder(tmp_path / "plan", tables_of(fleet.folder))
    return tmp_path / "plan"


def edit(path, **cells):
    """Changes the last row."""
    rows = list(csv.DictReader(path.read_text().splitlines()))
    rows[-1].update(cells)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def test_the_files_begin_with_the_specified_columns(plan):
    for name, header in SPECIFIED.items():
        assert (plan / f"{name}.csv").read_text().startswith(header)
    assert len((plan / "violations.csv").read_text().splitlines()) == 1
    assert json.loads((plan / "summary.json").read_text())["horizon_start"] == "2027-03-25T00:00:00+01:00"


def test_a_written_plan_reads_back(plan, fleet):
    assert read_plan_folder(plan, fleet) == (PLAN, fleet.calendar, [])


@settings(max_examples=5, deadline=None, derandomize=True)
@given(
    st.from_regex(r"[0-9=+@\"<é][0-9E,;\"' /é]{0,6}[0-9\"]", fullmatch=True).filter(
        lambda text: text != "007"
    )
)
@example("=1+2")
@example("''=1+2")
def test_any_serial_comes_back_as_it_was(tmp_path_factory, serial):
    quoted = '"' + serial.replace('"', '""') + '"'
    folder = write_small_fleet(tmp_path_factory.mktemp("fleet"), ("P2", quoted))
    plan = type(PLAN)((PLAN.replacements[0]._replace(serial_in=serial),), PLAN.repairs)

    write_plan_folder(folder / "plan", tables_of(folder, plan))

    (row,) = csv.DictReader((folder / "plan/replacements.csv").read_text(encoding="utf-8").splitlines())
    assert not row["serial_in"].startswith("=")
    assert read_plan_folder(folder / "plan", load_fleet(folder))[0] == plan


def test_the_decisions_alone_are_enough(tmp_path, fleet):
    (tmp_path / "replacements.csv").write_text("system,type,step,serial_out,serial_in\nAsh,pump,4,007,P2\n")
    (tmp_path / "repairs.csv").write_text("serial;type;line;start_step\nP3;pump;1;0\n007;pump;1;4.0\n")

    assert read_plan_folder(tmp_path, fleet)[0] == plan_replacing_in(4)


def test_an_edited_date_alone_is_not_ignored_in_silence(plan, fleet):
    edit(plan / "replacements.csv", date="2027-03-28")

    decisions, _, (warning,) = read_plan_folder(plan, fleet)

    assert decisions == PLAN
    assert (warning.row, warning.column, warning.value) == (2, "date", "2027-03-28")


def test_dates_that_a_spreadsheet_rewrote_do_not_stop_the_check(plan, fleet):
    edit(plan / "replacements.csv", date="4/1/2027", step="8")

    assert read_plan_folder(plan, fleet)[0].replacements[0].step == 8


@pytest.mark.parametrize("step", ["soon", "3.5", "1e30", "nan", ""])
def test_a_bad_step_is_pointed_at(plan, fleet, step):
    edit(plan / "repairs.csv", start_step=step)

    with pytest.raises(InputError, match=r"repairs.csv, row 3, column start_step"):
        read_plan_folder(plan, fleet)


def test_all_problems_come_at_once(plan, fleet):
    (plan / "repairs.csv").unlink()
    edit(plan / "replacements.csv", serial_in="")

    with pytest.raises(InputError, match=r"(?s)replacements.csv, row 2, column serial_in.*repairs.csv"):
        read_plan_folder(plan, fleet)


def test_a_plan_keeps_its_horizon_when_the_fleets_has_moved(plan, fleet):
    moved = load_fleet(write_small_fleet(fleet.folder, ("start = 2027-03-25", "start = 2027-03-26")))

    _, calendar, (warning,) = read_plan_folder(plan, moved)

    assert calendar == fleet.calendar
    assert "25 March" in warning.message


@pytest.mark.parametrize("text", ["{", "[]", '{"steps": 0}', '{"horizon_start": "2027-03-25T07:00:00Z"}'])
def test_a_bad_summary_is_named(plan, fleet, text):
    (plan / "summary.json").write_text(text)

    with pytest.raises(InputError, match=r"summary\.json"):
        read_plan_folder(plan, fleet)


def test_a_users_own_events_are_not_overwritten(tmp_path, fleet):
    (tmp_path / "events.csv").write_text("mine")

    for folder in (tmp_path, fleet.folder):
        with pytest.raises(InputError, match="a folder of its own"):
            write_plan_folder(folder, tables_of(fleet.folder))
    assert (tmp_path / "events.csv").read_text() == "mine"
