"""The backend without Ray: everything in this process."""

from collections.abc import Iterator
from contextlib import contextmanager

from distmoea.engine.backlog import Backlog
from distmoea.engine.batch import Batch, Harvest, work
from distmoea.problems.evaluation import needs_isolation
from distmoea.problems.isolation import Isolated
from distmoea.problems.problem import Problem


class Children:
    """Keeps the child process of the last problem that needed one, to spare each batch its start-up."""

    def __init__(self) -> None:
        self._current: tuple[Problem, Isolated] | None = None

    def for_problem(self, problem: Problem) -> Isolated | None:
        if not needs_isolation(problem):
            return None
        if self._current is None or self._current[0] is not problem:
            self.close()
            self._current = (problem, Isolated(problem))
        return self._current[1]

    def close(self) -> None:
        if self._current is not None:
            self._current[1].close()


class Serial:
    def __init__(self) -> None:
        self.children = Children()

    def exchange(self, backlog: Backlog) -> list[tuple[Batch, Harvest]]:
        lane = backlog.waiting[0]
        batch = backlog.take(lane, slots=1)
        return [(batch, work(lane.setup, batch, self.children.for_problem(lane.setup.problem)))]


@contextmanager
def in_this_process() -> Iterator[Serial]:
    backend = Serial()
    try:
        yield backend
    finally:
        backend.children.close()
