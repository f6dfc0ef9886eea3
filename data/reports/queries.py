"""Runs the report's SQL against a store."""

import math
import re
from importlib.resources import files
from weakref import WeakKeyDictionary

import polars as pl
import polars.selectors as cs
from duckdb import DuckDBPyConnection

from data.results.times import in_zone, on_wall_clock
from data.store.sql import use_fleet_zone

Tables = dict[str, pl.DataFrame]

_ANSWERS: WeakKeyDictionary[DuckDBPyConnection, dict[tuple, Tables]] = WeakKeyDictionary()
"""A connection sees one run of the store for as long as it is open, and the documents ask much the same."""


def read_tables(
    connection: DuckDBPyConnection, subject: str, instants: bool = False, **variables: object
) -> Tables:
    """Run each query in `sql/<subject>.sql`, and return it by name. Times are the fleet's wall clock."""
    if connection not in _ANSWERS:
        connection.execute(_sql("views"))
    answers, question = _ANSWERS.setdefault(connection, {}), (subject, instants, *variables.items())
    if question not in answers:
        zone, timed = use_fleet_zone(connection), in_zone if instants else on_wall_clock
        for name, given in variables.items():
            connection.execute(f"set variable {name} = ?", [given])
        _, *parts = re.split(r"^-- name: ([\w -]+)$", _sql(subject), flags=re.MULTILINE)
        # A plan with no bound yet has an infinite gap, which neither JSON nor a workbook can hold.
        answers[question] = {
            name: timed(connection.sql(query).pl(), zone).with_columns(cs.float().replace(math.inf, None))
            for name, query in zip(parts[::2], parts[1::2], strict=True)
        }
    return dict(answers[question])


def _sql(subject: str) -> str:
    return (files("data.reports") / "sql" / f"{subject}.sql").read_text(encoding="utf-8")
