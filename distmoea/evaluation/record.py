"""A run's record of evaluations, and evaluating through it so that nothing is paid for twice."""

import struct
import threading
import time
from collections.abc import Callable

import numpy as np

from distmoea.models.python.function import Note, Notes, Rows, Seeds
from distmoea.problems.parallel import OnPool, Reply, replies
from distmoea.problems.problem import Problem, spec_of
from distmoea.store.outcome import RecordRows
from distmoea.support.arrays import Floats

_HEAD = struct.Struct("3d")  # the number, seconds and repeat that begin a row
_REPLACED = Note(replaced=True)


class Record:
    """Rows are bytes, since one is added for each evaluation and that must be quick. Threads may share it."""

    def __init__(self, problem: Problem, earlier: RecordRows | None = None) -> None:
        spec = spec_of(problem)
        self._end = _HEAD.size + 8 * problem.variables  # of the variables in a row
        self._width, self._is_noisy = self._end // 8 + spec.outputs.count, spec.noisy
        self._rows: list[bytes] = []  # those added here
        self._notes: dict[int, Note] = {}
        self._earlier: dict[int, bytes] = {}
        if earlier is not None:
            self._earlier = dict(zip(earlier.numbers, map(np.ndarray.tobytes, earlier.rows)))
            self._notes = {number: Note(message) for number, message in earlier.messages.items()}
        self._by_point = {row[_HEAD.size : self._end]: row for row in self._earlier.values() if not spec.noisy}
        self.on_add: Callable[[], None] | None = None

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, point: Floats) -> bool:
        return point.tobytes() in self._by_point

    def add(
        self, number: int, point: bytes, y: Floats, seconds: float, note: Note | None, repeat: bool = False
    ) -> None:
        row = _HEAD.pack(number, seconds, repeat) + point + y.tobytes()
        if note:
            self._notes[number] = note
        self._rows.append(row)
        if not self._is_noisy:
            self._by_point.setdefault(point, row)
        if self.on_add:
            self.on_add()

    def answer(self, number: int, point: bytes, x: Floats, y: Floats) -> Note | bool:
        """Fill y if the record can. If it has this evaluation at another point, that point goes to x."""
        earlier = self._earlier.get(number)
        row = earlier or self._by_point.get(point)
        if row is None:
            return False
        y[:], note = np.frombuffer(row, offset=self._end), self._notes.get(int(_HEAD.unpack_from(row)[0]))
        note = note and note._replace(folder=None)
        if earlier is None:
            self.add(number, point, y, 0.0, note, repeat=True)
        elif row[_HEAD.size : self._end] != point:
            x[:] = np.frombuffer(row, count=len(x), offset=_HEAD.size)
            return (note or _REPLACED)._replace(replaced=True)
        return note or True

    def earlier_point(self, number: int) -> Floats | None:
        row = self._earlier.get(number)
        return None if row is None else np.frombuffer(row[_HEAD.size : self._end])

    def conflict(self, first: int, points: Floats) -> int:
        """0 if these can be the evaluations from `first` on. Else how many the record holds from there."""
        for number, point in enumerate(points if self._earlier else (), first):
            if number in self._earlier and self._earlier[number][_HEAD.size : self._end] != point.tobytes():
                return max(self._earlier) + 1 - first
        return 0

    def added(self, begin: int = 0, end: int | None = None) -> RecordRows:
        """The rows that were added here, or a slice of them."""
        part = RecordRows(np.frombuffer(b"".join(self._rows[begin:end])).reshape(-1, self._width), {}, {})
        for number in part.numbers if self._notes else ():
            if note := self._notes.get(number):
                part.messages.update({number: note.message} if note.message else {})
                part.folders.update({number: note.folder} if note.folder else {})
        return part

    def forget_folders(self, part: RecordRows) -> None:
        """Once they are safe elsewhere."""
        for number in part.folders:
            self._notes[number] = self._notes[number]._replace(folder=None)


class Recorder:
    """A `Respond` that answers from the record where it can, and records the rest as each evaluation ends."""

    def __init__(self, record: Record, rows: Rows, noisy: bool) -> None:
        self.record, self._rows, self._is_noisy = record, rows, noisy
        self._running: dict[bytes, threading.Lock] = {}  # by point; held while it is being evaluated

    def __call__(self, x: Floats, y: Floats, first: int, seeds: Seeds) -> Notes:
        notes: dict[int, Note] = {}
        if len(x) == 1 and not isinstance(self._rows, OnPool):  # the usual case, kept short
            point = x.tobytes()
            if answer := self.record.answer(first, point, x[0], y[0]):
                return None if answer is True else {0: answer}
            began, notes = time.perf_counter(), self._rows(x, y, seeds) or notes
            self.record.add(first, point, y, time.perf_counter() - began, notes.get(0))
            return notes
        waiting = list(range(len(x)))
        while waiting:
            waiting = self._evaluate_once(waiting, x, y, first, seeds, notes)
        return notes

    def _evaluate_once(
        self, rows: list[int], x: Floats, y: Floats, first: int, seeds: Seeds, notes: dict[int, Note]
    ) -> list[int]:
        """Returns the rows whose point was being evaluated for another row, here or in another thread."""
        busy, own, waiting, held = threading.Lock(), [], {}, set()
        with busy:
            try:
                for i in rows:
                    point = x[i].tobytes()
                    holder = busy if self._is_noisy else self._running.setdefault(point, busy)
                    if not self._is_noisy and (holder is not busy or point in held):
                        waiting[i] = holder
                        continue
                    held.add(point)
                    answer = self.record.answer(first + i, point, x[i], y[i])
                    if answer is False:
                        own.append(i)
                    elif answer is not True:
                        notes[i] = answer
                if own:
                    self._evaluate(own, x, y, first, seeds and [seeds[i] for i in own], notes)
            finally:
                for point in held:
                    self._running.pop(point, None)
        for holder in waiting.values():
            with holder:
                pass
        return list(waiting)

    def _evaluate(self, own: list[int], x: Floats, y: Floats, first: int, seeds: Seeds, notes: dict[int, Note]) -> None:
        if isinstance(self._rows, OnPool):
            parts = replies(self._rows.pool, x[own], seeds, self._rows.vectorized)
        else:
            began, values = time.perf_counter(), y[own]
            said = self._rows(x[own], values, seeds)
            parts = iter([(0, Reply(values, said, time.perf_counter() - began))])
        for begin, reply in parts:
            for k, i in enumerate(own[begin : begin + len(reply.y)]):
                y[i], note = reply.y[k], (reply.notes or {}).get(k)
                self.record.add(first + i, x[i].tobytes(), y[i], reply.seconds / len(reply.y), note)
                if note:
                    notes[i] = note
