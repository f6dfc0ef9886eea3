"""Reads the register's `parent` as exports write it."""

import polars as pl
from polars import col

from expectations.sheet import Sheet


def place_children(register: Sheet) -> None:
    """Put each part that is installed in another, and names no system, wherever that other part is.

    A parent that is the row's own system is no parent, as exports give the next higher assembly of all."""
    frame = register.frame.with_columns(pl.when(col("parent").ne_missing(col("system"))).then("parent"))
    unplaced = (col("state") == "installed") & col("system").is_null() & col("parent").is_not_null()
    place = ("state", "system", "workshop", "ready")
    # Each round places one more level of assembly.
    while True:
        placed = frame.filter(~unplaced.fill_null(False), col("serial").is_not_null()).unique("serial")
        ready = unplaced & col("parent").is_in(placed["serial"].implode())
        if not frame.select(ready.any()).item():
            break
        of_parent = {
            name: col("parent").replace_strict(placed["serial"], placed[name], default=None) for name in place
        }
        moved = frame.with_columns(
            pl.when(ready).then(of_parent[name]).otherwise(name).alias(name) for name in place
        )
        if moved.equals(frame):
            break
        frame = moved
    register.frame = frame
