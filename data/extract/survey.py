"""A look at files that no setting explains: which table each is most like, and whether it matters."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path

from data.extract.folder import OTHER_DATA, SUFFIXES, Folder, Place, parts_of
from data.extract.formats.source import Unreadable, filled, folded, is_among
from data.extract.headers import SEARCHED_ROWS, Headers, key_of
from data.extract.table import DATABASES, WORKBOOKS, open_file, read_sheet, unreadable
from data.extract.vocabulary import bears_on_life, sense, states_a_limit
from data.settings.sources import Files, FileSettings
from expectations.description import Table
from expectations.findings import Finding, error, warning
from expectations.sheet import Sheet

SURVEYED_ROWS = 1000
"""So much of a file that is not read is enough to see what it is about."""
_OF_OTHER_COMMANDS = {"kind", "event", "reason", "removalreason", "outcome", "failed", "step", "serialin"}
"""Headers of events, removal records and plans, which may well lie in a fleet folder."""


def survey(place: Place, tables: Sequence[Table], most_rows: int | None = None) -> Sheet:
    """A file or a sheet, read as the table of which it names most columns. A blank one has no `notes`."""
    settings = place.within(FileSettings())
    any_table = replace(
        tables[0], columns=tuple({c.name: c for each in tables for c in each.columns}.values())
    )
    try:
        source = open_file(place.path, Headers(any_table, settings))
        top = list(islice(source.rows, SEARCHED_ROWS))
    except Unreadable as fault:
        return unreadable(tables[0], str(place), fault)
    table = max(tables, key=lambda each: Headers(each, settings).fit(top))
    source = replace(source, rows=islice(chain(top, source.rows), most_rows))
    sheet = read_sheet(str(place), lambda _: source, Headers(table, settings))
    texts = [text for _, cells in top for text in filled(cells)]
    if len(texts) < 2 and not states_a_limit(texts):
        sheet.notes, sheet.findings = [], []
    return sheet


def unread_places(
    folder: Folder, read: Sequence[tuple[Place, Sheet]], tables: Sequence[Table]
) -> Iterator[Finding]:
    """Names the files and sheets that hold data and are not read."""
    sheets = [sheet for _, sheet in read]
    absent = {
        folded(each.name): each.name for each in tables if each.name not in (s.table.name for s in sheets)
    }
    for place in _unread(folder, read):
        close = get_close_matches(place.name, absent, n=1, cutoff=0.75)
        close = close or [name for name in absent if place.name.startswith(name)]
        section = f"[[files.{absent[close[0]] if close else 'TABLE'}]]"
        fix = f'name it in {section} in fleet.toml, or add "{place}" to unread under [files]'
        life = []
        if place.path.suffix.casefold() in SUFFIXES:
            sheet = survey(place, tables, SURVEYED_ROWS)
            if not (sheet.notes or sheet.findings):
                continue
            if {"id", "at", "kind"} <= {*map(key_of, (*sheet.unread_columns, *sheet.headers.values()))}:
                message = "holds events, which count only where a command is given the file"
                yield warning(str(place), message, "files")
                continue
            life = _life_in(place, sheet, sheets) if place.path.name != "plan.xlsx" else []
        hint = f"; did you mean {absent[close[0]]!r}? If not," if close else ";"
        if life:
            message = f"is not read, and may bear on limits or on used life ({', '.join(life)}){hint} {fix}"
            yield error(str(place), message, "files")
        else:
            yield warning(str(place), f"is not read{hint} {fix}", "files")


def other_sheets(path: Path, read: Sheet, files: Files) -> Iterator[Finding]:
    """Names those of a single workbook that hold data and are not read."""
    for place in parts_of(path) if read.part and path.suffix.casefold() in WORKBOOKS else ():
        wanted = place.part != read.part and not is_among(str(place), files.unread)
        if wanted and survey(place, [read.table], SURVEYED_ROWS).notes:
            yield warning(str(place), f"is not read, as {read.table.name} are read from one sheet", "files")


def _unread(folder: Folder, read: Sequence[tuple[Place, Sheet]]) -> Iterator[Place]:
    """Other tables of a database that a setting points into are its own business."""
    used = {(place.path.resolve(), folded(sheet.part or place.part or "")) for place, sheet in read}
    paths = {path for path, _ in used}
    failed = {place.path.resolve() for place, sheet in read if not sheet.readable}
    others = (*folder.files.events, *folder.files.removals)
    elsewhere = {(folder.path / each.path).resolve() for each in others if each.path}
    named = [
        each.path
        for each in folder.entries
        if each.path.suffix.casefold() in (*SUFFIXES, *OTHER_DATA, ".zip")
    ]
    files = {path.resolve(): path for path in (*named, *folder.shared, *(place.path for place, _ in read))}
    for whole, path in files.items():
        places = []
        if path.suffix.casefold() not in DATABASES or path in folder.shared:
            with suppress(Unreadable):
                places = parts_of(path)
        if not places or (len(places) == 1 and whole not in paths):
            places = [] if whole in paths else [Place(path)]
        for place in places if whole not in failed | elsewhere else ():
            if (whole, folded(place.part or "")) not in used and not folder.is_passed_over(place):
                yield place


def _life_in(place: Place, sheet: Sheet, read: Sequence[Sheet]) -> list[str]:
    """Its headers that look like limits or used life, if it is about this fleet's parts and no copy."""
    columns = sheet.unread_columns | {
        header: sheet.text[name].drop_nulls().to_list() for name, header in sheet.headers.items()
    }
    names = {
        name: {text for each in read if name in each.frame for text in each.frame[name]}
        for name in ("type", "serial")
    }
    known = names["type"] | names["serial"]
    ours = not all(map(known.isdisjoint, columns.values())) or "max" in sense(
        place.part or place.path.stem, ()
    )
    if not ours or _OF_OTHER_COMMANDS & set(map(key_of, columns)):
        return []
    dates = [sheet.headers[name] for name in ("since", "turnaround_due") if name in sheet.headers]
    life = [
        each
        for each, values in columns.items()
        if each not in dates and bears_on_life(each, values, sheet.table.meters)
    ]
    nothing_new = all(
        names[name].issuperset(sheet.frame[name].drop_nulls()) for name in names if name in sheet.headers
    )
    same_headers = any(each.read_headers.union(each.unread_columns).issuperset(columns) for each in read)
    return [] if nothing_new and same_headers else life
