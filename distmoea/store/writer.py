"""A results folder, open for its one writer."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace

import pyarrow as pa

from distmoea.store import kept
from distmoea.store.checkpoints import Checkpoints
from distmoea.store.folder import Folder, Location
from distmoea.store.lock import sole_writer
from distmoea.store.manifest import FILE, Manifest
from distmoea.store.outcome import Pair, RecordRows
from distmoea.store.records import RecordFiles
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
        self.records = RecordFiles(folder, say, lambda problem: self.manifest.problems[problem].layout)
        self.unpacks = True  # the kept folders; a cluster's head leaves them zipped

    @property
    def manifest(self) -> Manifest:
        assert self.stored is not None, "adopt a manifest first"
        return self.stored

    def has_results(self, pair: Pair) -> bool:
        return bool(self._paid_for(pair))

    def _paid_for(self, pair: Pair) -> set[int]:
        """The runs that are finished, or that have recorded an evaluation that did not fail."""
        done = set(self.runs.done.get(pair, ()))
        return done | {
            run for run in self.records.names(pair) if run not in done and self.records.has_success(pair, run)
        }

    def _goes_on(self, pair: Pair, new: Manifest) -> bool:
        """Can its runs go on from their records, under their new budget?"""
        budget, done = new.pairs[pair].evaluations or 0, self.runs.done.get(pair, {})
        extents = {run: self.records.extent(pair, run) for run in {*done, *self.records.names(pair)}}
        is_whole = all(whole >= done.get(run, 0) and end <= budget for run, (whole, end) in extents.items())
        return new.problems[pair[1]].record and is_whole

    def adopt(self, new: Manifest, *, redo: bool = False, keep: bool = False) -> None:
        """Make `new` part of the manifest. Stored runs that it outdates are refused, set aside (`redo`), or,
        if only code has changed, kept (`keep`). Recorded runs go on under a larger budget."""
        old = deepcopy(self.stored or new)
        changes = [each for each in old.changes(new) if not (keep and each.only_code)]
        growing = {each.budget_of for each in changes if each.budget_of and self._goes_on(each.budget_of, new)}
        changes = [replace(each, pairs=each.pairs - (growing & {each.budget_of})) for each in changes]
        outdated = frozenset[Pair]().union(*(each.pairs for each in changes))
        affected = sum(len(self._paid_for(pair)) for pair in outdated)
        if affected and not redo:
            named = [each for each in changes if any(map(self.has_results, each.pairs))]
            keeping = "--keep to keep them, " if all(each.only_code for each in named) else ""
            raise InputError(
                f"{self.folder}: {counted(affected, 'stored run')} would no longer match the experiment. "
                f"{'. '.join(each.description for each in named[:3])}{' (and more)' * (len(named) > 3)}. "
                f"Use --redo to compute them again, {keeping}or give the change a new label or another --out"
            )
        for pair in outdated | growing:
            self.runs.discard(pair)
            self.checkpoints.discard(pair)
            if pair in outdated:
                self.records.discard(pair)
                kept.discard(self.folder, pair)
            elif self.records.names(pair):
                self._say(
                    f"{pair[0]} on {pair[1]} goes on from its record, to {new.pairs[pair].evaluations:,} evaluations."
                )
        if affected:
            self._say(f"Moved {counted(affected, 'outdated run')} to {self.folder}/set-aside.")
        old.absorb(new, outdated | growing, lambda pair: self.has_results(pair) or self.checkpoints.has_any(pair))
        if old != self.stored:
            self.stored = old
            self.save_manifest()
        self.runs.prepare()

    def commit(self, pair: Pair, table: pa.Table) -> int:
        """Store the rows that are new, and drop their checkpoints. Returns how many there were."""
        for run in table["run"].to_pylist():
            self.records.close(pair, run)
        new = self.runs.commit(pair, table)
        for run in table["run"].to_pylist():
            if run in self.runs.done[pair]:
                self.checkpoints.delete(pair, run)
        return new

    def record(self, pair: Pair, run: int, part: RecordRows) -> RecordRows:
        """Store the evaluations that are new, and return them."""
        for number, packed in part.folders.items():
            if self.unpacks:
                kept.unpack(packed, self.folder, kept.kept_name(pair, run, number))
            else:
                self.folder.write(kept.packed_name(pair, run, number), packed)
        if run in self.runs.done.get(pair, ()) and run in self.records.names(pair):
            return part._replace(rows=part.rows[:0])
        return self.records.add(pair, run, part)

    def forget_failures(self, pair: Pair) -> None:
        """An unfinished run whose evaluations have all failed starts afresh, since the cause may have been mended."""
        for run in set(self.records.names(pair)) - self._paid_for(pair):
            self.records.load(pair, run)  # says so if it is damaged
            self.records.discard(pair, [run])
            self.checkpoints.delete(pair, run)
            kept.discard(self.folder, pair, run)

    def save_manifest(self) -> None:
        self.manifest.save(self.folder)


@contextmanager
def writing(location: Location, say: Say) -> Iterator[Store]:
    folder = Folder(location)
    with sole_writer(folder):
        yield Store(folder, say)
