"""Durations and days of the week, as people write them."""

import re
from datetime import timedelta

DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
LONGEST = 365_000 * DAY
UNITS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), timedelta(seconds=1)),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), timedelta(minutes=1)),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), HOUR),
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 7 * DAY),
}
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def duration(text: str, unit: timedelta = DAY) -> timedelta:
    """`2` (of `unit`), `36h`, `1d 12h`, `3 weeks` or `36:30`. Raises ValueError."""
    written = text.strip().casefold()[:100]
    number = r"\d*\.?\d+"
    if re.fullmatch(rf"[-+]?{number}(e[-+]?\d\d?)?", written):
        parts = [(float(written), unit)]
    else:
        written = re.sub(r"(\d+):([0-5]\d):([0-5]\d)$", r"\1h \2min \3s", written)
        written = re.sub(r"(?<![\d.])(\d+):([0-5]\d)\s*h?$", r"\1h \2min", written)
        pairs = re.findall(rf"({number})\s*([a-z]+)", written)
        if not pairs or "".join(map("".join, pairs)) != "".join(written.split()):
            raise ValueError("is not a duration: write days as a number, or as in 90min, 36h, 2d or 3w")
        if any(name not in UNITS for _, name in pairs):
            raise ValueError("has an unknown unit: use min, h, d or w (months and years vary in length)")
        parts = [(float(amount), UNITS[name]) for amount, name in pairs]
    seconds = sum(amount * length.total_seconds() for amount, length in parts)
    if abs(seconds) > LONGEST.total_seconds():
        raise ValueError(f"is longer than {LONGEST.days:,} days")
    return timedelta(seconds=round(seconds))


def weekdays(text: str) -> set[int] | None:
    """`Sat`, `Mon-Fri`, `Sat, Sun` or `daily`, with Monday as 0. None if it is anything else."""
    days: set[int] = set()
    written = re.sub(r"\s*[-\u2013]\s*", "-", text.casefold().replace("daily", "mon-sun"))
    for part in re.findall(r"[^\s,;/|+&.]+", written):
        first, last = _weekday(part.partition("-")[0]), _weekday(part.partition("-")[2] or part)
        if first is None or last is None:
            return None
        days |= {(first + offset) % 7 for offset in range((last - first) % 7 + 1)}
    return days or None


def _weekday(word: str) -> int | None:
    return next((n for n, name in enumerate(WEEKDAYS) if len(word) > 1 and name.startswith(word)), None)
