"""Forms that exports really have: each is read rightly, or refused with a hint that leads to that."""

import re
import tomllib
from datetime import timedelta

import pytest

from data.extract.fleet import read_fleet
from data.time.units import CALENDAR_MONTH, DAY, MONTH
from expectations.tables import CHECKS, COMPONENT_TYPES, COMPONENTS, SYSTEMS, TIMETABLE, tables_for
from tests.folders import places, sheet_of, utc, write_folder

REGISTER, PUMP = "serial,type,state,system,since", "P1,pump,installed,A1,2026-01-05"
SYSTEMS_WITH_KM = tables_for(("hours", "cycles", "km"))[0]


def hinted(finding):
    """Return the settings that a message says to set."""
    said = re.search(r"set (columns\..*?) under", finding.message)[1]
    return tomllib.loads(said.replace(" and ", "\n"))


def test_a_column_of_units_holds_for_every_distance_in_its_row(tmp_path):
    text = "system,occasion_cost,km_per_day,km,hours_per_day,UoM\nA,1,200,5000,8,mi\nB,1,90,700,8,km"
    (refusal,) = sheet_of(tmp_path, SYSTEMS_WITH_KM, text).findings
    sheet = sheet_of(tmp_path, SYSTEMS_WITH_KM, text, **hinted(refusal))
    # A mile is 1.609344 km.
    assert sheet.frame.select("km_per_day", "km").row(0) == pytest.approx((321.8688, 8046.72))
    assert (sheet.frame["hours_per_day"][0], sheet.frame["km"][1], sheet.findings) == (8, 700, [])
    (refusal,) = sheet_of(tmp_path, SYSTEMS_WITH_KM, text, columns={"km": ["km", "UoM"]}).findings
    assert (refusal.severity, hinted(refusal)) == (
        "error",
        {"columns": {"km_per_day": ["km_per_day", "UoM"]}},
    )


def test_the_unit_of_a_limit_is_not_that_of_a_repair(tmp_path):
    text = "type,repair_time,max_age,UoM\npump,30,24,MO"
    (refusal,) = sheet_of(tmp_path, COMPONENT_TYPES, text).findings
    sheet = sheet_of(tmp_path, COMPONENT_TYPES, text, **hinted(refusal))
    assert (sheet.frame.select("repair_time", "max_age").row(0), sheet.findings) == (
        (30 * DAY, 24 * MONTH),
        [],
    )


@pytest.mark.parametrize("header", ["Daily hours (hh.mm)", "Daily hours hh.mm", "Use [h.min]"])
@pytest.mark.parametrize(
    ("cell", "hours"), [("2.15", 2.25), ("2.3", 2.5), ("2", 2), ("2:45", 2.75), ("2.75", None)]
)
def test_minutes_after_a_point(tmp_path, header, cell, hours):
    text = f"system,occasion_cost,{header}\nA,1,{cell}"
    sheet = sheet_of(tmp_path, SYSTEMS, text, columns={"hours_per_day": header})
    assert (sheet.frame["hours_per_day"][0], len(sheet.findings)) == (hours, hours is None)


def test_an_unknown_word_in_brackets_may_be_a_unit(tmp_path):
    text, columns = "type,Intervallo (mesi)\npump,24", {"max_age": "Intervallo (mesi)"}
    (refusal,) = sheet_of(tmp_path, COMPONENT_TYPES, text, columns=columns).findings
    assert refusal.severity == "error" and "units.max_age" in refusal.message
    sheet = sheet_of(tmp_path, COMPONENT_TYPES, text, columns=columns, units={"max_age": "months"})
    assert (sheet.frame["max_age"][0], sheet.findings) == (24 * MONTH, [])


@pytest.mark.parametrize(("column", "cell"), [("hours", "2.750"), ("cycles", "3.000")])
def test_a_dot_before_three_digits_needs_a_decision_even_between_commas(tmp_path, column, cell):
    text = f"{REGISTER},{column}\n{PUMP},{cell}"
    assert places(sheet_of(tmp_path, COMPONENTS, text).findings) == [("components.csv", 2, column, cell)]
    assert sheet_of(tmp_path, COMPONENTS, text, decimal=",").frame[column][0] == int(cell.replace(".", ""))


def test_a_day_has_no_thousand_hours(tmp_path):
    assert (
        sheet_of(tmp_path, SYSTEMS, "system,occasion_cost,hours_per_day\nA,1,7.125").frame["hours_per_day"][0]
        == 7.125
    )


@pytest.mark.parametrize(
    ("cell", "length"),
    [
        ("Annual", 12 * MONTH),
        ("Half-yearly", 6 * MONTH),
        ("semi annually", 6 * MONTH),
        ("Quarterly", 3 * MONTH),
        ("2 Yearly", 24 * MONTH),
        ("6-weekly", 42 * DAY),
        ("Every 10 days", 10 * DAY),
        ("24 calendar months", 24 * CALENDAR_MONTH),
        ("3 Cal. Years", 36 * CALENDAR_MONTH),
        ("90 calendar days", 90 * DAY),
        ("Bi-monthly", None),
        ("biannual", None),
    ],
)
def test_an_interval_in_words(tmp_path, cell, length):
    sheet = sheet_of(tmp_path, COMPONENT_TYPES, f"type,max_age\npump,{cell}")
    assert (sheet.frame["max_age"][0], len(sheet.findings)) == (length, length is None)


@pytest.mark.parametrize("cell", ["02/2028", "2.2028", "2028-02", "Feb-28", "February 2028"])
def test_a_month_alone_is_a_deadline_s_last_day_and_no_other_date(tmp_path, cell):
    sheet = sheet_of(tmp_path, COMPONENTS, f"{REGISTER},Expiry,ready\n{PUMP},{cell},{cell}")
    assert (sheet.frame["expires"][0], sheet.frame["due"][0]) == (utc("2028-02-29"), None)
    assert places(sheet.findings) == [("components.csv", 2, "ready", cell)]


def test_midnights_in_utc_are_dates_west_of_greenwich(tmp_path):
    def due(*cells, **settings):
        text = f"{REGISTER},due\n" + "".join(f"P{n}{PUMP},{cell}\n" for n, cell in enumerate(cells))
        return sheet_of(tmp_path, COMPONENTS, text, "America/Denver", **settings).frame["due"][0]

    # Denver is seven hours behind in January.
    assert due("2028-01-20T00:00:00.000Z", "2028-01-25 00:00+00:00") == utc("2028-01-20 07:00")
    assert due("2028-01-20T00:00:00Z", "2028-01-25T14:10:00Z") == utc("2028-01-20")
    assert due("2028-01-20T00:00:00Z", midnight_is_date=False) == utc("2028-01-20")
    check = sheet_of(
        tmp_path, CHECKS, "system,start,end\nA,2028-01-20T00:00Z,2028-01-22T00:00Z", "America/Denver"
    )
    assert check.frame.select("start", "end").row(0) == (utc("2028-01-20 07:00"), utc("2028-01-23 07:00"))


def test_a_title_in_utc_needs_the_file_s_zone(tmp_path):
    text = "All times are UTC\nsystem,start,end\nA,2028-01-20 08:00,2028-01-20 10:00"
    assert [each.severity for each in sheet_of(tmp_path, TIMETABLE, text, "Asia/Tokyo").findings] == ["error"]
    for zone in ("UTC", "Asia/Tokyo"):
        assert not sheet_of(tmp_path, TIMETABLE, text, "Asia/Tokyo", timezone=zone).findings


def test_a_period_that_is_there_twice_counts_once(tmp_path):
    rows = "A1,2027-03-01 08:00,2027-03-01 10:00\n" * 2 + "A1,2027-03-02 08:00,2027-03-02 10:00"
    sheet = read_fleet(write_folder(tmp_path, timetable=f"system,start,end\n{rows}")).sheets["timetable"]
    assert (sheet.frame["row"].to_list(), [each.row for each in sheet.findings]) == ([2, 4], [3])


@pytest.mark.parametrize(
    ("cell", "margins"),
    [
        ("7d", (7, None, None)),
        ("50\xa0FH", (None, 50, None)),
        ("2w; 50 FH; 30 FC", (14, 50, 30)),
        ("", (None,) * 3),
    ],
)
def test_a_margin_in_several_units(tmp_path, cell, margins):
    sheet = sheet_of(tmp_path, COMPONENT_TYPES, f"type,margin,repair_time\npump,{cell},2")
    days, *meters = sheet.frame.select("margin", "margin_hours", "margin_cycles").row(0)
    assert ((days and days / timedelta(1), *meters), sheet.findings) == (margins, [])


@pytest.mark.parametrize("cell", ["0.05", "7d; 9d", "5 km", "-2d"])
def test_an_unclear_margin_is_refused(tmp_path, cell):
    findings = sheet_of(tmp_path, COMPONENT_TYPES, f"type,margin,repair_time\npump,{cell},2").findings
    assert places(findings) == [("component_types.csv", 2, "margin", cell)]


@pytest.mark.parametrize("name", ["x" * 201, '"A\nB"', "A\tB", "A\x1b[2JB", "A\u2028B", "A\u202eB"])
def test_a_name_is_one_short_line(tmp_path, name):
    (finding,) = sheet_of(tmp_path, SYSTEMS, f"system,occasion_cost\n{'y' * 200},1\n{name},1").findings
    assert (finding.severity, finding.row, finding.column) == ("error", 3, "system")
    assert str(finding).isprintable() and len(str(finding)) < 200
