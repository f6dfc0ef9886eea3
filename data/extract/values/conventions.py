"""Settles what a single value leaves open: is 01/02 in January, and is 1,234 more than two?"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from expectations.sheet import Sheet


@dataclass
class Reading:
    """A column's distinct values under one convention."""

    values: dict[str, Any]
    faults: dict[str, str]

    @classmethod
    def of(cls, texts: Iterable[str], parse: Callable[[str], Any]) -> "Reading":
        """`parse` raises ValueError to say what is wrong with a text."""
        reading = cls({}, {})
        for text in texts:
            try:
                reading.values[text] = parse(text)
            except ValueError as fault:
                reading.faults[text] = str(fault)
        return reading

    def part(self, index: int) -> "Reading":
        """Take one half of each value, where the values are pairs."""
        return Reading({text: pair[index] for text, pair in self.values.items() if pair}, {})

    def apply(self, texts: pl.Series, dtype: Any) -> pl.Series:
        """The value of each text, and null where it has none."""
        old, new = (
            pl.Series(list(self.values), dtype=pl.String),
            pl.Series(list(self.values.values()), dtype=dtype),
        )
        if old.is_empty():
            return new.extend_constant(None, len(texts)).alias(texts.name)
        return texts.replace_strict(old, new, default=None, return_dtype=dtype)

    def report(self, sheet: Sheet, texts: pl.Series, column: str, rows: pl.Series | None = None) -> None:
        """`texts` are those that were read, one for each of the sheet's rows unless `rows` names others."""
        if self.faults:
            why = Reading(self.faults, {}).apply(texts, pl.String)
            bad = pl.DataFrame({"row": sheet.text["row"] if rows is None else rows, "why": why}).drop_nulls()
            for (message,), group in bad.group_by("why", maintain_order=True):
                sheet.refuse(group["row"], column, str(message))


def distinct(texts: pl.Series) -> list[str]:
    """List the different texts in the order in which they first come."""
    return texts.drop_nulls().unique(maintain_order=True).to_list()


def settle(columns: Mapping[str, Mapping[str, Reading]]) -> dict[str, list[str]]:
    """Find the conventions that read most of each column. The file's other columns break a tie."""
    best = {
        name: _least({key: len(each.faults) for key, each in readings.items()})
        for name, readings in columns.items()
    }
    against = Counter(key for name, readings in columns.items() for key in readings if key not in best[name])
    return {name: _least({key: against[key] for key in keys}) for name, keys in best.items()}


def disputed(readings: Sequence[Reading]) -> list[str]:
    """The texts that these readings do not agree on."""
    first, *others = readings
    texts = [*first.values, *first.faults]
    # In lists, the one NaN that stands for an unknown value equals itself.
    return [
        text for other in others for text in texts if [other.values.get(text)] != [first.values.get(text)]
    ]


def _least(counts: Mapping[str, int]) -> list[str]:
    return [key for key, count in counts.items() if count == min(counts.values())]
