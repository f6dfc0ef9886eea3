"""Which of a file's headers is which column."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property, lru_cache
from itertools import chain, islice

from data.extract.formats.source import Row, folded, how_to_set, is_among
from data.extract.units import EITHER, suits, unit_named, words_in
from data.extract.values.numbers import NUMERIC
from data.extract.vocabulary import ROLES, sense
from data.settings.sources import FileSettings
from expectations.description import Column, ColumnKind, Table
from expectations.findings import Finding, Severity, shortened

SEARCHED_ROWS = 100
"""More than any report's titles above its header."""
UTC_NAMES = ("utc", "gmt", "z", "zulu")
OWN_NAME, ALIAS, LAST_RESORT = range(3)
"""How well a header names a column. A setting counts as its own name."""
NEAR, TYPO = 0.7, 0.83
"""The likeness of a header that is worth a hint, and that of one letter wrong in six."""
_QUALIFIED = re.compile(r"(.+?)\s*[(\[](.+)[)\]]\W*|(.+?)(?:[\s_]+in)?[\s_]+([^\W\d_]+)", re.IGNORECASE)
_DATED = (ColumnKind.TIME, ColumnKind.END, ColumnKind.DAY)


def split_unit(header: str) -> tuple[str, str]:
    """`Repair time (h)` and `repair_time_h` are a name and a unit."""
    found = _QUALIFIED.fullmatch(header.strip()[:200])
    return (found[1] or found[3], (found[2] or found[4]).strip().casefold()) if found else (header, "")


@lru_cache(maxsize=4096)
def key_of(header: str) -> str:
    """The same for all ways to write one header."""
    return re.sub(r"(number|num|nr)$", "no", folded(header[:200].replace("#", "no")))


@dataclass
class Assignment:
    """Where each column is in a row."""

    places: dict[str, list[int]] = field(default_factory=dict)
    """The cell that it is read from, or those that are joined."""
    rivals: list[tuple[str, int, bool]] = field(default_factory=list)
    """Other cells that name a column, and whether they do so just as well."""

    @property
    def used(self) -> set[int]:
        """The cells that are read or compared."""
        return {*chain(*self.places.values()), *(index for _, index, _ in self.rivals)}


class Headers:
    """The names by which a table's columns are known in one source."""

    def __init__(self, table: Table, settings: FileSettings, one_of_several: bool = False) -> None:
        self.table, self.settings, self.one_of_several = table, settings, one_of_several
        self.ignored = {key_of(header) for header in settings.ignore if "*" not in header}
        self.stated = {
            each.name: settings.columns[each.name] for each in table.columns if each.name in settings.columns
        }
        self.mapped = {key_of(header) for headers in self.stated.values() for header in headers}

    def fit(self, rows: Iterable[Row]) -> int:
        """The most columns that any of the first rows names."""
        searched = islice(rows, max(SEARCHED_ROWS, self.settings.header_row or 0))
        return max((len(self.assign(cells).places) for _, cells in searched), default=0)

    def assign(self, cells: Sequence[str]) -> Assignment:
        """Each column goes to the header that names it best."""
        found = Assignment()
        for name, headers in self.stated.items():
            candidates = [self._cells_called(header, self.table.column(name), cells) for header in headers]
            if all(candidates):
                found.places[name] = [each[0] for each in candidates]
                found.rivals += [(name, index, True) for each in candidates for index in each[1:]]
        ranked: dict[str, list[tuple[int, int]]] = {}
        taken = found.used
        for index, cell in enumerate(cells):
            column, rank = self.named_by(cell)
            if column and column.name not in self.stated and index not in taken:
                ranked.setdefault(column.name, []).append((rank, index))
        for name, candidates_by_rank in ranked.items():
            (best, first), *others = sorted(candidates_by_rank)
            equals = [first, *(index for rank, index in others if rank == best)]
            found.places[name] = _date_and_time(self.table.column(name), cells, equals) or [first]
            found.rivals += [
                (name, index, rank == best)
                for rank, index in others
                if index not in found.places[name] and (rank == best or rank < LAST_RESORT)
            ]
        for header, indices in _dates_in_three(cells):
            column = self.named_by(header)[0]
            free = column and column.kind in _DATED and column.name not in self.stated
            if column and free and all(rank == LAST_RESORT for rank, _ in ranked.get(column.name, ())):
                found.places[column.name] = indices
                found.rivals = [each for each in found.rivals if each[0] != column.name]
        found.places = dict(sorted(found.places.items(), key=lambda each: each[1]))
        return found

    def named_by(self, header: str) -> tuple[Column | None, int]:
        """The column that a header names of itself, and how well."""
        key = key_of(header)
        if not key or key in self.ignored:
            return None, 0
        if key in self._names:
            return self._names[key]
        stem, unit = split_unit(header)
        column, rank = self._names.get(key_of(stem), (None, 0))
        words = sense(header, self.table.meters) if self._senses else frozenset()
        sensed = self._senses.get(words - {"used", "calendar"}) if words & ROLES else None
        # `Interval (FH)` may stand beside `Interval (FC)`, so each goes to its unit's own column.
        if column and self._takes(column, unit) and not (sensed and sensed.part_of):
            return column, rank
        return sensed, ALIAS

    def knows(self, header: str) -> bool:
        """Whether it names a column, or a setting names it."""
        return (
            bool(self.named_by(header)[0]) or key_of(header) in self.mapped or key_of(header) in self.ignored
        )

    def ignores(self, header: str) -> bool:
        """A pattern with * passes over only those headers that name no column."""
        return key_of(header) in self.ignored or is_among(header, self.settings.ignore)

    def _cells_called(self, header: str, column: Column, cells: Sequence[str]) -> list[int]:
        """A unit from the row above or below need not be written in the setting."""
        key = key_of(header)
        exact = [index for index, cell in enumerate(cells) if key and key_of(cell) == key]
        if not exact and (nth := re.fullmatch(r"(.+) #([1-9]\d?)", header)):
            return self._cells_called(nth[1], column, cells)[int(nth[2]) - 1 :][:1]
        parts = enumerate(map(split_unit, cells))
        return exact or [n for n, (stem, unit) in parts if key_of(stem) == key and self._takes(column, unit)]

    def _takes(self, column: Column, unit: str) -> bool:
        if column.kind in _DATED:
            return column.kind is not ColumnKind.DAY and unit in (*UTC_NAMES, "local", "lt")
        if unit == EITHER:  # Which it is, is asked when its numbers are read.
            return column.kind in (ColumnKind.DURATION, ColumnKind.QUANTITY)
        return column.kind in NUMERIC and suits(unit_named(unit, self.table.meters), column)

    @cached_property
    def _names(self) -> dict[str, tuple[Column, int]]:
        names: dict[str, tuple[Column, int]] = {}
        for rank in (OWN_NAME, ALIAS, LAST_RESORT):
            for column in sorted(self.table.columns, key=lambda each: each.name in self.stated):
                for name in ((column.name,), column.aliases, column.last_resorts)[rank]:
                    names.setdefault(key_of(name), (column, rank))
        return names

    @cached_property
    def _senses(self) -> dict[frozenset[str], Column]:
        metered = (each for each in self.table.columns if each.meter and each.kind is not ColumnKind.QUANTITY)
        timed = (each for each in self.table.columns if each.unit)
        return {sense(column.name, self.table.meters): column for column in (*metered, *timed)}

    def problems(self, file: str, header: Row, found: Assignment) -> Iterator[Finding]:
        """The columns that are needed and not there, and the headers that are nearly right."""
        number, cells = header
        used = found.used
        spare = [
            cell
            for n, cell in enumerate(cells)
            if cell and n not in used and key_of(cell) not in self.ignored
        ]
        for column in self.table.columns:
            absent = column.name not in found.places
            if column.meter and not absent:
                written = cells[found.places[column.name][0]]
                other = self.named_by(written)[0]
                if (
                    other
                    and other.meter == column.meter
                    and other != column
                    and sense(written, self.table.meters) & ROLES
                ):
                    message = f"is read as {column.name}, as columns says, though it looks like {other.name}"
                    yield Finding(Severity.WARNING, file, number or None, written, None, message, "mapping")
            given = column.name in self.settings.constants or self.table.is_given(column.name, found.places)
            given &= column.name not in self.stated
            if absent and not given and (problem := self._absent(column, cells, spare)):
                yield Finding(Severity.ERROR, file, number or None, column.name, *problem, "columns")

    def _absent(
        self, column: Column, cells: Sequence[str], spare: list[str]
    ) -> tuple[str | None, str] | None:
        """A misspelt limit must not pass for an extra column, so a near miss is an error."""
        lacking = (
            each for each in self.stated.get(column.name, ()) if not self._cells_called(each, column, cells)
        )
        stated = next(lacking, None)
        wanted = key_of(stated or column.name)
        likeness, closest = max(((_likeness(wanted, header), header) for header in spare), default=(0.0, ""))
        fix = how_to_set(
            f'columns.{column.name} = "{closest if likeness > NEAR else "HEADER"}"', self.table.name
        )
        # A list of stock has no system, although the register has.
        if stated or (column.required and not (column.may_be_blank and self.one_of_several)):
            missing = f"there is no column {stated or column.name!r}"
            if likeness > NEAR:
                return (
                    closest,
                    f"{missing}; did you mean {closest if stated else column.name!r}? If so, {fix}",
                )
            others = shortened(", ".join(cells if stated else spare), 300)
            constant = f' (or constants.{column.name} = "WORD")' if column.kind is ColumnKind.WORD else ""
            return None, f"{missing}{f' among {others}' if others else ''}; add it, or {fix}{constant}"
        written = key_of(split_unit(closest)[0] if likeness == 1 else closest)
        if likeness < TYPO or abs(len(written) - len(wanted)) > 1 or self.knows(closest):
            return None
        return closest, (
            f"this column is not read; did you mean {column.name!r}? "
            f'If so, {fix}; if not, set ignore = ["{closest}"] there'
        )


def _date_and_time(column: Column, cells: Sequence[str], indices: list[int]) -> list[int]:
    """Find a pair of headers such as `Start date` and `Start time`."""
    halves = [[index for index in indices if half in cells[index].casefold()] for half in ("date", "time")]
    whole = column.kind in _DATED and len(indices) == 2 and all(len(each) == 1 for each in halves)
    return [halves[0][0], halves[1][0]] if whole and halves[0] != halves[1] else []


def _dates_in_three(cells: Sequence[str]) -> Iterator[tuple[str, list[int]]]:
    """`Install year`, `Install month` and `Install day` are an `Install date`."""
    years = [cell for cell in cells if "year" in cell.casefold()]
    keys = [folded(cell).replace("dayofmonth", "day") for cell in cells] if years else []
    for cell in years:
        wanted = [folded(cell).replace("year", part) for part in ("year", "month", "day")]
        if all(key in keys for key in wanted):
            yield " ".join(words_in(cell)).replace("year", "date"), [keys.index(key) for key in wanted]


def _likeness(wanted: str, header: str) -> float:
    """1 for the right name with something in brackets that is no unit of it, as in `max_hours (days)`."""
    if header.endswith((")", "]")) and key_of(split_unit(header)[0]) == wanted:
        return 1.0
    return SequenceMatcher(None, wanted, key_of(header)).ratio()
