from datetime import timedelta
from itertools import groupby

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from data.assembly import build_problem
from data.assembly.load import load_fleet
from data.assembly.timetable import Timetable
from tests.folders import findings_in, problem_of, utc, write_folder

STOCKHOLM = '"Europe/Stockholm"'


def free(*gaps):
    """A timetable in which A1 operates at all other times. Times are `day hour` in March 2027."""
    edges = [f"2027-03-{edge[:2]} {edge[3:]}:00Z" for gap in gaps for edge in gap]
    edges = ["2027-01-01 06:00Z", *edges, "2027-06-01 06:00Z"]
    return "system,start,end\n" + "".join(
        f"A1,{a},{b}\n" for a, b in zip(edges[::2], edges[1::2], strict=True)
    )


def windows(folder, timetable, toml="", **horizon):
    return sorted(problem_of(folder, horizon=horizon, toml=toml, timetable=timetable).systems["A1"].windows)


@pytest.mark.parametrize(
    ("gap", "expected"),
    [
        (("02 21", "03 06"), []),  # 9 h
        (("02 21", "03 07"), [3]),  # 3 h and 7 h
        (("02 19", "03 05"), [2]),  # A tie
        (("02 14", "04 09"), [2, 3]),  # 10 h, 24 h and 9 h
        (("07 20", "08 08"), []),  # Most of it is after the horizon.
    ],
)
def test_which_steps_a_gap_opens(tmp_path, gap, expected):
    assert windows(tmp_path, free(gap), min_window='"10h"') == expected


def test_overlapping_periods_merge_and_a_system_is_free_outside_its_rows(tmp_path):
    timetable = "system,start,end\nA1,2027-03-03,2027-03-03\nA1,2027-03-02,2027-03-05"
    assert windows(tmp_path, timetable) == [1, 6, 7]


def test_a_window_longer_than_a_step(tmp_path):
    assert windows(tmp_path, free(("02 00", "04 00")), min_window='"36h"') == [2]
    assert windows(tmp_path, "system,start,end\nA1,2027-03-04,2027-03-05", min_window='"36h"') == [1, 2, 6, 7]


def test_a_short_day_is_a_whole_day_but_a_short_night_is_short(tmp_path):
    horizon = {"start": "2027-03-27", "steps": 3, "timezone": STOCKHOLM}
    days = "system,start,end\nA1,2027-03-20,2027-03-27\nA1,2027-03-29,2027-04-05"
    assert windows(tmp_path, days, **horizon) == [2]
    night = "system,start,end\nA1,2027-03-20 08:00,2027-03-27 21:00\nA1,2027-03-28 07:00,2027-04-05 08:00"
    assert windows(tmp_path, night, **horizon, min_window='"10h"') == []
    assert windows(tmp_path, night, **horizon, min_window='"9h"') == [2]


@settings(max_examples=15, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.tuples(st.integers(-60, 130), st.integers(1, 20)), min_size=1, max_size=12),
    st.sampled_from([6, 12, 24]),
    st.integers(1, 6),
)
def test_windows_agree_with_counting_hours(tmp_path, legs, step, sixths):
    least, origin = step * sixths // 6, utc("2027-03-01")
    busy = {hour for start, length in legs for hour in range(start, start + length)}
    expected = set()
    for is_busy, gap in groupby(range(-240, 480), busy.__contains__):
        hours = {key: len(list(group)) for key, group in groupby(gap, lambda hour: hour // step + 1)}
        if not is_busy and sum(hours.values()) >= least:
            expected |= {key for key in hours if hours[key] >= least} or {max(hours, key=hours.get)}
    rows = [
        f"A1,{origin + timedelta(hours=at)},{origin + timedelta(hours=at + length)}" for at, length in legs
    ]
    found = windows(
        tmp_path, "\n".join(["system,start,end", *rows]), step=f'"{step}h"', min_window=f'"{least}h"'
    )
    assert found == sorted(expected & set(range(1, 8)))


def test_a_window_has_the_times_of_the_first_gap_that_opens_it(tmp_path):
    timetable = free(("02 21", "03 07"), ("03 12", "03 23"), ("05 06", "06 12"))
    times = Timetable(
        load_fleet(write_folder(tmp_path, {"min_window": '"10h"'}, timetable=timetable))
    ).window_times()
    assert times == {
        ("A1", 3): (utc("2027-03-02 21:00"), utc("2027-03-03 07:00")),
        ("A1", 5): (utc("2027-03-05 06:00"), utc("2027-03-06 00:00")),
        ("A1", 6): (utc("2027-03-06 00:00"), utc("2027-03-06 12:00")),
    }


def test_weekly_rows_follow_the_local_clock_beside_dated_ones(tmp_path):
    timetable = "system,day,start,end\nA1,Mon-Wed Sat,08:00,17:00\nA1,2027-03-25,08:00,17:00"
    horizon = {"start": "2027-03-22", "steps": 14, "timezone": STOCKHOLM}
    fleet = load_fleet(write_folder(tmp_path, horizon, timetable=timetable))
    assert sorted(build_problem(fleet).systems["A1"].windows) == [5, 7, 11, 12, 14]
    assert {utc("2027-03-27 07:00"), utc("2027-03-29 06:00")} <= set(Timetable(fleet).operations["start"])
    a_year_on = build_problem(fleet, fleet.calendar.from_step(365, 7))
    assert sorted(a_year_on.systems["A1"].windows) == [4, 5, 7]


def test_one_dated_week_may_repeat(tmp_path):
    week, toml = "system,start,end\nA1,2026-01-05,2026-01-09", '[timetable]\nrepeat = "weekly"'
    assert windows(tmp_path, week, toml, steps=14) == [6, 7, 13, 14]
    (finding,) = findings_in(write_folder(tmp_path, toml=toml, timetable=week + "\nA1,2026-01-12,2026-01-13"))
    assert (finding.row, finding.check) == (3, "one_week")


def test_a_timetable_of_windows(tmp_path):
    listed = "system,start,end\nA1,2027-03-02 22:00,2027-03-03 05:00\nA1,2027-03-05,2027-03-06"
    toml = '[timetable]\nlists = "windows"'
    assert windows(tmp_path, listed, toml) == [3, 5, 6]
    first = Timetable(load_fleet(tmp_path)).operations.select("start", "end").row(0)
    assert first == (utc("2027-03-01"), utc("2027-03-02 22:00"))
    assert windows(tmp_path, listed, toml, min_window='"8h"') == [5, 6]
