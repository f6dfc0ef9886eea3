"""Removal records to each type's MTBUR and Weibull life, and the cells for `component_types`."""

from datetime import datetime, timedelta
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from data.extract.removals import LogOptions, read_removals
from data.time.units import DAY, duration
from expectations.findings import InputError, error
from models.reliability.fit import ENOUGH_FAILURES, Lives, Verdict, fit_mtbur, fit_weibull, judge

_ADVICE = {
    Verdict.NO_FIT: "No life can be fitted: there are too few failures, or their ages do not settle a shape.",
    Verdict.TOO_FEW_FAILURES: (
        f"There are too few failures to tell whether it wears out: that takes at least {ENOUGH_FAILURES}. "
        "Use the constant rate meanwhile."
    ),
    Verdict.WEARS_OUT: "It wears out: the shape is above 1, so replacing it early prevents failures.",
    Verdict.NO_CLEAR_WEAR: (
        "A constant rate is enough: the shape cannot be told from 1, at which an old component is as good "
        "as a new one, so early replacement buys nothing."
    ),
    Verdict.FAILS_YOUNG: (
        "The shape is below 1: new ones fail more than old ones, so early replacement does harm. "
        "Plan with the constant rate."
    ),
}


def fit(
    file: str | Path | pl.DataFrame,
    *,
    unit: str | None = None,
    failures: str | Path | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    ages: bool | None = None,
) -> dict[str, Any]:
    """Estimate each type's mean time between unscheduled removals (MTBUR) and its Weibull life.

    Args:
        file: A file or frame of removal records: either ages, or a dated log of replacements.
        unit: How long an age of 1 takes on the calendar, as a duration such as `"1d"`.
        failures: A file with the failures, if the log does not hold them.
        since: When failures began to be recorded in the log.
        until: When the log ends. By default that is the date of its last row.
        ages: For a file that has both, true reads its ages and false reads its dates.

    Returns:
        What `rotable fit --json` prints, with one entry for each type under `"fits"`.

    Raises:
        InputError: The records cannot be read, or no type has enough failures for a fit.
    """
    given = None if unit is None else _length(unit)
    source = Path(file) if isinstance(file, str | Path) else file
    removals = read_removals(source, LogOptions(Path(failures) if failures else None, since, until, ages))
    length = given or removals.unit
    fits = []
    for name, lives in removals.lives.items():
        each = {"type": name, **_figures(lives)}
        each["weibull_scale"] = _in_days(each["scale"], length)
        each["component_types"] = _cells(each, length, removals.meter, scale_in_days=given is not None)
        fits.append(each)
    if all(each["shape"] is None for each in fits):
        most = max((each["failures"] for each in fits), default=0)
        message = f"{_ADVICE[Verdict.NO_FIT]} Failures of one type: {most}."
        raise InputError([error(source.name if isinstance(source, Path) else "removals", message, "fit")])
    said = {"fits": fits, "notes": [] if given else removals.notes, "warnings": removals.warnings}
    return (fits[0] if len(fits) == 1 else {}) | said


def digits(value: float, significant: int = 6) -> str:
    """Write a number with no exponent, which a duration cannot have."""
    return np.format_float_positional(value, significant, fractional=False, trim="-")


def _length(unit: str) -> timedelta:
    try:
        if (length := duration(unit)) > timedelta(0):
            return length
        fault = "is not above 0"
    except ValueError as invalid:
        fault = str(invalid)
    raise InputError([error(f"--unit {unit!r}", fault, "option")])


def _figures(lives: Lives) -> dict[str, Any]:
    life, mtbur = fit_weibull(lives), fit_mtbur(lives)
    verdict = judge(lives, life)
    value, low, high = (each if isfinite(each) else None for each in mtbur or [np.inf] * 3)
    return {
        "failures": int(lives.failures),
        "censored": int(lives.count.sum() - lives.failures),
        "mtbur": value,
        "mtbur_interval": mtbur and [low, high],
        "shape": life and life.shape.value,
        "shape_interval": life and list(life.shape[1:]),
        "scale": life and life.scale.value,
        "scale_interval": life and list(life.scale[1:]),
        "verdict": str(verdict),
        "advice": _ADVICE[verdict],
    }


def _in_days(amount: float | None, length: timedelta | None) -> str | None:
    return f"{digits(amount * (length / DAY))}d" if amount and length else None


def _cells(
    fit: dict[str, Any], length: timedelta | None, meter: str | None, scale_in_days: bool
) -> dict[str, str | None]:
    """A Weibull life is given only where wear-out is supported."""

    def written(amount: float | None) -> str | None:
        if amount and meter:
            return f"{digits(amount)} {'FH' if meter == 'hours' else meter}"
        return _in_days(amount, length)

    scale = fit["weibull_scale"] if scale_in_days else written(fit["scale"])
    wears = fit["verdict"] == Verdict.WEARS_OUT and scale is not None
    return {
        "type": fit["type"] or "TYPE",
        "mtbur": written(fit["mtbur"]),
        "weibull_shape": digits(fit["shape"]) if wears else None,
        "weibull_scale": scale if wears else None,
    }
