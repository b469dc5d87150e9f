"""A compiled set of the points that a search has proposed. It holds their hashes, and forgets some when it is full."""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.jit.compiler import kernel
from distmoea.support.arrays import Floats, Ints, WorkSpace

MOST_SLOTS = 1 << 22
PROBES = 16


class Seen(NamedTuple):
    slots: Ints  # 0 where empty
    keys: WorkSpace[Ints]  # [coordinate]: a random odd factor


def new_seen(points: int, width: int) -> Seen:
    keys = np.random.default_rng(0).integers(-(1 << 63), 1 << 63, width) | 1
    return Seen(np.zeros(min(1 << (3 * max(points, 2_000)).bit_length(), MOST_SLOTS), np.int64), keys)


@kernel
def add_if_new(seen: Seen, x: Floats) -> bool:
    bits, total = x.view(np.int64), 0
    for j in range(len(seen.keys)):
        total += (bits[j] ^ (bits[j] >> 37)) * seen.keys[j]
    mask, total = len(seen.slots) - 1, total or 1
    first = (total >> 40) & mask
    for probe in range(PROBES):
        place = (first + probe) & mask
        if seen.slots[place] == total:
            return False
        if seen.slots[place] == 0:
            first = place
            break
    seen.slots[first] = total
    return True
