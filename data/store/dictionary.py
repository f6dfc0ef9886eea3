"""The data dictionary in docs/reference/store.md. `python -m data.store.dictionary` prints it."""

from data.results.schema import VIEWS, ResultTable
from data.store.layout import INPUT_TABLES, SQL_TYPES, STORED, about

_TOLD_ONCE = ("run_id", "plan_id")


def markdown() -> str:
    """A section for each table and view, other than the inputs."""
    inputs = {table.name for table in INPUT_TABLES.values()}
    tables = [table for name, table in (STORED | VIEWS).items() if name not in inputs]
    return "\n".join(_section(table, tables[:index]) for index, table in enumerate(tables))


def _section(table: ResultTable, earlier: list[ResultTable]) -> str:
    heading = f"### `{table.name}`\n\n{about(table)}\n"
    if any(each.columns == table.columns for each in earlier):
        return heading
    ids = [f"`{name}`" for name in _TOLD_ONCE if name in table.columns]
    columns = [
        f"- `{name}` {SQL_TYPES[kind].split()[0]}: {meaning}\n"
        for name, (kind, meaning) in table.columns.items()
        if name not in _TOLD_ONCE
    ]
    return "".join([heading, "\n", *[f"- {', '.join(ids)}\n"] * bool(ids), *columns])


if __name__ == "__main__":
    print(markdown(), end="")
