"""A timetable's rows as dated periods: weekly rows laid out, blanks filled and checks taken out."""

from collections.abc import Sequence
from datetime import UTC, datetime

import polars as pl
from polars import col

from data.settings import size_limits
from data.time.calendar import INSTANT
from data.time.units import DAY, HOUR
from data.time.zones import to_local, to_utc
from data.validation.fleet import Fleet
from expectations.findings import InputError, error

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
FOREVER = 2**61
"""In microseconds. The difference of two such still fits 64 bits."""
WEEK = 7 * DAY
LONGEST_LEG = 6 * HOUR
"""Rows that are mostly longer than this may be whole duties."""
LENGTH = (col("end") - col("start")).to_physical()

Span = tuple[int, int]
"""Times are microseconds since 1970 here."""


def micros(moment: datetime) -> int:
    """A moment as a span holds it."""
    return (moment - EPOCH) // INSTANT


def laid_out(fleet: Fleet, first: datetime, last: datetime) -> pl.DataFrame:
    """The timetable by its starts, with each weekly row repeated from `first` to `last`."""
    rows = fleet.tables["timetable"].select(
        "system", "start", "end", *fleet.settings.meters.all, "repeats_in"
    )
    weeks = pl.DataFrame({"week": range((last - first) // WEEK + 2)})
    if len(weeks) * rows["repeats_in"].count() > size_limits.ROWS:
        message = f"repeats to more than {size_limits.ROWS:,} rows, which is the limit"
        raise InputError([error(fleet.sheets["timetable"].file, message, "size")])
    parts = [rows.filter(col("repeats_in").is_null())]
    for (zone,), weekly in rows.drop_nulls("repeats_in").group_by("repeats_in", maintain_order=True):
        local = weekly.with_columns(to_local(weekly[end], zone) for end in ("start", "end"))
        behind = (pl.lit(first.replace(tzinfo=None)) - col("start")).dt.total_days() // 7
        shift = pl.duration(weeks=behind + col("week"))
        local = local.join(weeks, how="cross").with_columns(col("start", "end") + shift).drop("week")
        parts.append(local.with_columns(to_utc(local[end], zone, end == "end") for end in ("start", "end")))
    return pl.concat(parts).drop("repeats_in").sort("start")


def are_legs() -> pl.Expr:
    """Tell whether a system's rows are single legs, and not duties that hold several cycles each."""
    return pl.coalesce(col("cycles").median() <= 1, LENGTH.median() <= LONGEST_LEG // INSTANT)


def with_use(rows: pl.DataFrame, meters: Sequence[str]) -> pl.DataFrame:
    """Fill the blanks with a row's duration, one cycle for a leg, or the pace of the system's other rows."""
    hours = LENGTH / (HOUR // INSTANT)
    one_for_a_leg = pl.when(are_legs().over("system")).then(1.0)
    rows = rows.with_columns(col("hours").fill_null(hours), col("cycles").fill_null(one_for_a_leg))
    for meter in meters:
        if rows[meter].has_nulls():
            pace = col(meter).sum() / hours.filter(col(meter).is_not_null()).sum()
            # Where no row gives the meter, the lengths only say how to spread a stated daily use.
            per_hour = pace.over("system").fill_nan(1.0)
            rows = rows.with_columns(col(meter).fill_null(hours * per_hour))
    return rows


def outside(rows: pl.DataFrame, checks: pl.DataFrame, meters: Sequence[str]) -> pl.DataFrame:
    """The parts of the rows that lie in no check of their system, each with its share of the use."""
    if checks.is_empty():
        return rows
    away = by_system(merged(checks))
    free = pl.DataFrame(
        [(system, *span) for system in rows["system"].unique() for span in between(away.get(system, []))],
        {"system": pl.String, "opens": pl.Int64, "closes": pl.Int64},
        orient="row",
    )
    start, end = col("start").to_physical(), col("end").to_physical()
    pieces = rows.lazy().join(free.lazy(), on="system").filter(start < col("closes"), end > col("opens"))
    pieces = pieces.with_columns(
        start=pl.max_horizontal(start, "opens"), end=pl.min_horizontal(end, "closes"), whole=LENGTH
    )
    pieces = pieces.with_columns(col(meters) * (LENGTH / col("whole")))
    return pieces.select(rows.columns).cast(rows.schema).sort("start", "system").collect(engine="streaming")


def merged(rows: pl.DataFrame) -> pl.DataFrame:
    """Each system's rows in order as spans, joined where they overlap or touch."""
    rows = rows.select("system", col("start", "end").to_physical()).sort("start")
    reach = col("end").cum_max().shift().over("system")
    rows = rows.with_columns(new=(col("start") > reach).fill_null(True))
    runs = rows.group_by("system", col("new").cum_sum().over("system"), maintain_order=True)
    return runs.agg(col("start").min(), col("end").max())


def by_system(spans: pl.DataFrame) -> dict[str, list[Span]]:
    """The spans of each system that has any."""
    parts = spans.partition_by("system", as_dict=True)
    return {system: part.select("start", "end").rows() for (system,), part in parts.items()}


def between(periods: list[Span]) -> list[Span]:
    """The gaps between ordered periods, and the endless ones on either side."""
    starts, ends = [start for start, _ in periods], [end for _, end in periods]
    return list(zip([-FOREVER, *ends], [*starts, FOREVER], strict=True))
