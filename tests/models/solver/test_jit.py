import os
import subprocess
import sys

import pytest

PROGRAM = """
from models.solver.kernels.jit import compiled, inner

@inner
def add(one: int, other: int) -> int:
    return one + other

@compiled
def double(number: int) -> int:
    return add(number, number)

was_compiled = double.is_compiled()
interpreted = double(21)
double.load()
print(was_compiled, interpreted, double(21))
"""
PAST_THE_END = """
import numpy as np
from models.solver.kernels.jit import Integers, compiled, inlined, inner

@inlined
def item(numbers: Integers, index: int) -> int:
    return numbers[index]

@inner
def after_the_last(numbers: Integers) -> int:
    return item(numbers, len(numbers))

@compiled
def kernel(numbers: Integers) -> int:
    return after_the_last(numbers)

kernel.load()
try:
    print(kernel(np.arange(4)[:3]))
except IndexError:
    print("caught")
"""


def run(folder, **settings):
    # The solver's own loops are not the subject, so its package is stood in for by the bare folder.
    start = (
        "import sys, types; sys.modules['models.solver'] = package = types.ModuleType('solver'); "
        "package.__path__ = ['models/solver']; import program"
    )
    environment = (
        os.environ | {"PYTHONPATH": str(folder)} | {name: str(each) for name, each in settings.items()}
    )
    return subprocess.check_output([sys.executable, "-c", start], env=environment, text=True).strip()


@pytest.mark.parametrize("emptied", ["*.nbi", "*.nbc"])
def test_an_empty_cache_file_is_compiled_again(tmp_path, emptied):
    (tmp_path / "program.py").write_text(PROGRAM)

    assert run(tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache") == "False 42 42"
    (cached,) = tmp_path.rglob(emptied)
    cached.write_bytes(b"")
    assert run(tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache") == "False 42 42"
    assert run(tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache") == "True 42 42"


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX owners")
def test_with_nowhere_else_to_write_the_code_is_kept_in_a_private_temporary_folder(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    # Not even root can make a folder where a file is.
    (blocked := tmp_path / "__pycache__").touch()

    settings = {"HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": "", "TMPDIR": tmp_path}

    assert [run(tmp_path, **settings) for _ in range(2)] == ["False 42 42", "True 42 42"]

    (cache,) = tmp_path.glob("rotable-kernels-*")
    assert cache.stat().st_mode & 0o777 == 0o700 and list(cache.rglob("*.nbc"))


def test_bounds_checks_reach_the_innermost_loops_though_they_count_no_references(tmp_path):
    (tmp_path / "program.py").write_text(PAST_THE_END)

    assert run(tmp_path, NUMBA_BOUNDSCHECK=1, NUMBA_CACHE_DIR=tmp_path / "checked") == "caught"
    # Without them it reads on into the array that the slice was cut from, as Python never would.
    assert run(tmp_path, NUMBA_BOUNDSCHECK=0, NUMBA_CACHE_DIR=tmp_path / "plain") == "3"
