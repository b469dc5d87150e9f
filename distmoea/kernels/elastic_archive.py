"""`portfolio`'s archive. As Nag and Pal's, it keeps dominated members only while it would otherwise be too small."""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.generator import Generator, below
from distmoea.kernels.hypervolume import Boxes, added_volume, new_boxes
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.jit.simd import WIDTH, fill, greater, lane_of, least, lesser, live, load, lowest, where
from distmoea.kernels.neighbours import distances, extreme_member
from distmoea.kernels.solutions import (
    Solutions,
    copy_values,
    count_dominators,
    first_dominated,
    has_equal,
    is_covered,
)
from distmoea.kernels.spaced_archive import SpacedArchive, add, new_spaced_archive, refresh, remove
from distmoea.support.arrays import Floats, Ints

REFUSED, KEPT, NONDOMINATED, DOMINATING = range(4)  # what became of a child; KEPT is though dominated
REMEMBERED = 100


class ElasticArchive(NamedTuple):
    spaced: SpacedArchive
    has_dominated: Ints
    dropped: Floats  # the latest members to leave as dominated
    drops: Ints  # how many have
    steps: Floats
    taken: Ints
    late: Ints
    boxes: Boxes
    point: Floats
    most: int
    K: Floats


def new_elastic_archive(most: int, width: int, objectives: int, K: Floats) -> ElasticArchive:
    flag, drops = np.zeros(1, np.int64), np.zeros(1, np.int64)
    return ElasticArchive(
        new_spaced_archive(most + 1, width, objectives),
        flag,
        np.zeros((REMEMBERED, width)),
        drops,
        np.zeros((64, width)),
        np.zeros(1, np.int64),
        np.zeros(1, np.int64),
        new_boxes(most + 1, objectives),
        np.zeros((2, objectives)),
        most,
        K,
    )


@inlined
def offer(archive: ElasticArchive, other: Solutions, i: int, fewest: int, rng: Generator) -> int:
    spaced = archive.spaced
    members, size = spaced.members, spaced.size[0]
    if is_covered(members, size, other, i):
        if (size >= fewest and not archive.has_dominated[0]) or has_equal(members, size, other, i):
            return REFUSED
        outcome, archive.has_dominated[0] = KEPT, 1
    else:
        beaten = first_dominated(members, size, other, i)
        outcome = NONDOMINATED if beaten < 0 else DOMINATING
        if beaten >= 0:
            step = archive.steps[archive.taken[0] % 64]
            archive.taken[0] += 1
            for j in range(len(step)):
                step[j] = other.x[i, j] - members.x[beaten, j]
        while beaten >= 0 and spaced.size[0] >= fewest and not archive.has_dominated[0]:
            _drop(archive, beaten)
            beaten = first_dominated(members, spaced.size[0], other, i)
        archive.has_dominated[0] |= beaten >= 0
    add(spaced, other, i)
    if archive.has_dominated[0]:
        _drop_most_dominated(archive, fewest)
    if spaced.size[0] > archive.most and archive.late[0]:
        _prune_hv(archive, rng)
    elif spaced.size[0] > archive.most:
        _prune(spaced, rng, archive.K)
    return outcome


@kernel
def _drop(archive: ElasticArchive, i: int) -> None:
    copy_values(archive.spaced.members.x[i], archive.dropped[archive.drops[0] % REMEMBERED])
    archive.drops[0] += 1
    remove(archive.spaced, i)


@kernel
def _drop_most_dominated(archive: ElasticArchive, fewest: int) -> None:
    size = archive.spaced.size
    while archive.has_dominated[0] and size[0] > fewest:
        worst, most, dominated = 0, 0, 0
        for i in range(size[0]):
            dominators = count_dominators(archive.spaced.members, size[0], i)
            dominated += dominators > 0
            if dominators > most:
                worst, most = i, dominators
        archive.has_dominated[0] = dominated > 1
        if most:
            _drop(archive, worst)


@inlined
def _prune(spaced: SpacedArchive, rng: Generator, K: Floats) -> None:
    """Of the closest pair, the one leaves that the others cover more nearly."""
    refresh(spaced)
    f, scale, size = spaced.members.f, spaced.near.scale, spaced.size[0]
    one = other = extreme_member(spaced.near, 0, size, 1.0, rng)
    for start in range(0, size, WIDTH):
        mask = (distances(f, scale, start, one) <= spaced.near.first[one]) & live(size, start) & ~lane_of(one, start)
        other = start + lowest(mask) if mask else other
    leaving, smallest = one, _epsilon(f, scale, size, one, K[17])
    for turn in range(1 + int(K[16] if len(f) > 2 else K[24])):
        i = other if turn == 0 else size - 1 if turn == 1 else below(rng, size)
        gap = _epsilon(f, scale, size, i, K[17]) * (1.0 if turn == 0 else K[18])
        if gap < smallest:
            leaving, smallest = i, gap
    remove(spaced, leaving)


@inlined
def _epsilon(f: Floats, scale: Floats, size: int, i: int, mode: float) -> float:
    """The least that another member must gain in every normalised objective to cover member i."""
    smallest = fill(np.inf)
    for start in range(0, size, WIDTH):
        shortfall = fill(0.0)
        for k in range(len(f)):
            gap = greater((load(f[k], start) - f[k, i]) * scale[k], 0.0)
            if mode == 0:
                shortfall = greater(shortfall, gap * gap)
            else:
                shortfall = shortfall + gap * gap
        smallest = lesser(smallest, where(live(size, start) & ~lane_of(i, start), shortfall, np.inf))
    return least(smallest)


@kernel
def _prune_hv(archive: ElasticArchive, rng: Generator) -> None:
    spaced = archive.spaced
    refresh(spaced)
    f, scale, size = spaced.members.f, spaced.near.scale, spaced.size[0]
    other = 0
    for start in range(0, size, WIDTH):
        mask = (distances(f, scale, start, size - 1) <= spaced.near.first[size - 1]) & live(size - 1, start)
        other = start + lowest(mask) if mask else other
    for k in range(len(f)):
        archive.point[1, k] = spaced.limits[k, 1] + archive.K[31] * (spaced.limits[k, 1] - spaced.limits[k, 0])
    leaving, smallest = 0, np.inf
    for turn in range(2 + int(archive.K[19])):
        i = other if turn == 0 else size - 1 if turn == 1 else below(rng, size)
        for k in range(len(f)):
            archive.point[0, k] = f[k, i]
        volume = added_volume(f, size, i, archive.point[0], archive.point[1], archive.boxes)
        if volume < smallest:
            leaving, smallest = i, volume
    remove(spaced, leaving)
