"""Which kind of model a user's object is. This is the only place that asks."""

from collections.abc import Callable
from typing import Any

from numba.extending import is_jitted

from distmoea.models.child import ChildProcess
from distmoea.models.command.program import Program
from distmoea.models.command.settings import Command
from distmoea.models.model import Model, Signature
from distmoea.models.python.compiled import Benchmark, BuiltIn, Jitted
from distmoea.models.python.function import Function, Vectorized


def columns_of(function: Any) -> tuple[str, ...]:
    """The names of the columns that it declares."""
    return function.columns if isinstance(function, Command) else ()


def model_of(
    function: Any, signature: Signature, vectorized: bool, timeout: float | None, reload: Callable[[], Any] | None
) -> Model:
    """`reload` gives the function again in another process, if it cannot be pickled as it is."""
    if isinstance(function, Command):
        return ChildProcess(Program(function, signature), timeout)
    space = signature.space
    is_plain = (not space.is_named or len(space.sequences) == len(space.names) == 1) and not signature.noisy
    if isinstance(function, Benchmark) and is_plain and not signature.formulas:
        model: Function = BuiltIn(function, signature, reload)
    elif vectorized:
        model = Vectorized(function, signature, reload)
    else:
        model = (Jitted if is_jitted(function) else Function)(function, signature, reload)
    return model if timeout is None else ChildProcess(model, timeout)
