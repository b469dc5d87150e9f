"""Telling the user how far a study is, on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, NamedTuple

from distmoea.store.outcome import Pair
from distmoea.support.text import counted, printable

LINE_SECONDS = 5.0


class StudyStatus(NamedTuple):
    total: int
    done: int
    failed: int
    partial: float = 0.0  # how much of a run the unfinished ones add up to
    evaluations: int = 0  # spent by them

    def __str__(self) -> str:
        failed = f", {self.failed:,} failed" if self.failed else ""
        under_way = f", {self.evaluations:,} evaluations into the next" if self.evaluations else ""
        return f"{self.done:,} of {self.total:,} runs done{failed}{under_way}"

    @property
    def share(self) -> float:
        return (self.done + self.failed + self.partial) / max(self.total, 1)


class Progress:
    """Plain lines, for logs."""

    def __init__(self) -> None:
        self._start: tuple[float, float] | None = None
        self._shown: tuple[float, StudyStatus | None] = (-LINE_SECONDS, None)

    def say(self, message: str) -> None:
        print(printable(message), file=sys.stderr, flush=True)

    def update(self, study: StudyStatus) -> None:
        now = time.monotonic()
        self._start = self._start or (now, study.share)
        elapsed, gained = now - self._start[0], study.share - self._start[1]
        is_known = gained > 0.02 or (gained > 0 and elapsed > 60)  # until then it is mostly start-up
        left = f"{timedelta(seconds=round(elapsed / gained * (1 - study.share)))} left" if is_known else ""
        self._show(study, left if study.share < 1 else "", now)

    def _show(self, study: StudyStatus, left: str, now: float) -> None:
        if study != self._shown[1] and (now - self._shown[0] >= LINE_SECONDS or study.share >= 1):
            self._shown = (now, study)
            self.say(f"{study}; about {left}" if left else str(study))


class _Bar(Progress):
    def __init__(self, bar: Any) -> None:
        super().__init__()
        self._bar, self._task = bar, bar.add_task("starting", total=1.0, left="")

    def say(self, message: str) -> None:
        self._bar.console.print(printable(message), markup=False, highlight=False, emoji=False, soft_wrap=True)

    def _show(self, study: StudyStatus, left: str, now: float) -> None:
        self._bar.update(self._task, completed=study.share, description=str(study), left=left)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A bar on a terminal, plain lines elsewhere."""
    if not sys.stderr.isatty():
        yield Progress()
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.TaskProgressColumn(), "{task.description}", "{task.fields[left]}"
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        yield _Bar(bar)


def describe_failures(errors: dict[tuple[Pair, int], str]) -> str:
    """The first error of each problem, in full."""
    first: dict[str, str] = {}
    for ((algorithm, problem), run), error in errors.items():
        first.setdefault(problem, f"{algorithm} on {problem}, run {run}: {error}")
    heading = f"{counted(len(errors), 'run')} failed. Repeating the command tries them again."
    return "\n".join([heading, *list(first.values())[:5]])
