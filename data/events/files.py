"""Events as they are sent: a table, JSON, a frame or records."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from data.events.names import name_faults, tamed
from data.events.records import NEW_ID, TOTAL, DatedEvent, Record, faults, printable
from data.extract import checked, read_table
from data.extract.formats.source import Unreadable, read_bytes
from data.extract.gathering import read_frame
from data.extract.headers import Headers
from data.extract.survey import other_sheets
from data.extract.table import empty_sheet
from data.extract.units import header_unit
from data.extract.unread import report_unread
from data.extract.values.amounts import parse_number
from data.extract.values.numbers import NUMERIC
from data.settings.schema import Settings
from expectations.columns import SERIAL, SYSTEM, TYPE, WORKSHOP, listed
from expectations.description import Column, ColumnKind, Table
from expectations.findings import Finding, InputError, Severity, error, errors_in
from expectations.meters import meter_columns
from expectations.sheet import Sheet

JSON_FILES = (".json", ".jsonl", ".ndjson")
SHOWN_FAULTS = 20
"""Of one file. A sender's mistake is usually in every event, so the rest are counted."""
EVENTS = Table(
    "events",
    "What the fleet and the workshops report.",
    (
        Column(
            "id", ColumnKind.TEXT, "The sender's name for the event.", required=True, aliases=("Event ID",)
        ),
        Column("at", ColumnKind.TIME, "When it happened.", required=True, last_resorts=("Timestamp",)),
        Column("kind", ColumnKind.TEXT, "What happened.", required=True),
        replace(
            SERIAL,
            meaning="The component.",
            required=False,
            aliases=(*SERIAL.aliases, *listed("serial_out, S/N off")),
        ),
        replace(TYPE, meaning="Its type, if it is new or its serial is ambiguous.", required=False),
        Column("serial_in", ColumnKind.TEXT, "The component that went on.", aliases=("S/N on",)),
        replace(SYSTEM, meaning="The system whose meters are read.", required=False),
        Column("repair_time", ColumnKind.DURATION, "The estimate for the whole repair."),
        Column("lines", ColumnKind.COUNT, "The number of lines."),
        Column("from", ColumnKind.TIME, "From when that number holds.", aliases=listed("Start, Start date")),
        Column(
            "until",
            ColumnKind.END,
            "Until when it holds, or when the repair finishes.",
            aliases=listed("End, End date"),
            last_resorts=("To",),
        ),
        replace(WORKSHOP, meaning="The workshop; default: the first, or the planned one.", required=False),
        Column("sender", ColumnKind.TEXT, "Who reports it."),
        Column("event", ColumnKind.TEXT, "The id of the event that is withdrawn."),
        Column("serviceable", ColumnKind.TEXT, "yes, if the component that came off needs no repair."),
        Column("tasks", ColumnKind.TEXT, "The tasks that a repair did, separated by semicolons."),
    ),
)
Rows = dict[int, Record]


def read_events(
    source: Any, settings: Settings, strict: bool = True, warnings: list[Finding] | None = None
) -> list[Record]:
    """Records that JSON can hold, from a file, a frame or a list of records.

    Unless `strict`, one that is not an event says why under "unreadable". `warnings` gains any others."""
    name = Path(source).name if isinstance(source, str | Path) else EVENTS.name
    rows, found = _rows(source, name, settings)
    warnings = [] if warnings is None else warnings
    warnings += [each for each in found if each.severity is Severity.WARNING]
    by_row, passed_over = defaultdict(list), dict[tuple[str, str], int]()
    for finding in errors_in(found):
        by_row[finding.row].append(finding)
    records, first_with_id = [], dict[str, tuple[int, DatedEvent]]()
    for row, given in rows.items():
        for fault in name_faults(given, name, row):
            by_row[row].append(fault)
        if row not in by_row:
            try:
                event = DatedEvent.parse(given, settings)
                records.append(record := event.record)
                first_row, first_event = first_with_id.setdefault(event.id, (row, event))
                if strict and first_event.content != event.content:
                    message = f"is also the id of row {first_row}, which reports something else; {NEW_ID}"
                    by_row[row].append(Finding(Severity.ERROR, name, row, "id", event.id, message, "event"))
                for meter in settings.meters.all:
                    if given.get(meter) is not None and meter not in record:
                        passed_over.setdefault((record["kind"], meter), row)
                continue
            except ValidationError as invalid:
                by_row[row] = list(faults(invalid, name, row))
        # What it was about tells which later report corrects it.
        about = {key: tamed(given[key]) for key in ("kind", "serial", "system") if given.get(key)}
        own_id = tamed(given.get("id") or f"{name}, row {row}")
        records.append({"id": own_id, **about, "unreadable": "; ".join(map(str, by_row[row]))})
    for (kind, meter), row in passed_over.items():
        message = f"is not read for any {kind}; if it is news, send it as a reading"
        warnings.append(Finding(Severity.WARNING, name, row, meter, None, message, "unread"))
    if by_row and (strict or any(row not in rows for row in by_row)):
        first = sorted(by_row, key=lambda row: row or 0)[:SHOWN_FAULTS]
        more = len(by_row) - len(first)
        rest = [error(name, f"{more:,} more rows have errors", "event")] if more else []
        raise InputError([*(finding for row in first for finding in by_row[row]), *rest])
    return records


def event_table(meters: tuple[str, ...]) -> Table:
    """Describe an event's fields, with the register's columns of used life under the same headers."""
    used = (
        each
        for meter in meters
        for each in meter_columns("components", meter)
        if each.name in (meter, TOTAL + meter)
    )
    amounts = (replace(each, may_be_unknown=False) for each in used)
    return replace(EVENTS, columns=(*EVENTS.columns, *amounts), meters=meters)


def _rows(source: Any, name: str, settings: Settings) -> tuple[Rows, list[Finding]]:
    table = event_table(settings.meters.all)
    if isinstance(source, list | tuple | Mapping):
        return _object_rows(
            [source] if isinstance(source, Mapping) else source, empty_sheet(table, name), settings
        )
    if not isinstance(source, str | Path):
        sheet = checked(read_frame(source, table, settings.of_file(table.name)), settings, strict=False)
    elif Path(source).suffix.casefold() in JSON_FILES:
        try:
            return _object_rows(_json_values(Path(source)), empty_sheet(table, name), settings)
        except Unreadable as fault:
            return {}, [error(name, str(fault), "readable")]
    else:
        sheet = read_table(Path(source), table, settings, strict=False)
        sheet.findings += other_sheets(Path(source), sheet, settings.files)
    return {each.pop("row"): each for each in sheet.frame.to_dicts()}, sheet.findings


def _object_rows(objects: Sequence[Any], sheet: Sheet, settings: Settings) -> tuple[Rows, list[Finding]]:
    """Keys are matched as headers are, and those that are left over are named."""
    own = settings.of_file(EVENTS.name)
    headers, rows = Headers(sheet.table, own), Rows()
    assign = cache(headers.assign)
    for row, given in enumerate(objects, start=1):
        if not isinstance(given, Mapping):
            sheet.findings.append(error(sheet.file, "is not an object with id, at and kind", "event", row))
            given = {}
        pairs = [(printable(str(key)), value) for key, value in given.items() if value not in (None, "")]
        found = assign(tuple(key for key, _ in pairs))
        rows[row] = dict(own.constants)
        for name, (index, *_) in found.places.items():
            key, value = pairs[index]
            try:
                rows[row][name] = _in_its_unit(value, key, sheet.table.column(name), sheet.table.meters)
            except ValueError as fault:
                sheet.findings.append(_fault(sheet, row, key, value, str(fault)))
        for name, index, _ in found.rivals:
            key, value = pairs[found.places[name][0]]
            if pairs[index][1] != value and (
                key != name or sheet.table.column(name).kind is not ColumnKind.TEXT
            ):
                sheet.findings.append(
                    _fault(sheet, row, *pairs[index], f"disagrees with {key}; send one of them")
                )
        for index in set(range(len(pairs))) - found.used:
            key, value = pairs[index]
            if not headers.ignores(key):
                sheet.unread_columns.setdefault(key, [printable(str(value))])
    report_unread(sheet, own)
    # One sender's odd field holds up no other event.
    odd = {each.column: each for each in errors_in(sheet.findings) if each.check == "unread"}
    findings = [each for each in sheet.findings if each.check != "unread" or each.column not in odd]
    for row, given in enumerate(objects, start=1) if odd else ():
        keys = (key for key in odd if isinstance(given, Mapping) and given.get(key) not in (None, ""))
        findings += (replace(odd[key], row=row, value=printable(str(given[key]))) for key in keys)
    return rows, findings


def _in_its_unit(value: object, key: str, column: Column, meters: tuple[str, ...]) -> object:
    """`"repair_time_h": 36` and `"hours": "410 FH"` are read as a table's cells are."""
    if column.kind not in NUMERIC or isinstance(value, timedelta):
        return value
    return parse_number(column, _as_text(value), unit=header_unit(key, column, meters), meters=meters)


def _as_text(value: object) -> str:
    if isinstance(value, str) and "," in value:
        raise ValueError("has a comma, which could mark decimals or thousands; write it as in 1250.5")
    return str(value).strip()


def _fault(sheet: Sheet, row: int, key: str, value: object, message: str) -> Finding:
    return Finding(Severity.ERROR, sheet.file, row, key, printable(str(value)), message, "event")


def _json_values(path: Path) -> list[Any]:
    """One object, a list of them, a list under "events", or one object a line."""
    content = read_bytes(path)
    found: list[Any] = []
    try:
        text, end = content.decode(json.detect_encoding(content)).strip(), 0
        while end < len(text):
            value, end = _DECODER.raw_decode(text, end)
            value = value.get("events", value) if isinstance(value, dict) else value
            found += value if isinstance(value, list) else [value]
            while text[end : end + 1].isspace():
                end += 1
    except (ValueError, RecursionError) as fault:
        raise Unreadable(f"is not JSON: {fault}") from None
    return found


# Numbers are kept as written, since a serial such as 12E4 is text.
_DECODER = json.JSONDecoder(parse_float=str)
