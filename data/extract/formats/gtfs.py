"""A GTFS feed as a timetable: each trip, on each day of its service, operates its block's system."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path, PurePosixPath

import polars as pl
from polars import col

from data.extract.formats.source import Source, Unreadable, check_rows, open_zip, read_bytes
from data.extract.formats.text import text_source
from data.extract.headers import Headers
from data.extract.table import completed, empty_sheet, read_sheet, unreadable
from data.settings.sources import FileSettings
from data.time.units import HOUR, WEEKDAYS
from data.time.zones import to_utc
from expectations.checks import column_checks
from expectations.description import Column, ColumnKind, Table
from expectations.findings import Finding, errors_in, shortened, warning
from expectations.sheet import Sheet
from expectations.validation import findings_of, run_in_polars


def _table(name: str, optional: tuple[str, ...] = (), **kinds: ColumnKind) -> Table:
    return Table(name, "", tuple(Column(key, kind, "", key not in optional) for key, kind in kinds.items()))


TEXT, DATE, CLOCK = ColumnKind.TEXT, ColumnKind.TIME, ColumnKind.DURATION
FEED = (
    _table("agency", agency_timezone=TEXT),
    _table("trips", ("block_id",), trip_id=TEXT, service_id=TEXT, block_id=TEXT),
    _table(
        "stop_times",
        ("arrival_time", "departure_time"),
        trip_id=TEXT,
        arrival_time=CLOCK,
        departure_time=CLOCK,
    ),
    _table(
        "calendar",
        (),
        service_id=TEXT,
        start_date=DATE,
        end_date=DATE,
        **dict.fromkeys(WEEKDAYS, ColumnKind.COUNT),
    ),
    _table("calendar_dates", service_id=TEXT, date=DATE, exception_type=ColumnKind.COUNT),
    _table("frequencies", trip_id=TEXT, start_time=CLOCK, end_time=CLOCK),
)
CODES = {"exception_type": (1, 2), **dict.fromkeys(WEEKDAYS, (0, 1))}


def read_feed(
    path: Path, table: Table, systems: Mapping[str, str], span: tuple[date, date], encoding: str | None
) -> Sheet:
    """The trips of the service days within `span`. `systems` gives the system of each block."""
    sheet = empty_sheet(table, f"{path.name}/trips.txt")
    try:
        feed = _read_members(path, encoding)
        sheet.findings += [finding for member in feed.values() for finding in member.findings]
        if errors_in(sheet.findings):
            sheet.readable = False
            return sheet
        frames = {name: member.frame for name, member in feed.items()}
        trips = _trips(sheet, frames, systems)
        days = _service_days(frames, *span)
        sheet.frame = completed(_operations(trips, days, frames["agency"]), table)
    except Unreadable as fault:
        return unreadable(table, path.name, fault)
    sheet.text = trips.select("row", system="block_id")
    sheet.headers = {"system": "block_id", "start": "departure_time", "end": "arrival_time"}
    sheet.notes.append(
        f"a GTFS feed: {len(trips):,} trips in {trips['block_id'].n_unique():,} blocks, "
        f"on the service days {days['date'].min()!s} to {days['date'].max()!s}"
    )
    return sheet


def _read_members(path: Path, encoding: str | None) -> dict[str, Sheet]:
    members = _members(path)
    missing = [f"{name}.txt" for name in ("agency", "trips", "stop_times") if f"{name}.txt" not in members]
    if members.keys().isdisjoint(["calendar.txt", "calendar_dates.txt"]):
        missing.append("calendar.txt or calendar_dates.txt")
    if missing:
        raise Unreadable(f"is not a whole GTFS feed: it lacks {', '.join(missing)}")

    def source(content: bytes, headers: Headers) -> Source:
        return replace(text_source(content, headers.settings, headers.fit), plain=True)

    feed = {}
    for table in FEED:
        file = f"{table.name}.txt"
        content = members[file]() if file in members else b""
        sheet = empty_sheet(table, file)
        if content.strip():
            headers = Headers(table, FileSettings(separator=",", decimal=".", encoding=encoding))
            sheet = read_sheet(f"{path.name}/{file}", partial(source, content), headers)
            sheet.findings += findings_of(run_in_polars(sheet, column_checks(sheet))) + _unknown_codes(sheet)
        feed[table.name] = sheet
    return feed


def _unknown_codes(sheet: Sheet) -> list[Finding]:
    findings = []
    for name in filter(sheet.headers.__contains__, CODES):
        rows = sheet.frame.filter(~col(name).is_in(CODES[name]))["row"]
        findings += sheet.point_at(rows, name, "is neither {} nor {}".format(*CODES[name]), "code")
    return findings


def _members(path: Path) -> dict[str, Callable[[], bytes]]:
    if path.is_dir():
        return {file.name.casefold(): partial(read_bytes, file) for file in path.iterdir()}
    wanted = {f"{table.name}.txt" for table in FEED}
    archive = open_zip(
        read_bytes(path), "a zip file", lambda name: PurePosixPath(name).name.casefold() in wanted
    )

    def unpack(name: str) -> bytes:
        try:
            with archive.open(name) as member:
                return member.read(archive.getinfo(name).file_size)
        except Exception as fault:  # Each kind of compression raises its own.
            raise Unreadable(f"is damaged or protected by a password ({fault})") from None

    # A feed is often zipped with its folder. The shallowest file of each name wins.
    names = sorted(archive.namelist(), key=lambda name: -name.count("/"))
    return {PurePosixPath(name).name.casefold(): partial(unpack, name) for name in names}


def _trips(sheet: Sheet, feed: Mapping[str, pl.DataFrame], systems: Mapping[str, str]) -> pl.DataFrame:
    """Return the trips that have a system, with their first and last time."""
    trips = feed["trips"]
    if not trips["block_id"].count():
        raise Unreadable(
            "has no block_id in trips.txt, so nothing says which vehicle runs each trip; "
            "ask for a feed with blocks, or give a timetable of system, start and end"
        )
    times = ("arrival_time", "departure_time")
    spans = (
        feed["stop_times"]
        .group_by("trip_id")
        .agg(first=pl.min_horizontal(times).min(), last=pl.max_horizontal(times).max())
    )
    headways = feed["frequencies"].group_by("trip_id").agg(col("start_time").min(), col("end_time").max())
    trips = trips.join(spans, "trip_id", "left").join(headways, "trip_id", "left").sort("row")
    services = pl.concat([feed["calendar"]["service_id"], feed["calendar_dates"]["service_id"]])
    trips = trips.with_columns(
        in_calendar=col("service_id").is_in(services.implode()),
        system=col("block_id").replace_strict(dict(systems), default=None, return_dtype=pl.String),
        first=pl.coalesce("start_time", "first"),
        last=pl.coalesce(col("end_time") + col("last") - col("first"), "last"),
    )
    return _usable(sheet, trips)


def _usable(sheet: Sheet, trips: pl.DataFrame) -> pl.DataFrame:
    in_block, assigned = col("block_id").is_not_null(), col("system").is_not_null()
    timed = (col("last") > col("first")).fill_null(False)
    unknown = shortened(", ".join(trips.filter(in_block & ~assigned)["block_id"].unique().sort()), 100)
    fix = "name the systems after the blocks, or map them in blocks.csv (block, system)"
    if trips.filter(assigned).is_empty():
        raise Unreadable(f"has no block that is a system (its blocks are {unknown}); {fix}")
    if trips.filter(assigned & timed).is_empty():
        raise Unreadable("has no trip that takes any time in stop_times.txt")
    remarks = {
        "with no block are left out": ~in_block,
        f"whose blocks ({unknown}) have no system are left out; {fix}": in_block & ~assigned,
        "that take no time in stop_times.txt are left out": assigned & ~timed,
        "whose service_id is in neither calendar file never run": assigned & ~col("in_calendar"),
        "by frequency each count as one long operation": assigned & col("start_time").is_not_null(),
    }
    for remark, which in remarks.items():
        if len(rows := trips.filter(which)["row"]):
            message = f"trips {remark} ({len(rows):,} in all)"
            sheet.findings.append(warning(sheet.file, message, "assigned", rows[0]))
    return trips.filter(assigned & timed)


def _service_days(feed: Mapping[str, pl.DataFrame], first: date, last: date) -> pl.DataFrame:
    days = pl.DataFrame({"date": pl.date_range(first, last, eager=True)})
    check_rows(len(days) * len(feed["calendar"]))
    runs = pl.concat_list(WEEKDAYS).list.get(col("date").dt.weekday() - 1) == 1
    valid = col("date").is_between(col("start_date").dt.date(), col("end_date").dt.date())
    regular = feed["calendar"].join(days, how="cross").filter(valid & runs).select("service_id", "date")
    exceptions = feed["calendar_dates"].with_columns(col("date").dt.date())
    added, removed = (exceptions.filter(exception_type=kind).select("service_id", "date") for kind in (1, 2))
    served = pl.concat([regular.join(removed, regular.columns, "anti"), added]).unique()
    served = served.filter(col("date").is_between(first, last))
    if served.is_empty():
        dates = pl.concat(
            [exceptions["date"], *(feed["calendar"][end].dt.date() for end in ("start_date", "end_date"))]
        )
        raise Unreadable(f"has no service near the horizon: it runs from {dates.min()!s} to {dates.max()!s}")
    return served


def _operations(trips: pl.DataFrame, days: pl.DataFrame, agency: pl.DataFrame) -> pl.DataFrame:
    """GTFS counts times from twelve hours before noon, which is not midnight when the clocks change."""
    zone = agency["agency_timezone"].first()
    try:
        origin = to_utc(days["date"].cast(pl.Datetime("us")) + 12 * HOUR, str(zone)) - 12 * HOUR
    except (KeyError, ValueError, OSError):
        raise Unreadable(f"has no known time zone in agency.txt, but {zone!r}") from None
    check_rows(int(trips.join(days.group_by("service_id").len(), "service_id")["len"].cast(pl.Int64).sum()))
    dated = trips.join(days.with_columns(origin=origin), "service_id")
    periods = dated.select(
        "row", "system", start=col("origin") + col("first"), end=col("origin") + col("last")
    )
    return periods.sort("start", "row")
