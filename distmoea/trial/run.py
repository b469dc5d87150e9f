"""A run under way: it advances in slices, takes snapshots, and can be saved and restored."""

import json
import math
import time
from collections.abc import Callable
from typing import Self, cast

import numpy as np

from distmoea.algorithms.base import CompiledSteadyState, SteadyState
from distmoea.algorithms.external.plugin import PluginSearch
from distmoea.algorithms.micro.microga import MicroSearch
from distmoea.algorithms.micro.microga2 import Archipelago
from distmoea.evaluation.record import Record, Recorder
from distmoea.evaluation.scorer import Failure, Scorer, needs_isolation, responder
from distmoea.models.child import Isolated
from distmoea.models.python.function import Rows, in_process
from distmoea.problems.parallel import OnPool
from distmoea.problems.problem import spec_of
from distmoea.store.outcome import SECONDS, Outcome, RecordRows
from distmoea.support.errors import ConventionError, ObjectiveError
from distmoea.trial.arrival import run_on_arrival
from distmoea.trial.setup import Setup
from distmoea.trial.snapshots import NEVER, Snapshots

FAILURES_TO_GIVE_UP = 100  # a run ends if this many evaluations fail before one succeeds
SLICE_SECONDS = 0.05  # compiled code comes back about this often, for Ctrl-C and the clock


class Run:
    """`rows`, if given, evaluates the points in place of this process. `earlier` is the run's record so far."""

    def __init__(
        self,
        setup: Setup,
        seed: int,
        checkpoint: bytes | None = None,
        rows: Rows | None = None,
        earlier: RecordRows | None = None,
    ) -> None:
        self.setup, self.seconds = setup, 0.0
        self._child = Isolated(setup.problem) if rows is None and needs_isolation(setup.problem) else None
        rows = rows or self._child
        spec, self._pool = spec_of(setup.problem), rows.pool if isinstance(rows, OnPool) else None
        self.record = Record(setup.problem, earlier) if setup.record else None
        respond = rows and responder(rows)
        if self.record is not None:
            respond = Recorder(self.record, rows or in_process(setup.problem), spec.noisy)
        is_one_by_one = respond and not self._pool and (not spec.vectorized or needs_isolation(setup.problem))
        self.evaluation = Scorer(setup.problem, 1 if is_one_by_one else setup.algorithm.batch(), respond)
        self.watch: Callable[[], None] | None = None  # called between steps, and may raise
        self.watch_due = NEVER  # the evaluations by which it wants its next call
        self.evaluation.begin(seed, setup.budget)
        self.search = setup.algorithm.start(self.evaluation, seed)
        self._snapshots = Snapshots(setup.snapshots, None if setup.algorithm.stops_by_itself else setup.budget)
        if isinstance(self.search, PluginSearch):
            self.search.observe = self.observe
        if checkpoint is not None:
            self._restore(checkpoint)
        self.seconds_restored = self.seconds
        if checkpoint is None and earlier is not None:
            self.seconds = self.seconds_restored = float(earlier.rows[:, SECONDS].sum())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.evaluation.close()
        if self._child is not None:
            self._child.close()

    @property
    def finished(self) -> bool:
        return self.search.stop_reason is not None or self.evaluation.spent >= self.setup.budget

    def warm_up(self) -> None:
        """Compile or load the algorithm's code, which is not to count as the run's time."""
        if self.setup.on_arrival and isinstance(self.search, CompiledSteadyState):
            self.search.warm_up_steps()
        else:
            self.search.advance(0)
        self.search.front()

    def advance(self, deadline: float = math.inf) -> None:
        """To the end, or to the first step that ends after `deadline` on the monotonic clock."""
        stride = 1
        while not self.finished:
            began, spent = time.monotonic(), self.evaluation.spent
            until = min(spent + stride, self._snapshots.due, self.watch_due)
            try:
                if self.setup.on_arrival:
                    run_on_arrival(cast(SteadyState, self.search), self.evaluation, self._pool, self.observe)
                else:
                    self.search.advance(min(until, FAILURES_TO_GIVE_UP) if spent < FAILURES_TO_GIVE_UP else until)
            finally:
                self.seconds += time.monotonic() - began
            self.observe()
            now = time.monotonic()
            if now >= deadline:
                break
            rate = (self.evaluation.spent - spent) / max(now - began, 1e-6)
            stride = max(1, min(int(rate * SLICE_SECONDS), 30 * self.evaluation.spent))

    def observe(self) -> None:
        """After each slice: raise what stopped it, and take a snapshot if one is due."""
        evaluation, spent = self.evaluation, self.evaluation.spent
        evaluation.check()
        if evaluation.failures == spent >= min(FAILURES_TO_GIVE_UP, self.setup.budget) and (
            first := evaluation.first_failure()
        ):
            if first.wrong_shape:
                raise ConventionError(f"{first.message}. None of the first {spent} evaluations succeeded")
            space = spec_of(self.setup.problem).space
            point = space.to_values(np.array(first.x)) if space.is_named else first.x
            raise ObjectiveError(f"the first {spent} evaluations all failed. At x = {point}:\n{first.message}")
        if spent >= self._snapshots.due and not self.finished:
            front = self.search.front()
            self._snapshots.take(spent, front.f[front.violation == 0])
        if self.watch:
            self.watch()

    def outcome(self) -> Outcome:
        """In the user's terms: whole numbers rounded, and maximised objectives with their own sign."""
        problem, evaluation, front = self.setup.problem, self.evaluation, self.search.front()
        snapshots = self._snapshots.finish(evaluation.spent, front.f[front.violation == 0])
        if not len(front.x) and evaluation.spent and isinstance(self.search, MicroSearch):
            front = self.search.front_of_memory()
        failure = evaluation.first_failure()
        return Outcome(
            x=spec_of(problem).space.to_numbers(front.x),
            f=front.f * spec_of(problem).outputs.signs,
            violation=front.violation,
            evaluations=evaluation.spent,
            seconds=self.seconds,
            stop_reason=self.search.stop_reason or ("cap" if self.setup.algorithm.stops_by_itself else "budget"),
            failures=evaluation.failures,
            failure_message=failure.message if failure else None,
            failure_x=np.array(failure.x) if failure else None,
            snapshots=[(spent, f * spec_of(problem).outputs.signs) for spent, f in snapshots],
            epochs=self.search.epochs() if isinstance(self.search, Archipelago) else None,
        )

    def checkpoint(self) -> bytes:
        """A line of JSON, then the arrays' bytes. There is no pickle in it."""
        arrays = {**self.search.save(), **self._snapshots.save()}
        counts = [self.evaluation.spent, self.evaluation.failures, self.evaluation.first_failure(), self.seconds]
        layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
        return b"".join([json.dumps([counts, layout]).encode(), b"\n", *(each.tobytes() for each in arrays.values())])

    def _restore(self, checkpoint: bytes) -> None:
        offset, saved = checkpoint.index(b"\n") + 1, {}
        (spent, failures, first, self.seconds), layout = json.loads(checkpoint[:offset])
        for name, kind, shape in layout:
            saved[name] = np.frombuffer(checkpoint, kind, math.prod(shape), offset).reshape(shape).copy()
            offset += saved[name].nbytes
        self.evaluation.count(spent, failures, first and Failure(*first))
        self.search.restore(saved)
        self._snapshots.restore(saved)
