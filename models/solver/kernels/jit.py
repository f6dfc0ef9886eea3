"""Numba for the inner loops. `models.solver.compiling` decides when they are compiled."""

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial
from hashlib import sha256
from pathlib import Path
from pickle import UnpicklingError
from typing import Annotated, Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from models.solver.kernels.linking import link

Function = TypeVar("Function", bound=Callable[..., Any])

Integers = Annotated[np.ndarray, numba.int64[::1]]
Floats = Annotated[np.ndarray, numba.float64[::1]]
IntegerTable = Annotated[np.ndarray, numba.int64[:, ::1]]
FloatTable = Annotated[np.ndarray, numba.float64[:, ::1]]
FloatCube = Annotated[np.ndarray, numba.float64[:, :, ::1]]

# The inner loops allocate nothing, and counting references to their arrays would take most of their time.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _sources(folder: Path) -> str:
    """Names a cache. Numba sees a change in a function's own file, but not in those that it calls."""
    files = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:8]


class Kernel:
    """A loop for Python to call, from any number of threads at once.

    It runs as machine code if that is in Numba's cache, and is interpreted until then."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        function.__qualname__ += f"_{_sources(Path(function.__code__.co_filename).parent)}"
        self.function, self._options = function, options
        self._is_compiled: bool | None = None

    def __call__(self, *arguments: Any) -> Any:
        """Only the first call looks in the cache."""
        if self._is_compiled is None:
            self.is_compiled()
        if not self._is_compiled:
            return self.interpret(*arguments)
        if not self._dispatcher.overloads:
            self.load()
        return self._dispatcher(*arguments)

    def interpret(self, *arguments: Any) -> Any:
        """As in machine code, NumPy's integers wrap round, and its division by zero is no error."""
        with np.errstate(all="ignore"):
            return self.function(*map(_with_named_fields, arguments))

    @cached_property
    def _dispatcher(self) -> Any:
        jit: Any = partial(numba.njit, self.function, nogil=True, **self._options)
        with suppress(RuntimeError):  # No folder to keep the machine code in.
            return jit(cache=True)
        if folder := _temporary_cache():
            # Numba reads the environment again whenever it compiles, and child processes inherit it.
            os.environ["NUMBA_CACHE_DIR"] = str(folder)
            numba.config.reload_config()
        return jit(cache=folder is not None)

    @property
    def cache_folder(self) -> str | None:
        """None if nowhere can be written."""
        return self._dispatcher.stats.cache_path

    def is_compiled(self) -> bool:
        """Looks in the cache again, which another process may have filled."""
        self._is_compiled = self._is_compiled or bool(self.cache_folder and self._is_cached())
        return self._is_compiled

    def _is_cached(self) -> bool:
        cache = self._dispatcher._cache
        try:
            key = cache._index_key(_types(self.function), self._dispatcher.targetctx.codegen())
            return cache._cache_file.load(key) is not None
        except (EOFError, UnpicklingError, AttributeError):  # A cache that is cut short, or of other classes.
            cache.flush()
            return False

    def load(self) -> None:
        """Takes its machine code from the cache, or else compiles it."""
        with global_compiler_lock:
            if not self._dispatcher.overloads:
                self.is_compiled()  # It clears away a damaged cache.
                self._dispatcher.compile(_types(self.function))
                self._dispatcher.disable_compile()
                self._is_compiled = True


KERNELS: list[Kernel] = []
"""All that have been imported."""


def compiled(function: Function, **options: bool) -> Function:
    """For Python to call."""
    KERNELS.append(kernel := Kernel(function, OPTIONS | options))
    return cast(Function, kernel)


def _with_named_fields(argument: Any) -> Any:
    """Compiled code reads a record's fields as attributes, and so must Python."""
    if hasattr(argument, "_fields"):
        return argument._make(map(_with_named_fields, argument))
    if isinstance(argument, np.ndarray) and argument.dtype.names:
        return argument.view((np.record, argument.dtype))
    return argument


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


def inner(function: Function, **options: bool) -> Function:
    """For compiled code to call."""
    link(function, partial(_types, function), OPTIONS | options)
    return function


def inlined(function: Function) -> Function:
    """For the innermost loops, where passing the arrays would take most of the time."""
    return inner(function, forceinline=True)


@cache
def _types(annotated: Any) -> tuple:
    hints = get_type_hints(annotated, include_extras=True)
    return tuple(_type(hint) for name, hint in hints.items() if name != "return")


def _type(hint: Any) -> Any:
    if hint in (int, float, bool):
        return numba.typeof(hint())
    if hasattr(hint, "_fields"):
        return numba.types.BaseTuple.from_types(_types(hint), hint)
    return hint.__metadata__[0]
