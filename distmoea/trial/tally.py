"""How a search is doing, in a few numbers."""

from typing import NamedTuple, Self

import numpy as np

from distmoea.space.variable import Layout
from distmoea.store.outcome import REPEAT, RecordRows
from distmoea.support.arrays import Floats
from distmoea.support.text import counted

MOST_SHOWN = 6  # objectives


class Tally(NamedTuple):
    evaluations: int = 0
    failures: int = 0
    feasible: int = 0  # of the recorded evaluations; without a record, on the front
    best: Floats | float = np.inf  # of each minimised objective, among those

    @classmethod
    def of_record(cls, part: RecordRows, layout: Layout) -> Self:
        y = part.split(layout)[1]
        violation = layout.violation(y)
        is_new = part.rows[:, REPEAT] == 0
        return cls.of_front(len(y), int((violation == np.inf).sum()), y[is_new], violation[is_new], layout)

    @classmethod
    def of_front(cls, evaluations: int, failures: int, y: Floats, violation: Floats, layout: Layout) -> Self:
        f = y[violation == 0, : len(layout.signs)] * layout.signs
        return cls(evaluations, failures, len(f), f.min(axis=0, initial=np.inf))

    def plus(self, other: "Tally") -> "Tally":
        counts = self.evaluations + other.evaluations, self.failures + other.failures, self.feasible + other.feasible
        return Tally(*counts, np.minimum(self.best, other.best))

    def text(self, layout: Layout) -> str:
        counts = f"{counted(self.evaluations, 'evaluation')}, {self.failures:,} failed, {self.feasible:,} feasible"
        best = zip(layout.outputs[:MOST_SHOWN], np.multiply(self.best, layout.signs))
        return f"{counts}; best {', '.join(f'{name} {value:.4g}' for name, value in best)}" if self.feasible else counts
