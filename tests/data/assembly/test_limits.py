"""Each kind of limit from its columns to the day on which it runs out, which the checker confirms."""

from datetime import date

import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.checker import check
from models.domain.plan import Plan
from models.domain.programme import DISCARD, OVERHAUL, Clock
from models.domain.result import Rule
from tests.folders import due_in, findings_in, write_flying

KM = {"toml": '[meters]\nnames = ["km"]', "timetable": "system,day,start,end,km\nA1,daily,06:00,16:00,900"}
DUTIES = {
    "systems": "system,occasion_cost,cycles_per_day\nA1,1,8",
    "timetable": "system,day,start,end\nA1,daily,06:00,16:00",
}


def pump(folder, limits, used, state="installed,A1", **changes):
    """One component, with these columns of its type and of its row."""
    used = {"since": "2026-11-02"} | used
    types = f"type,repair_time,replacement_cost{''.join(f',{name}' for name in limits)}\npump,4,100"
    types += "".join(f",{value}" for value in limits.values())
    register = (
        f"serial,type,state,system,{','.join(used)}\nP1,pump,{state},{','.join(map(str, used.values()))}"
    )
    return write_flying(folder, types, register, **changes)


@pytest.mark.parametrize(
    ("limits", "used", "changes", "day"),
    [
        # 95 hours are 9 whole days of flying, so it comes off in the night before the tenth.
        ({"max_hours": 3000}, {"hours": 2905}, {}, 10),
        ({"max_hours": 3000}, {"hours_left": 95}, {}, 10),
        ({"max_hours": 3000}, {"hours": "UNK", "hours_left": "95:00"}, {}, 10),
        ({"max_hours": 3000}, {"hours": 2905, "hours_left": 95}, {}, 10),
        ({"max_hours": 3000}, {"hours": 2910}, {}, 10),
        ({"life_hours": 9000}, {"total_hours": 8905}, {}, 10),
        ({"life_hours": 9000}, {"hours_left": 95}, {}, 10),
        ({"max_cycles": 100, "life_cycles": 1000}, {"cycles": 0, "total_cycles": 985}, {}, 16),
        # 4,000 km are 4 days.
        ({"max_km": 50000}, {"km": 46000}, KM, 5),
        ({"max_km": 50000}, {"km_left": 4000}, KM, 5),
        ({"life_km": 50000}, {"total_km": 46000}, KM, 5),
        (
            {"max_km": 50000},
            {"km": 46000},
            KM | {"timetable": None, "systems": "system,occasion_cost,km_per_day\nA1,1,900"},
            5,
        ),
        ({"max_interval": "6 months"}, {"since": "2026-09-20"}, {}, 20),
        ({"max_interval": "1 month"}, {"since": "2027-02-12"}, {}, 12),
        ({"max_age": 365}, {"overhauled": "2026-03-15"}, {}, 15),
        ({"max_age": "5 years"}, {"overhauled": "2022-03-15"}, {}, 15),
        ({"max_interval": 3650}, {"due": "2027-03-12"}, {}, 12),
        ({}, {"due": "2027-03-12 14:00"}, {}, 11),
        # The week from 8 March is not over by the 12th.
        ({}, {"due": "2027-03-12"}, {"horizon": {"step": '"1w"'}}, 1),
        # Three days are flown between the register and the horizon.
        ({"max_hours": 3000}, {"hours": 2905, "as_of": "2027-02-26"}, {}, 7),
        ({"life_hours": 9000}, {"total_hours": 8905, "as_of": "2027-02-26"}, {}, 7),
        # The rows say nothing of cycles, and the system is said to fly 8 a day.
        ({"max_cycles": 100}, {"cycles": 60}, DUTIES, 6),
        # Two days in a check use nothing.
        ({"max_hours": 3000}, {"hours": 2905}, {"checks": "system,start,end\nA1,2027-03-03,2027-03-04"}, 12),
    ],
)
def test_the_last_day(tmp_path, limits, used, changes, day):
    fleet = load_fleet(pump(tmp_path, limits, used, **changes))
    problem = build_problem(fleet)
    assert [each.date for each in due_in(fleet)] == [date(2027, 3, day)]
    broken = [each.step for each in check(problem, Plan()).violations if each.rule is Rule.LIMIT]
    assert [fleet.calendar.start_of(step).day for step in broken] == [day]


def test_use_before_the_timetable_begins_is_at_its_mean_rate(tmp_path):
    timetable = "system,start,end,hours\nA1,2027-03-01,2027-03-10,100"
    folder = pump(tmp_path, {"max_hours": 3000}, {"hours": 2000, "as_of": "2027-02-26"}, timetable=timetable)
    assert build_problem(load_fleet(folder)).components[0].clocks[OVERHAUL].used == {
        "hours": pytest.approx(2030)
    }


UNKNOWN = [
    ({"max_interval": "6 months"}, {"since": ""}, "since"),
    ({"max_age": "2 years"}, {"overhauled": "UNK"}, "overhauled"),
    ({"max_hours": 3000}, {"hours": ""}, "hours"),
    ({"max_hours": 3000}, {"hours_left": "UNK"}, "hours"),
    ({"life_cycles": 3000}, {"cycles": 5}, "total_cycles"),
]


@pytest.mark.parametrize(("limits", "used", "column"), UNKNOWN)
def test_what_is_unknown_runs_out_in_the_first_window_that_is_long_enough(tmp_path, limits, used, column):
    checks = "system,start,end\nA1,2027-03-08,2027-03-08"
    fleet = load_fleet(pump(tmp_path, limits | {"work_time": "24h"}, used, checks=checks))
    (due,) = due_in(fleet)
    # The gap runs from 16:00 on the 7th, whose own first window is the night before. Nothing is used in it.
    assert due.date == date(2027, 3, 8 if column in ("since", "overhauled") else 9)
    assert [(each.column, each.check) for each in fleet.warnings] == [(column, "unknown_age")]


@pytest.mark.parametrize(
    ("limits", "used", "state"),
    [
        ({"max_hours": 3000}, {"hours": "UNK"}, "serviceable"),
        ({"max_hours": 3000}, {"hours_left": "UNK"}, "from_workshop"),
        ({"life_hours": 3000}, {}, "serviceable"),
        ({"life_hours": 3000}, {}, "unserviceable"),
        ({"max_age": 365}, {"since": ""}, "serviceable"),
        ({"max_age": 365}, {"hours": 12}, "serviceable"),
    ],
)
def test_a_spare_that_may_have_no_life_left_is_left_out(tmp_path, limits, used, state):
    fleet = load_fleet(pump(tmp_path, limits, used, f"{state},"))
    assert build_problem(fleet).components == ()
    assert "part_used" in [each.check for each in fleet.warnings]


def test_a_repair_to_come_voids_all_but_the_total(tmp_path):
    limits = {"max_hours": 3000, "life_hours": 9000, "max_age": 365}
    used = {"hours": 2990, "total_hours": 5000, "due": "2027-01-01", "overhauled": "2026-01-01"}
    (part,) = build_problem(load_fleet(pump(tmp_path, limits, used, "unserviceable,"))).components
    assert part.clocks == {OVERHAUL: Clock({}, part.since), DISCARD: Clock({"hours": 5000}, part.since)}


@pytest.mark.parametrize(
    ("limits", "used", "state", "column"),
    [
        ({"max_hours": 3000}, {"hours_left": -5}, "installed,A1", "hours"),
        ({"life_cycles": 100}, {"total_cycles": 101}, "installed,A1", "total_cycles"),
        ({"max_age": "1y"}, {"overhauled": "2026-02-28"}, "installed,A1", "overhauled"),
        ({}, {"due": "2027-02-28"}, "installed,A1", "due"),
        ({}, {"due": "2027-02-28"}, "serviceable,", "due"),
    ],
)
def test_a_limit_that_has_passed_is_a_warning(tmp_path, limits, used, state, column):
    warnings = load_fleet(pump(tmp_path, limits, used, state)).warnings
    assert [(each.row, each.column, each.check) for each in warnings] == [(2, column, "past_limit")]


@pytest.mark.parametrize(
    ("limits", "used", "changes", "column", "said"),
    [
        ({}, {"hours_left": 95}, {}, "hours_left", "needs max_hours"),
        ({"max_hours": 90}, {"hours_left": 95}, {}, "hours_left", "more than the whole limit"),
        ({"max_hours": 3000}, {"hours": 400, "hours_left": 95}, {}, "hours_left", "do not add up"),
        ({"life_hours": 3000}, {"hours": 400, "total_hours": 95}, {}, "total_hours", "is less than"),
        ({"max_age": 90}, {"overhauled": "2027-04-01"}, {}, "overhauled", "in the future"),
        ({"max_km": 90}, {"km": 1}, {"toml": KM["toml"]}, "system", "km_per_day is needed"),
        ({"mtbur": "900 km"}, {}, {"toml": KM["toml"]}, "system", "km_per_day is needed"),
        ({"mtbur": "900 km"}, {}, {}, "mtbur", "[meters]"),
        ({}, {}, {"toml": '[meters]\nnames = ["age"]'}, "meters.names", "second column max_age"),
        ({}, {}, {"toml": '[meters]\nnames = ["days"]'}, "meters.names", "unit of time"),
        ({}, {}, {"horizon": {"step": '"1 month"'}}, "horizon.step", "vary in length"),
    ],
)
def test_what_cannot_be_right_is_an_error(tmp_path, limits, used, changes, column, said):
    (finding,) = findings_in(pump(tmp_path, limits, used, **changes))
    assert finding.column == column and said in finding.message
