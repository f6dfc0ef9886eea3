"""A table as it was read, which remembers enough of its file to point at a cell."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from expectations.description import Table
from expectations.findings import MOST_FINDINGS, Finding, Severity


@dataclass
class Sheet:
    table: Table
    file: str
    frame: pl.DataFrame
    """`row`, then every described column, typed. Times are in UTC."""
    text: pl.DataFrame
    """`row`, then the columns that the file has, as they were written."""
    headers: dict[str, str] = field(default_factory=dict)
    """The file's own header for each column that it has."""
    notes: list[str] = field(default_factory=list)
    """How the file was understood."""
    findings: list[Finding] = field(default_factory=list)
    readable: bool = True
    """False if nothing could be made of the file, so that no other table is checked against it."""

    def point_at(
        self,
        rows: pl.Series,
        column: str,
        message: str | Callable[[str], str],
        check: str,
        severity: Severity = Severity.ERROR,
    ) -> list[Finding]:
        """A finding for each of these cells. `message` may be a function of the cell's text."""
        rows = rows.unique().sort()
        shown = rows.head(MOST_FINDINGS).to_list()
        written = {}
        if shown and column in self.text.columns:
            written = dict(self.text.filter(pl.col("row").is_in(shown)).select("row", column).iter_rows())
        header = self.headers.get(column, column)
        findings = []
        for row in shown:
            value = written.get(row)
            said = message if isinstance(message, str) else message(value or "")
            findings.append(Finding(severity, self.file, row, header, value, said, check))
        if more := len(rows) - len(shown):
            said = f"{more:,} more rows have the same problem as row {shown[-1]}"
            findings.append(Finding(severity, self.file, None, header, None, said, check))
        return findings
