"""What a run begins with: its record so far, and the evaluations that are known from elsewhere."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from distmoea.evaluation.rows import RecordRows
from distmoea.problems.question import Question
from distmoea.support.arrays import Floats, Ints

KEY_BYTES = 16


def key_of(codes: Floats) -> bytes:
    """Stands for a point's values, and is far shorter than a long point."""
    return hashlib.blake2b(codes.tobytes(), digest_size=KEY_BYTES).digest()


class Inheritance(NamedTuple):
    """The part of a run's record that was paid for under earlier questions."""

    paid: int = 0  # how many rows
    next_index: int = 0  # one past the last of them; a killed run may have left gaps


class Answered(NamedTuple):
    """Points with the model's answers."""

    index: Ints  # type: ignore[assignment]
    codes: Floats
    given: Floats  # [row, question.wanted]

    def take(self, rows: Ints) -> "Answered":
        return Answered(self.index[rows], self.codes[rows], self.given[rows])


class Past(NamedTuple):
    """It holds whole points only where a search needs them, so that a long record takes little memory."""

    inheritance: Inheritance
    keys: bytes  # of every point that has an answer
    given: Floats  # those answers
    failures: dict[bytes, str]  # by key
    known: Answered  # `known`, and the rows of earlier questions: what the search begins from
    replay: Answered  # the rows that the search has yet to come to
    messages: dict[int, str]  # by index: of the failures among those two
    rows: int  # of the record
    inherited_failures: int
    seconds: float
    worked: tuple[int, Floats] | None  # the index and the codes of the record's last success
    streak: list[int]  # the indices of the failures after it


def past_of(
    question: Question,
    known: RecordRows | None,
    record: Iterable[RecordRows] = (),
    inheritance: Inheritance = Inheritance(),  # noqa: B008
    replay_from: int = 0,
) -> Past:
    """Reads the record one part at a time. The search will go on at the index `replay_from`."""
    nothing = Answered(np.empty(0, np.int64), np.empty((0, question.space.width)), np.empty((0, len(question.wanted))))
    keys, given, earlier, replay = [], [nothing.given], [nothing], [nothing]
    failures, messages = {}, {}
    rows, inherited_failures, seconds = 0, 0, 0.0
    worked, streak = None, list[int]()
    for part in (each for source in ([known] if known else [], record) for each in source):
        scores, is_earlier = part.scores(question), part.index < inheritance.next_index
        is_answer = np.where(is_earlier, scores.is_answer, ~np.isnan(scores.codes).any(axis=1))
        is_first = is_answer & ~part.is_repeat
        keys.append(b"".join(map(key_of, scores.codes[is_first])))
        given.append(scores.given[is_first])
        is_due = is_answer & ~is_earlier & (part.index >= replay_from)
        for wanted, found in ((is_first & is_earlier, earlier), (is_due, replay)):
            found.append(Answered(part.index[wanted], scores.codes[wanted], scores.given[wanted]))
        for row in np.flatnonzero(is_answer & scores.has_failed):
            index = int(part.index[row])
            failures[key_of(scores.codes[row])] = messages[index] = part.failures[index]
        is_own = is_first & (part.index >= 0)
        for row in np.flatnonzero(is_own & ~scores.has_failed)[-1:]:
            worked, streak = (int(part.index[row]), scores.codes[row].copy()), []
        is_later = part.index > max(worked[0] if worked else -1, inheritance.next_index - 1)
        streak += part.index[is_own & scores.has_failed & is_later].tolist()
        rows += int((part.index >= 0).sum())
        inherited_failures += int((scores.has_failed & is_earlier).sum())
        seconds += float(part.seconds.sum())
    answers = b"".join(keys), np.concatenate(given), failures
    counts = rows, inherited_failures, seconds
    return Past(inheritance, *answers, _joined(earlier), _joined(replay), messages, *counts, worked, streak)


def _joined(parts: list[Answered]) -> Answered:
    whole = Answered(*map(np.concatenate, zip(*parts)))
    if (np.diff(whole.index) > 0).all():
        return whole
    return whole.take(np.unique(whole.index, return_index=True)[1])
