"""Telling the compiler the types of a function that it does not compile itself."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.typing.templates import AbstractTemplate, infer, infer_global


def declare(function: Callable[..., Any], signature_of: Callable[..., Any]) -> None:
    """Tell the compiler a function's signature for given argument types; None if it takes no such arguments."""

    @infer
    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: Any, _: Any) -> Any:
            return signature_of(*map(types.unliteral, arguments))

    infer_global(function, types.Function(Template))
