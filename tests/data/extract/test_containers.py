import csv
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import duckdb
import openpyxl
import polars as pl
import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from data.settings import size_limits
from expectations.tables import COMPONENT_TYPES, COMPONENTS, SYSTEMS, TIMETABLE
from tests.folders import SMALL, findings_in, problem_of, sheet_of, utc, write_folder
from tests.workbooks import write_workbook

NO_TABLES = dict.fromkeys(SMALL)


def typed(name):
    return pl.read_csv(SMALL[name].encode(), try_parse_dates=True)


def rows_of(name):
    return [typed(name).columns, *map(list, typed(name).rows())]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize(("separator", "newline"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\n")])
def test_encodings_and_separators(tmp_path, encoding, separator, newline):
    text = f'system{separator}occasion_cost{newline}"Växjö, Örnen"{separator}7{newline}'
    sheet = sheet_of(tmp_path, SYSTEMS, text.encode(encoding))
    assert sheet.frame.select("system", "occasion_cost").rows() == [("Växjö, Örnen", 7)]
    assert [each.check for each in sheet.findings] == (["encoding"] if encoding == "cp1252" else [])


@pytest.mark.parametrize(
    ("name", "saved_as", "stated"),
    [
        ("Электропоезд Ласточка", "cp1251", "cp1251"),
        ("Łódź", "cp1250", "cp1250"),
        ("Växjö", "utf-16-be", "utf-16-be"),
        ("Växjö", "utf-8", "cp1252"),
        ("€", "utf-8", None),
        ("\u2212§°", "utf-8", None),
    ],
)
def test_the_setting_decides_the_encoding_of_what_is_not_utf8(tmp_path, name, saved_as, stated):
    sheet = sheet_of(tmp_path, SYSTEMS, f"system,occasion_cost\n{name},7".encode(saved_as), encoding=stated)
    assert (sheet.frame["system"][0], sheet.findings) == (name, [])


def test_damaged_utf8_and_what_is_no_text_are_noticed(tmp_path):
    content = "system,occasion_cost\nÅängsjö Väsö,7\n".encode() + b"K\xf6ping,8\n"
    assert [each.check for each in sheet_of(tmp_path, SYSTEMS, content).findings] == ["encoding"]
    (finding,) = sheet_of(tmp_path, SYSTEMS, "system\nA1".encode("utf-16-be")).findings
    assert finding.severity == "error" and "set encoding" in finding.message


def as_tsv(folder):
    for name, text in SMALL.items():
        with (folder / f"{name.replace('_', ' ').title()}.TSV").open("w", newline="") as file:
            csv.writer(file, delimiter="\t").writerows(csv.reader(text.splitlines()))


def as_parquet(folder):
    for name in SMALL:
        typed(name).write_parquet(folder / f"{name}.parquet")


def as_workbooks(folder):
    for name in SMALL:
        write_workbook(folder / f"{name}.xlsx", Cover=[["Exported by planning"]], Sheet2=rows_of(name))


def as_one_workbook(folder):
    write_workbook(folder / "Fleet.xlsx", **{name.replace("_", " ").upper(): rows_of(name) for name in SMALL})


def as_database(folder):
    with duckdb.connect(folder / "fleet.duckdb") as connection:
        for name in SMALL:
            connection.from_arrow(typed(name).to_arrow()).create(name)


@pytest.mark.parametrize("write", [as_tsv, as_parquet, as_workbooks, as_one_workbook, as_database])
def test_every_container_gives_the_same_problem(tmp_path, write):
    write(write_folder(tmp_path / "other", **NO_TABLES))
    fleet = load_fleet(tmp_path / "other")
    assert fleet.warnings == ()
    assert build_problem(fleet) == problem_of(tmp_path / "clean")


def test_a_query_on_a_database_elsewhere(tmp_path):
    with duckdb.connect(tmp_path / "erp.duckdb") as connection:
        connection.execute(
            "create table aircraft as from (values ('A1', 10.0, true), ('old', 3, false)) t(reg, c, ok)"
        )
    toml = '[files.systems]\npath = "../erp.duckdb"\nquery = "{}"'
    good = toml.format("select reg, c as occasion_cost from aircraft where ok")
    assert problem_of(tmp_path / "a", toml=good, systems=None) == problem_of(tmp_path / "clean")
    for bad in ("select nothing from aircraft", "drop table aircraft", "from '../clean/systems.csv'"):
        (finding,) = findings_in(write_folder(tmp_path / "b", toml=toml.format(bad), systems=None))
        assert finding.file == "erp.duckdb"


def test_parquet_keeps_durations_zones_and_whole_numbers(tmp_path):
    types = {"type": [2009.0], "repair_time": [timedelta(hours=36)], "max_interval": [timedelta(days=40)]}
    pl.DataFrame(types).write_parquet(tmp_path / "component_types.parquet")
    frame = sheet_of(tmp_path, COMPONENT_TYPES, None, suffix=".parquet").frame
    assert frame.select(*types).row(0) == ("2009", timedelta(hours=36), timedelta(days=40))
    legs = pl.DataFrame(
        {"system": ["A"], "start": [utc("2027-03-01 08:00")], "end": [utc("2027-03-01 09:00")]}
    )
    legs.with_columns(pl.col("start").dt.convert_time_zone("Asia/Tokyo")).write_parquet(
        tmp_path / "timetable.parquet"
    )
    assert (
        sheet_of(tmp_path, TIMETABLE, None, "America/Lima", ".parquet")
        .frame.select(legs.columns)
        .equals(legs)
    )


def test_parquet_with_decimal_names_unmarked_text_and_days_as_midnights(tmp_path):
    names = {"type": [Decimal("2009.00")], "repair_time": [Decimal("1.50")], "max_interval": [Decimal("40")]}
    pl.DataFrame(names).write_parquet(tmp_path / "component_types.parquet")
    frame = sheet_of(tmp_path, COMPONENT_TYPES, None, suffix=".parquet").frame
    assert frame.select(*names).row(0) == ("2009", timedelta(hours=36), timedelta(days=40))
    legs = {"system": ["Å1".encode()], "date": [datetime(2027, 3, 1)], "start": [time(8)], "end": [time(9)]}
    pl.DataFrame(legs | {"photo": [b"\xff"]}).write_parquet(tmp_path / "timetable.parquet")
    frame = sheet_of(tmp_path, TIMETABLE, None, suffix=".parquet").frame
    assert frame.select("system", "start", "end").rows() == [
        ("Å1", utc("2027-03-01 08:00"), utc("2027-03-01 09:00"))
    ]


def test_a_cell_is_read_as_its_format_shows_it(tmp_path):
    header = ["serial", "type", "state", "system", "since", "hours"]
    rows = [
        [(2009, "00000"), 4711, "SV", None, 46447, (30683.5 / 24, "[h]:mm")],
        ["12E4", 4711, "SV", None, date(2027, 3, 1), 1.234],
    ]
    write_workbook(tmp_path / "components.xlsx", Sheet1=[["Title"], [], header, *rows])
    frame = sheet_of(tmp_path, COMPONENTS, None, suffix=".xlsx").frame
    assert frame.select("row", "serial", "type", "since", "hours").rows() == [
        (4, "02009", "4711", utc("2027-03-01"), 30683.5),
        (5, "12E4", "4711", utc("2027-03-01"), 1.234),
    ]


def test_a_date_cell_includes_its_day_and_a_midnight_does_not(tmp_path):
    timed = "yyyy-mm-dd hh:mm"
    rows = [
        ["A", None, date(2027, 3, 1), date(2027, 3, 2)],
        ["A", None, (datetime(2027, 3, 3, 20), timed), (datetime(2027, 3, 4), timed)],
        ["A", date(2027, 3, 5), (time(20), "hh:mm"), (1, "hh:mm")],
    ]
    write_workbook(tmp_path / "timetable.xlsx", Sheet1=[["system", "date", "start", "end"], *rows])
    ends = sheet_of(tmp_path, TIMETABLE, None, suffix=".xlsx").frame["end"].to_list()
    assert ends == [utc("2027-03-03"), utc("2027-03-04"), utc("2027-03-06")]


def test_a_formula_with_no_result_is_not_a_blank(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["type", "repair_time", "max_interval", "max_hours"])
    book.active.append(["pump", 1, 9, "=2*200"])
    book.save(tmp_path / "component_types.xlsx")
    (finding,) = sheet_of(tmp_path, COMPONENT_TYPES, None, suffix=".xlsx").findings
    assert (finding.row, finding.column) == (2, "max_hours") and "never calculated" in finding.message


def test_a_table_in_two_places_is_refused(tmp_path):
    write_workbook(write_folder(tmp_path) / "fleet.xlsx", Systems=rows_of("systems"))
    (finding,) = findings_in(tmp_path)
    assert "systems.csv, fleet.xlsx[Systems]" in finding.message
    write_workbook(tmp_path / "systems.xlsx", North=rows_of("systems"), South=rows_of("systems"))
    assert "North, South" in sheet_of(tmp_path, SYSTEMS, None, suffix=".xlsx").findings[0].message


def test_a_misspelt_file_name_is_noticed(tmp_path):
    (finding,) = findings_in(write_folder(tmp_path, capcity="start,end,lines"), "warning")
    assert str(finding).startswith("capcity.csv: is not read; did you mean 'capacity'?")


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("FILE_BYTES", 1000, "A,1\n" * 300),
        ("ROWS", 100, "A,1\n" * 300),
        ("COLUMNS", 10, "A,1" + ",x" * 20),
        ("LINE_LENGTH", 100, "A,1" + "," * 200),
    ],
)
def test_limits_are_named(tmp_path, monkeypatch, limit, value, content):
    monkeypatch.setattr(size_limits, limit, value)
    (finding,) = sheet_of(tmp_path, SYSTEMS, f"system,occasion_cost\n{content}").findings
    assert "limit" in finding.message


def test_an_archive_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "FILE_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / "systems.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 5_000_000)
    (finding,) = sheet_of(tmp_path, SYSTEMS, None, suffix=".xlsx").findings
    assert finding.message == "unpacks to 5.0 MB; the limit is 1.0 MB"


def test_rows_that_end_in_cr_are_counted_before_they_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "ROWS", 100)
    monkeypatch.setattr("csv.reader", None)
    (finding,) = sheet_of(tmp_path, SYSTEMS, b"system,occasion_cost\r" + b"A,1\r" * 300).findings
    assert "100 rows" in finding.message
