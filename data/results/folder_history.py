"""Reads what a plan folder says about its past: its checkpoint, its events and its earlier work."""

import json
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import polars as pl
from pydantic import ValidationError

from data.checkpoint.schema import Checkpoint
from data.events import Record, read_events
from data.events.files import EVENTS
from data.events.log import Entry, EventLog, EventStatus
from data.events.records import TOTAL
from data.extract import read_table
from data.results.csv_files import unguarded
from data.results.schema import TABLES
from data.results.tables import workscope_of
from data.results.writing import CHECKPOINT
from data.settings.schema import Files, Settings
from data.validation.fleet import Fleet
from expectations.description import Column, ColumnKind, Table
from expectations.findings import InputError, error, errors_in
from models.domain.plan import Plan, Purchase, Repair, Replacement
from models.domain.problem import Position


def read_checkpoint(folder: Path) -> Checkpoint | None:
    """Return the folder's checkpoint, or None if it has none."""
    path = folder / CHECKPOINT
    try:
        return Checkpoint.model_validate_json(path.read_bytes()) if path.exists() else None
    except ValidationError as invalid:
        message = f"is damaged ({invalid.errors()[0]['msg']}); delete it, and the plan is read without it"
        raise InputError([error(str(path), message, "file")]) from None


def read_reflected_events(folder: Path, fleet: Fleet) -> EventLog:
    """Return the events that the plan reflects, and those that it knows to be taken back."""
    path = folder / "events.csv"
    kept = (None, EventStatus.APPLIED, EventStatus.WITHDRAWN, EventStatus.SUPERSEDED)
    rows = [row for row in _rows(path, fleet, ("status", "record")) if row["status"] in kept]
    settings = fleet.settings.model_copy(update={"files": Files.model_validate({"midnight_is_date": False})})
    try:
        records = [(json.loads(row["record"]), row) for row in rows]
    except (TypeError, ValueError):
        # A file that was written by hand has only the columns.
        by_id = {row["id"]: row for row in rows}
        written = read_events(path, settings, strict=False)
        records = [(each, by_id[each["id"]]) for each in written if each["id"] in by_id]
    entries = []
    for record, row in records:
        entry = Entry.of(record, settings)
        if row["status"] not in (None, EventStatus.APPLIED):
            entries.append(replace(entry, status=EventStatus(row["status"]), reason=row["reason"]))
        elif entry.event is None:
            raise InputError([error(str(path), entry.reason or "", EVENTS.name)])
        else:
            entries.append(replace(entry, status=EventStatus.APPLIED, reason=None))
    return EventLog(tuple(entries))


def read_earlier_work(folder: Path, fleet: Fleet) -> Plan:
    """Return the work between the register and the horizon, in the horizon's steps."""
    path, replacements, repairs, orders = folder / "earlier_work.csv", [], [], []
    for row in _rows(path, fleet):
        try:
            step = int(row["step"])
        except (TypeError, ValueError):
            message = f"step {row['step']!r} is not the number of a step"
            raise InputError([error(str(path), message, "step", row["row"])]) from None
        kind, serial = row["type"] or "", row["serial"] or ""
        if row["system"]:
            position = Position(row["system"], kind, row["position"] or "1")
            replacements.append(Replacement(step, position, serial, row["serial_in"] or ""))
        elif row["replaces"]:
            orders.append(Purchase(step, kind, serial, row["replaces"]))
        else:
            repairs.append(
                Repair(step, kind, serial, row["workshop"] or "", tasks=workscope_of(row["tasks"]))
            )
    return Plan(tuple(replacements), tuple(repairs), tuple(orders))


def _rows(path: Path, fleet: Fleet, needed: Collection[str] | None = None) -> list[Record]:
    """Read one of the plan folder's own tables as text. A fault in a column that is not `needed` is none."""
    if not path.exists():
        return []
    meters = [prefix + meter for meter in fleet.settings.meters.all for prefix in ("", TOTAL)]
    names = dict.fromkeys([*TABLES[path.stem].columns, *meters])
    table = Table(path.stem, "", tuple(Column(name, ColumnKind.TEXT, "") for name in names))
    settings = fleet.settings.model_copy(update={"files": Settings().files})
    sheet = read_table(path, table, settings, strict=False)
    spare = names.keys() - needed if needed else set()
    if faults := [each for each in errors_in(sheet.findings) if each.column not in spare]:
        raise InputError(faults)
    return sheet.frame.with_columns(unguarded(pl.col(pl.String))).to_dicts()
