"""What the words of a header say about limits and used life, in whatever order they come."""

import re
from collections.abc import Sequence
from functools import lru_cache

from data.extract.formats.source import folded
from data.extract.units import CALENDAR, CLOCK, EITHER, IN_CELLS_ONLY, MONEY, Unit, unit_named, words_in
from data.extract.values.amounts import NO_LIMIT, unit_of

_SYNONYMS = {
    r"(time )?since new": "total",
    r"(time )?since (last )?(overhaul|ovh|oh|repair)": "used",
    r"ts[or]": "used hours",
    r"cs[or]": "used cycles",
    r"tsn": "total hours",
    r"csn": "total cycles",
    r"tbo": "max hours",
    r"cbo": "max cycles",
    r"(next )?due in": "left",
    r"(next )?due( at)?": "due",
    r"last (done|performed|complied)( at)?|done at": "done",
    r"to go|togo|remain(ing|s)?|rem": "left",
    r"limits?|maximum|(overhaul )?intervals?|between overhauls?|hard time": "max",
    r"daily": "per day",
    r"flight|flt|flying|operating|running|current|component|in|avg|average": "",
}
ROLES = frozenset(("total", "used", "left", "max", "per", "due", "done"))
"""The words that say which of a meter's columns is meant."""
_OTHER_COUNT = re.compile(
    r"\b(since|due|next|last|life|limit|install\w*|inst|fit\w*|aircraft|airframe|a c)\b"
)
_LIFE_WORDS = re.compile(
    r"\b([tc]s(n|o|i|r|f|lv|sv|hsi)|[tc]bo|tt|tc|ttsn|ttaf|ht|ll|llp|lim|max|maximum|due|next|rem|left|"
    r"mot|otl|sll|[tc]b[ir]|rest|to ?go|exp|age|"
    r"shelf|hard time|meter|counter|usage|consumed|accumulated|elapsed|freq|intvl|sled|vfdat|zykl|ovh|"
    r"retire\w*|discard|valid\w*|(remove|replace|use|off) (by|before|at)|days|weeks|months|years)\b|^used$"
)
_LIFE_STEMS = re.compile(
    "limit|interval|remain|expir|overhaul|threshold|frequen|periodic|life|reading|odomet|mileage|hours|cycle|"
    "landing|since|duedate|nextd|fällig|faellig|grenz|laufzeit|laufleistung|stunden|zähler|ablauf|frist|"
    "lebensdauer|potenti|échéance|echeance|butée|restant|vencim|caduc|límite|gräns|förfall|drifttid|gångtid"
)
_SOMETHING_ELSE = re.compile(
    r"\b(costs?|price|charge|fee|quote|labou?r|man|manhours|mh|warranty|guarantee|stock|qty|quantity|weight|"
    r"mass|tat|turnaround|lead|transport|mtbf|mttr|invoice|payment|order|temp|temperature|pressure|voltage|"
    r"speed|load|assembly|ata|chapter|remarks?|notes?|comments?|description|name)\b|"
    r"\b(id|no|nr|num|number|code|ref|reference)$"
)
_SURELY_LIFE = re.compile(
    r"^(?!.*\b(warranty|guarantee|costs?|price|code|ref|reference|id|no)\b)"
    r".*\b(life limit|(shelf|service|storage) life|hard time|[tc]bo|life$|cycles$)"
)
_LIMIT_IN_WORDS = re.compile(r"\b(limit(ed)?|expires?|expiry|hard time|tbo|due (at|on|by))\b\D{0,6}\d", re.I)
_NEUTRAL = {
    "values",
    "data",
    "details",
    "info",
    "information",
    "part",
    "status",
    "usage",
    "times",
    "counters",
}
_CALENDAR_WORDS = {1: "days", 30: "months", 365: "years"}
_USE_WORDS = {"cycles": ("sectors", "legs", "flights", "starts"), "km": ("distance", "mileage", "dist")}


@lru_cache(maxsize=4096)
def sense(header: str, meters: tuple[str, ...]) -> frozenset[str]:
    """`Limit (FH)`, `Hour limit` and `max_hours` are all {max, hours}."""
    text = " ".join(words_in(re.sub(r"(?i)/ ?(?=day)", " per ", header)))
    for pattern, word in _SYNONYMS.items():
        text = re.sub(rf"\b({pattern})\b", word, text)
    return frozenset(_meter(unit_named(word, meters)) or word for word in text.split())


def qualifies(label: str, meters: tuple[str, ...]) -> bool:
    """Whether a label above a header changes what it counts, as `Remaining` and `At installation` do."""
    return bool(sense(label, meters) & ROLES or _OTHER_COUNT.search(" ".join(words_in(label))))


def says_nothing(label: str) -> bool:
    """Whether a label only groups columns, as `Details` and `Part data` do."""
    return _NEUTRAL.issuperset(words_in(label))


def bears_on_life(header: str, values: Sequence[str], meters: tuple[str, ...]) -> bool:
    """Whether a column looks like a limit or like used life, by its header or by its values."""
    if names_something_else(header):
        return False
    if any(_is_life(text, meters) for text in values):
        return True
    named = _LIFE_WORDS.search(" ".join(words_in(header))) or _LIFE_STEMS.search(folded(header))
    metered = any(speaks_of(header, meter, meters) for meter in {*meters, "km"})
    return bool(named or metered) and any(
        re.search(r"\d|^#", text) or NO_LIMIT.fullmatch(text) for text in values
    )


def counts_use(header: str) -> bool:
    """Whether it says what is used or when something was last done, and nothing of what is allowed."""
    words = sense(header, ())
    return bool(words & {"used", "total", "since", "last", "done", "tsi", "csi"}) and not words & {
        "max",
        "left",
        "due",
    }


def states_a_limit(values: Sequence[str]) -> bool:
    """Whether any is a remark such as `Life limit 3000 FH`."""
    return any(_LIMIT_IN_WORDS.search(text[:500]) for text in values)


def names_something_else(header: str) -> bool:
    """Whether it is plainly no limit, as `Max stock` and `Labour hours` are not."""
    words = " ".join(words_in(header))
    return bool(_SOMETHING_ELSE.search(words)) and not _SURELY_LIFE.search(words)


def speaks_of(header: str, meter: str, meters: tuple[str, ...]) -> bool:
    """Whether the header names the meter, or what it counts."""
    return not sense(header, meters).isdisjoint((meter, *_USE_WORDS.get(meter, ())))


def holds_units(header: str, values: Sequence[str], meters: tuple[str, ...]) -> bool:
    """Whether a column gives the units of another. Single letters are as likely to be codes."""
    units = [unit_named(text, meters) for text in values]
    measuring = [bool(unit and unit.measure and unit.measure != MONEY) for unit in units]
    if re.search(r"units?$|^units?|uom|einh|dimension|basis", folded(header)):
        return any(measuring) or not {EITHER, *IN_CELLS_ONLY}.isdisjoint(map(str.casefold, values))
    return all(measuring) and any(len(text) > 1 for text in values)


def _meter(unit: Unit | None) -> str | None:
    if unit == Unit(CLOCK):
        return "hours"
    if unit and unit.measure == CALENDAR:
        return _CALENDAR_WORDS.get(round(unit.size))
    return unit.measure if unit and unit.measure not in (CLOCK, MONEY) else None


def _is_life(text: str, meters: tuple[str, ...]) -> bool:
    """Tell amounts such as `3000 FH`, `24 MO` and `2900:30` from a time of day or a bin called 12D."""
    unit = unit_of(text, meters)
    if unit == Unit(CLOCK) and ":" in text:
        return bool(re.search(r"\d{3}:", text))
    spelt = re.fullmatch(r"\d[\d.,' ]*( [^\W\d]+|[^\W\d]{2,})\.?", text)
    return bool(spelt and unit and unit.measure and unit.measure != MONEY)
