"""Evaluating the points of one run on many actors."""

import pickle
import queue
import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from typing import Any

import ray
from ray.exceptions import RayError

from distmoea.engine import worker
from distmoea.engine.calls import cause_of, sendable
from distmoea.models.model import Answer, Model, Request
from distmoea.study.batch import ActorDied
from distmoea.study.serial import threads_for
from distmoea.support.errors import InputError, LastingFault, NodeFault
from distmoea.trial.setup import Setup

MOST_ATTEMPTS = 8  # actors that get one request
LONGEST_REST = 30.0  # seconds


class Actor:
    """What the actors of a group share. Requests and replies are pickled here, since Ray passes bytes fastest."""

    def __init__(self) -> None:
        worker.set_up_process()
        self._setup: Setup | None = None
        self._threads = ExitStack()

    def node(self) -> str:
        return worker.node_id()

    def _prepare_to_evaluate(self, packed: bytes) -> Setup:
        if (setup := worker.unpack(packed)) is not self._setup:
            self._threads.close()
            self._threads.enter_context(threads_for(setup))
            self._setup = setup
        return setup


class EvaluatorActor(Actor):
    def evaluate(self, packed: bytes, request: bytes) -> bytes:
        try:
            model = worker.runner.model_for(self._prepare_to_evaluate(packed).problem)
            return pickle.dumps(list(model.evaluate(pickle.loads(request))))
        except Exception as error:
            return pickle.dumps(as_sendable(error))


def as_sendable(error: Exception) -> Exception:
    """An error of an actor, for the coordinator to raise. The objective's own errors never get this far."""
    if isinstance(error, NodeFault):
        return error
    return InputError(str(error)) if isinstance(error, InputError) else NodeFault(f"{type(error).__name__}: {error}")


class EvaluatorActors:
    """The coordinator's side: each request goes to the next actor that is free. Threads may share it."""

    def __init__(self, actors: list[Any]) -> None:
        self.started, self._faults = 0, Counter[Any]()
        self._free: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = ThreadPoolExecutor(len(actors))
        threading.Thread(target=self._admit, args=(actors,), daemon=True).start()

    def _admit(self, actors: list[Any]) -> None:
        starting = {actor.node.remote(): actor for actor in actors}
        while starting:
            self._free.put(starting.pop(ray.wait(list(starting))[0][0]))
            self.started += 1

    def call(self, packed: Any, request: Request) -> Future[list[Answer]]:
        return self._threads.submit(self._evaluate, packed, pickle.dumps(request))

    def _release(self, actor: Any, seconds: float) -> None:
        if not seconds:
            return self._free.put(actor)
        timer = threading.Timer(seconds, self._free.put, [actor])
        timer.daemon = True
        timer.start()

    def _evaluate(self, packed: Any, request: bytes) -> list[Answer]:
        """After a fault of its machine an actor rests, for longer each time, and the request goes to another."""
        for left in reversed(range(min(max(self.started, 1), MOST_ATTEMPTS))):
            actor, rest = self._free.get(), 0.0
            try:
                reply = pickle.loads(ray.get(actor.evaluate.remote(packed, request)))
                is_passed_on = left and isinstance(reply, NodeFault) and not isinstance(reply, LastingFault)
                self._faults[actor] = self._faults[actor] + 1 if isinstance(reply, NodeFault) else 0
                rest = min(2.0 ** min(self._faults[actor], 10), LONGEST_REST) if is_passed_on else 0.0
            except RayError as error:
                raise ActorDied(cause_of(error)) from None
            finally:
                self._release(actor, rest)
            if not rest:
                break
        if isinstance(reply, Exception):
            raise reply
        return reply


class OnActors(Model):
    """A problem's model on the evaluator actors. Each answer names its rows, so timing changes no result."""

    is_remote = takes_batches = True

    def __init__(self, model: Model, actors: EvaluatorActors, packed: bytes) -> None:
        self.signature, self._is_vectorized, self.is_separate = model.signature, model.takes_batches, model.is_separate
        self._actors, self._packed = actors, sendable(packed)

    @property
    def capacity(self) -> int:
        return max(1, self._actors.started)

    def evaluate(self, request: Request) -> Iterator[Answer]:
        """After an error, the answers that are under way still arrive first."""
        count, errors = len(request.codes), []
        step = -(-count // self.capacity) if self._is_vectorized else 1
        parts = {self._actors.call(self._packed, request.part(i, i + step)): i for i in range(0, count, step)}
        for part in as_completed(parts):
            if part.cancelled():
                continue
            if (error := part.exception()) is None:
                yield from (each._replace(first=parts[part] + each.first) for each in part.result())
                continue
            errors.append(error)
            for other in parts:
                other.cancel()
        if errors:
            raise errors[0]
