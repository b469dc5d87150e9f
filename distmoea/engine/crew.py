"""Crews as the driver sees them: how large one is on this cluster, and how it is hired and dismissed.

A crew reserves all its CPUs at once or not at all, through a placement group, and its coordinator holds none.
So crews cannot deadlock each other. On a small cluster the helpers share CPUs instead of waiting for more.
"""

import math
from typing import Any, NamedTuple

import ray
from ray.util.placement_group import placement_group, remove_placement_group
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from distmoea.engine.backlog import Lane
from distmoea.engine.coordinator import Coordinator
from distmoea.engine.helper import BATCHES_PER_CREW, Helper

SHARED_HELPERS = 8  # island hosts on a machine with fewer CPUs; further islands share them


class Node(NamedTuple):
    id: str
    cpus: float
    gpus: float


class Shape(NamedTuple):
    islands: int  # helpers that host islands
    evaluators: int  # helpers that evaluate; if there are any, only they hold resources
    cpus: float  # for each helper that holds resources
    gpus: float

    @property
    def holders(self) -> int:
        return self.evaluators or self.islands


def wanted_helpers(lane: Lane) -> tuple[int, int]:
    """Islands and evaluators; none of either for runs that are plain tasks."""
    algorithm: Any = lane.setup.algorithm
    islands = algorithm.islands if algorithm.on_islands else 0
    evaluators = min(lane.parallel, algorithm.batch() * max(islands, 1))
    return islands, evaluators if evaluators > max(islands, 1) else 0


def places(nodes: list[Node], cpus: float, gpus: float) -> int:
    """How many helpers or tasks of this size the nodes hold."""
    return sum(int(min(node.cpus / cpus, node.gpus / gpus if gpus else math.inf) + 1e-6) for node in nodes)


def shape_for(lane: Lane, nodes: list[Node]) -> Shape:
    """Resources that the problem states are honoured, with fewer helpers if need be. Otherwise CPUs are split."""
    problem, (islands, evaluators) = lane.setup.problem, wanted_helpers(lane)
    islands = min(islands, max(SHARED_HELPERS, int(sum(node.cpus for node in nodes))))
    holders, cpus, gpus = evaluators or islands, problem._cpus, problem._gpus
    if cpus is None:
        split = next((n for n in range(1, holders + 1) if places(nodes, 1 / n, 0) >= holders), 1)
        cpus = max(math.floor(1000 / split), 1) / 1000
    holders = max(1, min(holders, places(nodes, cpus, gpus)))
    return Shape(islands, holders, cpus, gpus) if evaluators else Shape(holders, 0, cpus, gpus)


class Crew:
    def __init__(self, shape: Shape) -> None:
        self.shape, self.batches, self.is_exclusive = shape, 0, False
        bundle = {"CPU": shape.cpus, **({"GPU": shape.gpus} if shape.gpus else {})}
        self._group = placement_group([bundle] * shape.holders, strategy="PACK")  # islands talk every epoch

        def hire(kind: type, place: int, holds: bool, **options: Any) -> Any:
            where = PlacementGroupSchedulingStrategy(self._group, place % shape.holders)
            resources = {"num_cpus": shape.cpus, "num_gpus": shape.gpus} if holds else {"num_cpus": 0}
            return _ACTORS[kind].options(scheduling_strategy=where, **resources, **options)

        evaluators = [hire(Helper, k, True).remote() for k in range(shape.evaluators)]
        islands = [hire(Helper, k, not evaluators).remote() for k in range(shape.islands)]
        self._helpers = [*islands, *evaluators]
        threads = BATCHES_PER_CREW if islands else 1
        self.coordinator = hire(Coordinator, 0, False, max_concurrency=threads).remote(islands, evaluators)

    def dismiss(self) -> None:
        for actor in (self.coordinator, *self._helpers):
            ray.kill(actor)
        remove_placement_group(self._group)


_ACTORS: dict[type, Any] = {kind: ray.remote(enable_task_events=False)(kind) for kind in (Helper, Coordinator)}
