"""Runs tasks side by side in processes, so that neither a failure nor a crash in one loses the others."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from queue import Empty, Queue
from types import ModuleType
from typing import Any, TypeVar

from prefect import Task, get_run_logger
from prefect.futures import PrefectFuture
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner
from prefect.utilities.annotations import quote

from models.parallel import cores

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")
Pool = Callable[[int], AbstractContextManager[TaskRunner[Any]]]
"""Makes a task runner with at most so many workers."""


class CrashError(RuntimeError):
    def __str__(self) -> str:
        return "its process crashed twice; it may have run out of memory"


def threads_for_each(tasks: int) -> int:
    return max(1, cores() // tasks)


@contextmanager
def process_pool(workers: int) -> Iterator[TaskRunner[Any]]:
    others = set(multiprocessing.active_children())
    with _main_module_hidden(), ProcessPoolTaskRunner(workers, initializer=end_with_parent) as runner:
        try:
            yield runner
        except BaseException:
            # Closing the pool would wait for every solve under way.
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


def run_in_processes(
    task: Task[..., Value], calls: Mapping[Key, Mapping[str, Any]], pool: Pool = process_pool
) -> Iterator[tuple[Key, Value | Exception]]:
    """Calls the task once for each key, with those keyword arguments, and yields outcomes as they come.

    A crashed worker breaks its whole pool. The calls that may have caused it get a second try, each in a pool
    of its own, and the rest go on in a new one.
    """
    left = dict(calls)
    while left:
        workers = min(cores(), len(left))
        for key, outcome in _attempt(task, left, pool(workers)):
            if not isinstance(outcome, BrokenExecutor):
                del left[key]
                yield key, outcome
        for suspect in list(left)[:workers]:
            get_run_logger().warning("A worker process crashed. Trying %s again.", suspect)
            for key, outcome in _attempt(task, {suspect: left.pop(suspect)}, pool(1)):
                yield key, CrashError() if isinstance(outcome, BrokenExecutor) else outcome


def _attempt(
    task: Task[..., Value],
    calls: Mapping[Key, Mapping[str, Any]],
    pool: AbstractContextManager[TaskRunner[Any]],
) -> Iterator[tuple[Key, Value | Exception]]:
    with pool as runner:
        # Unquoted, Prefect would walk through every component of a problem in search of futures.
        keys = {
            runner.submit(task, {name: quote(value) for name, value in arguments.items()}): key
            for key, arguments in calls.items()
        }
        for future in _as_completed(keys):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = error
            yield keys[future], outcome


def _as_completed(futures: Collection[PrefectFuture[Value]]) -> Iterator[PrefectFuture[Value]]:
    """Prefect's own waits with no timeout, and once Polars is imported, Ctrl-C does not end such a wait."""
    done: Queue[PrefectFuture[Value]] = Queue()
    for future in futures:
        future.add_done_callback(done.put)
    left = len(futures)
    while left:
        with suppress(Empty):
            yield done.get(timeout=1)
            left -= 1


def end_with_parent() -> None:
    """A killed parent must leave nothing running. Ctrl-C is the parent's to handle."""

    def wait(parent: multiprocessing.process.BaseProcess) -> None:
        parent.join()
        os._exit(1)

    if parent := multiprocessing.parent_process():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        threading.Thread(target=wait, args=[parent], daemon=True).start()


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """A spawned worker imports the main module. A user's script would start its run again there."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
