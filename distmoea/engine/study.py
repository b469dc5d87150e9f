"""A study from start to end: what is missing from the folder goes out in batches, and what returns is stored."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

import pyarrow as pa

from distmoea.engine.backlog import TRIES, Backlog, Lane
from distmoea.engine.batch import Batch, Harvest, Ticket
from distmoea.engine.progress import Progress, Standing
from distmoea.experiment.model import Experiment
from distmoea.store import references
from distmoea.store.record import Pair, Record
from distmoea.store.schema import to_table
from distmoea.store.writer import Store
from distmoea.support.errors import InputError
from distmoea.support.versions import NUMERICAL, software, source_digest
from distmoea.trial.setup import Setup, run_seed

FLUSH_SECONDS = 1.0  # batches that finish this close together share a file
FLUSH_BYTES = 16_000_000


class Backend(Protocol):
    def exchange(self, backlog: Backlog) -> list[tuple[Batch, Harvest]]:
        """Start what there is room for, and return what has come back, after a short wait at most."""


class Summary(NamedTuple):
    total: int
    done: int
    computed: int
    errors: dict[tuple[Pair, int], str]  # of the runs that failed

    def __str__(self) -> str:
        failed = f", {len(self.errors):,} failed" if self.errors else ""
        return f"{self.done:,} of {self.total:,} runs stored ({self.computed:,} new){failed}"


def prepare_folder(
    experiment: Experiment, store: Store, say: Callable[[str], None], redo: bool, keep: bool
) -> Experiment:
    """Bring the manifest and the references up to date. Returns the experiment with its labels as stored."""
    if redo and keep:
        raise InputError("--redo and --keep contradict each other; give one")
    experiment = experiment.spelt_as(store.stored)
    earlier = store.stored.software[-1] if store.stored and store.stored.software else software()
    new = experiment.manifest()
    for (algorithm, problem), entry in new.pairs.items():
        is_fixed = store.stored and store.stored.pairs.get((algorithm, problem), entry).evaluations
        is_left_out = entry.match and entry.match not in experiment.algorithms
        if is_left_out and not is_fixed and len(store.runs.done[entry.match or "", problem]) < experiment.runs:
            raise InputError(
                f"{algorithm} takes its budget from {entry.match}, whose runs on {problem} are not all stored; "
                f"add {entry.match} to --algorithms"
            )
    store.adopt(new, redo=redo, keep=keep)
    if any(store.runs.done.values()) and any(earlier.get(name) != software()[name] for name in NUMERICAL):
        say("Some stored runs were made with other versions of NumPy or numba, so their bits may not repeat here.")
    for label, spec in experiment.problems.items():
        if (front := spec.problem.front()) is not None:
            references.save_front(store.folder, label, front)
    references.save_published(store.folder, experiment.published)
    return experiment


class Study:
    def __init__(self, experiment: Experiment, store: Store, progress: Progress) -> None:
        self._experiment, self._store, self._progress = experiment, store, progress
        self._backlog = Backlog(experiment.checkpoint_seconds)
        self._unopened = experiment.pairs
        self._total = len(experiment.pairs) * experiment.runs
        self._done = self._done_before = sum(len(self._stored(pair)) for pair in experiment.pairs)
        self._errors: dict[tuple[Pair, int], str] = {}
        self._unwritten: dict[Pair, list[pa.Table]] = defaultdict(list)
        self._paused: dict[tuple[Pair, int], Ticket] = {}
        self._unsaved: set[tuple[Pair, int]] = set()
        self._flushed = self._saved = time.monotonic()

    def run(self, backend: Callable[[], AbstractContextManager[Backend]]) -> Summary:
        """The backend starts only if there is something to do. However this ends, what has come back is stored."""
        self._open_lanes()
        if self._backlog.lanes:
            with backend() as started:
                try:
                    while self._backlog.lanes:
                        self._progress.update(self._standing())
                        for batch, harvest in started.exchange(self._backlog):
                            self._receive(batch, harvest)
                        self._write(everything=False)
                        self._open_lanes()
                finally:
                    self._write(everything=True)
        self._write(everything=True)
        self._progress.update(self._standing())
        return Summary(self._total, self._done, self._done - self._done_before, self._errors)

    def _stored(self, pair: Pair) -> list[int]:
        """The evaluations of the pair's stored runs, among those asked for."""
        return [spent for run, spent in self._store.runs.done.get(pair, {}).items() if run < self._experiment.runs]

    def _open_lanes(self) -> None:
        """Close the lanes that are through, and open those whose budget is known."""
        lanes = self._backlog.lanes
        for pair in [pair for pair, lane in lanes.items() if not lane.waiting and not lane.in_flight]:
            del lanes[pair]
            self._flush(pair)
        manifest, still_closed = self._store.manifest, []
        for pair in sorted(self._unopened, key=lambda pair: manifest.pairs[pair].evaluations is None):
            entry = manifest.pairs[pair]
            source = (entry.match or "", pair[1])
            if entry.evaluations is None and source in lanes:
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
            self._fail(pair, list(self._tickets(pair)), "not started: the runs that set its budget all failed")
        elif missing:
            spec = experiment.problems[pair[1]]
            setup = Setup(experiment.algorithms[pair[0]].algorithm, spec.problem, budget, experiment.snapshots)
            self._backlog.lanes[pair] = Lane(pair, setup, spec.parallel, self._tickets(pair), missing)

    def _tickets(self, pair: Pair) -> Iterator[Ticket]:
        done, identity = self._store.runs.done[pair], self._identity(pair)
        for run in range(self._experiment.runs):
            if run not in done:
                spent, checkpoint = self._store.checkpoints.load(pair, run, identity) or (0, None)
                ticket = Ticket(run, run_seed(self._experiment.seed, *pair, run), spent, checkpoint)
                if checkpoint:
                    self._paused[pair, run] = ticket
                yield ticket

    def _identity(self, pair: Pair) -> str:
        """A checkpoint fits the same settings, the same problem code and the same layout of state."""
        code = source_digest("kernels", "algorithms", "trial")
        return f"{self._store.manifest.identity(pair)} {self._experiment.snapshots} {code}"

    def _receive(self, batch: Batch, harvest: Harvest) -> None:
        pair, lane = batch.pair, self._backlog.lanes[batch.pair]
        if harvest.finished is not None:
            self._keep(pair, harvest.finished)
        if harvest.refusal:
            raise InputError(f"{pair[0]} on {pair[1]}: {harvest.refusal}")
        for ticket in harvest.unfinished:
            if ticket.checkpoint:
                self._paused[pair, ticket.run] = ticket
                self._unsaved.add((pair, ticket.run))
        if harvest.lost:
            self._progress.say(f"Lost a batch of {pair[0]} on {pair[1]}, to be tried again: {harvest.lost}")
        self._fail(
            pair,
            lane.settle(batch, harvest),
            f"its process died {TRIES + 1} times in a row ({harvest.lost}). If the objective crashes, give the "
            "problem a `timeout`: it then runs in a child process, and a crash costs one evaluation",
        )
        if harvest.hopeless and not self._has_succeeded(pair[1]):
            for other in self._backlog.waiting:
                if other.pair[1] == pair[1]:
                    self._fail(other.pair, other.drain(), f"not started, since in another run {harvest.hopeless}")

    def _has_succeeded(self, problem: str) -> bool:
        return any(
            self._store.runs.done.get(pair) or (pair in self._backlog.lanes and self._backlog.lanes[pair].evaluations)
            for pair in self._experiment.pairs
            if pair[1] == problem
        )

    def _fail(self, pair: Pair, tickets: list[Ticket], error: str) -> None:
        if tickets:
            self._keep(pair, to_table(pair, [Record(each.run, each.seed, error=error) for each in tickets], None))

    def _keep(self, pair: Pair, table: pa.Table) -> None:
        self._unwritten[pair].append(table)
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
                if (ticket := self._paused.get((pair, run))) and ticket.checkpoint:
                    self._store.checkpoints.save(pair, run, self._identity(pair), ticket.spent, ticket.checkpoint)

    def _flush(self, pair: Pair) -> None:
        if tables := self._unwritten.pop(pair, None):
            self._store.commit(pair, pa.concat_tables(tables))

    def _standing(self) -> Standing:
        lanes, paused = self._backlog.lanes, self._paused
        partial = sum(
            min(ticket.spent / lanes[pair].length, 0.99) for (pair, _), ticket in paused.items() if pair in lanes
        )
        return Standing(
            self._total, self._done, len(self._errors), partial, sum(each.spent for each in paused.values())
        )
