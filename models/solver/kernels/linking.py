"""Lets compiled code call a plain function, which stays as it is for Python.

Numba would optimise each such function, together with all that it calls, and make machine code for it that
nothing runs. That doubles the time of compiling, so here it is only linked into the kernels that call it.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _LinkedOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _finalize_final_module(self) -> None:
        self._finalized = True


def link(function: Callable[..., Any], argument_types: Callable[[], tuple], options: dict[str, Any]) -> None:
    """It is compiled when first needed, for those types alone, and not again for each constant and width."""

    @cache
    def compiled() -> Any:
        flags: Any = compiler.Flags()
        typing, target = cpu_target.typing_context, cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, options | {"nopython": True, "no_cpython_wrapper": True})
        flags.no_compile = True
        library = _LinkedOnly(target.codegen(), function.__qualname__)
        return compiler.compile_extra(typing, target, function, argument_types(), None, flags, {}, library)

    class Call(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: tuple, named: dict) -> Any:
            return compiled().signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: list) -> Any:
        context.add_linking_libs([compiled().library])
        return context.call_internal(builder, compiled().fndesc, signature, arguments)

    infer_global(function, types.Function(Call))
