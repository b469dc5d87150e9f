"""Crossovers of real variables. Those with two children work in place, on copies of the parents."""

import numpy as np

from distmoea.kernels.generator import Generator, as_uniform, below, coin, next_bits, step, uniform
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.jit.simd import WIDTH, live, lowest
from distmoea.kernels.variation.powers import power, root
from distmoea.kernels.variation.sampling import clamp
from distmoea.support.arrays import Floats


@inlined
def differential(
    child: Floats,
    primary: Floats,
    auxiliary: tuple[Floats, Floats, Floats],
    lower: Floats,
    upper: Floats,
    weight: float,
    rate: float,
    rng: Generator,
) -> None:
    """DE-3, Nag and Pal's equation 2, with F = `weight` and CR = `rate`; clamped to the bounds."""
    a1, a2, a3 = auxiliary
    forced = below(rng, len(child))
    a, b, c, counter = rng[0], rng[1], rng[2], rng[3]
    for start in range(0, len(child), 32):
        chosen = 1 << (forced - start) if start <= forced < start + 32 else 0
        for j in range(start, min(start + 32, len(child))):
            bits, a, b, c, counter = step(a, b, c, counter)
            child[j], chosen = primary[j], chosen | (as_uniform(bits) < rate) << (j - start)
        while chosen:
            j, chosen = start + lowest(chosen), chosen & (chosen - 1)
            child[j] = clamp(a3[j] + weight * (a1[j] - a2[j]), lower[j], upper[j])
    rng[0], rng[1], rng[2], rng[3] = a, b, c, counter


@inlined
def _spread_factor(room: float, gap: float, index: float, u: float) -> float:
    alpha = 2 - power(gap / (gap + 2 * room), index + 1)  # 2 - beta ** -(index + 1), where beta = 1 + 2 room / gap
    return root(min(u * alpha, 2 - u * alpha), index + 1 if u * alpha <= 1 else -index - 1)


@inlined
def sbx_values(low: float, high: float, lower: float, upper: float, index: float, u: float) -> tuple[float, float]:
    """The children of parent values `low` < `high`, for the uniform draw `u`."""
    gap, middle = high - low, 0.5 * (low + high)
    if index >= 20 and 3 * gap < min(low - lower, upper - high):  # then beta > 7, and both alphas round to 2
        q_low = q_high = root(2 * min(u, 1 - u), index + 1 if u <= 0.5 else -index - 1)
    else:
        q_low, q_high = _spread_factor(low - lower, gap, index, u), _spread_factor(upper - high, gap, index, u)
    return clamp(middle - 0.5 * q_low * gap, lower, upper), clamp(middle + 0.5 * q_high * gap, lower, upper)


@kernel
def sbx(a: Floats, b: Floats, lower: Floats, upper: Floats, index: float, rng: Generator) -> None:
    """Bounded simulated binary crossover, as in Deb's NSGA-II: each variable is recombined with probability 1/2."""
    for start in range(0, len(lower), WIDTH):
        coins = np.int64(next_bits(rng))  # WIDTH bits pick variables; the next say which child gets which value
        chosen = coins & live(len(lower), start)
        while chosen:
            lane, chosen = lowest(chosen), chosen & (chosen - 1)
            j, swap = start + lane, coins >> (WIDTH + lane) & 1
            if abs(a[j] - b[j]) > 1e-14 * (upper[j] - lower[j]) > 0:
                low, high = sbx_values(min(a[j], b[j]), max(a[j], b[j]), lower[j], upper[j], index, uniform(rng))
                a[j], b[j] = high if swap else low, low if swap else high


@inlined
def two_cuts(length: int, rng: Generator) -> tuple[int, int]:
    """Two different places among 1 .. length, in order. A cut at `length` is the end, so two genes can cross."""
    if length < 2:
        return 0, 0
    first, second = 1 + below(rng, length), 1 + below(rng, length - 1)
    second += second >= first
    return min(first, second), max(first, second)


@kernel
def two_point(a: Floats, b: Floats, rng: Generator) -> None:
    """Exchange the variables between two cuts."""
    begin, end = two_cuts(len(a), rng)
    for j in range(begin, end):
        a[j], b[j] = b[j], a[j]


@kernel
def hybrid(a: Floats, b: Floats, lower: Floats, upper: Floats, deviation: Floats, rng: Generator) -> None:
    """Toscano and Coello's own crossover (section 3), variable by variable.

    As in SBX, each is recombined with probability 1/2. Parents closer than `deviation` mix: a random point
    between them, and its mirror image. Otherwise each child falls within a quarter of the gap of its own
    parent, and mostly much nearer.
    """
    for j in range(len(a)):
        if coin(rng):
            gap = b[j] - a[j]
            u, v = uniform(rng), uniform(rng)
            close = abs(gap) < deviation[j]
            step_a = u * gap if close else (2 * u - 1) ** 5 * gap / 4
            step_b = -u * gap if close else (2 * v - 1) ** 5 * gap / 4
            if upper[j] > lower[j]:
                a[j], b[j] = clamp(a[j] + step_a, lower[j], upper[j]), clamp(b[j] + step_b, lower[j], upper[j])
