"""The backend on Ray: batches go out as tasks or to actor groups, and their results come back."""

import time
from collections.abc import Callable
from contextlib import suppress

import ray

from distmoea.engine.actors.scheduler import ActorGroups
from distmoea.engine.calls import PackedSetups
from distmoea.engine.capacity import count_fitting, shape_for, task_needs, wanted_actors
from distmoea.engine.inbox import Inbox, Started
from distmoea.engine.nodes import Nodes
from distmoea.engine.tasks import Tasks
from distmoea.engine.warm_up import warm_up_cluster, warm_up_private
from distmoea.kernels.jit.notice import look_for_compilation
from distmoea.study.batch import Batch, BatchResult
from distmoea.study.queue import Backlog, RunQueue
from distmoea.study.streaming import Send
from distmoea.support.errors import InputError, StudyError

MOST_PENDING = 256  # tasks, and as many actors
WAIT_SECONDS = 10.0  # with nothing running, before the user is told why


class RayBackend:
    """`private`: the cluster is ours alone and will not grow. `workers` limits the CPUs used."""

    def __init__(self, private: bool, workers: int | None, say: Callable[[str], None]) -> None:
        self._private, self._say = private, say
        self._nodes, self._setups = Nodes(workers), PackedSetups()
        most_pending = 0 if private or workers else MOST_PENDING
        self._tasks = Tasks(self._nodes, self._setups, most_pending, queue_ahead=private or not workers)
        self._groups = ActorGroups(self._nodes, self._setups, most_pending)
        self._inbox = None if private else Inbox()
        self._is_warm = False
        self._receive: Send | None = None
        self._idle_since: float | None = None  # None while something runs; infinite once the user has been told

    def exchange(self, backlog: Backlog) -> list[tuple[Batch, BatchResult]]:
        self._receive = backlog.receive
        if dead := self._nodes.refresh():
            self._read_inbox(everything=True)
            return [*self._tasks.abandon(dead), *self._groups.abandon(dead)]
        self._submit(backlog)
        look_for_compilation()
        references = [*self._tasks.references, *self._groups.references]
        if not references:
            time.sleep(0.2)
        elif ray.wait(references, timeout=0.25)[0]:
            references = ray.wait(references, num_returns=len(references), timeout=0)[0]
        else:
            references = []
        self._read_inbox(everything=bool(references) and any(each.setup.record for each in backlog.queues.values()))
        results = [*self._tasks.collect(set(references)), *self._groups.collect(set(references))]
        self._explain_waiting(backlog, is_idle=not (results or self._tasks.any_started or self._groups.any_started))
        return results

    def _read_inbox(self, everything: bool, seconds: float = 5.0) -> None:
        """What a batch has sent is read before its result."""
        for message in (self._inbox.drain(seconds) if everything else self._inbox.take()) if self._inbox else ():
            if isinstance(message, Started):
                self._tasks.note(message)
            elif self._receive:
                self._receive(message)

    def close(self) -> None:
        """Leave nothing of ours on a cluster that lives on."""
        with suppress(Exception):
            self._read_inbox(everything=True, seconds=1.0)
        if not self._private:
            with suppress(Exception):  # the cluster may be gone
                self._tasks.close()
                self._groups.close()
                if self._inbox:
                    self._inbox.close()

    def _submit(self, backlog: Backlog) -> None:
        """Actor groups come first, since matched budgets wait for them."""
        queues = backlog.waiting
        self._setups.forget_finished(backlog)
        if self._inbox is None and any(queue.setup.record for queue in queues):
            self._inbox = Inbox()
        if self._private:
            self._refuse_what_cannot_fit(queues)
        if queues and not self._is_warm:
            self._is_warm = True
            if self._private:
                warm_up_private(queues, self._setups)
            else:
                warm_up_cluster(queues[0], self._setups, self._nodes.ids)
        self._groups.submit(backlog, [each for each in queues if any(wanted_actors(each))], self._inbox)
        plain = [each for each in queues if not any(wanted_actors(each))]
        self._tasks.submit(backlog, plain, 1 - self._groups.load(), self._inbox)

    def _refuse_what_cannot_fit(self, queues: list[RunQueue]) -> None:
        if not self._nodes.resources:
            raise StudyError("the local Ray has died. The runs stored so far are safe; repeat the command to finish")
        for queue in queues:
            if not count_fitting(self._nodes.resources, task_needs(queue)):
                raise InputError(
                    f"problems.{queue.pair[1]}: needs {task_needs(queue)}, more than this run has; lower them or raise "
                    "--workers"
                )

    def _explain_waiting(self, backlog: Backlog, is_idle: bool) -> None:
        self._idle_since = (self._idle_since or time.monotonic()) if is_idle and not self._private else None
        if self._idle_since and time.monotonic() - self._idle_since > WAIT_SECONDS:
            self._idle_since, queue = float("inf"), next(iter(backlog.queues.values()))
            need = shape_for(queue, self._nodes.resources).each if any(wanted_actors(queue)) else task_needs(queue)
            self._say(
                f"Waiting for {need} on one node, for {queue.pair[0]} on {queue.pair[1]}. "
                f"The cluster has {self._nodes.describe()}."
            )
