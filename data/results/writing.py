"""Writes a plan folder."""

import json
from datetime import datetime
from pathlib import Path

import polars as pl

from data.atomic_files import staged
from data.results.csv_files import write_csv
from data.results.schema import TABLES
from data.results.tables import PlanTables
from expectations.findings import InputError, error

SUMMARY = "summary.json"
CHECKPOINT = "checkpoint.json"


def make_plan_folder(folder: Path) -> None:
    """Refuses a folder in which a plan's events.csv could take the place of the user's own."""
    own_events = (folder / "events.csv").exists() and not (folder / "replacements.csv").exists()
    if own_events or (folder / "fleet.toml").exists():
        message = "holds input files; give the plan a folder of its own"
        raise InputError([error(str(folder), message, "plan_folder")])
    folder.mkdir(parents=True, exist_ok=True)


def write_plan_folder(folder: Path, tables: PlanTables) -> None:
    """Every file is written, if only with its header, so that none is left over from an earlier plan."""
    make_plan_folder(folder)
    run = {"run_id": tables.summary["run_id"]} if "run_id" in tables.summary else {}
    with staged(folder) as scratch:
        for name in (name for name, table in TABLES.items() if table.file):
            frame = _with_meters(tables[name]) if name == "events" else tables[name]
            write_csv(frame.with_columns(**run), scratch / f"{name}.csv", tables.summary["timezone"])
        text = json.dumps(dict(tables.summary), indent=2, default=datetime.isoformat)
        (scratch / SUMMARY).write_text(text + "\n", encoding="utf-8")
        for state in tables["replanning_state"]["state"]:
            (scratch / CHECKPOINT).write_text(state, encoding="utf-8")
    if tables["replanning_state"].is_empty():
        (folder / CHECKPOINT).unlink(missing_ok=True)


def meters_in(record: str | None) -> dict[str, float]:
    """The numbers in an event's record that `events` has no column for."""
    fields = json.loads(record or "{}")
    return {
        name: reading
        for name, reading in fields.items()
        if name not in TABLES["events"].columns and isinstance(reading, float)
    }


def _with_meters(events: pl.DataFrame) -> pl.DataFrame:
    """A column for each meter, as in any event file."""
    meters = [meters_in(record) for record in events["record"]]
    names = sorted(set().union(*meters))
    return events.with_columns(pl.Series(name, [each.get(name) for each in meters]) for name in names)
