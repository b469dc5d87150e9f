"""The steady-state GA's archive: members that know their two nearest neighbours in normalised objective space."""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.generator import Generator
from distmoea.kernels.geometry.crowding import most_crowded
from distmoea.kernels.geometry.neighbours import (
    Neighbours,
    extreme_member,
    measure_all,
    new_neighbours,
    note_arrival,
    note_departure,
    value_range,
)
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.jit.simd import WIDTH, count_lanes, live
from distmoea.kernels.solutions import Solutions, copy_member, first_dominated, new_solutions, no_better
from distmoea.support.arrays import Floats, Ints

CURRENT, RANGE_MAY_HAVE_MOVED, UNMEASURED = range(3)


class SpacedArchive(NamedTuple):
    members: Solutions
    size: Ints
    near: Neighbours  # up to date after `refresh`
    status: Ints  # of `near`
    limits: Floats  # [objective, least or greatest] at the last refresh
    orders: Ints  # [objective, place]: for crowding distance, kept from one pruning to the next
    listed: Ints  # the members that `orders` lists: from, to
    crowding: Floats


def new_spaced_archive(capacity: int, variables: int, objectives: int) -> SpacedArchive:
    return SpacedArchive(
        new_solutions(capacity, variables, objectives),
        np.zeros(1, np.int64),
        new_neighbours(capacity, np.ones(objectives)),
        np.full(1, UNMEASURED, np.int64),
        np.zeros((objectives, 2)),
        np.zeros((2, capacity), np.int64),
        np.zeros(2, np.int64),
        np.zeros(capacity),
    )


@inlined
def refresh(archive: SpacedArchive) -> None:
    if archive.status[0] != CURRENT:
        _rescale(archive.members.f, archive.size[0], archive.near, archive.limits, archive.status[0] == UNMEASURED)
        archive.status[0] = CURRENT


@kernel
def _rescale(f: Floats, size: int, near: Neighbours, limits: Floats, changed: bool) -> None:
    """Normalise by the present range, a zero range counting for nothing, and measure again if that is a change."""
    for k in range(len(f)):
        limits[k, 0], limits[k, 1] = low, high = value_range(f[k], size)
        scale = 1 / (high - low) if high - low > 1e-300 else 0.0
        changed |= scale != near.scale[k]
        near.scale[k] = scale
    if changed:
        measure_all(f, size, near)


@inlined
def _watch_range(archive: SpacedArchive, i: int) -> None:
    """Only a member on or past the limits can move them by coming or going."""
    f, outermost = archive.members.f, False
    for k in range(len(f)):
        outermost |= (f[k, i] <= archive.limits[k, 0]) | (f[k, i] >= archive.limits[k, 1])
    if outermost and archive.status[0] == CURRENT:
        archive.status[0] = RANGE_MAY_HAVE_MOVED


@inlined
def add(archive: SpacedArchive, other: Solutions, i: int) -> None:
    place = archive.size[0]
    copy_member(other, i, archive.members, place)
    archive.size[0] += 1
    note_arrival(archive.members.f, archive.near, place)
    _watch_range(archive, place)


@inlined
def remove(archive: SpacedArchive, i: int) -> None:
    """The last member takes its place."""
    _watch_range(archive, i)
    note_departure(archive.members.f, archive.size[0], archive.near, i)
    archive.size[0] -= 1
    copy_member(archive.members, archive.size[0], archive.members, i)


@kernel
def replace_all(archive: SpacedArchive, other: Solutions, order: Ints, count: int) -> None:
    for place in range(count):
        copy_member(other, order[place], archive.members, place)
    archive.size[0], archive.status[0] = count, UNMEASURED


@inlined
def count_dominated(archive: SpacedArchive, other: Solutions, i: int) -> int:
    """How many members other[i] dominates, given that it equals none."""
    count = 0
    for start in range(0, archive.size[0], WIDTH):
        count += count_lanes(no_better(archive.members, start, other, i) & live(archive.size[0], start))
    return count


@inlined
def remove_dominated(archive: SpacedArchive, other: Solutions, i: int) -> None:
    dominated = first_dominated(archive.members, archive.size[0], other, i)
    while dominated >= 0:
        remove(archive, dominated)
        dominated = first_dominated(archive.members, archive.size[0], other, i)


@inlined
def prune_one(archive: SpacedArchive, begin: int, rng: Generator) -> None:
    """Nag and Pal's figure 2, where P is the members from `begin` on and Q those before."""
    f, size = archive.members.f, archive.size[0]
    if len(f) == 2:
        if archive.listed[0] != begin or archive.listed[1] != size:
            archive.listed[0], archive.listed[1] = begin, size
            for i in range(begin, size):
                archive.orders[0, i - begin] = archive.orders[1, i - begin] = i
        pruned = most_crowded(f, archive.orders, size - begin, archive.crowding, rng)
    else:
        refresh(archive)
        pruned = extreme_member(archive.near, begin, size, 1.0, rng)
    remove(archive, pruned)
