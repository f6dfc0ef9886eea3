"""Runs checks in Polars, which is quick to import. `expectations.suites` runs them in Great Expectations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from expectations.checks import Among, AtLeast, Check, Expectation, Present, Unique
from expectations.findings import Finding, Severity
from expectations.sheet import Sheet


@dataclass(frozen=True)
class CheckOutcome:
    """The result of one check on one table."""

    table: str
    check: str
    column: str
    severity: Severity
    rows: int
    failed: int
    findings: tuple[Finding, ...]


def run_in_polars(sheet: Sheet, checks: Sequence[Check]) -> list[CheckOutcome]:
    """All checks of the sheet in one pass."""
    batch = batch_for(sheet, checks)
    failures = (
        (~_met(check.expectation, pl.col(name))).arg_true().implode()
        for name, check in zip(batch.columns, checks, strict=True)
    )
    return outcomes_of(sheet, checks, batch.select(failures).row(0)) if checks else []


def batch_for(sheet: Sheet, checks: Sequence[Check]) -> pl.DataFrame:
    """A column for each check: its subject, and in the rows that it does not apply to a value that passes."""
    columns = []
    for number, check in enumerate(checks, start=1):
        subject, applies = pl.col(check.column) if check.subject is None else check.subject, check.where
        if check.column in sheet.unread:
            applies &= ~pl.col("row").is_in(sheet.unread[check.column].implode())
        if isinstance(check.expectation, Present):
            applies, subject = subject.is_not_null() | ~applies.fill_null(False), pl.lit(True)
        columns.append(pl.when(applies).then(subject).alias(f"{check.column}: {check.name} ({number})"))
    return sheet.frame.with_columns(columns).drop(sheet.frame.columns)


def outcomes_of(sheet: Sheet, checks: Sequence[Check], failures: Iterable[list[int]]) -> list[CheckOutcome]:
    """`failures` holds, for each check, the indices in the batch that do not meet it."""
    outcomes = []
    for check, failed in zip(checks, failures, strict=True):
        findings = []
        if failed:
            rows = sheet.frame["row"].gather(failed)
            findings = sheet.point_at(rows, check.column, check.message, check.name, check.severity)
        where = sheet.table.name, check.name, check.column
        outcomes.append(CheckOutcome(*where, check.severity, len(sheet.frame), len(failed), tuple(findings)))
    return outcomes


def findings_of(outcomes: Iterable[CheckOutcome]) -> list[Finding]:
    """Collect the findings of all these outcomes."""
    return [finding for outcome in outcomes for finding in outcome.findings]


def _met(expectation: Expectation, subject: pl.Expr) -> pl.Expr:
    match expectation:
        case Present():
            return subject.is_not_null()
        case Unique():
            return subject.is_unique() | subject.is_null()
        case AtLeast(least, strictly):
            return subject > least if strictly else subject >= least
        case Among(values):
            return subject.is_in(list(values))
