"""A run's record while the run is under way: the answers so far, and the rows that are new."""

import struct
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from distmoea.evaluation.past import KEY_BYTES, Past
from distmoea.evaluation.rows import RecordRows
from distmoea.models.model import Answer
from distmoea.problems.question import Question
from distmoea.support.arrays import Floats

_HEAD = struct.Struct("3d")  # a row's index, seconds and repeat; its codes and outputs follow


class _Notes(NamedTuple):
    """The parts of a row that most rows lack."""

    others: Mapping[str, Any] | None
    failure: str | None
    folder: bytes | None


class Record:
    """New rows are kept as bytes, since one is added for each evaluation. Threads may share it."""

    def __init__(self, question: Question, past: Past, noisy: bool) -> None:
        self._question, self._is_noisy = question, noisy
        self._row_bytes = _HEAD.size + 8 * (question.space.width + len(question.wanted))
        self._rows, self._forgotten, self._by_position = bytearray(), 0, False
        self._notes: dict[int, _Notes] = {}  # by index
        keys = (past.keys[begin : begin + KEY_BYTES] for begin in range(0, len(past.keys), KEY_BYTES))
        self._answers = {} if noisy else dict(zip(keys, map(np.ndarray.tobytes, past.given)))
        self._failures = dict(past.failures)
        self.on_add: Callable[[], None] | None = None

    def __len__(self) -> int:
        """How many rows have been added here."""
        return self._forgotten + len(self._rows) // self._row_bytes

    def __contains__(self, key: bytes) -> bool:
        return key in self._answers

    def recall(self, key: bytes) -> Answer:
        """The answer at a point that is in the record."""
        return Answer(0, 1, np.frombuffer(self._answers[key]), 0.0, failure=self._failures.get(key))

    def remember(self, key: bytes, given: Floats, failure: str | None) -> None:
        """Answer this point from now on. A noisy model is always asked again."""
        if not self._is_noisy:
            if failure:
                self._failures[key] = failure
            self._answers[key] = given.tobytes()

    def add(self, index: int, codes: Floats, given: Floats, answer: Answer, is_repeat: bool = False) -> None:
        """One row of an answer."""
        if answer.others or answer.failure or answer.folder:
            self._notes[index] = _Notes(answer.others, answer.failure, answer.folder)
        self._by_position |= answer.by_position
        self._rows.extend(
            _HEAD.pack(index, answer.seconds / answer.count, is_repeat) + codes.tobytes() + given.tobytes()
        )
        if self.on_add:
            self.on_add()

    def added(self, begin: int = 0, end: int | None = None) -> RecordRows:
        """The rows that were added here and not forgotten, or a slice of them."""
        question, end = self._question, len(self) if end is None else end
        first, last = (max(each - self._forgotten, 0) * self._row_bytes for each in (begin, end))
        block = np.frombuffer(self._rows[first:last]).reshape(-1, self._row_bytes // 8)
        codes, given = np.hsplit(block[:, 3:], [question.space.width])
        values, outputs = question.space.to_columns(codes), dict(zip(question.wanted, given.T))
        rows = RecordRows(block[:, 0].astype(np.int64), block[:, 1], block[:, 2] > 0, values, outputs)
        rows.by_position = self._by_position
        for row, index in enumerate(rows.index.tolist() if self._notes else ()):
            others, failure, folder = self._notes.get(index, (None, None, None))
            for name, value in (others or {}).items():
                if name not in outputs:
                    outputs[name] = np.full(len(rows), np.nan)
                outputs[name][row : row + 1] = value
            rows.failures.update({index: failure} if failure else {})
            rows.folders.update({index: folder} if folder else {})
        y = question.complete(codes, given)
        for row in np.flatnonzero(question.violation(y) == np.inf).tolist():
            rows.failures.setdefault(int(rows.index[row]), question.why_failed(y[row]))
        return rows

    def forget_answers(self) -> None:
        """When its run pauses: the garbage collector may come late, and the next batch builds these again."""
        self._answers.clear()

    def forget_folders(self, sent: RecordRows) -> None:
        """Drop the zipped folders after they have been sent to the driver."""
        for index in sent.folders:
            self._notes[index] = self._notes[index]._replace(folder=None)

    def forget_rows(self, end: int) -> None:
        """Drop the rows before this one, after the driver has stored them. Their points are still answered."""
        if (count := end - self._forgotten) > 0:
            block = np.frombuffer(self._rows[: count * self._row_bytes]).reshape(count, -1)
            for index in block[:, 0].astype(np.int64).tolist() if self._notes else ():
                self._notes.pop(index, None)
            del self._rows[: count * self._row_bytes]
            self._forgotten = end
