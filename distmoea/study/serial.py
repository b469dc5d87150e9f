"""The backend without Ray, and what any process of a study needs in order to evaluate."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from distmoea.algorithms.external.plugin import Plugin
from distmoea.models.model import Model
from distmoea.problems.formulation import Formulation
from distmoea.study.batch import Batch, BatchResult, run_batch
from distmoea.study.queue import Backlog
from distmoea.study.streaming import Send
from distmoea.support.environment import limited_threads
from distmoea.trial.setup import Setup


class LocalRunner:
    """Runs batches in this process. It keeps the last problem's model open, to spare each batch its start."""

    def __init__(self) -> None:
        self._opened: tuple[Formulation, Model] | None = None

    def run(self, setup: Setup, batch: Batch, send: Send | None) -> BatchResult:
        with threads_for(setup):
            return run_batch(setup, batch, self.model_for(setup.problem), send)

    def model_for(self, problem: Formulation) -> Model:
        if self._opened is None or self._opened[0] is not problem:
            self.close()
            self._opened = problem, problem.model.opened(problem.threads)
        return self._opened[1]

    def close(self) -> None:
        if self._opened is not None:
            self._opened[1].close()


def threads_for(setup: Setup) -> AbstractContextManager[None]:
    """Users' code gets as many threads as the problem's `cpus`, wherever it runs."""
    is_built_in = not setup.problem.model.runs_users_code and not isinstance(setup.algorithm, Plugin)
    return nullcontext() if is_built_in else limited_threads(setup.problem.threads)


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
