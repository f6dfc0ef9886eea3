"""Reads the decisions back from a plan folder, which a planner may have edited."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import polars as pl
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from data.assembly.workshops import workshop_rows
from data.extract import read_table
from data.results.csv_files import unguarded
from data.results.schema import TABLES
from data.results.tables import decisions
from data.results.writing import SUMMARY
from data.settings import size_limits
from data.time.calendar import Calendar
from data.validation.fleet import Fleet
from expectations.description import Column, ColumnKind, Table
from expectations.findings import Finding, InputError, Severity, error, errors_in, warning
from expectations.sheet import Sheet
from models.domain.plan import Plan
from models.domain.problem import Contract

_CALENDAR_LIMITS = datetime(1900, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)


def _as_input(name: str, required: tuple[str, ...], **optional: ColumnKind) -> Table:
    """The columns that hold decisions. Steps are read as text, since inputs know no negative numbers."""
    table, kinds = TABLES[name], dict.fromkeys(required, ColumnKind.TEXT) | optional
    columns = (
        Column(each, kind, table.columns[each].about, each in required) for each, kind in kinds.items()
    )
    return Table(name, table.about, tuple(columns))


_REPLACEMENTS = _as_input(
    "replacements",
    ("system", "type", "step", "serial_out", "serial_in"),
    position=ColumnKind.TEXT,
    date=ColumnKind.TIME,
)
_REPAIRS = _as_input(
    "repairs",
    ("serial", "type", "start_step"),
    workshop=ColumnKind.TEXT,
    line=ColumnKind.COUNT,
    start=ColumnKind.TIME,
    tasks=ColumnKind.TEXT,
)
_PURCHASES = _as_input("purchases", ("type", "serial", "replaces", "order_step"), order_date=ColumnKind.TIME)


class Summary(BaseModel):
    """What summary.json says about how to read the plan, if the folder has one."""

    contract: Contract | None = None
    horizon_start: AwareDatetime | None = Field(default=None, ge=_CALENDAR_LIMITS[0], le=_CALENDAR_LIMITS[1])
    steps: int | None = Field(default=None, ge=1, le=10 * size_limits.STEPS)
    rolled_from: AwareDatetime | None = None
    now: AwareDatetime | None = None
    status: str | None = None
    objective: float | None = None
    bound: float | None = None

    @classmethod
    def of(cls, folder: Path) -> "Summary":
        """Read a plan folder's summary. It is empty if the folder has none."""
        path = folder / SUMMARY
        try:
            return cls.model_validate_json(path.read_text("utf-8-sig", "replace")) if path.exists() else cls()
        except ValidationError as invalid:
            raise InputError(
                error(str(path), ": ".join([*map(str, each["loc"]), each["msg"]]), "summary")
                for each in invalid.errors()
            ) from None


def read_plan_folder(folder: Path, fleet: Fleet) -> tuple[Plan, Calendar, list[Finding]]:
    """The plan, the calendar that its steps count in, and warnings."""
    if not (folder / "replacements.csv").exists():
        raise InputError([error(str(folder), "is not a plan folder: it has no replacements.csv", "file")])
    calendar, findings = _calendar(folder, fleet.calendar)

    def read(table: Table, step: str, moment: str) -> Sheet:
        sheet = read_table(folder / f"{table.name}.csv", table, fleet.settings, strict=False)
        if sheet.readable:
            sheet.frame = sheet.frame.with_columns(unguarded(pl.col(pl.String)))
            sheet.frame = sheet.frame.with_columns(pl.col("type").replace(_groups(fleet)))
            _settle_steps(sheet, step, moment, calendar)
        return sheet

    replacements, repairs = read(_REPLACEMENTS, "step", "date"), read(_REPAIRS, "start_step", "start")
    if repairs.readable:
        _settle_workshops(repairs, fleet)
    findings += replacements.findings + repairs.findings
    bought = TABLES["purchases"].frame()
    if (folder / "purchases.csv").exists():
        purchases = read(_PURCHASES, "order_step", "order_date")
        findings += purchases.findings
        bought = purchases.frame
    if errors_in(findings):
        raise InputError(findings)
    replaced = replacements.frame.with_columns(pl.col("position").fill_null("1"))
    return decisions(replaced, _with_workscopes(repairs, fleet), bought), calendar, findings


def _groups(fleet: Fleet) -> dict[str, str]:
    """A planner may write a real part number where a plan has the name of its group."""
    register = fleet.tables["components"]
    return (
        dict(register.select("part_number", "type").drop_nulls().rows()) if "part_number" in register else {}
    )


def _with_workscopes(repairs: Sheet, fleet: Fleet) -> pl.DataFrame:
    """Without a `tasks` column each visit does its cheapest workscope. A blank cell names no task."""
    has_programme = len(fleet.tables.get("requirements", ())) > 0
    if has_programme and "tasks" in repairs.headers:
        return repairs.frame.with_columns(pl.col("tasks").fill_null(""))
    return repairs.frame


def _calendar(folder: Path, own: Calendar) -> tuple[Calendar, list[Finding]]:
    summary, file = Summary.of(folder), str(folder / SUMMARY)
    start = (summary.horizon_start or own.start).astimezone(UTC)
    first = own.step_of(start)
    if own.start_of(first).astimezone(UTC) != start:
        message = f"horizon_start, {summary.horizon_start}, is not the beginning of one of this fleet's steps"
        raise InputError([error(file, message, "horizon")])
    calendar = own.from_step(first, summary.steps)
    if (first, calendar.steps) == (1, own.steps):
        return own, []
    message = f"the plan keeps its own horizon, of {calendar.steps} steps from {calendar.name(1)}"
    return calendar, [warning(file, message, "horizon")]


def _settle_steps(sheet: Sheet, step: str, moment: str, calendar: Calendar) -> None:
    """A row's step decides. Its date is only compared, in case the planner edited that instead."""
    lowest, highest = map(calendar.step_of, _CALENDAR_LIMITS)
    number = pl.col(step).cast(pl.Float64, strict=False)
    whole = pl.when(number.is_between(lowest, highest), number % 1 == 0).then(number).cast(pl.Int64)
    unreadable = sheet.frame.filter(pl.col(step).is_not_null(), whole.is_null())["row"]
    sheet.frame = sheet.frame.with_columns(whole.alias(step))
    elsewhere = [
        row
        for row, number, at in sheet.frame.select("row", step, moment).drop_nulls().rows()
        if calendar.step_of(at) != number
        and calendar.start_of(number).date() != at.astimezone(calendar.zone).date()
    ]
    sheet.findings = [
        replace(finding, severity=Severity.WARNING)
        if finding.column == sheet.headers.get(moment, moment)
        else finding
        for finding in sheet.findings
    ]
    sheet.findings += sheet.point_at(unreadable, step, "is not the number of a step", "step")
    ignored = f"is not in this row's {step}, and is ignored: edit {step} to move the work"
    sheet.findings += sheet.point_at(
        pl.Series(elsewhere, dtype=pl.Int64), moment, ignored, "step", Severity.WARNING
    )


def _settle_workshops(sheet: Sheet, fleet: Fleet) -> None:
    """With one workshop there is nothing to choose, whatever the plan calls it."""
    named = [row["workshop"] for row in workshop_rows(fleet)]
    if len(named) > 1:
        blank = sheet.frame.filter(pl.col("workshop").is_null())["row"]
        sheet.findings += sheet.point_at(
            blank, "workshop", f"is blank: choose from {', '.join(named)}", "blank"
        )
    else:
        sheet.frame = sheet.frame.with_columns(workshop=pl.lit(named[0]))
