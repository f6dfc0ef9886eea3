"""The files that Rotable keeps for itself in a store: who may use them, and what to say if one is damaged."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from data.atomic_files import is_root
from expectations.findings import InputError, error

PRIVATE = Path(".private")


def owner_only(folder: Path) -> Path:
    """Makes the folder if need be, closes it to other accounts, and returns it."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with suppress(PermissionError):  # Some network shares have no modes.
        folder.chmod(0o700)
    return folder


@contextmanager
def keeping_owner(store: Path) -> Iterator[None]:
    """Hands whatever root leaves in another account's store back to that account, when the block ends."""
    try:
        yield
    finally:
        if is_root() and store.is_dir() and store.stat().st_uid:
            _hand_back(store.resolve())


def _hand_back(store: Path) -> None:
    owner = store.stat()
    # By descriptor, and past every link, so that nothing outside the store changes hands.
    for _, folders, files, descriptor in os.fwalk(store):
        for name in (*folders, *files):
            with suppress(FileNotFoundError, PermissionError):
                found = os.lstat(name, dir_fd=descriptor)
                if found.st_uid == 0 and (name in folders or found.st_nlink == 1):
                    os.chown(name, owner.st_uid, owner.st_gid, dir_fd=descriptor, follow_symlinks=False)


@contextmanager
def naming_damage(path: Path, if_removed: str) -> Iterator[None]:
    """Turns a failure to make sense of the file into an InputError that names it and the way out."""
    try:
        yield
    except (ValueError, TypeError, KeyError, AttributeError) as fault:
        message = f"is damaged ({fault}). Copy it out of a backup, or remove it: {if_removed}"
        raise InputError([error(str(path), message, "damaged")]) from None
