"""What the lines above and below a table say about it: its date, or a unit for some of its cells."""

import re
from contextlib import suppress
from datetime import datetime

import polars as pl

from data.extract.formats.source import how_to_set
from data.extract.values.dates import parse_date
from data.time.units import DAY
from data.time.zones import instant
from expectations.findings import error, shortened, warning
from expectations.sheet import PART, Sheet

_UNIT = re.compile(r"(\bin|\bunits?:)\s+(calendar )?(minutes|hours|weeks|months|years)\b", re.IGNORECASE)
_UTC = re.compile(r"\btimes\b\D{0,20}\b(UTC|GMT|Zulu)\b", re.IGNORECASE)
_AS_OF = re.compile(
    r"\b(as (?:of|at)|printed|exported|generated|created|stand|status|date)\b\D{0,10}?"
    r"(\d{1,4}[-./ ]?(?:\d\d?|[a-z]{3,9})[-./ ]?\d{1,4}|[a-z]{3,9} \d\d?, \d{4})",
    re.IGNORECASE,
)
_SURELY_AS_OF = re.compile("as |stand|status", re.IGNORECASE)
OLDEST_EXPORT = 90 * DAY
"""An older date beside a word such as "created" is more likely that of its layout than of its data."""


def title_with_unit(sheet: Sheet) -> str | None:
    """`All intervals in months` is one, and `Due in 6 months` is not."""
    return next((shortened(title) for title in sheet.titles if _UNIT.search(title)), None)


def title_with_utc(sheet: Sheet) -> str | None:
    """Find a title such as `All times are UTC`."""
    return next((shortened(title) for title in sheet.titles if _UTC.search(title)), None)


def date_by_title(register: Sheet, moment: datetime, date_order: str | None) -> None:
    """Date a report by its title if that is before `moment`, so that the use since then is counted."""
    for number, part in enumerate(register.parts or [register]):
        found = next(filter(None, map(_AS_OF.search, () if "as_of" in part.headers else part.titles)), None)
        dates = _dates_in(found[2], date_order) if found else []
        if not (found and dates) or dates[-1].date() >= (moment - DAY).date():
            continue
        if not _SURELY_AS_OF.match(found[1]) and moment.date() - dates[-1].date() > OLDEST_EXPORT:
            fix = how_to_set(f"constants.as_of = {dates[-1]:%Y-%m-%d}", part.table.name)
            message = f"says {found[0]!r}, but is taken to be as of {moment:%Y-%m-%d}; if it is older, {fix}"
            register.findings.append(warning(part.file, message, "register_time"))
            continue
        if len(dates) > 1:
            fix = how_to_set('date_order = "dmy" or "mdy"', part.table.name)
            message = f"says {found[0]!r}, which could be day first or month first; {fix}"
            register.findings.append(error(part.file, message, "register_time"))
            continue
        message = f"says {found[0]!r}, and so is taken to be as of {dates[0]:%Y-%m-%d}"
        register.findings.append(warning(part.file, message, "register_time"))
        as_of = instant(dates[0].replace(tzinfo=moment.tzinfo))
        in_part = pl.col("row") // PART == number
        register.frame = register.frame.with_columns(as_of=pl.when(in_part).then(as_of).otherwise("as_of"))


def _dates_in(text: str, order: str | None) -> list[datetime]:
    """List what a date could be, earliest first. With dots, it is day first."""
    dates = set()
    for each in [order] if order else ["dmy"] if "." in text else ["dmy", "mdy"]:
        with suppress(ValueError):
            dates.add(parse_date(text, each))
    return sorted(dates)
