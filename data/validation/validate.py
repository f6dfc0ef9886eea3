"""Runs the expectations on the tables as they were read."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import polars as pl

from data.extract.fleet import RawFleet
from data.extract.formats.source import how_to_set
from data.extract.formats.toml import FILE
from data.settings import size_limits
from data.time.closures import Closures
from data.time.units import DAY
from expectations.checks import Check
from expectations.context import Context
from expectations.findings import Finding, error, errors_in, warning
from expectations.rules import checks_for
from expectations.sheet import Sheet
from expectations.validation import CheckOutcome, findings_of, run_in_polars
from models.domain.problem import Contract

Engine = Literal["polars", "great_expectations"]


def run_expectations(raw: RawFleet, engine: Engine) -> tuple[list[Finding], list[CheckOutcome]]:
    """Every finding of the readers and the checks, and each check's outcome. Both engines give the same."""
    run, context = _runner(engine), _context(raw)
    outcomes = [each for sheet in raw.sheets.values() for each in run(sheet, checks_for(sheet, context))]
    findings = [*raw.findings, *(each for sheet in raw.sheets.values() for each in sheet.findings)]
    findings += [*findings_of(outcomes), *_no_timetable(raw), *_workshop_problems(raw), *_size_problems(raw)]
    return findings, outcomes


def _runner(engine: Engine) -> Callable[[Sheet, Sequence[Check]], list[CheckOutcome]]:
    if engine == "polars":
        return run_in_polars
    from expectations.suites import run_in_great_expectations

    return run_in_great_expectations


def _context(raw: RawFleet) -> Context:
    settings = raw.settings
    contracts = {settings.plan.contract, *settings.scenarios.contracts}
    contracts |= set(raw.sheets["workshops"].frame["contract"].drop_nulls())
    return Context(
        raw.sheets,
        step=raw.calendar.step,
        longest=size_limits.STEPS_IN_A_DURATION * raw.calendar.step,
        register_time=None if _is_wrong(raw, "horizon") else raw.register_time,
        latest_register=None if settings.horizon.start else raw.now + DAY,
        turnaround=contracts != {Contract.AVAILABILITY},
        lists_windows=settings.timetable.lists == "windows",
        meters=settings.meters.all,
        overruns=settings.workshop.overrun_chance > 0,
    )


def _is_wrong(raw: RawFleet, section: str) -> bool:
    return any((finding.column or "").startswith(section) for finding in errors_in(raw.findings))


def _no_timetable(raw: RawFleet) -> Iterator[Finding]:
    sheet, systems = raw.sheets["timetable"], raw.sheets["systems"]
    if sheet.headers or not sheet.readable or len(sheet.frame):
        return
    if raw.sheets["due_list"].headers or any(name.endswith("_per_day") for name in systems.headers):
        yield warning(sheet.file, "is missing, so it is assumed that work can be done in any step", "assumed")
    else:
        message = f"is missing; add it, or {how_to_set('path', 'timetable')}, or give systems hours_per_day"
        yield error(sheet.file, message, "readable")


def _workshop_problems(raw: RawFleet) -> Iterator[Finding]:
    sheet = raw.sheets["workshops"]
    unset = raw.settings.workshop.lines is None and not _is_wrong(raw, "workshop")
    if unset and sheet.readable and sheet.frame.is_empty():
        message = "there is no workshop: set lines under [workshop], or add workshops.csv"
        if raw.sheets["due_list"].headers:
            yield warning(FILE, f"{message}; until then a vendor is assumed, with no limit", "assumed")
        else:
            yield error(FILE, message, "settings")
    for row, name, closed in sheet.frame.select("row", "workshop", "closed").drop_nulls().iter_rows():
        try:
            Closures.parse([closed])
        except ValueError as fault:
            yield from sheet.point_at(pl.Series([row]), "closed", f"for {name}, {fault}", "closed")


def _size_problems(raw: RawFleet) -> Iterator[Finding]:
    register = raw.sheets["components"]
    counts = {name: len(raw.sheets[name].frame) for name in ("systems", "component_types", "workshops")}
    counts["components"] = len(register.frame)
    for name, count in counts.items():
        sheet = raw.sheets[name]
        most = size_limits.REGISTER_SIZE if name == "components" else size_limits.MODEL_SIZE
        if count * raw.calendar.steps > most:
            message = (
                f"its {count:,} rows x {raw.calendar.steps:,} steps are more than "
                f"{most:,}, which is the limit; use fewer and longer steps under [horizon]"
            )
            yield error(sheet.file, message, "size")
        elif name != "workshops" and sheet.readable and sheet.headers and not count:
            yield error(sheet.file, "has no rows", "size")
