"""The actor at the head of a crew: it holds the runs of a batch, and drives the helpers."""

import os
import pickle
import threading
import time
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
import ray
from ray.exceptions import RayError

from distmoea.algorithms.island import NEWS
from distmoea.engine import worker
from distmoea.engine.batch import Batch, Harvest, Reaper, Ticket, work
from distmoea.engine.calls import cause_of, sendable
from distmoea.engine.helper import Epochs, Orders
from distmoea.engine.mirror import Mirror
from distmoea.engine.sockets import quickest_post
from distmoea.engine.spreading import spread
from distmoea.problems.calling import Mishap, Seeds
from distmoea.support.arrays import Floats
from distmoea.trial.run import Run

# Ray stores a larger argument anew for each call.
INLINE_BYTES = int(os.environ.get("RAY_max_direct_call_object_size", 100_000))  # noqa: SIM112


class Coordinator:
    """The driver hears from it once a batch, not once an epoch."""

    def __init__(self, islands: list[Any], evaluators: list[Any]) -> None:
        self._islands, self._evaluators = islands, evaluators
        self._turn = threading.Lock()  # batches take turns, or they would trade the GIL at every compiled call

    def work(self, package: bytes, batch: Batch) -> Harvest:
        try:
            setup = worker.unpack(package)
            if not self._islands:
                with quickest_post(self._evaluators, package) as post:
                    return work(setup, batch, spread(post, len(self._evaluators), package))
            with ExitStack() as stack:
                cohort = []
                for seat, ticket in enumerate(batch.tickets):
                    run = stack.enter_context(Run(setup, ticket.seed, ticket.checkpoint, _elsewhere))
                    cohort.append(_Member(seat, ticket, run, run.seconds))
                return self._advance(package, batch, cohort)
        except Exception as error:
            return worker.all_failed(batch, error)

    def _advance(self, package: bytes, batch: Batch, cohort: list["_Member"]) -> Harvest:
        """Epoch after epoch, for all the runs in step. If a helper dies they come back as of their last whole epoch."""
        reaper, deadline = Reaper(batch.pair), None
        shared, algorithm = sendable(package), cohort[0].run.setup.algorithm
        mirror = Mirror((len(cohort), algorithm.archive_size, cohort[0].search.elite.shape[1]))  # type: ignore[attr-defined]
        while cohort and not (deadline and time.monotonic() > deadline) and not reaper.harvest.refusal:
            try:
                with self._turn:
                    calls = self._begin_epoch(shared, cohort, mirror, is_first=deadline is None)
                if deadline is None:
                    cohort[0].search.warm_up_coordinator()  # while the islands do the same
                replies = ray.get(calls)
                with self._turn:
                    cohort = self._close_epoch(cohort, list(map(pickle.loads, replies)), reaper)
            except RayError as error:
                reaper.harvest.lost = cause_of(error)
                break
            deadline = deadline or time.monotonic() + batch.seconds
        for member in cohort:
            member.hand_to(reaper)
        return reaper.close()

    def _begin_epoch(self, package: Any, cohort: list["_Member"], mirror: Mirror, is_first: bool) -> list[Any]:
        """A thread has one batch at a time, so it names the cohort, and each new mirror replaces a finished one."""
        changes = mirror.update({member.seat: member.search.elite for member in cohort})
        orders = pickle.dumps(Orders(threading.get_ident(), mirror.shape if is_first else None, changes), 5)
        shared = sendable(orders, INLINE_BYTES)
        ledgers = np.stack([member.search.ledgers for member in cohort])
        hosts, evaluators = len(self._islands), self._evaluators
        return [
            helper.epochs.remote(
                package,
                shared,
                pickle.dumps(ledgers[:, k::hosts]),
                *(evaluators[k::hosts] if len(evaluators) >= hosts else evaluators),
            )
            for k, helper in enumerate(self._islands)
        ]

    def _close_epoch(self, cohort: list["_Member"], replies: list[Epochs], reaper: Reaper) -> list["_Member"]:
        """Returns the runs that go on."""
        hosts, going_on = len(replies), []
        ledgers = np.empty((len(cohort), *cohort[0].search.ledgers.shape), np.int64)
        for k, reply in enumerate(replies):
            ledgers[:, k::hosts] = reply.ledgers
        seconds = sum(reply.seconds for reply in replies)
        ends = [0] * hosts
        for i, (member, counts) in enumerate(zip(cohort, ledgers[..., NEWS].tolist())):
            began, reports = time.perf_counter(), []
            for k, count in enumerate(counts):
                host = k % hosts
                ends[host] += count
                reports.append(
                    (replies[host].news[ends[host] - count : ends[host]], replies[host].failures.get((i, k // hosts)))
                )
            try:
                for reply in replies:
                    if i in reply.errors:
                        raise reply.errors[i]
                member.search.ledgers[:] = ledgers[i]
                member.search.close_epoch(reports)
                member.run.observe()
            except Exception as error:
                reaper.fail(member.ticket, error)
                continue
            member.run.seconds += seconds[i] + time.perf_counter() - began  # type: ignore[index]
            if member.run.finished:
                member.hand_to(reaper)
            else:
                going_on.append(member)
        return going_on


class _Member(NamedTuple):
    seat: int
    ticket: Ticket
    run: Run
    seconds_before: float

    @property
    def search(self) -> Any:
        return self.run.search

    def hand_to(self, reaper: Reaper) -> None:
        reaper.take(self.ticket, self.run, self.seconds_before)


def _elsewhere(x: Floats, y: Floats, seeds: Seeds) -> Mishap:
    raise AssertionError("the coordinator evaluates nothing itself")
