"""Frames whose times are shown in the fleet's zone, by `zoneinfo`'s rules and never by Polars' own."""

from datetime import UTC, datetime
from functools import cache

import polars as pl
import polars.selectors as cs

from data.time.zones import to_local

_INSTANTS = cs.datetime(time_zone="*")
_COMPARED = datetime(2020, 1, 1, tzinfo=UTC), datetime(2040, 1, 1, tzinfo=UTC)
"""The years in which the two zone databases are compared, week by week."""


def in_zone(frame: pl.DataFrame, zone: str) -> pl.DataFrame:
    """The same instants, marked with the zone; or with UTC if Polars would show any of them wrongly."""
    if not any(isinstance(kind, pl.Datetime) for kind in frame.dtypes):
        return frame
    right = _is_current(zone) or all(_agrees(each, zone) for each in frame.select(_INSTANTS))
    return frame.with_columns(_INSTANTS.dt.convert_time_zone(zone if right else "UTC"))


def on_wall_clock(frame: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Return the frame with each instant as the zone's clocks show it."""
    if _is_current(zone):
        return frame.with_columns(_INSTANTS.dt.convert_time_zone(zone).dt.replace_time_zone(None))
    return frame.with_columns(to_local(each, zone) for each in frame.select(_INSTANTS))


def as_iso(frame: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Return the frame with each instant as text, such as 2027-03-25T06:00:00+01:00."""
    local = on_wall_clock(frame.select(_INSTANTS), zone)

    def text(name: str) -> pl.Expr:
        minutes = (pl.lit(local[name]).dt.epoch("s") - pl.col(name).dt.epoch("s")) // 60
        sign = pl.when(minutes < 0).then(pl.lit("-")).otherwise(pl.lit("+"))
        offset = pl.time(minutes.abs() // 60, minutes.abs() % 60).dt.to_string("%H:%M")
        return pl.concat_str(pl.lit(local[name]).dt.to_string("%Y-%m-%dT%H:%M:%S%.f"), sign, offset)

    return frame.with_columns(**{name: text(name) for name in local.columns}) if frame.height else frame


@cache
def _is_current(zone: str) -> bool:
    return _agrees(pl.datetime_range(*_COMPARED, "1w", eager=True), zone)


def _agrees(moments: pl.Series, zone: str) -> bool:
    try:
        by_polars = moments.dt.convert_time_zone(zone).dt.replace_time_zone(None)
    except pl.exceptions.ComputeError:
        return False
    return (by_polars == to_local(moments, zone)).all()
