"""HiGHS runs in threads of its own, so that the caller's stays free for Ctrl-C."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

Value = TypeVar("Value")


def result_of(future: Future[Value]) -> Value:
    # Once Polars has set its signal handler, Ctrl-C no longer ends a wait that has no timeout.
    while not wait([future], timeout=0.1).done:
        pass
    return future.result()


def in_new_thread(work: Callable[[], Value]) -> Value:
    """HiGHS fixes its number of workers for each thread that calls it, and fails if asked for another."""
    pool = ThreadPoolExecutor(1)
    try:
        return result_of(pool.submit(work))
    finally:
        pool.shutdown(wait=False)
