"""The hypervolume that one point adds to a set, exactly, and the subset with the most of it.

The volume is found by splitting boxes at a pivot, as in Jaszkiewicz's improved quick hypervolume (2018).
"""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.jit.compiler import entry, inlined, kernel
from distmoea.kernels.jit.simd import WIDTH, fill, lane_of, least, lesser, live, load, lowest, where
from distmoea.support.arrays import Floats, Ints


class Boxes(NamedTuple):
    """Work space: a stack of boxes, each cut by some of the first `ends` of the listed members."""

    low: Floats  # [box, objective]
    high: Floats
    ends: Ints
    listed: Ints
    corner: Floats  # after `added_volume`: the volume lies between the point and this


def new_boxes(members: int, objectives: int) -> Boxes:
    low, high = np.zeros((2, members * objectives + 2, objectives))
    return Boxes(low, high, np.zeros(len(low), np.int64), np.zeros(members, np.int64), np.zeros(objectives))


@kernel
def added_volume(f: Floats, count: int, without: int, point: Floats, reference: Floats, work: Boxes) -> float:
    """What `point` dominates up to `reference` and none of the first `count` members does, leaving out one."""
    corner = work.corner
    for k in range(len(f)):  # a member that is no worse in all other objectives cuts the box short in this one
        nearest = fill(reference[k])
        for start in range(0, count, WIDTH):
            mask = live(count, start) & ~lane_of(without, start)
            for other in range(len(f)):
                if other != k:
                    mask &= load(f[other], start) <= point[other]
            nearest = lesser(nearest, where(mask, load(f[k], start), np.inf))
        corner[k] = least(nearest)
        if corner[k] <= point[k]:
            return 0.0
    listed = 0
    for start in range(0, count, WIDTH):
        mask = live(count, start) & ~lane_of(without, start)
        for k in range(len(f)):
            mask &= load(f[k], start) < corner[k]
        while mask:
            work.listed[listed], listed, mask = start + lowest(mask), listed + 1, mask & (mask - 1)
    for k in range(len(f)):
        work.low[1, k], work.high[1, k] = point[k], corner[k]
    work.ends[1] = listed
    return _undominated(f, work)


@inlined
def _undominated(f: Floats, work: Boxes) -> float:
    """Empty the stack. Its row 0 holds the box at hand."""
    low, high, listed, total, top = work.low, work.high, work.listed, 0.0, 1
    while top:
        volume, end = 1.0, work.ends[top]
        for k in range(len(f)):
            low[0, k], high[0, k] = low[top, k], high[top, k]
            volume *= high[0, k] - low[0, k]
        top -= 1
        inside, pivot, most = 0, 0, 0.0
        for place in range(end):  # those that cut the box move to the front of the list
            i, covered = listed[place], 1.0
            for k in range(len(f)):
                covered *= max(high[0, k] - max(f[k, i], low[0, k]), 0.0)
            if covered > 0:
                listed[place], listed[inside], inside = listed[inside], i, inside + 1
                if covered > most:
                    pivot, most = i, covered
        if inside <= 1:
            total += volume - most
            continue
        for k in range(len(f)):  # what the pivot leaves is one box for each objective
            if f[k, pivot] > low[0, k]:
                top += 1
                for other in range(len(f)):
                    low[top, other], high[top, other] = low[0, other], high[0, other]
                work.ends[top], high[top, k], low[0, k] = inside, f[k, pivot], f[k, pivot]
    return total


@entry
def best_subset(
    points: Floats, reference: Floats, chosen: Ints, f: Floats, gains: Floats, heap: Ints, passes: int, work: Boxes
) -> int:
    """Fill `chosen` greedily, then improve it by swaps. Returns how many points add any volume.

    `f` is padded work space for the chosen. `heap` lists all points by falling `gains`, their volumes alone.
    """
    count, size = 0, len(heap)
    while count < len(chosen) and size and gains[heap[0]] > 0:
        best = heap[0]  # gains only fall, so a point that stays on top with its gain brought up to date is the best
        gains[best] = added_volume(f, count, -1, points[best], reference, work)
        _sink(heap, size, gains)
        if heap[0] == best and gains[best] > 0:
            _choose(points, best, chosen, f, count)
            heap[0], size, count = heap[size - 1], size - 1, count + 1
            _sink(heap, size, gains)
    for _ in range(passes if count == len(chosen) else 0):
        _swap_with_nearest(points, reference, chosen, f, gains, work)
    return count


@kernel
def _swap_with_nearest(points: Floats, reference: Floats, chosen: Ints, f: Floats, held: Floats, work: Boxes) -> None:
    """Each point takes the place of the nearest chosen one, if that adds volume."""
    count = len(chosen)
    for place in range(count):
        held[place] = -1.0  # what it adds; not known yet
    for i in range(len(points)):
        place, least_distance = 0, np.inf
        for start in range(0, count, WIDTH):
            distance = where(live(count, start), 0.0, np.inf)
            for k in range(len(f)):
                gap = load(f[k], start) - points[i, k]
                distance = distance + gap * gap
            nearest = least(distance)
            if nearest < least_distance:
                place, least_distance = start + lowest(distance == nearest), nearest
        if held[place] < 0:
            held[place] = added_volume(f, count, place, points[chosen[place]], reference, work)
        if least_distance > 0 and added_volume(f, count, place, points[i], reference, work) > held[place]:
            _choose(points, i, chosen, f, place)
            for other in range(count):
                held[other] = -1.0


@inlined
def _choose(points: Floats, i: int, chosen: Ints, f: Floats, place: int) -> None:
    chosen[place] = i
    for k in range(len(f)):
        f[k, place] = points[i, k]


@kernel
def _sink(heap: Ints, size: int, gains: Floats) -> None:
    place, item = 0, heap[0]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += gains[heap[min(child + 1, size - 1)]] > gains[heap[child]]
        if gains[heap[child]] <= gains[item]:
            break
        heap[place], place = heap[child], child
    heap[place] = item
