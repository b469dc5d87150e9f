"""What the benchmark suites share."""

from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from distmoea.problems.problem import Problem
from distmoea.support import limits
from distmoea.support.settings import Settings, Whole

Variables = Annotated[Whole, Field(ge=2, le=limits.VARIABLES)]
Objectives = Annotated[Whole, Field(ge=2, le=limits.OBJECTIVES)]


class Size(Settings):
    """A benchmark's settings. This one has none; a scalable suite adds its own."""


SuiteItem = tuple[str, type[Size], Callable[..., Problem]]  # a summary, the settings, and what builds it from them
