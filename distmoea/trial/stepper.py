"""Ask and tell on a run's search. `Optimizer` and `order = "arrival"` are both built on it."""

import numpy as np

from distmoea.algorithms.base import SteadyState
from distmoea.evaluation.scorer import Failure, Scorer
from distmoea.models.python.function import Note
from distmoea.problems.problem import spec_of
from distmoea.store.outcome import NOT_FINITE
from distmoea.support.arrays import Floats

MOST_OUT = 256  # the search is shown only the latest, since some may never come back


class Stepper:
    def __init__(self, search: SteadyState, evaluation: Scorer) -> None:
        self._search, self._evaluation, self._spec = search, evaluation, spec_of(evaluation.problem)
        self.asked = 0
        self.out: dict[int, Floats] = {}  # the search's rows, by the number of the ask

    def ask(self, given: Floats | None = None) -> tuple[int, Floats]:
        """The number of the ask, and the variables' numbers. `given` are coordinates to take instead."""
        given = self._evaluation.prescribed_point(self.asked) if given is None else given
        self.out[self.asked] = self._search.propose(list(self.out.values())[-MOST_OUT:], given)
        self.asked += 1
        return self.asked - 1, self.point(self.asked - 1)

    def point(self, number: int) -> Floats:
        return self._spec.space.to_numbers(self.out[number][None, : len(self._spec.space.names)])[0]

    def tell(self, number: int, y: Floats, note: Note | None) -> None:
        failure, note = None, note or Note()
        if self._spec.layout.violation(y[None])[0] == np.inf:
            failure = Failure(number, self.point(number).tolist(), note.message or NOT_FINITE, note.wrong_shape)
        self._search.accept(self.out.pop(number), y)
        self._evaluation.count(1, failure is not None, failure)
