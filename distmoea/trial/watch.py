"""What `minimize` does between steps: the user's callback, and a progress bar."""

import shutil
import sys
import time
from collections.abc import Callable
from datetime import timedelta

from distmoea.store.outcome import Pair
from distmoea.support.text import printable
from distmoea.trial.result import Result, result_of
from distmoea.trial.run import Run
from distmoea.trial.tally import Tally

BAR_WIDTH, BAR_SECONDS = 12, 0.25


class Stopped(BaseException):
    """By the callback. It is no `Exception`, so that it passes through a plug-in's `except`."""


class Watch:
    def __init__(self, run: Run, labels: Pair, callback: Callable[[Result], object] | None, shows_bar: bool) -> None:
        self._run, self._labels, self._callback, self._shows_bar = run, labels, callback, shows_bar
        self._began = self._drawn = time.monotonic()
        self._width = 0
        if callback:
            run.watch_due = 1

    def __call__(self) -> None:
        run, spent = self._run, self._run.paid
        if self._shows_bar and time.monotonic() > self._drawn + BAR_SECONDS:
            self._draw()
        if self._callback and (spent >= run.watch_due or run.finished):
            run.watch_due = spent + 1 + spent // 200  # making a result costs more than a cheap step
            if self._callback(result_of(run, self._labels, "running")):
                raise Stopped

    def close(self) -> None:
        if self._shows_bar:
            self._draw()
            print(file=sys.stderr)

    def _draw(self) -> None:
        """One line, redrawn after a carriage return, which terminals and notebooks both follow."""
        run, question, front = self._run, self._run.setup.problem.question, self._run.search.front()
        tally = Tally.of_front(run.paid, run.failures, front.f * question.signs, front.violation, question)
        share, self._drawn = 1.0 if run.finished else run.paid / run.setup.budget, time.monotonic()
        left = (
            f"; {timedelta(seconds=round((self._drawn - self._began) * (1 / share - 1)))} left" if 0 < share < 1 else ""
        )
        line = printable(f"[{'#' * int(BAR_WIDTH * share):{BAR_WIDTH}}] {share:4.0%} {tally.text(question)}{left}")
        if sys.stderr.isatty():
            line = line[: shutil.get_terminal_size().columns - 1]  # a line that wraps is not redrawn
        print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
        self._width = len(line)
