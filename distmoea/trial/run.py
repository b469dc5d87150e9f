"""A run under way: it advances in slices, takes snapshots, and can be saved and restored."""

import json
import math
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Self, cast

import numpy as np

from distmoea.algorithms.base import Front, SteadyState
from distmoea.algorithms.external.plugin import Plugin
from distmoea.evaluation.bursts import Checked, Checks
from distmoea.evaluation.known import known_rows
from distmoea.evaluation.past import Past, past_of
from distmoea.evaluation.path import EvaluationPath
from distmoea.evaluation.scorer import Failure, Scorer
from distmoea.models.model import Model, noise_seed
from distmoea.models.python.isolation import isolated
from distmoea.store.outcome import Outcome
from distmoea.support.arrays import NO_OBJECTIVE
from distmoea.support.errors import ConventionError, ObjectiveError
from distmoea.trial.arrival import run_on_arrival
from distmoea.trial.beginning import Beginning
from distmoea.trial.setup import Setup
from distmoea.trial.snapshots import NEVER, Snapshots

FAILURES_TO_GIVE_UP = 100  # a run ends if this many evaluations fail before one succeeds
SLICE_SECONDS = 0.05  # compiled code comes back about this often, for Ctrl-C and the clock


class Run:
    """`model`, if given, is the problem's model as the caller has opened it. `past` holds the run's record so far.

    A run that is given both is part of a study, and checks bursts of failures.
    """

    def __init__(
        self,
        setup: Setup,
        seed: int,
        checkpoint: bytes | None = None,
        model: Model | None = None,
        past: Past | None = None,
        checks: Checks = Checks(),  # noqa: B008
    ) -> None:
        self.setup, problem, algorithm = setup, setup.problem, setup.algorithm
        self._own_model = None if model else problem.model.opened()
        self._checked = Checked(model, past, checks) if model and past else None
        self._beginning, first_known, self._failures_shown, self._failures_inherited = None, None, 0, 0
        if setup.record:
            past = past or past_of(problem.question, known_rows(problem))
        if past is not None and len(past.known.index):
            self._beginning, self._failures_inherited = Beginning(problem.question, past), past.inherited_failures
            first_known = self._beginning.best(algorithm.most_known(), algorithm.learns_from_failures)
            self._failures_shown = self._beginning.failures_among(first_known)
        self.path = EvaluationPath(problem, cast(Model, self._checked or model or self._own_model), past, first_known)
        self.record, self.scorer = self.path.record, Scorer(problem, self.path, algorithm.batch())
        self.watch: Callable[[], None] | None = None  # called between steps, and may raise
        self.watch_due = NEVER  # the evaluations paid by which it wants its next call
        self.scorer.begin(seed, self.path.numbering.most_spent(setup.budget))
        self.search = algorithm.start(self.scorer, seed)
        self.search.observe = self.observe
        budget = None if algorithm.stops_by_itself else setup.budget
        self._snapshots = Snapshots(setup.snapshots, budget, self.paid)
        self.seconds = 0.0 if past is None else past.seconds
        if checkpoint is not None:
            self._restore(checkpoint)
        self.seconds_restored, self.paid_restored = self.seconds, self.paid

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.scorer.close()
        if self._own_model is not None:
            self._own_model.close()

    @property
    def paid(self) -> int:
        """The evaluations that count against the budget."""
        return self.path.numbering.paid(self.scorer.spent)

    @property
    def checks(self) -> Checks:
        return self._checked.checks if self._checked else Checks()

    @property
    def failures(self) -> int:
        return max(self.scorer.failures - self._failures_shown, 0) + self._failures_inherited

    @property
    def finished(self) -> bool:
        return self.search.stop_reason is not None or self.scorer.spent >= self.scorer.budget

    def warm_up(self) -> None:
        """Compile or load the algorithm's code, which is not to count as the run's time."""
        if self.setup.on_arrival:
            cast(SteadyState, self.search).warm_up_steps()
        else:
            self.search.advance(0)
        self.search.front()

    def advance(self, deadline: float = math.inf) -> None:
        """To the end, or to the first step that ends after `deadline` on the monotonic clock."""
        is_users = self.setup.problem.model.runs_users_code or isinstance(self.setup.algorithm, Plugin)
        with isolated(noise_seed(self.scorer.seed, -1 - self.scorer.spent)) if is_users else nullcontext():
            self._advance(deadline)

    def _advance(self, deadline: float) -> None:
        stride, numbering = 1, self.path.numbering
        while not self.finished:
            began, spent = time.monotonic(), self.scorer.spent
            due = min(self._snapshots.due, self.watch_due) - numbering.inheritance.paid + numbering.free
            until = min(spent + stride, max(due, spent + 1))
            try:
                if self.setup.on_arrival:
                    run_on_arrival(cast(SteadyState, self.search), self.scorer, self.observe)
                else:
                    self.search.advance(min(until, FAILURES_TO_GIVE_UP) if spent < FAILURES_TO_GIVE_UP else until)
            finally:
                self.seconds += time.monotonic() - began
            self.observe()
            now = time.monotonic()
            if now >= deadline:
                break
            rate = (self.scorer.spent - spent) / max(now - began, 1e-6)
            stride = max(1, min(int(rate * SLICE_SECONDS), 30 * (self.scorer.spent - numbering.free)))

    def observe(self) -> None:
        """After each slice: raise what stopped it, and take a snapshot if one is due."""
        scorer, spent, space = self.scorer, self.scorer.spent, self.setup.problem.question.space
        scorer.check()
        has_only_failed = scorer.failures == spent >= min(FAILURES_TO_GIVE_UP, scorer.budget)
        if has_only_failed and not len(self._known_front().x) and (first := scorer.first_failure()):
            if first.wrong_shape:
                raise ConventionError(f"{first.message}. None of the first {spent} evaluations succeeded")
            point = space.to_values(np.array(first.codes)) if space.is_named else first.codes
            raise ObjectiveError(f"the first {spent} evaluations all failed. At x = {point}:\n{first.message}")
        if self.paid >= self._snapshots.due and not self.finished:
            front = self._with_known(self.search.front())
            self._snapshots.take(self.paid, front.f[front.violation == 0])
        if self.watch:
            self.watch()

    def _known_front(self) -> Front:
        problem = self.setup.problem
        return self._with_known(Front(np.empty((0, problem.variables)), np.empty((0, problem.objectives)), np.empty(0)))

    def _with_known(self, front: Front) -> Front:
        return (
            front
            if self._beginning is None
            else self._beginning.with_known(front, self.setup.algorithm.most_returned())
        )

    def outcome(self) -> Outcome:
        """In the user's terms: codes for coordinates, and maximised objectives with their own sign."""
        question, front = self.setup.problem.question, self.search.front()
        if not len(front.x) and self.scorer.spent:
            front = self.search.front_of_beginning()
        front = self._with_known(front._replace(x=self.path.codes_of(front.x)))
        snapshots = self._snapshots.finish(self.paid, front.f[front.violation == 0])
        failure = self.scorer.first_failure()
        return Outcome(
            x=front.x,
            f=np.where((front.f == NO_OBJECTIVE) & (front.violation > 0)[:, None], np.nan, front.f) * question.signs,
            violation=front.violation,
            evaluations=self.paid,
            seconds=self.seconds,
            stop_reason=self.search.stop_reason or ("cap" if self.setup.algorithm.stops_by_itself else "budget"),
            failures=self.failures,
            failure_message=failure.message if failure else None,
            failure_x=np.array(failure.codes) if failure else None,
            snapshots=[(paid, f * question.signs) for paid, f in snapshots],
            epochs=self.search.epochs(),
        )

    def checkpoint(self) -> bytes:
        """A line of JSON, then the arrays' bytes. There is no pickle in it."""
        arrays = {**self.search.save(), **self._snapshots.save()}
        counts = [self.scorer.spent, self.scorer.failures, self.scorer.first_failure(), self.seconds]
        layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
        return b"".join([json.dumps([counts, layout]).encode(), b"\n", *(each.tobytes() for each in arrays.values())])

    def _restore(self, checkpoint: bytes) -> None:
        offset, saved = checkpoint.index(b"\n") + 1, {}
        (spent, failures, first, self.seconds), layout = json.loads(checkpoint[:offset])
        for name, kind, shape in layout:
            saved[name] = np.frombuffer(checkpoint, kind, math.prod(shape), offset).reshape(shape).copy()
            offset += saved[name].nbytes
        self.scorer.count(spent, failures, first and Failure(*first))
        self.search.restore(saved)
        self._snapshots.restore(saved)
