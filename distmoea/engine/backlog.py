"""The runs that are still to do, and how to cut them into batches."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from distmoea.algorithms.base import DEFAULT_BUDGET
from distmoea.engine.batch import Batch, Harvest, Ticket
from distmoea.problems.compiled import Benchmark
from distmoea.store.record import Pair
from distmoea.trial.setup import Setup

BATCH_SECONDS = 0.5  # long enough to hide the cost of a task, short enough to lose
COHORT_SECONDS = 20.0  # quick runs on islands share each actor call, so they need far more company
PROBE_SECONDS = 0.05  # a few epochs measure a run on islands
LARGEST_BATCH = 500
BATCH_BYTES = 32_000_000
SLICE_SECONDS = 5.0  # how often a long run reports back
TRIES = 3  # of a run that keeps killing its process


@dataclass(eq=False)
class Lane:
    """The runs of one algorithm on one problem. Tickets are made as they are needed."""

    pair: Pair
    setup: Setup
    parallel: int
    fresh: Iterator[Ticket]
    waiting: int
    returned: deque[Ticket] = field(default_factory=deque)
    in_flight: int = 0
    seconds: float = 0.0  # measured so far
    evaluations: int = 0

    def __post_init__(self) -> None:
        """A built-in problem on islands starts from a guess: measuring one run alone would take as long as a cohort."""
        if self.setup.algorithm.on_islands and isinstance(self.setup.problem.function, Benchmark):
            self.seconds, self.evaluations = 0.025, DEFAULT_BUDGET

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
    def may_share_a_crew(self) -> bool:
        """Not if its next batch might hold the others up, or kill them."""
        return self.is_quick and not (self.returned and self.returned[0].company == 1)

    def take(self, fair_share: int, slice_seconds: float, cohort: bool) -> Batch:
        """One run until its time is measured; then as many as fill a batch's time."""
        size = 1
        if (seconds := self.run_seconds) is not None:
            problem = self.setup.problem
            members = getattr(self.setup.algorithm, "archive_size", self.setup.algorithm.batch())
            run_bytes = 8 * members * (problem.variables + problem.objectives * (1 + self.setup.snapshots))
            by_time = (COHORT_SECONDS if cohort and self.is_quick else BATCH_SECONDS) / max(seconds, 1e-6)
            size = max(1, int(min(by_time, fair_share, LARGEST_BATCH, BATCH_BYTES / run_bytes)))
        elif cohort:
            slice_seconds = min(slice_seconds, PROBE_SECONDS)
        if cohort and self.is_quick:
            slice_seconds = COHORT_SECONDS
        tickets: list[Ticket] = []
        while len(tickets) < min(size, self.waiting):
            if self.returned and self.returned[0].company <= len(tickets):
                break
            tickets.append(self.returned.popleft() if self.returned else next(self.fresh))
            size = int(min(size, tickets[-1].company))
        self.waiting -= len(tickets)
        self.in_flight += len(tickets)
        return Batch(self.pair, tickets, slice_seconds)

    def settle(self, batch: Batch, harvest: Harvest) -> list[Ticket]:
        """Take back the unfinished runs, ahead of the others. Returns those that have run out of tries.

        A lost batch returns in halves, so a run that kills its process ends up alone, and only it is blamed.
        """
        self.in_flight -= len(batch.tickets)
        self.seconds += harvest.seconds
        self.evaluations += harvest.evaluations
        tickets = harvest.unfinished
        if harvest.lost:
            half = max(1, len(batch.tickets) // 2)
            tickets = [each._replace(company=half, strikes=each.strikes + (each.company == 1)) for each in tickets]
        again = [each for each in tickets if each.strikes < TRIES]
        self.returned.extendleft(reversed(again))
        self.waiting += len(again)
        return [each for each in tickets if each.strikes >= TRIES]

    def drain(self) -> list[Ticket]:
        tickets = [*self.returned, *self.fresh]
        self.returned.clear()
        self.waiting = 0
        return tickets


class Backlog:
    def __init__(self, slice_seconds: float) -> None:
        self.lanes: dict[Pair, Lane] = {}
        self._slice_seconds = min(slice_seconds, SLICE_SECONDS)

    @property
    def waiting(self) -> list[Lane]:
        return [lane for lane in self.lanes.values() if lane.waiting]

    def take(self, lane: Lane, slots: int, cohort: bool = False) -> Batch:
        """Batches shrink towards the end, so that all `slots` finish together.

        Cohorts do not: a small one takes as many actor calls as a large one.
        """
        runs = sum(each.waiting + cohort * each.in_flight for each in self.lanes.values())
        fair_share = -(-runs // (slots if cohort else 2 * slots))
        return lane.take(fair_share, self._slice_seconds, cohort)
