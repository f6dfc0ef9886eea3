"""A process that calls functions for its parent, so that a crash or a long solve harms nothing else."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import SimpleQueue
from types import ModuleType
from typing import Any, Self, TypeVar

from tasks.services.starting import COMPILING, collect_garbage_less_often, compiling_told_to

Value = TypeVar("Value")

_starting = threading.Lock()
_started_early: ContextVar[Iterator["Worker"]] = ContextVar("started_early")


class CrashError(RuntimeError):
    """A worker's process ended in the middle of a call."""

    def __str__(self) -> str:
        return "its process crashed; it may have run out of memory"


class Worker:
    """Starts at the first call, and again after a crash. It keeps what it has imported from call to call.

    It shares no queue with another worker, as those of a pool do, so its crash is its own.
    """

    def __init__(self) -> None:
        self._process: BaseProcess | None = None
        self._turn = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends it at once, and with it any call under way."""
        with _starting:
            self._closed = True
        if self._process:
            self._process.kill()
            self._process.join()

    def call(self, function: Callable[..., Value], *arguments: object) -> Value:
        """Returns or raises what the function does. Calls from several threads take turns."""
        with self._turn:
            process = self._process if self._process and self._process.is_alive() else self._start()
            try:
                self._pipe.send((function, arguments))
                while isinstance(answer := self._pipe.recv(), str):
                    COMPILING.warning("%s", answer)
                outcome, failure = answer
            except (EOFError, OSError):
                process.kill()
                process.join()
                self._process = None
                raise CrashError from None
        if failure:
            raise failure
        return outcome

    def _start(self) -> BaseProcess:
        # HiGHS hangs after a fork.
        spawning = multiprocessing.get_context("spawn")
        with _starting, _main_module_hidden():
            if self._closed:
                raise CrashError
            self._pipe, far_end = spawning.Pipe()
            process = spawning.Process(target=_answer_calls, args=[far_end])
            with far_end:
                process.start()
            self._process = process
        return process


class WorkerPool(Executor):
    """A crash fails only its own call, and leaving the block ends any call that is under way."""

    def __init__(self, count: int) -> None:
        started = _started_early.get(iter(()))
        self._workers = [next(started, None) or Worker() for _ in range(count)]
        self._threads = ThreadPoolExecutor(count)
        self._idle: SimpleQueue[Worker] = SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def submit(self, function: Callable[..., Value], /, *arguments: Any, **named: Any) -> Future[Value]:
        """Have the next idle worker make the call."""
        return self._threads.submit(self._call, partial(function, *arguments, **named))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers at once."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()

    def _call(self, call: Callable[[], Value]) -> Value:
        worker = self._idle.get()
        try:
            return worker.call(call)
        finally:
            self._idle.put(worker)


def preload(workers: Sequence[Worker], modules: Sequence[str]) -> None:
    """Have the workers import modules while the caller goes on. A fault shows at the first call."""

    def quietly() -> None:
        for worker in workers:
            with suppress(Exception):
                worker.call(load, *modules)

    threading.Thread(target=quietly, daemon=True).start()


@contextmanager
def starting_early(count: int, modules: Sequence[str]) -> Iterator[None]:
    """Start workers beside other start-up work, for a `WorkerPool` within the block to take over."""
    with ExitStack() as stack:
        workers = [stack.enter_context(Worker()) for _ in range(count)]
        preload(workers, modules)
        stack.callback(_started_early.reset, _started_early.set(iter(workers)))
        yield


def load(*modules: str) -> None:
    """Import modules, so that a worker has them before they are needed."""
    for module in modules:
        import_module(module)


def _answer_calls(pipe: Connection) -> None:
    end_with_parent()
    collect_garbage_less_often()
    if "fork" in multiprocessing.get_all_start_methods():
        # Nothing is forked. But libraries make locks as they load, and under "spawn" each gets a name,
        # which a worker that is killed leaves behind.
        multiprocessing.set_start_method("fork", force=True)
    while True:
        try:
            with compiling_told_to(pipe.send):
                function, arguments = pipe.recv()
                outcome = function(*arguments)
            pipe.send((outcome, None))
        except Exception as failure:
            failure.add_note(traceback.format_exc())
            try:
                pipe.send((None, failure))
            except Exception:
                pipe.send((None, RuntimeError(str(failure) or repr(failure))))


def end_with_parent() -> None:
    """A killed parent must leave nothing running. Ctrl-C is the parent's to handle."""

    def wait(parent: BaseProcess) -> None:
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
