"""One table from several files, sheets or frames, with nothing edited by hand."""

from datetime import date

import polars as pl
import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet, read_fleet
from expectations.findings import InputError
from expectations.tables import COMPONENTS
from tests.folders import SMALL, findings_in, places, problem_of, sheet_of, utc, write_folder
from tests.workbooks import write_workbook

LISTS = {
    "components": None,
    "installed": """
        Component status
        A/C,Part No,Serial No,Inst-Date
        A1,pump,001,25.Feb.2027
        A1,seat,777,25.Feb.2027
        Total: 2 items,,,
    """,
    "stores": "Part No;Serial No;Condition;Receipt Date\npump;002;OH;05.01.2027\npump;003;US;20.02.2027",
    "orders": "Part No,Serial No,Order Date,Status\npump,004,2027-02-28,OPEN\npump,002,2026-12-01,CLOSED",
}
SOURCES = """
    [[files.components]]
    path = "installed.csv"
    constants.state = "installed"
    only.type = ["pu*"]

    [[files.components]]
    path = "stores.csv"
    columns.since = "Receipt Date"

    [[files.components]]
    path = "orders.csv"
    columns.since = "Order Date"
    constants.state = "in_repair"
    ignore = "Status"
    skip.Status = ["closed", "cancelled"]
"""


def test_three_lists_make_one_register(tmp_path):
    fleet = load_fleet(write_folder(tmp_path, toml=SOURCES, **LISTS))
    assert fleet.tables["components"].select("serial", "state", "system", "since").rows() == [
        ("001", "installed", "A1", utc("2027-02-25")),
        ("002", "serviceable", None, utc("2027-01-05")),
        ("003", "unserviceable", None, utc("2027-02-20")),
        ("004", "in_repair", None, utc("2027-02-28")),
    ]
    assert fleet.warnings == ()
    assert "installed.csv: skipped rows whose type is seat: 4" in fleet.sheets["components"].notes


def test_a_finding_points_into_its_own_source(tmp_path):
    write_folder(tmp_path, toml=SOURCES, **LISTS | {"orders": LISTS["orders"].replace("004", "003")})
    assert places(findings_in(tmp_path)) == [
        ("orders.csv", 2, "Serial No", "003"),
        ("stores.csv", 3, "Serial No", "003"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        (
            'columns.since = "Order',
            'columns.snice = "Order',
            ("fleet.toml", 18, "files.components.columns.snice"),
        ),
        ('ignore = "Status"', 'ignor = "Status"', ("fleet.toml", 20, "files.components.ignor")),
        ("skip.Status", "skip.Staus", ("orders.csv", None, None)),
        ('"stores.csv"', '"shelf*.csv"', ("components.csv", None, None)),
    ],
)
def test_a_wrong_source_is_named(tmp_path, old, new, place):
    write_folder(tmp_path, toml=SOURCES.replace(old, new), **LISTS)
    assert place in [each[:3] for each in places(findings_in(tmp_path))]


def test_a_star_reads_many_files_or_sheets(tmp_path):
    header, *legs = SMALL["timetable"].splitlines()
    toml = '[files.timetable]\npath = "legs_*.csv"\n[files.components]\nsheet = "*"'
    files = {f"legs_{n}": f"{header}\n{leg}" for n, leg in enumerate(legs)}
    folder = write_folder(tmp_path / "many", toml=toml, timetable=None, components=None, **files)
    names, installed, spare = (line.split(",") for line in SMALL["components"].splitlines())
    write_workbook(folder / "components.xlsx", Installed=[names, installed], Stores=[names, spare])
    fleet = load_fleet(folder)
    assert (build_problem(fleet), fleet.warnings) == (problem_of(tmp_path / "one"), ())


def test_a_column_that_another_table_reads_is_read(tmp_path):
    both = "serial,type,state,system,since,repair_time,max_interval\nP1,pump,installed,A1,2027-02-25,2,10"
    toml = '[files.component_types]\npath = "components.csv"'
    assert load_fleet(write_folder(tmp_path, toml=toml, components=both, component_types=None)).warnings == ()


def test_a_grouped_list_with_codes_of_its_own(tmp_path):
    text = """
        ---------------------------------------------
        |Vehicle|Material|SerialNo|Valid from|Deleted|
        |-------------------------------------------|
        |U 1    |pump    |001     |25.02.2027|0.00   |
        |       |pump    |002     |00.00.0000|0.00   |
        |       |pump    |003     |25.02.2027|1.00   |
        |*      |        |        |          |1.00   |
        |U-2    |pump    |004     |26.02.2027|0.00   |
        ---------------------------------------------
    """
    sheet = sheet_of(
        tmp_path,
        COMPONENTS,
        text,
        columns={"type": "Material", "since": "Valid from"},
        constants={"state": "installed", "as_of": date(2027, 3, 1)},
        values={"system": {"U 1": "U-1"}},
        fill_down="Vehicle",
        skip={"Deleted": 1},
    )
    assert sheet.findings == []
    assert sheet.frame.select("system", "serial", "since", "as_of").rows() == [
        ("U-1", "001", utc("2027-02-25"), utc("2027-03-01")),
        ("U-1", "002", None, utc("2027-03-01")),
        ("U-2", "004", utc("2027-02-26"), utc("2027-03-01")),
    ]


def frames():
    tables = {name: pl.read_csv(text.encode(), try_parse_dates=True) for name, text in SMALL.items()}
    return tables | {"settings": {"horizon": {"start": "2027-03-01", "steps": 7}, "workshop": {"lines": 1}}}


def test_frames_give_the_same_problem_as_files(tmp_path):
    given = frames()
    assert build_problem(load_fleet(given)) == problem_of(tmp_path)
    given |= {name: given[name].to_pandas() for name in SMALL}
    given["components"] = given["components"].set_index("serial")
    assert build_problem(load_fleet(given)) == problem_of(tmp_path)


def test_a_pandas_column_may_mix_numbers_and_text():
    given = frames()
    given["components"] = given["components"].to_pandas().assign(serial=[7, "007"])
    assert read_fleet(given).sheets["components"].frame["serial"].to_list() == ["7", "007"]


def test_wrong_frames_are_named():
    given = frames() | {
        "systems": [1],
        "pin": pl.DataFrame(),
        "components": frames()["components"].with_columns(since=pl.lit("soon")),
    }
    given["settings"] = given["settings"] | {"plan": {"wieght": 1}}
    with pytest.raises(InputError) as raised:
        load_fleet(given)
    assert {each[:3] for each in places(raised.value.findings)} >= {
        ("settings", None, "plan.wieght"),
        ("systems", None, None),
        ("pin", None, None),
        ("components", 1, "since"),
    }
    assert given["settings"]["plan"] == {"wieght": 1}
