"""Gets the kernels compiled, as they must be once after installing.

Processes of their own fill Numba's cache, side by side. They end by themselves, and go on if the
command ends first, so that the next one need not begin again.
"""

import gc
import logging
import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from threading import Lock, Thread

from filelock import FileLock, Timeout

from models.parallel import cores
from models.solver.kernels.jit import KERNELS, Kernel

SERIAL_PACKAGE = "models.solver.serial"
MOST_COMPILERS = 3
"""Each takes some 400 MB, and more would only wait for the longest batch."""
SECONDS_BETWEEN_LOOKS, SECONDS_BETWEEN_REPORTS = 0.25, 3
COMPILER = "import sys, models.solver.compiling as module; module.work_as_compiler(sys.argv[1:])"

logger = logging.getLogger("rotable.compiling")
# With no handler Python prints to standard error, which Prefect's handlers further up would prevent.
logger.propagate = False

_compilers: list[Thread] = []
"""Each waits for a process that this one has started."""
_starting = Lock()


def kernels_for(by_serial: bool) -> list[Kernel]:
    """The search by serial needs the pooled search's kernels too."""
    return [each for each in KERNELS if by_serial or _batch_of(each) != SERIAL_PACKAGE]


def missing(kernels: Sequence[Kernel]) -> list[Kernel]:
    """Those that have no machine code yet."""
    return [each for each in kernels if not each.is_compiled()]


def start_compiling(kernels: Sequence[Kernel], processes: int = 1) -> None:
    """Returns at once, with up to so many processes at work on them."""
    batches = {_batch_of(each) for each in kernels if each.cache_folder}
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with _starting, suppress(OSError):  # Whoever waits for them then compiles them itself.
        for _ in range(min(processes, len(batches)) - sum(map(Thread.is_alive, _compilers))):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", COMPILER, *batches],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            _compilers.append(Thread(target=process.wait, daemon=True))
            _compilers[-1].start()


def wait_until_compiled(kernels: Sequence[Kernel]) -> None:
    """Loads them too. It says how far it has come, if there is anything to wait for."""
    began, next_report = time.monotonic(), 0.0
    if left := missing(kernels):
        start_compiling(left, min(cores(), MOST_COMPILERS))
    while left:
        if (seconds := time.monotonic() - began) >= next_report:
            next_report = seconds + SECONDS_BETWEEN_REPORTS
            message = "Compiling the solver, once after installing: %d of %d parts are done after %.0f s"
            logger.warning(message, len(kernels) - len(left), len(kernels), seconds)
        if any(map(Thread.is_alive, _compilers)) or not _compile_a_batch(left):
            time.sleep(SECONDS_BETWEEN_LOOKS)
        left = missing(left)
    for kernel in kernels:
        kernel.load()


def load_all() -> None:
    """Leaves no solve in this process anything to compile or to load."""
    wait_until_compiled(KERNELS)


def work_as_compiler(batches: Sequence[str]) -> None:
    """Compiles those of the batches that no other process has taken."""
    gc.set_threshold(100_000, 10, 10)
    while _compile_a_batch(missing([each for each in KERNELS if _batch_of(each) in batches])):
        pass


def _batch_of(kernel: Kernel) -> str:
    """Kernels that share most of their functions are compiled by one process."""
    module = kernel.function.__module__
    return SERIAL_PACKAGE if module.startswith(SERIAL_PACKAGE) else module


def _compile_a_batch(kernels: Sequence[Kernel]) -> bool:
    """Returns False if other processes are at work on them all."""
    batches = defaultdict(list)
    for kernel in kernels:
        batches[_batch_of(kernel)].append(kernel)
    # The longest goes first.
    for name in sorted(batches, key=lambda name: name != SERIAL_PACKAGE):
        folder = batches[name][0].cache_folder
        with suppress(Timeout), FileLock(f"{folder}/{name}.lock", timeout=0) if folder else nullcontext():
            for kernel in batches[name]:
                kernel.load()
            return True
    return False
