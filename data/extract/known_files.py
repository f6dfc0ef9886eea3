"""Keeps each file's sheet, since every event and every what-if reads the whole fleet again."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import lru_cache, partial
from hashlib import file_digest
from pathlib import Path

from data.extract.formats.source import Unreadable, check_file
from data.extract.headers import Headers
from data.extract.table import DATABASES, open_file, read_sheet
from expectations.sheet import Sheet

MOST_SHEETS = 100
"""These are the files of a few fleets."""


@dataclass
class _Memory:
    """The sheet that a file last gave, and what it was made from."""

    last: tuple[object, Sheet] | None = None


@lru_cache(MOST_SHEETS)
def _memory_of(path: Path, name: str, table: str) -> _Memory:
    return _Memory()


def read_unless_known(name: str, path: Path, headers: Headers) -> Sheet:
    """Read a file, unless this process has read the very same bytes there in the same way."""
    memory, digest, settings = _memory_of(path, name, headers.table.name), _digest(path), headers.settings
    made_from = (digest, headers.table, settings, settings.model_fields_set, headers.one_of_several)
    if (known := memory.last) and known[0] == made_from:
        return _copy(known[1])
    sheet = read_sheet(name, partial(open_file, path), headers)
    if sheet.readable and digest and digest == _digest(path):
        memory.last = made_from, _copy(sheet)
    return sheet


def _digest(path: Path) -> bytes | None:
    """A database has none, as its log, its views and a query may read other files."""
    if path.suffix.casefold() not in DATABASES:
        with suppress(Unreadable, OSError):
            check_file(path)
            with path.open("rb") as file:
                return file_digest(file, "sha256").digest()
    return None


def _copy(sheet: Sheet) -> Sheet:
    """Later steps change a sheet in place, but never the description of its table."""
    return deepcopy(sheet, {id(sheet.table): sheet.table})
