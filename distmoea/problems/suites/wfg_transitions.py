"""The transformations that the WFG problems are chained from, with the paper's constants a, b and c.

Each maps [0, 1] to [0, 1]; rounding errors that would leave it are clamped.
"""

import numpy as np

from distmoea.kernels.jit.compiler import kernel
from distmoea.kernels.variation.sampling import clamp
from distmoea.support.arrays import Floats

MEAN, WEIGHTED, NONSEPARABLE = range(3)  # how `reduce_groups` joins a group


@kernel
def shift_linear(y: float, a: float) -> float:
    return clamp(abs(y - a) / abs(np.floor(a - y) + a), 0.0, 1.0)


@kernel
def shift_deceptive(y: float, a: float, b: float, c: float) -> float:
    below = np.floor(y - a + b) * (1 - c + (a - b) / b) / (a - b)
    above = np.floor(a + b - y) * (1 - c + (1 - a - b) / b) / (1 - a - b)
    return clamp(1 + (abs(y - a) - b) * (below + above + 1 / b), 0.0, 1.0)


@kernel
def shift_multimodal(y: float, a: float, b: float, c: float) -> float:
    offset = abs(y - c) / (2 * (np.floor(c - y) + c))
    return clamp((1 + np.cos((4 * a + 2) * np.pi * (0.5 - offset)) + 4 * b * offset**2) / (b + 2), 0.0, 1.0)


@kernel
def bias_flat(y: float, a: float, b: float, c: float) -> float:
    before = min(0.0, np.floor(y - b)) * a * (b - y) / b
    after = min(0.0, np.floor(c - y)) * (1 - a) * (y - c) / (1 - c)
    return clamp(a + before - after, 0.0, 1.0)


@kernel
def bias_parameter(y: float, u: float) -> float:
    a, b, c = 0.98 / 49.98, 0.02, 50.0
    return y ** (b + (c - b) * (a - (1 - 2 * u) * abs(np.floor(0.5 - u) + a)))


@kernel
def reduce_nonseparable(y: Floats, begin: int, end: int) -> float:
    """With the degree equal to the group's size, as in all nine problems."""
    size, total = end - begin, 0.0
    for i in range(begin, end):
        total += y[i]
        for j in range(begin, end):
            total += abs(y[i] - y[j])
    half = (size + 1) // 2
    return clamp(total / (half * (1 + 2 * size - 2 * half)), 0.0, 1.0)


@kernel
def reduce_groups(y: Floats, length: int, k: int, objectives: int, how: int) -> None:
    """Join y[:k] in M - 1 equal groups and y[k:length] in one, into y[:M]."""
    size = k // (objectives - 1)
    for group in range(objectives):
        begin = group * size
        end = begin + size if group < objectives - 1 else length
        if how == NONSEPARABLE:
            y[group] = reduce_nonseparable(y, begin, end)
        else:
            total = weights = 0.0
            for j in range(begin, end):
                weight = 2.0 * (j + 1) if how == WEIGHTED else 1.0
                total += weight * y[j]
                weights += weight
            y[group] = clamp(total / weights, 0.0, 1.0)
