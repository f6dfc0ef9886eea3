"""The register beside its types' limit columns."""

import polars as pl
from polars import col

from data.time.zones import instant
from data.validation.fleet import Fleet
from expectations.meters import with_limits
from models.domain.problem import State

BEFORE_REPAIR = (State.UNSERVICEABLE, State.TO_WORKSHOP, State.IN_REPAIR)
IN_REPAIR_LOOP = (*BEFORE_REPAIR, State.FROM_WORKSHOP)


def register(fleet: Fleet) -> pl.DataFrame:
    """Turn what is left into what is used, and drop promises that have passed. NaN is unknown, null blank."""
    meters = fleet.settings.meters.all
    rows = with_limits(fleet.tables["components"], fleet.tables["component_types"], meters)
    for meter in meters:
        left, most, life = col(f"{meter}_left"), col(f"max_{meter}"), col(f"life_{meter}")
        rows = rows.with_columns(
            pl.coalesce(col(meter).fill_nan(None), most - left, meter).alias(meter),
            pl.coalesce(
                col(f"total_{meter}").fill_nan(None),
                pl.when(most.is_null()).then(life - left),
                f"total_{meter}",
            ).alias(f"total_{meter}"),
        )
    now = instant(fleet.register_time)
    return rows.with_columns(
        entered=col("since").fill_null(now),
        as_of=col("as_of").fill_null(now),
        ready=pl.when(~broken_promise(fleet)).then("ready"),
    )


def broken_promise(fleet: Fleet) -> pl.Expr:
    """Select the rows whose `ready` day had passed when the register was made."""
    today = fleet.register_time.replace(hour=0, minute=0, second=0, microsecond=0)
    return (col("ready") < instant(today)).fill_null(False)
