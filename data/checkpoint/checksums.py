"""Tells whether input has changed between two runs, whatever has been renamed or added in the code."""

from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from hashlib import sha256

import polars as pl
from pydantic import BaseModel


def checksum(*values: object) -> str:
    """Return a checksum of plain values."""
    return sha256(repr(values).encode(errors="replace")).hexdigest()


def of_register(components: pl.DataFrame) -> str:
    """Return a checksum that is the same for the same rows in any order. Empty columns do not count."""
    filled = sorted(name for name in components.columns if name != "row" and components[name].count())
    return checksum(components.sort("type", "serial").select(filled).rows(), filled)


def of_values(*values: object) -> str:
    """Return a checksum of records. Their classes' names do not count, nor do fields at their defaults."""
    return checksum([_plain(value) for value in values])


def _plain(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, tuple):
        numbers = value and isinstance(value[0], int | float)
        return tuple(value) if numbers else [_plain(each) for each in value]
    if isinstance(value, dict):
        return [(key, _plain(each)) for key, each in value.items()]
    if isinstance(value, frozenset):
        return sorted(value)
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_defaults=True)
    if is_dataclass(value):
        record: type = type(value)
        given = ((name, getattr(value, name), default) for name, default in _defaults(record).items())
        return [(name, _plain(each)) for name, each, default in given if each != default]
    return str(value)


@cache
def _defaults(record: type) -> Mapping[str, object]:
    return {
        each.name: each.default if each.default_factory is MISSING else each.default_factory()
        for each in sorted(fields(record), key=lambda each: each.name)
    }
