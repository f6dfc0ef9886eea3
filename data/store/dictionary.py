"""The manual's data dictionary of the store."""

from data.results.schema import VIEWS, ResultTable
from data.store.layout import INPUT_TABLES, SQL_TYPES, STORED, about

_TOLD_ONCE = ("run_id", "plan_id")
INTRODUCTION = """# Data dictionary

These are the tables and views of [the store](store.md). The database has the same descriptions as comments.
Two further families are not listed one by one.

- **`input_NAME`** holds each [input table](columns.md) as it was understood, with `input_id` and `file_row`.
  A table that has not changed since an earlier run is stored once. Durations are numbers of days, as in
  `repair_time_days`. `mtbur` and `weibull_scale` have a `_unit`, and also `_days` if they are times.
  `file_number` tells a table's several files apart.
- **`current_NAME`** shows the rows for the plan in force, as in `current_plan`, `current_repairs` and
  `current_input_systems`. There is one for every input, and for every table with a `plan_id` but
  `pareto_points`.

<!-- `python -m docs.generate` writes this page. -->
"""


def page() -> str:
    """Return the whole page, with a section for each table and view other than the inputs."""
    inputs = {table.name for table in INPUT_TABLES.values()}
    tables = [table for name, table in (STORED | VIEWS).items() if name not in inputs]
    sections = (_section(table, tables[:index]) for index, table in enumerate(tables))
    return "\n".join([INTRODUCTION, *sections])


def _section(table: ResultTable, earlier: list[ResultTable]) -> str:
    heading = f"## `{table.name}`\n\n{about(table)}\n"
    if any(each.columns == table.columns for each in earlier):
        return heading
    ids = [f"`{name}`" for name in _TOLD_ONCE if name in table.columns]
    columns = [
        f"- `{name}` {SQL_TYPES[kind].split()[0]}: {meaning}\n"
        for name, (kind, meaning) in table.columns.items()
        if name not in _TOLD_ONCE
    ]
    return "".join([heading, "\n", *[f"- {', '.join(ids)}\n"] * bool(ids), *columns])
