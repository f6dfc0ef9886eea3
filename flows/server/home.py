"""A store's own Prefect home, and who is using it. The locks are the system's: a kill frees them."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from data.atomic_files import staged
from data.own_files import owner_only

# Longer than anyone holds a lock just to look at it.
GLANCE_SECONDS = 0.5
SHARES = ("nfs", "cifs", "smb", "afp", "afs", "9p", "ceph", "glusterfs", "lustre", "sshfs", "davfs", "webdav")


class Home:
    """The store's `prefect/` folder."""

    def __init__(self, store: Path) -> None:
        self.folder = owner_only(store.resolve() / "prefect")
        self.log = self.folder / "server.log"
        self._served_at = self.folder / "served-at"
        self._password = self.folder / "password"
        self._local_at = self.folder / "local-at"

    @property
    def environment(self) -> dict[str, str]:
        """Keeps Prefect away from the user's own profiles and database."""
        return {
            "PREFECT_HOME": str(self.folder),
            "PREFECT_PROFILES_PATH": str(self.folder / "profiles.toml"),
            "PREFECT_PROFILE": "ephemeral",
            # The server runs in the database's folder, as a URL would give `%20` or `?` in a path a meaning.
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db",
        }

    def database_folder(self) -> Path:
        """Return a folder on this machine's own disk.

        SQLite's write-ahead log needs shared memory, which a network share lacks."""
        if not _is_on_a_share(self.folder):
            return self.folder
        local = Path(Path.home(), ".rotable", sha256(os.fsencode(self.folder)).hexdigest()[:16])
        return owner_only(local)

    def password_for_new_server(self, url: str) -> str:
        """Returns the user's own `user:password`, or else the one that is generated once for this store."""
        chosen = os.environ.get("PREFECT_SERVER_API_AUTH_STRING")
        password = chosen or self._kept_password() or f"rotable:{secrets.token_hex(32)}"
        with staged(self.folder) as scratch:
            (scratch / self._password.name).touch(mode=0o600)
            (scratch / self._password.name).write_text(password + "\n", encoding="utf-8")
            (scratch / self._local_at.name).write_text(url)
        return password

    def password_at(self, url: str) -> str | None:
        """Returns the password if that is the store's local server, since no other server may learn it."""
        is_local = self._local_at.exists() and self._local_at.read_text(errors="replace") == url
        return self._kept_password() if is_local else None

    def _kept_password(self) -> str | None:
        """One that is cut short could be guessed, and counts as none."""
        with suppress(FileNotFoundError, UnicodeError):
            if (text := self._password.read_text(encoding="utf-8")).endswith("\n"):
                return text.removesuffix("\n")
        return None

    def is_served(self) -> bool:
        """Whether a `rotable serve` has this store."""
        with self._lock("serve") as free:
            return not free

    @contextmanager
    def serving(self) -> Iterator[bool]:
        """Marks the store as served, and yields False if another process serves it already."""
        with self._lock("serve") as free:
            if free:
                self._served_at.unlink(missing_ok=True)
            yield free

    def share(self, url: str) -> None:
        """Lets other commands on this store use the server of `rotable serve`."""
        self._served_at.write_text(url + "\n")

    @contextmanager
    def server_or_right_to_start_one(self, on_stage: Callable[[str], None]) -> Iterator[str | None]:
        """Yields the shared server's URL, or None to the one process that may run a server in this home."""
        waiting = False
        while not (url := self._shared_url()):
            with self._lock("server") as free:
                if free:
                    yield None
                    return
            if not waiting:
                on_stage("Waiting for another run on this store")
            waiting = True
        yield url

    def _shared_url(self) -> str | None:
        try:
            url = self._served_at.read_text()
        except FileNotFoundError:
            return None
        return url.strip() if url.endswith("\n") and self.is_served() else None

    @contextmanager
    def _lock(self, name: str) -> Iterator[bool]:
        lock = FileLock(self.folder / f"{name}.lock", timeout=GLANCE_SECONDS)
        with suppress(Timeout):
            lock.acquire()
        try:
            yield lock.is_locked
        finally:
            lock.release()


def _is_on_a_share(folder: Path) -> bool:
    mounts = [each for each in psutil.disk_partitions(all=True) if folder.is_relative_to(each.mountpoint)]
    # Of several at one place, the last hides the others.
    mount = max(reversed(mounts), key=lambda each: len(each.mountpoint), default=None)
    if mount is None:
        return folder.drive.startswith("\\\\")
    return mount.fstype.removeprefix("fuse.").startswith(SHARES) or "remote" in mount.opts.split(",")
