"""Small fleet folders and single tables, written from text."""

import shutil
from datetime import UTC, datetime
from pathlib import Path
from textwrap import dedent

from data.assembly import build_problem
from data.assembly.due_dates import next_due
from data.assembly.load import load_fleet, read_fleet, validate
from data.assembly.timetable import Timetable
from data.extract import read_table
from data.settings.schema import Settings

# One week from Monday 1 March 2027. A1 is free on the 3rd, 6th and 7th.
SMALL = {
    "systems": "system,occasion_cost\nA1,10",
    "timetable": "system,start,end\nA1,2027-03-01,2027-03-02\nA1,2027-03-04,2027-03-05\n"
    "A1,2027-03-08,2027-03-09",
    "component_types": "type,repair_time,max_interval\npump,2,10",
    "interval_costs": "type,interval,cost\npump,10,5",
    "components": "serial,type,state,system,since\nP1,pump,installed,A1,2027-02-25\n"
    "P2,pump,serviceable,,2027-02-20",
}


def write_folder(folder, horizon=None, workshop="lines = 1", toml="", **tables):
    """The small fleet, with these tables in place of its own. None leaves a table or a setting out."""
    folder.mkdir(parents=True, exist_ok=True)
    settings = {"start": "2027-03-01", "steps": 7} | (horizon or {})
    lines = "".join(f"{name} = {value}\n" for name, value in settings.items() if value is not None)
    (folder / "fleet.toml").write_text(f"[horizon]\n{lines}[workshop]\n{workshop}\n{dedent(toml)}", "utf-8")
    for name, text in (SMALL | tables).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(dedent(text).strip("\n") + "\n", "utf-8")
    return folder


def write_small_fleet(folder):
    """Six turboprops with four short-lived types, over the 42 days from Monday 1 March 2027."""
    return Path(shutil.copytree(Path(__file__).parent / "small_fleet", folder, dirs_exist_ok=True))


def problem_of(folder, **changes):
    return build_problem(load_fleet(write_folder(folder, **changes)))


def write_flying(folder, types, components, horizon=None, **changes):
    """One aircraft that flies 10 hours and one cycle from 06:00 every day, and is free each night."""
    tables = {
        "timetable": "system,day,start,end,hours,cycles\nA1,Mon-Sun,06:00,16:00,10,1",
        "interval_costs": None,
        "component_types": types,
        "components": components,
    }
    return write_folder(folder, {"steps": 31, "min_window": '"6h"'} | (horizon or {}), **tables | changes)


def findings_in(folder, severity="error"):
    return [each for each in validate(read_fleet(folder)).findings if each.severity == severity]


def due_in(fleet):
    """What `rotable validate` lists as due next."""
    return next_due(build_problem(fleet), Timetable(fleet), 10)


def places(findings):
    return [(each.file, each.row, each.column, each.value) for each in findings]


def sheet_of(folder, table, content, zone="UTC", suffix=".csv", **settings):
    """One table, with its errors as findings."""
    path = folder / f"{table.name}{suffix}"
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else dedent(content).lstrip("\n").encode())
    written = {"horizon": {"timezone": zone}, "files": {table.name: settings}}
    return read_table(path, table, Settings.model_validate(written), strict=False)


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)
