"""How the package is compiled.

`entry` marks a function that Python calls. `kernel` and `inlined` mark those that compiled code calls; to
Python they stay plain functions. numba would optimise and generate code for each of them, again inside
every caller, which more than doubles the wait for a first run. Here that happens once, in the entry.

Nothing uses numba's reference counting, which would cost more than the arithmetic in these short loops. So
compiled code cannot allocate: work space comes in as arguments. No index may be negative. There is no fast-math.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
from numba import types
from numba.core import codegen, compiler, compiler_machinery, ir, targetconfig, typed_passes
from numba.core.ccallback import CFunc
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer, infer_global
from numba.extending import lower_builtin

from distmoea.kernels.jit.cache import cached

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"_nrt": False, "error_model": "numpy"}


def entry(function: Function) -> Function:
    """Compile on the first call, or load from the cache."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, pipeline_class=_Pipeline, **OPTIONS)(function)
    compile_now = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with cached(dispatcher, function):
            return compile_now(signature)

    dispatcher.compile = compile_once
    return dispatcher


def prepare(function: Any, *arguments: Any) -> None:
    """Compile or load an entry for arguments like these, without calling it. An entry has one signature."""
    if not function.overloads:
        function.compile(tuple(map(numba.typeof, arguments)))


def kernel(function: Function) -> Function:
    return _register(function, inline=False)


def inlined(function: Function) -> Function:
    return _register(function, inline=True)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now, or load from the cache, a function with a C address. It is filed with the function that it wraps."""
    (wrapped,) = (cell.cell_contents for cell in function.__closure__ or ())
    function.__module__ = wrapped.__module__
    compiled = CFunc(function, (signature.args, signature.return_type), locals={}, options=dict(OPTIONS))
    with cached(compiled, function):
        compiled.compile()
    return compiled


def declare(function: Callable[..., Any], signature_of: Callable[..., Any]) -> None:
    """Tell the compiler a function's signature for given argument types; None if it takes no such arguments."""

    @infer
    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: Any, _: Any) -> Any:
            return signature_of(*map(types.unliteral, arguments))

    infer_global(function, types.Function(Template))


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(compiler_machinery.FunctionPass):
    """Spares each access to an array the test for a negative index, which is a tenth of a run's time."""

    _name = "distmoea_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            is_access = isinstance(node, ir.SetItem) or getattr(node, "op", None) == "getitem"
            if is_access and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                if index in (types.intp, types.UniTuple(types.intp, 2)):
                    unsigned = types.uintp if index == types.intp else types.UniTuple(types.uintp, 2)
                    del state.calltypes[node]
                    state.calltypes[node] = signature.replace(args=(array, unsigned, *value))
        return True


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_UnsignedIndices, typed_passes.NopythonRewrites)
        pipeline.finalize()
        return [pipeline]


class _LinkOnly(codegen.JITCodeLibrary):
    """LLVM code that is only ever linked into an entry."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _register(function: Function, inline: bool) -> Function:
    @cache
    def translate(arguments: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inline
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _LinkOnly(target.codegen(), function.__name__)
        with targetconfig.ConfigStack().enter(flags.copy()):
            return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library, _Pipeline)

    declare(function, lambda *arguments: translate(arguments).signature)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = translate(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    return function
