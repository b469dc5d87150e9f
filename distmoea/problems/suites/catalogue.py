"""The built-in problems by name."""

from collections.abc import Mapping
from typing import Any

from distmoea.problems.problem import Problem
from distmoea.problems.suites import classic, coco, combinatorial, dtlz, mw, uf, wfg, zdt
from distmoea.support.errors import choose

CATALOGUE = {**zdt.SUITE, **dtlz.SUITE, **wfg.SUITE, **uf.SUITE, **mw.SUITE, **classic.SUITE, **combinatorial.SUITE}


def canonical(name: str) -> str:
    """The catalogue's spelling of a name: in lower case, with `_` for `-`."""
    if coco.is_coco(name):
        return f"{coco.PREFIX}{coco.function_of(name)}"
    return choose(name.replace("-", "_"), CATALOGUE, "problem")


def build(name: str, settings: Mapping[str, Any], also: tuple[str, ...] = ()) -> Problem:
    if coco.is_coco(name):
        return coco.build(coco.function_of(name), coco.Instance.parse(settings, also))
    _, size, builder = CATALOGUE[canonical(name)]
    return builder(size.parse(settings, also))


def benchmark(name: str, **settings: Any) -> Problem:
    """A built-in problem.

    >>> import distmoea
    >>> distmoea.benchmark("dtlz2", objectives=5).variables
    14

    Args:
        name: One of those that `distmoea list` shows.
        settings: Its own, such as `variables` and `objectives`.
    """
    return build(name, settings)
