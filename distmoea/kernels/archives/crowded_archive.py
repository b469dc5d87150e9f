"""A bounded archive of distinct nondominated solutions, pruned by crowding distance."""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.generator import Generator
from distmoea.kernels.geometry.crowding import most_crowded
from distmoea.kernels.jit.compiler import entry, kernel
from distmoea.kernels.solutions import Solutions, copy_member, first_dominated, is_covered, new_solutions
from distmoea.support.arrays import Floats, Ints


class CrowdedArchive(NamedTuple):
    members: Solutions  # with room for one too many
    size: Ints
    orders: Ints  # [objective, place], as of the last pruning, which always finds the same number of members
    crowding: Floats


def new_crowded_archive(capacity: int, variables: int, objectives: int) -> CrowdedArchive:
    room = capacity + 1
    orders = np.tile(np.arange(room), (objectives, 1))
    return CrowdedArchive(new_solutions(room, variables, objectives), np.zeros(1, np.int64), orders, np.zeros(room))


@kernel
def offer(archive: CrowdedArchive, other: Solutions, i: int, rng: Generator) -> None:
    members, size = archive.members, archive.size[0]
    if other.violation[i] == np.inf or is_covered(members, size, other, i):
        return
    dominated = first_dominated(members, size, other, i)
    while dominated >= 0:
        size -= 1
        copy_member(members, size, members, dominated)
        dominated = first_dominated(members, size, other, i)
    copy_member(other, i, members, size)
    if size + 1 == len(members.x):
        copy_member(members, size, members, most_crowded(members.f, archive.orders, size + 1, archive.crowding, rng))
    else:
        size += 1
    archive.size[0] = size


@entry
def offer_all(archive: CrowdedArchive, others: Solutions, count: int, rng: Generator) -> None:
    for i in range(count):
        offer(archive, others, i, rng)
