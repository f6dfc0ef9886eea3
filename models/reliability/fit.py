"""A Weibull life and a constant rate by maximum likelihood, from censored and left-truncated ages."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincinv, ndtri

CONFIDENCE = 0.95
"""The customary level, so that intervals compare with published ones."""
ENOUGH_FAILURES = 10
"""With fewer, the shape's Wald interval is too rough to act on."""
_SHAPES = (0.02, 200.0)
"""Far beyond any real life on both sides: a shape outside them means that the records settle none."""


@dataclass(frozen=True)
class Lives:
    """One entry for each record."""

    age: np.ndarray
    """When it failed or was last seen working; more than `entry`."""
    failed: np.ndarray
    count: np.ndarray
    entry: np.ndarray
    """The age from which a failure would have been recorded."""

    @property
    def failures(self) -> float:
        """How many of them ended in a failure."""
        return float(self.count[self.failed].sum())


class Estimate(NamedTuple):
    """A value with its confidence interval."""

    value: float
    low: float
    high: float


class Weibull(NamedTuple):
    """A fitted life."""

    shape: Estimate
    scale: Estimate


class Verdict(StrEnum):
    """What the records say about wear-out."""

    NO_FIT = "no_fit"
    TOO_FEW_FAILURES = "too_few_failures"
    WEARS_OUT = "wears_out"
    NO_CLEAR_WEAR = "no_clear_wear"
    FAILS_YOUNG = "fails_young"


def fit_mtbur(lives: Lives) -> Estimate | None:
    """The time observed for each failure, with the exact Poisson interval. None if nothing was observed.

    With no failure, only the interval's lower end is finite."""
    observed = float(lives.count @ (lives.age - lives.entry))
    failures = lives.failures
    if not observed:
        return None
    low = observed / float(gammaincinv(failures + 1, (1 + CONFIDENCE) / 2))
    if not failures:
        return Estimate(np.inf, low, np.inf)
    return Estimate(observed / failures, low, observed / float(gammaincinv(failures, (1 - CONFIDENCE) / 2)))


def fit_weibull(lives: Lives) -> Weibull | None:
    """Fit a Weibull life. Return None if the records do not settle both parameters."""
    if lives.failures < 2:
        return None
    # Ages as shares of the greatest, so that no power of them overflows.
    oldest = lives.age.max()
    shares = Lives(lives.age / oldest, lives.failed, lives.count, lives.entry / oldest)
    mean_log_failure_age = np.average(np.log(shares.age[lives.failed]), weights=lives.count[lives.failed])

    def slope(shape: float) -> float:
        """Return the slope of the log-likelihood, at the scale that is best for this shape."""
        return (
            1 / shape + mean_log_failure_age - _exposure(shares, shape, 1) / _exposure(shares, shape) / shape
        )

    if not slope(_SHAPES[0]) > 0 > slope(_SHAPES[1]):
        return None
    shape = brentq(slope, *_SHAPES, xtol=1e-12)
    scale = float(oldest * (_exposure(shares, shape) / lives.failures) ** (1 / shape))
    return _with_intervals(lives, shape, scale)


def judge(lives: Lives, life: Weibull | None) -> Verdict:
    """Wear-out is supported only if the whole interval of the shape lies above 1."""
    if life is None:
        return Verdict.NO_FIT
    if lives.failures < ENOUGH_FAILURES:
        return Verdict.TOO_FEW_FAILURES
    if life.shape.low > 1:
        return Verdict.WEARS_OUT
    return Verdict.FAILS_YOUNG if life.shape.high < 1 else Verdict.NO_CLEAR_WEAR


def _with_intervals(lives: Lives, shape: float, scale: float) -> Weibull | None:
    """Wald intervals on the parameters' logarithms, from the observed information."""
    scaled = Lives(lives.age / scale, lives.failed, lives.count, lives.entry / scale)
    mixed = -shape * _exposure(scaled, shape, 1)
    information = [[lives.failures + _exposure(scaled, shape, 2), mixed], [mixed, shape**2 * lives.failures]]
    with np.errstate(over="ignore", invalid="ignore"):
        factors = np.exp(ndtri((1 + CONFIDENCE) / 2) * np.sqrt(np.diag(np.linalg.inv(information))))
    if not np.isfinite(factors).all():
        return None
    pairs = zip((shape, scale), factors.tolist(), strict=True)
    return Weibull(*(Estimate(value, value / factor, value * factor) for value, factor in pairs))


def _exposure(lives: Lives, shape: float, power: int = 0) -> float:
    """The sum of H x log(H)^power from each entry to its age, for the cumulative hazard H = age^shape."""

    def total(ages: np.ndarray) -> float:
        log_hazard = shape * np.log(ages[ages > 0])
        return float(lives.count[ages > 0] @ (np.exp(log_hazard) * log_hazard**power))

    return total(lives.age) - total(lives.entry)
