"""The unit of work, and doing it in one process. Nothing here has a side effect, so any batch can be repeated."""

import math
import socket
import time
import traceback
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa

from distmoea.problems.calling import Rows
from distmoea.store.record import Pair, Record
from distmoea.store.schema import to_table
from distmoea.support.errors import InputError, ObjectiveError
from distmoea.trial.run import Run
from distmoea.trial.setup import Setup


class Ticket(NamedTuple):
    """A run that is yet to finish."""

    run: int
    seed: int
    spent: int = 0
    checkpoint: bytes | None = None
    company: float = math.inf  # the largest batch that it may be in: halved whenever its batch is lost
    strikes: int = 0  # how often it was lost, on its own, since it last made progress


class Batch(NamedTuple):
    """Runs of one algorithm on one problem."""

    pair: Pair
    tickets: list[Ticket]
    seconds: float  # after which unfinished runs come back as checkpoints


@dataclass
class Harvest:
    """What comes back from a batch."""

    finished: pa.Table | None = None
    unfinished: list[Ticket] = field(default_factory=list)
    seconds: float = 0.0  # of computing, and the evaluations made in them
    evaluations: int = 0
    lost: str | None = None  # why the unfinished runs were cut off: a process or a machine died
    hopeless: str | None = None  # the message of a run in which every evaluation failed
    refusal: str | None = None  # bad input that showed only when the problem was evaluated


class Reaper:
    """Gathers the runs of a batch into its harvest."""

    def __init__(self, pair: Pair) -> None:
        self.harvest, self._pair = Harvest(), pair
        self._records: list[Record] = []

    def take(self, ticket: Ticket, run: Run, seconds_before: float) -> None:
        """A finished or paused run."""
        self.harvest.seconds += run.seconds - seconds_before
        self.harvest.evaluations += run.evaluation.spent - ticket.spent
        if run.finished:
            self._records.append(Record(ticket.run, ticket.seed, run.outcome()))
        elif run.evaluation.spent > ticket.spent:
            paused = ticket._replace(spent=run.evaluation.spent, checkpoint=run.checkpoint(), strikes=0)
            self.harvest.unfinished.append(paused)
        else:
            self.harvest.unfinished.append(ticket)

    def fail(self, ticket: Ticket, error: BaseException) -> None:
        if isinstance(error, InputError):
            self.harvest.refusal = str(error)
            return
        if isinstance(error, ObjectiveError):
            self.harvest.hopeless = message = str(error)
        else:
            message = "".join(traceback.format_exception(error)).rstrip()
        self._records.append(Record(ticket.run, ticket.seed, error=message))

    def close(self) -> Harvest:
        if self._records:
            self.harvest.finished = to_table(self._pair, self._records, socket.gethostname())
        return self.harvest


class HelperLost(BaseException):
    """A process that a run depends on has died. That is no fault of the run's, so it is no `Exception`."""


def work(setup: Setup, batch: Batch, rows: Rows | None) -> Harvest:
    """One run after another. Those not begun in time are handed back."""
    reaper, deadline = Reaper(batch.pair), None
    for ticket in batch.tickets:
        harvest = reaper.harvest
        if harvest.lost or harvest.refusal or harvest.hopeless or (deadline and time.monotonic() > deadline):
            harvest.unfinished.append(ticket)
            continue
        try:
            with Run(setup, ticket.seed, ticket.checkpoint, rows) as run:
                run.warm_up()
                before, deadline = run.seconds, deadline or time.monotonic() + batch.seconds
                run.advance(deadline)
                reaper.take(ticket, run, before)
        except HelperLost as error:
            harvest.lost = str(error)
            harvest.unfinished.append(ticket)
        except (Exception, SystemExit) as error:
            reaper.fail(ticket, error)
    return reaper.close()
