"""A study from start to end: what is missing from the folder goes out in batches, and what returns is stored."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from typing import NamedTuple, Protocol

import pyarrow as pa

from distmoea.algorithms.auto import Auto
from distmoea.algorithms.base import Algorithm
from distmoea.evaluation.known import known_rows
from distmoea.evaluation.past import Past, past_of
from distmoea.evaluation.rows import RecordRows
from distmoea.experiment.plan import Experiment
from distmoea.store.outcome import Pair, RunResult
from distmoea.store.schema import to_table
from distmoea.store.writer import Store
from distmoea.study.batch import MOST_FAULTS, Batch, BatchResult, PendingRun
from distmoea.study.progress import Progress, StudyStatus
from distmoea.study.queue import MOST_DEATHS, Backlog, RunQueue
from distmoea.study.streaming import Recorded
from distmoea.study.tallies import Tallies
from distmoea.support.errors import InputError
from distmoea.support.text import counted
from distmoea.support.versions import source_digest
from distmoea.trial.setup import Setup, run_seed

FLUSH_SECONDS = 1.0  # batches that finish this close together share a file
FLUSH_BYTES = 16_000_000


class Backend(Protocol):
    def exchange(self, backlog: Backlog) -> list[tuple[Batch, BatchResult]]:
        """Start what there is room for, and return what has come back, after a short wait at most."""


class Summary(NamedTuple):
    total: int
    done: int
    computed: int
    errors: dict[tuple[Pair, int], str]  # of the runs that failed

    def __str__(self) -> str:
        failed = f", {len(self.errors):,} failed" if self.errors else ""
        return f"{self.done:,} of {self.total:,} runs stored ({self.computed:,} new){failed}"


class Study:
    def __init__(self, experiment: Experiment, store: Store, progress: Progress) -> None:
        self._experiment, self._store, self._progress = experiment, store, progress
        self._backlog = Backlog(experiment.checkpoint_seconds, self._take_message)
        self._tallies = Tallies(store, progress.say)
        self._unopened, self._resumed = experiment.pairs, 0.0
        self._total = len(experiment.pairs) * experiment.runs
        self._done = self._done_before = sum(len(self._stored(pair)) for pair in experiment.pairs)
        self._errors: dict[tuple[Pair, int], str] = {}
        self._refusals: dict[str, str] = {}  # by problem: its function never gave values of the declared shape
        self._unwritten: dict[Pair, list[pa.Table]] = defaultdict(list)
        self._paused: dict[tuple[Pair, int], PendingRun] = {}
        self._unsaved: set[tuple[Pair, int]] = set()
        self._flushed = self._saved = time.monotonic()

    def run(self, backend: Callable[[], AbstractContextManager[Backend]]) -> Summary:
        """The backend starts only if there is something to do. However this ends, what has come back is stored."""
        self._open_queues()
        if self._backlog.queues:
            with backend() as started:
                try:
                    while self._backlog.queues:
                        self._progress.update(self._status())
                        for batch, result in started.exchange(self._backlog):
                            self._receive(batch, result)
                        self._write(everything=False)
                        self._open_queues()
                finally:
                    self._write(everything=True)
        self._write(everything=True)
        self._progress.update(self._status())
        if refusals := [message for problem, message in self._refusals.items() if not self._has_succeeded(problem)]:
            stored = f". The other problems' runs are stored in {self._store.folder}" if self._done else ""
            raise InputError(". ".join(refusals) + stored)
        return Summary(self._total, self._done, self._done - self._done_before, self._errors)

    def _stored(self, pair: Pair) -> list[int]:
        """The evaluations of the pair's stored runs, among those asked for."""
        return [spent for run, spent in self._store.runs.done.get(pair, {}).items() if run < self._experiment.runs]

    def _open_queues(self) -> None:
        """Close the queues that are through, and open those whose budget is known."""
        queues = self._backlog.queues
        for pair in [pair for pair, queue in queues.items() if not queue.waiting and not queue.in_flight]:
            del queues[pair]
            self._flush(pair)
        manifest, still_closed = self._store.manifest, []
        for pair in sorted(self._unopened, key=lambda pair: manifest.pairs[pair].evaluations is None):
            entry = manifest.pairs[pair]
            source = (entry.match or "", pair[1])
            if entry.evaluations is None and source in queues:
                still_closed.append(pair)
                continue
            if entry.evaluations is None and (spent := self._stored(source)):
                least = self._experiment.algorithms[pair[0]].algorithm.least_budget()
                entry.evaluations = max(round(sum(spent) / len(spent)), least)
                self._store.save_manifest()
            self._open(pair, entry.evaluations)
        self._unopened = still_closed

    def _open(self, pair: Pair, budget: int | None) -> None:
        experiment = self._experiment
        missing = experiment.runs - len(self._stored(pair))
        if budget is None:
            self._fail(pair, list(self._missing_runs(pair)), "not started: the runs that set its budget all failed")
        elif missing:
            plan = experiment.problems[pair[1]]
            algorithm = self._settled(pair, budget)
            setup = Setup(algorithm, plan.problem, budget, experiment.snapshots, plan.is_recorded, plan.on_arrival)
            queue = RunQueue(pair, setup, plan.parallel, self._missing_runs(pair), missing)
            if setup.record:
                queue.past_of = partial(self._past, pair)
                queue.rows_of = lambda run: self._store.records.indices(pair, run).count
            self._backlog.queues[pair] = queue

    def _past(self, pair: Pair, pending: PendingRun) -> Past:
        problem, inherited = (
            self._experiment.problems[pair[1]].problem,
            self._store.manifest.pairs[pair].inheritance(pending.run),
        )
        replay_from = inherited.next_index + max(pending.paid - inherited.paid, 0)
        return past_of(
            problem.question, known_rows(problem), self._store.records.parts(pair, pending.run), inherited, replay_from
        )

    def _settled(self, pair: Pair, budget: int) -> Algorithm:
        """What `auto` takes is stored, so that its runs stay the same if `parallel` changes."""
        algorithm, plan = self._experiment.algorithms[pair[0]].algorithm, self._experiment.problems[pair[1]]
        if not isinstance(algorithm, Auto):
            return algorithm
        entry = self._store.manifest.pairs[pair]
        fresh = algorithm.settle(plan.problem, budget - entry.inheritance(0).paid, plan.parallel)
        if entry.settled is None:
            entry.settled = fresh
            self._store.save_manifest()
        search, offspring = entry.settled["search"], entry.settled["offspring"]
        pace = "a point for each free evaluator" if plan.on_arrival else f"{counted(offspring, 'point')} at a time"
        as_before = ", as its stored runs began" if entry.settled != fresh and not plan.on_arrival else ""
        self._progress.say(f"{pair[0]} on {pair[1]} takes {search}, with {pace}{as_before}.")
        return algorithm.with_offspring(offspring)

    def _missing_runs(self, pair: Pair) -> Iterator[PendingRun]:
        done, identity = self._store.runs.done[pair], self._identity(pair)
        for run in range(self._experiment.runs):
            if run not in done:
                paid, checkpoint = self._store.checkpoints.load(pair, run, identity) or (0, None)
                if (plan := self._experiment.problems[pair[1]]).is_recorded:
                    entry, recorded = self._store.manifest.pairs[pair], self._store.records.indices(pair, run)
                    for part in self._store.records.parts(pair, run):
                        self._tallies.note_record(pair, run, part)
                    self._resumed += min(recorded.count / (entry.evaluations or 1), 0.99)
                    inherited, first = entry.inheritance(run)
                    if plan.on_arrival or recorded.is_there[first : first + paid - inherited].sum() < paid - inherited:
                        paid, checkpoint = 0, None  # it goes through its record instead
                pending = PendingRun(run, run_seed(self._experiment.seed, *pair, run), paid, checkpoint)
                if checkpoint:
                    self._paused[pair, run] = pending
                yield pending

    def _identity(self, pair: Pair) -> str:
        """A checkpoint fits the same settings, the same problem code and the same layout of state."""
        code = source_digest("kernels", "algorithms", "trial", "evaluation")
        manifest, entry = self._store.manifest, self._store.manifest.pairs[pair]
        return f"{manifest.identity(pair)} {self._experiment.snapshots} {entry.settled} {entry.inherited} {code}"

    def _take_message(self, message: Recorded) -> None:
        """From a batch that is still running, or that was given up for lost."""
        self._record(*message)
        self._progress.update(self._status())

    def _record(self, pair: Pair, run: int, part: RecordRows) -> None:
        if len(new := self._store.record(pair, run, part)):
            self._tallies.note_record(pair, run, new, set(part.folders))

    def _receive(self, batch: Batch, result: BatchResult) -> None:
        pair, queue = batch.pair, self._backlog.queues[batch.pair]
        for run, part in result.recorded.items():
            self._record(pair, run, part)
        for run, first in result.retracted.items():
            self._store.retract_failures(pair, run, first)
            self._paused.pop((pair, run), None)
            self._tallies.recount(pair, run)
        if result.finished is not None:
            self._keep(pair, result.finished)
        if result.refusal:
            raise InputError(f"{pair[0]} on {pair[1]}: {result.refusal}")
        for pending in result.unfinished:
            if pending.checkpoint:
                self._paused[pair, pending.run] = pending
                self._unsaved.add((pair, pending.run))
            if pending.front:
                self._tallies.note_front(pair, pending.run, pending.front)
        result.unfinished = [each._replace(front=None) for each in result.unfinished]
        if result.interruption and not result.is_lasting:
            cause = result.interruption.strip().rpartition("\n")[2]
            self._progress.say(f"Lost a batch of {pair[0]} on {pair[1]}, to be tried again: {cause}")
        given_up = queue.take_back(batch, result)
        self._fail(
            pair,
            [each for each in given_up if each.deaths >= MOST_DEATHS],
            f"its process died {MOST_DEATHS + 1} times in a row ({result.died}). If the objective crashes, give the "
            "problem a `timeout`: it then runs in a child process, and a crash costs one evaluation",
        )
        if faulted := [each for each in given_up if each.deaths < MOST_DEATHS]:  # they stay missing from the folder
            tries = "since " if result.is_lasting else f"after {MOST_FAULTS} tries that failed "
            for pending in (*faulted, *queue.drain()):
                self._errors[pair, pending.run] = f"not run, {tries}{result.fault}"
        if result.all_failed and not self._has_succeeded(pair[1]):
            if isinstance(result.all_failed, InputError):
                self._refusals.setdefault(pair[1], f"{pair[0]} on {pair[1]}: {result.all_failed}")
            for other in self._backlog.waiting:
                if other.pair[1] == pair[1]:
                    self._fail(other.pair, other.drain(), f"not started, since in another run {result.all_failed}")

    def _has_succeeded(self, problem: str) -> bool:
        return any(
            self._store.runs.done.get(pair) or (pair in self._backlog.queues and self._backlog.queues[pair].evaluations)
            for pair in self._experiment.pairs
            if pair[1] == problem
        )

    def _fail(self, pair: Pair, runs: list[PendingRun], error: str) -> None:
        if runs:
            self._keep(pair, to_table(pair, [RunResult(each.run, each.seed, error=error) for each in runs], None))

    def _keep(self, pair: Pair, table: pa.Table) -> None:
        self._unwritten[pair].append(table)
        self._tallies.note_ended(pair, table, self._experiment.problems[pair[1]].is_recorded)
        for run, error in zip(table["run"].to_pylist(), table["error"].to_pylist()):
            self._paused.pop((pair, run), None)
            if error is None:
                self._done += 1
            else:
                self._errors[pair, run] = error

    def _write(self, everything: bool) -> None:
        now = time.monotonic()
        held = sum(table.nbytes for tables in self._unwritten.values() for table in tables)
        if everything or now - self._flushed >= FLUSH_SECONDS or held > FLUSH_BYTES:
            self._flushed = now
            for pair in list(self._unwritten):
                self._flush(pair)
        if everything or now - self._saved >= self._experiment.checkpoint_seconds:
            self._saved = now
            while self._unsaved:
                pair, run = self._unsaved.pop()
                if (pending := self._paused.get((pair, run))) and pending.checkpoint:
                    self._store.checkpoints.save(pair, run, self._identity(pair), pending.paid, pending.checkpoint)
                    if pending.front:
                        self._store.checkpoints.save_front(
                            pair, run, to_table(pair, [RunResult(run, pending.seed, pending.front)], None)
                        )

    def _flush(self, pair: Pair) -> None:
        if tables := self._unwritten.pop(pair, None):
            self._store.commit(pair, pa.concat_tables(tables))

    def _status(self) -> StudyStatus:
        queues, running = self._backlog.queues, self._tallies.running.items()
        under_way = sum(
            min(each.evaluations / queues[pair].length, 0.99) for (pair, _), each in running if pair in queues
        )
        return StudyStatus(self._total, self._done, len(self._errors), under_way, str(self._tallies), self._resumed)
