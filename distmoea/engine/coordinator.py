"""The actor at the head of a crew: it holds the runs of a batch, and drives the helpers."""

import time
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
import ray
from ray.exceptions import RayError

from distmoea.algorithms.island import NEWS
from distmoea.algorithms.microga2 import Archipelago
from distmoea.engine import worker
from distmoea.engine.batch import Batch, Harvest, Reaper, Ticket, work
from distmoea.engine.helper import Epochs, cause_of, sendable, spread_over
from distmoea.problems.calling import Mishap, Seeds
from distmoea.support.arrays import Floats
from distmoea.trial.run import Run


class Coordinator:
    """The driver hears from it once a batch, not once an epoch."""

    def __init__(self, islands: list[Any], evaluators: list[Any]) -> None:
        self._islands, self._evaluators = islands, evaluators

    def work(self, package: bytes, batch: Batch) -> Harvest:
        try:
            setup = worker.unpack(package)
            if not self._islands:
                return work(setup, batch, spread_over(self._evaluators, package))
            with ExitStack() as stack:
                runs = [
                    stack.enter_context(Run(setup, each.seed, each.checkpoint, _elsewhere)) for each in batch.tickets
                ]
                return self._advance(
                    package, batch, [_Member(*each, each[1].seconds) for each in zip(batch.tickets, runs)]
                )
        except Exception as error:
            return worker.all_failed(batch, error)

    def _advance(self, package: bytes, batch: Batch, cohort: list["_Member"]) -> Harvest:
        """Epoch after epoch, for all the runs in step. If a helper dies they come back as of their last whole epoch."""
        reaper, deadline = Reaper(batch.pair), None
        shared = sendable(package, len(package))
        while cohort and not (deadline and time.monotonic() > deadline) and not reaper.harvest.refusal:
            try:
                calls = self._begin_epoch(shared, [member.search for member in cohort])
                if deadline is None:
                    cohort[0].search.warm_up_coordinator()  # while the islands do the same
                cohort = self._close_epoch(cohort, ray.get(calls), reaper)
            except RayError as error:
                reaper.harvest.lost = cause_of(error)
                break
            deadline = deadline or time.monotonic() + batch.seconds
        for member in cohort:
            reaper.take(*member)
        return reaper.close()

    def _begin_epoch(self, package: Any, searches: list[Archipelago]) -> list[Any]:
        elites = [search.elite for search in searches]
        rows, sizes = np.concatenate(elites), np.array(list(map(len, elites)))
        shared = sendable(rows, rows.nbytes)
        ledgers, hosts, evaluators = (
            np.stack([search.ledgers for search in searches]),
            len(self._islands),
            self._evaluators,
        )
        return [
            helper.epochs.remote(
                package,
                evaluators[k::hosts] if len(evaluators) >= hosts else evaluators,
                shared,
                sizes,
                ledgers[:, k::hosts].copy(),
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
                reaper.take(*member)
            else:
                going_on.append(member)
        return going_on


class _Member(NamedTuple):
    ticket: Ticket
    run: Run
    seconds_before: float

    @property
    def search(self) -> Any:
        return self.run.search


def _elsewhere(x: Floats, y: Floats, seeds: Seeds) -> Mishap:
    raise AssertionError("the coordinator evaluates nothing itself")
