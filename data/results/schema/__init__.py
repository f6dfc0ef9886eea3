"""One description of each output table. The store, the plan folder and the data dictionary all follow it."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC
from importlib.resources import files
from typing import Any, NamedTuple

import polars as pl

from data.results.times import in_zone

Row = Mapping[str, Any]

_DTYPES: dict[str, pl.DataType] = {
    "text": pl.String(),
    "integer": pl.Int64(),
    "number": pl.Float64(),
    "boolean": pl.Boolean(),
    "date": pl.Date(),
    "time": pl.Datetime("us", "UTC"),
}


class ResultColumn(NamedTuple):
    """A column's kind of value, and its meaning."""

    kind: str
    about: str


@dataclass(frozen=True)
class ResultTable:
    """The description of a table or a view."""

    name: str
    about: str
    columns: Mapping[str, ResultColumn]
    key: tuple[str, ...] | None = None
    """The columns that tell its rows apart. None if rows have no identity."""
    file: bool = False
    """Whether a plan folder holds it."""
    open_ended: bool = False
    """Whether rows may have other fields, which are left out: an event's meters stay in its record."""

    def frame(self, rows: Iterable[Row] | pl.DataFrame = (), zone: str = "UTC") -> pl.DataFrame:
        """The rows with every column, in order and typed. Columns that are left out are empty."""
        if isinstance(rows, pl.DataFrame):
            given: dict[str, Any] = rows.to_dict()
        else:
            rows = list(rows)
            given = {name: [row.get(name) for row in rows] for name in set().union(*rows)}
            for name in given.keys() & {name for name, (kind, _) in self.columns.items() if kind == "time"}:
                given[name] = [moment and moment.astimezone(UTC) for moment in given[name]]
        if (unknown := given.keys() - self.columns.keys()) and not self.open_ended:
            raise ValueError(f"{self.name} has no column {', '.join(sorted(unknown))}")
        empty = pl.Series(dtype=pl.Null).clear(len(rows))
        frame = pl.DataFrame(
            pl.Series(name, given.get(name, empty), dtype=_DTYPES[column.kind])
            for name, column in self.columns.items()
        )
        return in_zone(frame, zone)


def _load(file: str) -> dict[str, ResultTable]:
    tables: dict[str, ResultTable] = {}
    for name, entry in tomllib.loads((files(__name__) / file).read_text(encoding="utf-8")).items():
        if "like" in entry:
            columns = tables[entry.pop("like")].columns
        else:
            columns = {column: ResultColumn(*fields) for column, fields in entry.pop("columns").items()}
        key = tuple(entry.pop("key")) if "key" in entry else None
        tables[name] = ResultTable(name, columns=columns, key=key, **entry)
    return tables


PLAN_TABLES = _load("plans.toml")
RUN_TABLES = _load("runs.toml")
VIEWS = _load("views.toml")
TABLES = PLAN_TABLES | RUN_TABLES | VIEWS
