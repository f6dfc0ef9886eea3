"""Refuses an export that looks truncated or out of date, until someone accepts it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime
from pathlib import Path

import polars as pl

from data.atomic_files import staged
from data.checkpoint import checksums
from data.checkpoint.schema import RegisterSnapshot, TimetableRows
from data.own_files import PRIVATE
from data.time.zones import instant
from data.validation.fleet import Fleet
from expectations.findings import Finding, error
from models.domain.problem import Position

MOST_LOST = 0.2
"""The share of its systems, positions or rows that an export may lose."""
MOST_LOST_OF_ONE = 0.5
"""One system or one type must keep more than this share of its positions and of its timetable."""
FEW = 2
"""So few rows or positions come and go in the smallest fleet."""
SAMPLES = 32
"""So many of a system's end times tell, to about 3%, how many of its rows are still ahead on a later day."""
COUNTED = ("components", "requirements", "compliance")
"""These tables do not shrink as time passes."""
ACCEPTED = PRIVATE / "accepted_export"
WAY_OUT = "if it is right, run `rotable plan` once with --accept-loss, or accept it on the export page"


def row_counts(fleet: Fleet) -> dict[str, int]:
    """Count the rows of each table that is guarded as a whole."""
    return {name: fleet.tables[name].height for name in COUNTED}


def timetable_rows(fleet: Fleet) -> dict[str, TimetableRows]:
    """Describe each system's rows for the next export to be compared with."""
    return {
        system: TimetableRows(len(ends), tuple(ends[:: len(ends) // SAMPLES + 1]))
        for system, ends in _end_times(fleet).items()
    }


def _end_times(fleet: Fleet) -> dict[str, list[datetime | None]]:
    """A row that repeats every week has None, since it is never over."""
    repeats = pl.col("repeats_in").is_not_null() | (fleet.settings.timetable.repeat == "weekly")
    rows = fleet.tables["timetable"].drop_nulls("system").with_columns(end=pl.when(~repeats).then("end"))
    return dict(rows.group_by("system").agg(pl.col("end").sort()).sort("system").rows())


def losses(
    last: RegisterSnapshot, fleet: Fleet, positions: Collection[Position], now: datetime
) -> Iterator[Finding]:
    """Yield an error for each table that has lost too much since the last plan, naming its gravest loss."""
    found = {
        "components": _register_losses(last, fleet, positions),
        "timetable": _timetable_losses(last, fleet, now),
        **{name: _lost_rows(last, fleet, name) for name in COUNTED if name != "components"},
    }
    for table, texts in found.items():
        if loss := next(texts, None):
            message = f"has lost {loss} since the last plan, and looks like a truncated export; {WAY_OUT}"
            yield error(fleet.sheets[table].file, message, "truncated")
    if fleet.register_time < last.time:
        this, other = (time.astimezone(fleet.calendar.zone) for time in (fleet.register_time, last.time))
        message = f"is of {this:%Y-%m-%d %H:%M}, older than the last one read, of {other:%Y-%m-%d %H:%M}"
        yield error(fleet.sheets["components"].file, f"{message}; {WAY_OUT}", "truncated")


def _register_losses(last: RegisterSnapshot, fleet: Fleet, positions: Collection[Position]) -> Iterator[str]:
    gone_by_now = set(
        fleet.tables["systems"].filter(pl.col("leaves") <= instant(fleet.register_time))["system"]
    )
    earlier = [each.position for each in last.components if each.position]
    handed_back = sum(each.system in gone_by_now for each in earlier) - sum(
        each.system in gone_by_now for each in positions
    )
    earlier, positions = (
        [each for each in own if each.system not in gone_by_now] for own in (earlier, positions)
    )
    systems = {each.system for each in positions}
    yield from _lost_systems({each.system for each in earlier}, systems)
    if _too_many(len(earlier), len(positions)):
        yield f"{len(earlier) - len(positions)} of its {len(earlier)} positions"
    # A system that has left takes its positions with it. They are counted, as their names may change.
    before = Counter((each.system, each.type) for each in earlier if each.system in systems)
    lost = before - Counter((each.system, each.type) for each in positions)
    for index, words in enumerate(("on", "for")):
        had, gone = defaultdict[str, int](int), defaultdict[str, int](int)
        for place, count in before.items():
            had[place[index]] += count
            gone[place[index]] += lost[place]
        for name, count in gone.items():
            if count >= max(FEW, MOST_LOST_OF_ONE * had[name]):
                yield f"{count} of the {had[name]} positions {words} {name}"
    yield from _lost_rows(last, fleet, "components", handed_back)


def _timetable_losses(last: RegisterSnapshot, fleet: Fleet, now: datetime) -> Iterator[str]:
    """An export may drop the rows that are over and those of a system that leaves. The rest are compared."""
    end_times = _end_times(fleet)
    leaving = set(fleet.tables["systems"].drop_nulls("leaves")["system"])
    yield from _lost_systems(set(last.timetabled) - leaving, end_times.keys())
    in_service = set(fleet.tables["components"]["system"]) - leaving
    had, has = {}, {}
    for system, rows in last.timetable_rows.items():
        if system in in_service:
            ahead = sum(end is None or end > now for end in rows.sampled_ends)
            had[system] = round(rows.total * ahead / len(rows.sampled_ends))
            has[system] = sum(end is None or end > now for end in end_times.get(system, ()))
    if _too_many(before := sum(had.values()), left := sum(has.values())):
        yield f"about {before - left} of its {before} rows still ahead"
    for system, count in had.items():
        if count - has[system] > max(FEW, MOST_LOST_OF_ONE * count):
            yield f"about {count - has[system]} of the {count} rows still ahead for {system}"


def _lost_systems(before: set[str], now: Collection[str]) -> Iterator[str]:
    lost = sorted(before.difference(now))
    if len(lost) > MOST_LOST * len(before) + 1e-9:
        names = ", ".join(lost[:5]) + (", ..." if len(lost) > 5 else "")
        yield f"{len(lost)} of its {len(before)} systems ({names})"


def _lost_rows(last: RegisterSnapshot, fleet: Fleet, table: str, explained: int = 0) -> Iterator[str]:
    if _too_many(before := last.row_counts.get(table, 0) - explained, left := fleet.tables[table].height):
        yield f"{before - left} of its {before} rows"


def _too_many(before: int, left: int) -> bool:
    return before - left > max(FEW, MOST_LOST * before + 1e-9)


def accept_export(store: Path, fleet: Fleet) -> None:
    """Let the next run take exactly these files, whatever they have lost."""
    with staged((store / ACCEPTED).parent) as scratch:
        (scratch / ACCEPTED.name).write_text(_export_checksum(fleet))


def is_accepted(store: Path, fleet: Fleet) -> bool:
    """Tell whether these are the files that were last accepted."""
    path = store / ACCEPTED
    return path.exists() and path.read_bytes() == _export_checksum(fleet).encode()


def forget_acceptance(store: Path, fleet: Fleet) -> None:
    """End an acceptance once other files have come, so that it cannot let the same loss in again."""
    if not is_accepted(store, fleet):
        (store / ACCEPTED).unlink(missing_ok=True)


def _export_checksum(fleet: Fleet) -> str:
    register = checksums.of_register(fleet.tables["components"])
    return checksums.checksum(register, row_counts(fleet), fleet.tables["timetable"].height)
