"""Sending batches out as Ray tasks."""

import itertools
import time
from collections import Counter
from typing import Any

import ray

from distmoea.engine import worker
from distmoea.engine.calls import BatchCall, PackedSetups
from distmoea.engine.capacity import Resources, count_fitting, load, task_needs
from distmoea.engine.inbox import Inbox, Started
from distmoea.engine.nodes import Nodes
from distmoea.study.batch import Batch, BatchResult
from distmoea.study.queue import Backlog, RunQueue

SLOW_SECONDS = 2.0  # a first run that is out this long shows that the others need a task each

# The driver does the retrying, since it knows which run to blame; Ray would retry a lack of memory for ever.
_run_task = ray.remote(max_retries=0)(worker.run_task)


class Tasks:
    """`most_pending` tasks may wait in Ray's queue beyond what fits. An autoscaler sees them as demand, which ends
    with the driver."""

    def __init__(self, nodes: Nodes, setups: PackedSetups, most_pending: int, queue_ahead: bool) -> None:
        self._nodes, self._setups, self._most_pending, self._queue_ahead = nodes, setups, most_pending, queue_ahead
        self._calls: dict[int, tuple[BatchCall, Resources]] = {}
        self._numbers = itertools.count()

    @property
    def references(self) -> list[Any]:
        return [call.reference for call, _ in self._calls.values()]

    @property
    def any_started(self) -> bool:
        return any(call.node for call, _ in self._calls.values())

    def submit(self, backlog: Backlog, queues: list[RunQueue], free: float, inbox: Inbox | None) -> None:
        """Fill the share `free` of the cluster. Quick batches queue one deep, so no worker waits for the driver."""
        nodes, held = self._nodes.resources, Counter(need for _, need in self._calls.values())
        pending = sum(call.node is None for call, _ in self._calls.values())
        oldest = {call.batch.pair: call.sent for call, _ in reversed(self._calls.values())}
        for queue in queues:
            need = task_needs(queue)
            slots, depth = count_fitting(nodes, need), 2 if queue.is_quick and self._queue_ahead else 1
            is_sized = queue.run_seconds is not None or time.monotonic() - oldest.get(queue.pair, 1e18) > SLOW_SECONDS
            while queue.waiting:
                fits = slots and load(nodes, [(1, need), *((n, each) for each, n in held.items())]) <= free * depth
                if not fits and not (pending < self._most_pending and (is_sized or not queue.in_flight)):
                    break
                self._send(queue, backlog.take(queue, max(slots, 1)), need, inbox)
                held[need] += 1
                pending += 1

    def _send(self, queue: RunQueue, batch: Batch, need: Resources, inbox: Inbox | None) -> None:
        options, number = self._nodes.options(need), next(self._numbers)
        task = _run_task if options == {"num_cpus": 1, "num_gpus": 0} else _run_task.options(**options)
        reference = task.remote(self._setups.of(queue), batch, inbox and inbox.actor, number)
        self._calls[number] = (BatchCall(batch, reference), need)

    def note(self, message: Started) -> None:
        if message.call in self._calls:
            self._calls[message.call][0].node = message.node

    def collect(self, ready: set[Any]) -> list[tuple[Batch, BatchResult]]:
        results = []
        for number in [number for number, (call, _) in self._calls.items() if call.reference in ready]:
            call = self._calls.pop(number)[0]
            result = call.result()
            if result.fault and (node := result.node or call.node):
                self._nodes.note_fault(node)
            results.append((call.batch, result))
        return results

    def abandon(self, dead: set[str]) -> list[tuple[Batch, BatchResult]]:
        """A call to a node that was cut off can hang for minutes after Ray has declared the node dead.

        Tasks that have not started may have been on their way there, so they are sent again too.
        """
        results = []
        for number in [number for number, (call, _) in self._calls.items() if call.node in (None, *dead)]:
            call = self._calls.pop(number)[0]
            ray.cancel(call.reference, force=call.node is not None)
            results.append((call.batch, call.lost(call.node and "its node died")))
        return results

    def close(self) -> None:
        for call, _ in reversed(self._calls.values()):
            ray.cancel(call.reference, force=True)
