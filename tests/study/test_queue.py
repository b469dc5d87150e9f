"""Sizing batches, and what is tried again."""

import pytest

from distmoea import benchmark
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.study.batch import BatchResult, PendingRun
from distmoea.study.queue import Backlog, RunQueue
from tests.helpers import setup_of


def queue_of(runs, name="ssga", problem=None, parallel=1, **settings):
    setup = setup_of(ALGORITHMS[name].parse(settings), problem or benchmark("zdt1"), 25_000)
    return RunQueue(("a", "p"), setup, parallel, (PendingRun(run, run) for run in range(runs)), runs)


@pytest.mark.parametrize(("seconds", "runs", "size"), [(0.02, 1000, 25), (3600, 1000, 1), (0.02, 9, 2)])
def test_batches_are_sized_by_measured_time(seconds, runs, size):
    backlog, queue = Backlog(30, print), queue_of(runs)
    backlog.queues[queue.pair] = queue
    probe = backlog.take(queue, slots=2)
    queue.take_back(probe, BatchResult(seconds=seconds * 0.999, evaluations=25_000))
    assert (len(probe.runs), len(backlog.take(queue, slots=2).runs)) == (1, size)


@pytest.mark.parametrize(("cause", "tries"), [("died", 4), ("lost", 20)])
def test_a_run_is_blamed_for_its_process_but_never_for_its_node(cause, tries):
    queue, made = queue_of(1), 0
    while queue.waiting and made < 20:
        batch, made = queue.take(1, 5, on_actors=False), made + 1
        queue.take_back(batch, BatchResult(unfinished=batch.runs, **{cause: "gone"}))
    assert made == tries
