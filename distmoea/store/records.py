"""The files in `evaluations/<problem>/`.

A run's record grows by small files, each named after its first evaluation. From time to time, and when the run
ends, they are merged into the first of them. A kill between that and deleting the others leaves rows twice for a
while; readers here take each once.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from distmoea.space.variable import Layout
from distmoea.store.folder import Folder
from distmoea.store.outcome import NUMBER, REPEAT, Pair, RecordRows, joined
from distmoea.store.record_table import from_file, to_file
from distmoea.store.runs import Damaged, Say, decode, stem
from distmoea.support.text import file_name

MOST_PARTS = 50


def folder_of(problem: str) -> str:
    return f"evaluations/{file_name(problem)}"


def files_of(folder: Folder, pair: Pair) -> dict[int, list[str]]:
    """By run."""
    found, pattern = defaultdict(list), re.compile(rf"/{re.escape(stem(pair))}-(\d+)-\d+\.parquet$")
    for name in folder.files(folder_of(pair[1])):
        if match := pattern.search(name):
            found[int(match[1])].append(name)
    return found


def read_records(
    folder: Folder, pair: Pair, layout: Layout, on_damage: Callable[[str, str], None]
) -> Iterator[tuple[int, RecordRows]]:
    """Each run's number and record. A study may be writing."""
    for run, names in sorted(files_of(folder, pair).items()):
        while True:
            try:
                record = joined(_read(folder, names, layout, on_damage), layout)
                break
            except FileNotFoundError:  # merged meanwhile
                names = files_of(folder, pair).get(run, [])
        yield run, record


def _read(folder: Folder, names: list[str], layout: Layout, on_damage: Callable[[str, str], None]) -> list[RecordRows]:
    parts = []
    for name in names:
        try:
            parts.append(from_file(folder.read(name), layout))
        except Damaged as error:
            on_damage(name, str(error))
    return parts


@dataclass
class _Open:
    """The record of a run that is under way."""

    parts: list[RecordRows]
    numbers: set[int]
    unmerged: list[str] = field(default_factory=list)  # the files of the last parts


class RecordFiles:
    """The writer's side."""

    def __init__(self, folder: Folder, say: Say, layout_of: Callable[[str], Layout]) -> None:
        self._folder, self._say, self._layout_of = folder, say, layout_of
        self._names: dict[Pair, dict[int, list[str]]] = {}
        self._open: dict[tuple[Pair, int], _Open] = {}

    def names(self, pair: Pair) -> dict[int, list[str]]:
        """By run."""
        if pair not in self._names:
            self._names[pair] = dict(files_of(self._folder, pair))
        return self._names[pair]

    def count(self, pair: Pair, run: int) -> int:
        return len(self._opened(pair, run).numbers) if run in self.names(pair) else 0

    def load(self, pair: Pair, run: int) -> RecordRows:
        return joined(self._opened(pair, run).parts, self._layout_of(pair[1]))

    def extent(self, pair: Pair, run: int) -> tuple[int, int]:
        """How many evaluations it has without a gap, and one more than its last."""
        was_open = (pair, run) in self._open
        numbers = self.load(pair, run).rows[:, NUMBER]
        if not was_open:
            del self._open[pair, run]
        return int((numbers == np.arange(len(numbers))).sum()), int(numbers.max(initial=-1)) + 1

    def has_success(self, pair: Pair, run: int) -> bool:
        for name in self.names(pair).get(run, ()):
            with suppress(Damaged, KeyError):
                if decode(self._folder.read(name), ["message"], expected=None)["message"].null_count:
                    return True
        return False

    def add(self, pair: Pair, run: int, part: RecordRows) -> RecordRows:
        """Store the rows that are new, and return them."""
        record, layout = self._opened(pair, run), self._layout_of(pair[1])
        is_new = np.array([number not in record.numbers for number in part.numbers], bool)
        new = joined([part._replace(rows=part.rows[is_new])], layout)
        if len(new.rows):
            record.unmerged.append(self._write(pair, run, new))
            record.parts.append(new)
            record.numbers.update(new.numbers)
            if len(record.unmerged) >= MOST_PARTS:
                record.parts[-MOST_PARTS:] = [joined(record.parts[-MOST_PARTS:], layout)]
                self._replace(pair, run, record.unmerged, record.parts[-1])
                record.unmerged = []
        return new

    def close(self, pair: Pair, run: int) -> None:
        """The run has ended: leave one file."""
        if run in self.names(pair):
            record = self.load(pair, run)
            if _credit_repeats(record, self._layout_of(pair[1])) or len(self.names(pair)[run]) > 1:
                self._replace(pair, run, self.names(pair)[run], record)
        self._open.pop((pair, run), None)

    def discard(self, pair: Pair, runs: list[int] | None = None) -> None:
        for run in list(self.names(pair)) if runs is None else runs:
            self._open.pop((pair, run), None)
            for name in self.names(pair).pop(run):
                self._folder.set_aside(name)

    def _opened(self, pair: Pair, run: int) -> _Open:
        def set_aside(name: str, cause: str) -> None:
            names.remove(name)
            new = self._folder.set_aside(name)
            self._say(
                f"{self._folder}/{name} is damaged ({cause}). It is now {new}; its evaluations will be made again."
            )

        if (pair, run) not in self._open:
            names = self.names(pair).get(run, [])
            parts = _read(self._folder, list(names), self._layout_of(pair[1]), set_aside)
            self._open[pair, run] = _Open(parts, {number for part in parts for number in part.numbers})
        return self._open[pair, run]

    def _write(self, pair: Pair, run: int, part: RecordRows) -> str:
        name = f"{folder_of(pair[1])}/{stem(pair)}-{run:06}-{int(part.rows[0, NUMBER]):09}.parquet"
        self._folder.write(name, to_file(pair, run, part, self._layout_of(pair[1])))
        self.names(pair)[run] = sorted({*self.names(pair).get(run, ()), name})
        return name

    def _replace(self, pair: Pair, run: int, names: list[str], merged: RecordRows) -> None:
        for name in set(names) - {self._write(pair, run, merged)}:
            self._folder.delete(name)
            self.names(pair)[run].remove(name)


def _credit_repeats(record: RecordRows, layout: Layout) -> bool:
    """Islands side by side may meet a point in any order. Make the lowest number the one that paid. Did any change?"""
    rows = record.rows
    if not rows[:, REPEAT].any():
        return False
    _, firsts, points = np.unique(record.split(layout)[0], axis=0, return_index=True, return_inverse=True)
    paid = np.flatnonzero(rows[:, REPEAT] == 0)
    first = firsts[points.ravel()[paid]]
    paid, first = paid[rows[first, REPEAT] > 0], first[rows[first, REPEAT] > 0]
    rows[paid, 1:3], rows[first, 1:3] = rows[first, 1:3], rows[paid, 1:3]  # seconds and repeat
    return len(paid) > 0
