"""How a search is doing, in a few numbers."""

from typing import NamedTuple, Self

import numpy as np

from distmoea.evaluation.rows import RecordRows, Scores
from distmoea.problems.question import Question
from distmoea.support.arrays import Floats
from distmoea.support.text import counted

MOST_SHOWN = 6  # objectives


class Tally(NamedTuple):
    evaluations: int = 0
    failures: int = 0
    feasible: int = 0  # of the recorded evaluations; without a record, on the front
    best: Floats | float = np.inf  # of each minimised objective, among those
    is_of_front: bool = False

    @classmethod
    def of_record(cls, part: RecordRows, scores: Scores, question: Question) -> Self:
        return cls.of_front(
            len(part),
            int(scores.has_failed.sum()),
            scores.y[scores.is_inside],
            scores.violation[scores.is_inside],
            question,
        )._replace(is_of_front=False)

    @classmethod
    def of_front(cls, evaluations: int, failures: int, y: Floats, violation: Floats, question: Question) -> Self:
        f = y[violation == 0, : len(question.signs)] * question.signs
        return cls(evaluations, failures, len(f), f.min(axis=0, initial=np.inf), is_of_front=True)

    def plus(self, other: "Tally") -> "Tally":
        counts = self.evaluations + other.evaluations, self.failures + other.failures, self.feasible + other.feasible
        return Tally(*counts, np.minimum(self.best, other.best), other.is_of_front)

    def text(self, question: Question) -> str:
        counts = f"{counted(self.evaluations, 'evaluation')}, {self.failures:,} failed"
        if self.is_of_front and self.feasible:
            counts += f", {self.feasible:,} on the front" * (len(question.signs) > 1)
        elif question.limits:
            counts += f", {self.feasible:,} feasible"
        best = zip(question.outputs[:MOST_SHOWN], np.multiply(self.best, question.signs))
        return f"{counts}; best {', '.join(f'{name} {value:.4g}' for name, value in best)}" if self.feasible else counts
