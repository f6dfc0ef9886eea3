"""Asks Linux whether any program has a file open. Other systems cannot tell."""

import os
import signal
import sys
from pathlib import Path


def is_open(path: Path, *, for_writing: bool = False) -> bool | None:
    """Returns None if the system cannot tell. A file with a second name counts as open."""
    if sys.platform != "linux":
        return None
    import fcntl

    descriptor = os.open(path, os.O_RDONLY)
    try:
        # A lease is only granted on a file that nobody else uses. Its usual signal would end this process.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK if for_writing else fcntl.F_WRLCK)
        return os.fstat(descriptor).st_nlink > 1
    except BlockingIOError:
        return True
    except OSError:
        return None
    finally:
        os.close(descriptor)
