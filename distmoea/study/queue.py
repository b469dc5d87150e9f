"""The runs that are still to do, and how to cut them into batches."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from distmoea.algorithms.base import DEFAULT_BUDGET
from distmoea.algorithms.external.plugin import Plugin
from distmoea.evaluation.past import Past
from distmoea.store.outcome import Pair
from distmoea.study.batch import MOST_FAULTS, Batch, BatchResult, PendingRun
from distmoea.study.streaming import Send
from distmoea.trial.setup import Setup

BATCH_SECONDS = 0.5  # long enough to hide the cost of a task, short enough to lose
ISLAND_BATCH_SECONDS = 20.0  # quick runs on islands share each actor call, which pays only if there are many
PROBE_SECONDS = 0.05  # a few epochs measure a run on islands
LARGEST_BATCH = 500
BATCH_BYTES = 32_000_000
SLICE_SECONDS = 5.0  # how often a long run reports back
SECONDS_PER_ROW = 2e-5  # a slice grows with the record that it must first read, so that this stays a small part of it
MOST_DEATHS = 3


@dataclass(eq=False)
class RunQueue:
    """The runs of one algorithm on one problem. New ones are made as they are needed."""

    pair: Pair
    setup: Setup
    parallel: int
    new: Iterator[PendingRun]
    waiting: int
    past_of: Callable[[PendingRun], Past] | None = None  # if runs keep a record
    rows_of: Callable[[int], int] | None = None  # how long a run's record is
    returned: deque[PendingRun] = field(default_factory=deque)
    in_flight: int = 0
    seconds: float = 0.0  # measured so far
    evaluations: int = 0

    def __post_init__(self) -> None:
        """A built-in problem on islands starts from a guess: one run alone takes as many actor calls as hundreds."""
        if self.setup.algorithm.on_islands and self.is_built_in:
            self.seconds, self.evaluations = 0.025, DEFAULT_BUDGET

    @property
    def is_built_in(self) -> bool:
        """Is all of a run compiled code of ours?"""
        setup = self.setup
        return not setup.problem.model.runs_users_code and not setup.record and not isinstance(setup.algorithm, Plugin)

    @property
    def length(self) -> int:
        """The evaluations to expect of a run."""
        return min(self.setup.budget, DEFAULT_BUDGET) if self.setup.algorithm.stops_by_itself else self.setup.budget

    @property
    def run_seconds(self) -> float | None:
        return self.seconds / self.evaluations * self.length if self.evaluations else None

    @property
    def is_quick(self) -> bool:
        return (self.run_seconds or math.inf) < BATCH_SECONDS

    @property
    def may_share_actors(self) -> bool:
        """Not if its next batch is slow, or is a run that may have killed a process."""
        return self.is_quick and not (self.returned and self.returned[0].largest_batch == 1)

    def take(self, fair_share: int, slice_seconds: float, on_actors: bool) -> Batch:
        """One run until its time is measured; then as many as fill a batch's time."""
        size = 1
        if (seconds := self.run_seconds) is not None:
            problem = self.setup.problem
            members = getattr(self.setup.algorithm, "archive_size", self.setup.algorithm.batch())
            run_bytes = 8 * members * (problem.variables + problem.objectives * (1 + self.setup.snapshots))
            by_time = (ISLAND_BATCH_SECONDS if on_actors and self.is_quick else BATCH_SECONDS) / max(seconds, 1e-6)
            size = max(1, int(min(by_time, fair_share, LARGEST_BATCH, BATCH_BYTES / run_bytes)))
        elif on_actors:
            slice_seconds = min(slice_seconds, PROBE_SECONDS)
        if on_actors and self.is_quick:
            slice_seconds = ISLAND_BATCH_SECONDS
        runs: list[PendingRun] = []
        while len(runs) < min(size, self.waiting):
            if self.returned and self.returned[0].largest_batch <= len(runs):
                break
            runs.append(self.returned.popleft() if self.returned else next(self.new))
            size = int(min(size, runs[-1].largest_batch))
        self.waiting -= len(runs)
        self.in_flight += len(runs)
        pasts = {each.run: self.past_of(each) for each in runs} if self.past_of else {}
        reading = sum(each.rows for each in pasts.values()) * SECONDS_PER_ROW
        return Batch(self.pair, runs, max(slice_seconds, reading), pasts)

    def take_back(self, batch: Batch, result: BatchResult) -> list[PendingRun]:
        """Put the unfinished runs ahead of the others. Returns those that are not to be tried again.

        A batch whose process died returns in halves, so a run that kills its process ends up alone, and only that
        run's deaths are counted.
        """
        self.in_flight -= len(batch.runs)
        self.seconds += result.seconds
        self.evaluations += result.evaluations
        again: list[PendingRun] = []
        given_up: list[PendingRun] = []
        for run in result.unfinished:
            if self.rows_of and result.interruption and self.rows_of(run.run) > batch.pasts[run.run].rows:
                faults = run.faults if result.is_lasting else min(run.faults, 1)
                run = run._replace(deaths=-bool(result.died), faults=faults)  # it made progress
            if result.died:
                run = run._replace(
                    largest_batch=max(1, len(batch.runs) // 2), deaths=run.deaths + (run.largest_batch == 1)
                )
            (again if run.deaths < MOST_DEATHS and run.faults < MOST_FAULTS else given_up).append(run)
        self.returned.extendleft(reversed(again))
        self.waiting += len(again)
        return given_up

    def drain(self) -> list[PendingRun]:
        runs = [*self.returned, *self.new]
        self.returned.clear()
        self.waiting = 0
        return runs


class Backlog:
    """The queues of all the pairs that are under way."""

    def __init__(self, slice_seconds: float, receive: Send) -> None:
        self.queues: dict[Pair, RunQueue] = {}
        self.receive = receive  # takes evaluations from batches that are still running
        self._slice_seconds = min(slice_seconds, SLICE_SECONDS)

    @property
    def waiting(self) -> list[RunQueue]:
        return [queue for queue in self.queues.values() if queue.waiting]

    def take(self, queue: RunQueue, slots: int, on_actors: bool = False) -> Batch:
        """Batches shrink towards the end, so that all `slots` finish together.

        Batches for islands on actors do not: a small one takes as many actor calls as a large one.
        """
        runs = sum(each.waiting + on_actors * each.in_flight for each in self.queues.values())
        fair_share = -(-runs // (slots if on_actors else 2 * slots))
        return queue.take(fair_share, self._slice_seconds, on_actors)
