"""The checks of `requirements` and `compliance` that look beyond one cell."""

from collections.abc import Iterator, Mapping
from datetime import UTC, timedelta
from typing import Any

import polars as pl
from polars import col

from expectations.checks import HOLDS, Check, is_row_of, refusing
from expectations.context import Context
from expectations.findings import did_you_mean
from expectations.programme_tables import DISCARD, ON_WING, SHOP, included_tasks, short_forms, task_names

Row = Mapping[str, Any]
_CANNOT_INCLUDE = {SHOP: (DISCARD,), ON_WING: (SHOP, DISCARD)}


def requirement_checks(context: Context) -> Iterator[Check]:
    """Check that each task has a limit, includes only what it can, and has a workshop that can do it."""
    sheet, limits = context.sheets["requirements"], ["max_age", *(f"max_{each}" for each in context.meters)]
    yield from _known_serials(context)
    message = "has a semicolon, which separates the tasks in a list"
    yield Check("task_name", "task", HOLDS, message, ~col("task").str.contains(";"))
    message = "is shorter than one step"
    is_positive = col("max_age") > timedelta(0)
    yield Check("one_step", "max_age", HOLDS, message, col("max_age") >= context.step, is_positive)
    if sheet.has(*limits, "once"):
        message = f"has no limit: give it one of {', '.join(limits)}, or set once to yes"
        limited = pl.any_horizontal(col(limits).is_not_null())
        yield Check("limited", "task", HOLDS, message, limited, col("once") == "no")
    if sheet.has("type", "task", "serial", "includes", "action"):
        programmes = list(_programmes(sheet.frame))
        faults = (fault for rows, tasks in programmes for fault in _inclusion_faults(rows, tasks))
        yield from refusing("includes", "includes", faults)
        faults = (fault for rows, tasks in programmes for fault in _workshop_faults(rows, tasks, context))
        yield from refusing("can_be_done", "workshop", faults)


def compliance_checks(context: Context) -> Iterator[Check]:
    """Check that each row names a task of a serial in the register, and counts what that task counts."""
    yield from _known_serials(context)
    if context.register_time:
        at = context.register_time
        message = f"is in the future: the register is as of {at:%Y-%m-%d %H:%M}"
        yield Check("not_future", "done", HOLDS, message, col("done") <= pl.lit(at.astimezone(UTC)))
    requirements = context.sheets["requirements"]
    if not requirements.has("type", "task", "serial"):
        return
    tasks = pl.concat([requirements.frame, *_short_forms(context)], how="diagonal")
    names = tasks["task"].drop_nulls().unique(maintain_order=True).head(2000).to_list()

    def message_for(task: str) -> str:
        hint = "" if task in names else did_you_mean(task, names)
        return f"is not a task of this serial in {requirements.file}{hint}"

    is_known = _is_task_in(tasks)
    yield Check("known_task", "task", HOLDS, message_for, is_known, col("type").is_in(context.names("type")))
    for meter in context.meters:
        if requirements.has(f"max_{meter}", "once"):
            counting = tasks.filter(col(f"max_{meter}").is_not_null() | (col("once") == "yes"))
            message = f"has no limit to count down to: its task needs max_{meter}"
            given = col(f"{meter}_left").is_not_nan() & is_known
            yield Check("left_of_limit", f"{meter}_left", HOLDS, message, _is_task_in(counting), given)


def _short_forms(context: Context) -> Iterator[pl.DataFrame]:
    """Yield the two tasks that the limit columns of `component_types` stand for, as rows of tasks."""
    types = context.frame("component_types").drop_nulls("type")
    for task, limits in short_forms(context.meters).items():
        limited = types.filter(pl.any_horizontal(col(limits.values()).is_not_null()))
        yield limited.select("type", task=pl.lit(task), **limits)


def _is_task_in(requirements: pl.DataFrame) -> pl.Expr:
    """Tell whether one of these rows gives a row's task to its serial, or to its whole type."""
    of_type = is_row_of(requirements.filter(col("serial").is_null()), "type", "task")
    return of_type | is_row_of(requirements.drop_nulls("serial"), "type", "serial", "task")


def _known_serials(context: Context) -> Iterator[Check]:
    register = context.sheets["components"]
    if register.has("type", "serial"):
        known = is_row_of(register.frame.drop_nulls(["type", "serial"]), "type", "serial")
        message = f"is not a serial of this type in {register.file}"
        yield Check("known_serial", "serial", HOLDS, message, known, col("type").is_in(context.names("type")))


def _programmes(requirements: pl.DataFrame) -> Iterator[tuple[list[Row], dict[str, Row]]]:
    """Yield the rows of each type, and of each serial that has its own, with the tasks that they can name."""
    named = requirements.drop_nulls(["type", "task"])
    for rows in named.rows_by_key("type", named=True, include_key=True).values():
        by_serial: dict[str | None, list[Row]] = {None: []}
        for row in rows:
            by_serial.setdefault(row["serial"], []).append(row)
        of_type = {row["task"]: row for row in (*rows, *by_serial[None])}
        for own in by_serial.values():
            yield own, of_type | {row["task"]: row for row in own}


def _inclusion_faults(rows: list[Row], tasks: dict[str, Row]) -> Iterator[tuple[int, str]]:
    includes = {name: row["includes"] for name, row in tasks.items()}
    for row in rows:
        task, named = row["task"], task_names(row["includes"])
        unknown = [name for name in named if name not in tasks]
        circular = [name for name in named if name == task or task in included_tasks(name, includes)]
        forbidden = _CANNOT_INCLUDE.get(row["action"], ())
        heavier = [name for name in named if name in tasks and tasks[name]["action"] in forbidden]
        if unknown:
            hint = did_you_mean(unknown[0], tasks) or "; separate tasks with ;"
            yield row["row"], f"names {unknown[0]!r}, which is not a task of this type{hint}"
        elif task in named:
            yield row["row"], f"makes {task!r} include itself"
        elif circular:
            yield row["row"], f"makes {task!r} and {circular[0]!r} include each other"
        elif heavier:
            theirs = tasks[heavier[0]]["action"]
            yield row["row"], f"names {heavier[0]!r}, but {row['action']} work cannot include {theirs} work"


def _workshop_faults(rows: list[Row], tasks: dict[str, Row], context: Context) -> Iterator[tuple[int, str]]:
    bound = {
        name: row["workshop"] for name, row in tasks.items() if row["workshop"] and row["action"] == SHOP
    }
    includes = {name: row["includes"] for name, row in tasks.items()}
    for row in (row for row in rows if bound and row["action"] == SHOP):
        task = row["task"]
        needed = sorted({bound[name] for name in {task, *included_tasks(task, includes)} & bound.keys()})
        if len(needed) > 1:
            conflict = f"with what it includes, it needs both {needed[0]} and {needed[1]}"
            yield row["row"], f"no workshop can do {task!r}: {conflict}"
        elif row["workshop"] and (why := _why_not(row, context)):
            yield row["row"], f"no workshop can do {task!r}: this one {why}"


def _why_not(row: Row, context: Context) -> str | None:
    """Say what keeps a task's own workshop from doing it, if anything does."""
    named = col("workshop") == row["workshop"]
    workshop = context.frame("workshops").filter(named)
    options = context.frame("repair_options").filter(col("type") == row["type"])
    if len(workshop) and len(options) and options.filter(named).is_empty():
        return "does not repair this type, according to repair_options"
    opened = context.frame("capacity").filter(named | col("workshop").is_null(), col("lines") > 0)
    return "has no lines" if (workshop["lines"] == 0).any() and opened.is_empty() else None
