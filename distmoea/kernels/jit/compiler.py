"""How the package is compiled.

`entry` marks a function that Python calls. `kernel` and `inlined` mark those that compiled code calls; to
Python they stay plain functions.

Nothing uses numba's reference counting, which would cost more than the arithmetic in these short loops. So
compiled code cannot allocate: work space comes in as arguments. No index may be negative. There is no fast-math.
"""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"_nrt": False, "error_model": "numpy"}

# A release of numba that lacks one of the internals gives the same results, but compiles more slowly or every time.
try:
    from distmoea.kernels.jit import pipeline
except (ImportError, AttributeError):
    pipeline = None  # type: ignore[assignment]
try:
    from distmoea.kernels.jit import cache
except (ImportError, AttributeError):
    cache = None  # type: ignore[assignment]


def entry(function: Function) -> Function:
    """Compile on the first call, or load from the cache."""
    own = {"pipeline_class": pipeline.Pipeline} if pipeline else {}
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **own, **OPTIONS)(function)
    compile_now = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with cache.cached(dispatcher, function) if cache else nullcontext():
            return compile_now(signature)

    dispatcher.compile = compile_once
    return dispatcher


def prepare(function: Any, *arguments: Any) -> Callable[..., Any]:
    """Compile or load an entry for arguments like these, without calling it. An entry has one signature.

    Returns its machine code, which is quicker to call since it does not check the arguments' types.
    """
    if not function.overloads:
        function.compile(tuple(map(numba.typeof, arguments)))
    return function.get_overload(function.signatures[0])


def kernel(function: Function, inline: bool = False) -> Function:
    if pipeline:
        pipeline.register(function, inline)
    else:
        register_jitable(forceinline=inline, **OPTIONS)(function)
    return function


def inlined(function: Function) -> Function:
    return kernel(function, inline=True)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now, or load from the cache, a function with a C address. It is filed with the function that it wraps."""
    (wrapped,) = (cell.cell_contents for cell in function.__closure__ or ())
    function.__module__ = wrapped.__module__
    return cache.c_function(function, signature, OPTIONS) if cache else numba.cfunc(signature, **OPTIONS)(function)
