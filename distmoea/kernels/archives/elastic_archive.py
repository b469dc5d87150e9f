"""`portfolio`'s archive. As Nag and Pal's, it keeps dominated members only while it would otherwise be too small."""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.archives.spaced_archive import SpacedArchive, add, new_spaced_archive, refresh, remove
from distmoea.kernels.generator import Generator, below
from distmoea.kernels.geometry.neighbours import distances, extreme_member
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.jit.simd import WIDTH, fill, greater, lane_of, least, lesser, live, load, lowest, where
from distmoea.kernels.solutions import (
    Solutions,
    copy_values,
    count_dominators,
    first_dominated,
    has_equal,
    is_covered,
)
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
    spaced, dropped = new_spaced_archive(most + 1, width, objectives), np.zeros((REMEMBERED, width))
    return ElasticArchive(spaced, np.zeros(1, np.int64), dropped, np.zeros(1, np.int64), most)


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


@kernel
def _prune(spaced: SpacedArchive, rng: Generator) -> None:
    """Of the closest pair, the one leaves that the others cover more nearly.

    Past two objectives few members are ever dominated, so the newest and some random ones are candidates too.
    """
    refresh(spaced)
    f, scale, size = spaced.members.f, spaced.near.scale, spaced.size[0]
    leaving = partner = extreme_member(spaced.near, 0, size, 1.0, rng)
    for start in range(0, size, WIDTH):
        is_nearest = distances(f, scale, start, leaving) <= spaced.near.first[leaving]
        mask = is_nearest & live(size, start) & ~lane_of(leaving, start)
        partner = start + lowest(mask) if mask else partner
    smallest = _shortfall(f, scale, size, leaving)
    for turn in range(1 if len(f) == 2 else 2 + len(f)):
        i = partner if turn == 0 else size - 1 if turn == 1 else below(rng, size)
        shortfall = _shortfall(f, scale, size, i)
        if shortfall < smallest:
            leaving, smallest = i, shortfall
    remove(spaced, leaving)


@kernel
def _shortfall(f: Floats, scale: Floats, size: int, i: int) -> float:
    """The least squared distance that another member must move to cover member i (Li, Yang and Liu 2014)."""
    smallest = fill(np.inf)
    for start in range(0, size, WIDTH):
        total = fill(0.0)
        for k in range(len(f)):
            gap = greater((load(f[k], start) - f[k, i]) * scale[k], 0.0)
            total = total + gap * gap
        smallest = lesser(smallest, where(live(size, start) & ~lane_of(i, start), total, np.inf))
    return least(smallest)
