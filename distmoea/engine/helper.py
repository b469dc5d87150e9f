"""The actors that host islands or evaluate points for a crew.

They keep nothing that the coordinator lacks, so a crew can be replaced at any moment. An epoch of a cheap
problem is far shorter than an actor call, so one call advances island k of many runs. Requests and replies
are pickled here, since Ray passes plain bytes much faster than any other value.
"""

import pickle
import time
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import ray
from ray.exceptions import RayError
from ray.util import ActorPool

from distmoea.algorithms.island import NEWS, SHARE
from distmoea.algorithms.island_host import IslandHost
from distmoea.engine import worker
from distmoea.engine.batch import HelperLost
from distmoea.engine.mirror import Changes, Mirror
from distmoea.problems.calling import Mishap, Rows, Seeds, in_process
from distmoea.problems.evaluation import Evaluation, Failure
from distmoea.support.arrays import Floats, Ints
from distmoea.support.errors import InputError

BATCHES_PER_CREW = 4  # of quick runs: the coordinator merges one while the islands work on another


class Orders(NamedTuple):
    """What all the hosts are told at the start of an epoch."""

    cohort: int  # which of the batches that share the crew
    shape: tuple[int, int, int] | None  # of its mirror, if this is the batch's first epoch
    changes: Changes


class Epochs(NamedTuple):
    """What a helper did in one call, for each run and each of the islands that it hosts, in that order."""

    ledgers: Ints  # [run, island, entry]
    news: Floats  # rows, as many for each as its ledger says
    seconds: Floats  # [run]
    failures: dict[tuple[int, int], Failure]
    errors: dict[int, Exception]  # by run


def sendable(value: bytes, largest: int = 30_000) -> Any:
    """For an argument of many calls: a large one is stored once, and a small one is quicker sent each time."""
    return ray.put(value) if len(value) > largest else value


def cause_of(error: BaseException) -> str:
    """The first line of one of Ray's long messages."""
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}"


class Helper:
    def __init__(self) -> None:
        self._islands: dict[bytes, IslandHost] = {}
        self._mirrors: dict[int, Mirror] = {}

    def evaluate(self, package: bytes, request: bytes) -> bytes:
        points, seeds = pickle.loads(request)
        try:
            problem = worker.unpack(package).problem
            x = np.frombuffer(points).reshape(-1, problem.variables)
            y = np.empty((len(x), problem._outputs))
            mishap = (worker.children.for_problem(problem) or in_process(problem))(x, y, seeds)
        except InputError as error:
            return pickle.dumps(error)
        return pickle.dumps((y.tobytes(), mishap))

    def epochs(self, package: bytes, orders: bytes, ledgers: bytes, *evaluators: Any) -> bytes:
        cohort, shape, changes = pickle.loads(orders)
        if shape:
            self._mirrors[cohort] = Mirror(shape)
        self._mirrors[cohort].apply(changes)
        host = partial(self._island, package, list(evaluators))
        work = self._mirrors[cohort].rows, changes.spans, pickle.loads(ledgers)
        return pickle.dumps(_in_one_call(host, *work) or self._one_by_one(host, *work), 5)

    def _one_by_one(self, host: Callable[[], IslandHost], elites: Floats, spans: Ints, ledgers: Ints) -> Epochs:
        done, news = Epochs(ledgers, elites[:0], np.zeros(len(spans)), {}, {}), [elites[:0]]
        ledgers[..., NEWS] = 0
        for run, (begin, end) in enumerate(spans.tolist()):
            try:
                island, began = host(), time.perf_counter()
                for k, ledger in enumerate(ledgers[run]):
                    rows, failure = island.epoch(elites[begin:end], ledger)
                    news.append(rows)
                    if failure:
                        done.failures[run, k] = failure
                done.seconds[run] = time.perf_counter() - began
            except HelperLost as error:
                raise RuntimeError(str(error)) from None
            except Exception as error:
                ledgers[run, :, NEWS] = 0
                news = [np.concatenate(news)[: ledgers[..., NEWS].sum()]]
                done.errors[run] = error if isinstance(error, InputError) else RuntimeError(traceback.format_exc())
                self._islands.clear()
        return done._replace(news=np.concatenate(news))

    def _island(self, package: bytes, evaluators: list[Any]) -> IslandHost:
        if package not in self._islands:
            setup: Any = worker.unpack(package)
            self._islands = dict(list(self._islands.items())[1 - BATCHES_PER_CREW :])
            rows = spread_over(evaluators, package) if evaluators else worker.children.for_problem(setup.problem)
            island = IslandHost(setup.algorithm.archive_size, Evaluation(setup.problem, setup.algorithm.batch(), rows))
            island.warm_up()
            self._islands[package] = island
        return self._islands[package]


def _in_one_call(host: Callable[[], IslandHost], elites: Floats, spans: Ints, ledgers: Ints) -> Epochs | None:
    """The runs share the time by their evaluations."""
    try:
        island, began = host(), time.perf_counter()
    except Exception:  # `_one_by_one` meets it again, and reports it
        return None
    if (news := island.epochs(elites, spans, ledgers)) is None:
        return None
    shares = ledgers[..., SHARE].sum(axis=1)
    return Epochs(ledgers, news, (time.perf_counter() - began) * shares / max(shares.sum(), 1), {}, {})


def spread_over(evaluators: list[Any], package: bytes) -> Rows:
    """Each point goes to the next free helper, and its values to its own row, so timing changes nothing."""
    vectorized, shared = worker.unpack(package).problem._vectorized, sendable(package)

    def rows(x: Floats, y: Floats, seeds: Seeds) -> Mishap:
        step = -(-len(x) // len(evaluators)) if vectorized else 1
        parts = [slice(first, first + step) for first in range(0, len(x), step)]

        def send(helper: Any, part: slice) -> Any:
            return helper.evaluate.remote(shared, pickle.dumps((x[part].tobytes(), seeds and seeds[part])))

        try:
            if len(parts) <= len(evaluators):
                replies = ray.get(list(map(send, evaluators, parts)))
            else:
                replies = list(ActorPool(evaluators).map(send, parts))
        except RayError as error:
            raise HelperLost(cause_of(error)) from None
        first = None
        for part, reply in zip(parts, map(pickle.loads, replies)):
            if isinstance(reply, InputError):
                raise reply
            values, mishap = reply
            y[part] = np.frombuffer(values).reshape(-1, y.shape[1])
            first = first or (mishap and (part.start + mishap[0], mishap[1]))
        return first

    return rows
