"""What every kind of work side by side needs."""

import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import TypeVar

Value = TypeVar("Value")


def cores(root: str = "/") -> int:
    """The processors that this process may use, within any quota that a container or systemd sets."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *map(math.ceil, _quotas(root))])


def _quotas(root: str) -> Iterator[float]:
    """Yield the quota of this process's control group and of each above it, under version 2 or 1.

    A systemd unit's quota lies below the root group, which is the only one that loky's count reads."""
    groups = {line.split(":", 2)[-1] for line in _words(f"{root}/proc/self/cgroup")}
    for group in groups | {""}:
        parts = group.split("/")
        for above in ("/".join(parts[:depth]) for depth in range(1, len(parts) + 1)):
            new = f"{root}/sys/fs/cgroup{above}/cpu"
            old = f"{root}/sys/fs/cgroup/cpu{above}/cpu"
            found = _words(f"{new}.max") or _words(f"{old}.cfs_quota_us") + _words(f"{old}.cfs_period_us")
            # No quota is written as "max" or as -1.
            if len(found) == 2 and found[0].isdecimal():
                yield int(found[0]) / int(found[1])


def _words(path: str) -> list[str]:
    try:
        with open(path) as file:  # noqa: PTH123
            return file.read().split()
    except OSError:
        return []


def result_of(future: Future[Value], too_late: Callable[[], bool] = lambda: False) -> Value:
    """Waits in a way that Ctrl-C ends, which one with no timeout does not once Polars is imported.

    Raises `TimeoutError` once it is `too_late`."""
    while not wait([future], timeout=0.1).done and not too_late():
        pass
    return future.result(timeout=0)
