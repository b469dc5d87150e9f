"""Toscano and Coello, "The micro genetic algorithm 2" (2003), section 3: the coordinator of the islands.

`island.py` is the other half. Neither knows about Ray: `Archipelago.advance` runs the islands in a loop, and
the engine runs them in actors. Each has its own generator and they merge in order, so both give the same
bits. docs/algorithms/microga2.md lists what the paper leaves open, and the readings taken.
"""

from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from distmoea.algorithms.base import DEFAULT_BUDGET, Algorithm, Front, Search, arrays_of, front_of, restore_arrays
from distmoea.algorithms.micro.cycle import MARGIN, POPULATION, offer
from distmoea.algorithms.micro.island import (
    EXPLOITATION,
    EXPLORATION,
    ISLAND,
    OLD,
    OPERATORS,
    STAGES,
    EpochReport,
    EpochRunner,
    Islands,
    memory_size,
)
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.archives.grid_archive import GridArchive, lay_grid, members_per_cell, new_grid_archive
from distmoea.kernels.generator import Generator, generator
from distmoea.kernels.jit.compiler import entry, kernel, prepare
from distmoea.kernels.solutions import Solutions, new_solutions, pack, unpack
from distmoea.support import sizes
from distmoea.support.arrays import Arrays, Floats, Ints, WorkSpace
from distmoea.support.settings import Whole

CAP_EPOCHS = 3000  # ends a run that never converges
FIRST_DIVISIONS = 25
MEMBERS_PER_CELL = (1.5, 3.0)
KINDS = len(OPERATORS)

LOG = ("operator", "contribution", "stage", "archive_size", "subdivisions", "evaluations", "swapped_to")
NO_SWAP = -1


class State(NamedTuple):
    archive: GridArchive  # the global external memory
    global_memory: Floats  # its members as rows, for the islands
    islands: Islands
    contribution: Ints  # [island], in the last epoch
    arrival: WorkSpace[Solutions]
    rng: Generator


@entry
def coordinate(state: State, found: Floats, budget: int, log: Ints) -> bool:
    """Close an epoch and plan the next. `found` holds each island's in turn. Returns whether all have converged."""
    archive, islands = state.archive, state.islands
    merge(state, found)
    loser, successor = swap(islands, state.contribution)
    spent = islands[len(islands) - 1].first + islands[len(islands) - 1].evaluations
    for k, island in enumerate(islands):
        swapped_to = successor if k == loser else NO_SWAP
        row = island.operator, state.contribution[k], island.stage, archive.size[0], island.divisions, spent
        for column, value in enumerate((*row, swapped_to)):
            log[k, column] = value
    if loser >= 0:
        islands[loser].operator = successor
    adapt_grid(archive)
    converged = next_stage(islands, archive.capacity)
    plan(islands, spent, budget, archive.capacity, archive.divisions[0])
    for i in range(archive.size[0]):
        pack(archive.members, i, state.global_memory[i])
    return converged


@kernel
def merge(state: State, found: Floats) -> None:
    """An island's contribution is how many of its new solutions are in the global memory after the merge."""
    archive, row = state.archive, 0
    for i in range(archive.size[0]):
        archive.origin[i] = OLD
    for k in range(len(state.islands)):
        state.contribution[k] = 0
        for _ in range(state.islands[k].found):
            unpack(found[row], state.arrival, 0)
            offer(archive, state.arrival, 0, k, state.rng)
            row += 1
    for i in range(archive.size[0]):
        if archive.origin[i] != OLD:
            state.contribution[archive.origin[i]] += 1


@kernel
def swap(islands: Islands, contribution: Ints) -> tuple[int, int]:
    """The worst operator gives way to the best, on its weakest island. Returns that island and its new operator.

    Operators rank by their islands' mean contribution. A tie for best or for worst changes nothing: (-1, -1).
    """
    best = worst = loser = -1
    most, least = -np.inf, np.inf
    for operator in range(KINDS):
        total = users = 0
        weakest = -1
        for k in range(len(islands)):
            if islands[k].operator == operator:
                total, users = total + contribution[k], users + 1
                weakest = k if weakest < 0 or contribution[k] < contribution[weakest] else weakest
        if users and total / users >= most:
            best, most = operator if total / users > most else -1, total / users
        if users and total / users <= least:
            worst, least, loser = operator if total / users < least else -1, total / users, weakest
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
def next_stage(islands: Islands, archive_size: int) -> bool:
    """Exploration ends when every island's memory is full or one has converged; exploitation when all have."""
    full = converged = 0
    for island in islands:
        full += island.members == archive_size
        converged += island.quiet_offers >= 2 * archive_size
    if islands[0].stage == EXPLOITATION:
        return converged == len(islands)
    if full == len(islands) or converged:
        for island in islands:
            island.stage, island.quiet_offers = EXPLOITATION, 0
    return False


@kernel
def plan(islands: Islands, spent: int, budget: int, archive_size: int, divisions: int) -> None:
    """Each island gets T evaluations, or its part of what is left."""
    left = min(budget - spent, archive_size * len(islands))
    for k in range(len(islands)):
        share = (left + len(islands) - 1 - k) // len(islands)
        islands[k].first, islands[k].evaluations, islands[k].divisions = spent, share, divisions
        spent += share


class Archipelago(Search):
    """The search. On Ray, the engine sends `global_memory` and `islands` to its actors, and calls `close_epoch`."""

    def __init__(self, settings: "MicroGa2", scorer: Scorer, seed: int) -> None:
        self._settings, self._scorer = settings, scorer
        shape, size = (scorer.problem.variables, scorer.problem.objectives), settings.archive_size
        self.islands = np.zeros(settings.islands, ISLAND)
        self.islands["rng"] = [generator(seed, k + 1) for k in range(settings.islands)]
        self.islands["seed"], self.islands["stage"] = seed, EXPLORATION
        self.islands["operator"] = np.arange(settings.islands) % KINDS
        plan(self.islands.view(np.recarray), 0, scorer.budget, size, FIRST_DIVISIONS)
        self._state = State(
            new_grid_archive(size, *shape, FIRST_DIVISIONS, MARGIN),
            np.zeros((size, sum(shape) + 1)),
            self.islands,
            np.zeros(settings.islands, np.int64),
            new_solutions(1, *shape),
            generator(seed),
        )
        self._log: list[Ints] = []

    @property
    def global_memory(self) -> Floats:
        return self._state.global_memory[: self._state.archive.size[0]]

    def advance(self, until: int) -> None:
        if until == 0:
            self._runner.check()  # making it compiles the islands' code
            self.warm_up_coordinator()
        while self.stop_reason is None and self._scorer.spent < min(until, self._scorer.budget):
            memory = self.global_memory
            self.close_epoch([self._runner.epoch(memory, self.islands, k) for k in range(len(self.islands))])
            self._scorer.check()

    def close_epoch(self, reports: list[EpochReport]) -> None:
        """Take in the islands' reports, in island order. Their new states are already in `islands`."""
        scorer = self._scorer
        failure = next((each.failure for each in reports if each.failure), None)
        failures = int(self.islands["failures"].sum()) if failure else 0
        scorer.count(sum(self.islands["evaluations"].tolist()), failures, failure)
        self._log.append(np.empty((len(reports), len(LOG)), np.int64))
        found = np.concatenate([each.found for each in reports])
        if self._coordinate(self._state, found, scorer.budget, self._log[-1]) and self._settings.stop == "converged":
            self.stop_reason = "converged"

    def warm_up_coordinator(self) -> None:
        _ = self._coordinate, self.front()

    @cached_property
    def _coordinate(self) -> Any:
        return prepare(coordinate, self._state, self.global_memory, 0, np.empty((0, len(LOG)), np.int64))

    @cached_property
    def _runner(self) -> EpochRunner:
        return EpochRunner(self._settings.archive_size, self._scorer.another())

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
        return np.array(self._log, dtype=np.int64).reshape(-1, len(self.islands), len(LOG))

    def save(self) -> Arrays:
        return {**dict(arrays_of(self._state)), "log": self._stacked_log()}

    def restore(self, saved: Arrays) -> None:
        restore_arrays(self._state, saved)
        self._log = list(saved["log"])


class MicroGa2(Algorithm):
    """Toscano and Coello's micro-GA2: islands that compete with their crossovers. It stops by itself."""

    archive_size: Annotated[Whole, Field(ge=8, le=sizes.POPULATION)] = Field(100, description="T: solutions sought")
    islands: Whole = Field(3, ge=1, le=sizes.ISLANDS, description="micro-GAs side by side")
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

    def most_known(self) -> int:
        return memory_size(self.archive_size)

    def start(self, scorer: Scorer, seed: int) -> Archipelago:
        return Archipelago(self, scorer, seed)
