"""Starting points."""

from distmoea.kernels.generator import Generator, below, uniform
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.support.arrays import Floats


@inlined
def clamp(value: float, lower: float, upper: float) -> float:
    return min(max(value, lower), upper)


@kernel
def sample_uniform(x: Floats, first: int, count: int, lower: Floats, upper: Floats, rng: Generator) -> None:
    """Fill `count` rows from `first` on."""
    for i in range(first, first + count):
        for j in range(len(lower)):
            x[i, j] = min(lower[j] + uniform(rng) * (upper[j] - lower[j]), upper[j])


@kernel
def sample_latin(x: Floats, count: int, lower: Floats, upper: Floats, rng: Generator) -> None:
    """A Latin hypercube: each variable has one value in each of `count` equal parts of its range."""
    for j in range(len(lower)):
        for i in range(count):
            other = below(rng, i + 1)
            x[i, j] = x[other, j]
            x[other, j] = min(lower[j] + (i + uniform(rng)) / count * (upper[j] - lower[j]), upper[j])
