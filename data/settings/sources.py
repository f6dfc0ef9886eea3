"""`[files]` in `fleet.toml`: where each table is, and whatever its files leave open."""

import codecs
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from data.settings.fields import OneOrMore, Section, Zone


def _encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="ignore")
    except (LookupError, ValueError):
        raise ValueError("is not an encoding such as utf-8 or cp1252") from None
    return codecs.lookup(name).name


def _as_cell(value: object) -> object:
    return value if isinstance(value, dict | list) else str(value)


Cell = Annotated[str, BeforeValidator(_as_cell)]
"""A cell's text, which TOML lets one write as a number or a date too."""
Cells = Annotated[tuple[Cell, ...], OneOrMore]


class FileSettings(Section):
    """One source of a table's rows."""

    path: str | None = None
    sheet: str | None = None
    table: str | None = None
    query: str | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    separator: str | None = Field(default=None, pattern=r'^[^"\r\n]$')
    header_row: int | None = Field(default=None, ge=1, le=10_000)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    timezone: Zone | None = None
    zones: dict[str, Zone] = Field(default={})
    """The zone of each place that a timetable names."""
    midnight_is_date: bool | None = None
    overnight: bool = False
    """An end before its start is on the next day, however long that makes the period."""
    columns: dict[str, Annotated[Cells, Field(min_length=1)]] = Field(default={})
    """The header of each column, or several whose cells are joined."""
    constants: dict[str, Cell] = Field(default={})
    units: dict[str, str] = Field(default={})
    values: dict[str, dict[str, Cell]] = Field(default={})
    """This says for each column what to read in place of some texts."""
    fill_down: Cells = ()
    only: dict[str, Cells] = Field(default={})
    skip: dict[str, Cells] = Field(default={})
    ignore: Cells = ()
    states: dict[str, str] = Field(default={})
    _has_own_timezone: bool = False

    @property
    def has_own_timezone(self) -> bool:
        """Tell whether `timezone` was set for the file, and not taken from the fleet."""
        return self._has_own_timezone


CONVENTIONS = ("date_order", "decimal", "encoding")
Sources = Annotated[tuple[FileSettings, ...], OneOrMore]


class Files(FileSettings):
    """`[files]` holds for every table, `[files.NAME]` for one, and `[[files.NAME]]` for one source."""

    unread: Cells = ()
    """Files and sheets that are known not to be read."""
    systems: Sources = ()
    timetable: Sources = ()
    component_types: Sources = ()
    interval_costs: Sources = ()
    components: Sources = ()
    requirements: Sources = ()
    compliance: Sources = ()
    due_list: Sources = ()
    checks: Sources = ()
    occasion_costs: Sources = ()
    return_conditions: Sources = ()
    pins: Sources = ()
    workshops: Sources = ()
    repair_options: Sources = ()
    capacity: Sources = ()
    blocks: Sources = ()
    events: Sources = ()
    removals: Sources = ()

    def own(self, table: str) -> tuple[FileSettings, ...]:
        """A table's sections as they are written, or one that is empty."""
        return (getattr(self, table) if table in EXPORTS else ()) or (FileSettings(),)

    def of(self, table: str, source: int = 0) -> FileSettings:
        """Tables without a section, such as a plan's, are not exports: they share only the conventions."""
        own = self.own(table)[source]
        names = FileSettings.model_fields if table in EXPORTS else CONVENTIONS
        merged: dict[str, Any] = {name: getattr(self, name) for name in names}
        ignored = (*merged.get("ignore", ()), *own.ignore)
        merged |= own.model_dump(exclude_unset=True) | {"ignore": ignored}
        settings = FileSettings.model_validate(merged)
        settings._has_own_timezone = settings.timezone is not None
        return settings


EXPORTS = tuple(name for name in Files.model_fields if name not in (*FileSettings.model_fields, "unread"))
"""The tables that users give."""
