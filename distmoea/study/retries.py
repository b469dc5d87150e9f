"""`--retry-failed`: the recorded failures are simulated again, and each answer takes its failure's place.

The study that follows takes each of those runs through its record, which simulates nothing.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial

import numpy as np

from distmoea.algorithms.sample import Sample
from distmoea.evaluation.past import Answered, Past, key_of, past_of
from distmoea.evaluation.rows import RecordRows
from distmoea.experiment.plan import Experiment
from distmoea.store.outcome import Pair
from distmoea.store.writer import Store
from distmoea.study.batch import PendingRun
from distmoea.study.loop import Backend
from distmoea.study.progress import Progress
from distmoea.study.queue import Backlog, RunQueue
from distmoea.support.errors import InputError, StudyError
from distmoea.support.text import counted
from distmoea.trial.setup import Setup, run_seed

MOST_BATCHES = 200  # of one run; each answer rewrites a file


class Retries:
    def __init__(self, experiment: Experiment, store: Store, progress: Progress) -> None:
        self._experiment, self._store, self._progress = experiment, store, progress
        self._backlog = Backlog(0.0, lambda _: None)
        self._alike: dict[tuple[Pair, int, int], list[int]] = {}  # by a failure's index: that, and those of its repeats
        for pair in experiment.pairs:
            self._open(pair)

    def _open(self, pair: Pair) -> None:
        problem, parts, runs = self._experiment.problems[pair[1]].problem, list[Answered](), list[PendingRun]()
        for run in (run for run in self._store.records.names(pair) if run < self._experiment.runs):
            failures, seed = self._failures(pair, run), run_seed(self._experiment.seed, *pair, run)
            for rows in np.array_split(np.arange(len(failures.index)), min(len(failures.index), MOST_BATCHES) or 1):
                if len(rows):
                    runs.append(PendingRun(run, seed, paid=len(parts), largest_batch=1))  # `paid` names its part
                    parts.append(failures.take(rows))
        if runs:
            setup, empty = (
                Setup(Sample.parse({}), problem, 1, record=True, is_retry=True),
                past_of(problem.question, None),
            )
            self._backlog.queues[pair] = RunQueue(
                pair, setup, 1, iter(runs), len(runs), partial(_past_with, empty, parts)
            )

    def _failures(self, pair: Pair, run: int) -> Answered:
        """Those inside today's space, each point once."""
        problem, firsts = self._experiment.problems[pair[1]].problem, dict[object, tuple[int, np.ndarray]]()
        for part in self._store.records.parts(pair, run):
            scores = part.scores(problem.question)
            for row in np.flatnonzero(scores.has_failed & scores.is_inside):
                index, codes = int(part.index[row]), scores.codes[row]
                first, _ = firsts.setdefault(index if problem.noisy else key_of(codes), (index, codes))
                self._alike.setdefault((pair, run, first), []).append(index)
        indices, points = (np.array([each[k] for each in firsts.values()]) for k in (0, 1))
        return Answered(indices, points, np.empty((len(indices), 0)))

    def run(self, backend: Callable[[], AbstractContextManager[Backend]]) -> None:
        queues, total, mended = self._backlog.queues, len(self._alike), 0
        if not total:
            has_record = any(each.is_recorded for each in self._experiment.problems.values())
            self._progress.say(
                f"No failed evaluation is stored{'' if has_record else ', since no problem has a record'}."
            )
            return
        self._progress.say(f"Simulating {counted(total, 'failed evaluation')} again.")
        for pair in queues:
            self._store.set_runs_aside(pair)
        with backend() as started:
            while any(each.waiting or each.in_flight for each in queues.values()):
                for batch, result in started.exchange(self._backlog):
                    for run, rows in result.recorded.items():
                        self._store.replace_failures(batch.pair, run, self._with_repeats(batch.pair, run, rows))
                        mended += len(rows) - len(rows.failures)
                    if result.refusal:
                        raise InputError(f"{batch.pair[1]}: {result.refusal}")
                    if queues[batch.pair].take_back(batch, result):
                        raise StudyError(f"the failures cannot be simulated again: {result.interruption}")
        self._progress.say(f"{min(mended, total):,} of {total:,} went well this time.")

    def _with_repeats(self, pair: Pair, run: int, rows: RecordRows) -> RecordRows:
        pairs = [(row, each) for row, index in enumerate(rows.index.tolist()) for each in self._alike[pair, run, index]]
        source, index = np.array(sorted(pairs, key=lambda each: each[1]), np.int64).reshape(-1, 2).T
        found, is_repeat = rows.take(source), index != rows.index[source]
        failures = {int(new): rows.failures[old] for new, old in zip(index, found.index) if old in rows.failures}
        return replace(found, index=index, is_repeat=is_repeat, seconds=found.seconds * ~is_repeat, failures=failures)


def _past_with(empty: Past, parts: list[Answered], pending: PendingRun) -> Past:
    return empty._replace(replay=parts[pending.paid])
