"""What the benchmark suites share."""

import sys
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from distmoea.kernels.jit.compiler import inlined
from distmoea.models.python.compiled import Formula
from distmoea.problems.problem import Problem
from distmoea.support import sizes
from distmoea.support.errors import InputError
from distmoea.support.settings import Settings, Whole

Variables = Annotated[Whole, Field(ge=2, le=sizes.VARIABLES)]
Objectives = Annotated[Whole, Field(ge=2, le=sizes.OBJECTIVES)]


class Size(Settings):
    """A benchmark's settings. This one has none; a scalable suite adds its own."""


SuiteItem = tuple[str, type[Size], Callable[..., Problem]]  # a summary, the settings, and what builds it from them


def publish(formula: Formula, module: str, name: str) -> Formula:
    """Make a formula that was put together a member of a module, so that pickle and the compile cache know its name."""
    formula.__module__, formula.__name__, formula.__qualname__ = module, name, name
    setattr(sys.modules[module], name, inlined(formula))
    return formula


def variables_for(objectives: int, variables: int) -> int:
    if variables < objectives:
        raise InputError(f"variables: expected at least as many as objectives ({objectives}), got {variables}")
    return variables
