"""What a process does before its real work: it loads libraries, and once after installing it compiles."""

import gc
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

REPLANNING_MODULES = (
    "tasks.services.replan",
    "models.replanning.replan",
    "models.simulation.when_due",
    "models.solver.preloaded",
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


def load_solver() -> None:
    """Load the whole solver, and compile it if need be, so that no later solve in this process waits."""
    from models.solver.compiling import load_all

    load_all()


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
