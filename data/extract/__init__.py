"""Files as people keep them, to typed tables. Nothing beyond this package knows how a file was written."""

from pathlib import Path

from data.extract.table import read_file
from data.extract.unread import report_unread
from data.settings.schema import Settings
from expectations.checks import column_checks
from expectations.description import Table
from expectations.findings import InputError, errors_in
from expectations.sheet import Sheet
from expectations.validation import findings_of, run_in_polars


def read_table(path: Path, table: Table, settings: Settings | None = None, *, strict: bool = True) -> Sheet:
    """One file, read and held to its description. If `strict`, any error raises InputError."""
    settings = settings or Settings()
    return checked(read_file(Path(path), table, settings.of_file(table.name)), settings, strict=strict)


def checked(sheet: Sheet, settings: Settings, *, strict: bool) -> Sheet:
    """Add the findings of the checks that need no other table."""
    report_unread(sheet, settings.of_file(sheet.table.name))
    sheet.findings += findings_of(run_in_polars(sheet, column_checks(sheet)))
    if strict and errors_in(sheet.findings):
        raise InputError(sheet.findings)
    return sheet
