"""What systems do where their rows say nothing, and where each figure of use comes from."""

import random
from datetime import date, timedelta

import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from data.assembly.timetable import Timetable
from data.assembly.use import UseSource, use_of
from tests.commands import run
from tests.folders import due_in, findings_in, write_folder

MARCH = date(2027, 3, 1)


def rows(system, days, start="08:00", end="18:00", more=""):
    return "".join(f"{system},{MARCH + timedelta(day)},{start},{end}{more}\n" for day in days)


def pair(folder, timetable, header="", horizon=None, **changes):
    """Two aircraft over 60 days, each with a pump that has 300 of its 2,000 hours left."""
    tables = {
        "systems": "system,occasion_cost\nA,10\nB,10",
        "timetable": timetable and f"system,date,start,end{header}\n{timetable}",
        "interval_costs": None,
        "component_types": "type,repair_time,replacement_cost,max_hours\npump,2,100,2000",
        "components": "serial,type,state,system,since,hours\n"
        "PA,pump,installed,A,2027-01-01,1700\nPB,pump,installed,B,2027-01-01,1700",
    }
    return write_folder(folder, {"steps": 60, "min_window": '"6h"'} | (horizon or {}), **tables | changes)


def due_dates(folder):
    return {each.serial: each.date for each in due_in(load_fleet(folder))}


@pytest.mark.parametrize("days_of_a", [range(60), [*range(7), 59], [*range(7), 20], [-365, *range(7)]])
def test_a_system_keeps_its_own_pace_after_its_rows(tmp_path, days_of_a):
    folder = pair(tmp_path, rows("A", days_of_a) + rows("B", range(7)))
    assert due_dates(folder) == {"PA": date(2027, 3, 31), "PB": date(2027, 3, 31)}  # 300 h at 10 a day


def test_a_system_flies_before_a_timetable_that_begins_late(tmp_path):
    folder = pair(tmp_path, rows("A", range(20, 60)) + rows("B", range(20, 60)))
    assert set(due_dates(folder).values()) == {date(2027, 3, 31)}


@pytest.mark.parametrize("seed", range(12))
def test_ending_the_rows_early_moves_no_due_date_later(tmp_path, seed):
    draw = random.Random(seed)
    legs = draw.choice([[("08:00", "18:00")], [("20:00", "03:00")], [("06:00", "09:00"), ("12:00", "17:00")]])
    weekdays = sorted(draw.sample(range(7), draw.choice([5, 6, 7, 7])))
    horizon = {
        "min_window": draw.choice(['"6h"', '"12h"']),
        "timezone": draw.choice(['"UTC"', '"Europe/Oslo"']),
    }
    listed = [rows("B", [day], *leg) for day in range(90) if day % 7 in weekdays for leg in legs]
    others = rows("A", range(draw.randint(2, 90)))
    whole = due_dates(pair(tmp_path, others + "".join(listed), horizon=horizon))["PB"]
    kept = draw.randint(len(legs) * 2, len(legs) * 20)
    assert due_dates(pair(tmp_path, others + "".join(listed[:kept]), horizon=horizon))["PB"] <= whole


def test_whole_weeks_are_repeated_with_their_days_off(tmp_path):
    weekdays = [day for day in range(19) if day % 7 < 5]
    folder = pair(tmp_path, rows("A", weekdays) + rows("B", weekdays), horizon={"min_window": None})
    system = build_problem(load_fleet(folder)).systems["B"]
    assert sorted(system.windows) == [step for step in range(1, 61) if step % 7 in (6, 0)]
    assert system.usage["hours"][-1] == 440  # Eight weeks of 50 h, and four days


@pytest.mark.parametrize(
    "days", [range(14), range(10, 14), None], ids=["rows in it", "no rows in it", "stated"]
)
def test_a_lay_up_removes_its_own_use_and_no_more(tmp_path, days):
    changes = {"checks": "system,start,end\nB,2027-03-01,2027-03-10"}
    if days is None:
        changes["systems"] = "system,occasion_cost,hours_per_day\nA,10,10\nB,10,10"
    for steps in (12, 20, 60):  # The date is the same within the horizon and past it.
        folder = pair(
            tmp_path, days and rows("A", range(14)) + rows("B", days), horizon={"steps": steps}, **changes
        )
        assert due_dates(folder)["PB"] == date(2027, 4, 10)  # Ten idle days, and 30 of flying


def test_rows_of_many_days_are_repeated_at_their_own_pace(tmp_path):
    folder = pair(tmp_path, None)
    long_rows = "A,2027-03-01,2027-03-03,30\nA,2027-03-04,2027-03-20,170\nB,2027-03-01,2027-03-09,90"
    (folder / "timetable.csv").write_text(f"system,start,end,hours\n{long_rows}")
    assert set(due_dates(folder).values()) == {date(2027, 3, 31)}


def test_a_stop_that_comes_once_is_not_repeated(tmp_path):
    folder = pair(tmp_path, rows("A", range(60)) + rows("B", [*range(8), *range(13, 21)]))
    assert due_dates(folder)["PB"] == date(2027, 4, 5)  # Five idle days, and 30 of flying


def test_a_system_whose_rows_use_nothing_goes_on_at_its_stated_rate(tmp_path):
    systems = "system,occasion_cost,hours_per_day\nA,10,\nB,10,10"
    timetable = rows("A", range(60), more=",10") + rows("B", range(7), more=",0")
    # Its last row ends on 7 March at 18:00, and 300 hours take 30 days from then.
    assert due_dates(pair(tmp_path, timetable, ",hours", systems=systems))["PB"] == date(2027, 4, 6)


def test_each_row_of_the_register_counts_from_its_own_reading(tmp_path):
    register = """
        serial,type,state,system,since,hours,as_of
        PA,pump,installed,A,2027-01-01,1700,2027-03-01
        PB,pump,installed,B,2027-01-01,1700,2027-02-19
    """
    folder = pair(tmp_path, rows("A", range(60)) + rows("B", range(-3, 60)), components=register)
    assert due_dates(folder) == {"PA": date(2027, 3, 31), "PB": date(2027, 3, 21)}


def test_a_system_whose_use_nothing_gives_is_an_error(tmp_path):
    (finding,) = findings_in(pair(tmp_path, rows("A", range(60))))
    assert (finding.file, finding.row) == ("systems.csv", 3)
    assert not findings_in(
        pair(tmp_path, rows("A", range(60)), systems="system,occasion_cost,hours_per_day\nA,1,\nB,1,0")
    )


def test_one_cycle_a_row_is_only_for_legs(tmp_path):
    counted = {
        "component_types": "type,repair_time,replacement_cost,max_cycles\npump,2,100,2000",
        "components": "serial,type,state,system,since,cycles\n"
        "PA,pump,installed,A,2027-01-01,1970\nPB,pump,installed,B,2027-01-01,1970",
    }
    timetable = rows("A", range(60), end="10:00") + rows("B", range(60))
    (finding,) = findings_in(pair(tmp_path, timetable, **counted))
    assert (finding.row, finding.value) == (3, "B") and "cycles_per_day" in finding.message
    systems = "system,occasion_cost,cycles_per_day\nA,10,\nB,10,6"
    assert due_dates(pair(tmp_path, timetable, systems=systems, **counted)) == {
        "PA": date(2027, 3, 31),  # 30 legs
        "PB": date(2027, 3, 6),  # Five duties of six cycles
    }
    partly = rows("A", range(60), more=",1") + rows("B", [0], more=",6") + rows("B", range(1, 60), more=",")
    assert due_dates(pair(tmp_path, partly, ",cycles", **counted))["PB"] == date(2027, 3, 6)


def test_each_step_names_the_source_of_its_use(tmp_path):
    checks = "system,start,end\nB,2027-03-05,2027-03-05"
    timetable = rows("A", range(3), more=",7") + rows("B", range(3), more=",7")
    systems = "system,occasion_cost,hours_per_day\nA,10,9\nB,10,"
    fleet = load_fleet(pair(tmp_path, timetable, ",hours", {"steps": 6}, checks=checks, systems=systems))
    stated, repeated = (use_of(Timetable(fleet), system, "hours") for system in "AB")
    assert stated.by_step == (0, 0, 7, 14, 21, 30, 39, 48)
    assert stated.sources == (UseSource.ROWS,) * 3 + (UseSource.STATED,) * 3
    assert repeated.sources[3:] == (UseSource.ROUTINE, UseSource.CHECK, UseSource.ROUTINE)
    assert repeated.per_step == 7
    assert repeated.described(fleet.calendar) == "the timetable; from 4 March, its ordinary days, repeated"


def test_validate_shows_each_daily_rate_and_its_source(tmp_path):
    systems = "system,occasion_cost,hours_per_day\nA,10,\nB,10,4"
    folder = pair(tmp_path, rows("A", range(60), more=",7"), ",hours", systems=systems)
    shown = " ".join(run("validate", folder).output.split())
    assert "A hours 7 the timetable B hours 4 its stated daily use" in shown


HEAVY = "type,repair_time,replacement_cost,max_hours,work_time\npump,2,100,2000,3d"


def heavy_windows(system):
    return sorted(step for step in system.windows if system.gaps.get(step, 72) >= 72)


@pytest.mark.parametrize("days", [range(7), [*range(7), 59], []], ids=["end early", "far row", "no rows"])
def test_long_work_waits_for_a_check_where_the_rows_say_nothing(tmp_path, days):
    changes = {
        "component_types": HEAVY,
        "checks": "system,start,end\nB,2027-03-20,2027-03-23",
        "systems": "system,occasion_cost,hours_per_day\nA,10,\nB,10,10",
    }
    timetable = Timetable(load_fleet(pair(tmp_path, rows("A", range(60)) + rows("B", days), **changes)))
    assert [step for step, hours in timetable.gap_hours("B").items() if hours >= 72] == [20, 21]
    assert len(timetable.gap_hours("B")) == 60
    later = timetable.ahead(60)
    assert len(later.gap_hours("B")) == 60 and max(later.gap_hours("B").values()) <= 24


def test_long_work_begins_early_enough_in_its_gap(tmp_path):
    stands = [day for day in range(60) if not 9 <= day <= 13]  # From 9 March 18:00 to 15 March 08:00
    folder = pair(tmp_path, rows("A", stands) + rows("B", stands), component_types=HEAVY)
    system = build_problem(load_fleet(folder)).systems["A"]
    assert [system.gaps[step] for step in range(9, 17)] == [14, 128, 104, 80, 56, 32, 24, 14]


def test_a_gap_as_long_as_the_work_opens_its_first_day(tmp_path):
    timetable = "system,start,end\nA,2027-02-01 00:00,2027-03-08 08:00\nA,2027-03-11 08:00,2027-03-12 08:00\n"
    timetable += "A,2027-03-12 09:00,2027-06-01 00:00\nB,2027-02-01 00:00,2027-06-01 00:00"
    folder = pair(tmp_path, None, horizon={"min_window": None}, component_types=HEAVY)
    (folder / "timetable.csv").write_text(timetable)
    assert heavy_windows(build_problem(load_fleet(folder)).systems["A"]) == [8]


@pytest.mark.parametrize(
    ("days", "expected"),
    [([10, 30, 50], [11, 31]), ([30, 50], []), ([5, 15, 25], [])],
    ids=["every 20 days", "only twice", "the list says that they have stopped"],
)
def test_checks_go_on_past_the_horizon_only_if_they_are_routine(tmp_path, days, expected):
    listed = "".join(f"B,{MARCH + timedelta(day)},{MARCH + timedelta(day + 2)}\n" for day in days)
    timetable = rows("A", range(60)) + rows("B", range(60))
    folder = pair(tmp_path, timetable, component_types=HEAVY, checks=f"system,start,end\n{listed}")
    later = Timetable(load_fleet(folder)).ahead(40)
    assert [step for step, hours in later.gap_hours("B").items() if hours >= 72] == expected
