import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.domain.programme import OVERHAUL
from tests.folders import findings_in, places, problem_of, write_folder

LIMITED = "type,repair_time,max_interval,max_hours,max_cycles\npump,2,10,100,50"
SYSTEMS = "system,occasion_cost,cycles_per_day\nA1,10,1"
HEADER = "serial,type,state,system,since,hours,cycles"


def limited(*register, header=HEADER):
    """A pump with limits in hours and cycles, on a system that flies a cycle a day unless its rows say so."""
    rows = register or ["P1,pump,installed,A1,2027-02-25,40,5"]
    return {"component_types": LIMITED, "components": "\n".join([header, *rows]), "systems": SYSTEMS}


def test_a_row_counts_for_the_component_installed_when_it_begins(tmp_path):
    timetable = """
        system,start,end,hours,cycles
        A1,2027-02-28 20:00,2027-03-01 02:00,,1
        A1,2027-03-01 06:00,2027-03-01 20:00,,1
        A1,2027-03-02 01:00,2027-03-02 04:00,2:30,3
        A1,2027-03-02 18:00,2027-03-04 00:00,,1
    """
    problem = problem_of(
        tmp_path, horizon={"steps": 3, "min_window": '"12h"'}, timetable=timetable, **limited()
    )
    # The first row is in the register's hours. Step 2's window opens at 04:00, after 14 + 2.5 h; 30 h follow.
    assert problem.systems["A1"].windows == {2}
    assert problem.systems["A1"].usage == {"hours": (0, 0, 16.5, 46.5, 46.5), "cycles": (0, 0, 4, 5, 5)}
    assert problem.components[0].clocks[OVERHAUL].used == {"hours": 40, "cycles": 5}
    assert problem.types["pump"].tasks[0].limits == {"hours": 100, "cycles": 50}


def test_past_the_timetable_a_system_repeats_its_days(tmp_path):
    timetable = "system,start,end\nA1,2027-03-01 08:00,2027-03-01 18:00\nA1,2027-03-02 08:00,2027-03-02 14:00"
    problem = problem_of(tmp_path, horizon={"steps": 4}, timetable=timetable, **limited())
    assert problem.systems["A1"].usage["hours"] == (0, 0, 10, 16, 26, 32)  # 10 h and 6 h by turns


def test_what_is_flown_after_the_register_is_added(tmp_path):
    register = limited("P1,pump,installed,A1,2027-02-20,40,5,2027-02-26", header=f"{HEADER},as_of")
    fleet = load_fleet(
        write_folder(tmp_path, timetable="system,day,start,end\nA1,daily,08:00,12:00", **register)
    )
    assert build_problem(fleet).components[0].clocks[OVERHAUL].used == {
        "hours": 52,
        "cycles": 8,
    }  # 26, 27 and 28 February
    assert build_problem(fleet, fleet.calendar.from_step(-2)).components[0].clocks[OVERHAUL].used == {
        "hours": 40,
        "cycles": 5,
    }


def test_a_reading_in_the_middle_of_a_long_row_has_only_its_share(tmp_path):
    timetable = "system,start,end,hours\nA1,2027-02-25,2027-03-06,50"  # Six of ten days are to come.
    assert (
        problem_of(tmp_path, timetable=timetable, **limited()).components[0].clocks[OVERHAUL].used["hours"]
        == 40 + 30
    )


def test_a_timetable_of_windows_needs_daily_rates(tmp_path):
    toml = '[timetable]\nlists = "windows"'
    missing = findings_in(
        write_folder(tmp_path, toml=toml, **limited() | {"systems": "system,occasion_cost\nA1,10"})
    )
    assert ["hours_per_day" in str(missing[0]), "cycles_per_day" in str(missing[1])] == [True, True]
    systems = "system,occasion_cost,hours_per_day,cycles_per_day\nA1,10,7.5,2"
    problem = problem_of(tmp_path, horizon={"steps": 2}, toml=toml, **limited() | {"systems": systems})
    assert problem.systems["A1"].usage == {"hours": (0, 0, 7.5, 15), "cycles": (0, 0, 2, 4)}


@pytest.mark.parametrize("unknown", ["UNK", ""])
def test_what_is_unknown_runs_out_at_the_first_window(tmp_path, unknown):
    fleet = load_fleet(write_folder(tmp_path, **limited(f"P1,pump,installed,A1,{unknown},{unknown},5")))
    (component,) = build_problem(fleet).components
    # The first window is step 3, after 48 h of the 100; the limit is 10 steps.
    assert (component.since, component.clocks[OVERHAUL].used["hours"]) == (-7, 52)
    assert [(each.row, each.column) for each in fleet.warnings] == [(2, "since"), (2, "hours")]


def test_a_spare_with_used_life_never_gets_a_full_one(tmp_path):
    spares = [
        "fresh,pump,SV,,,0,0",
        "blank,pump,SV,,,,",
        "used,pump,SV,,,12,0",
        "unknown,pump,SV,,,0,UNK",
        "due,pump,U/S,,2027-02-25,99,9",
    ]
    fleet = load_fleet(write_folder(tmp_path, **limited(*spares)))
    assert [each.serial for each in build_problem(fleet).components] == ["fresh", "blank", "used", "due"]
    assert [each.clocks[OVERHAUL].used for each in build_problem(fleet).components] == [
        {},
        {},
        {"hours": 12},
        {},
    ]
    assert places(fleet.warnings) == [("components.csv", 5, "cycles", "UNK")]


def test_a_timetable_that_begins_after_the_register_is_noticed(tmp_path):
    register = limited("P1,pump,installed,A1,2027-02-20,40,5,2027-02-26", header=f"{HEADER},as_of")
    assert [each.check for each in load_fleet(write_folder(tmp_path, **register)).warnings] == [
        "timetable_begins"
    ]


@pytest.mark.parametrize(
    ("end", "stated", "hours", "cycles"),
    [
        # Seven legs of 4 h use what they seem to, unless more is stated.
        ("12:00", "3,0.5", 28, 7),
        ("12:00", "6,1.5", 42, 10.5),
        ("12:00", "4,6", 28, 42),
        # The length of a duty says nothing against the stated use.
        ("22:00", "7,6", 49, 42),
    ],
)
def test_daily_use_counts_where_no_row_gives_the_meter(tmp_path, end, stated, hours, cycles):
    tables = {
        "systems": f"system,occasion_cost,hours_per_day,cycles_per_day\nA1,10,{stated}",
        "timetable": f"system,day,start,end\nA1,daily,08:00,{end}",
    }
    fleet = load_fleet(write_folder(tmp_path, {"min_window": '"6h"'}, **limited() | tables))
    usage = build_problem(fleet).systems["A1"].usage
    assert (usage["hours"][-1], usage["cycles"][-1]) == (hours, cycles)


@pytest.mark.parametrize(
    ("as_of", "hours"), [("2027-02-27", 60), ("2027-02-28 18:00", 40), ("2027-03-01 18:00", 30)]
)
def test_a_reading_is_moved_to_the_horizons_start_over_unlisted_days(tmp_path, as_of, hours):
    register = limited(f"P1,pump,installed,A1,2027-02-25,40,5,{as_of}", header=f"{HEADER},as_of")
    timetable = "system,start,end\nA1,2027-03-02 08:00,2027-03-02 18:00"  # 10 h a day
    assert (
        problem_of(tmp_path, timetable=timetable, **register).components[0].clocks[OVERHAUL].used["hours"]
        == hours
    )


@pytest.mark.parametrize(
    ("header", "cell"), [("weibull_scale", "4800 hours"), ("weibull_scale (hours)", "4800")]
)
def test_a_scale_in_hours_is_calendar_time_where_nothing_counts_operating_hours(tmp_path, header, cell):
    def fleet(cell, **changes):
        types = f"type,repair_time,replacement_cost,failure_cost,weibull_shape,{header}\npump,2,1,9,3,{cell}"
        return write_folder(tmp_path, component_types=types, interval_costs=None, **changes)

    windows = '[timetable]\nlists = "windows"'
    loaded = load_fleet(fleet(cell, toml=windows))
    assert loaded.tables["component_types"].select("^weibull_scale.*$").row(0) == (200, "days")
    assert [each.check for each in loaded.warnings] == ["unit"]
    assert "hours_per_day is needed" in findings_in(fleet("4800 FH", toml=windows))[0].message
    assert build_problem(load_fleet(fleet(cell))).types["pump"].wear_meter == "hours"
