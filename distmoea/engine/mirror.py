"""The global memories of a cohort of runs, as the islands' hosts hold them.

An epoch changes about a fifth of a memory, and on a cheap problem sending it whole would cost as much as the
epoch. So the coordinator and each host keep a mirror, and only the rows that changed travel.
"""

from typing import NamedTuple

import numpy as np

from distmoea.support.arrays import Floats, Ints


class Changes(NamedTuple):
    """In terms of `Mirror.rows`."""

    spans: Ints  # [run that goes on]: where its memory begins and ends
    places: Ints  # of the changed rows
    rows: Floats


class Mirror:
    """`shape` is runs, the most members, and the values of one. A run keeps its seat for the whole batch."""

    def __init__(self, shape: tuple[int, int, int]) -> None:
        self.shape, self._memories = shape, np.zeros(shape)
        self.rows = self._memories.reshape(-1, shape[2])

    def update(self, memories: dict[int, Floats]) -> Changes:
        """Take in these memories, by seat. Returns what brings another mirror to the same state."""
        changed = np.zeros(self.shape[:2], bool)
        for seat, memory in memories.items():
            held = self._memories[seat, : len(memory)]
            (held.view(np.int64) != memory.view(np.int64)).any(axis=1, out=changed[seat, : len(memory)])  # -0.0 too
            held[:] = memory
        places = np.flatnonzero(changed)
        spans = [(seat * self.shape[1], seat * self.shape[1] + len(memory)) for seat, memory in memories.items()]
        return Changes(np.array(spans), places, self.rows[places])

    def apply(self, changes: Changes) -> None:
        self.rows[changes.places] = changes.rows
