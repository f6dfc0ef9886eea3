import logging
import multiprocessing
import os
import subprocess
import sys
import time

import numba

from models.solver.compiling import WATCH
from tasks.services.starting import COMPILING, SEARCH_BY_SERIAL, compiling_told_to, load_solver
from tasks.services.worker import Worker, WorkerPool, starting_early
from tests.stores import write_small_fleet
from tests.waiting import wait_for


def test_compiling_a_kernel_is_said_and_timed(monkeypatch):
    def kernel(number):
        return number + 1

    kernel.__module__, told, before = "models.solver.kernels.new", [], WATCH.seconds
    monkeypatch.setattr(WATCH, "_next_report", 0.0)
    began = time.monotonic()

    with compiling_told_to(told.append):
        assert numba.njit(kernel)(1) == 2

    assert len(told) == 1 and told[0].startswith("Compiling the solver")
    assert 0 < WATCH.seconds - before <= time.monotonic() - began


def test_only_the_solve_that_loads_the_solver_is_given_the_time_back(monkeypatch):
    monkeypatch.setattr(WATCH, "seconds", 56.0)
    assert load_solver() == 0

    monkeypatch.delitem(sys.modules, "models.solver")
    assert load_solver() == 56


def test_a_worker_passes_on_that_it_is_compiling():
    told = []

    with Worker() as worker, compiling_told_to(told.append):
        worker.call(logging.Logger.warning, COMPILING, "Compiling 100%")
        assert worker.call(abs, -3) == 3

    assert told == ["Compiling 100%"]


def test_the_first_pool_takes_over_the_worker_that_started_early():
    with starting_early(1, []):
        (early,) = wait_for(multiprocessing.active_children)
        with WorkerPool(1) as first, WorkerPool(1) as second:
            assert first.submit(os.getpid).result() == early.pid != second.submit(os.getpid).result()

    assert not multiprocessing.active_children()


def test_what_does_not_solve_does_not_load_the_solver():
    """Otherwise `init`, `validate` and `check` would wait a minute for it to compile."""
    code = "import sys, flows.plan, rotable.api.planning, rotable.cli, rotable.web.app; print(*sys.modules)"

    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout

    assert "flows.plan" in loaded.split() and "numba" not in loaded.split()


def test_a_fleet_whose_serials_pool_does_not_load_the_search_by_serial(tmp_path):
    code = "import sys, rotable; print(rotable.solve(sys.argv[1]).sound, *sys.modules)"
    line = [sys.executable, "-c", code, write_small_fleet(tmp_path)]

    sound, *loaded = subprocess.run(line, capture_output=True, text=True, check=True).stdout.split()

    assert sound == "True" and "models.solver.search" in loaded and SEARCH_BY_SERIAL not in loaded
