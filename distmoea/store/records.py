"""The files in `evaluations/<problem>/`.

A run's record grows by small files, each named after its first evaluation. From time to time, and when the run
ends, neighbours are merged into the first of them. A kill between that and deleting the others leaves rows twice for a
while; readers here take each once. Nothing here holds more than about one merged file in memory.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from distmoea.evaluation.rows import RecordRows, joined, with_settled_repeats
from distmoea.problems.question import Question
from distmoea.store.folder import Folder
from distmoea.store.outcome import Pair
from distmoea.store.record_table import from_file, to_file
from distmoea.store.runs import Damaged, Say, decode, stem
from distmoea.support.text import file_name

MOST_PARTS = 50
MERGED_VALUES = 4_000_000  # rows times coordinates, up to which files are merged

OnDamage = Callable[[str, str], None]


def folder_of(problem: str) -> str:
    return f"evaluations/{file_name(problem)}"


def known_name(problem: str) -> str:
    return f"{folder_of(problem)}/known.parquet"


def files_of(folder: Folder, pair: Pair) -> dict[int, list[str]]:
    """By run."""
    found, pattern = defaultdict(list), re.compile(rf"/{re.escape(stem(pair))}-(\d+)-\d+\.parquet$")
    for name in folder.files(folder_of(pair[1])):
        if match := pattern.search(name):
            found[int(match[1])].append(name)
    return found


class Indices:
    """A set of a record's indices, at one byte each."""

    def __init__(self) -> None:
        self.is_there, self.count = np.zeros(0, bool), 0

    def add_new(self, rows: RecordRows) -> RecordRows:
        """Returns the rows that were not there."""
        if (end := rows.index.max(initial=-1) + 1) > len(self.is_there):
            self.is_there = np.r_[self.is_there, np.zeros(max(end, 2 * len(self.is_there)) - len(self.is_there), bool)]
        is_new = ~self.is_there[rows.index]
        self.is_there[rows.index], self.count = True, self.count + int(is_new.sum())
        return rows if is_new.all() else rows.take(is_new)

    @property
    def end(self) -> int:
        """One past the last."""
        return int(np.flatnonzero(self.is_there).max(initial=-1)) + 1


def read_known(folder: Folder, problem: str, question: Question, on_damage: OnDamage) -> RecordRows | None:
    try:
        return from_file(folder.read(known_name(problem)), question)
    except FileNotFoundError:
        return None
    except Damaged as error:
        on_damage(known_name(problem), str(error))
        return None


def read_records(
    folder: Folder, pair: Pair, question: Question, on_damage: OnDamage
) -> Iterator[tuple[int, RecordRows]]:
    """Each run's record, a file at a time, with the run's number. A study may be writing."""
    for run, names in sorted(files_of(folder, pair).items()):
        seen = Indices()
        while names:
            try:
                if len(part := seen.add_new(from_file(folder.read(name := names.pop(0)), question))):
                    yield run, part
            except FileNotFoundError:  # it was merged into an earlier file meanwhile
                names = files_of(folder, pair).get(run, [])
            except Damaged as error:
                on_damage(name, str(error))


@dataclass
class _Open:
    """The record of a run that is under way."""

    indices: Indices = field(default_factory=Indices)
    lengths: dict[str, int] = field(default_factory=dict)  # by file
    unmerged: list[str] = field(default_factory=list)  # the files of the last parts


class RecordFiles:
    """The writer's side."""

    def __init__(self, folder: Folder, say: Say, question_of: Callable[[str], Question]) -> None:
        self._folder, self._say, self._question_of = folder, say, question_of
        self._names: dict[Pair, dict[int, list[str]]] = {}
        self._open: dict[tuple[Pair, int], _Open] = {}

    def names(self, pair: Pair) -> dict[int, list[str]]:
        """By run."""
        if pair not in self._names:
            self._names[pair] = dict(files_of(self._folder, pair))
        return self._names[pair]

    def indices(self, pair: Pair, run: int) -> Indices:
        return self._opened(pair, run).indices

    def parts(self, pair: Pair, run: int) -> Iterator[RecordRows]:
        """A file at a time, with each row once. A damaged file is set aside."""
        seen = Indices()
        for _, rows in self._files(pair, run):
            yield seen.add_new(rows)

    def has_success(self, pair: Pair, run: int) -> bool:
        for name in self.names(pair).get(run, ()):
            with suppress(Damaged, KeyError):
                if (decode(self._folder.read(name), ["status"], expected=None)["status"].to_numpy() != "failed").any():
                    return True
        return False

    def add(self, pair: Pair, run: int, part: RecordRows) -> RecordRows:
        """Store the rows that are new, and return them."""
        record, part = self._opened(pair, run), joined([part])
        is_there = np.isin(part.index, np.flatnonzero(record.indices.is_there), kind="table")
        if len(new := part.take(~is_there) if is_there.any() else part):
            record.unmerged.append(self._write(pair, run, new))
            record.indices.add_new(new)  # only now, so that rows which could not be written are taken when sent again
            if len(record.unmerged) >= MOST_PARTS:
                self._merge(pair, run, record.unmerged)
                record.unmerged = []
        return new

    def close(self, pair: Pair, run: int) -> None:
        """The run has ended: leave one file, or a few for a very long record."""
        if run in self.names(pair):
            self._opened(pair, run)
            self._merge(pair, run, self.names(pair)[run], is_final=True)
        self._open.pop((pair, run), None)

    def score_again(self, pair: Pair, question: Question) -> None:
        """Write a pair's files anew, with their scores under another question."""
        for run in self.names(pair):
            for name, rows in self._files(pair, run):
                self._folder.write(name, to_file(pair, run, rows, question))

    def rewrite(self, pair: Pair, run: int, change: Callable[[RecordRows], RecordRows]) -> None:
        """`change` returns a file's rows as they are to be, or the same object."""
        for name, rows in self._files(pair, run):
            if (changed := change(rows)) is rows:
                continue
            if not len(changed) or self._write(pair, run, changed) != name:
                self._folder.delete(name)
                self.names(pair)[run].remove(name)
        self._open.pop((pair, run), None)

    def discard(self, pair: Pair, runs: list[int] | None = None) -> None:
        for run in list(self.names(pair)) if runs is None else runs:
            self._open.pop((pair, run), None)
            for name in self.names(pair).pop(run):
                self._folder.set_aside(name)

    def _files(self, pair: Pair, run: int, names: list[str] | None = None) -> Iterator[tuple[str, RecordRows]]:
        for name in list(self.names(pair).get(run, ()) if names is None else names):
            try:
                yield name, from_file(self._folder.read(name), self._question_of(pair[1]))
            except Damaged as error:
                self.names(pair)[run].remove(name)
                self._open.pop((pair, run), None)
                self._say(
                    f"{self._folder}/{name} is damaged ({error}). It is now {self._folder.set_aside(name)}; "
                    "its evaluations will be made again."
                )

    def _opened(self, pair: Pair, run: int) -> _Open:
        if (pair, run) not in self._open:
            record = _Open()
            for name, rows in self._files(pair, run):
                record.lengths[name] = len(rows)
                record.indices.add_new(rows)
            self._open[pair, run] = record
        return self._open[pair, run]

    def _write(self, pair: Pair, run: int, part: RecordRows) -> str:
        name = f"{folder_of(pair[1])}/{stem(pair)}-{run:06}-{part.index[0]:09}.parquet"
        self._folder.write(name, to_file(pair, run, part, self._question_of(pair[1])))
        self._opened(pair, run).lengths[name] = len(part)
        self.names(pair)[run] = sorted({*self.names(pair).get(run, ()), name})
        return name

    def _merge(self, pair: Pair, run: int, names: list[str], is_final: bool = False) -> None:
        question, lengths = self._question_of(pair[1]), self._opened(pair, run).lengths
        groups: list[list[str]] = [[]]
        for name in sorted(names):
            if groups[-1] and sum(map(lengths.__getitem__, [name, *groups[-1]])) * question.space.width > MERGED_VALUES:
                groups.append([])
            groups[-1].append(name)
        for group in groups:
            files = dict(self._files(pair, run, group)) if len(group) > 1 or is_final else {}
            if len(files) > 1 or any(each.is_repeat.any() for each in files.values()):
                rows = joined(list(files.values()))
                rows = with_settled_repeats(rows, question) if is_final else rows
                for name in set(files) - {self._write(pair, run, rows)}:
                    self._folder.delete(name)
                    self.names(pair)[run].remove(name)
