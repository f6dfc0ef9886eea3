"""How an input table is described. One description drives its reading, its checks and its documentation."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from enum import StrEnum


class ColumnKind(StrEnum):
    """What a column holds."""

    TEXT = "text"
    WORD = "word"
    """One of the column's `words`."""
    NUMBER = "number"
    COUNT = "whole number"
    HOURS = "hours"
    """A number, or hours and minutes as in 30683:23."""
    DURATION = "duration"
    QUANTITY = "quantity"
    """An amount of any meter, or a duration. The frame has its unit in a column of its own, NAME_unit."""
    TIME = "time"
    """An instant. A bare date is the beginning of that day."""
    END = "end time"
    """The first instant after a period. A bare date includes that day."""
    DAY = "day"
    """A date, or days of the week, for the times in its row that have no date."""


@dataclass(frozen=True)
class Column:
    """One column of an input table."""

    name: str
    kind: ColumnKind
    meaning: str
    required: bool = False
    """The table must have the column, and unless `may_be_blank` every row a value."""
    may_be_blank: bool = False
    may_be_unknown: bool = False
    """UNK is allowed: a number is then NaN, and anything else null."""
    default: float | timedelta | None = None
    positive: bool = False
    """Zero is not allowed. No number or duration may be negative, unless it is `signed`."""
    signed: bool = False
    small: bool = False
    """It never reaches a thousand, so between commas 1.250 can only have a decimal point."""
    meter: str | None = None
    """The meter that it is counted in; for a quantity, the one that a bare number is in."""
    unit: str | None = None
    """The unit of time of its bare numbers, unless its header gives another."""
    part_of: str | None = None
    """The column that it stands in for, in a layout with one column for each unit."""
    numbers_to: str | None = None
    """The column that takes those of its cells that are amounts, not dates."""
    longest: int = 200
    """The most characters in a text. That is ample for a name or an id, and every output can hold it."""
    wraps: bool = False
    """It is a phrase that people break over lines in a cell, so any run of white space is one space."""
    deadline: bool = False
    """It is the last day for something, so a month with no day means that month's last day."""
    lists_amounts: bool = False
    """A cell may list a duration and amounts of meters. Each amount goes to the column NAME_METER."""
    aliases: tuple[str, ...] = ()
    """Other headers. Case, spaces and punctuation never matter."""
    last_resorts: tuple[str, ...] = ()
    """Headers that often mean something else, and so count only if no other names the column."""
    words: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Each allowed word, with its synonyms."""


@dataclass(frozen=True)
class Table:
    """One input table."""

    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    """No two rows agree in all of these."""
    required: bool = False
    aliases: tuple[str, ...] = ()
    """Other names for its file or sheet."""
    skip_without: str | None = None
    """Rows with nothing in this column are left out, with a warning."""
    meters: tuple[str, ...] = ()
    """The fleet's meters, whose names are units."""

    def is_given(self, name: str, present: Collection[str]) -> bool:
        """Tell whether a column, or one that stands in for it, is among those present."""
        return name in present or any(each.part_of == name and each.name in present for each in self.columns)

    def column(self, name: str) -> Column:
        """Return the column with this name."""
        return next(column for column in self.columns if column.name == name)
