"""Writing files so that nobody ever reads half of one."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def move_into_place(
    moves: dict[Path, Path], fallback: Callable[[Path], Path | None] = lambda _: None
) -> None:
    """All are on the disk before the first one moves, so neither a power cut nor a full disk tears one.

    Where a target cannot be replaced, `fallback` may name another place for its file."""
    for source, target in moves.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        with source.open("r+b") as file:
            os.fsync(file.fileno())
    for source, target in moves.items():
        try:
            source.replace(target)
        except OSError:
            if (elsewhere := fallback(target)) is None:
                raise
            source.replace(elsewhere)
    for folder in {target.parent for target in moves.values()}:
        # This makes the moves themselves last. Windows and some network shares cannot do it.
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yields a scratch folder whose files move into `folder` once all are written.

    If one cannot take its place, as when Excel has the old one open, all the old ones are put back."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        yield new
        moves = {path: folder / path.relative_to(new) for path in sorted(new.rglob("*")) if path.is_file()}
        for path in moves:
            give_to_owner_of(folder, path)
        # The last move is never undone, so a single file needs no copy.
        kept = _copies([target for target in list(moves.values())[:-1] if target.is_file()], old)
        try:
            move_into_place(moves)
        except OSError as refusal:
            for source, target in moves.items():
                if source.exists():
                    message = f"cannot be written ({refusal.strerror}); it may be open in another program"
                    raise OSError(refusal.errno, f"{message}. No file was replaced", str(target)) from refusal
                if target in kept:
                    kept[target].replace(target)
                else:
                    target.unlink()
            raise


def _copies(files: list[Path], folder: Path) -> dict[Path, Path]:
    folder.mkdir()
    return {path: Path(shutil.copy2(path, folder / str(number))) for number, path in enumerate(files)}


def give_to_owner_of(folder: Path, path: Path) -> None:
    """What root writes in another account's folder must stay usable by that account."""
    if is_root() and (owner := folder.stat()).st_uid:
        with suppress(PermissionError):  # A network share may not let root do this.
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def is_root() -> bool:
    """Says whether this process runs as the superuser."""
    return os.name == "posix" and os.geteuid() == 0
