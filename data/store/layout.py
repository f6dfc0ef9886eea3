"""The store's tables and views, and how an older store is brought up to them."""

from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256
from importlib.resources import files
from typing import Any

from duckdb import BinderException, CatalogException
from duckdb import DuckDBPyConnection as Connection

from data.results.schema import PLAN_TABLES, RUN_TABLES, VIEWS, ResultColumn, ResultTable
from data.store.sql import identifier, literal, value
from expectations import description
from expectations import tables as inputs
from expectations.description import ColumnKind

FORMAT = 3
"""A release that adds a table or a column takes the next number, so that earlier ones refuse the store."""

SQL_TYPES = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE PRECISION",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "time": "TIMESTAMPTZ",
}

_RUN_ID = {"run_id": ResultColumn("integer", "The run, numbered from 1.")}
_PLAN_ID = {"plan_id": ResultColumn("integer", "The plan, numbered from 1 across all runs.")}
BY_EVENT = ("events", "event_meters")
"""These keep one version of each row, so the run is no part of their key."""
REPLACED = ("windows", "operations", "replanning_state")
"""These hold only what the latest run left."""
CURRENT_PLAN_VIEWS = {
    "current_plan" if name == "plans" else f"current_{name}": name
    for name in PLAN_TABLES
    if name != "pareto_points"
}
"""Each view of the plan in force, and its table."""
_REVISED_IN = {
    "revised_in": ResultColumn(
        "integer", "The last run that brought its figures up to date, and changed no work."
    )
}
_INPUT_KEYS = {
    "input_id": ResultColumn("integer", "The version of this table; run_inputs says which runs read it."),
    "file_row": ResultColumn("integer", "The row in the file."),
    "file_number": ResultColumn("integer", "Which of the table's files or sheets holds the row, from 1."),
}
_INPUT_KINDS = {
    ColumnKind.TEXT: "text",
    ColumnKind.WORD: "text",
    ColumnKind.DAY: "text",
    ColumnKind.COUNT: "integer",
    ColumnKind.TIME: "time",
    ColumnKind.END: "time",
}
"""Every other kind is a number."""


def stored_name(column: description.Column) -> str:
    """Durations are stored as numbers of days, because few BI tools know DuckDB's intervals."""
    return f"{column.name}_days" if column.kind is ColumnKind.DURATION else column.name


def _input_table(table: description.Table) -> ResultTable:
    columns = {
        stored_name(column): ResultColumn(_INPUT_KINDS.get(column.kind, "number"), column.meaning)
        for column in table.columns
    }
    for name in (column.name for column in table.columns if column.kind is ColumnKind.QUANTITY):
        columns[f"{name}_unit"] = ResultColumn("text", f"The unit of {name}: a meter, days or months.")
        columns[f"{name}_days"] = ResultColumn("number", f"{name} in days, if it is a length of time.")
    if table is inputs.COMPONENTS:
        columns["part_number"] = ResultColumn(
            "text", "Its own type, where type names an interchangeable group."
        )
    if table is inputs.TIMETABLE:
        weekly = "The time zone in which it repeats every week; its start and end then stand for any week's."
        columns["repeats_in"] = ResultColumn("text", weekly)
    return ResultTable(f"input_{table.name}", table.meaning, _INPUT_KEYS | columns)


def _keyed(table: ResultTable, ids: dict[str, ResultColumn]) -> ResultTable:
    """The last of `ids` leads the key."""
    key = None if table.key is None else (list(ids)[-1], *table.key)
    return replace(table, columns={**ids, **table.columns}, key=key)


def _current_views() -> dict[str, tuple[ResultTable, str]]:
    views = {}
    for view, name in CURRENT_PLAN_VIEWS.items():
        query = f"select * from {name} where plan_id = (select plan_id from plans where is_current)"
        views[view] = (
            ResultTable(view, f"The rows of {name} for the plan in force.", STORED[name].columns),
            query,
        )
    for name, table in INPUT_TABLES.items():
        view = f"current_{table.name}"
        read = (
            f"select input_id from run_inputs join plans using (run_id) where is_current and name = '{name}'"
        )
        about = f"The rows of {table.name} that the plan in force was made from."
        views[view] = (
            ResultTable(view, about, table.columns),
            f"select * from {table.name} where input_id = ({read})",
        )
    return dict(sorted(views.items()))


INPUT_TABLES = {table.name: _input_table(table) for table in inputs.TABLES}
STORED = {
    "store_format": ResultTable(
        "store_format",
        "The layout of this store.",
        {
            "version": ResultColumn("integer", "Its format's number."),
            "checksum": ResultColumn("text", "Of the descriptions of its tables and views."),
        },
    ),
    **{name: _keyed(table, _RUN_ID) for name, table in RUN_TABLES.items()},
    **{name: replace(RUN_TABLES[name], columns=_RUN_ID | {**RUN_TABLES[name].columns}) for name in BY_EVENT},
    **{name: _keyed(table, _RUN_ID | _PLAN_ID) for name, table in PLAN_TABLES.items()},
    **{table.name: table for table in INPUT_TABLES.values()},
    "input_meters": ResultTable(
        "input_meters",
        "One row for each cell of an input table in a column of a meter that [meters] declares.",
        {
            **_INPUT_KEYS,
            "name": ResultColumn("text", "The column, such as km or max_km."),
            "value": ResultColumn("number", "Its value."),
        },
        ("input_id", "file_number", "file_row", "name"),
    ),
}
STORED["plans"] = replace(STORED["plans"], columns={**STORED["plans"].columns, **_REVISED_IN})
INPUTS = [name for name in STORED if name.startswith("input_")]
ALL_VIEWS = _current_views() | {
    name: (view, (files("data.store") / "views" / f"{name}.sql").read_text(encoding="utf-8"))
    for name, view in VIEWS.items()
}
"""Each view's description and query. The queries keep to the SQL that DuckDB and PostgreSQL share."""
CHECKSUM = sha256(repr((STORED, ALL_VIEWS)).encode()).hexdigest()
_STAMP = f"insert into store_format values ({FORMAT}, '{CHECKSUM}')"


def columns(connection: Connection, catalog: str = "rotable") -> set[tuple[str, str]]:
    """Returns the table and name of each column in an attached file."""
    found = "select table_name, column_name from duckdb_columns() where database_name = ?"
    return set(connection.execute(found, [catalog]).fetchall())


def upgrade(connection: Connection) -> None:
    """Brings a new or older store to this format."""
    if not is_current(connection, present := columns(connection)):
        connection.execute(";\n".join(statements(present)))


def is_laid_out(connection: Connection, catalog: str) -> bool:
    """Says whether an attached file has the very tables and views of this version."""
    try:
        return value(connection, f"select checksum from {catalog}.store_format") == CHECKSUM
    except (CatalogException, BinderException):
        return False


def is_current(connection: Any, present: set[tuple[str, str]]) -> bool:
    """Says whether a database with these tables and columns was laid out by this very version."""
    if ("store_format", "checksum") not in present:
        return False
    return connection.execute("select checksum from store_format").fetchall() == [(CHECKSUM,)]


def statements(
    present: set[tuple[str, str]], for_each_table: Callable[[ResultTable], list[str]] = lambda table: []
) -> list[str]:
    """Adds the tables and columns that are not `present`, and makes the views and comments again."""
    script = []
    for table in STORED.values():
        script += [*_additions(table, present), *_comments("table", table), *for_each_table(table)]
    for view, query in ALL_VIEWS.values():
        script += [f"create or replace view {view.name} as {query}", *_comments("view", view)]
    return [*script, "delete from store_format", _STAMP]


def bare_script() -> str:
    """Makes the tables, with no comments and only the views that a run reads."""
    tables = (statement for table in STORED.values() for statement in _additions(table, set()))
    views = (f"create view {name} as {ALL_VIEWS[name][1]}" for name in ("current_plan", "unsettled_events"))
    return ";\n".join([*tables, *views, _STAMP])


def _additions(table: ResultTable, present: set[tuple[str, str]]) -> list[str]:
    lacking = [
        f"{identifier(column)} {SQL_TYPES[kind]}"
        for column, (kind, _) in table.columns.items()
        if (table.name, column) not in present
    ]
    if len(lacking) == len(table.columns):
        return [f"create table {table.name} ({', '.join(lacking)})"]
    return [f"alter table {table.name} add column {each}" for each in lacking]


def about(table: ResultTable) -> str:
    """What a table holds, and its key."""
    return f"{table.about} Key: {', '.join(table.key)}." if table.key else table.about


def _comments(kind: str, table: ResultTable) -> list[str]:
    statements = [f"comment on {kind} {table.name} is {literal(about(table))}"]
    for name, column in table.columns.items():
        statements.append(f"comment on column {table.name}.{identifier(name)} is {literal(column.about)}")
    return statements
