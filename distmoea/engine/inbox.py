"""Messages from workers to the driver, while their calls are still running.

An inbox may lose messages when it is restarted, so a batch's result repeats the evaluations that it sent this way.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy


class Started(NamedTuple):
    """A task has left Ray's queue."""

    call: int
    node: str


class InboxActor:
    def __init__(self) -> None:
        self._messages: list[Any] = []

    def put(self, message: Any) -> None:
        self._messages.append(message)

    def take(self) -> list[Any]:
        messages, self._messages = self._messages, []
        return messages


class Inbox:
    """The driver's side. Workers call `actor.put.remote(message)`."""

    def __init__(self) -> None:
        beside_driver = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=True)
        options = {"num_cpus": 0, "max_restarts": -1, "enable_task_events": False, "scheduling_strategy": beside_driver}
        self.actor: Any = ray.remote(**options)(InboxActor).remote()
        self._asked = self.actor.take.remote()

    def take(self, seconds: float = 0.0) -> list[Any]:
        """What had arrived by the last call. It never waits longer than `seconds` for the actor."""
        if not ray.wait([self._asked], timeout=seconds)[0]:
            return []
        answer, self._asked = self._asked, self.actor.take.remote()
        with suppress(RayError):
            return ray.get(answer)
        return []

    def drain(self, seconds: float) -> list[Any]:
        """All that has arrived by now."""
        return [*self.take(seconds), *self.take(seconds)]

    def close(self) -> None:
        ray.kill(self.actor)


def sender(actor: Any) -> Callable[[Any], None] | None:
    """A worker's side, for messages that must be known to have arrived.

    It does not wait with `ray.get`, during which Ray would give the task's CPU to another task.
    """
    return actor and (lambda message: actor.put.remote(message).future().result(timeout=30))
