"""Nondominated sorting (Deb et al. 2002), on sets of members held as bit masks."""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.geometry.neighbours import value_range
from distmoea.kernels.jit.compiler import entry, kernel
from distmoea.kernels.jit.simd import WIDTH, count_lanes, fill, live, load, padded, store
from distmoea.kernels.solutions import Solutions, no_better, no_worse
from distmoea.support.arrays import Floats, Ints

UNRANKED = 1 << 30


class Ranking(NamedTuple):
    dominators: Ints  # [block, member]: the mask of those in the block who dominate the member
    waiting: Ints  # [block]: the mask of those not yet in a front
    beaten: Ints  # [member]: not zero if it cannot join the next front
    rank: Ints  # [member]: its front, from 0
    order: Ints  # the ranked members, front by front
    covered_by: Floats  # work space


def new_ranking(capacity: int) -> Ranking:
    blocks = -(-capacity // WIDTH)
    shapes = (blocks, capacity), blocks, capacity, capacity, capacity
    dominators, waiting, beaten, rank, order = (np.zeros(shape, np.int64) for shape in shapes)
    return Ranking(dominators, waiting, beaten, rank, order, padded(capacity))


@kernel
def find_dominators(members: Solutions, count: int, dominators: Ints, covered_by: Floats) -> None:
    """Whoever is no worse in every respect, and not equal.

    Of those who are no worse than a member, its equals are the ones covered by just as many. That spares
    comparing in the other direction. Taking few objectives at a time keeps a block in registers.
    """
    least, most = value_range(members.violation, count)
    for start in range(0, count, WIDTH):
        store(covered_by, start, fill(0.0))
    for start in range(0, count, WIDTH):
        masks = dominators[start // WIDTH]
        if least < most:
            for i in range(count):
                masks[i] = no_worse(members, start, members, i) & live(count, start)
        else:
            a, b, c = members.f[0], members.f[1], members.f[min(2, len(members.f) - 1)]
            first, second, third, alive = load(a, start), load(b, start), load(c, start), live(count, start)
            for i in range(count):
                masks[i] = (first <= a[i]) & (second <= b[i]) & (third <= c[i]) & alive
            for k in range(3, len(members.f)):
                values, block = members.f[k], load(members.f[k], start)
                for i in range(count):
                    masks[i] &= block <= values[i]
        for i in range(count):
            covered_by[i] += count_lanes(masks[i])
    for start in range(0, count, WIDTH):
        masks, block = dominators[start // WIDTH], load(covered_by, start)
        for i in range(count):
            masks[i] &= block < covered_by[i]


@kernel
def sort_fronts(members: Solutions, count: int, needed: int, ranking: Ranking) -> int:
    """Rank whole fronts until they hold `needed` members. Returns how many they hold; the rest are UNRANKED."""
    dominators, waiting, beaten, rank, order, covered_by = ranking
    find_dominators(members, count, dominators, covered_by)
    blocks = (count + WIDTH - 1) // WIDTH
    for block in range(blocks):
        waiting[block] = live(count, block * WIDTH)
    for i in range(count):
        rank[i] = UNRANKED

    ranked = front = 0
    while ranked < min(needed, count):
        begin = ranked
        for i in range(count):
            beaten[i] = rank[i] != UNRANKED
        for block in range(blocks):
            masks, rivals = dominators[block], waiting[block]
            for i in range(count):
                beaten[i] |= masks[i] & rivals
        for i in range(count):
            if ranked < count:
                order[ranked] = i
            ranked += beaten[i] == 0
        for place in range(begin, ranked):
            i = order[place]
            rank[i] = front
            waiting[i // WIDTH] &= ~(1 << (i % WIDTH))
        front += 1
    return ranked


@entry
def first_front(members: Solutions, count: int, chosen: Ints) -> int:
    """List the nondominated members, without failures and with the first of equals only. Returns how many."""
    found = 0
    for i in range(count):
        beaten = int(members.violation[i] == np.inf)
        for start in range(0, count, WIDTH):
            earlier = live(i, start) if start < i else 0
            rivals = earlier | ~no_better(members, start, members, i)
            beaten |= no_worse(members, start, members, i) & rivals & live(count, start)
        chosen[found] = i
        found += beaten == 0
    return found
