"""Failures in a row after successes are suspect. A point that has worked tells whether the machine is the cause."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from distmoea.evaluation.past import KEY_BYTES, Past
from distmoea.models.model import Answer, Model, Request
from distmoea.support.errors import NodeFault

SUSPECT = {True: 3, False: 10}  # failures in a row: of a simulator, and of a plain function
SIMULATIONS_PER_CHECK = 10


class Burst(NodeFault):
    """The failures from the index `first` on are not the points' own."""

    def __init__(self, message: str, first: int = 0) -> None:
        super().__init__(message)
        self.first = first


class Checks(NamedTuple):
    made: int = 0  # for one run, in this command
    is_due: bool = False  # the last one failed, so nothing is simulated before another has passed


class Checked(Model):
    """Another model, with those checks."""

    def __init__(self, model: Model, past: Past, checks: Checks) -> None:
        self.signature, self._model, self.checks = model.signature, model, checks
        self.is_remote, self.takes_batches = model.is_remote, model.takes_batches
        self._worked, self._streak = past.worked, list(past.streak)
        self._simulated, self._due = len(past.keys) // KEY_BYTES, SUSPECT[model.is_separate]

    @property
    def capacity(self) -> int:
        return self._model.capacity

    def evaluate(self, request: Request) -> Iterator[Answer]:
        if self.checks.is_due:
            self._check(request.run_seed, request.indices[0])
        for answer in self._model.evaluate(request):
            self._simulated += answer.count
            if _gave_nothing(answer):
                self._streak.append(request.indices[answer.first])
            elif self._streak or self._worked is None:
                self._worked = request.indices[answer.first], request.codes[answer.first].copy()
                self._streak, self._due = [], SUSPECT[self._model.is_separate]
            yield answer
        is_affordable = (self.checks.made + 1) * SIMULATIONS_PER_CHECK <= self._simulated
        if len(streak := self._streak) >= self._due and is_affordable:
            self._due = len(streak) + SIMULATIONS_PER_CHECK
            self._check(request.run_seed, min(streak))

    def _check(self, seed: int, first: int) -> None:
        if worked := self._worked:
            (answer,) = self._model.evaluate(Request(worked[1][None], seed, [worked[0]]))
            if _gave_nothing(answer):
                cause = " ".join((answer.failure or "").split())[-300:]
                raise Burst(f"evaluations failed in a row, and so did one that had worked: {cause}", first)
            self.checks = Checks(self.checks.made + (not self.checks.is_due))


def _gave_nothing(answer: Answer) -> bool:
    return answer.failure is not None and not np.isfinite(answer.outputs).any()
