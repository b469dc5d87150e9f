"""One run's access to its problem: the evaluator that compiled code calls, and what went wrong in it."""

import ctypes
import hashlib
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from distmoea.kernels.evaluation import FAILURES, FIRST, FIRST_FAILURE, ROWS, SPENT, Callback, Evaluator
from distmoea.problems.calling import Note, Notes, Rows, Seeds, in_process
from distmoea.problems.compiled import Benchmark, call_for, compiled_address
from distmoea.problems.problem import Problem, spec_of
from distmoea.problems.user.command import Command
from distmoea.support.arrays import Floats

_BATCH_VALUES = 4_000_000  # bounds the memory of one call


class Failure(NamedTuple):
    evaluation: int
    x: list[float]
    message: str
    wrong_shape: bool


Respond = Callable[[Floats, Floats, int, Seeds], Notes]  # as `Rows`, with the number of the first evaluation


def needs_isolation(problem: Problem) -> bool:
    return spec_of(problem).timeout is not None or isinstance(problem.function, Command)


def responder(rows: Rows) -> Respond:
    return lambda x, y, first, seeds: rows(x, y, seeds)


class Evaluation:
    """`batch` is the most points that the algorithm asks for at once.

    Without `respond`, the problem's function is called in this process: as machine code, if it is compiled.
    """

    def __init__(self, problem: Problem, batch: int, respond: Respond | None = None) -> None:
        self.problem, self.respond, self._batch = problem, respond, batch
        self._others: list[Evaluation] = []
        space, outputs = spec_of(problem).space, spec_of(problem).outputs
        batch = max(1, min(batch, _BATCH_VALUES // max(problem.variables, outputs.count)))
        x, y = np.zeros((batch, problem.variables)), np.zeros((batch, outputs.count))
        call = call_for(x, y, problem.function.parameter if isinstance(problem.function, Benchmark) else 0)

        address = compiled_address(problem) if respond is None else None
        self.is_compiled = address is not None
        if address is None:
            self._server = self._serve(respond or responder(in_process(problem)))
            self._callback = Callback(self._server.send)
            address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        self.evaluator = Evaluator(
            address,
            call,
            *space.search_box(),
            space.integers,
            outputs.signs,
            outputs.columns,
            outputs.limits,
            outputs.units,
            outputs.inequalities,
            outputs.tolerance,
            x,
            y,
            replaced=np.zeros(batch, np.int64),
            counts=np.zeros(4, np.int64),
            failed_x=np.zeros(problem.variables),
        )
        self._error: BaseException | None = None
        self.begin(0, 0)
        if not self.is_compiled:
            next(self._server)

    def another(self) -> "Evaluation":
        """Another evaluator of this problem, with its own counters. It is closed with this one."""
        self._others.append(Evaluation(self.problem, self._batch, self.respond))
        return self._others[-1]

    def begin(self, seed: int, budget: int, spent: int = 0) -> None:
        """Start counting for a run, or for one epoch of an island."""
        self._seed, self.budget = seed, budget
        self._raised: tuple[int, Note] | None = None
        self._failure: Failure | None = None
        self.evaluator.counts[:] = spent, budget, 0, 0

    @property
    def spent(self) -> int:
        return int(self.evaluator.counts[SPENT])

    @property
    def failures(self) -> int:
        return int(self.evaluator.counts[FAILURES])

    def count(self, spent: int, failures: int, first: Failure | None) -> None:
        """Count evaluations made elsewhere: by an island, or before a checkpoint."""
        self._failure = self.first_failure() or first
        self.evaluator.counts[SPENT] += spent
        self.evaluator.counts[FAILURES] += failures

    def first_failure(self) -> Failure | None:
        if self._failure is None and self.failures:
            index, x = int(self.evaluator.counts[FIRST_FAILURE]), self.evaluator.failed_x
            note = self._raised[1] if self._raised and self._raised[0] == index else Note()
            if self.is_compiled:  # machine code keeps no message; the same call from Python gives it
                notes = in_process(self.problem)(x[None], np.empty_like(self.evaluator.y[:1]), None)
                note = notes[0] if notes else note
            message = note.message or "the function returned NaN or infinity"
            self._failure = Failure(index, x.tolist(), message, note.wrong_shape)
        return self._failure

    def check(self) -> None:
        """Raise whatever made the function stop the run. Call it after compiled code returns."""
        if self._error is not None:
            raise self._error

    def close(self) -> None:
        for other in self._others:
            other.close()
        if not self.is_compiled:
            self._server.close()

    def _serve(self, respond: Respond) -> Generator[int, int, None]:
        """The callback. ctypes swallows exceptions, so none may escape.

        It is a generator because that resumes inside its `try`: a function could be hit by a pending
        Ctrl-C on entry, before reaching one.
        """
        x, y, call, noisy = self.evaluator.x, self.evaluator.y, self.evaluator.call.data, spec_of(self.problem).noisy
        capacity = len(x)
        try:
            while True:
                yield 0
                count, first = call[ROWS], call[FIRST]
                seeds = [noise_seed(self._seed, first + i) for i in range(count)] if noisy else None
                notes = (
                    respond(x, y, first, seeds) if count == capacity else respond(x[:count], y[:count], first, seeds)
                )
                if notes and not self._raised:
                    self._raised = (first + min(notes), notes[min(notes)])
        except GeneratorExit:
            return
        except BaseException as error:
            self._error = error
        while True:
            yield 1


def noise_seed(run_seed: int, evaluation: int) -> int:
    """Fits a signed 32-bit integer, which every generator and simulator takes."""
    return int.from_bytes(hashlib.blake2b(f"{run_seed} {evaluation}".encode(), digest_size=4).digest()) >> 1
