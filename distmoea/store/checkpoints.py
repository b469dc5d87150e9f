"""The saved states of unfinished runs. They only save time: one that does not fit is ignored."""

import hashlib

import pyarrow as pa

from distmoea.store.folder import Folder
from distmoea.store.outcome import Pair
from distmoea.store.runs import encode, stem

SUFFIX = ".state"
FRONTS = (
    "unfinished"  # beside each checkpoint of a run without a record, its front so far, as a row like those of runs/
)


def checkpoint_name(pair: Pair, run: int) -> str:
    return f"checkpoints/{stem(pair)}-{run:06}{SUFFIX}"


def spent_in(data: bytes) -> int:
    """How far the run in a checkpoint file has come."""
    return int.from_bytes(data[32:40])


class Checkpoints:
    """A file is a hash, the evaluations spent, and the state. The hash also covers an `identity`: what made it."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._names = {*folder.files("checkpoints"), *folder.files(FRONTS)}

    def save(self, pair: Pair, run: int, identity: str, spent: int, state: bytes) -> None:
        body = spent.to_bytes(8) + state
        self.put(checkpoint_name(pair, run), _checksum(identity, body) + body)

    def save_front(self, pair: Pair, run: int, table: pa.Table) -> None:
        self.put(f"{FRONTS}/{stem(pair)}-{run:06}.parquet", encode(table).to_pybytes())

    def has_any(self, pair: Pair) -> bool:
        return any(name.startswith(f"checkpoints/{stem(pair)}-") for name in self._names)

    def put(self, name: str, data: bytes) -> None:
        self._folder.write(name, data)
        self._names.add(name)

    def load(self, pair: Pair, run: int, identity: str) -> tuple[int, bytes] | None:
        if not self._names or (name := checkpoint_name(pair, run)) not in self._names:
            return None
        data = self._folder.read(name)
        return (spent_in(data), data[40:]) if data[:32] == _checksum(identity, data[32:]) else None

    def delete(self, pair: Pair, run: int) -> None:
        names = {checkpoint_name(pair, run), f"{FRONTS}/{stem(pair)}-{run:06}.parquet"} if self._names else set()
        for name in names & self._names:
            self._names.remove(name)
            self._folder.delete(name)

    def discard(self, pair: Pair) -> None:
        for name in [each for each in self._names if each.partition("/")[2].startswith(f"{stem(pair)}-")]:
            self._names.remove(name)
            self._folder.delete(name)


def _checksum(identity: str, body: bytes) -> bytes:
    return hashlib.sha256(identity.encode() + body).digest()
