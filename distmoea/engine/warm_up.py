"""Compiling on the nodes, and checking their versions, before any run. Nodes that join later do both as they go."""

import ray
from ray.exceptions import RayError, RayTaskError, RuntimeEnvSetupError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from distmoea.engine import worker
from distmoea.engine.calls import PackedSetups
from distmoea.engine.capacity import wanted_actors
from distmoea.study.queue import RunQueue
from distmoea.support.errors import InputError

LONGEST_SECONDS = 120.0

_warm_up = ray.remote(max_retries=0, num_cpus=0)(worker.warm_up)


def warm_up_private(queues: list[RunQueue], setups: PackedSetups) -> None:
    """A private Ray has the driver's versions, so this only sets different workers to compile different algorithms."""
    kinds = {type(queue.setup.algorithm): queue for queue in queues if not any(wanted_actors(queue))}
    for queue in kinds.values() if len(kinds) > 1 else ():
        _warm_up.options(num_cpus=1).remote(setups.of(queue))


def warm_up_cluster(queue: RunQueue, setups: PackedSetups, nodes: list[str]) -> None:
    calls = [
        _warm_up.options(scheduling_strategy=NodeAffinitySchedulingStrategy(node, soft=False)).remote(setups.of(queue))
        for node in nodes
    ]
    for call in ray.wait(calls, num_returns=len(calls), timeout=LONGEST_SECONDS)[0] if calls else ():
        try:
            refusal = ray.get(call)
        except (RayTaskError, RuntimeEnvSetupError) as error:
            cause = str(error).strip().rpartition("\n")[2]
            refusal = f"a node cannot load distmoea ({cause}); install it there, or use `distmoea submit`"
        except RayError:  # the node has gone
            continue
        if refusal:
            raise InputError(refusal)
