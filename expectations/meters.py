"""The columns that each meter adds to the tables. Hours and cycles differ only in their other headers."""

from collections.abc import Iterable

import polars as pl

from expectations.columns import listed
from expectations.description import Column, ColumnKind

BUILT_IN = ("hours", "cycles")

_ALIASES = {
    "timetable.hours": listed("FH, Flight hours"),
    "timetable.cycles": listed("FC, Flight cycles, Landings"),
    "systems.hours_per_day": listed("FH per day, FH/day, Hours/day, Daily hours, Daily FH"),
    "systems.cycles_per_day": listed("FC per day, FC/day, Cycles/day, Daily cycles, Daily FC"),
    "systems.hours": listed("Total hours, Total FH, TSN"),
    "systems.cycles": listed("Total cycles, Total FC, CSN"),
    "component_types.max_hours": listed("TBO, Hours limit, Limit hours, FH limit"),
    "component_types.max_cycles": listed("CBO, Cycles limit, Cycle limit, Limit cycles, FC limit"),
    "compliance.hours": listed("Hours since, Hours since done, Hours used"),
    "compliance.cycles": listed("Cycles since, Cycles since done, Cycles used"),
    "components.hours": listed("TSO, TSR, Time since overhaul, Hours since overhaul"),
    "components.cycles": listed("CSO, CSR, Cycles since overhaul"),
    "components.total_hours": listed("TSN, Time since new, Hours since new"),
    "components.total_cycles": listed("CSN, Cycles since new"),
    "components.hours_left": listed("Remaining hours, Hours remaining, Hours to go"),
    "components.cycles_left": listed("Remaining cycles, Cycles remaining, Cycles to go"),
}
_MEANINGS = {
    "systems": {
        "{}_per_day": "Its use, if the timetable does not give it.",
        "{}": "Its own total at the register's time.",
    },
    "timetable": {"{}": "What the period uses."},
    "component_types": {
        "max_{}": "The most between repairs.",
        "life_{}": "The most since new, which no repair resets.",
        "margin_{}": "What comes off its limits in this meter, if `margin` does not say.",
    },
    "requirements": {"max_{}": "The most since it was last done."},
    "compliance": {
        "{}": "Used since the task was last done.",
        "{}_left": "Left until it is due. It may be more than one interval.",
    },
    "components": {
        "{}": "Used since its last repair.",
        "{}_left": "Left to its limit.",
        "total_{}": "Used since new.",
    },
    "return_conditions": {"{}_left": "The least that each of its limits in this meter must have left."},
    "due_list": {
        "{}_interval": "The interval, if each unit has a column.",
        "{}_left": "What is left, if each unit has a column.",
        "next_due_{}": "The system's own total at which it is due, if each unit has a column.",
        "done_{}": "The system's own total when it was last done.",
        "{}": "As in `components`.",
        "total_{}": "As in `components`.",
    },
}
_PARTS_OF_DUE_LIST = {"{}_interval": "interval", "{}_left": "to_go", "next_due_{}": "next_due_at"}


def meter_columns(table: str, meter: str) -> list[Column]:
    """What `meter` adds to a table."""
    in_register = table in ("components", "due_list")
    of_serial = in_register or table == "compliance"
    if meter == "hours":
        kind = ColumnKind.HOURS
    elif meter == "cycles" and table not in ("systems", "timetable"):
        kind = ColumnKind.COUNT
    else:
        kind = ColumnKind.NUMBER
    aliases_of = "components" if in_register else table
    return [
        Column(
            pattern.format(meter),
            kind,
            meaning,
            positive=pattern in ("max_{}", "life_{}", "{}_interval"),
            may_be_unknown=of_serial and pattern != "{}_interval",
            signed=of_serial and pattern == "{}_left",
            small=meter in BUILT_IN and (table == "timetable" or pattern == "{}_per_day"),
            meter=meter,
            part_of=_PARTS_OF_DUE_LIST.get(pattern) if table == "due_list" else None,
            aliases=_ALIASES.get(f"{aliases_of}.{pattern.format(meter)}", ()),
        )
        for pattern, meaning in _MEANINGS.get(table, {}).items()
    ]


def limit_columns(meters: Iterable[str]) -> list[str]:
    """Every column of `component_types` that is a limit."""
    return ["max_interval", "max_age", *(f"{scope}_{meter}" for scope in ("max", "life") for meter in meters)]


def with_limits(register: pl.DataFrame, types: pl.DataFrame, meters: Iterable[str]) -> pl.DataFrame:
    """Each row of the register beside its type's limits."""
    limits = types.select("type", *limit_columns(meters)).unique("type")
    return register.join(limits, on="type", how="left", maintain_order="left")
