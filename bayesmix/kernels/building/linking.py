"""Making a kernel round the same way in every process.

Numba copies each callee into its caller and optimises it again, which can reorder a sum. The copies
share one weak symbol, so whichever a process loads first serves all callers: the original if it has
just compiled, or a copy if it reads the cache. Here each kernel keeps its copies to itself.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # what later callers copy is set aside first, with its weak symbols
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and "bayesmix" in function.name:
                function.linkage = Linkage.internal
        super()._finalize_final_module()


class SelfContained(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)
