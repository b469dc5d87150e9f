"""`portfolio`'s archive. As Nag and Pal's, it keeps dominated members only while it would otherwise be too small."""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.generator import Generator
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
    most: int


def new_elastic_archive(most: int, width: int, objectives: int) -> ElasticArchive:
    flag, drops = np.zeros(1, np.int64), np.zeros(1, np.int64)
    return ElasticArchive(
        new_spaced_archive(most + 1, width, objectives), flag, np.zeros((REMEMBERED, width)), drops, most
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
        while beaten >= 0 and spaced.size[0] >= fewest and not archive.has_dominated[0]:
            _drop(archive, beaten)
            beaten = first_dominated(members, spaced.size[0], other, i)
        archive.has_dominated[0] |= beaten >= 0
    add(spaced, other, i)
    if archive.has_dominated[0]:
        _drop_most_dominated(archive, fewest)
    if spaced.size[0] > archive.most:
        _prune(spaced, rng)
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
def _prune(spaced: SpacedArchive, rng: Generator) -> None:
    """Of the closest pair, the one leaves that the others cover more nearly."""
    refresh(spaced)
    f, scale, size = spaced.members.f, spaced.near.scale, spaced.size[0]
    one = other = extreme_member(spaced.near, 0, size, 1.0, rng)
    for start in range(0, size, WIDTH):
        mask = (distances(f, scale, start, one) <= spaced.near.first[one]) & live(size, start) & ~lane_of(one, start)
        other = start + lowest(mask) if mask else other
    remove(spaced, one if _epsilon(f, scale, size, one) <= _epsilon(f, scale, size, other) else other)


@inlined
def _epsilon(f: Floats, scale: Floats, size: int, i: int) -> float:
    """The least that another member must gain in every normalised objective to cover member i."""
    smallest = fill(np.inf)
    for start in range(0, size, WIDTH):
        shortfall = fill(-np.inf)
        for k in range(len(f)):
            shortfall = greater(shortfall, (load(f[k], start) - f[k, i]) * scale[k])
        smallest = lesser(smallest, where(live(size, start) & ~lane_of(i, start), shortfall, np.inf))
    return least(smallest)
