"""Units, wherever they are written: in a cell, a header or a setting."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise

from data.time.units import CALENDAR_MONTH, DAY, HOUR, MONTH, UNITS
from expectations.description import Column, ColumnKind

CALENDAR, CLOCK, MONEY, NO_MEASURE = "days", "hours on a clock", "money", ""
"""What is measured, if not a meter. Plain hours are calendar time or operating hours, by the column."""
LENGTHS = {"days": DAY, "months": MONTH, "calendar months": CALENDAR_MONTH}
"""These are the units of a quantity that is not in a meter."""


@dataclass(frozen=True)
class Unit:
    """`size` days, clock hours or units of a meter."""

    measure: str
    size: float = 1.0
    names_meter: bool = field(default=False, compare=False)
    """It is written `hours`, which in a Weibull scale is the meter, while `h` is calendar time."""
    point_is_colon: bool = field(default=False, compare=False)
    """It is written `hh.mm`, so 1.45 is an hour and 45 minutes."""


def _all(words: str, unit: Unit) -> dict[str, Unit]:
    return dict.fromkeys(words.split(), unit)


_CURRENCIES = (
    "aed ars aud brl cad chf clp cny cop czk dkk egp eur gbp hkd huf idr ils inr isk jpy kes krw mxn myr nok "
    "nzd php pkr pln qar rmb ron rub sar sek sgd thb try twd uah usd vnd zar kr zł kč fr sfr rs euro euros"
)
_KM_IN = _all("km kms kilometre kilometres kilometer kilometers", Unit("km")) | {
    **_all("mi mile miles", Unit("km", 1.609344)),
    "tkm": Unit("km", 1000),
}
_WORDS = {
    **{
        name: Unit(CLOCK, length / HOUR) if length <= HOUR else Unit(CALENDAR, length / DAY)
        for name, length in UNITS.items()
    },
    "hours": Unit(CLOCK, names_meter=True),
    **_all("hh:mm h:mm hhh:mm stunden heures horas", Unit(CLOCK)),
    **_all("hh.mm h.mm hhh.mm hh,mm h,mm", Unit(CLOCK, point_is_colon=True)),
    **_all("dy dys tag tage jours días dias dagar", Unit(CALENDAR)),
    **_all("wch wochen semaines semanas veckor", Unit(CALENDAR, 7)),
    **_all("mon mons mt mnth mnths monat monate mois meses månader", Unit(CALENDAR, MONTH / DAY)),
    **_all("jhr jahr jahre ans años år", Unit(CALENDAR, 12 * MONTH / DAY)),
    **_all("fh fhs fhr fhrs", Unit("hours")),
    **_all("fc fcs cy cyc cycs cycle cycles ldg ldgs landing landings zyklen", Unit("cycles")),
    **_all(_CURRENCIES, Unit(MONEY)),
    **_all("pc pcs ea stk", Unit(NO_MEASURE)),
    **_all("k 000 000s thousand thousands tsd", Unit(NO_MEASURE, 1e3)),
    **_all("mio million millions", Unit(NO_MEASURE, 1e6)),
}
_PERIODS = {"daily": "day", "weekly": "week", "monthly": "month", "annual": "year", "yearly": "year"}
_RATE = re.compile(rf"(?:\bper\s+|/\s*)([^\W\d]+)|\b({'|'.join(_PERIODS)})\b", re.IGNORECASE)
DOTTED_MINUTES = re.compile(r"\b(h+|hrs?|hours)[.,](mm|mins?|minutes)\b", re.IGNORECASE)
_MAYBE_NO_UNIT = ("min", "mins", "sec", "second", "mon", "mo", "mt", "tag", "h", "d", "w", "y", "k", "mi")
"""These are units only at a header's end."""
IN_CELLS_ONLY = {"std": "h"}
"""SAP's word for hours, which in a header is more often short for standard."""
EITHER = "m"
"""Months, minutes, metres or millions."""


def words_in(header: str) -> list[str]:
    """`SchedDepTime_UTC` is sched, dep, time and utc."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", header[:200])
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


@lru_cache(maxsize=4096)
def unit_named(text: str, meters: tuple[str, ...] = ()) -> Unit | None:
    """The unit that is all of `text`, such as `FH`, `months`, `k€` or `1000 km`."""
    word = text.casefold().strip(" .'()[]").removeprefix("in ").replace("(s)", "s")
    if (said := re.fullmatch(r"(?:calendar|cal\.?) (\w+)", word)) and (unit := unit_named(said[1])):
        in_months = unit.measure == CALENDAR and unit.size >= MONTH / DAY
        return replace(unit, size=unit.size * (CALENDAR_MONTH / MONTH)) if in_months else unit
    word = word.removeprefix("decimal ")
    word = re.sub(r"^(flight|flt|flying|operating|running) (hours?|hrs?)$", "fh", word)
    word = re.sub(r"^(flight|flt) (?=cyc)", "", word)
    own = [name for name in meters if name != "hours" and name.casefold() in (word, f"{word}s")]
    if own:
        return Unit(own[0])
    if word in _KM_IN:
        distance = next((name for name in meters if name.casefold() in _KM_IN), "km")
        return Unit(distance, _KM_IN[word].size / _KM_IN[distance.casefold()].size)
    if word in _WORDS:
        return _WORDS[word]
    if re.fullmatch(r"[a-z]{0,2}\W", word) and unicodedata.category(word[-1]) == "Sc" and word[0] != "k":
        return Unit(MONEY)
    scaled = re.fullmatch(r"(?:[x\u00d7] ?)?(?:1[ ,.']?000s?|'?000s?|thousands?(?: of)?|k) ?(\D*)", word)
    if scaled and (rest := unit_named(scaled[1], meters) if scaled[1] else Unit(NO_MEASURE)):
        return (
            replace(rest, size=1000 * rest.size) if scaled[1] not in ("s", "d", "h", "w", "y", "k") else None
        )
    return None


def in_time_units(amount: float, unit: Unit) -> tuple[float, str]:
    """Restate an amount of calendar time in days, months or calendar months, whichever it was written in."""
    for name in ("months", "calendar months"):
        months = round(unit.size / (LENGTHS[name] / DAY), 9)
        if months >= 1 and months.is_integer():
            return round(amount * months, 9), name
    return amount * unit.size, "days"


def measure_of(column: Column) -> str:
    """What a bare number in the column counts."""
    if column.kind in (ColumnKind.DURATION, ColumnKind.QUANTITY):
        return column.meter or CALENDAR
    return column.meter or ("hours" if column.kind is ColumnKind.HOURS else NO_MEASURE)


def converted(unit: Unit, column: Column) -> Unit:
    """The same unit in what the column counts. Raises ValueError if it measures something else."""
    wanted = measure_of(column)
    if unit.measure == CLOCK:
        calendar = column.kind is ColumnKind.DURATION or (
            column.name == "weibull_scale" and not unit.names_meter
        )
        unit = Unit(CALENDAR, unit.size / 24) if calendar else Unit("hours", unit.size)
    if unit.measure == NO_MEASURE or (unit.measure, wanted) == (MONEY, NO_MEASURE):
        return Unit(wanted, unit.size)
    if unit.measure == wanted or (column.kind is ColumnKind.QUANTITY and unit.measure != MONEY):
        return unit
    said = {CALENDAR: "calendar time", "hours": "operating hours", NO_MEASURE: "a plain number"}
    message = f"is in {said.get(unit.measure, unit.measure)}, but {column.name} is {said.get(wanted, wanted)}"
    if column.name.startswith("max_") and unit.measure != MONEY:
        home = "max_interval or max_age" if unit.measure == CALENDAR else f"max_{unit.measure}"
        message += f"; such a limit belongs in {home}"
    raise ValueError(message)


def suits(unit: Unit | None, column: Column) -> bool:
    """Whether the column can hold an amount in this unit."""
    try:
        return bool(unit and converted(unit, column))
    except ValueError:
        return False


def header_unit(header: str, column: Column, meters: tuple[str, ...]) -> Unit | None:
    """Find the unit of the bare numbers under a header. Raises ValueError if it could be several."""
    text, days = header[:200].replace("_", " "), 1.0
    if column.name.endswith("_per_day") and (rate := _RATE.search(text)):
        period = unit_named(rate[1] or _PERIODS[rate[2].lower()])
        if period and period.measure == CALENDAR:
            text, days = text.replace(rate[0], " "), period.size
    brackets = re.findall(r"[(\[]([^()\[\]]+)[)\]]", re.sub(r"(?<=\w)\(s\)", "", text))
    words = words_in(text)
    if EITHER in (*map(str.casefold, brackets), *words[1:][-1:]):
        raise ValueError("has the unit m, which may be months, minutes, metres or millions")
    bracketed, loose = _named(brackets, meters), _named(_unit_words(words, text), meters)
    scale = max((each.size for each in bracketed or loose if each.measure == NO_MEASURE), default=1.0)
    # A plain number's header may speak of anything, as `Cost per day` does.
    measured = [
        [each for each in units if each.measure and (measure_of(column) or each.measure == MONEY)]
        for units in (bracketed, loose)
    ]
    units = set(measured[0] or measured[1])
    units -= {Unit(CLOCK)} if Unit("hours") in units else set()
    if len(units) > 1:
        raise ValueError("names several units")
    unit = units.pop() if units else Unit(NO_MEASURE)
    unit = replace(unit, size=unit.size * scale / days, point_is_colon=bool(DOTTED_MINUTES.search(text)))
    return None if unit == Unit(NO_MEASURE) else unit


def _named(texts: Sequence[str], meters: tuple[str, ...]) -> list[Unit]:
    return [unit for text in texts if (unit := unit_named(text, meters))]


def _unit_words(words: list[str], text: str) -> list[str]:
    if re.search(r"(?i)\bh+:mm\b", text) or DOTTED_MINUTES.search(text):
        return ["h"]
    operating = ["fh" for pair in pairwise(words) if unit_named(" ".join(pair)) == Unit("hours")]
    thousands = ["k"] if re.search(r"(?i)\b(x ?)?1[ ,.']?000s?\b", text) else []
    anywhere = [word for word in words[:-1] if word not in _MAYBE_NO_UNIT]
    return [word for word in (*operating, *thousands, *anywhere, *words[-1:]) if word != "s"]
