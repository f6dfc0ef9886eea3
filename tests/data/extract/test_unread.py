"""Whatever holds data and is not read is named, and stops the run if it may be a limit or used life."""

import pytest

from data.assembly.load import load_fleet
from expectations.tables import COMPONENT_TYPES, COMPONENTS
from tests.folders import SMALL, findings_in, sheet_of, utc, write_folder
from tests.workbooks import write_workbook

REGISTER, PUMP = "S/N,P/N,Status,A/C Reg,Install date", "P1,pump,installed,A1,2026-02-03"
TYPES, LIMITS = "type,repair_time,max_interval", "pump,2,10"


def said(findings):
    return [(each.severity, each.column or each.file) for each in findings]


def about_reading(folder):
    found = [*findings_in(folder), *findings_in(folder, "warning")]
    return [each for each in found if each.check in ("unread", "files")]


@pytest.mark.parametrize(
    "header", ["Limit (FH)", "Max FH", "Interval FH", "Hour limit", "Overhaul interval [hrs]"]
)
def test_a_limit_is_known_by_its_words_in_any_order(tmp_path, header):
    sheet = sheet_of(tmp_path, COMPONENT_TYPES, f"type,{header}\npump,3000")
    assert (sheet.frame["max_hours"][0], sheet.findings) == (3000, [])


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Life Limit Hours", "3000"),
        ("Shelf life", "730"),
        ("Shelf life in stock", "730"),
        ("TSI", "400"),
        ("Next insp.", "2027-04-01"),
        ("LIFETODATE", "2900"),
        ("Restlaufzeit", "99"),
        ("Odometer", "229500"),
        ("No. of landings", "1740"),
        ("Soll", "3000 FH"),
        ("Ist", "2900:30"),
        ("Remarks", "Life limit 3000 FH"),
    ],
)
def test_what_may_be_life_stops_the_run_until_it_is_ignored(tmp_path, header, cell):
    text = f"{REGISTER},{header}\n{PUMP},{cell}"
    assert said(sheet_of(tmp_path, COMPONENTS, text).findings) == [("error", header)]
    assert sheet_of(tmp_path, COMPONENTS, text, ignore=header).findings == []
    assert sheet_of(tmp_path, COMPONENTS, f"{REGISTER},{header}\n{PUMP},-").findings == []


def test_other_columns_are_named_in_one_warning(tmp_path):
    extra = {
        "Description": "Life vest 35N",
        "ATA": "25-60",
        "Max stock": "4",
        "Labour hours": "2.5",
        "Warranty expiry": "2028-01-01",
        "Bin": "12D",
        "Life limited": "Y",
        "Unit of issue": "EA",
        "Remarks": "removed due to leak in 2026",
    }
    text = f"{REGISTER},{','.join(extra)}\n{PUMP},{','.join(extra.values())}"
    (finding,) = sheet_of(tmp_path, COMPONENTS, text).findings
    assert finding.severity == "warning" and ", ".join(extra) in finding.message
    assert sheet_of(tmp_path, COMPONENTS, text, ignore="*").frame["serial"][0] == "P1"


def test_a_lone_value_far_down_is_found(tmp_path):
    rows = "".join(f"T{n},\n" for n in range(12_000))
    assert said(sheet_of(tmp_path, COMPONENT_TYPES, f"type,Expiry\n{rows}last,24").findings) == [
        ("error", "Expiry")
    ]


@pytest.mark.parametrize("header", ["Soll", ""])
def test_used_life_with_no_limit_makes_any_number_suspect(tmp_path, header):
    types = f"{TYPES},Weight,{header}\n{LIMITS},12,3000"
    write_folder(tmp_path, component_types=types)
    assert said(about_reading(tmp_path)) == [("warning", "component_types.csv")]
    write_folder(tmp_path, component_types=types, components=f"{REGISTER},TSO\n{PUMP},2900")
    assert said(about_reading(tmp_path))[0] == ("error", header or "column 5 (no header)")


def test_use_that_is_not_read_matters_once_there_is_a_limit(tmp_path):
    legs = "system,start,end,Sectors\nA1,2027-03-01,2027-03-02,6"
    assert said(about_reading(write_folder(tmp_path, timetable=legs))) == [("warning", "timetable.csv")]
    write_folder(tmp_path, timetable=legs, component_types=f"{TYPES},max_cycles\n{LIMITS},900")
    assert said(about_reading(tmp_path)) == [("error", "Sectors")]


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("TSO,Hours", "2900:30,400", [("error", "Hours")]),
        ("TSO,Hours", "2900:30,", [("error", "Hours")]),
        ("TSO,TSR", "2900:20,2900.3", []),
        ("hours,TSO", "2900.5,", []),
        ("Due date,Next due date", "2027-05-01,1 May 2027", []),
        ("Due date,Next due date", "2027-05-01,2027-04-01", [("error", "Due date")]),
        ("type,Pos", "hydraulic pump,1", [("warning", "type")]),
    ],
)
def test_two_headers_for_one_column_must_agree(tmp_path, headers, cells, expected):
    assert said(sheet_of(tmp_path, COMPONENTS, f"{REGISTER},{headers}\n{PUMP},{cells}").findings) == expected


def test_a_setting_answers_the_question(tmp_path):
    sheet = sheet_of(
        tmp_path, COMPONENTS, f"{REGISTER},TSO,Hours\n{PUMP},2900:30,400", columns={"hours": "TSO"}
    )
    assert (sheet.frame["hours"][0], said(sheet.findings)) == (2900.5, [("warning", "components.csv")])


@pytest.mark.parametrize("labels_first", [True, False])
@pytest.mark.parametrize(
    ("label", "column"),
    [
        ("Remaining", "{}_left"),
        ("Since new", "total_{}"),
        ("Since overhaul", "{}"),
        ("At installation", None),
    ],
)
def test_a_label_says_what_hours_and_cycles_count(tmp_path, labels_first, label, column):
    upper, lower = (",,,,", REGISTER) if labels_first else (REGISTER, ",,,,")
    sheet = sheet_of(tmp_path, COMPONENTS, f"{upper},{label},\n{lower},Hours,Cycles\n{PUMP},99,7")
    if column:
        assert (sheet.frame.select(map(column.format, ("hours", "cycles"))).rows(), sheet.findings) == (
            [(99, 7)],
            [],
        )
    else:
        assert said(sheet.findings) == [("error", f"{label} Hours"), ("error", f"{label} Cycles")]


@pytest.mark.parametrize(
    "above",
    ["Remaining life report", "Fleet:,ATR,,,Due:,next year", ",,,,,Printed 2027-03-01", "Part,,,,,Values"],
)
def test_a_title_is_no_label(tmp_path, above):
    sheet = sheet_of(tmp_path, COMPONENTS, f"{above}\n{REGISTER},Hours\n{PUMP},99")
    assert (sheet.frame["hours"][0], sheet.findings) == (99, [])


def test_files_and_sheets_are_named(tmp_path):
    write_folder(
        tmp_path,
        components=None,
        limits="Material,Limit FH\npump,3000",
        lately="id,at,kind,serial,hours\na,2027-03-02,reading,P1,2950",
        prices="P/N,Price\npump,90",
        log="Removal date,P/N,Reason,TSO\n2026-01-05,pump,scheduled,2950",
    )
    rows = [line.split(",") for line in SMALL["components"].splitlines()]
    stores = [["S/N", "P/N", "Status"], ["P3", "pump", "SV"]]
    write_workbook(tmp_path / "components.xlsx", Cover=[["Exported nightly"]], Installed=rows, Stores=stores)
    assert said(about_reading(tmp_path)) == [
        ("error", "limits.csv"),
        ("warning", "components.xlsx[Stores]"),
        ("warning", "lately.csv"),
        ("warning", "log.csv"),
        ("warning", "prices.csv"),
    ]
    write_folder(
        tmp_path,
        components=None,
        toml='[files]\nunread = ["l*.csv", "prices.csv", "components.xlsx[Stores]"]',
    )
    assert about_reading(tmp_path) == []


def test_a_copy_of_the_register_only_warns_but_more_of_it_stops_the_run(tmp_path):
    register, types = f"{REGISTER},TSO\n{PUMP},2900", f"{TYPES},max_hours\n{LIMITS},3000"
    write_folder(
        tmp_path, component_types=types, components=register, old=register, more=register.replace("P1", "P9")
    )
    assert said(about_reading(tmp_path)) == [("error", "more.csv"), ("warning", "old.csv")]


def test_a_report_that_dates_itself_earlier_is_as_of_that_day(tmp_path):
    write_folder(tmp_path, components=f"Status as of 26.Feb.2027\n{SMALL['components']}")
    assert load_fleet(tmp_path).register_time == utc("2027-02-26")
    write_folder(tmp_path, components=f"Status as of 01/02/2027\n{SMALL['components']}")
    assert "date_order" in findings_in(tmp_path)[0].message
    write_folder(tmp_path, components=f"Created 2019-05-20\n{SMALL['components']}")
    assert load_fleet(tmp_path).register_time == utc("2027-03-01")


def test_a_label_that_may_or_may_not_reach_a_column_is_a_question(tmp_path):
    text = f",,,,,Remaining\n{REGISTER},%,Hours\n{PUMP},3,99"
    sheet = sheet_of(tmp_path, COMPONENTS, text, ignore="Remaining %")
    assert said(sheet.findings) == [("error", "perhaps Remaining Hours")]


def test_headers_that_are_alike_are_chosen_by_number(tmp_path):
    text = f"{REGISTER},Hours,Hours\n{PUMP},400,2900"
    assert '"Hours #2"' in sheet_of(tmp_path, COMPONENTS, text).findings[0].message
    assert sheet_of(tmp_path, COMPONENTS, text, columns={"hours": "Hours #2"}).frame["hours"][0] == 2900


@pytest.mark.parametrize(
    ("last", "severity"), [(",(3000 FH)", "error"), ("Note: pump is limited to 2500 FH", "warning")]
)
def test_a_limit_at_the_foot_is_not_passed_over(tmp_path, last, severity):
    assert (
        sheet_of(tmp_path, COMPONENT_TYPES, f"type,max_hours\npump,\n{last}").findings[0].severity == severity
    )


def test_a_doubtful_setting_is_obeyed_with_a_warning(tmp_path):
    sheet = sheet_of(tmp_path, COMPONENT_TYPES, "type,TBO\npump,24", columns={"life_hours": "TBO"})
    assert (sheet.frame["life_hours"].count(), [each.severity for each in sheet.findings]) == (1, ["warning"])
