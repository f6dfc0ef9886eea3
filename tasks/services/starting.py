"""What a process does before its real work: it loads libraries, and once after installing it compiles."""

import gc
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

SEARCH_BY_SERIAL = "models.solver.serial.search"
REPLANNING_MODULES = (
    "tasks.services.replan",
    "models.replanning.replan",
    "models.simulation.when_due",
    SEARCH_BY_SERIAL,
)
"""Every replan needs these, though some are imported only when it begins."""
COMPILING = logging.getLogger("rotable.compiling")
COMPILING.propagate = False


def collect_garbage_less_often() -> None:
    """Call this only in a process of Rotable's own.

    By default Python walks through all its objects again and again while the libraries load."""
    gc.set_threshold(100_000, 10, 10)


def keep_blas_to_one_thread() -> None:
    """Call this before NumPy is imported. Rotable's products are small, and idle BLAS threads spin."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def load_solver(whole: bool = True) -> float:
    """Import the solver. Return the seconds that went into compiling it, which no time limit counts.

    Unless it is loaded `whole`, the first solve that needs the search by serial loads that."""
    was_loaded = "models.solver" in sys.modules
    from models.solver.compiling import WATCH

    if whole:
        import_module(SEARCH_BY_SERIAL)
    return 0.0 if was_loaded else WATCH.seconds


@contextmanager
def compiling_told_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Within the block, the progress of compiling goes to `listener` instead of standard error."""
    handler = _Relay(listener)
    COMPILING.addHandler(handler)
    try:
        yield
    finally:
        COMPILING.removeHandler(handler)


class _Relay(logging.Handler):
    def __init__(self, listener: Callable[[str], None]) -> None:
        super().__init__()
        self._listener = listener

    def emit(self, record: logging.LogRecord) -> None:
        self._listener(record.getMessage())
