"""Interval costs from a Weibull life."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

_POINTS_PER_SCALE = 400
_MOST_POINTS = 2**17
_LEAST_TABLE = 64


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
        # What was installed before step 1 is known to have survived until then.
        survived, steps = max(1 - start, 0), max(end - max(start, 1), 0)
        table_steps = max(1 << steps.bit_length(), _LEAST_TABLE)
        failures = _expected_failures(self.shape, self.scale, survived, table_steps)[steps]
        return self.replacement_cost + self.failure_cost * failures

    def after(self, steps: int) -> "WeibullCosts":
        return self


def failure_chance(shape: float, scale: float, age: float, duration: ArrayLike) -> np.ndarray:
    """The chance that a component which has reached `age` fails within `duration` more."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        later = age + np.asarray(duration, dtype=float)
        # H(later) - H(age), as a product, so that a very old component gives 1 and not inf - inf.
        hazard = (later / scale) ** shape * (1 - (age / later) ** shape)
    return np.where(later > age, -np.expm1(-hazard), 0.0)


@lru_cache(maxsize=16384)
def _expected_failures(shape: float, scale: float, age: int, steps: int) -> tuple[float, ...]:
    """The delayed renewal function M_age(0..steps): the first failure, convolved with all that follow."""
    per_step, renewals = _renewals(shape, scale, steps)
    first = failure_chance(shape, scale, age, np.arange(len(renewals)) / per_step)
    failures = _convolve(first, renewals)[::per_step]
    failures[0] = 0.0
    return tuple(np.maximum.accumulate(failures).tolist())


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
