"""The random generator: SFC64, the same stream as NumPy's, held in a plain array so that states are only arrays."""

import numpy as np
from numpy.typing import NDArray

from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.support.arrays import Ints

Generator = NDArray[np.uint64]

Word = np.uint64

NEVER = 1 << 60


def generator(seed: int, stream: int = 0) -> Generator:
    """One of a seed's independent streams."""
    return np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(stream,))).state["state"]["state"].copy()


@inlined
def step(a: Word, b: Word, c: Word, counter: Word) -> tuple[Word, Word, Word, Word, Word]:
    """The next bits and the next state. A tight loop keeps the state in registers this way."""
    bits = a + b + counter
    mixed = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    return bits, b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), mixed, counter + np.uint64(1)


@inlined
def next_bits(rng: Generator) -> Word:
    bits, rng[0], rng[1], rng[2], rng[3] = step(rng[0], rng[1], rng[2], rng[3])
    return bits


@inlined
def as_uniform(bits: Word) -> float:
    """In [0, 1)."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def uniform(rng: Generator) -> float:
    return as_uniform(next_bits(rng))


@inlined
def below(rng: Generator, count: int) -> int:
    """One of 0 .. count - 1."""
    return int(uniform(rng) * count)


@inlined
def coin(rng: Generator) -> bool:
    return uniform(rng) < 0.5


def mean_skip(rate: float) -> float:
    """What `skip` needs to know about events of this probability."""
    return 0.0 if rate >= 1 else float(NEVER) ** 2 if rate <= 0 else -1 / float(np.log1p(-rate))


@inlined
def skip(rng: Generator, mean: float) -> int:
    """How many trials fail before the next success: one geometric draw in place of a coin for each."""
    return int(min(-np.log(1.0 - uniform(rng)) * mean, float(NEVER)))


@inlined
def skip_within(rng: Generator, mean: float, trials: int) -> int:
    """`skip`, but any number from `trials` on if it is that large, which mostly spares the logarithm."""
    u = uniform(rng)
    least = u * (1 + u * (0.5 + u * (0.33 + u * 0.25)))  # the series of -log(1 - u), cut short
    return trials if least * mean > trials + 1e-6 else int(min(-np.log(1.0 - u) * mean, float(NEVER)))


@kernel
def shuffle(rng: Generator, order: Ints, count: int) -> None:
    """Fill `order` with a random permutation of 0 .. count - 1."""
    for i in range(count):
        j = below(rng, i + 1)
        order[i] = order[j]
        order[j] = i


@inlined
def bell(rng: Generator) -> float:
    """Nearly a standard normal, at a tenth of the cost: the sum of the four 16-bit parts of one draw."""
    bits = np.int64(next_bits(rng))
    total = (bits & 65535) + (bits >> 16 & 65535) + (bits >> 32 & 65535) + (bits >> 48 & 65535)
    return (total - 131070) * (3**0.5 / 65536)
