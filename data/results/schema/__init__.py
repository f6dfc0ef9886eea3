"""One description of each output table. The store, the plan folder and the data dictionary all follow it."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple

import polars as pl

Row = Mapping[str, Any]

_DTYPES: dict[str, pl.DataType] = {
    "text": pl.String(),
    "integer": pl.Int64(),
    "number": pl.Float64(),
    "boolean": pl.Boolean(),
    "date": pl.Date(),
    "time": pl.Datetime("us", "UTC"),
}


class Column(NamedTuple):
    kind: str
    about: str


@dataclass(frozen=True)
class Table:
    name: str
    about: str
    columns: Mapping[str, Column]
    key: tuple[str, ...] | None = None
    """The columns that tell its rows apart. None if rows have no identity."""
    file: bool = False
    """Whether a plan folder holds it."""

    def frame(self, rows: Iterable[Row] | pl.DataFrame = (), zone: str = "UTC") -> pl.DataFrame:
        """The rows with every column, in order and typed. Columns that are left out are empty."""
        if isinstance(rows, pl.DataFrame):
            given: dict[str, Any] = rows.to_dict()
        else:
            rows = list(rows)
            given = {name: [row.get(name) for row in rows] for name in set().union(*rows)}
        if unknown := given.keys() - self.columns.keys():
            raise ValueError(f"{self.name} has no column {', '.join(sorted(unknown))}")
        empty = pl.repeat(None, len(rows), eager=True)
        frame = pl.DataFrame(
            pl.Series(name, given.get(name, empty), dtype=_DTYPES[column.kind])
            for name, column in self.columns.items()
        )
        return frame.with_columns(pl.col(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone))


def _load(file: str) -> dict[str, Table]:
    described = tomllib.loads((files(__name__) / file).read_text(encoding="utf-8"))
    return {
        name: Table(
            name,
            entry["about"],
            {column: Column(*fields) for column, fields in entry["columns"].items()},
            tuple(entry["key"]) if "key" in entry else None,
            entry.get("file", False),
        )
        for name, entry in described.items()
    }


PLAN_TABLES = _load("plans.toml")
RUN_TABLES = _load("runs.toml")
VIEWS = _load("views.toml")
TABLES = PLAN_TABLES | RUN_TABLES
