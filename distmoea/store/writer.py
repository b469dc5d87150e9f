"""A results folder, open for its one writer."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa

from distmoea.evaluation.rows import RecordRows, joined
from distmoea.store import kept
from distmoea.store.checkpoints import Checkpoints
from distmoea.store.designs import KNOWN
from distmoea.store.folder import Folder, Location
from distmoea.store.lock import sole_writer
from distmoea.store.manifest import FILE, Manifest
from distmoea.store.outcome import Pair
from distmoea.store.record_table import to_file
from distmoea.store.records import RecordFiles, known_name
from distmoea.store.runs import EMPTY, RunFiles, Say
from distmoea.support.errors import InputError


class Store:
    def __init__(self, folder: Folder, say: Say) -> None:
        self.folder = folder
        self.stored = Manifest.load(folder)
        if self.stored is None and set(folder.files("runs")) - {EMPTY}:
            raise InputError(f"{folder}: has runs but no {FILE}; restore that, or choose another folder with --out")
        self.runs, self.checkpoints = RunFiles(folder, say), Checkpoints(folder)
        self.records = RecordFiles(folder, say, lambda problem: self.manifest.problems[problem].question)
        self.unpacks = True  # the kept folders; a cluster's head leaves them zipped

    @property
    def manifest(self) -> Manifest:
        assert self.stored is not None, "adopt a manifest first"
        return self.stored

    def has_results(self, pair: Pair) -> bool:
        return bool(self.paid_for(pair))

    def paid_for(self, pair: Pair) -> set[int]:
        """The runs that are finished, or that have recorded an evaluation that did not fail."""
        done = set(self.runs.done.get(pair, ()))
        return done | {
            run for run in self.records.names(pair) if run not in done and self.records.has_success(pair, run)
        }

    def set_runs_aside(self, pair: Pair) -> None:
        """Its runs count as unfinished again. Their records stay."""
        self.runs.discard(pair)
        self.checkpoints.discard(pair)

    def save_known(self, problem: str, known: RecordRows | None) -> None:
        """Rows that the user has withdrawn are set aside."""
        name = known_name(problem)
        data = known and to_file((KNOWN[0], problem), KNOWN[1], known, self.manifest.problems[problem].question)
        if self.folder.exists(name):
            if data and self.folder.read(name) == data.to_pybytes():
                return
            self.folder.set_aside(name)
        if data:
            self.folder.write(name, data)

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
        self._keep_folders(pair, run, part)
        if run in self.runs.done.get(pair, ()) and run in self.records.names(pair):
            return part.take(slice(0))
        return self.records.add(pair, run, part)

    def _keep_folders(self, pair: Pair, run: int, part: RecordRows) -> None:
        for index, packed in part.folders.items():
            if self.unpacks:
                kept.unpack(packed, self.folder, kept.kept_name(pair, run, index))
            else:
                self.folder.write(kept.packed_name(pair, run, index), packed)

    def retract_failures(self, pair: Pair, run: int, first: int) -> None:
        """Those from this index on were the machine's, so their points are unanswered again."""

        def without(rows: RecordRows) -> RecordRows:
            retracted = [index for index in rows.failures if index >= first]
            kept.remove(self.folder, pair, run, retracted)
            return rows.take(~np.isin(rows.index, retracted)) if retracted else rows

        self.checkpoints.delete(pair, run)
        self.records.rewrite(pair, run, without)

    def replace_failures(self, pair: Pair, run: int, new: RecordRows) -> None:
        """By the rows that have their indices."""

        def replaced(rows: RecordRows) -> RecordRows:
            is_old = np.isin(rows.index, new.index)
            return joined([rows.take(~is_old), new.take(np.isin(new.index, rows.index))]) if is_old.any() else rows

        self.records.rewrite(pair, run, replaced)
        kept.remove(self.folder, pair, run, new.index.tolist())
        self._keep_folders(pair, run, new)

    def forget_failures(self, pair: Pair) -> None:
        """An unfinished run whose evaluations have all failed starts afresh, since the cause may have been mended."""
        for run in set(self.records.names(pair)) - self.paid_for(pair):
            self.records.indices(pair, run)  # says so if it is damaged
            if (self.manifest.pairs[pair].inherited or {}).pop(str(run), None):
                self.save_manifest()
            self.records.discard(pair, [run])
            self.checkpoints.delete(pair, run)
            kept.discard(self.folder, pair, run)

    def save_manifest(self) -> None:
        self.manifest.save(self.folder)


@contextmanager
def writing(location: Location, say: Say) -> Iterator[Store]:
    if re.match(r"(?i)(abfss?|az|wasbs?)://", os.fspath(location)):
        raise InputError(
            "--out: results cannot be written to Azure, where an interrupted write would empty a stored file; write "
            "them to a disk or to S3, and copy the folder. Results that are there already can be read"
        )
    folder = Folder(location)
    with sole_writer(folder):
        yield Store(folder, say)
