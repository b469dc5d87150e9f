"""The member that adds least to a population's hypervolume, as members come and go one at a time.

Up to EXACT_OBJECTIVES it is exact. Each member keeps a lower bound of its contribution, and the box that held it.
An arrival lowers a bound by what it covers of the box, and only the least bound is ever measured again.
Past that, contributions are estimated along fixed rays; see rays.py.
"""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.geometry.hypervolume import Boxes, added_volume, new_boxes
from distmoea.kernels.geometry.neighbours import place_of, value_range
from distmoea.kernels.geometry.rays import new_rays
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.jit.simd import (
    WIDTH,
    fill,
    greater,
    lane_of,
    lesser,
    live,
    load,
    lowest,
    padded,
    store,
    value_in,
    where,
)
from distmoea.support.arrays import Floats, Ints, WorkSpace

EXACT_OBJECTIVES = 4
RAYS = 2048


class Contributions(NamedTuple):
    reference: Floats
    span: Floats  # of each objective, when the reference was set
    bounds: Floats  # [member]
    corners: Floats  # [objective, member]
    lowered: WorkSpace[Floats]  # the bounds, counting the newest member
    measured: WorkSpace[Ints]
    point: WorkSpace[Floats]
    boxes: WorkSpace[Boxes]
    rays: WorkSpace[Floats]
    volumes: WorkSpace[Floats]  # [member, ray]
    leaders: WorkSpace[Floats]  # [greatest or second greatest, ray]: of those volumes
    owners: WorkSpace[Ints]  # [ray]: the member with the greatest
    traced: WorkSpace[Ints]  # how many members have their volumes


def new_contributions(capacity: int, objectives: int) -> Contributions:
    rays = RAYS if objectives > EXACT_OBJECTIVES else 0
    return Contributions(
        np.zeros(objectives),
        np.ones(objectives),
        padded(capacity),
        padded(objectives, capacity),
        padded(capacity),
        np.zeros(capacity, np.int64),
        np.zeros(objectives),
        new_boxes(0 if rays else capacity, objectives),
        new_rays(objectives, rays, np.random.default_rng(0)),
        np.zeros((capacity, rays)),
        np.zeros((2, rays)),
        np.zeros(rays, np.int64),
        np.zeros(1, np.int64),
    )


@kernel
def set_reference(state: Contributions, f: Floats, count: int, offset: float) -> None:
    """`offset` times each objective's range past its worst value."""
    for k in range(len(f)):
        low, high = value_range(f[k], count)
        state.span[k] = high - low if high > low else 1.0
        reference = high + offset * state.span[k]
        for start in range(0, count if reference < state.reference[k] else 0, WIDTH):
            store(state.bounds, start, where(load(state.corners[k], start) > reference, 0.0, load(state.bounds, start)))
        state.reference[k] = reference
    state.traced[0] = 0


@inlined
def note_arrival(state: Contributions, f: Floats, newest: int) -> None:
    state.bounds[newest] = 0.0
    for start in range(0, newest + 1, WIDTH):
        covered = fill(1.0)
        for k in range(len(f)):
            covered = covered * greater(load(state.corners[k], start) - greater(load(f[k], start), f[k, newest]), 0.0)
        touched = (covered > 0.0) & live(newest, start) if not len(state.owners) else 0
        store(state.lowered, start, load(state.bounds, start))
        while touched:
            lane, touched = lowest(touched), touched & (touched - 1)
            if not _is_shielded(f, start + lane, newest):
                state.lowered[start + lane] -= value_in(covered, lane)


@inlined
def _is_shielded(f: Floats, i: int, newest: int) -> bool:
    """Does a third member dominate all that these two both do?"""
    for start in range(0, newest, WIDTH):
        mask = live(newest, start) & ~lane_of(i, start)
        for k in range(len(f)):
            mask &= load(f[k], start) <= max(f[k, i], f[k, newest])
        if mask:
            return True
    return False


@kernel
def note_departure(state: Contributions, i: int, newest: int) -> None:
    """Member i leaves, and the newest takes its place."""
    if i != newest:
        for start in range(0, newest + 1, WIDTH):
            store(state.bounds, start, load(state.lowered, start))
        state.bounds[i] = state.bounds[newest]
        for k in range(len(state.corners)):
            state.corners[k, i] = state.corners[k, newest]
    if state.traced[0] <= newest:
        state.traced[0] = state.traced[0] if i == newest else 0
        return
    state.traced[0] = newest
    for ray in range(len(state.owners)):
        is_leader = state.volumes[i, ray] >= state.leaders[1, ray]
        state.volumes[i, ray] = state.volumes[newest, ray]
        if is_leader:
            state.leaders[0, ray] = state.leaders[1, ray] = 0.0
            for member in range(newest):
                _enter(state, member, ray)
        elif state.owners[ray] == newest:
            state.owners[ray] = i


@inlined
def _enter(state: Contributions, i: int, ray: int) -> None:
    volume, first = state.volumes[i, ray], state.leaders[0, ray]
    state.leaders[0, ray], state.leaders[1, ray] = max(first, volume), max(state.leaders[1, ray], min(first, volume))
    state.owners[ray] = i if volume > first else state.owners[ray]


@kernel
def least_contributor(state: Contributions, f: Floats, count: int) -> int:
    """After `note_arrival`."""
    if len(state.owners):
        _estimate(state, f, count)
        return _least(state.lowered, count)
    for i in range(count):
        state.measured[i] = 0
    i = _least(state.lowered, count)
    while not state.measured[i]:
        for k in range(len(f)):
            state.point[k] = f[k, i]
        state.bounds[i] = state.lowered[i] = added_volume(f, count, i, state.point, state.reference, state.boxes)
        state.measured[i] = 1
        for k in range(len(f)):
            state.corners[k, i] = state.boxes.corner[k]
        i = _least(state.lowered, count)
    return i


@kernel
def _estimate(state: Contributions, f: Floats, count: int) -> None:
    for ray in range(0 if state.traced[0] else len(state.owners)):
        state.leaders[0, ray] = state.leaders[1, ray] = 0.0
    for i in range(state.traced[0], count):
        for k in range(len(f)):
            state.point[k] = max(state.reference[k] - f[k, i], 0.0) / state.span[k]
        for start in range(0, len(state.owners), WIDTH):
            length, volume = fill(np.inf), fill(1.0)
            for k in range(len(f)):
                length = lesser(length, load(state.rays[k], start) * state.point[k])
            for _ in range(len(f)):
                volume = volume * length
            store(state.volumes[i], start, volume)
        for ray in range(len(state.owners)):
            _enter(state, i, ray)
    state.traced[0] = count
    for i in range(count):
        state.lowered[i] = 0.0
    for ray in range(len(state.owners)):
        state.lowered[min(state.owners[ray], count - 1)] += state.leaders[0, ray] - state.leaders[1, ray]


@inlined
def _least(values: Floats, count: int) -> int:
    """The first of the least."""
    return place_of(values, count, value_range(values, count)[0])
