"""Numba for the inner loops. They compile on the first import, so that no time limit has to pay for it."""

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from pickle import UnpicklingError
from typing import Annotated, Any, TypeVar, get_type_hints

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

Integers = Annotated[np.ndarray, numba.int64[::1]]
Floats = Annotated[np.ndarray, numba.float64[::1]]
IntegerTable = Annotated[np.ndarray, numba.int64[:, ::1]]
FloatTable = Annotated[np.ndarray, numba.float64[:, ::1]]
FloatCube = Annotated[np.ndarray, numba.float64[:, :, ::1]]

# The inner loops allocate nothing, and counting references to their arrays would take most of their time.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
INNER_OPTIONS = OPTIONS | {"no_cpython_wrapper": True}


@cache
def _sources(folder: Path) -> str:
    """Names a cache. Numba sees a change in a function's own file, but not in those that it calls."""
    files = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:8]


def compiled(function: Function, **options: bool) -> Function:
    """For Python to call, from any number of threads at once."""
    function.__qualname__ += f"_{_sources(Path(function.__code__.co_filename).parent)}"
    return _cached(function, partial(numba.njit, _types(function), nogil=True, **OPTIONS | options))


def _cached(function: Function, jit: Any) -> Function:
    try:
        return jit(cache=True)(function)
    except RuntimeError:  # No folder to keep the machine code in.
        folder = _temporary_cache()
        if folder is None or str(folder) == os.environ.get("NUMBA_CACHE_DIR"):
            return jit()(function)
        # Numba reads the environment again whenever it compiles, and child processes inherit it.
        os.environ["NUMBA_CACHE_DIR"] = str(folder)
        numba.config.reload_config()
        return _cached(function, jit)
    except (EOFError, UnpicklingError, AttributeError):  # A cache that is cut short, or of other classes.
        dispatcher: Any = numba.njit(cache=True)(function)
        dispatcher.recompile()
        return jit(cache=True)(function)


def _temporary_cache() -> Path | None:
    """Returns a folder that only this account can write to, since loading a cache runs the code in it."""
    if os.name == "posix":
        with suppress(OSError):
            folder = Path(tempfile.gettempdir(), f"rotable-kernels-{os.geteuid()}")
            folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            if stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid() and not found.st_mode & 0o077:
                return folder
    return None


def allocating(function: Function) -> Function:
    """As `compiled`, for a function that makes arrays."""
    return compiled(function, _nrt=True)


def inner(function: Function) -> Function:
    """For compiled code to call."""
    return _compiled_once(function)


def inlined(function: Function) -> Function:
    """For the innermost loops, where passing the arrays would take most of the time."""
    return _compiled_once(function, forceinline=True)


def _compiled_once(function: Function, **options: bool) -> Function:
    """For its annotated types alone. Numba would compile it again for each constant and width of integer."""
    jit: Any = numba.njit
    dispatcher = jit(**INNER_OPTIONS | options)(function)
    for_types = dispatcher.get_call_template
    dispatcher.get_call_template = lambda *_: for_types(_types(function), {})
    return dispatcher


def _types(annotated: Any) -> tuple:
    hints = get_type_hints(annotated, include_extras=True)
    return tuple(_type(hint) for name, hint in hints.items() if name != "return")


def _type(hint: Any) -> Any:
    if hint in (int, float, bool):
        return numba.typeof(hint())
    if hasattr(hint, "_fields"):
        return numba.types.BaseTuple.from_types(_types(hint), hint)
    return hint.__metadata__[0]
