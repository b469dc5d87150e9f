"""The `shift` setting of ZDT and DTLZ.

Their distance variables are all best at one value, a bound or the middle, which some operators find for free.
A shift gives each its own optimum in the middle three fifths of its range. The front stays where it was.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from distmoea.kernels.jit.compiler import inlined
from distmoea.models.python.compiled import Formula
from distmoea.problems.suites.suite import Size, publish
from distmoea.support.arrays import Floats
from distmoea.support.settings import Whole


class Shiftable(Size):
    shift: bool | Annotated[Whole, Field(ge=0, lt=2**31)] = Field(
        False, description="true, or a seed: move each distance variable's optimum"
    )


@inlined
def optimum(seed: int, j: int) -> float:
    """Where variable j is best, as a share of its range: a hash of both numbers, in [0.2, 0.8)."""
    bits = (seed * 48271 + j * 69621) % 2147483647
    for _ in range(3):
        bits = (bits * bits + 1013904223) % 2147483647
    return 0.2 + 0.6 * bits / 2147483647


def shifted(formula: Formula, lower: float, upper: float, best: float) -> Formula:
    """The formula of a problem whose distance variables lie between these bounds and were best at `best`."""

    def moved(x: Floats, f: Floats, seed: int) -> None:
        for j in range(len(f) - 1, len(x)):
            gap = x[j] - (lower + (upper - lower) * optimum(seed, j))
            x[j] = best + (np.abs(gap) if best == lower else gap)
        formula(x, f, 0)

    return publish(moved, formula.__module__, f"shifted_{formula.__name__}")
