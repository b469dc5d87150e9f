"""The actor that holds the runs of a batch, and gives work to the other actors of its group."""

import os
import pickle
import threading
import time
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import ray
from ray.exceptions import RayError

from distmoea.algorithms.micro.island import ISLAND
from distmoea.engine import worker
from distmoea.engine.actors.evaluators import Actor, EvaluatorActors, OnActors, as_sendable
from distmoea.engine.actors.islands import EpochResults
from distmoea.engine.calls import cause_of, sendable
from distmoea.engine.inbox import sender
from distmoea.study.batch import ActorDied, Batch, BatchResult, PendingRun, ResultBuilder, not_started, run_batch
from distmoea.study.serial import threads_for
from distmoea.study.streaming import Send, streaming
from distmoea.trial.run import Run
from distmoea.trial.setup import Setup

# Ray stores a larger argument anew for each call.
INLINE_BYTES = int(os.environ.get("RAY_max_direct_call_object_size", 100_000))  # noqa: SIM112
START_SECONDS = 3.0  # how long the first epoch waits for island actors that may be about to start

Runs = list[tuple[PendingRun, Any]]  # the second is a `Run` whose search is an `Archipelago`


class Coordinator(Actor):
    """The driver hears from it once a batch, not once an epoch. Each batch has a thread."""

    def __init__(self, islands: list[Any], evaluators: list[Any]) -> None:
        super().__init__()
        self._islands: list[Any] = []  # those that have started
        self._starting = {actor.node.remote(): actor for actor in islands}
        self._has_islands, self._evaluators = bool(islands), EvaluatorActors(evaluators) if evaluators else None
        self._runs: Runs = []  # a group with evaluators has one batch at a time
        self._lock = threading.Lock()  # batches take turns, or they would trade the GIL at every compiled call

    def run(self, packed: bytes, batch: Batch, inbox: Any) -> BatchResult:
        try:
            result = self._run(packed, worker.unpack(packed), batch, sender(inbox))
        except Exception as error:
            result = not_started(batch, error)
        return replace(result, node=self.node())

    def _run(self, packed: bytes, setup: Setup, batch: Batch, send: Send | None) -> BatchResult:
        model = setup.problem.model  # without evaluators, only the islands call it
        model = OnActors(model, self._evaluators, packed) if self._evaluators else model
        if not self._has_islands:
            with threads_for(setup):
                return run_batch(setup, batch, model, send)
        with ExitStack() as stack:
            runs = [
                (
                    each,
                    stack.enter_context(
                        Run(setup, each.seed, each.checkpoint, model, batch.pasts.get(each.run), each.checks)
                    ),
                )
                for each in batch.runs
            ]
            stack.enter_context(streaming(batch.pair, {each.run: run.record for each, run in runs}, send))
            return self._run_on_islands(sendable(packed), batch, runs)

    def evaluate(self, request: bytes) -> bytes:
        """Called by an island, for some of its points."""
        place, x, y, spent, seed = pickle.loads(request)
        try:
            failures, replaced = self._runs[place][1].path.evaluate(x, y, spent, seed)
        except (Exception, ActorDied) as error:
            return pickle.dumps(as_sendable(error) if isinstance(error, Exception) else error)
        return pickle.dumps((x, y, failures, replaced))

    def _run_on_islands(self, packed: Any, batch: Batch, runs: Runs) -> BatchResult:
        """Epoch after epoch, for all the runs in step. After an error they return as of their last whole epoch."""
        builder, deadline = ResultBuilder(batch.pair), None
        for pending, run in runs:
            if run.finished:  # it has inherited its whole budget
                builder.add(pending, run)
        runs = [(pending, run) for pending, run in runs if not run.finished]
        while runs and not (deadline and time.monotonic() > deadline):
            with self._lock:
                calls = self._begin_epoch(packed, runs)
            if deadline is None:
                runs[0][1].search.warm_up_coordinator()  # while the islands do the same
            try:
                replies = list(map(pickle.loads, ray.get(calls)))
            except RayError as error:
                replies = [ActorDied(cause_of(error))]
            if errors := [each for each in replies if isinstance(each, BaseException)]:
                for pending, run in runs:
                    builder.add_error(builder.paused(pending, run), errors[0])
                    builder.add_record(pending, run)
                return builder.build()
            with self._lock:
                runs = self._close_epoch(runs, replies, builder)
            deadline = deadline or time.monotonic() + batch.seconds
        for pending, run in runs:
            builder.add(pending, run)
        return builder.build()

    def _admit_islands(self) -> None:
        if self._starting:
            starting = list(self._starting)
            if not self._islands:
                ray.wait(starting)
            ready = ray.wait(starting, num_returns=len(starting), timeout=0 if self._islands else START_SECONDS)[0]
            self._islands += [self._starting.pop(each) for each in ready]

    def _begin_epoch(self, packed: Any, runs: Runs) -> list[Any]:
        self._admit_islands()
        self._runs, memories = runs, [run.search.global_memory for _, run in runs]
        ends = np.cumsum(list(map(len, memories))).tolist()
        shared = sendable(pickle.dumps((np.concatenate(memories), ends), 5), INLINE_BYTES)
        islands = np.frombuffer(b"".join(run.search.islands.tobytes() for _, run in runs), ISLAND).reshape(
            len(runs), -1
        )
        actors, callback = self._islands[: islands.shape[1]], []
        if self._evaluators:
            callback.append(ray.get_runtime_context().current_actor)
        return [
            actor.run_epochs.remote(packed, shared, pickle.dumps(islands[:, k :: len(actors)].copy()), *callback)
            for k, actor in enumerate(actors)
        ]

    def _close_epoch(self, runs: Runs, replies: list[EpochResults], builder: ResultBuilder) -> Runs:
        """Returns the runs that go on."""
        actors, reports, going_on = len(replies), [reply.reports() for reply in replies], []
        islands = np.empty((len(runs), len(runs[0][1].search.islands)), ISLAND)
        for k, reply in enumerate(replies):
            islands[:, k::actors] = reply.islands
        seconds, words = np.sum([reply.seconds for reply in replies], axis=0), islands.view(np.int64)
        for i, (pending, run) in enumerate(runs):
            began = time.perf_counter()
            run.search.islands.view(np.int64)[:] = words[i]
            try:
                run.search.close_epoch([reports[k % actors][i][k // actors] for k in range(islands.shape[1])])
                run.observe()
            except Exception as error:
                builder.add_error(pending, error)
                builder.add_record(pending, run)
                continue
            run.seconds += seconds[i] + time.perf_counter() - began
            if run.finished:
                builder.add(pending, run)
            else:
                going_on.append((pending, run))
        return going_on
