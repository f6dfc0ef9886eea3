"""Who may use the web page and the API. Only hashes of tokens and sessions are stored."""

import hashlib
import hmac
import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock

from data.atomic_files import give_to_owner_of, staged
from data.own_files import PRIVATE, keeping_owner, naming_damage, owner_only
from expectations.findings import InputError, error

SESSION_SECONDS = 7 * 86_400
"""A crew signs in once a week."""
MOST_SESSIONS = 50
"""For one user, which may be a whole crew. The oldest gives way."""
LONGEST_NAME = 64
"""Enough for a person or a crew, and short enough for a table's cell."""


class Role(StrEnum):
    """Each may do all that those before it may."""

    VIEWER = "viewer"
    REPORTER = "reporter"
    PLANNER = "planner"


class User(NamedTuple):
    """Someone, or some system, with a token."""

    name: str
    role: Role

    def may(self, role: str) -> bool:
        """Whether the user has this role or a higher one."""
        return list(Role).index(self.role) >= list(Role).index(Role(role))


def digest(secret: str) -> str:
    """A slow, salted hash would add nothing: each secret is 256 random bits."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Users:
    """A store's `users.json`. It is read for each request, so a change counts at once."""

    def __init__(self, store: Path) -> None:
        self._file = store / "users.json"

    def all(self) -> list[User]:
        """List the users in the order in which they were added."""
        return [User(name, Role(entry["role"])) for name, entry in self._read().items()]

    def add(self, name: str, role: Role) -> str:
        """Returns the new user's token, which cannot be had again."""
        if not (name.isprintable() and name == name.strip() and 0 < len(name) <= LONGEST_NAME):
            raise _refusal(name, f"must be 1 to {LONGEST_NAME} printable characters")
        token = f"rotable_{secrets.token_hex(32)}"
        with self._editing() as entries:
            if name in entries:
                raise _refusal(name, "exists already; for a new token or role, remove the user first")
            entries[name] = {"role": role, "token": digest(token), "sessions": {}}
        return token

    def remove(self, name: str) -> None:
        """Ends the user's token and sessions."""
        with self._editing() as entries:
            if entries.pop(name, None) is None:
                raise _refusal(name, "does not exist")

    def by_token(self, token: str) -> User | None:
        """The token's owner."""
        hashed = digest(token)
        found = ((name, entry) for name, entry in self._read().items() if entry["token"] == hashed)
        return next((User(name, Role(entry["role"])) for name, entry in found), None)

    def by_session(self, session: str) -> User | None:
        """The session's owner, while it lasts."""
        hashed, now = digest(session), time.time()
        found = (
            (name, entry) for name, entry in self._read().items() if entry["sessions"].get(hashed, 0) > now
        )
        return next((User(name, Role(entry["role"])) for name, entry in found), None)

    def sign_in(self, user: User) -> str:
        """Returns a new session's secret."""
        session = secrets.token_hex(32)
        with self._editing() as entries:
            if entry := entries.get(user.name):
                newest = list(entry["sessions"].items())[1 - MOST_SESSIONS :]
                entry["sessions"] = dict([*newest, (digest(session), time.time() + SESSION_SECONDS)])
        return session

    def sign_out(self, session: str) -> None:
        """Ends the session, also for anyone who has copied its cookie."""
        with self._editing() as entries:
            for entry in entries.values():
                entry["sessions"].pop(digest(session), None)

    def calendar_key(self, user: User) -> str:
        """Returns the secret of the user's calendar address. It opens nothing else."""
        return _calendar_key(self._read().get(user.name, {"token": ""}))

    def has_calendar_key(self, key: str) -> bool:
        """Says whether any user has this key."""
        return any(
            hmac.compare_digest(digest(key), digest(_calendar_key(entry))) for entry in self._read().values()
        )

    def _read(self) -> dict[str, Any]:
        try:
            content = self._file.read_bytes()
        except FileNotFoundError:
            return {}
        with naming_damage(self._file, "then add the users again with `rotable user add`"):
            return {
                name: {
                    **entry,
                    "role": Role(entry["role"]),
                    "token": entry["token"],
                    "sessions": {**entry["sessions"]},
                }
                for name, entry in json.loads(content).items()
            }

    @contextmanager
    def _editing(self) -> Iterator[dict[str, Any]]:
        store = self._file.parent
        if not store.exists():
            store.mkdir(parents=True, exist_ok=True)
            give_to_owner_of(store.parent, store)
        with keeping_owner(store), FileLock(owner_only(store / PRIVATE) / "users.lock"):
            yield (entries := self._read())
            with staged(store) as scratch:
                (scratch / self._file.name).touch(mode=0o600)
                (scratch / self._file.name).write_text(json.dumps(entries, indent=1))


def _calendar_key(entry: dict[str, Any]) -> str:
    return digest(f"calendar {entry['token']}")


def _refusal(name: str, message: str) -> InputError:
    return InputError([error(f"the user {name!r}", message, "user")])
