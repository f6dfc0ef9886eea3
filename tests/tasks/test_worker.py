"""A worker is killed when it is no longer needed."""

import subprocess
import sys

SCRIPT = """
from tasks.services.worker import Worker, load
with Worker() as worker:
    worker.call(load, "pyomo.common.dependencies")
"""


def test_a_library_that_makes_a_lock_leaves_no_warning_behind():
    ended = subprocess.run(
        [sys.executable, "-Wdefault", "-c", SCRIPT], capture_output=True, text=True, check=True
    )

    assert ended.stderr == ""
