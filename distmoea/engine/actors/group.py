"""An actor group as the driver sees it: a coordinator, with island actors, evaluator actors or both.

Each actor asks Ray for its own resources, and the group works with those that have started. So one free CPU is
enough, the others join as room comes free, and groups cannot deadlock each other. Actors that are still pending
are demand that an autoscaler sees. The coordinator holds no resources, nor do islands that have evaluators.
"""

from typing import Any

import ray
from ray.exceptions import RayError

from distmoea.engine.actors.coordinator import Coordinator
from distmoea.engine.actors.evaluators import EvaluatorActor
from distmoea.engine.actors.islands import BATCHES_PER_GROUP, IslandActor
from distmoea.engine.calls import BatchCall
from distmoea.engine.capacity import GroupShape, Resources
from distmoea.engine.nodes import Nodes
from distmoea.study.batch import Batch

_ACTORS: dict[type, Any] = {
    kind: ray.remote(enable_task_events=False)(kind) for kind in (IslandActor, EvaluatorActor, Coordinator)
}


class ActorGroup:
    def __init__(self, shape: GroupShape, nodes: Nodes) -> None:
        self.shape, self._nodes = shape, nodes
        self.calls: list[BatchCall] = []
        self.is_exclusive = False  # no other batch may join the one that it has
        self.started = 0  # of the actors that hold resources
        self.on_nodes: set[str] = set()
        self._actors: list[Any] = []
        self._starting: dict[Any, bool] = {}  # by the reference of an actor's first call: does it hold resources?
        self._coordinator: Any = None
        kind = EvaluatorActor if shape.evaluators else IslandActor
        self._holders = [self._create(kind, shape.each) for _ in range(shape.holders)]

    def _create(self, kind: type, need: Resources, *arguments: Any, **options: Any) -> Any:
        actor = _ACTORS[kind].options(**self._nodes.options(need), **options).remote(*arguments)
        self._actors.append(actor)
        self._starting[actor.node.remote()] = need.cpus > 0
        return actor

    def create_coordinator(self) -> None:
        """It takes a process at once, so on a full cluster this waits for the group's first batch."""
        if self._coordinator is not None:
            return
        islands, evaluators = self._holders, []
        if self.shape.evaluators:
            islands = [self._create(IslandActor, Resources(0)) for _ in range(self.shape.islands)]
            evaluators = self._holders
        threads = BATCHES_PER_GROUP + len(islands) if islands else 1  # islands call back for their evaluations
        self._coordinator = self._create(Coordinator, Resources(0), islands, evaluators, max_concurrency=threads)

    @property
    def references(self) -> list[Any]:
        return [*self._starting, *(call.reference for call in self.calls)]

    def note_started(self, ready: set[Any]) -> None:
        for reference in ready.intersection(self._starting):
            self.started += self._starting.pop(reference)
            try:
                self.on_nodes.add(ray.get(reference))
            except RayError:  # the next batch meets the same error, and reports it
                continue

    def send(self, packed: Any, batch: Batch, inbox: Any) -> None:
        self.create_coordinator()
        self.calls.append(BatchCall(batch, self._coordinator.run.remote(packed, batch, inbox)))

    def kill(self) -> None:
        for actor in reversed(self._actors):
            ray.kill(actor)
