"""Which table a file is, and what its unknown headers are likely to mean.

The reader never guesses. These guesses are written out as settings, for a person to check."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from data.extract.folder import Place
from data.extract.formats.source import folded
from data.extract.headers import Headers
from data.extract.survey import SURVEYED_ROWS, survey
from data.extract.units import unit_named, words_in
from data.extract.values.amounts import unit_of
from data.extract.vocabulary import bears_on_life, holds_units, speaks_of, states_a_limit
from data.settings.sources import FileSettings
from expectations.description import Table
from expectations.meters import BUILT_IN
from expectations.tables import tables_for

Columns = Mapping[str, Sequence[str]]
"""Some values under each header."""

_LIKELY = ("timetable", "due_list", "components", "systems", "component_types", "repair_options", "workshops")
"""The tables that are told by their headers, the likeliest first. Others must have their own name."""
_WORDS = {
    "serial": r"\b(serial|sn|s n)\b",
    "type": r"\b(part (no|nr|num\w*)|pn|p n|material|item|component|part|description)\b",
    "system": r"\b(reg\w*|tail|aircraft|a c|ac|vehicle|trainset)\b(?! (type|model|hours|cycles))",
    "interval": r"\b(interval|limit|tbo)\b",
    "to_go": r"\b(to go|remain\w*|rem|left)\b",
    "next_due": r"\bdue\b",
    "ready": r"\b(target|promised?|expected|return|delivery)\b",
    "since": r"\b(receipt|received|sent|shipped|installed|fitted|order date|date in)\b",
    "repair_time": r"\b(tat|turn ?around|lead time|repair days)\b",
    "min_stock": r"\bmin(imum)? (qty|quantity|level)\b",
    "purchase_cost": r"\b(purchase|new|list) (price|cost)\b",
    "replacement_cost": r"\b(cost|price)\b",
}
_STATES = {
    "unserviceable": r"unserv|\bu s\b|\bcores?\b",
    "in_repair": r"repair|shop|vendor",
    "on_order": r"order|purchase",
}
"""What the name of a list says of the components in it."""
MOST_IN_A_DAY = {"hours": 24, "cycles": 50}
"""A system's figure above this is its total, not its daily use."""
MOST_DISTANCE_IN_A_DAY = 3000
"""About what a high-speed train runs, in km."""


@dataclass
class SourceGuess:
    """One section of `[files]`."""

    place: Place
    table: str | None
    read: list[str] = field(default_factory=list)
    """The headers of other names that need no setting."""
    settings: dict[tuple[str, ...], tuple[object, str]] = field(default_factory=dict)
    """Each guess by its keys, with its reason."""


def guess_meters(places: Sequence[Place]) -> list[str]:
    """A distance, if any header or cell has one."""
    for place in places:
        for header, values in _columns(place, tables_for(BUILT_IN, due_list=True)).items():
            units = [*map(unit_named, words_in(header)), *(unit_of(text, BUILT_IN) for text in values)]
            units += map(unit_named, values) if holds_units(header, values, BUILT_IN) else []
            if any(unit and unit.measure == "km" for unit in units):
                return ["km"]
    return []


def guess_sources(places: Sequence[Place], meters: Sequence[str]) -> list[SourceGuess]:
    """Make a guess for each file or sheet that is not blank."""
    tables = tables_for((*BUILT_IN, *meters), due_list=True)
    found = {place: _columns(place, tables) for place in places}
    kinds = {place: _table_of(place, columns, tables) for place, columns in found.items()}
    due_list = any(table and table.name == "due_list" for table in kinds.values())
    sources = []
    for place, table in kinds.items():
        if place.is_feed:
            sources.append(SourceGuess(place, "timetable"))
        elif table:
            sources.append(_source(place, table, found[place], due_list))
        elif found[place] or not place.part:
            sources.append(SourceGuess(place, None))
    return sources


def _columns(place: Place, tables: Sequence[Table]) -> Columns:
    if place.is_feed:
        return {}
    sheet = survey(place, tables, SURVEYED_ROWS)
    columns: dict[str, list[str]] = {
        header: [] for header in sorted(sheet.read_headers)
    } | sheet.unread_columns
    for name, header in sheet.headers.items():
        if header in columns and name in sheet.text:
            columns[header] += (
                sheet.text[name].replace("", None).drop_nulls().unique(maintain_order=True).to_list()
            )
    return columns


def _table_of(place: Place, columns: Columns, tables: Sequence[Table]) -> Table | None:
    """Pick the table with its name, or else one whose needed columns it has, and most in all."""
    best, most = None, 1.0
    # Events and removal records name systems and workshops too.
    is_log = any(
        re.search(rf"{_WORDS['serial']}|\b(kind|reason|removal)\b", " ".join(words_in(each)))
        for each in columns
    )
    for table in sorted(tables, key=lambda each: (*_LIKELY, each.name).index(each.name)):
        known, guessed = _named(table, columns)
        complete = all(table.is_given(each.name, known | guessed) for each in table.columns if each.required)
        if place.name == folded(table.name) and table.name != "components" and known:
            return table
        likely = table.name in _LIKELY and (table.name in _LIKELY[:3] or not is_log)
        if complete and likely and len(known) + len(guessed) / 2 > most:
            best, most = table, len(known) + len(guessed) / 2
    return best


def _named(table: Table, columns: Columns) -> tuple[dict[str, list[str]], dict[str, str]]:
    """The headers that the reader knows, and those that a word gives away."""
    cells = list(columns)
    found = Headers(table, FileSettings()).assign(cells)
    known = {name: [cells[index] for index in indices] for name, indices in found.places.items()}
    free = {cell: " ".join(words_in(cell)) for index, cell in enumerate(cells) if index not in found.used}
    guessed = dict(_daily_use(table, columns, known)) if table.name == "systems" else {}
    for header in guessed.values():
        known = {other: own for other, own in known.items() if own != [header]}
        free.pop(header, None)
    wanted = {column.name for column in table.columns if not table.is_given(column.name, known)}
    for name, words in _WORDS.items():
        if name in wanted and (found_by := [cell for cell, text in free.items() if re.search(words, text)]):
            guessed[name] = found_by[0]
            del free[found_by[0]]
    return known, guessed


def _daily_use(table: Table, columns: Columns, known: Mapping[str, list[str]]) -> Iterator[tuple[str, str]]:
    for meter in table.meters:
        most = MOST_IN_A_DAY.get(meter, MOST_DISTANCE_IN_A_DAY)
        for header, values in columns.items() if f"{meter}_per_day" not in known else ():
            bare_use = meter == "hours" and re.fullmatch(r"(?i)(\w+ )*(utili[sz]ation|util\.?|usage)", header)
            wholes = [re.match(r"\d*", text.replace(" ", ""))[0] for text in values]  # type: ignore[index]
            small = wholes and all(whole and int(whole[:9]) <= most for whole in wholes)
            if (
                small
                and (bare_use or speaks_of(header, meter, table.meters))
                and "total" not in header.casefold()
            ):
                yield f"{meter}_per_day", header
                break


def _source(place: Place, table: Table, columns: Columns, due_list: bool) -> SourceGuess:
    known, guessed = _named(table, columns)
    source = SourceGuess(
        place, table.name, [f"{name} = {' + '.join(own)}" for name, own in known.items() if own != [name]]
    )
    source.settings = {("columns", name): (header, "") for name, header in guessed.items()}
    taken = {*guessed.values(), *(header for own in known.values() for header in own)}
    rest = {header: values for header, values in columns.items() if header not in taken}
    headers = Headers(table, FileSettings())
    harmless = [
        header
        for header, values in rest.items()
        if not (bears_on_life(header, values, table.meters) or states_a_limit(values))
        and not (holds_units(header, values, table.meters) or headers.named_by(header)[0])
    ]
    if harmless:
        source.settings["ignore",] = harmless, "none looks like a limit or like used life"
    if table.name == "components":
        source.settings |= _state(place, columns, known, on_system="system" in known | guessed)
    mixed = [header for header in rest if re.search(_WORDS["interval"], " ".join(words_in(header)))]
    if table.name == "component_types" and mixed:
        # The reader deals such a column's cells by their units.
        units = {unit.measure for text in rest[mixed[0]] if (unit := unit_of(text, table.meters))}
        limits = [f"max_{meter}" for meter in table.meters] + ["max_age" if due_list else "max_interval"]
        source.settings |= {
            ("columns", name): (mixed[0], "") for name in limits if units and name not in known
        }
    return source


def _state(
    place: Place, columns: Columns, known: Mapping[str, list[str]], on_system: bool
) -> dict[tuple[str, ...], tuple[object, str]]:
    name = " ".join(words_in(place.part or place.path.stem))
    named = next((state for state, words in _STATES.items() if re.search(words, name)), None)
    if "state" not in known:
        return {("constants", "state"): (named or ("installed" if on_system else "serviceable"), "")}
    words = [text for text in columns[known["state"][0]] if text.casefold() == "open"]
    return {("states", words[0]): (named, "from the list's name")} if named and words else {}
