"""Reads each of a fleet's tables from its sources, and accounts for what is left over."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from data.extract.folder import Folder, Place
from data.extract.formats.database import frame_source
from data.extract.formats.source import Unreadable
from data.extract.headers import Headers
from data.extract.known_files import read_unless_known
from data.extract.survey import unread_places
from data.extract.table import combined, empty_sheet, read_sheet, unreadable
from data.extract.unread import fleet_doubts, report_unread
from data.extract.what_ifs import WhatIfFolder
from data.settings.schema import Settings
from data.settings.sources import FileSettings
from expectations.description import Table
from expectations.due_list import DUE_LIST
from expectations.findings import Finding, did_you_mean, error
from expectations.sheet import Sheet
from expectations.tables import COMPONENTS, TIMETABLE, tables_for

REGISTERS = (COMPONENTS.name, DUE_LIST.name)
"""The tables that say where components are, and as of when."""
Read = tuple[Sheet, FileSettings]


@dataclass
class Gathered:
    """Every table of a fleet."""

    sheets: dict[str, Sheet] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    feed: Path | None = None
    """A GTFS feed, which is read once the horizon is known."""
    saved: float | None = None
    """When the oldest of the register's files was saved."""


def read_folder(path: Path, settings: Settings, what_if: str | None = None) -> Gathered:
    """Raises InputError only if the folder's one workbook or database cannot be opened."""
    folder, found = Folder(path, settings.files), Gathered()
    other = WhatIfFolder(folder, what_if) if what_if else None
    tables = tables_for(settings.meters.all, due_list=_has_due_list(folder))
    sources: list[Read] = []
    read: list[tuple[Place, Sheet]] = []
    for table in tables:
        try:
            numbers = range(len(settings.files.own(table.name)))
            places = [(place, number) for number in numbers for place in folder.find_all(table, number)]
            places = other.sources(table, places) if other else places
            if table.name == TIMETABLE.name and any(place.is_feed for place, _ in places):
                if len(places) > 1:
                    raise Unreadable("cannot have other sources beside a GTFS feed")
                found.feed = places[0][0].path
                read.append((places.pop()[0], empty_sheet(table, found.feed.name)))
        except Unreadable as fault:
            sources.append((unreadable(table, f"{table.name}.csv", fault), FileSettings()))
            continue
        for place, number in places:
            own = place.within(_settings_of(table, settings, number))
            name = other.name_of(place) if other else str(place)
            sheet = read_unless_known(name, place.path, Headers(table, own, len(places) > 1))
            sources.append((sheet, own))
            read.append((place, sheet))
    # One file may serve several tables, each of which reads some of its columns.
    for place, sheet in read:
        for sibling in (each for at, each in read if (at.path, each.part) == (place.path, sheet.part)):
            for header in sibling.read_headers:
                sheet.unread_columns.pop(header, None)
    found.sheets = _tables(tables, sources)
    if other:
        found.findings += other.faults()
    elif all(sheet.readable for sheet, _ in sources):
        found.findings += unread_places(folder, read, tables)
    register = (place for place, sheet in read if sheet.table.name in REGISTERS and sheet.readable)
    found.saved = min((place.path.stat().st_mtime for place in register), default=None)
    return found


def read_frames(frames: Mapping[str, Any], settings: Settings) -> Gathered:
    """A frame is read as a file is, under its table's settings."""
    tables, sources = tables_for(settings.meters.all, due_list=DUE_LIST.name in frames), list[Read]()
    for table in tables:
        own, frame = _settings_of(table, settings, 0), frames.get(table.name)
        if frame is not None or table.required:
            sources.append((read_frame(frame, table, own), own))
    names = [table.name for table in tables]
    strangers = [str(name) for name in frames if name not in (*names, "settings")]
    findings = [error(name, f"is not a table{did_you_mean(name, names)}", "files") for name in strangers]
    return Gathered(_tables(tables, sources), findings)


def read_frame(frame: Any, table: Table, settings: FileSettings) -> Sheet:
    """Its rows are numbered from 1."""
    return read_sheet(table.name, lambda _: frame_source(frame), Headers(table, settings))


def _has_due_list(folder: Folder) -> bool:
    try:
        return folder.find(DUE_LIST) is not None
    except Unreadable:
        return True


def _settings_of(table: Table, settings: Settings, source: int) -> FileSettings:
    """A maintenance window may well last nearly a day."""
    own = settings.of_file(table.name, source)
    return own.model_copy(update={"overnight": True}) if settings.timetable.lists == "windows" else own


def _tables(tables: Sequence[Table], sources: Sequence[Read]) -> dict[str, Sheet]:
    sheets = [sheet for sheet, _ in sources]
    for sheet, own in sources:
        report_unread(sheet, own, fleet_doubts(sheet, sheets))
    parts = {table.name: [each for each in sheets if each.table.name == table.name] for table in tables}
    return {
        each.name: combined(parts[each.name] or [empty_sheet(each, f"{each.name}.csv")]) for each in tables
    }
