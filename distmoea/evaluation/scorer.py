"""One run's access to its problem: the evaluator that compiled code calls, and what went wrong in it."""

import ctypes
import hashlib
import time
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from distmoea.evaluation.record import Recorder
from distmoea.kernels.evaluation import (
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
)
from distmoea.models.command.program import Command
from distmoea.models.python.compiled import Benchmark, call_for, compiled_address
from distmoea.models.python.function import Note, Notes, Rows, Seeds, in_process
from distmoea.problems.problem import Problem, spec_of
from distmoea.store.outcome import NOT_FINITE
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


class TimeUp(BaseException):
    """It is no `Exception`, so that it passes through a plug-in's `except`."""


class Scorer:
    """`batch` is the most points that go to the function at once.

    Without `respond`, the problem's function is called in this process: as machine code, if it is compiled.
    """

    def __init__(self, problem: Problem, batch: int, respond: Respond | None = None) -> None:
        self.problem, self.respond, self._batch = problem, respond, batch
        self._others: list[Scorer] = []
        self.record = respond.record if isinstance(respond, Recorder) else None
        self.deadline = 0.0  # on the monotonic clock: if set, no Python evaluation begins after it
        space, outputs = spec_of(problem).space, spec_of(problem).outputs
        address = compiled_address(problem) if respond is None and not len(spec_of(problem).start) else None
        self.is_compiled = address is not None
        if respond is None and not self.is_compiled and not spec_of(problem).vectorized:
            batch = 1  # so that a stop loses nothing
        batch = max(1, min(batch, _BATCH_VALUES // max(problem.variables, outputs.count)))
        x, y = np.zeros((batch, problem.variables)), np.zeros((batch, outputs.count))
        call = call_for(x, y, problem.function.parameter if isinstance(problem.function, Benchmark) else 0)

        if address is None:
            self._server = self._serve(respond or responder(in_process(problem)))
            self._callback = Callback(self._server.send)
            address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        self.compiled = CompiledProblem(
            address,
            call,
            *space.search_box(),
            space.integers,
            outputs.signs,
            outputs.columns,
            np.array([limit.value for limit in outputs.limits], float),
            np.array(
                [max(1.0, abs(each.value)) * (-1 if each.relation == ">=" else 1) for each in outputs.limits], float
            ),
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

    def another(self) -> "Scorer":
        """Another evaluator of this problem, with its own counters. It is closed with this one."""
        self._others.append(Scorer(self.problem, self._batch, self.respond))
        self._others[-1].deadline = self.deadline
        return self._others[-1]

    def stop_at(self, deadline: float) -> None:
        for each in (self, *self._others):
            each.deadline = deadline

    def prescribed_point(self, number: int) -> Floats | None:
        """The coordinates that an evaluation must have, if it is in `start` or in the record."""
        spec = spec_of(self.problem)
        point = None if self.record is None else self.record.earlier_point(number)
        point = spec.start[number] if point is None and number < len(spec.start) else point
        return None if point is None else spec.space.to_coordinates(point[None])[0]

    def prescribed(self, x: Floats) -> int:
        """How many evaluations must be spent, on `start` or on the record, before these points can be."""
        spec = spec_of(self.problem)
        if self.spent < len(spec.start):
            return len(spec.start) - self.spent
        return 0 if self.record is None else self.record.conflict(self.spent, spec.space.to_numbers(x))

    def begin(self, seed: int, budget: int, spent: int = 0) -> None:
        """Start counting for a run, or for one epoch of an island."""
        self.seed, self.budget = seed, budget
        self._raised: tuple[int, Note] | None = None
        self._failure: Failure | None = None
        self.compiled.counts[:] = spent, budget, 0, 0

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

    def first_failure(self) -> Failure | None:
        if self._failure is None and self.failures:
            index = int(self.compiled.counts[FIRST_FAILURE])
            x = spec_of(self.problem).space.to_numbers(self.compiled.failed_x[None])[0]
            note = self._raised[1] if self._raised and self._raised[0] == index else Note()
            if self.is_compiled:  # machine code keeps no message; the same call from Python gives it
                notes = in_process(self.problem)(x[None], np.empty_like(self.compiled.y[:1]), None)
                note = notes[0] if notes else note
            self._failure = Failure(index, x.tolist(), note.message or NOT_FINITE, note.wrong_shape)
        return self._failure

    def check(self) -> None:
        """Raise whatever made the function stop the run. Call it after compiled code returns."""
        for each in (self, *self._others):
            if each._error is not None:
                raise each._error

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
        x, y, call, spec = self.compiled.x, self.compiled.y, self.compiled.call.data, spec_of(self.problem)
        capacity, noisy, starts, is_named, status = len(x), spec.noisy, len(spec.start), spec.space.is_named, DONE
        try:
            while True:
                yield status
                if self.deadline and time.monotonic() > self.deadline:
                    raise TimeUp
                count, first = call[ROWS], call[FIRST]
                points, values = (x, y) if count == capacity else (x[:count], y[:count])
                if is_named:
                    spec.space.map_rounded(points)
                if first < starts:
                    points[: starts - first] = spec.start[first : first + count]
                seeds = [noise_seed(self.seed, first + i) for i in range(count)] if noisy else None
                notes = respond(points, values, first, seeds)
                status = self._read_notes(notes or {}, first, count) if notes or first < starts else DONE
        except GeneratorExit:
            return
        except BaseException as error:
            self._error = error
        while True:
            yield STOP

    def _read_notes(self, notes: dict[int, Note], first: int, count: int) -> int:
        spec, evaluator = spec_of(self.problem), self.compiled
        if not self._raised and (failed := [row for row, note in notes.items() if note.message]):
            self._raised = (first + min(failed), notes[min(failed)])
        rows = [i for i in range(count) if first + i < len(spec.start) or (i in notes and notes[i].replaced)]
        if not rows:
            return DONE
        evaluator.replaced[:] = 0
        evaluator.replaced[rows], evaluator.x[rows] = 1, spec.space.to_coordinates(evaluator.x[rows])
        return REPLACED


def noise_seed(run_seed: int, evaluation: int) -> int:
    """Fits a signed 32-bit integer, which every generator and simulator takes."""
    return int.from_bytes(hashlib.blake2b(f"{run_seed} {evaluation}".encode(), digest_size=4).digest()) >> 1
