"""A fleet folder, from its files to validated tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from data.assembly.warnings import review
from data.extract.fleet import RawFleet as RawFleet
from data.extract.fleet import read_fleet as read_fleet
from data.extract.formats.toml import read_settings as read_settings
from data.validation.fleet import Fleet as Fleet
from data.validation.validate import Engine as Engine
from data.validation.validate import run_expectations
from expectations.findings import Finding, InputError, Severity, errors_in
from expectations.validation import CheckOutcome


@dataclass(frozen=True)
class Validation:
    """What came of validating a fleet."""

    fleet: Fleet | None
    """None if there is any error."""
    findings: tuple[Finding, ...]
    """Errors first, and then by file and row."""
    outcomes: tuple[CheckOutcome, ...]


def load_fleet(
    folder: Path | Mapping[str, Any], now: datetime | None = None, what_if: str | None = None
) -> Fleet:
    """Raises InputError, with every problem."""
    validation = validate(read_fleet(folder, now, what_if))
    if validation.fleet is None:
        raise InputError(validation.findings)
    return validation.fleet


def validate(raw: RawFleet, engine: Engine = "polars") -> Validation:
    """The expectations, and then the warnings that need the problem built."""
    findings, outcomes = run_expectations(raw, engine)
    fleet = Fleet(raw.folder, raw.settings, raw.sheets, raw.calendar, raw.register_time)
    if not errors_in(findings):
        findings += review(fleet)
    findings.sort(
        key=lambda each: (each.severity is not Severity.ERROR, each.file, each.row is None, each.row)
    )
    accepted = None if errors_in(findings) else replace(fleet, warnings=tuple(findings))
    return Validation(accepted, tuple(findings), tuple(outcomes))
