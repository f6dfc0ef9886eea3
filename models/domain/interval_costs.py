"""What an interval between two replacements costs (the paper's c_st)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

LONGEST_LIFE = 2**15
"""In steps: 90 years of days. It bounds the arrays for a system that is hardly used."""


class IntervalCosts(Protocol):
    """A cost curve: from a table, or from a model of wear."""

    def cost(self, start: int, end: int) -> float:
        """The cost of a component serving from step `start` (0 or less if it is already aged) to `end`."""

    def row(self, start: int, longest: int) -> np.ndarray:
        """`cost(start, start + n)` for n = 0..longest."""

    def span(self) -> int:
        """A length by which the curve has settled to its final slope."""

    def at_rate(self, rate: float) -> "IntervalCosts":
        """Convert a curve over a meter into one over steps, for a system that uses `rate` in each step."""

    def after(self, steps: int) -> "IntervalCosts":
        """The same costs for a horizon that begins `steps` later."""


@dataclass(frozen=True)
class TabulatedCosts:
    """`curves[end - 1][length]`. The last curve holds for later steps, and a curve's last cost for longer
    intervals, so costs that ignore the date need one curve."""

    curves: tuple[tuple[float, ...], ...]

    def cost(self, start: int, end: int) -> float:
        """Return the cost of an interval. Past the table's end, its last entry holds."""
        curve = self.curves[min(end, len(self.curves)) - 1]
        return curve[min(end - start, len(curve) - 1)]

    def row(self, start: int, longest: int) -> np.ndarray:
        """The costs of the lengths 0..`longest` from `start`."""
        lengths = np.arange(longest + 1)
        curves = np.minimum(np.maximum(start + lengths, 1), len(self.curves)) - 1
        return self._table[curves, np.minimum(lengths, self._table.shape[1] - 1)]

    def span(self) -> int:
        """The length from which costs no longer change."""
        return self._table.shape[1]

    def at_rate(self, rate: float) -> "TabulatedCosts":
        """A table is in steps, so the rate of use changes nothing."""
        return self

    def after(self, steps: int) -> "TabulatedCosts":
        """The table for a horizon that begins so many steps later."""
        return TabulatedCosts(self.curves[steps:] or self.curves[-1:])

    @cached_property
    def _table(self) -> np.ndarray:
        width = max(map(len, self.curves))
        return np.array([curve + curve[-1:] * (width - len(curve)) for curve in self.curves], dtype=float)
