"""SPEA2's raw fitness and its truncation rule (Zitzler, Laumanns and Thiele 2001)."""

import numpy as np

from distmoea.kernels.geometry.neighbours import Neighbours, distances, measure, value_range
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.jit.simd import WIDTH, count_lanes, fill, lane_of, least, lesser, live, load, lowest, store, where
from distmoea.kernels.solutions import Solutions, no_better, no_worse
from distmoea.support.arrays import Floats, Ints


@inlined
def _dominated_by(members: Solutions, count: int, i: int, start: int) -> int:
    """The mask of those in a block that member i dominates. Few share its first objective, and so may equal it."""
    mask = no_better(members, start, members, i) & live(count, start) & ~lane_of(i, start)
    if mask & (load(members.f[0], start) == members.f[0, i]):
        mask &= ~no_worse(members, start, members, i)
    return mask


@kernel
def raw_fitness(members: Solutions, count: int, dominated: Ints, raw: Floats) -> None:
    """The sum over a member's dominators of how many they dominate. `dominated` is work space."""
    for start in range(0, count, WIDTH):
        store(raw, start, fill(0.0))
    for i in range(count):
        strength = 0
        for start in range(0, count, WIDTH):
            dominated[start // WIDTH] = mask = _dominated_by(members, count, i, start)
            strength += count_lanes(mask)
        for start in range(0, count if strength else 0, WIDTH):
            store(raw, start, load(raw, start) + where(dominated[start // WIDTH], float(strength), 0.0))


@kernel
def mark_dominated(members: Solutions, count: int, front: int, raw: Floats) -> int:
    """Set `raw` to 0 for the nondominated members and to infinity for the others. Returns how many are nondominated.

    The first `front` are known not to dominate each other. Whatever a dominated member dominates, its dominator does
    too, so it need not be compared.
    """
    for start in range(0, count, WIDTH):
        store(raw, start, fill(0.0))
    for i in range(count):
        for start in range(front - front % WIDTH if i < front else 0, count if raw[i] == 0 else 0, WIDTH):
            store(raw, start, where(_dominated_by(members, count, i, start), np.inf, load(raw, start)))
    return _count_up_to(raw, count, 0.0)


@inlined
def _count_up_to(values: Floats, count: int, limit: float) -> int:
    found = 0
    for start in range(0, count, WIDTH):
        found += count_lanes((load(values, start) <= limit) & live(count, start))
    return found


@kernel
def mark_least_fit(f: Floats, count: int, kept: int, raw: Floats, near: Neighbours, fitness: Floats) -> None:
    """Set `raw` to infinity for all but the `kept` of least F(i) = R(i) + D(i); of equals, the first are kept.

    R is whole and D is below 1, so D is needed only where R is that of the last one kept. `fitness` is work space.
    """
    low, last = -1, count * count
    while last - low > 1:
        middle = (low + last) // 2
        low, last = (middle, last) if _count_up_to(raw, count, middle) < kept else (low, middle)
    surplus = _count_up_to(raw, count, last) - kept
    for i in range(count):
        fitness[i] = -1.0
        if raw[i] == last and surplus > 0:
            measure(f, count, near, i, i)
            fitness[i] = raw[i] + 1 / (np.sqrt(near.first[i]) + 2)
        raw[i] = np.inf if raw[i] > last else raw[i]
    for _ in range(surplus):
        worst = 0
        for i in range(count):
            worst = i if fitness[i] >= fitness[worst] else worst
        raw[worst], fitness[worst] = np.inf, -1.0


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
