"""Finds each table of a fleet folder: as files of its own, sheets of `fleet.xlsx` or in `fleet.duckdb`."""

from dataclasses import dataclass
from glob import escape, glob
from pathlib import Path

from data.extract.formats.database import table_names
from data.extract.formats.source import Unreadable, folded, how_to_set, is_among
from data.extract.formats.workbook import sheet_names
from data.extract.table import DATABASES, OTHER_WORKBOOKS, WORKBOOKS
from data.settings.sources import Files, FileSettings
from expectations.description import Table
from expectations.findings import InputError, error
from expectations.tables import TIMETABLE

SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".parquet", *WORKBOOKS, *OTHER_WORKBOOKS, *DATABASES)
OTHER_DATA = (".json", ".jsonl", ".xml", ".pdf", ".dat", ".prn", ".gz", ".mdb", ".accdb", ".sqlite")
"""No table is looked for in these, but they are named."""


@dataclass(frozen=True)
class Place:
    """Where a table may be."""

    path: Path
    part: str | None = None
    """A sheet or a database's table."""

    def __str__(self) -> str:
        return f"{self.path.name}[{self.part}]" if self.part else self.path.name

    @property
    def name(self) -> str:
        return folded(self.part or self.path.stem)

    @property
    def is_feed(self) -> bool:
        return self.path.is_dir() or self.path.suffix.casefold() == ".zip"

    def within(self, settings: FileSettings) -> FileSettings:
        """The settings, narrowed to this part."""
        return settings.model_copy(update={"sheet": self.part, "table": self.part}) if self.part else settings


class Folder:
    """A fleet folder's files."""

    def __init__(self, path: Path, files: Files) -> None:
        self.path, self.files = path, files
        self.entries = [Place(entry) for entry in sorted(path.iterdir()) if is_visible(entry)]
        entries = [each for each in self.entries if each.is_feed or each.path.suffix.casefold() in SUFFIXES]
        shared = [each.path for each in entries if each.name == "fleet" and not each.is_feed]
        self.shared = [path / files.path] if files.path else shared
        try:
            self.places = [*entries, *(place for each in self.shared for place in parts_of(each))]
        except Unreadable as fault:
            raise InputError([error(self.shared[0].name, str(fault), "readable")]) from None

    def find(self, table: Table) -> Place | None:
        """Its first source. Raises Unreadable unless the place is certain."""
        return next(iter(self.find_all(table, 0)), None)

    def find_all(self, table: Table, source: int) -> list[Place]:
        """Return the places that a table's section points to. Only a * in `path` or `sheet` gives several."""
        own = self.files.own(table.name)[source]
        part = own.sheet or own.table
        if own.path:
            paths = self._matching(own.path)
        elif (part or own.query) and self.shared:
            paths = self.shared[:1]
        elif (place := self._by_name(table)) and part and "*" in part:
            paths = [place.path]
        else:
            return [place] if place else []
        if not (part and "*" in part):
            return [Place(path, part) for path in paths]
        found = [each for path in paths for each in parts_of(path) if is_among(each.part or "", [part])]
        if not (found := [place for place in found if not self.is_passed_over(place)]):
            raise Unreadable(f"has no sheet like {part!r} in {paths[0].name}")
        return found

    def is_passed_over(self, place: Place) -> bool:
        """Whether `unread` names it, or its file."""
        return any(is_among(name, self.files.unread) for name in (str(place), place.path.name))

    def _matching(self, path: str) -> list[Path]:
        if "*" not in path:
            return [self.path / path]
        pattern = "*".join(map(escape, path.split("*")))
        paths = (self.path / name for name in sorted(glob(pattern, root_dir=self.path)))  # noqa: PTH207
        if not (
            found := [each for each in paths if is_visible(each) and not self.is_passed_over(Place(each))]
        ):
            raise Unreadable(f"is missing: no file is like {path!r}")
        return found

    def _by_name(self, table: Table) -> Place | None:
        usable = [place for place in self.places if table.name == TIMETABLE.name or not place.is_feed]
        usable = [place for place in usable if not self.is_passed_over(place)]
        found = [place for place in usable if place.name == folded(table.name)]
        found = found or [place for place in usable if place.name in map(folded, table.aliases)]
        zips = [place for place in usable if place.path.suffix.casefold() == ".zip"]
        found = found or (zips if len(zips) == 1 else [])
        if len(found) > 1:
            fix = how_to_set("path", table.name)
            raise Unreadable(f"is there more than once ({', '.join(map(str, found))}); keep one, or {fix}")
        if not found and table.required:
            raise Unreadable("is missing; add it", setting="path")
        return found[0] if found else None


def parts_of(path: Path) -> list[Place]:
    """A workbook's sheets or a database's tables; none for other files. Raises Unreadable."""
    suffix = path.suffix.casefold()
    names = sheet_names(path) if suffix in WORKBOOKS else table_names(path) if suffix in DATABASES else []
    return [Place(path, name) for name in names]


def is_visible(path: Path) -> bool:
    """Tell a file of the user's from a hidden one, or the lock of an open workbook."""
    return not path.name.startswith((".", "~$"))
