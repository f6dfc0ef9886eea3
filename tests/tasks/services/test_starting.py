import logging
import multiprocessing
import os
import subprocess
import sys

from tasks.services.starting import COMPILING, compiling_told_to, load_solver
from tasks.services.worker import Worker, WorkerPool, starting_early
from tests.stores import write_small_fleet
from tests.waiting import wait_for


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
    """Otherwise `init`, `validate` and `check` would wait for Numba to load."""
    code = "import sys, flows.plan, rotable.api.planning, rotable.cli, rotable.web.app; print(*sys.modules)"

    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout

    assert "flows.plan" in loaded.split() and "numba" not in loaded.split()


def test_a_fleet_whose_serials_pool_does_not_load_the_search_by_serial(tmp_path):
    load_solver()
    code = (
        "import sys, rotable; from models.solver.kernels.jit import KERNELS; "
        "sound = rotable.solve(sys.argv[1]).sound; "
        "print(sound, *(each.function.__name__ for each in KERNELS if each._dispatcher.overloads))"
    )
    line = [sys.executable, "-c", code, write_small_fleet(tmp_path)]

    sound, *loaded = subprocess.run(line, capture_output=True, text=True, check=True).stdout.split()

    assert sound == "True" and "shortest_paths" in loaded and not {"construct", "anneal"} & {*loaded}
