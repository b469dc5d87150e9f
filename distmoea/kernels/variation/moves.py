"""`portfolio`'s operators. Each changes a copy of a parent. A member's row holds its variables, then its step size."""

import numpy as np

from distmoea.kernels.archives.elastic_archive import REMEMBERED, ElasticArchive
from distmoea.kernels.archives.spaced_archive import SpacedArchive
from distmoea.kernels.generator import Generator, bell, below, coin, uniform
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.solutions import copy_values
from distmoea.kernels.variation.crossover import differential, sbx
from distmoea.kernels.variation.mutation import mutate, perturb
from distmoea.kernels.variation.sampling import clamp
from distmoea.support.arrays import Floats, Ints

DE_3, DIFFERENCE, SBX, NUDGE, OWN_STEP, PROGRESS, REDRAW, POLYNOMIAL, BLEND = range(9)
OPERATORS = 9
INDEX = 20.0  # of SBX and polynomial mutation
FIRST_STEP = 0.1
TOWARDS_BETTER = 0.7  # with one objective, the share of DE-3's children that move in all variables instead


@inlined
def move(
    operator: int,
    archive: ElasticArchive,
    parent: int,
    row: Floats,
    spare: Floats,
    box: tuple[Floats, Floats],
    skip: float,
    rng: Generator,
) -> None:
    """Write a child to `row`. `skip` is the mean skip of a mutation rate of one variable in all."""
    spaced, (lower, upper) = archive.spaced, box
    x, n, size = spaced.members.x, len(lower), spaced.size[0]
    copy_values(x[parent], row)
    child, j = row[:n], below(rng, n)
    if len(spaced.members.f) == 1 and (operator == DIFFERENCE or (operator == DE_3 and uniform(rng) < TOWARDS_BETTER)):
        _towards_better(child, spaced, parent, box, rng)
        return
    if operator == DE_3:
        a, b, c = below(rng, size), below(rng, size - 1), below(rng, size)
        differential(child, x[parent], (x[a], x[b + (b >= a)], x[c]), lower, upper, 0.5, 0.1, rng)
    elif operator == DIFFERENCE and uniform(rng) < 0.3:  # along the line to a neighbour
        _add_difference(child, x[_near(spaced, parent, 24, rng)], x[parent], 1.5 * uniform(rng) - 0.75, box)
    elif operator == DIFFERENCE:
        among = 8 if coin(rng) else 1
        a, b = _near(spaced, parent, among, rng), _near(spaced, parent, among, rng)
        _add_difference(child, x[a], x[parent if a == b else b], 0.2 + 0.7 * uniform(rng), box)
    elif operator == SBX:
        copy_values(x[_near(spaced, parent, 6 if coin(rng) else 1, rng)][:n], spare)
        sbx(child, spare, lower, upper, INDEX, rng)
    elif operator == NUDGE:
        step = np.exp(-np.log(1e4) * uniform(rng) * uniform(rng)) * bell(rng)
        child[j] = clamp(child[j] + step * (upper[j] - lower[j]), lower[j], upper[j])
    elif operator == OWN_STEP:
        step = min(row[n] * np.exp(0.7 * bell(rng)), 1.0)
        row[n], x[parent, n], step = 1.3 * step, max(0.93 * row[n], 1e-9), step / np.sqrt(n)
        for j in range(n):
            child[j] = _inside(child[j], step * bell(rng) * (upper[j] - lower[j]), lower[j], upper[j])
    elif operator == PROGRESS:
        drops = min(archive.drops[0], REMEMBERED)
        behind = archive.dropped[below(rng, drops)] if drops else x[parent]
        _add_difference(child, x[_near(spaced, parent, 4, rng)], behind, 0.3 + 0.6 * uniform(rng), box)
    elif operator == BLEND:  # a normal step whose covariance is that of the neighbours
        for _ in range(4):
            weight = np.exp(0.7 * bell(rng) - 2) * bell(rng)
            _add_difference(child, x[_near(spaced, parent, 3, rng)], x[parent], weight, box)
    elif operator == REDRAW:
        child[j] = min(lower[j] + uniform(rng) * (upper[j] - lower[j]), upper[j])
    else:
        child[j] = perturb(child[j], lower[j], upper[j], INDEX, uniform(rng))
    if (operator == DE_3) | (operator == SBX) or (operator == DIFFERENCE and uniform(rng) < 0.2):
        mutate(child, lower, upper, skip, INDEX, rng)


@kernel
def _towards_better(
    child: Floats, spaced: SpacedArchive, parent: int, box: tuple[Floats, Floats], rng: Generator
) -> None:
    """DE/current-to-pbest/1 (Zhang and Sanderson 2009), by a tournament. It follows a slanted valley."""
    x, f, size, weight = spaced.members.x, spaced.members.f[0], spaced.size[0], 0.4 + 0.5 * uniform(rng)
    better = parent
    for _ in range(4):
        other = below(rng, size)
        better = other if f[other] < f[better] else better
    _add_difference(child, x[better], x[parent], weight, box)
    _add_difference(child, x[below(rng, size)], x[below(rng, size)], weight, box)


@kernel
def _near(spaced: SpacedArchive, parent: int, among: int, rng: Generator) -> int:
    """The closest to the parent, in normalised objectives, of so many random other members."""
    f, chosen, least = spaced.members.f, 0, np.inf
    for _ in range(among):
        i, distance = below(rng, spaced.size[0] - 1), 0.0
        i += i >= parent
        for k in range(len(f)):
            distance += ((f[k, i] - f[k, parent]) * spaced.near.scale[k]) ** 2
        chosen, least = i if distance <= least else chosen, min(distance, least)
    return chosen


@kernel
def _add_difference(child: Floats, a: Floats, b: Floats, weight: float, box: tuple[Floats, Floats]) -> None:
    for j in range(len(child)):
        child[j] = _inside(child[j], weight * (a[j] - b[j]), box[0][j], box[1][j])


@inlined
def _inside(value: float, step: float, lower: float, upper: float) -> float:
    """A step in all variables goes only halfway to a bound that it would cross. Clamping would favour the corners."""
    bounded = clamp(value + step, lower, upper)
    return bounded if bounded == value + step else value + (bounded - value) / 2


@kernel
def is_same_point(a: Floats, b: Floats, variables: int, integers: Ints) -> bool:
    """Once the integer variables are rounded."""
    differing = 0
    for j in range(variables):
        differing += a[j] != b[j]
    for j in integers:
        differing -= (a[j] != b[j]) & (np.rint(a[j]) == np.rint(b[j]))
    return differing == 0
