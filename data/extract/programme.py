"""Fills in what the rows of `requirements` leave blank, so that each row stands by itself."""

import polars as pl
from polars import col

from data.extract.due_list.tasks import plain_action
from expectations.programme_tables import DISCARD, SHOP
from expectations.sheet import Sheet


def inherit_from_types(requirements: Sheet) -> None:
    """Fill the blanks in a serial's own row from its type's row of the same task."""
    table = requirements.table
    terms = [column.name for column in table.columns if column.name not in table.key]
    of_type = (col(name).filter(col("serial").is_null()).first().over("type", "task") for name in terms)
    requirements.frame = requirements.frame.with_columns(map(pl.coalesce, terms, of_type))


def complete_requirements(requirements: Sheet) -> None:
    """Make a task a repeated shop task unless its row says otherwise, or its name casts doubt on that."""
    blank = requirements.frame.filter(col("action").is_null()).drop_nulls("task")
    discards = [name for name in blank["task"].unique() if plain_action(name) == DISCARD]
    rows = blank.filter(col("task").is_in(discards), ~col("row").is_in(requirements.unread_rows().implode()))
    message = "has no action, and so would be repaired; give it the action discard, or shop if that is meant"
    requirements.findings += requirements.point_at(rows["row"], "task", message, "action")
    requirements.frame = requirements.frame.with_columns(
        col("action").fill_null(SHOP), col("once").fill_null("no")
    )
