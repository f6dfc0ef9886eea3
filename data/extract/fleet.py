"""Reads every table of a fleet folder."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl

from data.extract.due_list import merge_due_list
from data.extract.formats.gtfs import read_feed
from data.extract.formats.toml import FILE, checked_settings, settings_and_findings
from data.extract.gathering import REGISTERS, read_folder, read_frames
from data.extract.groups import merge_groups
from data.extract.parents import place_children
from data.extract.programme import complete_requirements, inherit_from_types
from data.extract.timetable import finish_timetable
from data.extract.titles import date_by_title
from data.extract.wear import settle_wear_unit
from data.extract.what_ifs import what_if_names as what_if_names
from data.settings.schema import Settings
from data.time.calendar import Calendar
from expectations.findings import Finding, InputError, error, warning
from expectations.sheet import Sheet
from expectations.tables import COMPONENTS, TIMETABLE

FEED_MARGIN = timedelta(days=35)
"""A feed is laid out this far on either side of the horizon, so that gaps at its edges are whole."""


@dataclass(frozen=True)
class RawFleet:
    """Read and typed, but not yet validated."""

    folder: Path
    settings: Settings
    sheets: dict[str, Sheet]
    """Every table, with no rows if the fleet does not have it."""
    calendar: Calendar
    register_time: datetime
    now: datetime
    findings: tuple[Finding, ...]
    """About the settings and the folder. Each sheet has its own."""


def read_fleet(
    source: Path | Mapping[str, Any], now: datetime | None = None, what_if: str | None = None
) -> RawFleet:
    """Read a folder, or Polars or pandas frames by their tables' names, beside "settings".

    Raises InputError only if there is nothing to go on with. `now` stands in for the clock, and a feed is
    laid out far enough for the horizon to be moved there. The tables of a `what_if` replace the folder's."""
    if isinstance(source, Mapping):
        folder, (settings, findings) = Path(), checked_settings(source.get("settings") or {})
        found = read_frames(source, settings)
    else:
        folder, (settings, findings) = Path(source), settings_and_findings(Path(source))
        found = read_folder(folder, settings, what_if)
    findings += found.findings
    moves, now = now is not None, now or datetime.now(UTC)
    now = now if now.tzinfo else now.replace(tzinfo=settings.horizon.zone)
    sheets = found.sheets
    registers = [sheets[name] for name in REGISTERS]
    untitled_time = _register_time(registers, found.saved, settings, findings=[]) or now
    for register in registers:
        date_by_title(register, untitled_time, settings.files.of(register.table.name).date_order)
    register_time = _register_time(registers, found.saved, settings, findings)
    calendar = _calendar(settings, register_time or now, now, findings)
    register_time = register_time or now
    inherit_from_types(sheets["requirements"])
    merge_due_list(sheets, settings, register_time)
    complete_requirements(sheets["requirements"])
    merge_groups(sheets)
    if found.feed:
        moved = calendar.from_step(max(1, calendar.step_of(now))) if moves else calendar
        days = (min(register_time, calendar.start) - FEED_MARGIN).date(), (moved.end + FEED_MARGIN).date()
        table, encoding = sheets[TIMETABLE.name].table, settings.files.of(TIMETABLE.name).encoding
        sheets[TIMETABLE.name] = read_feed(found.feed, table, _systems_by_block(sheets), days, encoding)
    place_children(sheets[COMPONENTS.name])
    _number_positions(sheets[COMPONENTS.name])
    finish_timetable(sheets[TIMETABLE.name], settings)
    settle_wear_unit(sheets, settings)
    return RawFleet(folder, settings, sheets, calendar, register_time, now, tuple(findings))


def _register_time(
    registers: list[Sheet], saved: float | None, settings: Settings, findings: list[Finding]
) -> datetime | None:
    zone = settings.horizon.zone
    if isinstance(as_of := pl.concat(each.frame["as_of"] for each in registers).max(), datetime):
        return as_of.astimezone(zone)
    if settings.horizon.start:
        return settings.horizon.calendar().start
    if saved is None:
        return None
    moment = datetime.fromtimestamp(int(saved), zone)
    message = f"has no as_of column, so it is taken to be as of {moment:%Y-%m-%d %H:%M}, when it was saved"
    findings.append(
        warning(max(registers, key=lambda each: bool(each.headers)).file, message, "register_time")
    )
    return moment


def _calendar(
    settings: Settings, register_time: datetime, now: datetime, findings: list[Finding]
) -> Calendar:
    """Steps before the register's are history, so the horizon never begins before it."""
    calendar = settings.horizon.calendar(now)
    if calendar.steps * calendar.step > timedelta(days=36_500):
        raise InputError(
            [*findings, error(FILE, "the horizon is over 100 years long, which is the limit", "size")]
        )
    step = calendar.step_of(register_time)
    if step > 1 and settings.horizon.start:
        message = f"the register is newer than start, so the horizon begins on {calendar.name(step)}"
        findings.append(warning(FILE, message, "register_time"))
    return calendar.from_step(step) if step > 1 else calendar


def _number_positions(register: Sheet) -> None:
    """Installed components with no position get the lowest free numbers, in the order of their rows."""
    rows = register.frame.select("system", "type", "position", "state").rows()
    taken = {row[:3] for row in rows if row[3] == "installed"}
    numbers: dict[tuple[str, str], count[int]] = defaultdict(lambda: count(1))
    positions = []
    for system, kind, position, state in rows:
        if position is None and state == "installed":
            position = next(str(n) for n in numbers[system, kind] if (system, kind, str(n)) not in taken)
        positions.append(position)
    register.frame = register.frame.with_columns(position=pl.Series(positions, dtype=pl.String))


def _systems_by_block(sheets: dict[str, Sheet]) -> dict[str, str]:
    named = sheets["systems"].frame.select(block=pl.col("system"), system=pl.col("system"))
    return dict(pl.concat([named, sheets["blocks"].frame.select(named.columns)]).drop_nulls().iter_rows())
