"""Plain binary encoding, most significant bit first.

A variable of b bits with integer value v stands for lower + (upper - lower) v / (2^b - 1). That is one to
one, so solutions hold only their real values, and an operator encodes just the variables that it touches.
"""

import numpy as np

from distmoea.kernels.generator import Generator, below, skip
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.variation.crossover import two_cuts
from distmoea.support.arrays import Floats


@inlined
def encode(value: float, lower: float, upper: float, bits: int) -> int:
    return int(np.rint((value - lower) / (upper - lower) * ((1 << bits) - 1))) if upper > lower else 0


@inlined
def decode(gene: int, lower: float, upper: float, bits: int) -> float:
    return min(lower + (upper - lower) * (gene / ((1 << bits) - 1)), upper)


@kernel
def sample_bits(x: Floats, count: int, lower: Floats, upper: Floats, bits: int, rng: Generator) -> None:
    """Random strings in the first `count` rows."""
    for i in range(count):
        for j in range(len(lower)):
            x[i, j] = decode(below(rng, 1 << bits), lower[j], upper[j], bits)


@inlined
def flip_bits(x: Floats, lower: Floats, upper: Floats, bits: int, mean_skip: float, rng: Generator) -> None:
    """Flip each bit with the probability that `mean_skip` stands for."""
    place = skip(rng, mean_skip)
    while place < len(x) * bits:
        j, bit = place // bits, place % bits
        gene = encode(x[j], lower[j], upper[j], bits) ^ (1 << (bits - 1 - bit))
        x[j] = decode(gene, lower[j], upper[j], bits) if upper[j] > lower[j] else x[j]
        place += 1 + skip(rng, mean_skip)


@kernel
def cross_bits(a: Floats, b: Floats, lower: Floats, upper: Floats, bits: int, rng: Generator) -> None:
    """Two-point crossover of the whole strings, in place."""
    begin, end = two_cuts(len(a) * bits, rng)
    for j in range(begin // bits, (end + bits - 1) // bits):
        head, tail = max(begin - j * bits, 0), max((j + 1) * bits - end, 0)  # bits of this gene that stay
        if (head == 0 and tail == 0) or upper[j] <= lower[j]:
            a[j], b[j] = b[j], a[j]
        else:
            gene_a, gene_b = encode(a[j], lower[j], upper[j], bits), encode(b[j], lower[j], upper[j], bits)
            change = (gene_a ^ gene_b) & ((1 << (bits - head)) - (1 << tail))
            a[j] = decode(gene_a ^ change, lower[j], upper[j], bits)
            b[j] = decode(gene_b ^ change, lower[j], upper[j], bits)
