"""Reads `fleet.toml`, and says where it is wrong."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from copy import deepcopy
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from data.extract.formats.source import Unreadable, folded, read_bytes
from data.extract.formats.text import decoded
from data.settings import size_limits
from data.settings.schema import Settings
from data.settings.sources import EXPORTS, Files, FileSettings
from expectations.columns import STATES
from expectations.findings import Finding, InputError, Severity, did_you_mean, error
from expectations.tables import tables_for

FILE = "fleet.toml"
Keys = tuple[str | int, ...]
"""Keys, and the number of a section that is repeated."""


def read_settings(folder: Path) -> Settings:
    """Raises InputError."""
    settings, findings = settings_and_findings(folder)
    if findings:
        raise InputError(findings)
    return settings


def settings_and_findings(folder: Path) -> tuple[Settings, list[Finding]]:
    """A wrong setting gives a finding and takes its default, so that the tables can still be looked at."""
    text, written = _parsed(Path(folder))
    return checked_settings(written, text)


def checked_settings(given: Mapping[str, Any] | Settings, text: str = "") -> tuple[Settings, list[Finding]]:
    """The same for settings that are parsed already, from `text` if there is one."""
    if not isinstance(given, Mapping | Settings):
        raise InputError([error("settings", f"must be a dictionary of {FILE}'s sections", "settings")])
    written: Any = given if isinstance(given, Settings) else deepcopy(dict(given))
    findings = []
    while True:
        try:
            settings = Settings.model_validate(written)
            break
        except ValidationError as faults:
            for place, fault in {_place(fault["loc"], written): fault for fault in faults.errors()}.items():
                findings.append(_finding(text, place, fault["input"], _message(fault, place)))
                _holder(written, place).pop(place[-1], None)
    return settings, findings + [_finding(text, *problem) for problem in _mapping_problems(settings)]


def _parsed(folder: Path) -> tuple[str, dict[str, Any]]:
    if not folder.is_dir():
        raise InputError([error(str(folder), "is not a folder; `rotable init` makes one", "readable")])
    path = next((path for path in sorted(folder.iterdir()) if path.name.casefold() == FILE), None)
    if path is None:
        raise InputError([error(FILE, f"is missing from {folder}; `rotable init` writes one", "readable")])
    try:
        content = read_bytes(path, size_limits.SETTINGS_BYTES)
        text = "\n".join(re.split(r"\r\n?|\n", decoded(content)[0]))
        return text, tomllib.loads(text)
    except (Unreadable, ValueError, RecursionError) as fault:
        line = re.search(r"at line (\d+)", str(fault))
        hint = (
            '; text and durations need straight quotes, as in step = "1d"'
            if "Invalid value" in str(fault) or "Expected newline" in str(fault)
            else ""
        )
        raise InputError(
            [error(FILE, f"{fault}{hint}", "readable", int(line[1]) if line else None)]
        ) from None


def _place(location: tuple[int | str, ...], written: Any) -> Keys:
    """Return as much of a fault's location as names keys in the file."""
    if not location:
        return ()
    key, rest = location[0], location[1:]
    if isinstance(written, dict) and isinstance(key, int):  # A single section, where there may be several.
        return _place(rest, written)
    in_sections = isinstance(written, list) and isinstance(key, int) and rest
    if in_sections or (isinstance(written, dict) and key in written):
        return (key, *_place(rest, written[key]))
    return ()


def _holder(written: Any, place: Keys) -> dict[Any, Any]:
    for key in place[:-1]:
        written = written[int(key)] if isinstance(written, list) else written.get(key, {})
    return written


def _message(fault: Mapping[str, Any], keys: Keys) -> str:
    place = tuple(key for key in keys if isinstance(key, str))
    if fault["type"] == "extra_forbidden":
        known = {".".join(path): path for path in _paths(Settings)}
        homes = [name for name, path in known.items() if path[-1] == place[-1]]
        beside = [path[-1] for path in known.values() if path[:-1] == place[:-1]]
        elsewhere = f"; did you mean {homes[0]!r}?" if homes else f"; those here are {', '.join(beside)}"
        return "is not a setting" + ((not homes and did_you_mean(place[-1], beside)) or elsewhere)
    if fault["type"] == "model_type":
        return f"must be a section: [{'.'.join(place)}]"
    choices = re.findall(r"'(.+?)'", fault.get("ctx", {}).get("expected", ""))
    message = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return message + did_you_mean(str(fault["input"]), choices)


def _paths(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        yield (name,)
        section = FileSettings() if model is Files and name in EXPORTS else field.default
        if isinstance(section, BaseModel):
            yield from ((name, *path) for path in _paths(type(section)))


def _mapping_problems(settings: Settings) -> Iterator[tuple[Keys, object, str]]:
    states = {folded(word) for state, synonyms in STATES.items() for word in (state, *synonyms)}
    for table in tables_for(settings.meters.all):
        names = [column.name for column in table.columns]
        for number, own in enumerate(sources := settings.files.own(table.name)):
            section: Keys = ("files", table.name, *[number][: len(sources) > 1])
            for word, state in own.states.items():
                if folded(state) not in states:
                    message = f"is not one of {', '.join(STATES)}{did_you_mean(state, STATES)}"
                    yield (*section, "states", word), state, message
            for setting in ("columns", "constants", "units", "values"):
                for name, given in getattr(own, setting).items():
                    if name not in names:
                        value = given[0] if setting == "columns" else given
                        hint = did_you_mean(name, names) or f"; those are {', '.join(names)}"
                        yield (*section, setting, name), value, f"is not a column of {table.name}{hint}"


def _finding(text: str, place: Keys, value: object, message: str) -> Finding:
    at = 0
    for key in place:
        if isinstance(key, int):
            sections = re.compile(rf"(?m)^\s*\[\[files\.{place[1]}\]\]").finditer(text)
            at = next((each.end() for each in islice(sections, key, None)), at)
            continue
        found = re.compile(rf"(?m)^[^#\n]*?(?<![\w-])({re.escape(key)})[\"']?\s*[=.\]]").search(text, at)
        at = text.rfind("\n", 0, found.start(1)) + 1 if found else at
    shown = None if isinstance(value, dict) or place[0] == "publish" else str(value)
    name = ".".join(key for key in place if isinstance(key, str))
    file, row = (FILE, text.count("\n", 0, at) + 1) if text else ("settings", None)
    return Finding(Severity.ERROR, file, row, name, shown, message, "settings")
