"""Each member's squared distances to its two nearest neighbours, kept up to date as members come and go.

Adding or removing a member is one scan, plus one for each member that loses a neighbour.
"""

from typing import Any, NamedTuple

import numpy as np

from distmoea.kernels.generator import Generator, below
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.jit.simd import (
    WIDTH,
    Lanes,
    count_lanes,
    fill,
    greater,
    greatest,
    lane_of,
    least,
    lesser,
    live,
    load,
    lowest,
    padded,
    store,
    where,
)
from distmoea.support.arrays import Floats


class Neighbours(NamedTuple):
    first: Floats  # [member]; infinite where there is no such neighbour
    second: Floats
    scale: Any  # [objective]: what differences are multiplied by; None leaves them as they are


def new_neighbours(capacity: int, scale: Floats | None = None) -> Neighbours:
    return Neighbours(padded(capacity), padded(capacity), scale)


@inlined
def value_range(values: Floats, count: int) -> tuple[float, float]:
    """The least and greatest of the first `count` values of a padded array."""
    low, high = fill(np.inf), fill(-np.inf)
    for start in range(0, count, WIDTH):
        block = where(live(count, start), load(values, start), values[0])
        low, high = lesser(low, block), greater(high, block)
    return least(low), greatest(high)


@inlined
def place_of(values: Floats, count: int, value: float) -> int:
    """The first of `count` values of a padded array that equals this one, or 0."""
    for start in range(0, count, WIDTH):
        mask = (load(values, start) == value) & live(count, start)
        if mask:
            return start + lowest(mask)
    return 0


@inlined
def _squared_gaps(f: Floats, scale: Floats | None, start: int, i: int, k: int) -> Lanes:
    gap = load(f[k], start) - f[k, i]
    if scale is not None:
        gap = gap * scale[k]
    return gap * gap


@inlined
def distances(f: Floats, scale: Floats | None, start: int, i: int) -> Lanes:
    """Squared, from member i to a block of members."""
    total = _squared_gaps(f, scale, start, i, 0) + _squared_gaps(f, scale, start, i, 1)
    if len(f) > 2:
        total = total + _squared_gaps(f, scale, start, i, 2)
    for k in range(3, len(f)):
        total = total + _squared_gaps(f, scale, start, i, k)
    return total


@inlined
def _insert(first: Lanes, second: Lanes, distance: Lanes) -> tuple[Lanes, Lanes]:
    """The two smallest of three, lane by lane."""
    return lesser(first, distance), lesser(second, greater(first, distance))


@inlined
def _keep_two_least(near: Neighbours, i: int, first: Lanes, second: Lanes) -> None:
    """Give member i the two smallest values of all lanes."""
    near.first[i] = smallest = least(first)
    holders = first == smallest
    near.second[i] = least(where(holders & -holders, second, first))


@inlined
def measure(f: Floats, count: int, near: Neighbours, i: int, without: int) -> None:
    """Member i's neighbours, leaving one other member out."""
    first = second = fill(np.inf)
    for start in range(0, count, WIDTH):
        others = live(count, start) & ~lane_of(i, start) & ~lane_of(without, start)
        first, second = _insert(first, second, where(others, distances(f, near.scale, start, i), np.inf))
    _keep_two_least(near, i, first, second)


@kernel
def measure_all(f: Floats, count: int, near: Neighbours) -> None:
    for start in range(0, count, WIDTH):
        first = second = fill(np.inf)
        for i in range(count):
            distance = distances(f, near.scale, start, i)
            if start <= i < start + WIDTH:
                distance = where(1 << (i - start), np.inf, distance)
            first, second = _insert(first, second, distance)
        store(near.first, start, first)
        store(near.second, start, second)


@inlined
def note_arrival(f: Floats, near: Neighbours, i: int) -> None:
    """Member i has joined members 0 .. i - 1."""
    first = second = fill(np.inf)
    for start in range(0, i, WIDTH):
        distance = where(live(i, start), distances(f, near.scale, start, i), np.inf)
        first, second = _insert(first, second, distance)
        theirs = _insert(load(near.first, start), load(near.second, start), distance)
        store(near.first, start, theirs[0])
        store(near.second, start, theirs[1])
    _keep_two_least(near, i, first, second)


@kernel
def note_departure(f: Floats, count: int, near: Neighbours, i: int) -> None:
    """Member i is about to leave, and the last member to take its place."""
    for start in range(0, count, WIDTH):
        affected = (distances(f, near.scale, start, i) <= load(near.second, start)) & live(count, start)
        affected &= ~lane_of(i, start)
        while affected:
            measure(f, count, near, start + lowest(affected), i)
            affected &= affected - 1
    near.first[i], near.second[i] = near.first[count - 1], near.second[count - 1]


@inlined
def extreme_member(near: Neighbours, begin: int, count: int, sign: float, rng: Generator) -> int:
    """Of members begin .. count - 1, the most crowded (sign 1) or the most isolated (sign -1).

    The distance to the nearest neighbour decides, then that to the second nearest, then chance.
    """
    origin = begin - begin % WIDTH
    best = fill(np.inf)
    for start in range(origin, count, WIDTH):
        best = lesser(best, where(_between(begin, count, start), load(near.first, start) * sign, np.inf))
    nearest = least(best) * sign

    chosen, runner_up, ties = -1, np.inf, 0
    for start in range(origin, count, WIDTH):
        tied = (load(near.first, start) == nearest) & _between(begin, count, start)
        for _ in range(count_lanes(tied)):
            i = start + lowest(tied)
            tied &= tied - 1
            second = near.second[i] * sign
            if second <= runner_up:
                ties = ties + 1 if second == runner_up else 1
                if ties == 1 or below(rng, ties) == 0:
                    chosen, runner_up = i, second
    return chosen


@inlined
def _between(begin: int, count: int, start: int) -> int:
    return live(count, start) & ~(live(begin, start) if begin > start else 0)
