"""Local times on the days when the clocks change."""

from datetime import timedelta

import polars as pl

_BEFORE_THE_CHANGE = timedelta(hours=24)


def to_utc(local: pl.Series, zone: str, late: bool = False) -> pl.Series:
    """A time that the clocks skip moves on with them. Of one that comes twice, `late` takes the second."""

    def placed(times: pl.Series) -> pl.Series:
        zoned = times.dt.replace_time_zone(
            zone, ambiguous="latest" if late else "earliest", non_existent="null"
        )
        return zoned.dt.convert_time_zone("UTC")

    moments = placed(local)
    if moments.null_count() == local.null_count():
        return moments
    return moments.fill_null(placed(local - _BEFORE_THE_CHANGE) + _BEFORE_THE_CHANGE)


def to_local(moments: pl.Series, zone: str) -> pl.Series:
    return moments.dt.convert_time_zone(zone).dt.replace_time_zone(None)
