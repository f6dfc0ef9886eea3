"""Dates, numbers and counts as the report and the workbook write them."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

import polars as pl

FAR_OFF = timedelta(days=180)
"""A day further than this from the reader's present could be taken for one of another year."""
NEAR = timedelta(days=14)
"""A day as near as this is plain even across New Year."""


def day(when: date, present: date | None = None) -> str:
    """Write a day as in "Thu 25 Mar", with its year unless that is obvious at `present`."""
    obvious = FAR_OFF if present and when.year == present.year else NEAR
    far = present and abs(when.toordinal() - present.toordinal()) > obvious.days
    return f"{when:%a} {when.day} {when:%b}{f' {when.year}' if far else ''}".replace(
        " ", "\N{NO-BREAK SPACE}"
    )


def day_and_time(when: datetime, present: date | None = None) -> str:
    """Write a time as in "Thu 25 Mar 06:00"."""
    return f"{day(when, present)} {when:%H:%M}"


def moment(when: datetime, present: date | None = None) -> str:
    """A time at midnight is a whole day's step, and reads best as the day."""
    return day(when, present) if when.time() == time() else day_and_time(when, present)


def dated(when: date) -> str:
    """Write a day as in "25 March 2027"."""
    return f"{when.day} {when:%B %Y}"


def timed(when: datetime) -> str:
    """Write a time as in "25 March 2027, 06:00"."""
    return f"{dated(when)}, {when:%H:%M}"


def period(first: date, last: date) -> str:
    """Write a period that includes both days."""
    return f"{first:%A} {dated(first)}" if first == last else f"{dated(first)} to {dated(last)}"


def sentence(message: str) -> str:
    """Begins a message with a capital, unless it begins with a name."""
    return re.sub(r"^(an?|no|the|there) ", lambda word: word[0].capitalize(), message)


def number(value: float) -> str:
    """Write a number with its thousands apart, and few decimals."""
    return f"{value:,.{decimals(pl.Series([value]))}f}"


def rounded(money: float) -> str:
    """Write an amount to three digits, as in 2.45M and 18.2k."""
    money = float(f"{money:.3g}")
    unit, letter = (1e6, "M") if money >= 1e6 else (1e3, "k") if money >= 1e3 else (1, "")
    return f"{money / unit:g}{letter}"


def decimals(column: pl.Series) -> int:
    """Return enough places to tell a column's numbers apart, and no more."""
    values = column.drop_nulls().cast(pl.Float64).abs()
    if (values.round(2) % 1 == 0).all() or (values >= 1000).any():
        return 0
    return 1 if (values >= 10).any() else 2


def has_times(column: pl.Series) -> bool:
    """A window that closes at midnight must not be read as lasting through that day."""
    return column.name.startswith("Window") or (
        column.dtype == pl.Datetime and bool((column.dt.time() != time()).any())
    )


def cells(column: pl.Series, present: date | None = None) -> list[str]:
    """Return a column as text, with every value written the same way."""
    write: Callable[[Any], str] = str
    if column.dtype.is_numeric():
        write = f"{{:,.{decimals(column)}f}}".format
    elif column.dtype.is_temporal():
        write = partial(day_and_time if has_times(column) else day, present=present)
    return ["" if value is None else write(value) for value in column]
