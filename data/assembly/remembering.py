"""Keeps what was last built from a fleet, since validating, planning and each event all ask for it."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from hashlib import sha256
from typing import Any, TypeVar, cast

import polars as pl

from data.validation.fleet import Fleet
from expectations.sheet import Sheet

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class _ByContent:
    checksum: bytes
    fleet: Fleet = field(compare=False)


def remembered(function: Function) -> Function:
    """Reuse the last two results of a function of a fleet. Its callers must not change them.

    The key is all that was read, never a file's name or time, so any change in the input builds anew."""

    @lru_cache(maxsize=2)
    def cached(key: _ByContent, *arguments: Hashable) -> object:
        return function(key.fleet, *arguments)

    @wraps(function)
    def call(fleet: Fleet, *arguments: Hashable) -> object:
        return cached(_ByContent(_checksum(fleet), fleet), *arguments)

    return cast(Function, call)


def _checksum(fleet: Fleet) -> bytes:
    stated = fleet.settings.model_dump(exclude_unset=True)
    digest = sha256(
        ascii((fleet.folder, fleet.settings, stated, fleet.calendar, fleet.register_time)).encode()
    )
    for sheet in fleet.sheets.values():
        for content in _contents(sheet):
            digest.update(content)
    return digest.digest()


def _contents(sheet: Sheet) -> Iterator[bytes]:
    for name, value in vars(sheet).items():
        if isinstance(value, pl.DataFrame):
            yield ascii((name, value.schema, value.height)).encode()
            yield value.hash_rows().to_numpy().tobytes() if value.width else b""
        elif name == "parts":
            yield from (content for part in value for content in _contents(part))
        elif name == "unread":
            yield ascii({column: rows.to_list() for column, rows in value.items()}).encode()
        elif isinstance(value, set):
            # A copy of a set may list its members in another order.
            yield ascii((name, sorted(value))).encode()
        else:
            yield ascii((name, value.name if name == "table" else value)).encode()
