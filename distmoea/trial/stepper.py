"""Ask and tell on a run's search. `Optimizer` and `order = "arrival"` are both built on it."""

import numpy as np

from distmoea.algorithms.base import SteadyState
from distmoea.evaluation.scorer import Scorer, failure_at
from distmoea.models.model import Answer
from distmoea.support.arrays import Floats

MOST_OUT = 256  # the search is shown only the latest, since some may never come back


class Stepper:
    def __init__(self, search: SteadyState, scorer: Scorer) -> None:
        self._search, self._scorer, self._question = search, scorer, scorer.problem.question
        self.asked = 0
        self.out: dict[int, Floats] = {}  # the search's rows, by how many asks came before

    def ask(self, codes: Floats | None = None) -> int:
        """Returns the key of the new point in `out`. `codes` is a point to take in place of the search's own."""
        codes = self._scorer.path.prescribed(self.asked) if codes is None else codes
        given = None if codes is None else self._question.space.to_coordinates(codes[None])[0]
        self.out[self.asked] = self._search.propose(list(self.out.values())[-MOST_OUT:], given)
        self.asked += 1
        return self.asked - 1

    def coordinates(self, key: int) -> Floats:
        """One row, which is part of the search's own."""
        return self.out[key][None, : self._question.space.width]

    def codes(self, key: int) -> Floats:
        return self._scorer.path.codes_of(self.coordinates(key))[0]

    def tell(self, key: int, y: Floats, failed: Answer | None) -> None:
        has_failed = self._question.violation(y[None])[0] == np.inf
        failure = failure_at(self.codes(key), failed) if has_failed else None
        self._search.accept(self.out.pop(key), y)
        self._scorer.count(1, has_failed, failure)
