"""Runs checks in Polars, which is quick to import. `expectations.suites` runs the same in Great Expectations."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from expectations.checks import Among, AtLeast, Check, Expectation, Present, Unique
from expectations.findings import Finding, Severity
from expectations.sheet import Sheet


@dataclass(frozen=True)
class Outcome:
    """Of one check on one table."""

    table: str
    check: str
    column: str
    severity: Severity
    rows: int
    failed: int
    findings: tuple[Finding, ...]

    @classmethod
    def of(cls, sheet: Sheet, check: Check, rows: int, failed: pl.Series) -> "Outcome":
        findings = sheet.point_at(failed, check.column, check.message, check.name, check.severity)
        return cls(
            sheet.table.name, check.name, check.column, check.severity, rows, len(failed), tuple(findings)
        )


def subjects(sheet: Sheet, check: Check) -> pl.DataFrame:
    """For each `row`, the `subject` of a check and whether it `applies`."""
    subject = pl.col(check.column) if check.subject is None else check.subject
    applies = check.where & ~pl.col("row").is_in(sheet.unread_rows(check.column).implode())
    return sheet.frame.select("row", subject=subject, applies=applies.fill_null(False))


def run_in_polars(sheet: Sheet, checks: Iterable[Check]) -> list[Outcome]:
    outcomes = []
    for check in checks:
        rows = subjects(sheet, check).filter("applies")
        failed = rows.filter(~_met(check.expectation, pl.col("subject")))["row"]
        outcomes.append(Outcome.of(sheet, check, len(rows), failed))
    return outcomes


def findings_of(outcomes: Iterable[Outcome]) -> list[Finding]:
    return [finding for outcome in outcomes for finding in outcome.findings]


def _met(expectation: Expectation, subject: pl.Expr) -> pl.Expr:
    match expectation:
        case Present():
            return subject.is_not_null()
        case Unique():
            return subject.is_unique()
        case AtLeast(least, strictly):
            return subject > least if strictly else subject >= least
        case Among(values):
            return subject.is_in(list(values))
