"""One number with its unit, with either decimal mark."""

import math
import re
from datetime import timedelta
from functools import partial

from data.extract.units import (
    CALENDAR,
    CLOCK,
    EITHER,
    IN_CELLS_ONLY,
    MONEY,
    NO_MEASURE,
    Unit,
    converted,
    in_time_units,
    measure_of,
    unit_named,
)
from data.extract.values.words import is_unknown
from data.time.units import DAY, LONGEST, MONTH
from expectations.description import Column, ColumnKind

Amount = float | timedelta | tuple[float, str | None] | None
"""A quantity is an amount and what it measures, if anything says so."""
LARGEST = 1e12
"""Above any price or meter, and a float still holds its hundredths."""
NO_LIMIT = re.compile(
    r"o/?c|c/?m|on[- ]?cond(ition|\.)?|condition monitor(ed|ing)|no limit|unlimited", re.IGNORECASE
)
_PLAIN = re.compile(r"(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_DIGITS = re.compile(r"(?:(?<![^\W\d])[.,])?\d(?:[\d.,'\u2019]|\s(?=\d{3}))*")
_NUMBER = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:(?:[{other}]\d\d)*[\s'\u2019{other}]\d{{3}})+)(?:[{mark}](\d*))?"
    )
    for mark, other in (".,", ",.")
}
_TERM = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?(?!\d)|(\d*\.?\d+)", re.ASCII)
_EACH = {
    "hourly": "h",
    "daily": "days",
    "weekly": "weeks",
    "monthly": "months",
    **dict.fromkeys(("yearly", "annual", "annually"), "years"),
}
_PERIODS = {
    "fortnightly": "2 weeks",
    **dict.fromkeys(("quarterly", "threemonthly"), "3 months"),
    **dict.fromkeys(("halfyearly", "sixmonthly", "semiannual", "semiannually"), "6 months"),
    **dict.fromkeys(("biennial", "biennially", "twoyearly"), "2 years"),
    **dict.fromkeys(("triennial", "triennially"), "3 years"),
}
_FORMS = {
    ColumnKind.DURATION: (
        "is not a duration: write days as a number, or as in 90min, 36h, 2d, 3w or 24 months"
    ),
    ColumnKind.HOURS: "is not a number of hours such as 1250.5 or 1250:30",
    ColumnKind.QUANTITY: "is not an amount such as 3000 FH, 2500 FC or 24 months",
}


def parse_number(
    column: Column,
    text: str,
    mark: str = ".",
    unit: Unit | None = None,
    typed: bool = False,
    meters: tuple[str, ...] = (),
) -> Amount:
    """`unit` is that of a bare number. In a `typed` source a lone point is always a decimal point."""
    if text.isascii() and text.isdigit() and len(text) < 100:
        return _held(column, [(float(text), unit)])
    if column.may_be_unknown and is_unknown(text):
        return None if column.kind in (ColumnKind.DURATION, ColumnKind.QUANTITY) else math.nan
    if may_have_no_limit(column) and NO_LIMIT.fullmatch(text):
        return None
    if column.kind in (ColumnKind.DURATION, ColumnKind.QUANTITY):
        text = _period_as_amount(text)
    if unit and unit.point_is_colon:
        text = _with_colon(text, mark)
    if len(text) > 100 or (typed and mark == "," and re.search(r"\d\.\d", text) and "," not in text):
        raise ValueError("is not a number like the others in its column")
    if typed and not measure_of(column) and re.fullmatch(r"\d+(\.\d+)?%", text):
        return _held(column, [(float(text[:-1]) / 100, None)])
    sign, plain = _unsigned(_DIGITS.sub(partial(_ungrouped, mark), re.sub(r"[.,][-\u2013]$", "", text)))
    terms = [(float(plain), unit)] if _PLAIN.fullmatch(plain) else _terms(column, plain, unit, meters)
    return _held(column, [(sign * amount, each) for amount, each in terms])


def _period_as_amount(text: str) -> str:
    """Rewrite `Half-yearly`, `2 Yearly` or `every 6 weeks` as a number and a unit, and leave other texts."""
    words = re.sub(r"[-\s]+", " ", text[:100].casefold()).removeprefix("every ")
    if re.fullmatch(r"bi ?(weekly|monthly|yearly|annual(ly)?)", words):
        raise ValueError("may mean twice in that period or once in two; write it as in 6 months")
    if period := _PERIODS.get(words.replace(" ", "")):
        return period
    count, _, period = words.rpartition(" ")
    if not text.startswith("-") and re.fullmatch(r"\d*", count) and period in _EACH:
        return f"{count or 1} {_EACH[period]}"
    return re.sub(r"(?i)^every\s+", "", text)


def _with_colon(text: str, mark: str) -> str:
    """Rewrite hours and minutes such as 1.45 as 1:45. A spreadsheet drops the last zero of 1.30."""
    found = re.fullmatch(rf"(.*\d)[{mark}](\d+)(\)|-)?", text)
    if not found:
        return text
    minutes = found[2].rstrip("0").ljust(2, "0")
    if int(minutes) >= 60 or len(minutes) > 2:
        raise ValueError("is not hours and minutes, though its unit is hh.mm")
    return f"{found[1]}:{minutes}{found[3] or ''}"


def may_have_no_limit(column: Column) -> bool:
    """Whether `O/C` is a way to leave the column blank."""
    return (
        column.kind is ColumnKind.QUANTITY
        or column.name.startswith(("max_", "life_"))
        or column.name.endswith(("_left", "_interval"))
    )


def unit_of(text: str, meters: tuple[str, ...]) -> Unit | None:
    """The unit that a cell gives with its number, if any."""
    if re.fullmatch(r"[-+(]?[\d.,' ]+:\d\d(:\d\d)?\)?", text):
        return Unit(CLOCK)
    beside = re.fullmatch(r"[-+(]?([^\d(+-]*)[-+]?\d[\d.,:' ]*(\D*)", text)
    return _cell_unit(beside[1] + beside[2], meters) if beside else None


def _cell_unit(name: str, meters: tuple[str, ...]) -> Unit | None:
    return unit_named(IN_CELLS_ONLY.get(name.strip().casefold(), name), meters)


def _ungrouped(mark: str, digits: re.Match[str]) -> str:
    found = _NUMBER[mark].fullmatch(digits[0])
    if not found:
        raise ValueError(f"is not a number with a decimal {'point' if mark == '.' else 'comma'}")
    return re.sub(r"\D", "", found[1]) + (f".{found[2]}" if found[2] else "")


def _unsigned(text: str) -> tuple[int, str]:
    """Reports write what is overdue as -12, 12- or (12)."""
    found = re.fullmatch(r"[-\u2212]\s*(.+)|(.+\d)-|\((.+)\)", text)
    return (-1, found[1] or found[2] or found[3]) if found else (1, text.removeprefix("+"))


def _terms(
    column: Column, text: str, bare: Unit | None, meters: tuple[str, ...]
) -> list[tuple[float, Unit | None]]:
    """`1d 12h` has two, and `CHF 1250` and `36:30` one."""
    numbers = list(_TERM.finditer(text))
    ends = [*(each.start() for each in numbers[1:]), len(text)]
    names = [text[each.end() : end].strip() for each, end in zip(numbers, ends, strict=False)]
    if before := numbers and text[: numbers[0].start()].strip():
        names[0] = before if not names[0] else f"{names[0]} {before}"
    terms: list[tuple[float, Unit | None]] = []
    for number, name in zip(numbers, names, strict=True):
        unit = _cell_unit(name, meters)
        if name.casefold() == EITHER and measure_of(column):
            if not (bare and bare.measure in (CALENDAR, CLOCK) and bare.size in (MONTH / DAY, 1 / 60)):
                raise ValueError("has the unit m, which may be months or minutes; write mo or min")
            unit = bare
        if number[1] and (not name or unit in (Unit(CLOCK), Unit("hours"))) and measure_of(column):
            operating = not name and bare == Unit("hours")
            hours = int(number[1]) + int(number[2]) / 60 + int(number[3] or 0) / 3600
            terms.append((hours, bare if operating else unit or Unit(CLOCK)))
        elif number[4] and unit:
            # `1250 NOK` under `Cost (thousands)` is still in thousands.
            scaled = bare and unit in (Unit(MONEY), Unit(NO_MEASURE))
            terms.append((float(number[4]), bare if scaled else unit))
        else:
            break
    if not numbers or len(terms) < len(numbers):
        raise ValueError(_FORMS.get(column.kind, "is not a number"))
    return terms


def _held(column: Column, terms: list[tuple[float, Unit | None]]) -> Amount:
    """The sum of the terms, as the column holds it."""
    units = [converted(unit, column) if unit else Unit(measure_of(column)) for _, unit in terms]
    if len(terms) > 1:
        sizes = [unit.size for unit in units]
        timed = {unit.measure for unit in units} in ({CALENDAR}, {"hours"})
        if (
            not timed
            or any(abs(amount) >= 100 for amount, _ in terms[1:])
            or sizes != sorted(set(sizes), reverse=True)
        ):
            raise ValueError("has several amounts, and the column holds one")
        if len({size >= MONTH / DAY for size in sizes}) > 1:
            raise ValueError("has months or years, which vary in length, with shorter units")
    value = sum(amount * unit.size for (amount, _), unit in zip(terms, units, strict=True))
    if units[0].measure == CALENDAR and abs(value) > LONGEST.days:
        raise ValueError(f"is longer than {LONGEST.days:,} days")
    if abs(value) > LARGEST:
        raise ValueError(f"is above {LARGEST:,.0f}, which is the limit")
    if column.kind is ColumnKind.DURATION:
        return timedelta(seconds=round(value * DAY.total_seconds()))
    if column.kind is ColumnKind.QUANTITY:
        if not (terms[0][1] or column.meter or column.name == "weibull_scale"):
            return value, None
        if units[0].measure == CALENDAR:
            amount, name = in_time_units(value / units[0].size, units[0])
            # Only a limit can end with its month. A mean life is the same in either kind of month.
            return amount, name if "interval" in (column.name, column.part_of) else name.removeprefix(
                "calendar "
            )
        return value, units[0].measure
    if column.kind is ColumnKind.COUNT and not round(value, 9).is_integer():
        raise ValueError("is not a whole number")
    return round(value) if column.kind is ColumnKind.COUNT and not column.may_be_unknown else value
