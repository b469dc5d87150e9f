"""AbYSS's two reference sets: RefSet1 of good solutions, and RefSet2 of solutions far from them in variable space."""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.geometry.crowding import sort_values
from distmoea.kernels.geometry.neighbours import Neighbours, measure_all
from distmoea.kernels.geometry.strength import raw_fitness
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.solutions import Solutions, copy_member, first_dominated, has_equal, is_covered, new_solutions
from distmoea.support.arrays import Floats, Ints


class ReferenceSet(NamedTuple):
    members: Solutions
    size: Ints
    marked: np.ndarray  # has been combined
    distance: Floats  # squared, to the nearest other member of the sets; RefSet2 only


def new_reference_set(capacity: int, variables: int, objectives: int) -> ReferenceSet:
    members = new_solutions(capacity, variables, objectives)
    return ReferenceSet(members, np.zeros(1, np.int64), np.zeros(capacity, bool), np.zeros(capacity))


@kernel
def build_sets(
    best: ReferenceSet,
    diverse: ReferenceSet,
    pool: Solutions,
    count: int,
    near: Neighbours,
    values: Floats,
    order: Ints,
) -> None:
    """RefSet1 takes the best of P by SPEA2's fitness. RefSet2 then takes the farthest of the rest, one at a time."""
    raw_fitness(pool, count, order, values)
    measure_all(pool.f, count, near)
    for i in range(count):
        values[i] += 1 / (np.sqrt(near.first[i]) + 2)
    sort_values(values, count, order)
    best.size[0] = diverse.size[0] = 0
    for place in range(min(count, len(best.marked))):
        _put(best, place, pool, order[place], 0.0)

    rest, distance = order[best.size[0] : count], values
    for i in rest:
        distance[i] = _nearest(best, pool.x[i])
    for place in range(min(len(rest), len(diverse.marked))):
        chosen = rest[0]
        for i in rest:
            chosen = i if distance[i] > distance[chosen] else chosen
        if place:
            diverse.distance[place - 1] = 0.0  # quirk: all but the last are measured against themselves
        _put(diverse, place, pool, chosen, distance[chosen])
        for i in rest:
            distance[i] = min(distance[i], _distance(pool.x[i], pool.x[chosen]))
        distance[chosen] = -1.0


@kernel
def update_sets(best: ReferenceSet, diverse: ReferenceSet, pool: Solutions, i: int) -> bool:
    """Offer pool[i] to the sets. Returns True if it is good but RefSet1 is full, so that it belongs in the archive."""
    if is_covered(best.members, best.size[0], pool, i):
        if not has_equal(best.members, best.size[0], pool, i):
            _remove_dominated(best, pool, i)
            _offer_diverse(best, diverse, pool, i)
        return False
    _remove_dominated(best, pool, i)
    _allow_for(diverse, pool.x[i])
    if best.size[0] == len(best.marked):
        return True
    _put(best, best.size[0], pool, i, 0.0)
    return False


@kernel
def _remove_dominated(best: ReferenceSet, pool: Solutions, i: int) -> None:
    """The others keep their order, which decides who is paired."""
    dominated = first_dominated(best.members, best.size[0], pool, i)
    while dominated >= 0:
        best.size[0] -= 1
        for place in range(dominated, best.size[0]):
            copy_member(best.members, place + 1, best.members, place)
            best.marked[place] = best.marked[place + 1]
        dominated = first_dominated(best.members, best.size[0], pool, i)


@inlined
def _offer_diverse(best: ReferenceSet, diverse: ReferenceSet, pool: Solutions, i: int) -> None:
    distance = min(_nearest(best, pool.x[i]), _nearest(diverse, pool.x[i]))
    place = diverse.size[0]
    if place == len(diverse.marked):
        place = 0
        for member in range(diverse.size[0]):
            place = member if diverse.distance[member] > diverse.distance[place] else place
        if distance >= diverse.distance[place]:  # quirk: a nearer solution replaces the farthest
            return
        _allow_for(diverse, pool.x[i])
    _put(diverse, place, pool, i, distance)


@kernel
def _put(target: ReferenceSet, place: int, pool: Solutions, i: int, distance: float) -> None:
    copy_member(pool, i, target.members, place)
    target.marked[place], target.distance[place] = False, distance
    target.size[0] = max(target.size[0], place + 1)


@kernel
def _allow_for(diverse: ReferenceSet, x: Floats) -> None:
    for member in range(diverse.size[0]):
        if diverse.distance[member] > 0:
            diverse.distance[member] = min(diverse.distance[member], _distance(diverse.members.x[member], x))


@inlined
def _nearest(members: ReferenceSet, x: Floats) -> float:
    nearest = np.inf
    for member in range(members.size[0]):
        nearest = min(nearest, _distance(members.members.x[member], x))
    return nearest


@inlined
def _distance(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += (a[j] - b[j]) * (a[j] - b[j])
    return total
