"""Nondominated sorting (Deb et al. 2002), on sets of members held as bit masks."""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.compiler import entry, kernel
from distmoea.kernels.lanes import WIDTH, live, lowest
from distmoea.kernels.solutions import Solutions, no_better, no_worse
from distmoea.support.arrays import Ints

UNRANKED = 1 << 30


class Ranking(NamedTuple):
    dominators: Ints  # [member, block]: the mask of those who dominate the member
    waiting: Ints  # [block]: the mask of those not yet in a front
    rank: Ints  # [member]: its front, from 0
    order: Ints  # the ranked members, front by front


def new_ranking(capacity: int) -> Ranking:
    blocks = -(-capacity // WIDTH)
    return Ranking(*(np.zeros(shape, np.int64) for shape in ((capacity, blocks), blocks, capacity, capacity)))


@kernel
def find_dominators(members: Solutions, count: int, dominators: Ints) -> None:
    for start in range(0, count, WIDTH):
        for i in range(count):
            mask = no_worse(members, start, members, i) & ~no_better(members, start, members, i)
            dominators[i, start // WIDTH] = mask & live(count, start)


@kernel
def sort_fronts(members: Solutions, count: int, needed: int, ranking: Ranking) -> int:
    """Rank whole fronts until they hold `needed` members. Returns how many they hold; the rest are UNRANKED."""
    dominators, waiting, rank, order = ranking
    find_dominators(members, count, dominators)
    blocks = (count + WIDTH - 1) // WIDTH
    for block in range(blocks):
        waiting[block] = live(count, block * WIDTH)
    for i in range(count):
        rank[i] = UNRANKED

    ranked = front = 0
    while ranked < min(needed, count):
        begin = ranked
        for block in range(blocks):
            mask = waiting[block]
            while mask:
                i = block * WIDTH + lowest(mask)
                mask &= mask - 1
                beaten = 0
                for other in range(blocks):
                    beaten |= dominators[i, other] & waiting[other]
                order[ranked] = i
                ranked += beaten == 0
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
