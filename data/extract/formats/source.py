"""What every kind of file is turned into: numbered rows of text."""

import io
import re
import stat
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from fnmatch import fnmatchcase
from pathlib import Path

from data.extract.values.dates import EXCEL_EPOCH
from data.settings import size_limits
from data.settings.sources import CONVENTIONS, EXPORTS

Row = tuple[int, Sequence[str]]
PADDING = " \t\r\n\x1a\u00a0\u2007\u200b\u202f\u3000\ufeff"
UNCALCULATED = "#UNCALCULATED"
"""Stands in a cell for a formula that has no result."""


@dataclass
class Source:
    """A file's rows, and what else it says about how to read them."""

    rows: Iterator[Row]
    notes: list[str] = field(default_factory=list)
    separator: str | None = None
    """None for a workbook or a database, whose numbers have a decimal point whoever saved them."""
    guessed_encoding: str | None = None
    part: str | None = None
    """The sheet or the database's table."""
    epoch: datetime = EXCEL_EPOCH
    """Day 0 of dates that are written as numbers."""
    plain: bool = False
    """It has a header and records, and no titles or totals."""


class Unreadable(Exception):
    """The file gives no table. `setting` is the one of `[files]` that may help."""

    def __init__(self, message: str, row: int | None = None, setting: str | None = None) -> None:
        super().__init__(message)
        self.row, self.setting = row, setting


def folded(name: str) -> str:
    """What is left of a name when case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]+", "", name.casefold())


def stripped(cells: Iterable[str]) -> list[str]:
    """Remove each cell's padding."""
    return [cell.strip(PADDING) for cell in cells]


def filled(cells: Iterable[str]) -> list[str]:
    """List the cells that hold anything, without their padding."""
    return [text for cell in cells if (text := cell.strip(PADDING))]


def is_among(text: str, patterns: Iterable[str]) -> bool:
    """Case does not count, and * stands for anything."""
    text = text.casefold()
    return any(fnmatchcase(text, re.sub(r"[?\[]", r"[\g<0>]", each.casefold())) for each in patterns)


def how_to_set(setting: str, table: str) -> str:
    """The end of a message: where in fleet.toml a setting goes."""
    if table in EXPORTS:
        return f"set {setting} under [files.{table}] in fleet.toml"
    if setting.startswith(CONVENTIONS):
        return f"set {setting} under [files] in fleet.toml"
    return "change the file to suit"


def check_file(path: Path, most: int | None = None) -> None:
    """Raises Unreadable unless it is a file of at most so many bytes."""
    try:
        found = path.stat()
    except (OSError, ValueError) as fault:
        raise Unreadable(f"cannot be opened: {getattr(fault, 'strerror', fault)}") from None
    if not stat.S_ISREG(found.st_mode):
        raise Unreadable("is not a file")
    check_size(found.st_size, "is", most)


def check_size(size: int, verb: str, most: int | None = None) -> None:
    """Raises Unreadable past the limit on bytes."""
    most = most or size_limits.FILE_BYTES
    if size > most:
        raise Unreadable(f"{verb} {size / 1e6:,.1f} MB; the limit is {most / 1e6:,.1f} MB")


def check_rows(count: int) -> None:
    """Raises Unreadable past the limit on rows."""
    if count > size_limits.ROWS:
        raise Unreadable(f"has more than {size_limits.ROWS:,} rows, which is the limit")


def read_bytes(path: Path, most: int | None = None) -> bytes:
    """Raises Unreadable."""
    check_file(path, most)
    try:
        return path.read_bytes()
    except OSError as fault:
        raise Unreadable(f"cannot be opened: {fault.strerror}") from None


def open_zip(content: bytes, what: str, is_read: Callable[[str], bool] = bool) -> zipfile.ZipFile:
    """zipfile never unpacks more than the sizes that an archive declares, so they can be trusted."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise Unreadable(f"is not {what}, or is damaged or protected by a password") from None
    check_size(sum(each.file_size for each in archive.infolist() if is_read(each.filename)), "unpacks to")
    return archive
