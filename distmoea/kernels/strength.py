"""SPEA2's raw fitness and its truncation rule (Zitzler, Laumanns and Thiele 2001)."""

import numpy as np

from distmoea.kernels.jit.compiler import kernel
from distmoea.kernels.jit.simd import WIDTH, count_lanes, fill, least, lesser, live, load, lowest, store, where
from distmoea.kernels.neighbours import Neighbours, distances, value_range
from distmoea.kernels.solutions import Solutions, no_better, no_worse
from distmoea.support.arrays import Floats, Ints


@kernel
def raw_fitness(members: Solutions, count: int, dominated: Ints, raw: Floats) -> None:
    """The sum over a member's dominators of how many they dominate. `dominated` is work space."""
    for start in range(0, count, WIDTH):
        store(raw, start, fill(0.0))
    for i in range(count):
        strength = 0
        for start in range(0, count, WIDTH):
            dominated[start // WIDTH] = mask = no_better(members, start, members, i) & live(count, start)
            strength += count_lanes(mask)
        if strength == 1:  # only itself
            continue
        strength = 0
        for start in range(0, count, WIDTH):
            dominated[start // WIDTH] &= ~no_worse(members, start, members, i)
            strength += count_lanes(dominated[start // WIDTH])
        for start in range(0, count if strength else 0, WIDTH):
            store(raw, start, load(raw, start) + where(dominated[start // WIDTH], float(strength), 0.0))


@kernel
def least_spaced(f: Floats, count: int, near: Neighbours, rows: Floats) -> int:
    """The member whose sorted distances to the others come first in lexical order; of equals, the first."""
    nearest, chosen = value_range(near.first, count)[0], -1
    for start in range(0, count, WIDTH):
        tied = (load(near.first, start) == nearest) & live(count, start)
        while tied:
            i = start + lowest(tied)
            tied &= tied - 1
            if chosen < 0 or _is_closer(f, count, near, i, chosen, rows):
                chosen = i
    return chosen


@kernel
def _is_closer(f: Floats, count: int, near: Neighbours, i: int, j: int, rows: Floats) -> bool:
    """For two members with the same nearest distance: the second nearest decides, or else the whole lists do.

    Two sorted lists first differ at the least distance that one of them has more often.
    """
    if near.second[i] != near.second[j]:
        return near.second[i] < near.second[j]
    same = True
    for k in range(len(f)):
        same &= f[k, i] == f[k, j]
    if same:
        return False
    for side, member in enumerate((i, j)):
        for start in range(0, count, WIDTH):
            store(rows[side], start, where(live(count, start), distances(f, near.scale, start, member), np.inf))
    distance, surplus = 0.0, 0
    while distance < np.inf and surplus == 0:
        following = fill(np.inf)
        for start in range(0, count, WIDTH):
            own, other = load(rows[0], start), load(rows[1], start)
            surplus += count_lanes(own == distance) - count_lanes(other == distance)
            following = lesser(following, where(own > distance, own, np.inf))
            following = lesser(following, where(other > distance, other, np.inf))
        distance = least(following)
    return surplus > 0
