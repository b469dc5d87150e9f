"""What a search has of its problem: compiled code's access to the evaluation path, and the counts of one run."""

import ctypes
import time
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from distmoea.evaluation.path import Evaluate, EvaluationPath
from distmoea.kernels.evaluation import (
    BUDGET,
    DONE,
    FAILURES,
    FIRST,
    FIRST_FAILURE,
    REPLACED,
    ROWS,
    SPENT,
    STOP,
    Callback,
    CompiledProblem,
    call_for,
)
from distmoea.models.model import Answer, Request
from distmoea.problems.formulation import Formulation
from distmoea.problems.question import NOT_FINITE
from distmoea.support.arrays import Floats

_BATCH_VALUES = 4_000_000  # bounds the memory of one call


class Failure(NamedTuple):
    codes: list[float]
    message: str
    wrong_shape: bool


class TimeUp(BaseException):
    """It is no `Exception`, so that it passes through a plug-in's `except`."""


class Scorer:
    """`batch` is the most points that the search has scored at once. `spent` and `budget` are as the search counts
    them; see numbering.py. `elsewhere` takes the place of `path.evaluate`, for an island whose record is remote."""

    def __init__(
        self, problem: Formulation, path: EvaluationPath, batch: int, elsewhere: Evaluate | None = None
    ) -> None:
        self.problem, self.path, self._batch = problem, path, batch
        self._others: list[Scorer] = []
        self.deadline = 0.0  # on the monotonic clock: if set, no Python evaluation begins after it
        question = problem.question
        is_direct = elsewhere is None and path.record is None and not len(problem.start)
        code = path.model.machine_code() if is_direct else None  # the path would only call the model
        self._is_compiled = code is not None
        if code is None and elsewhere is None and not path.model.takes_batches:
            batch = 1  # so that a stop loses nothing
        batch = max(1, min(batch, _BATCH_VALUES // max(problem.variables, len(question.outputs))))
        x, y = np.zeros((batch, problem.variables)), np.zeros((batch, len(question.outputs)))
        if code is None:
            self._server = self._serve(elsewhere or path.evaluate)
            self._callback = Callback(self._server.send)
        self.compiled = CompiledProblem(
            code.address if code else ctypes.cast(self._callback, ctypes.c_void_p).value or 0,
            call_for(x, y, code.parameter if code else 0),
            *question.space.search_box(),
            question.space.integers,
            question.signs,
            question.limit_arrays,
            question.inequalities,
            x,
            y,
            replaced=np.zeros(batch, np.int64),
            counts=np.zeros(4, np.int64),
            failed_x=np.zeros(problem.variables),
        )
        self._error: BaseException | None = None
        self.begin(0, 0)
        if code is None:
            next(self._server)

    def another(self) -> "Scorer":
        """Another scorer on the same path, with its own counts. It is closed with this one."""
        self._others.append(Scorer(self.problem, self.path, self._batch))
        self._others[-1].deadline = self.deadline
        return self._others[-1]

    def stop_at(self, deadline: float) -> None:
        for each in (self, *self._others):
            each.deadline = deadline

    def begin(self, seed: int, budget: int, spent: int = 0) -> None:
        """Start counting for a run, or for one epoch of an island."""
        self.seed, self.budget = seed, budget
        self._first_failed: tuple[int, Answer] | None = None  # with the count at which it failed
        self._failure: Failure | None = None
        self.compiled.counts[:] = 0
        self.compiled.counts[[SPENT, BUDGET]] = spent, budget

    @property
    def spent(self) -> int:
        return int(self.compiled.counts[SPENT])

    @property
    def failures(self) -> int:
        return int(self.compiled.counts[FAILURES])

    def count(self, spent: int, failures: int, first: Failure | None) -> None:
        """Count evaluations made elsewhere: by an island, or before a checkpoint."""
        self._failure = self.first_failure() or first
        self.compiled.counts[SPENT] += spent
        self.compiled.counts[FAILURES] += failures

    def evaluate(self, x: Floats) -> Iterator[tuple[Floats, Floats]]:
        """For a search in Python: each point as it was evaluated, with its outputs, while the budget lasts."""
        question, whole = self.problem.question, self.problem.question.space.integers
        x, size = (
            x[: self.budget - self.spent].copy(),
            len(x) if self.path.model.takes_batches or self._is_compiled else 1,
        )
        x[:, whole] = np.rint(x[:, whole]) + 0.0
        for begin in range(0, len(x), max(size, 1)):
            if self.deadline and time.monotonic() > self.deadline:
                raise TimeUp
            points = x[begin : begin + size]
            failures, _ = self.path.evaluate(
                points, y := np.empty((len(points), len(question.outputs))), self.spent, self.seed
            )
            failed = [] if np.isfinite(y).all() else np.flatnonzero(question.violation(y) == np.inf).tolist()
            first = failure_at(self.path.codes_of(points[failed[:1]])[0], failures.get(failed[0])) if failed else None
            self.count(len(points), len(failed), first)
            yield from zip(points, y)

    def first_failure(self) -> Failure | None:
        if self._failure is None and self.failures:
            codes, answer = self.problem.question.space.to_codes(self.compiled.failed_x[None]), None
            if self._is_compiled:  # machine code keeps no message; the same call from Python gives it
                (answer,) = self.path.model.evaluate(Request(codes))
            elif self._first_failed and self._first_failed[0] == self.compiled.counts[FIRST_FAILURE]:
                answer = self._first_failed[1]
            self._failure = failure_at(codes[0], answer)
        return self._failure

    def check(self) -> None:
        """Raise whatever made the callback stop the run. Call it after compiled code returns."""
        for each in (self, *self._others):
            if each._error is not None:
                raise each._error

    def close(self) -> None:
        for other in self._others:
            other.close()
        if not self._is_compiled:
            self._server.close()

    def _serve(self, evaluate: Evaluate) -> Generator[int, int, None]:
        """The callback. ctypes swallows exceptions, so none may escape.

        It is a generator because that resumes inside its `try`: a function could be hit by a pending
        Ctrl-C on entry, before reaching one.
        """
        x, y, call, status = self.compiled.x, self.compiled.y, self.compiled.call.data, DONE
        try:
            while True:
                yield status
                if self.deadline and time.monotonic() > self.deadline:
                    raise TimeUp
                count, spent = call[ROWS], call[FIRST]
                points, outputs = (x, y) if count == len(x) else (x[:count], y[:count])
                failures, replaced = evaluate(points, outputs, spent, self.seed)
                if failures and not self._first_failed:
                    self._first_failed = spent + min(failures), failures[min(failures)]
                status = REPLACED if replaced else DONE
                if replaced:
                    self.compiled.replaced[:] = 0
                    self.compiled.replaced[replaced] = 1
        except GeneratorExit:
            return
        except BaseException as error:
            self._error = error
        while True:
            yield STOP


def failure_at(codes: np.ndarray, answer: Answer | None) -> Failure:
    return Failure(codes.tolist(), (answer and answer.failure) or NOT_FINITE, bool(answer and answer.wrong_shape))
