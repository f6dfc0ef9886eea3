"""A table as it was read, which remembers enough of its file to point at a cell."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from expectations.description import Table
from expectations.findings import MOST_FINDINGS, Finding, Severity, errors_in

PART = 10_000_000
"""Rows from a table's second source are numbered from here, its third's from twice this, and so on."""


@dataclass
class Sheet:
    """One table, from one source or several."""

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
    unread: dict[str, pl.Series] = field(default_factory=dict)
    """These rows of each column could not be read. They are reported, so no check repeats it."""
    unread_columns: dict[str, list[str]] = field(default_factory=dict)
    """Some values of each header that has any, and is neither read nor ignored."""
    read_headers: set[str] = field(default_factory=set)
    """These headers are read or ignored."""
    titles: list[str] = field(default_factory=list)
    """The lines above the header and at the foot."""
    part: str | None = None
    """The sheet or the database's table that was read."""
    parts: list["Sheet"] = field(default_factory=list)
    """Its sources, if it has several."""

    def has(self, *columns: str) -> bool:
        """Whether all that the file says in these columns is known, so that other tables can rely on it."""
        missing = (finding.column for finding in errors_in(self.findings) if finding.check == "columns")
        return self.readable and {*missing, *self.unread}.isdisjoint(columns)

    def refuse(self, rows: pl.Series, column: str, message: str) -> None:
        """These cells cannot be read."""
        self.findings += self.point_at(rows, column, message, "readable")
        self.set_aside(rows, column)

    def set_aside(self, rows: pl.Series, column: str) -> None:
        """No check is to look at these cells."""
        if len(rows):
            self.unread[column] = pl.concat([self.unread.get(column, rows.clear()), rows])

    def unread_rows(self, *columns: str) -> pl.Series:
        """In these columns, or else in any."""
        found = [rows for column, rows in self.unread.items() if column in columns or not columns]
        return pl.concat([pl.Series(dtype=pl.Int64), *found])

    def point_at(
        self,
        rows: pl.Series,
        column: str,
        message: str | Callable[[str], str],
        check: str,
        severity: Severity = Severity.ERROR,
    ) -> list[Finding]:
        """A finding for each of these cells. `message` may be a function of the cell's text."""
        if rows.is_empty():
            return []
        if self.parts:
            return [
                finding
                for n, part in enumerate(self.parts)
                for finding in part.point_at(
                    rows.filter(rows // PART == n) % PART, column, message, check, severity
                )
            ]
        rows = rows.unique().sort()
        shown = rows.head(MOST_FINDINGS).to_list()
        written = {}
        if column in self.text.columns:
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
