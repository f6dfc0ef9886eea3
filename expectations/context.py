"""What a check may know beyond its own table."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

from expectations.sheet import Sheet

OWNERS = {"system": "systems", "type": "component_types", "workshop": "workshops"}


@dataclass(frozen=True)
class Context:
    """The other tables, and the settings that bear on them."""

    sheets: Mapping[str, Sheet]
    step: timedelta
    longest: timedelta
    """No duration may be longer than this."""
    register_time: datetime | None
    """None if it rests on a wrong setting."""
    latest_register: datetime | None
    """A register from after this is from the future. None if the horizon need not be near today."""
    turnaround: bool
    """Whether a turn-around contract is asked for."""
    lists_windows: bool
    meters: tuple[str, ...]
    overruns: bool = False
    """Whether repairs are expected to overrun, so that any type can run short."""

    def frame(self, table: str) -> pl.DataFrame:
        """A table's typed rows."""
        return self.sheets[table].frame

    def names(self, column: str) -> list[str]:
        """List all systems, types or workshops."""
        return self.frame(OWNERS[column])[column].drop_nulls().to_list()

    def of_type(self, column: str) -> pl.Expr:
        """What `component_types` has in this column for a row's type."""
        types = self.frame("component_types").drop_nulls("type").unique("type")
        if types.is_empty():
            return pl.lit(None, types.schema[column])
        return pl.col("type").replace_strict(types["type"], types[column], default=None)
