"""What fits on which nodes. This is plain arithmetic, counted as Ray counts."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from distmoea.study.queue import RunQueue

UNIT = 10_000  # Ray holds resources as whole ten-thousandths
SHARED_ACTORS = 8  # for islands, on a cluster with fewer CPUs than that; further islands share them.
# An island of a built-in problem never waits, so those get no more actors than there are CPUs, or two.


class Resources(NamedTuple):
    cpus: float
    gpus: float = 0.0

    def __str__(self) -> str:
        named = [f"{count:g} {name}{'s' * (count != 1)}" for count, name in zip(self, ("CPU", "GPU"))]
        return " and ".join(named) if self.gpus else named[0]


class GroupShape(NamedTuple):
    """The actors that a run could use. It works with fewer, and gives the same bits."""

    islands: int
    evaluators: int
    each: Resources  # of an evaluator; of an island actor if there are no evaluators

    @property
    def holders(self) -> int:
        """How many of the actors hold resources."""
        return self.evaluators or self.islands


def task_needs(queue: RunQueue) -> Resources:
    return Resources(queue.setup.problem.cpus or 1.0, queue.setup.problem.gpus)


def count_fitting(nodes: Iterable[Resources], need: Resources) -> int:
    """How many tasks or actors with this need the nodes hold at once."""
    return sum(
        int(min(round(node.cpus * UNIT) // int(need.cpus * UNIT), _gpu_places(node.gpus, need.gpus))) for node in nodes
    )


def _gpu_places(gpus: float, need: float) -> float:
    """A fraction must come from one GPU: 0.35 fits twice on each, and the rest of it is of no use."""
    if not need:
        return math.inf
    return gpus // need if need >= 1 else int(gpus) * (UNIT // int(need * UNIT))


def load(nodes: list[Resources], needs: Iterable[tuple[int, Resources]]) -> float:
    """The share of the nodes' CPUs or of their GPUs, whichever is greater, that these counts of needs take."""
    all_cpus, cpus, gpus = sum(node.cpus for node in nodes), 0.0, 0.0
    for count, need in needs:
        cpus += count * need.cpus / max(all_cpus, 1e-9)
        gpus += count / max(sum(_gpu_places(node.gpus, need.gpus) for node in nodes), 1e-9) if need.gpus else 0
    return round(max(cpus, gpus), 6)


def wanted_actors(queue: RunQueue) -> tuple[int, int]:
    """Islands and evaluators; none of either for runs that are plain tasks."""
    algorithm: Any = queue.setup.algorithm
    islands = algorithm.islands if algorithm.on_islands else 0
    evaluators = queue.parallel if queue.setup.on_arrival else min(queue.parallel, algorithm.batch() * max(islands, 1))
    if islands and queue.setup.record:  # the coordinator keeps the record, so every point passes through it
        return islands, max(evaluators, islands)
    return islands, evaluators if evaluators > max(islands, 1) else 0


def shape_for(queue: RunQueue, nodes: list[Resources]) -> GroupShape:
    """Resources that the problem states are honoured, with fewer actors if need be. Otherwise CPUs are split."""
    problem, (islands, evaluators) = queue.setup.problem, wanted_actors(queue)
    islands = min(islands, max(2 if queue.is_built_in else SHARED_ACTORS, int(sum(node.cpus for node in nodes))))
    holders, cpus = evaluators or islands, problem.cpus
    if cpus is None:
        shares = (max(math.floor(1000 / parts), 1) / 1000 for parts in range(1, holders + 1))
        cpus = next((each for each in shares if count_fitting(nodes, Resources(each)) >= holders), 1.0)
    each = Resources(cpus, problem.gpus)
    holders = max(1, min(holders, count_fitting(nodes, each)))
    return GroupShape(islands, holders, each) if evaluators else GroupShape(holders, 0, each)
