"""How the heuristic's penalty rises and its temperature falls."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np


class CoolingSchedule(NamedTuple):
    """How one run anneals. Pairs are the first and the last value, as shares of a typical cost."""

    penalty: tuple[float, float]
    """From nearly the relaxation to nearly the rules."""
    temperature: tuple[float, float]
    shifts: float
    """Of the windows, tried in a sweep."""
    settling_sweeps: int = 150
    """After the schedule, the penalty goes on rising for at least so long while anything is overbooked."""


COLD, HOT = (
    CoolingSchedule((0.005, 0.15), (0.07, 0.007), 0.2),
    CoolingSchedule((0.002, 0.08), (0.5, 0.05), 0.5),
)
"""Neither wins on every fleet, so long runs take turns."""
HASTY = COLD._replace(shifts=0.0, settling_sweeps=80)
"""Shifts take three quarters of a sweep's time. They make a plan cheaper, but hardly any sounder."""
NETTING = CoolingSchedule((0.04, 0.2), (0.25, 0.03), 0.0)
"""It follows one of the others, and begins from a plan that fits."""


def progress_of(sweeps: int, settling_sweeps: int, time_used: Callable[[], float]) -> Iterator[float]:
    """From 0 to 1, and then beyond for as long as there may be conflicts to settle."""
    for done in count():
        if (progress := max(done / sweeps, 1.25 * time_used() - 0.1)) >= 1:
            break
        yield progress
    yield from (1 + 1.4 * np.linspace(0, 1, max(sweeps, settling_sweeps)) ** 3).tolist()


def between(first: float, last: float, progress: float) -> float:
    """Geometrically."""
    return first * (last / first) ** progress
