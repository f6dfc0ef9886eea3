"""The clock of every time limit. It does not count the wait for the solver to compile."""

import time

_seconds_given_back = 0.0


def monotonic() -> float:
    """In seconds. Its readings compare only with each other."""
    return time.monotonic() - _seconds_given_back


def set_back_to(reading: float) -> None:
    """Takes the time since that reading off every limit that is running."""
    global _seconds_given_back
    _seconds_given_back = max(_seconds_given_back, time.monotonic() - reading)
