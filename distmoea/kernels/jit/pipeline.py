"""A quicker way through numba's compiler, built on its internals. Without them, compiler.py takes the public way.

numba would optimise and generate code for each kernel, again inside every caller, which more than doubles the wait
for a first run. Here that happens once, in the entry, and the passes that no kernel needs are left out.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder, Flags, compile_extra
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NopythonRewrites
from numba.extending import lower_builtin

from distmoea.kernels.jit.declaring import declare

# These are used only while compiling. Naming them here shows at import if one has gone.
_NEEDED = (
    DefaultPassBuilder.define_nopython_pipeline,
    JITCodeLibrary._optimize_final_module,
    JITCodeLibrary._finalize_final_module,
    *(getattr(Flags, name) for name in ("no_compile", "no_cpython_wrapper", "no_cfunc_wrapper", "nrt", "forceinline")),
)

# For features of Python that kernels do not use: `with`, closures, exceptions, array expressions and literal types.
_UNUSED_PASSES = {
    "WithLifting",
    "InlineClosureLikes",
    "RewriteSemanticConstants",
    "RewriteDynamicRaises",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "InlineOverloads",
    "NopythonRewrites",
    "NoPythonSupportedFeatureValidation",
}


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):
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


class Pipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_UnsignedIndices, NopythonRewrites)
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


class _LinkOnly(JITCodeLibrary):
    """LLVM code that is only ever linked into an entry."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def register(function: Callable[..., Any], inline: bool) -> None:
    @cache
    def translate(arguments: tuple[Any, ...]) -> Any:
        flags = Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inline
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _LinkOnly(target.codegen(), function.__name__)
        with ConfigStack().enter(flags.copy()):
            return compile_extra(typing, target, function, arguments, None, flags, {}, library, Pipeline)

    declare(function, lambda *arguments: translate(arguments).signature)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = translate(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)
