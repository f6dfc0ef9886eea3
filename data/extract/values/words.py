"""Names, and words from a list such as the states."""

import re
from collections.abc import Mapping

import polars as pl

from data.extract.formats.source import folded, how_to_set
from data.extract.values.conventions import Reading, distinct
from expectations.description import Column, ColumnKind
from expectations.findings import MOST_FINDINGS, did_you_mean
from expectations.sheet import Sheet

BLANKS = ["-", "--", "\u2013", "\u2014", "n/a", "na", "n.a.", "null", "none", "nan", "nat", "\\n"]
UNKNOWN = ("unk", "unkn", "unknown", "?", "tbd", "#n/a")
_NO_DATE = r"(0{8}|0{2,4}[-./]00[-./]0{2,4}|0?0[-./]0?1[-./]1900|0?1/0?0/1900)[ T0:]*"
"""What SAP, MySQL and Excel write where there is no date."""
_CONTROLS = r"[\p{Cc}\p{Zl}\p{Zp}\x{202a}-\x{202e}\x{2066}-\x{2069}]"
"""These include the marks that reverse the direction of the text that follows them."""


def is_unknown(text: str) -> bool:
    """Tell whether a cell says that its value is unknown, which is not the same as blank."""
    return text.casefold().rstrip(".") in UNKNOWN


def cleaned(cells: pl.Series, column: Column) -> pl.Series:
    """Remove a spreadsheet's wrapping, and give null where a cell only says that it is empty."""
    if cells.str.len_bytes().sum() != cells.str.len_chars().sum():  # Slow, and ASCII has no need of it.
        cells = cells.str.replace_all("[\u00a0\u202f]", " ")
        cells = cells.str.normalize("NFC" if column.kind is ColumnKind.TEXT else "NFKC")
    if column.kind is ColumnKind.TEXT:
        if cells.str.contains("^[=']").any():
            cells = cells.str.replace(r'^="(.*)"$', "$1").str.replace(r"^'([-+=@\d])", "$1").replace("", None)
        if column.wraps:
            cells = cells.str.replace_all(r"\s+", " ")
        if column.required and not column.may_be_blank:
            return cells
    no_date = [_NO_DATE] if column.kind in (ColumnKind.TIME, ColumnKind.END, ColumnKind.DAY) else []
    blank = "|".join([*map(pl.escape_regex, BLANKS), *no_date])
    return cells.set(cells.str.contains(f"(?i)^({blank})$").fill_null(False), None)


def refuse_unfit_texts(sheet: Sheet, cells: pl.DataFrame, column: Column) -> None:
    """Refuse names that would overflow a workbook's cell, or forge a line of a log or a calendar."""
    texts = cells[column.name]
    too_long = (texts.str.len_chars() > column.longest).fill_null(False)
    message = f"is longer than {column.longest:,} characters, which is the limit"
    sheet.refuse(cells["row"].filter(too_long), column.name, message)
    with_controls = texts.str.contains(_CONTROLS) & ~too_long
    message = "holds a line break, a tab or another control character; remove it"
    sheet.refuse(cells["row"].filter(with_controls), column.name, message)


def read_words(sheet: Sheet, cells: pl.DataFrame, column: Column, own: Mapping[str, str]) -> pl.Series:
    """`own` holds the fleet's own synonyms, which beat the usual ones."""
    meanings = {folded(each): word for word, synonyms in column.words.items() for each in (word, *synonyms)}
    meanings |= {
        folded(each) or each: meanings[folded(word)] for each, word in own.items() if folded(word) in meanings
    }
    texts = distinct(cells[column.name])

    def meaning(text: str) -> str:
        whole = re.sub(r"^(\d+)[.,]0+$", r"\1", text)  # 1.00 is 1.
        if word := meanings.get(folded(whole) or text) or meanings.get(folded(text)):
            return word
        hint = did_you_mean(text, column.words) if len(texts) < MOST_FINDINGS else ""
        if not hint and column.name == "state":
            hint = "; to use a word of your own, " + how_to_set('states."WORD" = "STATE"', sheet.table.name)
        raise ValueError(f"is not one of {', '.join(column.words)}{hint}")

    reading = Reading.of(texts, meaning)
    reading.report(sheet, cells[column.name], column.name)
    if renamed := [
        f"{text} = {word}" for text, word in reading.values.items() if folded(text) != folded(word)
    ]:
        sheet.notes.append(f"{column.name}: {', '.join(renamed)}")
    return reading.apply(cells[column.name], pl.String)
