"""COCO's bbob-biobj suite (Brockhoff, Auger, Hansen and Tusar 2022), evaluated by COCO itself."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from typing import Any, Literal

import numpy as np
from pydantic import Field

from distmoea.problems.problem import Problem
from distmoea.problems.suites.suite import Size
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError
from distmoea.support.settings import Whole

PREFIX = "coco:"
FUNCTIONS = 55


class Instance(Size):
    variables: Literal[2, 3, 5, 10, 20, 40] = Field(10, description="2, 3, 5, 10, 20 or 40")
    instance: Whole = Field(1, ge=1, le=15, description="which of COCO's instances")


def is_coco(name: Any) -> bool:
    return isinstance(name, str) and name.casefold().startswith(PREFIX)


def function_of(name: str) -> int:
    with suppress(ValueError):
        if 1 <= (number := int(name[len(PREFIX) :].casefold().removeprefix("f"))) <= FUNCTIONS:
            return number
    raise InputError(f"{name!r} is not in bbob-biobj; expected {PREFIX}1 to {PREFIX}{FUNCTIONS}")


@cache
def _loaded(function: int, variables: int, instance: int) -> Any:
    import cocoex

    return cocoex.Suite(
        "bbob-biobj", f"instances: {instance}", f"dimensions: {variables} function_indices: {function}"
    )[0]


@dataclass(frozen=True)
class _Function:
    key: tuple[int, int, int]

    def __call__(self, x: Floats) -> Floats:
        problem = _loaded(*self.key)
        return np.array([problem(row) for row in x]) if np.ndim(x) == 2 else problem(x)


def build(function: int, size: Instance) -> Problem:
    """In the box [-5, 5], which holds the optimum of each objective. The true front is not known."""
    if find_spec("cocoex") is None:
        raise InputError("this needs COCO; install distmoea with its [coco] extra, or run: pip install coco-experiment")
    return Problem(_Function((function, size.variables, size.instance)), [(-5, 5)] * size.variables, vectorized=True)


def nadir(function: int, size: Instance) -> Floats:
    """The worst value of each objective on the true front."""
    return np.array(_loaded(function, size.variables, size.instance).largest_fvalues_of_interest)
