"""Toscano and Coello, "The micro genetic algorithm 2" (2003), section 3: the coordinator of the islands.

`island.py` is the other half. Neither knows about Ray: `Archipelago.advance` runs the islands in a loop, and
the engine runs them in actors. Each has its own generator and they merge in order, so both give the same
bits. docs/algorithms/microga2.md lists what the paper leaves open, and the readings taken.
"""

from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from distmoea.algorithms.base import DEFAULT_BUDGET, Algorithm, Front, arrays_of, front_of
from distmoea.algorithms.island import (
    DIVISIONS,
    EXPLOITATION,
    EXPLORATION,
    FAILURES,
    FIRST,
    HELD,
    LEDGER,
    NEWS,
    OLD,
    OPERATOR,
    OPERATORS,
    QUIET_OFFERS,
    SEED,
    SHARE,
    STAGE,
    STAGES,
    Island,
    memory_size,
)
from distmoea.algorithms.micro_cycle import MARGIN, POPULATION, offer
from distmoea.kernels.compiler import entry, kernel, prepare
from distmoea.kernels.generator import Generator, generator
from distmoea.kernels.grid_archive import GridArchive, lay_grid, members_per_cell, new_grid_archive
from distmoea.kernels.solutions import Solutions, new_solutions, pack, unpack
from distmoea.problems.evaluation import Evaluation, Failure
from distmoea.support import limits
from distmoea.support.arrays import Arrays, Floats, Ints
from distmoea.support.settings import Whole

CAP_EPOCHS = 3000  # ends a run that never converges
FIRST_DIVISIONS = 25
MEMBERS_PER_CELL = (1.5, 3.0)
KINDS = len(OPERATORS)

LOG = ("operator", "contribution", "stage", "archive_size", "subdivisions", "evaluations", "swapped_to")
NO_SWAP = -1


class State(NamedTuple):
    archive: GridArchive  # the global external memory
    elite: Floats  # its members as rows, for the islands
    ledgers: Ints  # [island, entry]
    contribution: Ints  # [island], in the last epoch
    arrival: Solutions  # work space
    rng: Generator


@entry
def coordinate(state: State, news: Floats, budget: int, log: Ints) -> bool:
    """Close an epoch and plan the next. `news` holds each island's in turn. Returns whether all have converged."""
    archive, ledgers = state.archive, state.ledgers
    merge(state, news)
    loser, successor = swap(ledgers, state.contribution)
    spent = ledgers[len(ledgers) - 1, FIRST] + ledgers[len(ledgers) - 1, SHARE]
    for k, ledger in enumerate(ledgers):
        swapped_to = successor if k == loser else NO_SWAP
        row = ledger[OPERATOR], state.contribution[k], ledger[STAGE], archive.size[0], ledger[DIVISIONS], spent
        for column, value in enumerate((*row, swapped_to)):
            log[k, column] = value
    if loser >= 0:
        ledgers[loser, OPERATOR] = successor
    adapt_grid(archive)
    converged = next_stage(ledgers, archive.capacity)
    plan(ledgers, spent, budget, archive.capacity, archive.divisions[0])
    for i in range(archive.size[0]):
        pack(archive.members, i, state.elite[i])
    return converged


@kernel
def merge(state: State, news: Floats) -> None:
    """An island's contribution is how many of its new solutions are in the global memory after the merge."""
    archive, row = state.archive, 0
    for i in range(archive.size[0]):
        archive.origin[i] = OLD
    for k in range(len(state.ledgers)):
        state.contribution[k] = 0
        for _ in range(state.ledgers[k, NEWS]):
            unpack(news[row], state.arrival, 0)
            offer(archive, state.arrival, 0, k, state.rng)
            row += 1
    for i in range(archive.size[0]):
        if archive.origin[i] != OLD:
            state.contribution[archive.origin[i]] += 1


@kernel
def swap(ledgers: Ints, contribution: Ints) -> tuple[int, int]:
    """The worst operator gives way to the best, on its weakest island. Returns that island and its new operator.

    Operators rank by their islands' mean contribution. A tie for best or for worst changes nothing: (-1, -1).
    """
    best = worst = loser = -1
    most, least = -np.inf, np.inf
    for operator in range(KINDS):
        total = islands = 0
        weakest = -1
        for k in range(len(ledgers)):
            if ledgers[k, OPERATOR] == operator:
                total, islands = total + contribution[k], islands + 1
                weakest = k if weakest < 0 or contribution[k] < contribution[weakest] else weakest
        if islands and total / islands >= most:
            best, most = operator if total / islands > most else -1, total / islands
        if islands and total / islands <= least:
            worst, least, loser = operator if total / islands < least else -1, total / islands, weakest
    return (loser, best) if best >= 0 and worst >= 0 and best != worst else (-1, -1)


@kernel
def adapt_grid(archive: GridArchive) -> None:
    """One subdivision more or fewer, towards 1.5 to 3 members in an occupied cell."""
    density = members_per_cell(archive)
    change = int(density > MEMBERS_PER_CELL[1]) - int(density < MEMBERS_PER_CELL[0] and archive.divisions[0] > 2)
    if change:
        archive.divisions[0] += change
        lay_grid(archive, True)


@kernel
def next_stage(ledgers: Ints, archive_size: int) -> bool:
    """Exploration ends when every island's memory is full or one has converged; exploitation when all have."""
    full = converged = 0
    for ledger in ledgers:
        full += ledger[HELD] == archive_size
        converged += ledger[QUIET_OFFERS] >= 2 * archive_size
    if ledgers[0, STAGE] == EXPLOITATION:
        return converged == len(ledgers)
    if full == len(ledgers) or converged:
        for ledger in ledgers:
            ledger[STAGE], ledger[QUIET_OFFERS] = EXPLOITATION, 0
    return False


@kernel
def plan(ledgers: Ints, spent: int, budget: int, archive_size: int, divisions: int) -> None:
    """Each island gets T evaluations, or its part of what is left."""
    left = min(budget - spent, archive_size * len(ledgers))
    for k in range(len(ledgers)):
        share = (left + len(ledgers) - 1 - k) // len(ledgers)
        ledgers[k, FIRST], ledgers[k, SHARE], ledgers[k, DIVISIONS] = spent, share, divisions
        spent += share


class Archipelago:
    """The search. The engine calls `elite`, `ledgers` and `close_epoch` itself, around its actors."""

    stop_reason: str | None = None

    def __init__(self, settings: "MicroGa2", evaluation: Evaluation, seed: int) -> None:
        self._settings, self._evaluation = settings, evaluation
        shape, size = (evaluation.problem.variables, evaluation.problem.objectives), settings.archive_size
        self.ledgers = np.zeros((settings.islands, LEDGER), np.int64)
        for k, ledger in enumerate(self.ledgers):
            ledger[:4] = generator(seed, k + 1).view(np.int64)
            ledger[SEED], ledger[OPERATOR], ledger[STAGE] = seed, k % KINDS, EXPLORATION
        plan(self.ledgers, 0, evaluation.budget, size, FIRST_DIVISIONS)
        self._state = State(
            new_grid_archive(size, *shape, FIRST_DIVISIONS, MARGIN),
            np.zeros((size, sum(shape) + 1)),
            self.ledgers,
            np.zeros(settings.islands, np.int64),
            new_solutions(1, *shape),
            generator(seed),
        )
        self._log: list[Ints] = []

    @property
    def elite(self) -> Floats:
        return self._state.elite[: self._state.archive.size[0]]

    def advance(self, until: int) -> None:
        if until == 0:
            self._island.warm_up()
            self.warm_up_coordinator()
        while self.stop_reason is None and self._evaluation.spent < min(until, self._evaluation.budget):
            elite = self.elite
            self.close_epoch([self._island.epoch(elite, ledger) for ledger in self.ledgers])

    def close_epoch(self, reports: list[tuple[Floats, Failure | None]]) -> None:
        """Take in what the islands returned, in island order. Their ledgers are already in `ledgers`."""
        evaluation, last = self._evaluation, self.ledgers[-1]
        failure = next((failure for _, failure in reports if failure), None)
        failures = int(self.ledgers[:, FAILURES].sum()) if failure else 0
        evaluation.record(last[FIRST] + last[SHARE] - evaluation.spent, failures, failure)
        self._log.append(np.empty((len(reports), len(LOG)), np.int64))
        news = np.concatenate([news for news, _ in reports])
        if coordinate(self._state, news, evaluation.budget, self._log[-1]) and self._settings.stop == "converged":
            self.stop_reason = "converged"

    def warm_up_coordinator(self) -> None:
        prepare(coordinate, self._state, self.elite, 0, self.ledgers)
        self.front()

    @cached_property
    def _island(self) -> Island:
        return Island(self._settings.archive_size, self._evaluation.another())

    def front(self) -> Front:
        return front_of(self._state.archive.members, self._state.archive.size[0])

    def epochs(self) -> Arrays:
        """The log's columns, with a row for each epoch and island."""
        log = self._stacked_log()
        epoch, island = np.indices(log.shape[:2]).reshape(2, -1)
        columns = {"epoch": epoch, "island": island, **dict(zip(LOG, log.reshape(-1, len(LOG)).T))}
        names = np.array([*OPERATORS, None])
        named = {"operator": names, "swapped_to": names, "stage": np.array(STAGES, dtype=object)}
        return {key: named[key][values] if key in named else values for key, values in columns.items()}

    def _stacked_log(self) -> Ints:
        return np.array(self._log, dtype=np.int64).reshape(-1, len(self.ledgers), len(LOG))

    def save(self) -> Arrays:
        return {**dict(arrays_of(self._state)), "log": self._stacked_log()}

    def restore(self, saved: Arrays) -> None:
        for name, array in arrays_of(self._state):
            array[...] = saved[name]
        self._log = list(saved["log"])


class MicroGa2(Algorithm):
    """Toscano and Coello's micro-GA2: islands that compete with their crossovers. It stops by itself."""

    archive_size: Annotated[Whole, Field(ge=8, le=limits.POPULATION)] = Field(100, description="T: solutions sought")
    islands: Whole = Field(3, ge=1, le=limits.ISLANDS, description="micro-GAs side by side")
    stop: Literal["converged", "budget"] = Field("converged", description='"budget" spends all its evaluations')

    on_islands: ClassVar[bool] = True

    @property
    def stops_by_itself(self) -> bool:
        return self.stop == "converged"

    def least_budget(self) -> int:
        return self.islands * (memory_size(self.archive_size) + POPULATION)

    def default_budget(self) -> int:
        return CAP_EPOCHS * self.islands * self.archive_size if self.stops_by_itself else DEFAULT_BUDGET

    def batch(self) -> int:
        return memory_size(self.archive_size)

    def start(self, evaluation: Evaluation, seed: int) -> Archipelago:
        return Archipelago(self, evaluation, seed)
