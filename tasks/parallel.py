"""Runs solves side by side in processes, so that neither a failure nor a crash in one loses the others."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, ThreadPoolExecutor, wait
from contextlib import ExitStack
from contextvars import copy_context
from typing import TypeVar

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE

from models.parallel import cores
from tasks.services.worker import CrashError, WorkerPool

Value = TypeVar("Value")


def threads_for_each(tasks: int) -> int:
    """Return the threads for each of so many solves side by side, so that they just fill the cores."""
    return max(1, cores() // tasks)


def run_in_processes(
    title: str, calls: Mapping[str, Callable[[], Value]], cluster: Executor | None = None
) -> Iterator[tuple[str, Value | Exception]]:
    """Makes each call in a worker or on the cluster, and yields names and outcomes as they come.

    The Prefect tasks stay in this process, so a worker neither loads Prefect nor needs to reach its server.
    """
    at_once = len(calls) if cluster else min(cores(), len(calls))
    executor = cluster or WorkerPool(at_once)

    @task(name=title, task_run_name=title + ": {name}", cache_policy=NO_CACHE, persist_result=False)
    def run(name: str) -> Value:
        try:
            return executor.submit(calls[name]).result()
        except CrashError:
            get_run_logger().warning("A worker process crashed. Trying %s again.", name)
            return executor.submit(calls[name]).result()

    with ExitStack() as stack:
        threads = ThreadPoolExecutor(at_once)
        stack.callback(threads.shutdown, cancel_futures=True)
        stack.callback(executor.shutdown, wait=False)
        names = {threads.submit(copy_context().run, run, name): name for name in calls}
        while names:
            # Once Polars is imported, Ctrl-C does not end a wait that has no timeout.
            for future in wait(names, timeout=0.5, return_when=FIRST_COMPLETED).done:
                try:
                    outcome: Value | Exception = future.result()
                except CancelledError:
                    raise
                except Exception as failure:
                    outcome = failure
                yield names.pop(future), outcome
