"""SBX followed by polynomial mutation, as NSGA-II and SPEA2 make their children. genes.py varies what is no number."""

from typing import NamedTuple

from distmoea.kernels.generator import Generator, skip, uniform
from distmoea.kernels.jit.compiler import inlined
from distmoea.kernels.solutions import copy_values
from distmoea.kernels.variation.crossover import sbx
from distmoea.kernels.variation.genes import CROSS_BOTH, MUTATE, Genes, vary, vary_rows
from distmoea.kernels.variation.mutation import perturb
from distmoea.support.arrays import Floats, WorkSpace


class Variation(NamedTuple):
    crossover_rate: float
    crossover_index: float
    mutation_skip: float
    mutation_index: float
    genes: WorkSpace[Genes]


@inlined
def cross_pair(mother: Floats, father: Floats, a: Floats, b: Floats, how: Variation, rng: Generator) -> None:
    """Write two children to `a` and `b`."""
    copy_values(mother, a)
    copy_values(father, b)
    if uniform(rng) < how.crossover_rate:
        sbx(a, b, how.genes.lower, how.genes.upper, how.crossover_index, rng)
        vary(how.genes, CROSS_BOTH, a, b, rng)


@inlined
def mutate_rows(x: Floats, first: int, count: int, how: Variation, rng: Generator) -> None:
    """As `mutate`, with the skips running on from one row into the next."""
    i, j, lower, upper = first, skip(rng, how.mutation_skip), how.genes.lower, how.genes.upper
    while j < (first + count - i) * len(lower):
        while j >= len(lower):
            i, j = i + 1, j - len(lower)
        x[i, j] = perturb(x[i, j], lower[j], upper[j], how.mutation_index, uniform(rng))
        j += 1 + skip(rng, how.mutation_skip)
    vary_rows(how.genes, MUTATE, x, first, count, rng)
