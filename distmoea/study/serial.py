"""The backend without Ray, and what any process of a study needs in order to evaluate."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from distmoea.algorithms.external.plugin import Plugin
from distmoea.evaluation.scorer import needs_isolation
from distmoea.models.child import Isolated
from distmoea.models.python.compiled import Benchmark
from distmoea.problems.problem import Problem, spec_of
from distmoea.study.batch import Batch, BatchResult, run_batch
from distmoea.study.queue import Backlog
from distmoea.study.streaming import Send
from distmoea.support.environment import limited_threads
from distmoea.trial.setup import Setup


class LocalRunner:
    """Runs batches in this process. It keeps the last problem's child process, to spare each batch its start."""

    def __init__(self) -> None:
        self._child: tuple[Problem, Isolated] | None = None

    def run(self, setup: Setup, batch: Batch, send: Send | None) -> BatchResult:
        with threads_for(setup):
            return run_batch(setup, batch, self.child_for(setup.problem), send)

    def child_for(self, problem: Problem) -> Isolated | None:
        if not needs_isolation(problem):
            return None
        if self._child is None or self._child[0] is not problem:
            self.close()
            self._child = (problem, Isolated(problem, spec_of(problem).threads))
        return self._child[1]

    def close(self) -> None:
        if self._child is not None:
            self._child[1].close()


def threads_for(setup: Setup) -> AbstractContextManager[None]:
    """Users' code gets as many threads as the problem's `cpus`, wherever it runs."""
    is_built_in = isinstance(setup.problem.function, Benchmark) and not isinstance(setup.algorithm, Plugin)
    return nullcontext() if is_built_in else limited_threads(spec_of(setup.problem).threads)


class SerialBackend:
    def __init__(self) -> None:
        self.runner = LocalRunner()

    def exchange(self, backlog: Backlog) -> list[tuple[Batch, BatchResult]]:
        queue = backlog.waiting[0]
        batch = backlog.take(queue, slots=1)
        return [(batch, self.runner.run(queue.setup, batch, backlog.receive))]


@contextmanager
def in_this_process() -> Iterator[SerialBackend]:
    backend = SerialBackend()
    try:
        yield backend
    finally:
        backend.runner.close()
