"""Evaluating the points of one run on many helpers."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
import ray
from ray.exceptions import RayError
from ray.util import ActorPool

from distmoea.engine import worker
from distmoea.engine.batch import HelperLost
from distmoea.engine.calls import cause_of, sendable
from distmoea.problems.calling import Mishap, Rows, Seeds, in_process
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError

Post = Callable[[list[bytes]], list[bytes]]  # gives each request to the next free helper; the replies, in order


def spread(post: Post, helpers: int, package: bytes) -> Rows:
    """Each point's values go to its own row, so timing changes nothing."""
    vectorized = worker.unpack(package).problem._vectorized

    def rows(x: Floats, y: Floats, seeds: Seeds) -> Mishap:
        step = -(-len(x) // helpers) if vectorized else 1
        parts = [slice(first, first + step) for first in range(0, len(x), step)]
        replies = post([pickle.dumps((x[part].tobytes(), seeds and seeds[part])) for part in parts])
        first = None
        for part, reply in zip(parts, map(pickle.loads, replies)):
            if isinstance(reply, InputError):
                raise reply
            values, mishap = reply
            y[part] = np.frombuffer(values).reshape(-1, y.shape[1])
            first = first or (mishap and (part.start + mishap[0], mishap[1]))
        return first

    return rows


def answer(package: bytes, request: bytes) -> bytes:
    """The helper's side of `spread`."""
    points, seeds = pickle.loads(request)
    try:
        problem = worker.unpack(package).problem
        x = np.frombuffer(points).reshape(-1, problem.variables)
        y = np.empty((len(x), problem._outputs))
        mishap = (worker.children.for_problem(problem) or in_process(problem))(x, y, seeds)
    except InputError as error:
        return pickle.dumps(error)
    return pickle.dumps((y.tobytes(), mishap))


def by_calls(evaluators: list[Any], package: bytes) -> Post:
    """An actor call for each request."""
    shared = sendable(package)

    def send(helper: Any, request: bytes) -> Any:
        return helper.evaluate.remote(shared, request)

    def post(requests: list[bytes]) -> list[bytes]:
        try:
            if len(requests) <= len(evaluators):
                return ray.get(list(map(send, evaluators, requests)))
            return list(ActorPool(evaluators).map(send, requests))
        except RayError as error:
            raise HelperLost(cause_of(error)) from None

    return post
