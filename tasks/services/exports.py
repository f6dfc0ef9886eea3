"""Takes a new export into a fleet folder: tried on a copy first, and with the old files kept."""

import json
import shutil
import tempfile
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from data.atomic_files import staged
from data.build.load import load_fleet
from data.extract.folder import SUFFIXES
from data.own_files import PRIVATE, owner_only
from data.store import Store
from expectations.findings import Finding, InputError, error
from tasks.services.context import replan_context
from tasks.services.pinning import stored_request

KEPT = "exports"
"""The store's folder for the files that uploads have replaced."""
TABLE_SUFFIXES = (*SUFFIXES, ".zip")


class Installed(NamedTuple):
    """An export that was taken."""

    files: list[str]
    warnings: list[Finding]
    kept_in: Path
    """What it replaced, with a note of who sent it."""


def files_lock(store: Path) -> FileLock:
    """Held to read the fleet or to replace its files, so that no run reads half an export."""
    return FileLock(owner_only(store / PRIVATE) / "files.lock")


def install_export(folder: Path, store: Path, files: Sequence[Path], sender: str) -> Installed:
    """Each file takes the place of the one of its name, in any format. InputError leaves all as it was."""
    if refused := [each for each in files if each.suffix.casefold() not in TABLE_SUFFIXES]:
        message = f"is not a table: upload one of {', '.join(TABLE_SUFFIXES)}"
        raise InputError([error(each.name, message, "upload") for each in refused])
    stems = {each.stem.casefold() for each in files}
    old = [
        each
        for each in folder.iterdir()
        if each.is_file() and each.stem.casefold() in stems and each.suffix.casefold() in TABLE_SUFFIXES
    ]
    warnings = _try_out(folder, store, files, old)
    kept = store / KEPT / f"{datetime.now(UTC):%Y-%m-%dT%H%M%S.%fZ}"
    with staged(kept) as scratch:
        (scratch / "upload.json").write_text(
            json.dumps({"sender": sender, "files": [each.name for each in files]})
        )
        for each in old:
            shutil.copy2(each, scratch)
    with files_lock(store):
        with staged(folder) as scratch:
            for each in files:
                shutil.copyfile(each, scratch / each.name)
        for each in old:
            if not any(each.samefile(folder / new.name) for new in files):
                each.unlink()
    return Installed([each.name for each in files], warnings, kept)


def _try_out(folder: Path, store: Path, files: Sequence[Path], old: Sequence[Path]) -> list[Finding]:
    """All that a run does before it solves, so a truncated register is refused too."""
    left_out = {*old, folder / "events", folder / "store"}

    def ignored(within: str, names: list[str]) -> list[str]:
        paths = (Path(within, name) for name in names)
        return [each.name for each in paths if each in left_out or each.resolve() == store.resolve()]

    with tempfile.TemporaryDirectory() as scratch:
        trial = Path(shutil.copytree(folder, Path(scratch, folder.resolve().name), ignore=ignored))
        for neighbour in _neighbours(folder):
            Path(scratch, neighbour.name).symlink_to(neighbour)
        for each in files:
            shutil.copyfile(each, trial / each.name)
        fleet = load_fleet(trial)
        read = " ".join(sheet.file for sheet in fleet.sheets.values() if sheet.headers)
        named = {warning.file for warning in fleet.warnings}
        if unread := [each for each in files if each.name in named and each.name not in read]:
            message = "would not be read: name it as the fleet's own file of that table is named"
            raise InputError([error(each.name, message, "upload") for each in unread])
        replan_context(fleet, stored_request(Store(store)))
    return list(fleet.warnings)


def _neighbours(folder: Path) -> list[Path]:
    """What fleet.toml names in the folder above."""
    settings, here = (folder / "fleet.toml").read_text(errors="replace"), folder.resolve()
    return [each for each in here.parent.iterdir() if f"../{each.name}" in settings and each != here]
