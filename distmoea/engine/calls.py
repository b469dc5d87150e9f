"""Calls through Ray: their arguments, their errors, and the batches that they carry."""

import pickle
import time
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import ray
from ray.exceptions import NodeDiedError, RayError, RayTaskError, RuntimeEnvSetupError

from distmoea.store.outcome import Pair
from distmoea.study.batch import Batch, BatchResult
from distmoea.study.queue import Backlog, RunQueue
from distmoea.support.errors import InputError
from distmoea.support.versions import software


@dataclass
class BatchCall:
    batch: Batch
    reference: Any  # Ray's, of the result
    node: str | None = None  # where it runs, once that is known
    sent: float = field(default_factory=time.monotonic)

    def result(self) -> BatchResult:
        try:
            return ray.get(self.reference)
        except NodeDiedError as error:
            return self.lost(cause_of(error))
        except (RayTaskError, RuntimeEnvSetupError) as error:  # the worker failed before it reached the runs
            return BatchResult(
                unfinished=[run._replace(faults=run.faults + 1) for run in self.batch.runs], fault=str(error)
            )
        except RayError as error:
            return BatchResult(unfinished=self.batch.runs, died=cause_of(error))

    def lost(self, cause: str | None) -> BatchResult:
        return BatchResult(unfinished=self.batch.runs, lost=cause)


class PackedSetups:
    """Each queue's setup as workers get it, with the driver's versions. `worker.unpack` is the other side."""

    def __init__(self) -> None:
        self._packed: dict[Pair, Any] = {}

    def of(self, queue: RunQueue) -> Any:
        if queue.pair not in self._packed:
            try:
                packed = pickle.dumps((software(), cloudpickle.dumps(queue.setup)))
            except Exception as error:
                raise InputError(
                    f"{queue.pair[0]} on {queue.pair[1]}: cannot be sent to the workers ({error}); "
                    "put the function in a file and name it as file.py:name, or run serially"
                ) from None
            self._packed[queue.pair] = sendable(packed)
        return self._packed[queue.pair]

    def forget_finished(self, backlog: Backlog) -> None:
        self._packed = {pair: packed for pair, packed in self._packed.items() if pair in backlog.queues}


def sendable(value: bytes, largest: int = 30_000) -> Any:
    """For an argument of many calls: a large one is stored once, and a small one is quicker sent each time."""
    return ray.put(value) if len(value) > largest else value


def cause_of(error: BaseException) -> str:
    """The first line of one of Ray's long messages."""
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}"
