"""One run's access to its problem: the evaluator that compiled code calls, and what went wrong in it."""

import ctypes
import hashlib
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from distmoea.kernels.evaluation import BUDGET, FAILURES, FIRST, FIRST_FAILURE, ROWS, SPENT, Callback, Evaluator
from distmoea.problems.calling import Rows, in_process
from distmoea.problems.command import Command
from distmoea.problems.compiled import Benchmark, call_for, compiled_address
from distmoea.problems.isolation import Isolated
from distmoea.problems.problem import Problem

_BATCH_VALUES = 4_000_000  # bounds the memory of one call


class Failure(NamedTuple):
    evaluation: int
    x: list[float]
    message: str


def needs_isolation(problem: Problem) -> bool:
    return problem._timeout is not None or isinstance(problem.function, Command)


class Evaluation:
    """`batch` is the most points that the algorithm asks for at once. `rows` evaluates them elsewhere."""

    def __init__(self, problem: Problem, batch: int, rows: Rows | None = None) -> None:
        self.problem, self._batch, self._rows = problem, batch, rows
        self._others: list[Evaluation] = []
        self._isolated = Isolated(problem) if rows is None and needs_isolation(problem) else None
        rows = rows or self._isolated
        batch = max(1, min(batch, _BATCH_VALUES // max(problem.variables, problem._outputs)))
        x, y = np.zeros((batch, problem.variables)), np.zeros((batch, problem._outputs))
        call = call_for(x, y, problem.function.parameter if isinstance(problem.function, Benchmark) else 0)

        address = compiled_address(problem) if rows is None else None
        self.is_compiled = address is not None
        if address is None:
            self._server = self._serve(rows or in_process(problem))
            self._callback = Callback(self._server.send)
            address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        self.evaluator = Evaluator(
            address,
            call,
            *problem._box(),
            problem._integers,
            problem._signs,
            problem.constraints,
            problem._tolerance,
            x,
            y,
            np.zeros(4, np.int64),
            np.zeros(problem.variables),
        )
        self._error: BaseException | None = None
        self.begin(0, 0)
        if not self.is_compiled:
            next(self._server)

    def another(self) -> "Evaluation":
        """A second door to the same problem, with its own count. It closes with this one."""
        self._others.append(Evaluation(self.problem, self._batch, self._rows))
        return self._others[-1]

    def begin(self, seed: int, budget: int, spent: int = 0) -> None:
        """Start counting for a run, or for a stretch of one."""
        self._seed, self.budget = seed, budget
        self._raised: tuple[int, str] | None = None
        self._failure: Failure | None = None
        self.evaluator.tally[:] = spent, budget, 0, 0

    @property
    def spent(self) -> int:
        return int(self.evaluator.tally[SPENT])

    @property
    def failures(self) -> int:
        return int(self.evaluator.tally[FAILURES])

    def record(self, spent: int, failures: int, first: Failure | None) -> None:
        """Count evaluations made elsewhere: by an island, or before a checkpoint."""
        self._failure = self.first_failure() or first
        self.evaluator.tally[SPENT] += spent
        self.evaluator.tally[FAILURES] += failures

    def first_failure(self) -> Failure | None:
        if self._failure is None and self.failures:
            index, x = int(self.evaluator.tally[FIRST_FAILURE]), self.evaluator.failed_x
            message = self._raised[1] if self._raised and self._raised[0] == index else None
            if self.is_compiled:  # machine code keeps no message; the same call from Python gives it
                mishap = in_process(self.problem)(x[None], np.empty((1, self.problem._outputs)), None)
                message = mishap and mishap[1]
            self._failure = Failure(index, x.tolist(), message or "the function returned NaN or infinity")
        return self._failure

    def check(self) -> None:
        """Raise whatever made the function stop the run. Call it after compiled code returns."""
        if self._error is not None:
            raise self._error
        if self.evaluator.tally[BUDGET] < self.budget:  # a jitted function returned the wrong number of values
            rows = self.evaluator.call[ROWS]
            in_process(self.problem)(self.evaluator.x[:rows], self.evaluator.y[:rows], None)
            raise RuntimeError("the function returned the wrong number of values, though not when called again")

    def close(self) -> None:
        for other in self._others:
            other.close()
        if self._isolated is not None:
            self._isolated.close()
        if not self.is_compiled:
            self._server.close()

    def _serve(self, rows: Rows) -> Generator[int, int, None]:
        """The callback. ctypes swallows exceptions, so none may escape.

        It is a generator because that resumes inside its `try`: a function could be hit by a pending
        Ctrl-C on entry, before reaching one.
        """
        x, y, call, noisy = self.evaluator.x, self.evaluator.y, self.evaluator.call.data, self.problem._noisy
        capacity = len(x)
        try:
            while True:
                yield 0
                count, first = call[ROWS], call[FIRST]
                seeds = [noise_seed(self._seed, first + i) for i in range(count)] if noisy else None
                mishap = rows(x, y, seeds) if count == capacity else rows(x[:count], y[:count], seeds)
                if mishap and not self._raised:
                    self._raised = (first + mishap[0], mishap[1])
        except GeneratorExit:
            return
        except BaseException as error:
            self._error = error
        while True:
            yield 1


def noise_seed(run_seed: int, evaluation: int) -> int:
    """Fits a signed 32-bit integer, which every generator and simulator takes."""
    return int.from_bytes(hashlib.blake2b(f"{run_seed} {evaluation}".encode(), digest_size=4).digest()) >> 1
