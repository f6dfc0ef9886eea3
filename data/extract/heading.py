"""Finds a table's header, which may take several rows: labels above it, and units above or below."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from data.extract.formats.source import Row, Unreadable, filled, stripped
from data.extract.headers import UTC_NAMES, Headers, key_of
from data.extract.units import EITHER, unit_named, words_in
from data.extract.values.words import BLANKS
from data.extract.vocabulary import ROLES, qualifies, says_nothing, sense
from expectations.description import ColumnKind

LABEL_ROWS = 3
"""Labels are looked for this far above the header. Anything higher is a title."""


@dataclass(frozen=True)
class Heading:
    """A name for each cell of a row."""

    number: int
    names: list[str]
    cells: list[str]
    """These are as they stand in the header's own row."""
    last: int
    """The table begins after this row."""
    labelled: frozenset[int] = frozenset()
    """The rows above that gave a name something."""


def find_heading(top: Sequence[Row], headers: Headers, plain: bool) -> Heading:
    """The header is the row that names most columns. In a `plain` source it has no labels."""
    stated = headers.settings.header_row
    rows = {number: stripped(cells) for number, cells in top if filled(cells)}
    candidates = [number for number in rows if stated in (None, number)]
    if not candidates:
        raise Unreadable(
            f"has no header in row {stated}" if stated else "is empty: it needs at least a header"
        )
    number = max(candidates, key=lambda n: (len(headers.assign(rows[n]).places), len({*filled(rows[n])}) > 1))
    cells, last = rows[number], number
    if plain:
        return Heading(number, cells, cells, last)
    names, labelled = cells, set()
    below = min((each for each in rows if each > number), default=number)
    if below > number and _continues(cells, rows[below], headers):
        lower = ["" if cell.casefold() in BLANKS else cell for cell in rows[below]]
        names, last = _stacked(cells, lower, headers), below
    for above in sorted((each for each in rows if number - LABEL_ROWS <= each < number), reverse=True):
        if (longer := _labelled(rows[above], names, headers)) != names:
            names = longer
            labelled.add(above)
    return Heading(number, names, cells, last, frozenset(labelled))


def _continues(upper: list[str], lower: list[str], headers: Headers) -> bool:
    """Whether the row below the header is more of it, and not the first record."""
    meters, places = headers.table.meters, headers.assign(upper).places
    new = {
        n: cell
        for n, cell in enumerate(lower)
        if cell.casefold() not in ("", *BLANKS) and [cell] != upper[n : n + 1]
    }
    if not new or any(re.search(r"\d", cell) and not unit_named(cell, meters) for cell in new.values()):
        return False
    if len(headers.assign(_stacked(upper, lower, headers)).places) > len(places):
        return True
    kinds = {at[0]: headers.table.column(name).kind for name, at in places.items()}
    names_a_record = any(
        kinds.get(n) in (ColumnKind.TEXT, ColumnKind.WORD) and cell.casefold() != "text"
        for n, cell in new.items()
    )
    return not names_a_record and any(
        _is_plain(cell, meters) or qualifies(cell, meters) for cell in new.values()
    )


def _stacked(upper: list[str], lower: list[str], headers: Headers) -> list[str]:
    width, meters = max(len(upper), len(lower)), headers.table.meters
    upper, lower = (row + [""] * (width - len(row)) for row in (upper, lower))
    names = []
    for top, bottom in zip(_spread(upper, lower, meters), lower, strict=True):
        both = _joined(top, bottom, meters)
        telling = headers.knows(both) or _is_plain(bottom, meters) or qualifies(bottom, meters)
        names.append(top if headers.knows(top) and not telling else both)
    return names


def _labelled(above: list[str], names: list[str], headers: Headers) -> list[str]:
    """A label becomes part of a name wherever it may matter, so `Remaining` `Hours` are not hours used."""
    meters, repeats = headers.table.meters, Counter(map(key_of, names))
    above = (above + [""] * len(names))[: len(names)]
    first = next(index for index, name in enumerate(names) if name)
    in_a_form = any(cell.endswith(":") for cell in above)
    title = next((cell for cell in above[: first + 1] if cell), None)
    longer = []
    for label, name in zip(_spread(above, names, meters), names, strict=True):
        both = _joined(label, name, meters)
        if label.removeprefix("perhaps ") == title or not name or in_a_form:
            # "Units:" begins a form's line too, but then nothing else would say what a mapped column is in.
            stated = key_of(name) in headers.mapped and label != title and unit_named(label, meters)
            applies = headers.knows(both) or bool(stated)
        else:
            applies = headers.knows(both) or _matters(label, name, repeats[key_of(name)] > 1, headers)
        longer.append(both if applies else name)
    return longer


def _matters(label: str, name: str, repeated: bool, headers: Headers) -> bool:
    meters, column = headers.table.meters, headers.named_by(name)[0]
    if re.search(r"\d", label) and not (sense(label, meters) & ROLES or unit_named(label, meters)):
        return False
    if repeated or not headers.knows(name):
        return True
    if column and column.kind in (ColumnKind.TEXT, ColumnKind.WORD):
        return False
    if unit_named(label, meters) or key_of(label) in (EITHER, *UTC_NAMES):
        return True
    if key_of(name) in headers.mapped:
        return qualifies(label, meters) and sense(label, meters) != {"max"}
    if not (column and column.meter):
        return False
    # A bare `Hours` means whatever its label says, even in words that are not known here.
    vague = _is_plain(name, meters) and headers.table.name != "timetable" and not says_nothing(label)
    return vague or qualifies(label, meters)


def _spread(labels: list[str], names: list[str], meters: tuple[str, ...]) -> list[str]:
    """A label over several columns stands in the first. It reaches on while they count different things.

    Past a column that counts nothing it is only "perhaps", which names no column, so the user is asked."""
    spread, last, reaches, seen = [], "", False, set[str]()
    for label, name in zip(labels, names, strict=True):
        plain = _is_plain(name, meters)
        counted = sense(name, meters) & set(meters) or ({key_of(name)} if plain else set())
        if label:
            last, reaches, seen = "" if _is_plain(label, meters) else label, bool(counted), set()
        elif not seen.isdisjoint(counted):
            last = ""
        reaches &= bool(counted)
        seen |= counted
        doubted = plain and counted & set(meters) and len(words_in(last)) < 3 and sense(last, meters) & ROLES
        spread.append(label or (last if reaches else f"perhaps {last}" if doubted else ""))
    return spread


def _joined(upper: str, lower: str, meters: tuple[str, ...]) -> str:
    if not (upper and lower) or upper == lower:
        return lower or upper
    return f"{lower} ({upper.strip('()[]')})" if _is_plain(upper, meters) else f"{upper} {lower}"


def _is_plain(text: str, meters: tuple[str, ...]) -> bool:
    """A unit or the like, which does not say of what."""
    return bool(unit_named(text, meters)) or key_of(text) in ("date", "time", "local", EITHER, *UTC_NAMES)
