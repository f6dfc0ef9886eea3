"""A unit is honoured wherever it stands."""

from datetime import timedelta

import pytest

from data.time.units import MONTH
from expectations.tables import COMPONENT_TYPES, COMPONENTS, SYSTEMS, tables_for
from tests.folders import places, sheet_of

DAY = timedelta(days=1)
WITH_KM = {table.name: table for table in tables_for(("hours", "cycles", "km"))}
REGISTER, PUMP = "S/N,P/N,Status,A/C Reg,Install date", "P1,pump,installed,A1,2026-02-03"


def types(folder, text, **settings):
    return sheet_of(folder, WITH_KM["component_types"], text, **settings)


@pytest.mark.parametrize(
    ("column", "header", "cell", "expected"),
    [
        ("max_interval", "Months", "24", 24 * MONTH),
        ("max_interval", "Weeks", "24", 168 * DAY),
        ("max_interval", "Interval (mos)", "24", 24 * MONTH),
        ("max_interval", "Years between overhauls", "2", 24 * MONTH),
        ("max_interval", "IntervalMonths", "24", 24 * MONTH),
        ("max_interval", "Intervall [Monate]", "24", 24 * MONTH),
        ("max_interval", "Interval(s)", "24", 24 * DAY),
        ("max_interval", "Min interval", "24", 24 * DAY),
        ("max_interval", "Months", "90 DY", 90 * DAY),
        ("max_hours", "Limit", "3000 FH", 3000),
        ("max_hours", "Limit", "FH 3000", 3000),
        ("max_hours", "Limit", "3000:30 hrs", 3000.5),
        ("max_hours", "Limit (min)", "90", 1.5),
        ("max_hours", "Limit (x1000)", "3", 3000),
        ("max_hours", "Limit", "O/C", None),
        ("max_cycles", "Limit", "2500 LDG", 2500),
        ("max_km", "Limit (1000 km)", "80", 80_000),
        ("max_km", "Limit miles", "1000", 1609.344),
        ("replacement_cost", "Price (k€)", "12", 12_000),
        ("replacement_cost", "Price", "1250 NOK", 1250),
        ("replacement_cost", "Price", "CHF 1'250.50", 1250.5),
        ("replacement_cost", "Price", "Fr. 1'250.-", 1250),
        ("shortage_cost", "Cost per day", "900", 900),
    ],
)
def test_in_the_header_or_the_cell(tmp_path, column, header, cell, expected):
    sheet = types(tmp_path, f"type,{header}\npump,{cell}", columns={column: header})
    assert (sheet.frame[column][0], sheet.findings) == (expected, [])


@pytest.mark.parametrize(
    ("column", "header", "cell", "said"),
    [
        ("max_interval", "Limit", "3000 FH", "belongs in max_hours"),
        ("max_interval", "Interval (FH)", "3000", "belongs in max_hours"),
        ("max_interval", "Flight hours", "3000", "belongs in max_hours"),
        ("max_interval", "Interval (M)", "24", "months, minutes"),
        ("max_interval", "Limit", "24 M", "months or minutes"),
        ("max_interval", "Limit", "730 D 3000 H", "several amounts"),
        ("max_interval", "Hours / months", "24", "several units"),
        ("max_hours", "Limit", "24 MO", "belongs in max_interval"),
        ("max_hours", "Limit (cycles)", "2500", "belongs in max_cycles"),
        ("max_cycles", "Limit", "3000:30", "belongs in max_hours"),
        ("replacement_cost", "Price", "12 kg", "is not a number"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(tmp_path, column, header, cell, said):
    (finding,) = types(tmp_path, f"type,{header}\npump,{cell}", columns={column: header}).findings
    assert (finding.severity, finding.row, finding.value) == ("error", 2, cell) and said in finding.message


def test_the_setting_says_what_m_is(tmp_path):
    sheet = types(tmp_path, "type,max_interval (M)\na,24\nb,6 M", units={"max_interval": "months"})
    assert sheet.frame["max_interval"].to_list() == [24 * MONTH, 6 * MONTH]


@pytest.mark.parametrize(
    "text",
    [
        ",h,months\ntype,repair_time,Limit\npump,36,24",
        "Units:,h,months\ntype,repair_time,Limit\npump,36,24",
        "type,repair_time,Limit\n-,[h],[months]\npump,36,24",
        "Hard times\n,(hours),(MO)\n\ntype,repair_time,Limit\npump,36,24",
    ],
)
def test_in_a_row_above_or_below_the_header(tmp_path, text):
    sheet = types(tmp_path, text, columns={"max_interval": "Limit"})
    assert (sheet.frame.select("repair_time", "max_interval").rows(), sheet.findings) == (
        [(1.5 * DAY, 24 * MONTH)],
        [],
    )


def test_in_a_title_it_is_a_question(tmp_path):
    text = "All intervals in months\ntype,max_interval\npump,24"
    assert "units.max_interval" in types(tmp_path, text).findings[0].message
    assert types(tmp_path, text, units={"max_interval": "months"}).frame["max_interval"][0] == 24 * MONTH
    assert types(tmp_path, text.replace("All intervals in", "Due in 6")).findings == []


def test_in_a_column_of_its_own(tmp_path):
    text = "type,FREQUENCY,FREQUNIT\na,2,YEARS\nb,3000,HOURS\nc,,DAYS"
    (finding,) = types(tmp_path, text, columns={"max_interval": "FREQUENCY"}).findings
    assert finding.severity == "error" and '["FREQUENCY", "FREQUNIT"]' in finding.message
    both = dict.fromkeys(["max_interval", "max_hours"], ("FREQUENCY", "FREQUNIT"))
    assert types(tmp_path, text, columns=both).frame.select(*both).rows() == [
        (24 * MONTH, None),
        (None, 3000),
        (None, None),
    ]


def test_one_column_of_mixed_limits_is_dealt_out_by_unit(tmp_path):
    limits = dict.fromkeys(["max_age", "max_hours", "max_cycles"], "Interval")
    text = "type;Interval\na;3,000.5 FH\nb;2500 FC / 24 MO\nc;O/C\nd;500\ne;80000 km"
    sheet = types(tmp_path, text, columns=limits)
    assert sheet.frame.select(*limits).rows()[:3] == [
        (None, 3000.5, None),
        (24 * MONTH, None, 2500),
        (None,) * 3,
    ]
    assert [(each.severity, each.value) for each in sheet.findings] == [
        ("error", "500"),
        ("error", "80000 km"),
    ]


def test_a_quantity_keeps_its_meter(tmp_path):
    cells = ["8000,4000", "8000 h,96h", "2500 FC,4000 hours", "90 days,80000 km", "2 years,3000 FH"]
    frame = types(
        tmp_path, "type,mtbur,weibull_scale\n" + "\n".join(f"{n},{c}" for n, c in enumerate(cells))
    ).frame
    assert frame.select("mtbur", "mtbur_unit", "weibull_scale", "weibull_scale_unit").rows() == [
        (8000, "hours", 4000, "days"),
        (8000, "hours", 4, "days"),
        (2500, "cycles", 4000, "hours"),
        (90, "days", 80000, "km"),
        (24, "months", 3000, "hours"),
    ]


def test_use_over_another_period_than_a_day(tmp_path):
    text, columns = "system,occasion_cost,FH / week,Avg daily FC\nA,1,56,6", {"hours_per_day": "FH / week"}
    frame = sheet_of(tmp_path, SYSTEMS, text, columns=columns).frame
    assert frame.select("hours_per_day", "cycles_per_day").row(0) == (8, 6)


@pytest.mark.parametrize("cell", ["-12:30", "(12:30)", "12.5-", "\u221212.5 FH"])
def test_what_is_overdue_is_negative(tmp_path, cell):
    assert (
        sheet_of(tmp_path, COMPONENTS, f"{REGISTER},To go FH\n{PUMP},{cell}").frame["hours_left"][0] == -12.5
    )


def test_likely_slips_are_refused(tmp_path):
    text = "type,max_interval,replacement_cost\na,36h,12 EUR\nb,3000 h,90 NOK"
    findings = sheet_of(tmp_path, COMPONENT_TYPES, text).findings
    assert [place[1:] for place in places(findings)] == [
        (3, "max_interval", "3000 h"),
        (3, "replacement_cost", "90 NOK"),
    ]
    assert {each.severity for each in findings} == {"error"}
    text = "type,max_interval,replacement_cost\na,36h,12 EUR\nb,3000 h,€90"
    sheet = sheet_of(tmp_path, COMPONENT_TYPES, text, units={"max_interval": "h"})
    assert (sheet.frame["max_interval"][1].days, sheet.findings) == (125, [])
