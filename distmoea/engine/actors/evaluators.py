"""Evaluating the points of one run on many actors."""

import pickle
import queue
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

import numpy as np
import ray
from ray.exceptions import RayError

from distmoea.engine import worker
from distmoea.engine.calls import cause_of, sendable
from distmoea.models.python.function import Seeds, in_process
from distmoea.problems.parallel import Reply
from distmoea.problems.problem import spec_of
from distmoea.study.batch import ActorDied
from distmoea.study.serial import threads_for
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, NodeFault
from distmoea.trial.setup import Setup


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
        points, seeds = pickle.loads(request)
        try:
            problem = self._prepare_to_evaluate(packed).problem
            x = np.frombuffer(points).reshape(-1, problem.variables)
            y, began = np.empty((len(x), spec_of(problem).outputs.count)), time.perf_counter()
            notes = (worker.runner.child_for(problem) or in_process(problem))(x, y, seeds)
        except Exception as error:
            return pickle.dumps(as_sendable(error))
        return pickle.dumps((y.tobytes(), notes, time.perf_counter() - began))


def as_sendable(error: Exception) -> Exception:
    """An error of an actor, for the coordinator to raise. The objective's own errors never get this far."""
    return InputError(str(error)) if isinstance(error, InputError) else NodeFault(f"{type(error).__name__}: {error}")


class EvaluatorActors:
    """The coordinator's side: each request goes to the next actor that is free. Threads may share it."""

    def __init__(self, actors: list[Any]) -> None:
        self.started = 0
        self._free: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = ThreadPoolExecutor(len(actors))
        threading.Thread(target=self._admit, args=(actors,), daemon=True).start()

    def _admit(self, actors: list[Any]) -> None:
        starting = {actor.node.remote(): actor for actor in actors}
        while starting:
            self._free.put(starting.pop(ray.wait(list(starting))[0][0]))
            self.started += 1

    def call(self, packed: Any, x: Floats, seeds: Seeds) -> Future[Reply]:
        return self._threads.submit(self._evaluate, packed, pickle.dumps((x.tobytes(), seeds)), len(x))

    def _evaluate(self, packed: Any, request: bytes, count: int) -> Reply:
        actor = self._free.get()
        try:
            reply = pickle.loads(ray.get(actor.evaluate.remote(packed, request)))
        except RayError as error:
            raise ActorDied(cause_of(error)) from None
        finally:
            self._free.put(actor)
        if isinstance(reply, Exception):
            raise reply
        return Reply(np.frombuffer(reply[0]).reshape(count, -1), *reply[1:])


class ActorPool:
    """The evaluator actors as a `Pool` for one problem."""

    def __init__(self, actors: EvaluatorActors, packed: bytes) -> None:
        self._actors, self._packed = actors, sendable(packed)

    @property
    def size(self) -> int:
        return max(1, self._actors.started)

    def submit(self, x: Floats, seeds: Seeds) -> Future[Reply]:
        return self._actors.call(self._packed, x, seeds)
