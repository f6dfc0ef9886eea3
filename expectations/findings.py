"""What is wrong with an input, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from enum import StrEnum

MOST_FINDINGS = 200
"""One check on one table shows this many findings, and counts the rest."""


class Severity(StrEnum):
    """An error stops the run, and a warning does not."""

    ERROR = "error"
    WARNING = "warning"


@dataclass(frozen=True)
class Finding:
    """One problem in the input, with its place as far as that is known. `str()` gives it as one line."""

    severity: Severity
    """An `"error"` stops the run, and a `"warning"` does not."""
    file: str
    """The file, table or option that has the problem."""
    row: int | None
    """The row, numbered as in an editor or a spreadsheet, so that the header counts."""
    column: str | None
    """The column, if the problem lies in one."""
    value: str | None
    """The text of the cell, if the problem lies in one."""
    message: str
    """What is wrong, in a planner's words."""
    check: str
    """The name of the check that found it."""

    def __str__(self) -> str:
        place = [self.file]
        place += [f"row {self.row}"] if self.row is not None else []
        place += [f"column {self.column}"] if self.column is not None else []
        place += [f"value {shortened(self.value)!r}"] if self.value else []
        return f"{', '.join(place)}: {self.message}"


class InputError(Exception):
    """The input cannot be used. `findings` holds every problem, warnings included."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(map(str, errors_in(self.findings)))


def error(file: str, message: str, check: str, row: int | None = None) -> Finding:
    """An error in a file or a row, and in no one cell."""
    return Finding(Severity.ERROR, file, row, None, None, message, check)


def warning(file: str, message: str, check: str, row: int | None = None) -> Finding:
    """A warning about a file or a row, and no one cell."""
    return Finding(Severity.WARNING, file, row, None, None, message, check)


def errors_in(findings: Iterable[Finding]) -> list[Finding]:
    """Leave out the warnings."""
    return [finding for finding in findings if finding.severity is Severity.ERROR]


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return a clause that suggests the closest choice, or nothing if none is close."""
    folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word[:100].casefold(), folded, n=1, cutoff=0.7)
    return f"; did you mean {folded[close[0]]!r}?" if close else ""


def shortened(text: str, length: int = 60) -> str:
    """Cut a text to fit in a message."""
    return text if len(text) <= length else text[: length - 3] + "..."
