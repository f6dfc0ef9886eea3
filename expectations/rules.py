"""The checks that look beyond one cell: across a row, across tables, and at the settings."""

from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta

import polars as pl
from polars import col

from expectations.checks import HOLDS, Among, AtLeast, Check, Present, column_checks, is_row_of, letters_of
from expectations.context import OWNERS, Context
from expectations.findings import did_you_mean
from expectations.meters import BUILT_IN
from expectations.ownership_rules import guarantee_checks, loan_checks, option_checks, return_condition_checks
from expectations.programme_rules import compliance_checks, requirement_checks
from expectations.register_rules import AWAY, IN_POOL, INSTALLED, WARNING, register_checks
from expectations.sheet import Sheet

WEAR = ("weibull_shape", "weibull_scale", "failure_cost")


def checks_for(sheet: Sheet, context: Context) -> list[Check]:
    """Every check of a table that the fleet has."""
    if not sheet.headers:
        return []
    own = _OWN_CHECKS.get(sheet.table.name, lambda _: ())
    checks = [*column_checks(sheet), *_references(sheet, context), *_periods(sheet, context), *own(context)]
    return [*checks, *guarantee_checks(sheet.table.name, context.sheets)] if context.turnaround else checks


def _references(sheet: Sheet, context: Context) -> Iterator[Check]:
    if sheet.table.name == "due_list":  # Its components are checked as rows of the register.
        return
    register = {
        "system": INSTALLED,
        "type": IN_POOL,
        "workshop": AWAY | ((col("state") == "unserviceable") & col("ready").is_not_null()),
    }
    for column, owner in OWNERS.items():
        if column in sheet.headers and sheet.table.name != owner and context.sheets[owner].has(column):
            names, file = context.names(column), context.sheets[owner].file

            def message(
                value: str, names: list[str] = names, said: str = f"is not a {column} in {file}"
            ) -> str:
                return said + did_you_mean(value, names[:2000])

            where = register[column] if sheet.table.name == "components" else pl.lit(True)
            yield Check(f"known_{column}", column, Among(names), message, where=where)


def _periods(sheet: Sheet, context: Context) -> Iterator[Check]:
    for first, last in (("start", "end"), ("from", "until"), ("joins", "leaves")):
        if first in sheet.headers and last in sheet.headers:
            yield Check("order", last, HOLDS, f"must be after {sheet.headers[first]}", col(last) > col(first))
    for name in sheet.headers:
        if sheet.frame.schema[name] == pl.Duration:
            message = f"is more than {context.longest // context.step:,} steps, which is the limit"
            yield Check("size", name, HOLDS, message, col(name) <= context.longest)


def _systems(context: Context) -> Iterator[Check]:
    timetable = context.sheets["timetable"]
    if not timetable.has("system"):
        return
    listed = timetable.frame["system"].drop_nulls().unique()
    if timetable.headers and not context.lists_windows:
        message = "has no rows in the timetable, so short work may be done on it in any step"
        yield Check("timetabled", "system", Among(listed.to_list()), message, severity=WARNING)


def _depends_on(context: Context, meter: str) -> pl.Expr:
    """Whether a row's type has a limit, a wear-out or a failure rate in the meter."""
    limited = (context.of_type(f"{scope}_{meter}").is_not_null() for scope in ("max", "life"))
    units = (context.of_type(name).eq_missing(meter) for name in ("mtbur_unit", "weibull_scale_unit"))
    by_task = context.frame("requirements").drop_nulls(f"max_{meter}")["type"]
    return pl.any_horizontal(*limited, *units, col("type").is_in(by_task.implode()))


def _component_types(context: Context) -> Iterator[Check]:
    for name in ("max_interval", "max_age"):
        message = "is shorter than one step"
        yield Check("one_step", name, HOLDS, message, col(name) >= context.step, col(name) > timedelta(0))
    for name in ("mtbur", "weibull_scale"):
        message = "is in a meter that is not among the names under [meters]"
        yield Check(
            "known_meter", name, Among([*context.meters, "days", "months"]), message, col(f"{name}_unit")
        )
    if context.sheets["due_list"].headers:  # It makes a type of every name, so a slip would split one in two.
        message = "is written almost as another type is, but is planned as a type of its own"
        yield Check("alike", "type", HOLDS, message, letters_of("type").is_first_distinct(), severity=WARNING)
    needed = (*WEAR, "replacement_cost")
    message = f"a life distribution needs all of {', '.join(needed)}"
    for name in needed:
        yield Check("life", name, Present(), message, where=pl.any_horizontal(col(WEAR).is_not_null()))
    if context.sheets["repair_options"].has("type"):
        optioned = col("type").is_in(context.frame("repair_options")["type"].drop_nulls().implode())
        message = "needs a value, as the type has no rows in repair_options"
        yield Check("present", "repair_time", Present(), message, where=~optioned)
    if not context.overruns:
        message = "is not read, as the type has no mtbur to say how often one is needed"
        priced = col("shortage_cost") > 0
        yield Check("shortage", "shortage_cost", HOLDS, message, col("mtbur").is_not_null(), priced, WARNING)
    if context.sheets["interval_costs"].has("type", "interval"):
        longest = (
            context.frame("interval_costs").drop_nulls("type").group_by("type").agg(col("interval").max())
        )
        reach = col("type").replace_strict(
            longest["type"], longest["interval"], default=None, return_dtype=pl.Duration("us")
        )
        steps = col("max_interval").to_physical() // (context.step // timedelta(microseconds=1))
        short = reach.cast(pl.Duration("us")) - steps * pl.lit(context.step)
        yield Check(
            "costs_reach",
            "max_interval",
            AtLeast(),
            "the rows in interval_costs do not reach it",
            short.to_physical(),
        )


def _timetable(context: Context) -> Iterator[Check]:
    types = context.frame("component_types")
    counted = [meter for meter in context.meters if types.filter(_depends_on(context, meter)).height]
    if counted and not context.lists_windows:
        message = f"has the times of another row, so its {' and '.join(counted)} count twice"
        again = pl.struct("system", "start", "end").is_first_distinct()
        yield Check("repeated", "start", HOLDS, message, again, col("start").is_not_null(), WARNING)
        for meter in (meter for meter in counted if meter not in BUILT_IN):
            message = "is blank, so the period is taken at the pace of the system's other rows"
            partly = col(meter).count().over("system") > 0
            yield Check("usage", meter, Present(), message, where=partly, severity=WARNING)


def _pins(context: Context) -> Iterator[Check]:
    if context.sheets["components"].has("system", "type", "state"):
        installed = context.frame("components").filter(INSTALLED)
        known = col("system").is_in(context.names("system")) & col("type").is_in(context.names("type"))
        holds = is_row_of(installed, "system", "type")
        yield Check("pinned_type", "type", HOLDS, "is not installed on this system", holds, known)
        exists = is_row_of(installed, "system", "type", "position")
        yield Check(
            "pinned_position",
            "position",
            HOLDS,
            "is not a position of this type on this system",
            exists,
            holds,
        )
    day = ("system", "type", "date")
    alone = col("rule").n_unique().over(*day, "position") == 1
    for_all = col("rule").filter(col("position").is_null()).first().over(day)
    message = "contradicts another pin for that position and date"
    yield Check("consistent", "rule", HOLDS, message, alone & (col("rule") == for_all.fill_null(col("rule"))))


_OWN_CHECKS: dict[str, Callable[[Context], Iterable[Check]]] = {
    "systems": _systems,
    "component_types": _component_types,
    "components": lambda context: (*register_checks(context), *loan_checks()),
    "repair_options": option_checks,
    "return_conditions": return_condition_checks,
    "requirements": requirement_checks,
    "compliance": compliance_checks,
    "timetable": _timetable,
    "pins": _pins,
}
