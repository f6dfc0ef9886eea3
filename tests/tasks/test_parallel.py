import os

from prefect import flow

from tasks.parallel import CrashError, run_in_processes
from tests.tasks.misbehaving import square


def test_neither_an_error_nor_a_crash_loses_the_other_tasks(prefect_server, tmp_path):
    calls = {
        "crashes once": {"number": 2, "fault": "crash", "marker": tmp_path / "crashed"},
        "always crashes": {"number": 3, "fault": "crash"},
        "raises": {"number": 4, "fault": "error"},
        "works": {"number": 5},
    }
    outcomes = {}

    flow(lambda: outcomes.update(run_in_processes(square, calls)), name="squares")()

    assert outcomes["crashes once"][0] == 4
    assert isinstance(outcomes["always crashes"], CrashError)
    assert str(outcomes["raises"]) == "no square for 4"
    assert outcomes["works"][0] == 25
    assert outcomes["works"][1] != os.getpid()
