"""One date, or one time of day."""

import re
from calendar import monthrange
from datetime import datetime, timedelta

from data.time.units import DAY, weekdays

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
EXCEL_EPOCH = datetime(1899, 12, 30)
EXCEL_DAYS = range(25_569, 73_051)
"""1970 to 2099. Any other number is more likely a slip than a date."""
NEVER = datetime(2200, 12, 31)
"""Stands for the far years, such as 2999 and 9999, in which databases end what has no end."""
_MONTHS = {"mär": "mar", "mrz": "mar", "mai": "may", "maj": "may", "okt": "oct", "dez": "dec"}
"""German and Nordic programs shorten these months otherwise."""
_CLOCK = re.compile(
    r"(?:(?P<h>\d{1,2})(?:[:.h](?P<m>[0-5]\d)(?:[:.](?P<s>[0-5]\d)(?P<part>[.,]\d+)?)?|(?=\s*[ap]))"
    r"|(?P<hh>\d\d)(?P<mm>[0-5]\d)(?P<ss>[0-5]\d)?)"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<utc>z|utc|gmt)?"
    r"\s*(?:(?P<sign>[-+])(?P<zh>[01]\d|(?<=[tc][-+])\d)(?::?(?P<zm>[0-5]\d))?|\(?\+(?P<days>\d)\)?)?",
    re.ASCII,
)


def parse_date(text: str, order: str, epoch: datetime = EXCEL_EPOCH, deadline: bool = False) -> datetime:
    """Read a date. `order` matters only if it has neither a month's name nor a leading year of four digits.

    A `deadline` may be a month alone, such as 03/2027 or Mar-27, which stands for its last day."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in EXCEL_DAYS:
        return epoch + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    written = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text[:60].casefold().replace("sept", "sep"))
    parts = re.findall(r"\d+|[^\W\d_]+|[^-/.,\s]", written.replace("sepember", "september"))
    parts = [_MONTHS.get(part, part) for part in parts]
    if len(parts) == 4 and weekdays(parts[0]):
        parts = parts[1:]
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if deadline and len(parts) == 2 and (parts[0].isalpha() or 4 in map(len, parts)):
        month, year = parts[::-1] if re.fullmatch(r"\d{4}", parts[0]) else parts
        first = parse_date(f"1 {month} {year}", "dmy")
        return first.replace(day=monthrange(first.year, first.month)[1])
    if len(parts) != 3:
        raise ValueError("is not a date such as 2027-03-01 or 1 Mar 2027")
    by_order = len(parts[0]) != 4 and all(part.isdigit() for part in parts)
    if not by_order:
        order = "mdy" if parts[0].isalpha() else "ymd" if len(parts[0]) == 4 else "dmy"
    fields = dict(zip(order, parts, strict=True))
    month = "%m" if fields["m"].isdigit() else "%b" if len(fields["m"]) == 3 else "%B"
    year = "%y" if len(fields["y"]) == 2 else "%Y"
    try:
        day = datetime.strptime(" ".join(fields[key] for key in "dmy"), f"%d {month} {year}")
    except ValueError:
        raise ValueError("is not a date" + (f" when read {ORDERS[order]}" if by_order else "")) from None
    if day > NEVER and (day.year == 9999 or (day.month, day.day) in ((1, 1), (12, 31))):
        return NEVER
    if not 1900 <= day.year <= 2200:
        raise ValueError("is not between the years 1900 and 2200")
    return day


def parse_clock(text: str) -> tuple[timedelta, timedelta | None]:
    """The time since midnight, which may be 24:00 or more, and the offset from UTC if there is one."""
    found = _CLOCK.fullmatch(text.casefold())
    if not found:
        raise ValueError("has no time such as 08:30, 08:30Z or 08:30+01:00 (zone names are ambiguous)")
    hours = int(found["h"] or found["hh"])
    if hours > (12 if found["half"] else 47):
        raise ValueError("has an hour that does not exist")
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"] == "p")
    seconds = float((found["s"] or found["ss"] or "0") + (found["part"] or "").replace(",", "."))
    clock = timedelta(hours=hours, minutes=int(found["m"] or found["mm"] or 0), seconds=seconds)
    offset = timedelta(hours=int(found["zh"] or 0), minutes=int(found["zm"] or 0))
    zoned = found["utc"] or found["sign"]
    return clock + int(found["days"] or 0) * DAY, (
        -offset if found["sign"] == "-" else offset
    ) if zoned else None
