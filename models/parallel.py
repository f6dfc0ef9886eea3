"""What every kind of work side by side needs."""

import os
from concurrent.futures import Future, wait
from typing import TypeVar

Value = TypeVar("Value")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def result_of(future: Future[Value]) -> Value:
    # Once Polars has set its signal handler, Ctrl-C no longer ends a wait that has no timeout.
    while not wait([future], timeout=0.1).done:
        pass
    return future.result()
