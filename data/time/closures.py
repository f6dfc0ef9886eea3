"""The days on which a workshop is closed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from data.time.calendar import INSTANT, Calendar
from data.time.units import DAY, weekdays


@dataclass(frozen=True)
class Closures:
    """Days of the week and single dates."""

    weekdays: frozenset[int] = frozenset()
    dates: frozenset[date] = frozenset()

    @classmethod
    def parse(cls, entries: Iterable[object]) -> "Closures":
        """Read entries such as "Sat", "Sat-Sun", "Sun 2027-12-24" and dates. Raises ValueError."""
        days, dates = set(), set()
        for word in re.findall(r"[^\s,;|/\[\]\"']+", " ".join(map(str, entries))):
            if re.fullmatch(r"\d{4}-\d\d-\d\d", word):
                dates.add(date.fromisoformat(word))
            elif named := weekdays(word):
                days |= named
            elif word.casefold() not in ("never", "none"):
                raise ValueError(f"{word!r} is neither a day of the week nor a date such as 2027-12-24")
        if len(days) == 7:
            raise ValueError("it is closed on every day of the week, so it is never open")
        return cls(frozenset(days), frozenset(dates))

    def covers(self, calendar: Calendar, step: int) -> bool:
        """Whether every day of the step is closed."""
        first, last = calendar.start_of(step).date(), (calendar.start_of(step + 1) - INSTANT).date()
        days = (first + offset * DAY for offset in range((last - first).days + 1))
        return all(day.weekday() in self.weekdays or day in self.dates for day in days)
