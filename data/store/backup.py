"""One zip file with all that a store and its fleet cannot make again, and the way back from it."""

import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from data.atomic_files import move_into_place, staged
from data.own_files import PRIVATE, keeping_owner, owner_only
from data.store import Store
from data.store.copies import DATABASE, RECENT, SEAL, TWIN, beside, drafting, last_run_in
from data.store.exporting import Documents
from data.store.publishing import publishing_lock
from data.store.reading import write_whole_copy
from data.store.unfinished import UNFINISHED
from expectations.findings import InputError, error

PINS, USERS = Path("pins.json"), Path("users.json")
_SAVED = ("inbox", PINS, USERS, "exports")
_REPLACED = (
    RECENT,
    SEAL,
    UNFINISHED,
    TWIN,
    Path(f"{TWIN}.wal"),
    beside(DATABASE),
    Path(f"{DATABASE}.wal"),
    DATABASE,
    PINS,
)


def write_backup(fleet: Path, store: Store, file: Path) -> int:
    """Returns the last run that the backup holds. Runs go on meanwhile."""
    store.require_a_run()
    folder = store.folder.resolve()
    with (
        keeping_owner(folder),
        staged(file.parent) as scratch,
        tempfile.TemporaryDirectory(dir=scratch) as work,
    ):
        (scratch / file.name).touch(mode=0o600)
        with ZipFile(
            scratch / file.name, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            # The inbox goes first: an event that leaves it meanwhile is then in the database.
            for path in (path for name in _SAVED for path in _files(folder / name)):
                with suppress(FileNotFoundError):
                    archive.write(path, "store" / path.relative_to(folder))
            with publishing_lock(owner_only(folder / PRIVATE).parent):
                write_whole_copy(folder, Path(work) / DATABASE)
            if (last := last_run_in(Path(work) / DATABASE, read_all=True)) is None:
                raise OSError(f"the copy of {store.database} does not read back, so no backup was written")
            archive.write(Path(work) / DATABASE, "store" / DATABASE)
            for path in _files(fleet.resolve(), folder):
                if not _is_backup(path):
                    archive.write(path, "fleet" / path.relative_to(fleet.resolve()))
    return last


def _files(path: Path, store: Path | None = None) -> Iterator[Path]:
    """Yields the file itself or all below the folder, other than a store and what is hidden."""
    if path.is_file():
        yield path
    elif path.is_dir() and path != store:
        for each in sorted(path.glob("[!.]*")):
            yield from _files(each, store)


def _is_backup(path: Path) -> bool:
    if path.suffix != ".zip":
        return False
    with suppress(BadZipFile), ZipFile(path) as archive:
        return f"store/{DATABASE}" in archive.namelist()
    return False


def restore_backup(
    file: Path, fleet: Path, store: Store, documents: Documents, keep_users: bool
) -> tuple[int, Path]:
    """Returns the backup's last run, and the folder that keeps what it replaced. Runs wait meanwhile."""
    folder = store.folder
    replaced = folder / PRIVATE / "replaced" / f"{datetime.now(UTC):%Y-%m-%dT%H%M%S.%fZ}"
    with keeping_owner(folder):
        with store.turn(), publishing_lock(folder), drafting(folder, "restoring") as draft:
            last = _unpack(file, draft)
            has_users = (draft / "store" / USERS).exists()
            replaced.mkdir(parents=True)
            for name in (*_REPLACED, *([USERS] if has_users and not keep_users else [])):
                with suppress(FileNotFoundError):
                    (folder / name).replace(replaced / name.name)
            if has_users:
                (draft / "store" / USERS).chmod(0o600)
            saved = {path: folder / path.relative_to(draft / "store") for path in _files(draft / "store")}
            # The lists of what was collected go back too, so that newer dropped files are read again.
            for seen in (folder / "inbox").glob("*.seen"):
                seen.unlink(missing_ok=True)
            move_into_place({path: target for path, target in saved.items() if not target.exists()})
            if not (fleet / "fleet.toml").exists() and (draft / "fleet").exists():
                with staged(fleet) as scratch:
                    shutil.copytree(draft / "fleet", scratch, dirs_exist_ok=True)
        with store.run("restore", documents):
            pass
    return last, replaced


def _unpack(file: Path, folder: Path) -> int:
    """Returns the backup's last run. Raises InputError unless all of it reads."""
    try:
        with ZipFile(file) as archive:
            archive.extractall(folder)
    except (BadZipFile, zlib.error, EOFError) as fault:
        raise InputError(
            [error(str(file), f"is not a whole backup ({fault}); nothing was replaced", "backup")]
        ) from None
    if (last := last_run_in(folder / "store" / DATABASE, read_all=True)) is None:
        raise InputError(
            [error(str(file), f"holds no whole store/{DATABASE}; nothing was replaced", "backup")]
        )
    return last
