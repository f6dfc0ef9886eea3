"""CSV and its relatives, in any encoding and with any usual separator."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator

from charset_normalizer import from_bytes
from charset_normalizer.utils import iana_name

from data.extract.formats.source import Row, Source, Unreadable, check_rows
from data.settings import size_limits
from data.settings.sources import FileSettings

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
UNICODE = ("utf_8", "utf_16", "utf_32")
EXCEL_CODE_PAGE = "cp1252"
"""Excel saves CSV in this on Western Windows. A few accents are too little to tell code pages apart."""
SAMPLE = 200_000
"""Enough of a file to tell how it is written, and quick to look through."""
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def text_source(content: bytes, settings: FileSettings, fit: Callable[[Iterable[Row]], int]) -> Source:
    """Split a file into rows. `fit` says how well some rows suit the table, which picks the separator."""
    check_rows(max(content.count(b"\n"), content.count(b"\r")))
    text, encoding = decoded(content, settings.encoding)
    head = text[:SAMPLE]

    def suitability(separator: str) -> tuple[int, int]:
        try:
            return fit(_rows(_lines(head), separator)), head.count(separator)
        except Unreadable:
            return 0, head.count(separator)

    separator = settings.separator or max(SEPARATORS, key=suitability)
    note = f"{encoding.replace('_', '-')}, separated by {SEPARATORS.get(separator, separator)}"
    guessed = encoding not in UNICODE and not settings.encoding
    return Source(_rows(_lines(text), separator), [note], separator, encoding if guessed else None)


def decoded(content: bytes, stated: str | None = None) -> tuple[str, str]:
    """Return the text and its encoding: Unicode, or else the stated one or Excel's. Raises Unreadable."""
    encodings = [*UNICODE, iana_name(stated or EXCEL_CODE_PAGE, strict=False)]
    # A table of codes and numbers is noise to the library's statistics, so the order of the list decides.
    matches = from_bytes(content, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False)
    texts = {match.encoding: str(match) for match in matches if "\0" not in str(match)}
    if not texts:
        message = f"is not text in UTF-8 or {stated or EXCEL_CODE_PAGE}; save it as CSV UTF-8 or .xlsx"
        raise Unreadable(message, setting="encoding")
    encoding = min(texts, key=encodings.index)
    return texts[encoding], encoding


def _lines(text: str) -> Iterator[str]:
    for line in _LINE.finditer(text):
        if len(line[0]) >= size_limits.LINE_LENGTH:
            raise Unreadable(f"has a line of over {size_limits.LINE_LENGTH:,} characters, which is the limit")
        yield line[0].rstrip("\r\n") + "\n"


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    last, widest = 0, 2
    try:
        for cells in reader:
            if reader.line_num > last + 1 and _swallows_rows(cells, separator, max(widest, len(cells))):
                raise csv.Error
            yield last + 1, cells
            last = reader.line_num
            if len(cells) > widest:
                widest = len(cells)
    except csv.Error:
        raise Unreadable("has a quotation mark that is never closed, or an endless cell", last + 1) from None


def _swallows_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell of several lines is really several rows behind a stray quotation mark."""
    return any("\n" in cell and cell.count(separator) >= width - 1 for cell in cells)
