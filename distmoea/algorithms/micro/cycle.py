"""What the micro-GA and micro-GA2 share: the cycle of a population of four, and its three forms of elitism.

1. A cycle's nondominated results go to the external memory (`offer`).
2. They replace members of the replaceable memory that they dominate (`challenge`).
3. From time to time the replaceable memory is refilled from across the external memory (`spread_order`).
Besides these, one nondominated member passes unchanged from each generation to the next (`next_generation`).
"""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.archives.grid_archive import GridArchive, admit, evict, first_in_cell, fullest, member_in_crowd
from distmoea.kernels.generator import Generator, below, shuffle
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.jit.simd import count_lanes, live
from distmoea.kernels.solutions import (
    Solutions,
    compare,
    copy_member,
    copy_values,
    has_equal,
    is_covered,
    new_solutions,
    no_better,
    no_worse,
)
from distmoea.support.arrays import Ints, WorkSpace

POPULATION = 4
MARGIN = 0.5  # the extremes sit in the middle of their cells

DOMINATED, QUIET, PROGRESS = range(3)  # what became of an offer


class Micro(NamedTuple):
    memory: Solutions  # the population memory: first the non-replaceable part, then the replaceable
    fixed: int  # the size of the non-replaceable part
    cursor: Ints  # the next member of the replaceable part to be challenged
    population: WorkSpace[Solutions]
    children: WorkSpace[Solutions]
    order: WorkSpace[Ints]  # [3, external memory]: the result of `spread_order`, then its work space


def new_micro(memory: int, fixed: int, archive: int, variables: int, objectives: int) -> Micro:
    tables = [new_solutions(size, variables, objectives) for size in (memory, POPULATION, POPULATION)]
    return Micro(tables[0], fixed, np.full(1, fixed), tables[1], tables[2], np.zeros((3, archive + 1), np.int64))


@kernel
def draw_population(micro: Micro, rng: Generator) -> None:
    """Uniformly from both parts of the memory, with replacement."""
    for i in range(POPULATION):
        copy_member(micro.memory, below(rng, len(micro.memory.x)), micro.population, i)


@kernel
def select_parents(micro: Micro, rng: Generator) -> None:
    """Each child starts as a copy of the winner of a binary tournament on dominance."""
    for child in range(POPULATION):
        i = below(rng, POPULATION)
        j = (i + 1 + below(rng, POPULATION - 1)) % POPULATION
        winner = j if compare(micro.population, j, micro.population, i) > 0 else i
        copy_values(micro.population.x[winner], micro.children.x[child])


@inlined
def _dominators(members: Solutions, i: int) -> int:
    return count_lanes(no_worse(members, 0, members, i) & ~no_better(members, 0, members, i) & live(POPULATION, 0))


@kernel
def next_generation(micro: Micro, evaluated: int, rng: Generator) -> None:
    """The evaluated children take over, except that a nondominated parent displaces the most dominated child."""
    population, children = micro.population, micro.children
    for i in range(evaluated, POPULATION):  # the budget ran out
        copy_member(population, i, children, i)
    elite = below(rng, POPULATION)
    while _dominators(population, elite):
        elite = (elite + 1) % POPULATION
    worst = most = 0
    for i in range(POPULATION):
        dominators = _dominators(children, i) + (compare(population, elite, children, i) > 0)
        worst, most = (i, dominators) if dominators >= most else (worst, most)
    copy_member(population, elite, children, worst)
    for i in range(POPULATION):
        copy_member(children, i, population, i)


@kernel
def winners(micro: Micro, rng: Generator) -> int:
    """The mask of two nondominated members of the final population, or of the only one. Failures never win."""
    population, mask, begin = micro.population, 0, below(rng, POPULATION)
    for step in range(POPULATION):
        i = (begin + step) % POPULATION
        if count_lanes(mask) < 2 and population.violation[i] < np.inf and not _dominators(population, i):
            mask |= 1 << i
    return mask


@kernel
def offer(archive: GridArchive, other: Solutions, i: int, origin: int, rng: Generator) -> int:
    """Offer other[i] to an external memory. PROGRESS means that it dominated a member or moved the grid's limits.

    A full memory takes it only if it moves the limits or its cell is less crowded than the fullest, which
    then loses a member at random.
    """
    if is_covered(archive.members, archive.size[0], other, i):
        return QUIET if has_equal(archive.members, archive.size[0], other, i) else DOMINATED
    dominates, moved = admit(archive, other, i, origin)
    newcomer = archive.size[0] - 1
    if newcomer == archive.capacity:
        most, holders = fullest(archive, newcomer)
        if moved or archive.crowd[newcomer] < most or most == 1:
            evict(archive, member_in_crowd(archive, most, below(rng, holders)))
        else:
            evict(archive, newcomer)
    return PROGRESS if dominates or moved else QUIET


@inlined
def next_replaceable(micro: Micro) -> int:
    place = micro.cursor[0]
    micro.cursor[0] = place + 1 if place + 1 < len(micro.memory.x) else micro.fixed
    return place


@inlined
def challenge(micro: Micro, i: int) -> None:
    """A winner meets the next member of the replaceable memory, and replaces it if it dominates."""
    place = next_replaceable(micro)
    if compare(micro.population, i, micro.memory, place) > 0:
        copy_member(micro.population, i, micro.memory, place)


@kernel
def spread_order(micro: Micro, archive: GridArchive, wanted: int, rng: Generator) -> int:
    """List up to `wanted` members in `micro.order[0]`, going round the occupied cells at random. Returns how many."""
    size, listed, waiting, visited = archive.size[0], micro.order[0], micro.order[1], micro.order[2]
    shuffle(rng, waiting, size)
    for i in range(size):
        visited[i] = -1  # by the cell's first member: the last round in which the cell gave one
    count, left, lap = 0, size, 0
    while count < min(wanted, size):
        passed = 0
        for i in waiting[:left]:
            cell = first_in_cell(archive.cell, size, i)
            if visited[cell] < lap:
                visited[cell] = lap
                listed[count] = i
                count += 1
                if count == wanted:
                    break
            else:
                waiting[passed] = i
                passed += 1
        left, lap = passed, lap + 1
    return count
