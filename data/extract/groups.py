"""Makes one type of each group of interchangeable part numbers. The register keeps each serial's own."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl
from polars import col

from expectations.description import ColumnKind
from expectations.findings import Severity
from expectations.meters import limit_columns
from expectations.sheet import Sheet

Groups = Mapping[str, Sequence[str]]
"""The part numbers in each group, in the order of their rows."""
Row = dict[str, Any]
ANSWERS = ("yes", "y", "true", "x", "no", "n", "false")
"""An export may only say whether a part has alternates, which would join all such parts in one group."""
OF_SERIALS = ("components", "compliance", "pins", "return_conditions")
"""Every row of these tables stays, and only takes its group's name."""


def merge_groups(sheets: Mapping[str, Sheet]) -> None:
    """Give every row its group's name as its type. What the members state of themselves must agree."""
    types, register = sheets["component_types"], sheets["components"]
    if not (groups := _groups(types)):
        return
    group_of = {member: name for name, members in groups.items() for member in members}
    register.frame = register.frame.with_columns(
        part_number=pl.when(col("type").is_in(list(group_of))).then("type")
    )
    _merge_types(types, groups)
    _merge_rows(sheets["requirements"], groups, "tasks", may_lack=False)
    _merge_rows(sheets["repair_options"], groups, "repair options", may_lack=True)
    _merge_rows(sheets["interval_costs"], groups, "interval costs", may_lack=True)
    for name in ("requirements", "repair_options", "interval_costs", *OF_SERIALS):
        sheets[name].frame = sheets[name].frame.with_columns(col("type").replace(group_of))


def _groups(types: Sheet) -> Groups:
    """A group may be named after one of its types, which then need not name it itself."""
    rows = types.frame.drop_nulls("type").select("row", "type", "interchangeable").rows()
    if mutual := _mutual_alternates(types):
        rows = [(row, name, group or mutual.get(name)) for row, name, group in rows]
    stated = {name: group for _, name, group in rows if group}
    groups: dict[str, list[str]] = defaultdict(list)
    names = set(stated.values())
    for row, name, group in rows:
        if group and group.casefold() in ANSWERS:
            message = (
                "is no group's name; give the types that stand in for each other one name, or leave it blank"
            )
            types.findings += types.point_at(pl.Series([row]), "interchangeable", message, "group")
        elif stated.get(group, group) != group:
            message = f"is a type of the group {stated[group]!r}; give all of a group's types the same name"
            types.findings += types.point_at(pl.Series([row]), "interchangeable", message, "group")
        elif (group or name in names) and name not in groups[group or name]:
            groups[group or name].append(name)
    return groups


def _mutual_alternates(types: Sheet) -> dict[str, str]:
    """Give the group of each type that names, and is named by, all of its alternates.

    A later part number may often replace an earlier one and not the reverse, so nothing else joins types."""
    rows = types.frame.drop_nulls("type").select("row", "type", "alternates", "interchangeable").rows()
    stated = {name: group for _, name, _, group in rows}
    circles = {
        name: {name, *(each.strip() for each in re.split("[;,]", alternates or ""))} & stated.keys()
        for _, name, alternates, _ in rows
    }
    mutual, one_way = {}, []
    for row, name, _, group in rows:
        circle = circles[name]
        if len(circle) > 1 and all(circles[other] == circle for other in circle):
            members = [each for each in stated if each in circle]
            mutual[name] = next(filter(None, map(stated.get, members)), members[0])
        elif len(circle) > 1 and not group:
            one_way.append(row)
    message = "is not planned with, since these types do not all name each other"
    types.findings += types.point_at(pl.Series(one_way), "alternates", message, "group", Severity.WARNING)
    return mutual


def _merge_types(types: Sheet, groups: Groups) -> None:
    """A group keeps its first row. Its limits must be the same in all, and any other cell may be blank."""
    rows, limits = types.frame.to_dicts(), limit_columns(types.table.meters)
    first_rows = {row["type"]: row for row in reversed(rows)}
    merged = set()
    for name, members in groups.items():
        first, *others = (first_rows[member] for member in members)
        for column in types.table.columns:
            if column.name in ("type", "interchangeable", "alternates"):
                continue
            cells = [column.name, *[f"{column.name}_unit"] * (column.kind is ColumnKind.QUANTITY)]
            is_limit = column.name in limits
            giving = [
                row for row in (first, *others) if is_limit or row[column.name] not in (None, column.default)
            ]
            for row in giving[1:]:
                if any(row[cell] != giving[0][cell] for cell in cells):
                    rule = "the same limits" if is_limit else "one value, which the others may leave blank"
                    message = f"is not that of {giving[0]['type']}; the types of the group {name} need {rule}"
                    types.findings += types.point_at(pl.Series([row["row"]]), column.name, message, "group")
            first |= {cell: giving[0][cell] for cell in cells if giving}
        first |= {"type": name, "interchangeable": name, "part_numbers": list(members)}
        merged |= {row["row"] for row in others}
    kept = [row for row in rows if row["row"] not in merged]
    types.frame = pl.DataFrame(kept, {**types.frame.schema, "part_numbers": pl.List(pl.String)})


def _merge_rows(sheet: Sheet, groups: Groups, what: str, may_lack: bool) -> None:
    """Keep one member's rows for each group. With `may_lack`, a member that has none takes the others'."""
    rows_of = defaultdict(list)
    for row in sheet.frame.iter_rows(named=True):
        if not row.get("serial"):
            rows_of[row["type"]].append(row)
    columns = [column.name for column in sheet.table.columns if column.name != "type"]
    pointed_at = "task" if "task" in columns else "type"

    def content(row: Row) -> tuple:
        return tuple(row[name] for name in columns)

    dropped = []
    for name, members in groups.items():
        stating = [member for member in members if rows_of[member] or not may_lack]
        for member in stating[1:]:
            dropped += [row["row"] for row in rows_of[member]]
            for one, other in ((member, stating[0]), (stating[0], member)):
                known = set(map(content, rows_of[other]))
                if odd := [row["row"] for row in rows_of[one] if content(row) not in known]:
                    message = (
                        f"has no equal row for {other}; the types of the group {name} need the same {what}"
                    )
                    sheet.findings += sheet.point_at(pl.Series(odd), pointed_at, message, "group")
                    break
    is_repeat = col("row").is_in(dropped)
    sheet.frame = sheet.frame.filter(
        ~(is_repeat & col("serial").is_null() if "serial" in columns else is_repeat)
    )
