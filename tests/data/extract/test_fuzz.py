"""Any bytes give a table or a clear error."""

import shutil

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from data.assembly import build_problem
from data.assembly.load import load_fleet
from data.extract.values.amounts import parse_number
from data.extract.values.dates import parse_clock, parse_date
from data.time.units import duration
from expectations.findings import InputError
from expectations.tables import COMPONENT_TYPES, COMPONENTS, TIMETABLE
from tests.folders import SMALL, sheet_of, write_folder
from tests.workbooks import write_workbook

PIECES = [
    *"0123456789,;.:-+/\"'\t\n\r\0 eEhdTZ²٣é",
    *(
        "",
        "UNK",
        "2027-03-01",
        "24:00",
        "1e308",
        "99999999",
        "Mar",
        "Mon-Fri",
        "1900-01-01",
        "2200-12-31",
        "Total",
    ),
]
text = st.lists(st.sampled_from(PIECES), max_size=8).map("".join)


def fuzzing(examples):
    quiet = [HealthCheck.function_scoped_fixture, HealthCheck.too_slow]
    return settings(max_examples=examples, derandomize=True, deadline=None, suppress_health_check=quiet)


@fuzzing(300)
@given(text | st.text())
def test_a_value_parses_or_says_why(value):
    columns = [COMPONENTS.column("hours"), *COMPONENT_TYPES.columns[1:]]
    parsers = [duration, parse_clock, lambda each: parse_date(each, "dmy")]
    parsers += [lambda each, column=column: parse_number(column, each, ",") for column in columns]
    for parse in parsers:
        try:
            parse(value)
        except ValueError as fault:
            assert str(fault).startswith(("is ", "has "))


@fuzzing(40)
@given(st.binary(max_size=200), st.sampled_from([".csv", ".xlsx", ".parquet", ".duckdb"]))
def test_any_bytes_give_an_error(tmp_path, content, suffix):
    assert sheet_of(tmp_path, TIMETABLE, content, suffix=suffix).findings[0].severity == "error"


HEADERS = [
    "Hours",
    "TSO",
    "Remaining",
    "Limit (M)",
    "Cycles",
    "Year",
    "Month",
    "Day",
    "Total",
    "FH",
    "",
    "due",
]


@fuzzing(40)
@given(st.lists(st.lists(st.sampled_from([*HEADERS, *PIECES]), max_size=4), max_size=4), st.integers(0, 2))
def test_any_rows_round_a_header_give_a_table_or_findings(tmp_path, rows, above):
    lines = [",,,,," + ",".join(row) for row in rows]
    lines[above : above + 1] = ["serial,type,state,system,since" + "".join(lines[above : above + 1])[4:]]
    sheet = sheet_of(tmp_path, COMPONENTS, "\n".join([*lines, "P1,pump,SV,,,1,2"]))
    assert sheet.findings or "P1" in sheet.frame["serial"]


@pytest.mark.parametrize("excel", [False, True])
@fuzzing(12)
@given(st.data())
def test_a_damaged_fleet_gives_a_problem_or_findings(tmp_path, excel, data):
    shutil.rmtree(tmp_path)
    write_folder(tmp_path, **dict.fromkeys(SMALL if excel else ()))
    if excel:
        sheets = {name: [line.split(",") for line in rows.splitlines()] for name, rows in SMALL.items()}
        write_workbook(tmp_path / "fleet.xlsx", **sheets)
    paths = sorted(tmp_path.iterdir())
    for path in data.draw(st.lists(st.sampled_from(paths), min_size=1, max_size=2)):
        content = path.read_bytes()
        at = data.draw(st.integers(0, 10_000)) * len(content) // 10_000
        path.write_bytes(
            content[:at] + data.draw(text).encode() + content[at + data.draw(st.integers(0, 12)) :]
        )
    try:
        assert build_problem(load_fleet(tmp_path)).components
    except InputError as error:
        assert str(error)
