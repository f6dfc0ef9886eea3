"""Drafts the `fleet.toml` that reads an operator's own files as they are."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from data.assembly.load import read_fleet, validate
from data.draft.guesses import SourceGuess, guess_meters, guess_sources
from data.draft.requirements import draft_requirements
from data.extract.folder import SUFFIXES, Place, parts_of
from data.extract.formats.source import Unreadable
from data.extract.formats.toml import FILE
from data.extract.table import DATABASES
from expectations.findings import Finding, InputError, error, errors_in

MOST_MISSING = 20
"""Errors that are written into the file. `rotable validate` has the rest."""
GUESS = "  # GUESS"
_HEAD = """# Drafted by `rotable init --from`. Check each line marked GUESS, and mend what is marked MISSING.
# `rotable validate` shows how the files are understood.

[horizon]
# start = 2027-03-01  # step 1 begins today, unless this is set
steps = 365  # GUESS: a year, in days
timezone = "UTC"  # GUESS
"""


@dataclass(frozen=True)
class Draft:
    """What was written."""

    tables: dict[str, str | None]
    """The table that each file or sheet is read as; None if it is like none."""
    guesses: list[str]
    missing: list[str]
    """What still keeps the fleet from being planned."""
    files: list[str]
    """The names of the files in the fleet folder."""


def write_draft(folder: Path, paths: Sequence[Path]) -> Draft:
    """The files stay where they are, since they come again each night. Raises InputError."""
    target = folder / FILE
    if target.exists():
        message = f"already holds {FILE}, and nothing is overwritten; choose another folder"
        raise InputError([error(str(folder), message, "folder")])
    places = list(dict.fromkeys(place for path in paths for place in _places(path.resolve())))
    meters = guess_meters(places)
    sources = guess_sources(places, meters)
    tables = {each.table for each in sources}
    general = _HEAD + 'min_window = "6h"  # GUESS: a night stop is long enough\n' * ("timetable" in tables)
    if tables.isdisjoint(("workshops", "due_list")):
        general += "\n[workshop]\nlines = 10  # GUESS: how many repairs can be under way at once\n"
    if meters:
        general += f"\n[meters]\nnames = {_toml(meters)}  # GUESS\n"
    text = general + "".join(_section(each, folder.resolve()) for each in sources if each.table)
    folder.mkdir(parents=True, exist_ok=True)
    target.write_text(text, "utf-8")
    written = [
        FILE,
        *([] if "requirements" in tables or "due_list" not in tables else draft_requirements(folder)),
    ]
    missing = [f"{each.place}: is like no table, and is not read" for each in sources if not each.table]
    missing += map(str, errors_in(_findings(folder))[:MOST_MISSING])
    marked = "".join(f"# MISSING: {_one_line(each)}\n" for each in missing)
    target.write_text(f"{text}\n{marked}" if missing else text, "utf-8")
    guesses = [f"{FILE}: {line.rpartition(GUESS)[0]}" for line in general.splitlines() if GUESS in line]
    guesses += [f"{each.place}: {line}" for each in sources for line, _ in _guessed(each)]
    return Draft({str(each.place): each.table for each in sources}, guesses, missing, written)


def _places(path: Path) -> Iterator[Place]:
    if path.is_dir() and not (path / "stop_times.txt").exists():
        for each in sorted(path.iterdir()):
            if each.suffix.casefold() in (*SUFFIXES, ".zip") and not each.name.startswith((".", "~$")):
                yield from _places(each)
        return
    try:
        yield from parts_of(path) or [Place(path)]
    except Unreadable as fault:
        raise InputError([error(path.name, str(fault), "readable")]) from None


def _section(source: SourceGuess, folder: Path) -> str:
    path, part = source.place.path, source.place.part
    # A file nearby is likely to move with the folder.
    shown = Path(os.path.relpath(path, folder)) if path.is_relative_to(folder.parent) else path
    lines = [f"[[files.{source.table}]]", f"path = {_toml(shown.as_posix())}"]
    if part:
        lines.append(f"{'table' if path.suffix.casefold() in DATABASES else 'sheet'} = {_toml(part)}")
    lines += [f"# reads {_one_line(', '.join(source.read))}"] if source.read else []
    lines += [f"{line}{GUESS}{f': {why}' if why else ''}" for line, why in _guessed(source)]
    return "\n" + "\n".join(lines) + "\n"


def _guessed(source: SourceGuess) -> Iterator[tuple[str, str]]:
    for keys, (value, why) in source.settings.items():
        key = ".".join(each if re.fullmatch(r"[\w-]+", each, re.ASCII) else _toml(each) for each in keys)
        yield f"{key} = {_toml(value)}", why


def _findings(folder: Path) -> Sequence[Finding]:
    try:
        return validate(read_fleet(folder)).findings
    except InputError as fault:
        return fault.findings


def _toml(value: object) -> str:
    """JSON's strings and lists are TOML's too, but for one character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)
