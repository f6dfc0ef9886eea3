"""report.html: one file that needs no server and no network."""

from pathlib import Path
from typing import Any

import polars as pl
import polars.selectors as cs
from duckdb import DuckDBPyConnection
from jinja2 import Environment, PackageLoader, StrictUndefined

from data.reports.crews import CrewWork
from data.reports.notices import notices
from data.reports.queries import Tables, read_tables
from data.reports.wording import cells, dated, day, moment, number, period, rounded, sentence, timed
from data.words import counted, percent

_TEMPLATES = Environment(
    loader=PackageLoader("data.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
_TEMPLATES.filters |= {
    each.__name__: each
    for each in (cells, counted, dated, day, moment, number, percent, period, rounded, sentence, timed)
}
_TEMPLATES.globals["zip"] = zip


def write_report(connection: DuckDBPyConnection, path: Path) -> None:
    """Write the report of the plan in force, or why there is none."""
    status, lists = read_tables(connection, "status"), read_tables(connection, "lists")
    overview = status | read_tables(connection, "overview")
    context: dict[str, Any] = {name: table.to_dicts() for name, table in overview.items()}
    context |= {"notices": list(notices(status)), "lists": lists, "last_run": context["last_run"][0]}
    context["plan"] = next(iter(context["plan"]), None)
    if context["plan"]:
        context |= _drawing(read_tables(connection, "charts"))
        context["sheets"] = read_tables(connection, "sheets")
        context["workshops"] = overview["workshops"]
        context["budget_by_type"] = _budget_by_type(context["sheets"]["Budget"])
        context["work"] = CrewWork.read(connection)
    path.write_text(_TEMPLATES.get_template("report.html").render(context), encoding="utf-8")


def _budget_by_type(budget: pl.DataFrame) -> pl.DataFrame:
    """Give each type a row and each category a column, the dearest first, with their sums."""
    if budget.is_empty():
        return budget
    budget = budget.with_columns(pl.col("Type").fill_null("Shared")).sort(
        pl.sum("Amount").over("Category"), descending=True
    )
    table = budget.pivot("Category", index="Type", values="Amount", aggregate_function="sum")
    table = table.rename(str.capitalize).with_columns(Total=pl.sum_horizontal(cs.numeric()))
    sums = table.select(pl.lit("In all").alias("Type"), cs.numeric().sum())
    return pl.concat([table.sort("Total", descending=True), sums]).with_columns(
        cs.numeric().round().replace(0, None)
    )


def _drawing(charts: Tables) -> dict[str, Any]:
    from plotly.offline import get_plotlyjs

    tables = {
        name: {"columns": table.columns, "values": [_packed(each) for each in table]}
        for name, table in charts.items()
    }
    return {"charts": charts, "tables": tables, "plotly": get_plotlyjs()}


def _packed(column: pl.Series) -> tuple[list[Any], list[int]]:
    """Return its distinct values and each row's place among them, which is short as names repeat."""
    distinct = column.drop_nulls().unique().sort()
    places = (column.rank("dense") - 1).fill_null(len(distinct))
    if column.dtype == pl.Datetime:
        distinct = distinct.dt.to_string("%Y-%m-%dT%H:%M")
    return [*distinct.to_list(), None], places.to_list()
