"""The checks of guarantees, exchanges, loans, and systems that join or leave the fleet."""

from collections.abc import Iterator, Mapping

import polars as pl
from polars import col

from expectations.checks import HOLDS, Check, Present, is_row_of
from expectations.columns import NO_TIME
from expectations.context import Context
from expectations.register_rules import IN_POOL, INSTALLED
from expectations.sheet import Sheet

WITH_GUARANTEES = ("component_types", "repair_options", "components")
"""The tables that can state a due time and its penalties."""


def guarantee_checks(table: str, sheets: Mapping[str, Sheet]) -> Iterator[Check]:
    """Under a turn-around contract a due time needs a late penalty, which another table may give."""
    if table not in WITH_GUARANTEES:
        return
    others = (sheets[name].frame.drop_nulls("late_penalty") for name in WITH_GUARANTEES if name != table)
    priced = pl.concat(frame["type"] for frame in others)
    message = (
        "needs a value, as there is a turnaround_due and "
        "[plan], [scenarios], workshops or --contract names a turn-around contract"
    )
    guaranteed = col("turnaround_due").is_not_null() & ~col("type").is_in(priced.implode())
    yield Check("turnaround_terms", "late_penalty", Present(), message, where=guaranteed)


def option_checks(_: Context) -> Iterator[Check]:
    """A repair has a time of its own, and an exchange only the way of the other serial."""
    exchange = col("exchange").eq_missing("yes")
    yield Check("present", "repair_time", Present(), "needs a value", where=~exchange)
    message = "does not apply to an exchange; give the time until the other serial arrives as transport_out"
    yield Check("exchange", "repair_time", HOLDS, message, col("repair_time").is_null(), exchange)
    message = "an exchange needs the time until the other serial arrives"
    yield Check("exchange", "transport_out", HOLDS, message, col("transport_out") != NO_TIME, exchange)


def loan_checks() -> Iterator[Check]:
    """A loan is a whole component with a last day."""
    message = "needs a value, as the component has a daily_rate and so is borrowed"
    yield Check("loan", "return_by", Present(), message, where=IN_POOL & (col("daily_rate") > 0))
    message = "cannot be planned for a part that is built into another; give it to the parent"
    yield Check(
        "loan", "return_by", HOLDS, message, col("return_by").is_null(), IN_POOL & col("parent").is_not_null()
    )


def return_condition_checks(context: Context) -> Iterator[Check]:
    """A return condition asks something of a type that a system holds when it leaves."""
    known = col("system").is_in(context.names("system"))
    if context.sheets["systems"].has("system", "leaves"):
        leaving = context.frame("systems").drop_nulls("leaves")["system"]
        message = f"has no date in the column leaves of {context.sheets['systems'].file}"
        yield Check("leaves", "system", HOLDS, message, col("system").is_in(leaving.implode()), known)
    if context.sheets["components"].has("system", "type", "state"):
        held = is_row_of(
            context.frame("components").filter(INSTALLED, col("parent").is_null()), "system", "type"
        )
        message = "is not installed on this system, other than built into another part"
        yield Check(
            "returned_type", "type", HOLDS, message, held, known & col("type").is_in(context.names("type"))
        )
    amounts = ["time_left", *(f"{meter}_left" for meter in context.meters)]
    if context.sheets["return_conditions"].has(*amounts):
        message = f"has no condition; give it one of {', '.join(amounts)}"
        yield Check("condition", "type", HOLDS, message, pl.any_horizontal(col(amounts).is_not_null()))
