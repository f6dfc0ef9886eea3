"""The first solve after installing."""

import os
import subprocess
import sys
import time
from random import Random

import pytest

import models.solver
from models import clock
from models.domain.result import Status
from models.solve_params import SolveParams
from models.solver import compiling, solve
from models.solver.kernels.jit import KERNELS, Kernel
from tests.fleets import random_problem, random_programme_problem

EXACT = SolveParams(time_limit=300, gap=1e-6, threads=1)
FIRST_USE = """
import sys
from models.solver import compiling
from models.solver.kernels.shares import move_shares
from models.solver.kernels.nets import price_netted_intervals

kernels = [move_shares, price_netted_intervals]
print(len(compiling.missing(kernels)), end=" ")
sys.executable = sys.argv[1]
compiling.wait_until_compiled(kernels)
print(len(compiling.missing(kernels)))
"""


@pytest.fixture
def forget_machine_code(monkeypatch):
    """Returns what makes this process as it is after installing. That gives a list of the waits, each of
    which takes an hour."""
    waits, real_time, real_call = [], time.monotonic, Kernel.__call__

    def wait(kernels):
        waits.append(kernels)
        monkeypatch.setattr(Kernel, "__call__", real_call)
        monkeypatch.setattr(compiling, "missing", lambda kernels: [])

    def forget():
        monkeypatch.setattr(Kernel, "__call__", Kernel.interpret)
        monkeypatch.setattr(compiling, "missing", list)
        monkeypatch.setattr(compiling, "start_compiling", lambda kernels: None)
        monkeypatch.setattr(compiling, "wait_until_compiled", wait)
        monkeypatch.setattr(time, "monotonic", lambda: real_time() + 3600 * len(waits))
        monkeypatch.setattr(clock, "_seconds_given_back", 0.0)
        monkeypatch.setattr(models.solver, "INTERPRETED_SECONDS", 300)
        return waits

    return forget


def sound_fleet(draw, seed):
    random = Random(seed)
    while True:
        fleet = draw(random.randrange(10**6), types=1)
        result = solve(fleet, EXACT)
        if result.status is Status.OPTIMAL and result.plan.replacements:
            return fleet, result


@pytest.mark.parametrize("draw", [random_problem, random_programme_problem])
@pytest.mark.parametrize("seed", range(2))
def test_a_small_fleet_gets_its_optimum_with_no_machine_code(forget_machine_code, draw, seed):
    fleet, compiled = sound_fleet(draw, seed)
    waits = forget_machine_code()

    interpreted = solve(fleet, EXACT)

    assert interpreted.status is Status.OPTIMAL and not waits
    assert interpreted.evaluation.objective == pytest.approx(compiled.evaluation.objective, rel=1e-5)


def test_a_large_fleet_waits_for_what_it_needs_outside_its_time_limit(forget_machine_code, monkeypatch):
    fleet, compiled = sound_fleet(random_problem, 0)
    waits = forget_machine_code()
    monkeypatch.setattr(models.solver, "INTERPRETED_FLEET", 0)
    began = clock.monotonic()

    result = solve(fleet, EXACT)

    assert (result.status, result.plan) == (Status.OPTIMAL, compiled.plan)
    assert max(result.seconds, clock.monotonic() - began) < 3600
    (waited_for,) = waits
    assert {each.function.__name__ for each in {*KERNELS} - {*waited_for}} >= {"anneal", "construct"}


@pytest.mark.parametrize("compiler", [sys.executable, "no such program"], ids=["beside", "by itself"])
def test_the_wait_is_said_once_and_fills_the_cache(tmp_path, compiler):
    def run():
        command, cache = [sys.executable, "-c", FIRST_USE, compiler], {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.run(command, env=os.environ | cache, capture_output=True, text=True, check=True)

    first, second = run(), run()

    assert first.stdout.split() == ["2", "0"]
    assert first.stderr.startswith("Compiling the solver, once after installing: 0 of 2 parts are done")
    assert (second.stdout.split(), second.stderr) == (["0", "0"], "")
