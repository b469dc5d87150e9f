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

from distmoea.algorithms.island import NEWS, SHARE
from distmoea.algorithms.island_host import IslandHost
from distmoea.engine import sockets, worker
from distmoea.engine.batch import HelperLost
from distmoea.engine.mirror import Changes, Mirror
from distmoea.engine.spreading import answer, by_calls, spread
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


class Helper:
    def __init__(self) -> None:
        self._islands: dict[bytes, IslandHost] = {}
        self._mirrors: dict[int, Mirror] = {}

    def evaluate(self, package: bytes, request: bytes) -> bytes:
        return answer(package, request)

    def serve(self, package: bytes, path: str) -> None:
        sockets.serve(package, path)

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
            rows = (
                spread(by_calls(evaluators, package), len(evaluators), package)
                if evaluators
                else worker.children.for_problem(setup.problem)
            )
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
