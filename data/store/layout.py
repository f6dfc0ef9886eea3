"""The store's tables and views, and how an older store is brought up to them."""

from dataclasses import replace
from importlib.resources import files

from duckdb import DuckDBPyConnection as Connection

from data.results.schema import PLAN_TABLES, RUN_TABLES, VIEWS, Column, Table
from data.store.sql import identifier, literal, value
from expectations import description
from expectations import tables as inputs
from expectations.description import Kind

FORMAT = 1
"""Any change to a table's columns takes the next number, and a script for it in migrations/."""

MIGRATIONS = files("data.store") / "migrations"

SQL_TYPES = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "time": "TIMESTAMPTZ",
}

_RUN_ID = {"run_id": Column("integer", "The run, numbered from 1.")}
_PLAN_ID = {"plan_id": Column("integer", "The plan, numbered from 1 across all runs.")}
_INPUT_KEYS = {
    "input_id": Column("integer", "The version of this table; run_inputs says which runs read it."),
    "file_row": Column("integer", "The row in the file."),
}
_INPUT_KINDS = {
    Kind.TEXT: "text",
    Kind.WORD: "text",
    Kind.DAY: "text",
    Kind.COUNT: "integer",
    Kind.NUMBER: "number",
    Kind.HOURS: "number",
    Kind.DURATION: "number",
    Kind.TIME: "time",
    Kind.END: "time",
}


def stored_name(column: description.Column) -> str:
    """Durations are stored as numbers of days, because few BI tools know DuckDB's intervals."""
    return f"{column.name}_days" if column.kind is Kind.DURATION else column.name


def _input_table(table: description.Table) -> Table:
    columns = {
        stored_name(column): Column(_INPUT_KINDS[column.kind], column.meaning) for column in table.columns
    }
    if table is inputs.TIMETABLE:
        weekly = "The time zone in which it repeats every week; its start and end then stand for any week's."
        columns["repeats_in"] = Column("text", weekly)
    return Table(f"input_{table.name}", table.meaning, _INPUT_KEYS | columns)


def _keyed(table: Table, ids: dict[str, Column]) -> Table:
    """The last of `ids` leads the key."""
    key = None if table.key is None else (list(ids)[-1], *table.key)
    return replace(table, columns={**ids, **table.columns}, key=key)


def _current_views() -> dict[str, tuple[Table, str]]:
    views = {}
    for name in PLAN_TABLES.keys() - {"pareto_points"}:
        view = "current_plan" if name == "plans" else f"current_{name}"
        query = f"select * from {name} where plan_id = (select plan_id from plans where is_current)"
        views[view] = Table(view, f"The rows of {name} for the plan in force.", STORED[name].columns), query
    for name, table in INPUT_TABLES.items():
        view = f"current_{table.name}"
        read = (
            f"select input_id from run_inputs join plans using (run_id) where is_current and name = '{name}'"
        )
        about = f"The rows of {table.name} that the plan in force was made from."
        views[view] = (
            Table(view, about, table.columns),
            f"select * from {table.name} where input_id = ({read})",
        )
    return dict(sorted(views.items()))


INPUT_TABLES = {table.name: _input_table(table) for table in inputs.TABLES}
STORED = {
    "store_format": Table(
        "store_format", "The layout of this store.", {"version": Column("integer", "Its format's number.")}
    ),
    **{name: _keyed(table, _RUN_ID) for name, table in RUN_TABLES.items()},
    "events": replace(RUN_TABLES["events"], columns={**_RUN_ID, **RUN_TABLES["events"].columns}),
    **{name: _keyed(table, _RUN_ID | _PLAN_ID) for name, table in PLAN_TABLES.items()},
    **{table.name: table for table in INPUT_TABLES.values()},
}
CURRENT_VIEWS = _current_views()


def format_of(connection: Connection) -> int:
    return value(connection, "select version from store_format")


def create(connection: Connection) -> None:
    for name, table in STORED.items():
        columns = (f"{identifier(column)} {SQL_TYPES[kind]}" for column, (kind, _) in table.columns.items())
        connection.execute(f"create table {name} ({', '.join(columns)})")
    connection.execute("insert into store_format values (?)", [FORMAT])


def upgrade(connection: Connection) -> None:
    """Tables hold history, so scripts change them. Views and comments are simply made again."""
    for version in range(format_of(connection) + 1, FORMAT + 1):
        connection.execute((MIGRATIONS / f"{version}.sql").read_text(encoding="utf-8"))
        connection.execute("update store_format set version = ?", [version])
    statements = [_comments("table", table) for table in STORED.values()]
    written = [
        (view, (files("data.store") / "views" / f"{name}.sql").read_text(encoding="utf-8"))
        for name, view in VIEWS.items()
    ]
    for view, query in (*CURRENT_VIEWS.values(), *written):
        statements += [f"create or replace view {view.name} as {query}", _comments("view", view)]
    connection.execute(";\n".join(statements))


def about(table: Table) -> str:
    return f"{table.about} Key: {', '.join(table.key)}." if table.key else table.about


def _comments(kind: str, table: Table) -> str:
    statements = [f"comment on {kind} {table.name} is {literal(about(table))}"]
    for name, column in table.columns.items():
        statements.append(f"comment on column {table.name}.{identifier(name)} is {literal(column.about)}")
    return ";\n".join(statements)
