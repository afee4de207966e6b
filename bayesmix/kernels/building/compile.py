"""How kernels are compiled, cached and joined.

A model is a combination of parts, and compiling every combination would take minutes. So each
part's kernel is compiled alone, on first use, and the others call it by address through an
`Interface`. Nothing that is cached on disk holds an address.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

from bayesmix.kernels.building.digest import source_digest
from bayesmix.kernels.building.linking import Linked

VECTOR = types.float64[::1]
MATRIX = types.float64[:, ::1]
BLOCKS = types.float64[:, :, ::1]

type Kernel = Any
"""A function that Numba compiles."""

# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}


def _versioned(function: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's cache misses edits to callees in other files. Its key holds the name, so we add them to that."""
    function.__qualname__ += "_" + source_digest(function.__module__)
    return function


def kernel(function: Callable[..., Any]) -> Kernel:
    """Compile on first call and cache on disk."""
    linked = Linked(_versioned(function), {}, _OPTIONS)
    linked.enable_caching()
    return linked


def passing_kernel(function: Callable[..., Any]) -> Kernel:
    """Compile on first call, for this process alone: it closes over a user's code, whose edits no digest would see."""
    return numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy")(function)


def helper(function: Callable[..., Any]) -> Any:
    """A small function that is inlined into its callers, in the order of operations written."""
    return Linked(function, {}, {"forceinline": True, "error_model": "numpy", "fastmath": {"contract"}})


class Interface:
    """A signature that several kernels share: `address(kernel)` in Python, `call(address, args)` in a kernel."""

    def __init__(self, result: Any, *arguments: Any) -> None:
        self.signature = signature = result(*arguments)

        def call(_typing: Any, address: Any, values: Any) -> Any:
            def generate(context: Any, builder: Any, called: Any, operands: Any) -> Any:
                given = zip(cgutils.unpack_tuple(builder, operands[1]), called.args[1], signature.args, strict=True)
                cast = [context.cast(builder, value, have, want) for value, have, want in given]
                function_type = context.call_conv.get_function_type(result, signature.args)
                function = builder.inttoptr(operands[0], function_type.as_pointer())
                status, value = context.call_conv.call_function(builder, function, result, signature.args, cast)
                with cgutils.if_unlikely(builder, status.is_error):
                    context.call_conv.return_status_propagate(builder, status)
                return value

            return result(address, values), generate

        self.call = intrinsic(call)

    def address(self, function: Kernel) -> int:
        """Compile a kernel for this signature, or load it from the cache, and say where it is."""
        arguments = function.get_call_template(self.signature.args, {})[2]
        compiled = function.overloads[tuple(arguments)]
        if not function.typingctx.can_convert(compiled.signature.return_type, self.signature.return_type):
            raise TypeError(f"{function.__name__} is {compiled.signature}, not {self.signature}.")
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
