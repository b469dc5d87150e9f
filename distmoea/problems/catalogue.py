"""The built-in problems by name."""

from collections.abc import Mapping
from typing import Any

from distmoea.problems import classic, dtlz, wfg, zdt
from distmoea.problems.problem import Problem
from distmoea.support.errors import choose

CATALOGUE = {**zdt.SUITE, **dtlz.SUITE, **wfg.SUITE, **classic.SUITE}


def canonical(name: str) -> str:
    """The catalogue's spelling of a name: in lower case, with `_` for `-`."""
    return choose(name.replace("-", "_"), CATALOGUE, "problem")


def build(name: str, settings: Mapping[str, Any], also: tuple[str, ...] = ()) -> Problem:
    _, size, builder = CATALOGUE[canonical(name)]
    return builder(size.parse(settings, also))


def benchmark(name: str, **settings: Any) -> Problem:
    """A built-in problem, such as `benchmark("dtlz2", objectives=5)`. `distmoea list` shows them all."""
    return build(name, settings)
