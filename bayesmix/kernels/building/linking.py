"""How a kernel takes in its callees: each is optimised once, and rounds the same way in every process.

Numba would optimise a callee, make machine code and a Python wrapper of it, copy it into its caller, and optimise it
again, at every level. That is a third of all the compiling. The copies would also share one weak symbol, so whichever a
process loaded first, with its own order of sums, would serve all callers.

Here a kernel has a twin for other kernels to call, which is only translated. The outermost kernel optimises all
its callees at once, and keeps them to itself.
"""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from llvmlite.binding import Linkage
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _OuterLibrary(JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and "bayesmix" in function.name:
                function.linkage = Linkage.internal
        super()._finalize_final_module()


class _OuterCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _OuterLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class _InnerLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _InnerLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.flags.no_compile = True
        result, key = super().compile_extra(func), object()  # Numba finds a callee by its entry point
        result.target_context.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)


class _Twin(CPUDispatcher):
    def add_overload(self, cres: Any) -> None:
        self.overloads[tuple(cres.signature.args)] = cres


class Linked(CPUDispatcher):
    """A function that Python calls as compiled code, and that compiled code calls as its twin."""

    def __init__(self, function: Callable[..., Any], local_types: dict[str, Any], options: dict[str, Any]) -> None:
        """Numba passes the same arguments when it unpickles one."""
        options = options | {"nopython": True, "nogil": True, "no_cfunc_wrapper": True}
        super().__init__(function, local_types, options, pipeline_class=_OuterCompiler)

    def is_compiled(self) -> bool:
        """In this process or on disk, for some signature."""
        return bool(self.overloads) or any(Path(self.stats.cache_path).glob(f"*.{self.py_func.__qualname__}-*.nbi"))

    @cached_property
    def _twin(self) -> _Twin:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return _Twin(self.py_func, targetoptions=options, pipeline_class=_InnerCompiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._twin)
