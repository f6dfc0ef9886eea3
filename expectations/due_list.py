"""The due list, which can stand in for the installed components with their requirements and compliance."""

from dataclasses import replace

from expectations.columns import AS_OF, POSITION, SERIAL, SINCE, SYSTEM, TYPE, listed
from expectations.description import Column, ColumnKind, Table
from expectations.programme_tables import DONE, TASK

DUE_LIST = Table(
    "due_list",
    "One row for each installed component and task, or for each of a task's limits.",
    (
        SYSTEM,
        replace(TYPE, meaning="Its part number."),
        SERIAL,
        POSITION,
        Column(
            "interval",
            ColumnKind.QUANTITY,
            "As in `3000 FH`, `2500 FC`, `24 MO`, `Annual` or `O/C`. Or give each unit a column.",
            required=True,
            may_be_blank=True,
            positive=True,
            last_resorts=listed("Limit, Frequency"),
        ),
        Column("unit", ColumnKind.TEXT, "Of the row's bare numbers.", aliases=listed("UOM, Interval unit")),
        Column(
            "to_go",
            ColumnKind.QUANTITY,
            "What is left; negative if overdue.",
            signed=True,
            may_be_unknown=True,
            aliases=listed("Remaining, Remain, Time remaining"),
            last_resorts=listed("Left, Due in"),
        ),
        Column(
            "next_due",
            ColumnKind.TIME,
            "The last day. A number is read as `next_due_at`.",
            may_be_unknown=True,
            deadline=True,
            numbers_to="next_due_at",
            aliases=listed("Due date, Next due date"),
            last_resorts=listed("Due, Due at"),
        ),
        Column("next_due_at", ColumnKind.QUANTITY, "The system's own total at which it is due."),
        DONE,
        replace(
            TASK,
            required=False,
            meaning="Its name; `overhaul` if blank. Unless it is a plain word, it needs an action.",
            last_resorts=listed("Requirement, Action, Task type, Limit type"),
        ),
        replace(SINCE, required=False, meaning="When it was installed."),
        AS_OF,
        *(
            Column(
                f"{unit}_interval",
                ColumnKind.QUANTITY,
                f"The interval in {unit}, if each unit has a column.",
                positive=True,
                unit=unit,
                part_of="interval",
            )
            for unit in ("days", "months", "years")
        ),
        *(
            Column(
                f"{unit}_left",
                ColumnKind.QUANTITY,
                f"The {unit} that are left, if each unit has a column.",
                signed=True,
                may_be_unknown=True,
                unit=unit,
                part_of="to_go",
            )
            for unit in ("days", "months")
        ),
    ),
)

_OTHER_NAMES = {"components": ("stock", "stock_list"), "systems": ("utilisation", "utilization")}
_FILLED_IN = {
    "components": ("state", "system", "since"),
    "systems": ("occasion_cost",),
    "component_types": (),
}


def beside_due_list(table: Table) -> Table:
    """The table, without the need for whatever a due list gives or has a default for."""
    if table.name not in _FILLED_IN:
        return table
    columns = (
        replace(each, required=False) if each.name in _FILLED_IN[table.name] else each
        for each in table.columns
    )
    aliases = (*table.aliases, *_OTHER_NAMES.get(table.name, ()))
    return replace(table, columns=tuple(columns), required=False, aliases=aliases)
