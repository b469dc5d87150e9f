"""The actors that run micro-GA2's islands.

They keep nothing between calls that the coordinator lacks. An epoch of a cheap problem is far shorter than an
actor call, so one call advances an island of each of many runs.
"""

import pickle
import time
from typing import Any, NamedTuple

import numpy as np
import ray

from distmoea.algorithms.micro.island import EpochReport, EpochRunner, Islands
from distmoea.engine import worker
from distmoea.engine.actors.evaluators import Actor, as_sendable
from distmoea.evaluation.path import Evaluate, EvaluationPath, Failures
from distmoea.evaluation.scorer import Failure, Scorer
from distmoea.study.batch import ActorDied
from distmoea.support.arrays import Floats

BATCHES_PER_GROUP = 4  # of quick runs: the coordinator merges one while the islands work on another


class EpochResults(NamedTuple):
    """What an actor did in one call, for each run and each of its islands there, in that order."""

    islands: Islands  # [run, island]
    found: Floats  # rows, as many for each island as it says
    seconds: Floats  # [run]
    failures: dict[tuple[int, int], Failure]

    def reports(self) -> list[list[EpochReport]]:
        """By run and island."""
        counts = self.islands["found"]
        ends, sizes = np.cumsum(counts).reshape(counts.shape).tolist(), counts.tolist()
        return [
            [
                EpochReport(self.found[end - size : end], self.failures.get((run, k)))
                for k, (end, size) in enumerate(zip(ends[run], sizes[run]))
            ]
            for run in range(len(ends))
        ]


class IslandActor(Actor):
    def __init__(self) -> None:
        super().__init__()
        self._runners: dict[bytes, EpochRunner] = {}
        self._run = 0  # of the batch, whose epoch is under way

    def run_epochs(self, packed: bytes, memories: bytes, islands: bytes, coordinator: Any = None) -> bytes:
        """`memories` holds the runs' global memories. With a `coordinator`, that has the points evaluated."""
        try:
            return pickle.dumps(self._advance(self._runner(packed, coordinator), memories, pickle.loads(islands)), 5)
        except (Exception, ActorDied) as error:
            self._runners.clear()
            return pickle.dumps(as_sendable(error) if isinstance(error, Exception) else error)

    def _advance(self, runner: EpochRunner, memories: bytes, islands: Islands) -> EpochResults:
        rows, ends = pickle.loads(memories)
        found, seconds, failures = [], np.zeros(len(ends)), {}
        for run, (begin, end) in enumerate(zip([0, *ends], ends)):
            self._run, began, own = run, time.perf_counter(), islands[run]
            for k in range(len(own)):
                report = runner.epoch(rows[begin:end], own, k)
                runner.check()
                found.append(report.found)
                if report.failure:
                    failures[run, k] = report.failure
            seconds[run] = time.perf_counter() - began
        return EpochResults(islands, np.concatenate(found), seconds, failures)

    def _runner(self, packed: bytes, coordinator: Any) -> EpochRunner:
        setup: Any = self._prepare_to_evaluate(packed)
        problem = setup.problem
        model = problem.model if coordinator else worker.runner.model_for(problem)
        if packed not in self._runners:
            # A process has one model open at a time, whose child the runner of another problem would start again.
            shares_process = model is problem.model
            self._runners = dict(list(self._runners.items())[1 - BATCHES_PER_GROUP :]) if shares_process else {}
            elsewhere = self._through(coordinator) if coordinator else None
            scorer = Scorer(problem, EvaluationPath(problem, model), setup.algorithm.batch(), elsewhere)
            self._runners[packed] = EpochRunner(setup.algorithm.archive_size, scorer)
        return self._runners[packed]

    def _through(self, coordinator: Any) -> Evaluate:
        def evaluate(x: Floats, y: Floats, spent: int, seed: int) -> tuple[Failures, list[int]]:
            reply = pickle.loads(ray.get(coordinator.evaluate.remote(pickle.dumps((self._run, x, y, spent, seed)))))
            if isinstance(reply, BaseException):
                raise reply
            x[:], y[:], failures, replaced = reply
            return failures, replaced

        return evaluate
