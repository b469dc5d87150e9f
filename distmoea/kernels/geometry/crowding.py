"""Crowding distance (Deb et al. 2002). Equal values are ordered by member number; a zero range adds nothing."""

import numpy as np

from distmoea.kernels.generator import Generator, below
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.jit.simd import WIDTH, fill, load, value_in, where
from distmoea.support.arrays import Floats, Ints


@kernel
def sort_values(values: Floats, count: int, order: Ints) -> None:
    """A stable argsort of a padded array. Counting the smaller values beats a branching sort at these sizes."""
    for i in range(count):
        order[i] = -1
    for start in range(0, count, WIDTH):
        block, smaller = load(values, start), fill(0.0)
        for i in range(count):
            smaller = where(block > values[i], smaller + 1.0, smaller)
        for i in range(start, min(start + WIDTH, count)):
            place = int(value_in(smaller, i - start))
            while order[place] >= 0:  # taken by an equal value
                place += 1
            order[place] = i


@inlined
def _restore_order(values: Floats, order: Ints, count: int) -> None:
    """Insertion sort: linear when few members have changed since `order` was last sorted."""
    last = values[order[0]]
    for place in range(1, count):
        i = order[place]
        if values[i] > last:
            last = values[i]
            continue
        while place and (values[i], i) < (values[order[place - 1]], order[place - 1]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = i


@inlined
def add_gaps(values: Floats, order: Ints, count: int, distance: Floats) -> None:
    """Add one objective's share to the crowding distance of the members in `order`, which is sorted by it."""
    span = values[order[count - 1]] - values[order[0]]
    if span > 0:
        scale = 1 / span
        for place in range(1, count - 1):
            distance[order[place]] += (values[order[place + 1]] - values[order[place - 1]]) * scale
        distance[order[0]] = distance[order[count - 1]] = np.inf


@kernel
def crowding_distance(f: Floats, orders: Ints, count: int, distance: Floats) -> None:
    """For the members that each row of `orders` lists. The rows are left sorted, ready for the next call."""
    for place in range(count):
        distance[orders[0, place]] = 0.0
    for k in range(len(f)):
        _restore_order(f[k], orders[k], count)
        add_gaps(f[k], orders[k], count, distance)


@kernel
def most_crowded(f: Floats, orders: Ints, count: int, distance: Floats, rng: Generator) -> int:
    """The listed member of least crowding distance; ties are broken at random."""
    crowding_distance(f, orders, count, distance)
    chosen, smallest, ties = -1, np.inf, 0
    for place in range(count):
        i = orders[0, place]
        if distance[i] <= smallest:
            ties = ties + 1 if distance[i] == smallest else 1
            if ties == 1 or below(rng, ties) == 0:
                chosen, smallest = i, distance[i]
    return chosen
