import json
from datetime import date

import xlsxwriter

from data.assembly import build_problem
from data.assembly.load import load_fleet
from data.draft import write_draft
from tests.commands import run
from tests.folders import due_in

EXPORTS = {
    "Status 01MAR.csv": """Component status report
A/C Reg;ATA;Part Number;Description;Serial Number;Interval;Rem. Life;Next Due
LN-AAA;24;SG-100;Starter;001;3000 FH;95:30;
LN-AAA;25;ELT;Beacon;0457;24 MO;;20.03.2027
LN-AAA;34;RAD;Radar;R1;O/C;;
""",
    "inventory.csv": "P/N,S/N,Bin,Receipt Date\nSG-100,003,A1,2026-01-05\n",
    "repair orders.csv": "P/N,S/N,Order Date,Target Date,Status\nELT,9,2026-02-15,2027-03-10,OPEN\n",
    "usage.csv": "Aircraft,Model,Avg FH,Avg FC,Hours\nLN-AAA,DHC8,10,8,14250\n",
    "parts.csv": "Part No,TAT (days),Interval,Avg repair cost\nSG-100,21,3000 FH,4200\nELT,14,24 MO,900\n",
}


def written(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    return [folder / name for name in files]


def in_march(folder):
    settings = folder / "fleet.toml"
    settings.write_text(settings.read_text("utf-8").replace("# start", "start"), "utf-8")
    return load_fleet(folder)


def test_exports_of_any_name_become_a_fleet(tmp_path):
    result = run("init", tmp_path / "fleet", "--from", *written(tmp_path / "exports", EXPORTS), "--json")
    draft = json.loads(result.stdout)
    assert list(draft["tables"].values()) == [
        "due_list",
        "components",
        "components",
        "systems",
        "component_types",
    ]
    assert 'usage.csv: columns.hours_per_day = "Avg FH"' in draft["guesses"] and draft["missing"] == []
    assert [path.name for path in (tmp_path / "fleet").iterdir()] == ["fleet.toml"]
    fleet = in_march(tmp_path / "fleet")
    assert [(each.serial, each.date) for each in due_in(fleet)] == [
        ("001", date(2027, 3, 10)),
        ("0457", date(2027, 3, 20)),
    ]
    problem = build_problem(fleet)
    assert {each.serial: each.state for each in problem.components if not each.position} == {
        "003": "serviceable",
        "9": "in_repair",
    }
    assert (problem.types["SG-100"].price, problem.types["SG-100"].cheapest.repair_time) == (4200, 21)


def test_a_workbook_of_a_rail_fleet(tmp_path):
    sheets = {
        "Cover": [],
        'Due "now"': [
            ["Vehicle", "Component", "S/N", "Interval", "To go"],
            ["X1", "Bogie", "B1", "900000 km", 4000],
        ],
        "Running": [["Vehicle", "Mileage per day"], ["X1", 900]],
    }
    with xlsxwriter.Workbook(tmp_path / "export.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    assert write_draft(tmp_path, [tmp_path / "export.xlsx"]).missing == []
    assert [(each.limit, each.date) for each in due_in(in_march(tmp_path))] == [
        ("overhaul", date(2027, 3, 5))
    ]


def test_what_is_missing_is_marked_and_a_doubtful_column_is_never_ignored(tmp_path):
    files = {
        "due.csv": "Tail,P/N,S/N,Interval,To go\nA1,pump,P1,3000 FH,95\n",
        "store.csv": "P/N,S/N,Shelf life ends\npump,P2,2027-05-01\n",
        "log.csv": "Tail,Hours,Removal date,Reason\nA1,12,2026-01-05,leak\n",
        "phones.csv": "Name,Number\nOps,123\n",
    }
    written(tmp_path, files)
    result = run("init", tmp_path, "--from", tmp_path)
    marked = [
        line for line in (tmp_path / "fleet.toml").read_text().splitlines() if line.startswith("# MISSING")
    ]
    for word in ("phones.csv", "log.csv: is like no table", "Shelf life ends"):
        assert any(word in line for line in marked) and word in result.stdout
    assert (result.exit_code, run("validate", tmp_path).exit_code) == (0, 2)


def test_a_limit_in_hours_asks_for_the_daily_use(tmp_path):
    due = written(tmp_path, {"due.csv": "Tail,P/N,S/N,Interval,To go\nA1,pump,P1,3000 FH,95\n"})
    assert ["hours_per_day" in each for each in write_draft(tmp_path, due).missing] == [True]


def test_nothing_is_overwritten(tmp_path):
    settings, due = written(tmp_path, {"fleet.toml": "# mine", "due.csv": "a,b"})
    assert run("init", tmp_path, "--from", due).exit_code == 2
    assert run("init", tmp_path / "other", due).exit_code == 2
    assert settings.read_text() == "# mine" and not (tmp_path / "other").exists()


def test_a_due_list_s_tasks_are_drafted_for_their_actions(tmp_path):
    rows = ("Overhaul,24 MO,2027-09-01", "=Disk discard,60 MO,2027-03-20", "On condition,O/C,")
    due = "Tail,P/N,S/N,Task,Interval,Next due\n" + "".join(f"A1,engine,E1,{row}\n" for row in rows)
    draft = write_draft(tmp_path, written(tmp_path, {"due.csv": due}))
    assert draft.files == ["fleet.toml", "requirements.csv"]
    assert ["needs its action" in each for each in draft.missing] == [True]
    table = tmp_path / "requirements.csv"
    assert table.read_text().splitlines()[1:] == ["engine,Overhaul,shop,,,,,", "engine,'=Disk discard,,,,,,"]
    table.write_text(table.read_text().replace("discard,", "discard,shop"))
    tasks = in_march(tmp_path).tables["requirements"].select("task", "action").rows()
    assert tasks == [("Overhaul", "shop"), ("=Disk discard", "shop")]
