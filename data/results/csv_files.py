"""CSV files in which text stays text: an apostrophe guards what a spreadsheet would run as a formula."""

import re
from pathlib import Path

import polars as pl

from data.results.times import as_iso

_FORMULA = r"^'*\s*[=+\-@]"
"""Text that only looks guarded is guarded again, so that it reads back as it was."""
_HARMLESS = r"^([+-]?[0-9]+(\.[0-9]+)?|-)$"


def _needs_guard(text: pl.Expr) -> pl.Expr:
    return text.str.contains(_FORMULA) & ~text.str.contains(_HARMLESS)


def guarded(text: pl.Expr) -> pl.Expr:
    """The text as a CSV file holds it."""
    return pl.when(_needs_guard(text)).then(text.str.replace("^", "'")).otherwise(text)


def guard(text: str) -> str:
    """`guarded`, for one cell."""
    return f"'{text}" if re.match(_FORMULA, text) and not re.match(_HARMLESS, text) else text


def unguarded(text: pl.Expr) -> pl.Expr:
    """The text that `guarded` was given."""
    bare = text.str.strip_prefix("'")
    return pl.when(_needs_guard(bare)).then(bare).otherwise(text)


def write_csv(frame: pl.DataFrame, path: Path, zone: str = "UTC") -> None:
    """Write a frame with its text guarded, and its times on the zone's clocks with their offset."""
    as_iso(frame.with_columns(guarded(pl.col(pl.String))), zone).write_csv(path)
