"""How many actor groups there are, and which gets which batch."""

import math
import time
from collections import defaultdict
from typing import Any

from distmoea.engine.actors.group import ActorGroup
from distmoea.engine.actors.islands import BATCHES_PER_GROUP
from distmoea.engine.calls import PackedSetups
from distmoea.engine.capacity import GroupShape, count_fitting, load, shape_for
from distmoea.engine.inbox import Inbox
from distmoea.engine.nodes import Nodes
from distmoea.study.batch import Batch, BatchResult
from distmoea.study.queue import Backlog, RunQueue

GROUP_SECONDS = 2.0  # the least work for which another group is worth starting
SLOW_SECONDS = 15.0  # for a first epoch, with the start of its actors


class ActorGroups:
    """`most_pending` actors may wait for resources beyond what the cluster has."""

    def __init__(self, nodes: Nodes, setups: PackedSetups, most_pending: int) -> None:
        self._nodes, self._setups, self._most_pending = nodes, setups, most_pending
        self._groups: list[ActorGroup] = []

    @property
    def references(self) -> list[Any]:
        return [reference for group in self._groups for reference in group.references]

    @property
    def any_started(self) -> bool:
        return any(group.started for group in self._groups)

    def load(self, *more: GroupShape) -> float:
        shapes = (*(group.shape for group in self._groups), *more)
        return load(self._nodes.resources, ((shape.holders, shape.each) for shape in shapes))

    def submit(self, backlog: Backlog, queues: list[RunQueue], inbox: Inbox | None) -> None:
        """Groups are reused. One that no waiting run can use is killed, which frees its resources for the others."""
        by_shape: dict[GroupShape, list[RunQueue]] = defaultdict(list)
        for queue in queues:
            by_shape[shape_for(queue, self._nodes.resources)].append(queue)
        for shape, alike in by_shape.items():
            for queue in alike:
                self._hand_out(backlog, queue, shape, inbox)
        for group in [each for each in self._groups if not each.calls]:
            if not any(queue.waiting for queue in by_shape.get(group.shape, ())):
                self._kill(group)
        for shape, alike in by_shape.items():
            self._grow(shape, alike)

    def _hand_out(self, backlog: Backlog, queue: RunQueue, shape: GroupShape, inbox: Inbox | None) -> None:
        """To an idle group, the most complete first; else to one that has room for another quick batch."""
        slots = BATCHES_PER_GROUP * max(1, count_fitting(self._nodes.resources, shape.each) // shape.holders)
        while queue.waiting:
            may_share = queue.may_share_actors and not shape.evaluators
            free = [
                group
                for group in self._groups
                if group.shape == shape
                and group.started
                and (not group.calls or (may_share and not group.is_exclusive and len(group.calls) < BATCHES_PER_GROUP))
            ]
            if not free:
                return
            group = min(free, key=lambda group: (len(group.calls), -group.started))
            group.is_exclusive = not may_share
            batch = backlog.take(queue, slots, on_actors=bool(shape.islands) and not shape.evaluators)
            group.send(self._setups.of(queue), batch, inbox and inbox.actor)

    def _grow(self, shape: GroupShape, queues: list[RunQueue]) -> None:
        groups = [group for group in self._groups if group.shape == shape]
        overdue = {
            call.batch.pair for group in groups for call in group.calls if time.monotonic() - call.sent > SLOW_SECONDS
        }
        wanted = sum(_groups_worth_starting(queue, shape, queue.pair in overdue) for queue in queues)
        if not groups and any(queue.waiting for queue in queues):
            wanted = max(wanted, 1)
        for _ in range(math.floor(wanted) - sum(not group.calls for group in groups)):
            has_places = (len(groups) + 1) * shape.holders <= count_fitting(self._nodes.resources, shape.each)
            fits = has_places and self.load(shape) <= 1
            if not fits and sum(each.shape.holders - each.started for each in self._groups) >= self._most_pending:
                return
            groups.append(ActorGroup(shape, self._nodes))
            self._groups.append(groups[-1])
            if fits:
                groups[-1].create_coordinator()

    def collect(self, ready: set[Any]) -> list[tuple[Batch, BatchResult]]:
        """Actors hold only copies, so every fault is handled one way: the group is killed, and its batches return."""
        results = []
        for group in list(self._groups):
            group.note_started(ready)
            ended = [(call.batch, call.result()) for call in group.calls if call.reference in ready]
            group.calls = [call for call in group.calls if call.reference not in ready]
            results += ended
            if any(result.interruption for _, result in ended):
                results += self._kill(group, "its actors were replaced")
            for node in {result.node for _, result in ended if result.fault and result.node}:
                self._nodes.note_fault(node)
        return results

    def abandon(self, dead: set[str]) -> list[tuple[Batch, BatchResult]]:
        """A call to a node that was cut off can hang for minutes after Ray has declared the node dead."""
        affected = [group for group in self._groups if group.on_nodes & dead or not group.calls]
        return [each for group in affected for each in self._kill(group, "one of its nodes died")]

    def _kill(self, group: ActorGroup, cause: str | None = None) -> list[tuple[Batch, BatchResult]]:
        self._groups.remove(group)
        group.kill()
        return [(call.batch, call.lost(cause)) for call in group.calls]

    def close(self) -> None:
        for group in list(self._groups):
            self._kill(group)


def _groups_worth_starting(queue: RunQueue, shape: GroupShape, is_overdue: bool) -> float:
    """A run with evaluators counts as slow until it is measured; other islands, if their first epoch is overdue."""
    if queue.run_seconds is None:
        return queue.waiting if shape.evaluators or is_overdue else 0
    return queue.waiting * min(queue.run_seconds / GROUP_SECONDS, 1)
