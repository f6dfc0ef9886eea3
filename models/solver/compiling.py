"""Says that Numba is compiling the kernels, as it must once after installing, and counts the seconds."""

import logging
import re
import time
from functools import cache
from importlib.resources import files

from numba.core import event

KERNEL_PACKAGES = ("kernels", "serial/kernels")
SECONDS_BETWEEN_REPORTS = 3

logger = logging.getLogger("rotable.compiling")
# With no handler Python prints to standard error, which Prefect's handlers further up would prevent.
logger.propagate = False


class CompileWatch(event.Listener):
    """Numba calls it only for a function that it does not find in its cache."""

    def __init__(self) -> None:
        self.seconds = 0.0
        """This process has spent so long compiling."""
        self._begun: set[object] = set()
        self._starts: list[float] = []
        self._next_report = 0.0

    def on_start(self, compiling: event.Event) -> None:
        """Report the progress, unless that was done a moment ago."""
        self._starts.append(now := time.monotonic())
        function = compiling.data["dispatcher"].py_func
        if function.__module__.startswith("models.solver"):
            self._begun.add(function)
            if now >= self._next_report:
                self._next_report = now + SECONDS_BETWEEN_REPORTS
                message = "Compiling the solver, which takes about a minute, once: function %d of %d"
                logger.warning(message, len(self._begun), _kernel_count())

    def on_end(self, compiling: event.Event) -> None:
        """Count the outermost function's time, which includes that of those it calls."""
        began = self._starts.pop()
        if not self._starts:
            self.seconds += time.monotonic() - began


@cache
def _kernel_count() -> int:
    folders = (files("models.solver").joinpath(name) for name in KERNEL_PACKAGES)
    sources = (file for folder in folders for file in folder.iterdir() if file.name.endswith(".py"))
    decorator = re.compile(r"^@(compiled|allocating|inner|inlined)\b", re.MULTILINE)
    return sum(len(decorator.findall(file.read_text("utf-8"))) for file in sources)


WATCH = CompileWatch()
event.register("numba:compile", WATCH)
