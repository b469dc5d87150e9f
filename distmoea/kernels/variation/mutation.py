"""Polynomial mutation."""

from distmoea.kernels.generator import Generator, skip_within, uniform
from distmoea.kernels.jit.compiler import inlined
from distmoea.kernels.variation.powers import power, root
from distmoea.kernels.variation.sampling import clamp
from distmoea.support.arrays import Floats


@inlined
def perturb(value: float, lower: float, upper: float, index: float, r: float) -> float:
    """Nag and Pal's equations 3 to 5 for one variable and the uniform draw `r`. The two cases mirror each other."""
    span = upper - lower
    if span <= 0:
        return value
    down = r <= 0.5
    delta = (value - lower if down else upper - value) / span  # (4)
    twice = 2 * r if down else 2 * (1 - r)
    step = 1 - root(twice + (1 - twice) * power(1 - delta, index + 1), index + 1)  # (5)
    return clamp(value + (-step if down else step) * span, lower, upper)  # (3)


@inlined
def mutate(x: Floats, lower: Floats, upper: Floats, mean_skip: float, index: float, rng: Generator) -> None:
    """Perturb each variable with the probability that `mean_skip` stands for."""
    j = skip_within(rng, mean_skip, len(x))
    while j < len(x):
        x[j] = perturb(x[j], lower[j], upper[j], index, uniform(rng))
        j += 1 + skip_within(rng, mean_skip, len(x) - j - 1)


@inlined
def mutate_and_clamp(x: Floats, lower: Floats, upper: Floats, mean_skip: float, index: float, rng: Generator) -> None:
    """The earlier form (Deb and Goyal 1996), whose steps ignore the bounds. Clamping then puts values right on them."""
    j = skip_within(rng, mean_skip, len(x))
    while j < len(x):
        r = uniform(rng)
        step = (1 - root(2 * min(r, 1 - r), index + 1)) * (upper[j] - lower[j])
        x[j] = clamp(x[j] + (-step if r <= 0.5 else step), lower[j], upper[j]) if upper[j] > lower[j] else x[j]
        j += 1 + skip_within(rng, mean_skip, len(x) - j - 1)
