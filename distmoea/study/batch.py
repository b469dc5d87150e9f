"""The unit of work, and doing it in one process. Nothing here writes, so any batch can be repeated."""

import math
import socket
import time
import traceback
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, cast

from distmoea.algorithms.external.plugin import Plugin
from distmoea.evaluation.bursts import Burst, Checks
from distmoea.evaluation.past import Past, past_of
from distmoea.evaluation.path import EvaluationPath
from distmoea.evaluation.record import Record
from distmoea.evaluation.rows import RecordRows
from distmoea.models.model import Model
from distmoea.store.outcome import Outcome, Pair, RunResult
from distmoea.study.streaming import NotStored, Send, streaming
from distmoea.support.errors import ConventionError, InputError, LastingFault, NodeFault, ObjectiveError
from distmoea.trial.run import Run
from distmoea.trial.setup import Setup

if TYPE_CHECKING:
    import pyarrow as pa


MOST_FAULTS = 5
FAULT_PAUSE = 0.25  # seconds before a run is tried again; it doubles with each fault


class PendingRun(NamedTuple):
    run: int
    seed: int
    paid: int = 0  # by its checkpoint
    checkpoint: bytes | None = None
    largest_batch: float = math.inf  # halved whenever the process of its batch dies
    deaths: int = 0  # of its process, with no other run in the batch, since it last made progress
    faults: int = 0  # of the node or of this package, since then
    front: Outcome | None = None  # of a paused run without a record, on its way to the driver
    checks: Checks = Checks()  # of bursts of failures


class Batch(NamedTuple):
    """Runs of one algorithm on one problem."""

    pair: Pair
    runs: list[PendingRun]
    seconds: float  # after which unfinished runs come back as checkpoints
    pasts: dict[int, Past]  # by run, if it keeps a record


@dataclass
class BatchResult:
    """The last five fields say why the batch ended early, if it did."""

    finished: "pa.Table | None" = None
    unfinished: list[PendingRun] = field(default_factory=list)
    recorded: dict[int, RecordRows] = field(default_factory=dict)  # by run: the latest rows that the batch added
    retracted: dict[int, int] = field(default_factory=dict)  # by run: from this index on, failures were the machine's
    seconds: float = 0.0  # of computing, and the evaluations made in them
    evaluations: int = 0
    node: str | None = None  # Ray's id of the node that ran it
    is_lasting: bool = False  # the `fault` has been waited for already
    died: str | None = None  # a process died, perhaps killed by one of the runs
    fault: str | None = None  # an error of the node or of this package
    lost: str | None = None  # a node died
    all_failed: Exception | None = None  # every evaluation of a run failed
    refusal: str | None = None  # bad input that showed only on the worker

    @property
    def interruption(self) -> str | None:
        """What cut it off, if that is a reason to try again."""
        return self.died or self.fault or self.lost

    @property
    def ended_early(self) -> bool:
        return bool(self.interruption or self.all_failed or self.refusal)


class ActorDied(BaseException):
    """It is no `Exception`, so that it passes through a plug-in's `except` and is not taken for the run's failure."""


class ResultBuilder:
    """Gathers the runs of a batch into its result."""

    def __init__(self, pair: Pair) -> None:
        self.result, self._pair = BatchResult(), pair
        self._ended: list[RunResult] = []

    def add(self, pending: PendingRun, run: Run) -> None:
        """A finished or paused run."""
        self.add_record(pending, run)
        if run.finished:
            self._ended.append(RunResult(pending.run, pending.seed, run.outcome()))
        else:
            self.result.unfinished.append(self.paused(pending, run))
        self.result.seconds += run.seconds - run.seconds_restored
        self.result.evaluations += run.paid - run.paid_restored

    def add_record(self, pending: PendingRun, run: Run) -> None:
        if run.record is not None:
            self.result.recorded[pending.run] = run.record.added()

    @staticmethod
    def paused(pending: PendingRun, run: Run) -> PendingRun:
        if run.paid == run.paid_restored:
            return pending
        front = run.outcome()._replace(snapshots=[], epochs=None) if run.record is None else None
        return pending._replace(
            paid=run.paid, checkpoint=run.checkpoint(), deaths=0, faults=0, front=front, checks=run.checks
        )

    def add_error(self, pending: PendingRun, error: BaseException, in_users_code: bool = False) -> None:
        """Only the user's own code can fail a run. After any other error it is tried again."""
        text = "".join(traceback.format_exception(error)).rstrip()
        if isinstance(error, ObjectiveError | ConventionError):
            self.result.all_failed = error.with_traceback(None)
            self._ended.append(RunResult(pending.run, pending.seed, error=str(error)))
            return
        if isinstance(error, InputError):
            self.result.refusal = str(error)
        elif isinstance(error, ActorDied):
            self.result.died = str(error)
        elif in_users_code and not isinstance(error, NodeFault):
            self._ended.append(RunResult(pending.run, pending.seed, error=text))
            return
        else:
            self.result.fault = f"on {socket.gethostname()}: {error if isinstance(error, NodeFault) else text}"
            self.result.is_lasting = isinstance(error, LastingFault)
            pending = pending._replace(faults=MOST_FAULTS if self.result.is_lasting else pending.faults + 1)
            if isinstance(error, Burst):  # its search may have seen those failures, so it goes through its record again
                self.result.retracted[pending.run] = error.first
                pending = pending._replace(paid=0, checkpoint=None, checks=pending.checks._replace(is_due=True))
        self.result.unfinished.append(pending)

    def build(self) -> BatchResult:
        from distmoea.store.schema import to_table  # islands and evaluators never load Parquet

        if self._ended:
            self.result.finished = to_table(self._pair, self._ended, socket.gethostname())
        return self.result


def not_started(batch: Batch, error: BaseException) -> BatchResult:
    builder = ResultBuilder(batch.pair)
    for pending in batch.runs:
        builder.add_error(pending, error)
    return builder.build()


def run_batch(setup: Setup, batch: Batch, model: Model, send: Send | None) -> BatchResult:
    """One run after another. Those not begun in time are handed back."""
    builder, deadline = ResultBuilder(batch.pair), None
    for pending in batch.runs:
        if builder.result.ended_early or (deadline and time.monotonic() > deadline):
            builder.result.unfinished.append(pending)
            continue
        in_users_code, run = False, None
        time.sleep(FAULT_PAUSE * 2**pending.faults * bool(pending.faults))
        try:
            if setup.is_retry:
                _retry(setup, pending, batch.pasts[pending.run], model, builder.result)
                continue
            with (
                Run(
                    setup, pending.seed, pending.checkpoint, model, batch.pasts.get(pending.run), pending.checks
                ) as run,
                streaming(batch.pair, {pending.run: run.record}, send),
            ):
                run.warm_up()
                deadline, in_users_code = (
                    deadline or time.monotonic() + batch.seconds,
                    isinstance(setup.algorithm, Plugin),
                )
                run.advance(deadline)
                builder.add(pending, run)
        except NotStored:
            builder.result.unfinished.append(pending)
            builder.add_record(pending, cast(Run, run))  # the driver tries once more, and then stops
            builder.result.fault = "the results cannot be stored"
        except (Exception, SystemExit, ActorDied) as error:
            builder.add_error(pending, error, in_users_code)
            if run:
                builder.add_record(pending, run)
        if run and run.record is not None:
            run.record.forget_answers()
    return builder.build()


def _retry(setup: Setup, pending: PendingRun, past: Past, model: Model, result: BatchResult) -> None:
    path = EvaluationPath(setup.problem, model, past_of(setup.problem.question, None))
    try:
        for index, codes in zip(past.replay.index.tolist(), past.replay.codes):
            path.simulate(codes, index, pending.seed)
    finally:
        result.recorded[pending.run] = cast(Record, path.record).added()
