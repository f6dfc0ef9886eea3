"""A what-if is a folder `scenarios/NAME`, whose tables take the place of the fleet's own."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from data.extract.folder import OTHER_DATA, SUFFIXES, Folder, Place, is_visible
from data.settings.sources import Files
from expectations.description import Table
from expectations.findings import Finding, error

FOLDER = "scenarios"
Sources = list[tuple[Place, int]]
"""The places of a table's rows, each with the number of its section in `fleet.toml`."""


def what_if_names(folder: Path) -> list[str]:
    """List the what-ifs of a fleet folder, in order."""
    return sorted(each.name for each in Path(folder, FOLDER).glob("*/") if is_visible(each))


class WhatIfFolder:
    """The files of one what-if. Each is named as its table is, or as the fleet's file that it replaces."""

    def __init__(self, fleet: Folder, name: str) -> None:
        self._name = f"{FOLDER}/{name}"
        self._folder = Folder(fleet.path / FOLDER / name, Files(unread=fleet.files.unread))
        self._used: set[Place] = set()

    def sources(self, table: Table, own: Sources) -> Sources:
        """Return where a table is read from, given where the fleet has it. This can raise Unreadable."""
        if place := self._folder.find(replace(table, required=False)):
            self._used.add(place)
            return [(place, 0)]
        return [(self._copy_of(place), number) for place, number in own]

    def _copy_of(self, place: Place) -> Place:
        copy = self._folder.path / place.path.name
        if not copy.exists() or copy in self._folder.shared:
            return place
        self._used.add(Place(copy))
        return replace(place, path=copy)

    def name_of(self, place: Place) -> str:
        """Name a place as findings do."""
        return f"{self._name}/{place}" if place.path.parent == self._folder.path else str(place)

    def faults(self) -> Iterator[Finding]:
        """Refuse whatever would be passed over, since the what-if would then answer another question."""
        folder, data = self._folder, (*SUFFIXES, *OTHER_DATA, ".toml", ".zip")
        places = [each for each in folder.entries if each.path not in folder.shared]
        places = [each for each in places if each.is_feed or each.path.suffix.casefold() in data]
        places += [each for each in folder.places if each.part]
        unused = [each for each in places if each not in self._used and not folder.is_passed_over(each)]
        for place in unused:
            message = "replaces no table; name it as one, such as repair_options.csv, or take it out"
            yield error(self.name_of(place), message, "files")
        if not (unused or self._used):
            yield error(self._name, "holds no table, so it is no what-if", "files")
