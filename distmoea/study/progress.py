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
    search: str = ""  # how the problem that was last heard of is doing
    resumed: float = 0.0  # the part of `partial` and `done` that was read from records
    left: str = ""  # the time

    def __str__(self) -> str:
        return "; ".join(filter(None, [self.runs, self.search, self.left and f"about {self.left} left"]))

    @property
    def runs(self) -> str:
        return f"{self.done:,} of {self.total:,} runs done" + (f", {self.failed:,} failed" if self.failed else "")

    @property
    def share(self) -> float:
        return (self.done + self.failed + self.partial) / max(self.total, 1)


class Progress:
    """Plain lines, for logs."""

    def __init__(self) -> None:
        self._resumed = 0.0
        self._start: tuple[float, float] | None = None
        self._shown: tuple[float, StudyStatus | None] = (-LINE_SECONDS, None)

    def say(self, message: str) -> None:
        print(printable(message), file=sys.stderr, flush=True)

    def update(self, study: StudyStatus) -> None:
        now = time.monotonic()
        if study.resumed != self._resumed:  # evaluations of an earlier command say nothing of the pace
            self._start = self._start and (
                self._start[0],
                self._start[1] + (study.resumed - self._resumed) / study.total,
            )
            self._resumed = study.resumed
        self._start = self._start or (now, study.share)
        elapsed, gained = now - self._start[0], study.share - self._start[1]
        if (
            not study.left and study.share < 1 and (gained > 0.02 or (gained > 0 and elapsed > 60))
        ):  # else mostly start-up
            study = study._replace(left=str(timedelta(seconds=round(elapsed / gained * (1 - study.share)))))
        self._show(study, now)

    def _show(self, study: StudyStatus, now: float) -> None:
        counts = study._replace(left="")
        if counts != self._shown[1] and (now - self._shown[0] >= LINE_SECONDS or study.share >= 1):
            self._shown = (now, counts)
            self.say(str(study))


class _Bar(Progress):
    def __init__(self, bar: Any) -> None:
        super().__init__()
        self._bar, self._task = bar, bar.add_task("starting", total=1.0)

    def say(self, message: str) -> None:
        self._bar.console.print(printable(message), markup=False, highlight=False, emoji=False, soft_wrap=True)

    def _show(self, study: StudyStatus, now: float) -> None:
        self._bar.update(self._task, completed=study.share, description=printable(str(study)))


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A bar on a terminal, plain lines elsewhere."""
    if not sys.stderr.isatty():
        yield Progress()
        return
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    text = progress.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=False))
    columns = progress.BarColumn(20), progress.TaskProgressColumn(), text
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        yield _Bar(bar)


def describe_failures(errors: dict[tuple[Pair, int], str]) -> str:
    """The first error of each problem, in full."""
    first: dict[str, str] = {}
    for ((algorithm, problem), run), error in errors.items():
        first.setdefault(problem, f"{algorithm} on {problem}, run {run}: {error}")
    heading = f"{counted(len(errors), 'run')} failed. Repeating the command tries them again."
    return "\n".join([heading, *list(first.values())[:5]])
