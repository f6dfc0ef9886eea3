"""Durations and days of the week, as people write them."""

import re
from calendar import monthrange
from datetime import datetime, timedelta

DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
MONTH = timedelta(seconds=2_629_746)
"""The calendar's mean month. No likely number of days or hours is a multiple of it, so a duration that is one
was written in months or years, and `months_in` gets their number back."""
CALENDAR_MONTH = MONTH + timedelta(seconds=1)
"""A month of a limit that runs to the end of its last month, as in "24 calendar months"."""
TIME_UNITS = {"days": DAY, "months": MONTH}
"""The units of a quantity that is not in a meter."""
LONGEST = 365_000 * DAY
UNITS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), timedelta(seconds=1)),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), timedelta(minutes=1)),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), HOUR),
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 7 * DAY),
    **dict.fromkeys(("mo", "mos", "mth", "mths", "month", "months"), MONTH),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), 12 * MONTH),
}
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def duration(text: str, unit: timedelta = DAY) -> timedelta:
    """`2` (of `unit`), `36h`, `1d 12h`, `3 weeks`, `24 months` or `36:30`. Raises ValueError."""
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
            raise ValueError("has an unknown unit: use min, h, d, w, months or years")
        parts = [(float(amount), UNITS[name]) for amount, name in pairs]
        if len({length >= MONTH for _, length in parts}) > 1:
            raise ValueError("mixes months or years, which vary in length, with shorter units")
    seconds = sum(amount * length.total_seconds() for amount, length in parts)
    if abs(seconds) > LONGEST.total_seconds():
        raise ValueError(f"is longer than {LONGEST.days:,} days")
    return timedelta(seconds=round(seconds))


def written(length: timedelta) -> str:
    """Write a length of time, as in "24 months", "90 days" or "36 hours"."""
    months = months_in(length)
    whole = (months // 12, "year") if months > 24 and not months % 12 else (months, "month")
    amount, unit = whole if months else (length / HOUR, "hour") if length % DAY else (length / DAY, "day")
    unit = f"calendar {unit}" if in_calendar_months(length) else unit
    return f"{f'{amount:,.2f}'.rstrip('0').rstrip('.')} {unit}{'' if amount == 1 else 's'}"


def months_in(length: timedelta) -> int:
    """The whole months or years that a duration was written as, in months; 0 for any other duration."""
    return next((length // month for month in (MONTH, CALENDAR_MONTH) if not length % month), 0)


def in_calendar_months(length: timedelta) -> bool:
    """Tell whether a duration runs to the end of its last month."""
    return bool(length) and not length % CALENDAR_MONTH


def after(moment: datetime, length: timedelta) -> datetime:
    """Give the moment that a limit reaches. Months and years follow the calendar."""
    if not (months := months_in(length)):
        return moment + length
    later = add_months(moment, months)
    return later.replace(day=monthrange(later.year, later.month)[1]) if in_calendar_months(length) else later


def add_months(moment: datetime, months: int) -> datetime:
    """The same day and clock time so many months on, or that month's last day if it is shorter."""
    year, month = divmod(moment.year * 12 + moment.month - 1 + months, 12)
    return moment.replace(year, month + 1, min(moment.day, monthrange(year, month + 1)[1]))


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
