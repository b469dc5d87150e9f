"""Evenly spread points of the unit simplex: NSGA-III's reference points and MOEA/D's weights."""

from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np

from distmoea.support.arrays import Floats


def lattice(objectives: int, most: int) -> tuple[Floats, int]:
    """Das and Dennis's finest lattice of at most `most` points, and its number of divisions."""
    divisions = 0
    while comb(divisions + objectives, objectives - 1) <= most:
        divisions += 1
    if not divisions:
        return np.empty((0, objectives)), 0
    bars = np.array(list(combinations(range(divisions + objectives - 1), objectives - 1)))
    return (np.diff(bars, axis=1, prepend=-1, append=divisions + objectives - 1) - 1) / divisions, divisions


@lru_cache(16)
def directions(objectives: int, count: int) -> Floats:
    """Exactly `count`: a lattice, Deb and Jain's inner layer if that has no inner point, then the widest gaps."""
    points, divisions = lattice(objectives, count)
    if divisions < objectives:
        points = np.vstack([points, (lattice(objectives, count - len(points))[0] + 1 / objectives) / 2])
    spare = np.random.default_rng(0).dirichlet(np.ones(objectives), 2_000 + count if len(points) < count else 0)
    gaps, found = np.full(len(spare), np.inf), list(points)
    for i in range(count if len(spare) else 0):
        if i == len(found):
            found.append(spare[gaps.argmax()])
        gaps = np.minimum(gaps, np.square(spare - found[i]).sum(axis=1))
    return np.array(found)
