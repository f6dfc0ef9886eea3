"""Takes a new export into a fleet folder: tried on a copy first, and with the old files kept."""

import json
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from data.assembly.load import load_fleet
from data.atomic_files import staged
from data.checkpoint.losses import accept_export
from data.extract.folder import SUFFIXES
from data.own_files import PRIVATE, owner_only
from data.store import Store
from expectations.findings import Finding, InputError, error
from tasks.services.context import replan_context
from tasks.services.pinning import stored_request

KEPT = "exports"
"""The store's folder for the files that uploads have replaced."""
NOTE = "upload.json"
TIME_IN_NAMES = "%Y-%m-%dT%H%M%S.%fZ"
TABLE_SUFFIXES = (*SUFFIXES, ".zip")


class Upload(NamedTuple):
    """An export that was taken, or the putting back of what one replaced."""

    sender: str
    files: list[str]
    at: datetime
    kept_in: Path
    """The folder with what it replaced, and a note of who sent it."""
    was_put_back: bool
    warnings: Sequence[Finding] = ()


def files_lock(store: Path) -> FileLock:
    """Return the lock for reading or replacing the fleet's files, so that no run reads half an export."""
    return FileLock(owner_only(store / PRIVATE) / "files.lock")


def install_export(
    folder: Path, store: Path, files: Sequence[Path], sender: str, accept_loss: bool = False
) -> Upload:
    """Put each file in the place of the one of its name, in any format. InputError leaves all as it was.

    With `accept_loss`, the export may hold much less than the last one, or be older."""
    if refused := [each for each in files if each.suffix.casefold() not in TABLE_SUFFIXES]:
        message = f"is not a table: upload one of {', '.join(TABLE_SUFFIXES)}"
        raise InputError([error(each.name, message, "upload") for each in refused])
    stems = {each.stem.casefold() for each in files}
    old = [
        each
        for each in folder.iterdir()
        if each.is_file() and each.stem.casefold() in stems and each.suffix.casefold() in TABLE_SUFFIXES
    ]
    return _exchange(folder, store, files, old, sender, accept_loss, was_put_back=False)


def last_upload(folder: Path, store: Path) -> Upload | None:
    """Return the latest upload, unless something else has changed its files since."""
    if (note_file := max((store / KEPT).glob(f"[0-9]*/{NOTE}"), default=None)) is None:
        return None
    note = json.loads(note_file.read_text())
    if note.get("checksums") != [_checksum(folder / name) for name in note["files"]]:
        return None
    at = datetime.strptime(note_file.parent.name, TIME_IN_NAMES).replace(tzinfo=UTC)
    return Upload(note["sender"], note["files"], at, note_file.parent, note["was_put_back"])


def put_back(folder: Path, store: Path, upload: Upload, sender: str) -> Upload:
    """Undo an upload. The files that come back are older, and may hold less, so that is accepted."""
    earlier = sorted(each for each in upload.kept_in.iterdir() if each.name != NOTE)
    uploaded = [folder / name for name in upload.files]
    return _exchange(folder, store, earlier, uploaded, sender, accept_loss=True, was_put_back=True)


def _exchange(
    folder: Path,
    store: Path,
    files: Sequence[Path],
    old: Sequence[Path],
    sender: str,
    accept_loss: bool,
    was_put_back: bool,
) -> Upload:
    """The files keep their times, since a register without a date is as old as its file."""
    warnings, now = _try_out(folder, store, files, old, accept_loss), datetime.now(UTC)
    names, kept = [each.name for each in files], store / KEPT / now.strftime(TIME_IN_NAMES)
    note = {"sender": sender, "files": names, "was_put_back": was_put_back}
    with staged(kept) as scratch:
        (scratch / NOTE).write_text(json.dumps(note | {"checksums": [_checksum(each) for each in files]}))
        for each in old:
            shutil.copy2(each, scratch)
    with files_lock(store):
        with staged(folder) as scratch:
            for each in files:
                shutil.copy2(each, scratch)
        for each in old:
            if not any(each.samefile(folder / name) for name in names):
                each.unlink()
    return Upload(sender, names, now, kept, was_put_back, warnings)


def _checksum(path: Path) -> str | None:
    return sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def _try_out(
    folder: Path, store: Path, files: Sequence[Path], old: Sequence[Path], accept_loss: bool
) -> list[Finding]:
    """Do all that a run does before it solves, so that a truncated register is refused too."""
    left_out = {*old, folder / "events", folder / "store"}

    def ignored(within: str, names: list[str]) -> list[str]:
        paths = (Path(within, name) for name in names)
        return [each.name for each in paths if each in left_out or each.resolve() == store.resolve()]

    with tempfile.TemporaryDirectory() as scratch:
        trial = Path(shutil.copytree(folder, Path(scratch, folder.resolve().name), ignore=ignored))
        for neighbour in _neighbours(folder):
            Path(scratch, neighbour.name).symlink_to(neighbour)
        for each in files:
            shutil.copy2(each, trial)
        fleet = load_fleet(trial)
        read = " ".join(sheet.file for sheet in fleet.sheets.values() if sheet.headers)
        named = {warning.file for warning in fleet.warnings}
        if unread := [each for each in files if each.name in named and each.name not in read]:
            message = "would not be read: name it as the fleet's own file of that table is named"
            raise InputError([error(each.name, message, "upload") for each in unread])
        replan_context(fleet, replace(stored_request(Store(store)), accept_loss=accept_loss))
        if accept_loss:
            accept_export(store, fleet)
    return list(fleet.warnings)


def _neighbours(folder: Path) -> list[Path]:
    """Return what fleet.toml names in the folder above."""
    settings, here = (folder / "fleet.toml").read_text(errors="replace"), folder.resolve()
    return [each for each in here.parent.iterdir() if f"../{each.name}" in settings and each != here]
