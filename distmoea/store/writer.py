"""A results folder, open for its one writer."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy

import pyarrow as pa

from distmoea.store.checkpoints import Checkpoints
from distmoea.store.folder import Folder, Location
from distmoea.store.lock import sole_writer
from distmoea.store.manifest import FILE, Manifest
from distmoea.store.outcome import Pair
from distmoea.store.runs import EMPTY, RunFiles, Say
from distmoea.support.errors import InputError
from distmoea.support.text import counted


class Store:
    def __init__(self, folder: Folder, say: Say) -> None:
        self.folder, self._say = folder, say
        self.stored = Manifest.load(folder)
        if self.stored is None and set(folder.files("runs")) - {EMPTY}:
            raise InputError(f"{folder}: has runs but no {FILE}; restore that, or choose another folder with --out")
        self.runs, self.checkpoints = RunFiles(folder, say), Checkpoints(folder)

    @property
    def manifest(self) -> Manifest:
        assert self.stored is not None, "adopt a manifest first"
        return self.stored

    def has_results(self, pair: Pair) -> bool:
        return bool(self.runs.done.get(pair))

    def adopt(self, new: Manifest, *, redo: bool = False, keep: bool = False) -> None:
        """Make `new` part of the manifest. Stored runs that it outdates are refused, set aside (`redo`), or,
        if only code has changed, kept (`keep`)."""
        old = deepcopy(self.stored or new)
        changes = [each for each in old.changes(new) if not (keep and each.only_code)]
        outdated = frozenset[Pair]().union(*(each.pairs for each in changes))
        affected = sum(len(self.runs.done.get(pair, ())) for pair in outdated)
        if affected and not redo:
            named = [each for each in changes if any(map(self.has_results, each.pairs))]
            keeping = "--keep to keep them, " if all(each.only_code for each in named) else ""
            raise InputError(
                f"{self.folder}: {counted(affected, 'stored run')} would no longer match the experiment. "
                f"{'. '.join(each.description for each in named[:3])}{' (and more)' * (len(named) > 3)}. "
                f"Use --redo to compute them again, {keeping}or give the change a new label or another --out"
            )
        for pair in outdated:
            self.runs.discard(pair)
            self.checkpoints.discard(pair)
        if affected:
            self._say(f"Moved {counted(affected, 'outdated run')} to {self.folder}/set-aside.")
        old.absorb(new, outdated)
        if old != self.stored:
            self.stored = old
            self.save_manifest()
        self.runs.prepare()

    def commit(self, pair: Pair, table: pa.Table) -> int:
        """Store the rows that are new, and drop their checkpoints. Returns how many there were."""
        new = self.runs.commit(pair, table)
        for run in table["run"].to_pylist():
            if run in self.runs.done[pair]:
                self.checkpoints.delete(pair, run)
        return new

    def save_manifest(self) -> None:
        self.manifest.save(self.folder)


@contextmanager
def writing(location: Location, say: Say) -> Iterator[Store]:
    folder = Folder(location)
    with sole_writer(folder):
        yield Store(folder, say)
