"""Evaluating many points at once, on a pool of other processes."""

from collections.abc import Iterator
from concurrent.futures import Future, as_completed
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from distmoea.models.python.function import Note, Notes, Seeds
from distmoea.support.arrays import Floats


class Reply(NamedTuple):
    y: Floats
    notes: Notes
    seconds: float


class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many requests it can work on now."""

    def submit(self, x: Floats, seeds: Seeds) -> Future[Reply]: ...


def replies(pool: Pool, x: Floats, seeds: Seeds, vectorized: bool) -> Iterator[tuple[int, Reply]]:
    """Each part's first row and its reply, as they end. After an error, those under way still arrive first."""
    step, errors = -(-len(x) // pool.size) if vectorized else 1, []
    parts = {pool.submit(x[i : i + step], seeds and seeds[i : i + step]): i for i in range(0, len(x), step)}
    for part in as_completed(parts):
        if part.cancelled():
            continue
        if (error := part.exception()) is None:
            yield parts[part], part.result()
            continue
        errors.append(error)
        for other in parts:
            other.cancel()
    if errors:
        raise errors[0]


@dataclass(frozen=True)
class OnPool:
    """A pool as `Rows`. Each point's values go to its own row, so timing changes nothing."""

    pool: Pool
    vectorized: bool

    def __call__(self, x: Floats, y: Floats, seeds: Seeds) -> Notes:
        notes: dict[int, Note] = {}
        for first, reply in replies(self.pool, x, seeds, self.vectorized):
            y[first : first + len(reply.y)] = reply.y
            notes |= {first + row: note for row, note in (reply.notes or {}).items()}
        return notes
