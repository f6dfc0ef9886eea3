"""Adds a due list's tasks to the fleet's own `requirements` and `compliance`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime

import polars as pl
from polars import col

from data.extract.due_list.compliance import compliance_rows
from data.extract.due_list.items import DueItem, grouped
from data.extract.due_list.merging import merge_records, warn_of_assumption
from data.extract.due_list.tasks import (
    ListedTask,
    Record,
    hold_to_stated_limits,
    limits_of,
    requirement_rows,
    settle_scope,
    stated_limits,
)
from expectations.findings import Severity
from expectations.programme_tables import short_forms, task_names
from expectations.sheet import Sheet


def merge_programme(
    sheets: Mapping[str, Sheet], items: Sequence[DueItem], tasks: Sequence[ListedTask], now: datetime
) -> None:
    """Add each type's tasks to `requirements`, and where its serials stand to `compliance`."""
    due_list, register = sheets["due_list"], sheets["components"]
    _take_over_limit_columns(sheets["component_types"], tasks)
    by_type, components = defaultdict(list), register.frame.rows_by_key("type", named=True)
    for task in tasks:
        hold_to_stated_limits(task, due_list)
        by_type[task.type].append(task)
    given = set(sheets["compliance"].frame.select("type", "serial", "task").iter_rows())
    requirements, compliance = list[Record](), list[Record]()
    for listed in grouped(items, "type"):
        kind, serials = listed[0].row["type"], dict.fromkeys(item.row["serial"] for item in listed)
        of_type = {row["serial"]: row for row in components.get(kind, ()) if row["serial"]}
        settle_scope(by_type[kind], serials)
        spares = [serial for serial in of_type if serial not in serials]
        for task in by_type[kind]:
            requirements += requirement_rows(task, spares)
            if spares:
                _warn_of_scope(due_list, task)
        for row in compliance_rows(by_type[kind], of_type, spares, now):
            if row["serial"] in serials or (kind, row["serial"], row["task"]) not in given:
                compliance.append(row)
    assumed = dict.fromkeys(row["serial"] for row in compliance if row.get("done") is now)
    warn_of_assumption(
        register, list(assumed), "with no date, so their calendar limit is taken to run from now"
    )
    _ask_for_actions(due_list, requirements, sheets["requirements"])
    _drop_terms(sheets, tasks, requirements)
    merge_records(sheets["requirements"], due_list, requirements)
    merge_records(sheets["compliance"], due_list, compliance)
    _clear_what_is_left(register, tasks)


def _clear_what_is_left(register: Sheet, tasks: Sequence[ListedTask]) -> None:
    """Clear the register's figures that are now in `compliance`, as their types no longer have the limit."""
    for meter in register.table.meters:
        moved = [
            task.type for task in tasks if task.short_form and f"max_{meter}" in (task.usual_limits or ())
        ]
        register.frame = register.frame.with_columns(pl.when(~col("type").is_in(moved)).then(f"{meter}_left"))


def _take_over_limit_columns(types: Sheet, tasks: Sequence[ListedTask]) -> None:
    """Move a type's own limits to its listed overhaul and discard, as they are the same two tasks."""
    rows = types.frame.to_dicts()
    by_name, columns_of = {row["type"]: row for row in rows}, short_forms(types.table.meters)
    for task in tasks:
        row, columns = by_name.get(task.type, {}), columns_of.get(task.short_form or "", {})
        if limits := {name: row[column] for name, column in columns.items() if row.get(column)}:
            terms = task.terms_of(None)
            limits = {name: min(most, terms.get(name) or most) for name, most in limits.items()}
            task.terms = {**task.terms, None: terms | limits}
            row |= dict.fromkeys(columns.values())
    types.frame = pl.DataFrame(rows, types.frame.schema)


def _warn_of_scope(due_list: Sheet, task: ListedTask) -> None:
    """Say how spares are planned if the listed serials differ in a repeated task."""
    limits = [limits_of(item) for item in task.items.values()]
    if not (task.action and any(limits)) or task.terms_of(None).get("once") == "yes":
        return
    if not task.is_for_all:
        message = (
            f"is listed for only some of {task.type}, and holds for those and "
            f"{'the spares' if task.usual_limits else 'no spare'}; if it holds for all, give its limit in "
            "requirements, or name it under includes of the task that replaces it"
        )
    elif any(each != task.usual_limits for each in limits):
        message = f"has several intervals on {task.type}; each serial keeps its own, and spares get the usual"
    else:
        return
    rows = pl.Series([task.row])
    due_list.findings += due_list.point_at(rows, "task", message, "intervals", Severity.WARNING)


def _ask_for_actions(due_list: Sheet, requirements: Sequence[Record], given: Sheet) -> None:
    """Refuse each task whose action is not known. A disk's discard is shop work on its engine."""
    unknown = {(row["type"], row["task"]): row["row"] for row in reversed(requirements) if not row["action"]}
    message = (
        f"needs its action: give this type and task a row in {given.file} with the action shop, discard or "
        "on_wing; `rotable init --from` drafts that table"
    )
    if given.has("type", "task", "action"):
        rows = pl.Series(list(unknown.values()), dtype=pl.Int64)
        due_list.findings += due_list.point_at(rows, "task", message, "action")


def _drop_terms(sheets: Mapping[str, Sheet], tasks: Sequence[ListedTask], listed: Sequence[Record]) -> None:
    """Drop the rows of `requirements` that only give the terms of a task whose limits the due list gives.

    They have been copied to the `listed` rows. A task that has left the list, as a bulletin does, is gone."""
    sheet = sheets["requirements"]
    tracked = set(sheets["compliance"].frame.select("type", "task").iter_rows())
    copied = {
        row.get("row")
        for task in tasks
        for serial, row in task.terms.items()
        if serial is None or serial in task.items
    }
    keys = {(row["type"], row["task"], row["serial"]) for row in listed}
    unread, kept, unused = set(sheet.unread_rows()), [], []
    for row in sheet.frame.to_dicts():
        is_whole = stated_limits(row) or (row["type"], row["task"]) in tracked
        is_faulty = row["row"] in unread or None in (row["type"], row["task"])
        is_joined = (row["type"], row["task"], row["serial"]) in keys
        if is_faulty or is_joined or (is_whole and row["row"] not in copied):
            kept.append(row)
        elif row["row"] not in copied:
            unused.append(row)
    if not sheets["due_list"].unread:
        message = "has no limit here and no row in the due list, so it is not planned"
        numbers = pl.Series([row["row"] for row in unused], dtype=pl.Int64)
        sheet.findings += sheet.point_at(numbers, "task", message, "unlisted", Severity.WARNING)
    staying = {(row["type"], row["task"]) for row in (*kept, *listed)}
    gone = {(row["type"], row["task"]) for row in unused} - staying
    for row in (*kept, *listed):
        names = [name for name in task_names(row.get("includes")) if (row["type"], name) not in gone]
        row["includes"] = "; ".join(names) or None
    sheet.frame = pl.DataFrame(kept, sheet.frame.schema)
