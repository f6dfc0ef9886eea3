"""Interval costs from a Weibull life."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

_POINTS_PER_SCALE = 400
"""Of the grid on which the renewal equation is solved: fine enough that no plan depends on it."""
_MOST_POINTS = 2**17
"""Keeps the transforms small when a life is far shorter than the horizon."""
_LEAST_TABLE = 64
"""Tables come in powers of two from this many steps, so that intervals of many lengths share one."""
_SCALES_A_SPAN = 4
"""By this many scales a component has all but surely failed, so a longer stay is no different."""


@dataclass(frozen=True)
class WeibullCosts:
    """An interval costs its replacement, plus `failure_cost` for each failure expected in it."""

    shape: float
    scale: float
    """In steps, not rounded."""
    replacement_cost: float
    failure_cost: float
    """Of one failure in all, the component that replaces it included."""

    def cost(self, start: int, end: int) -> float:
        """The replacement, and the failures expected from step 1 on."""
        # What was installed before step 1 is known to have survived until then.
        survived, steps = max(1 - start, 0), max(end - max(start, 1), 0)
        return self.replacement_cost + self.failure_cost * self._failures(survived, steps).item(steps)

    def row(self, start: int, longest: int) -> np.ndarray:
        """`cost(start, start + n)` for n = 0..longest."""
        survived = max(1 - start, 0)
        steps = np.maximum(np.arange(longest + 1) - survived, 0)
        return self.replacement_cost + self.failure_cost * self._failures(survived, int(steps[-1]))[steps]

    def span(self) -> int:
        """The longest stay that is worth telling from a longer one."""
        return math.ceil(_SCALES_A_SPAN * self.scale)

    def at_rate(self, rate: float) -> "WeibullCosts":
        """Convert a life in a meter into one in steps, for a system that uses `rate` in each step."""
        return replace(self, scale=self.scale / rate)

    def after(self, steps: int) -> "WeibullCosts":
        """Risk depends on age alone, so a later horizon changes nothing."""
        return self

    def _failures(self, survived: int, steps: int) -> np.ndarray:
        return _expected_failures(
            self.shape, self.scale, survived, max(1 << steps.bit_length(), _LEAST_TABLE)
        )


def failure_chance(shape: float, scale: float, age: float | np.ndarray, duration: ArrayLike) -> np.ndarray:
    """The chance that a component which has reached `age` fails within `duration` more."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        later = age + np.asarray(duration, dtype=float)
        # H(later) - H(age), as a product, so that a very old component gives 1 and not inf - inf.
        hazard = (later / scale) ** shape * (1 - (age / later) ** shape)
    return np.where(later > age, -np.expm1(-hazard), 0.0)


@lru_cache(maxsize=4096)
def _expected_failures(shape: float, scale: float, age: int, steps: int) -> np.ndarray:
    """The delayed renewal function M_age(0..steps): the first failure, convolved with all that follow."""
    per_step, renewals = _renewals(shape, scale, steps)
    first = failure_chance(shape, scale, age, np.arange(len(renewals)) / per_step)
    failures = _convolve(first, renewals)[::per_step]
    failures[0] = 0.0
    return np.maximum.accumulate(failures)


@lru_cache(maxsize=256)
def _renewals(shape: float, scale: float, steps: int) -> tuple[int, np.ndarray]:
    """The points in a step, and the expected installations at each point, counting the one at 0."""
    per_step = max(1, min(math.ceil(_POINTS_PER_SCALE / scale), _MOST_POINTS // steps))
    midpoints = (np.arange(steps * per_step + 1) + 0.5) / per_step
    lives = np.diff(failure_chance(shape, scale, 0, midpoints), prepend=0.0)
    renewals = np.zeros_like(lives)
    renewals[0] = 1.0
    # 1 + f + f*f + ... = (1 + f)(1 + f*f)(1 + f*f*f*f)...: each round doubles the failures counted.
    for _ in range(32):
        if lives.sum() < 1e-12:
            break
        renewals += _convolve(renewals, lives)
        lives = _convolve(lives, lives)
    return per_step, renewals


def _convolve(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    size = 1 << (2 * len(first)).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[: len(first)]
