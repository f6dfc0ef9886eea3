"""Says what a run is doing, in its Prefect log and to whoever started it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from prefect import get_run_logger

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def announce(stage: str) -> None:
    get_run_logger().info("%s", stage)
    if listener := _listener.get():
        listener(stage)


def announce_outcome(name: str, outcome: object, done: int, total: int) -> None:
    announce(f"{'Failed' if isinstance(outcome, Exception) else 'Solved'}: {name} ({done} of {total})")


@contextmanager
def reporting_to(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
