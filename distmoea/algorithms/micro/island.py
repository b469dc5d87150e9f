"""One island of micro-GA2 (Toscano and Coello 2003, section 3): a micro-GA that runs for an epoch.

Each epoch begins by refilling both of the island's memories from the global one. So all that an island carries
from one epoch to the next is a few integers, its generator among them (`ISLAND`). They are sent with every call:
any process can run any epoch, and a lost epoch can be repeated.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distmoea.algorithms.base import front_of, genes_of, skip_for
from distmoea.algorithms.micro.cycle import (
    MARGIN,
    POPULATION,
    PROGRESS,
    QUIET,
    Micro,
    challenge,
    draw_population,
    new_micro,
    next_generation,
    offer,
    select_parents,
    spread_order,
    winners,
)
from distmoea.evaluation.scorer import Failure, Scorer
from distmoea.kernels.archives.grid_archive import GridArchive, lay_grid, new_grid_archive
from distmoea.kernels.evaluation import BUDGET, FAILURES, CompiledProblem, evaluate_many, running
from distmoea.kernels.generator import Generator, coin, uniform
from distmoea.kernels.jit.compiler import entry, inlined, kernel, prepare
from distmoea.kernels.solutions import copy_member, pack, unpack
from distmoea.kernels.variation.crossover import hybrid, sbx, two_point
from distmoea.kernels.variation.genes import CROSS_BOTH, MUTATE, Genes, vary_rows
from distmoea.kernels.variation.genes import vary as vary_genes
from distmoea.kernels.variation.mutation import mutate_and_clamp
from distmoea.kernels.variation.sampling import sample_uniform
from distmoea.support.arrays import Floats

ISLAND = np.dtype(
    [
        ("rng", np.uint64, 4),
        ("quiet_offers", np.int64),  # towards convergence; see `run_epoch`
        # The coordinator sets these for the next epoch:
        ("seed", np.int64),  # the run's
        ("operator", np.int64),
        ("stage", np.int64),
        ("divisions", np.int64),  # of the grid
        ("first", np.int64),  # the number of its first evaluation
        ("evaluations", np.int64),  # how many it is to make
        # The island reports these:
        ("members", np.int64),  # of its external memory at the end
        ("found", np.int64),  # how many of them are new
        ("failures", np.int64),
    ]
)
Islands = NDArray[np.void]  # of ISLAND

SBX, TWO_POINT, HYBRID = range(3)
OPERATORS = ("sbx", "two-point", "hybrid")
EXPLORATION, EXPLOITATION = range(2)
STAGES = ("exploration", "exploitation")

CROSSOVER_RATE = (0.5, 1.0)  # by stage
GENERATIONS = (1, 2)  # to nominal convergence, by stage
SBX_INDEX = 20.0
MUTATION_INDICES = (1.0, 20.0)  # a long or a short step, with equal chance

OLD, NEW = -1, 0  # origins in the external memory


class State(NamedTuple):
    """Work space only: nothing in it outlasts an epoch."""

    micro: Micro
    archive: GridArchive
    deviation: Floats  # of each variable over the population memory
    found: Floats
    rng: Generator
    mutation_skip: float
    genes: Genes


@entry
def run_epoch(state: State, problem: CompiledProblem, global_memory: Floats, islands: Islands, k: int) -> None:
    """Island k spends the evaluator's budget. What is new in its external memory at the end goes to `state.found`."""
    micro, archive, rng, island = state.micro, state.archive, state.rng, islands[k]
    for word in range(len(rng)):
        rng[word] = island.rng[word]
    refill(state, problem, global_memory, island.divisions)

    while running(problem, problem.counts[BUDGET]):
        draw_population(micro, rng)
        for _ in range(GENERATIONS[island.stage]):
            select_parents(micro, rng)
            vary(state, island.operator, CROSSOVER_RATE[island.stage], state.genes.lower, state.genes.upper)
            next_generation(micro, evaluate_many(problem, micro.children, 0, POPULATION), rng)
        chosen = winners(micro, rng)
        for i in range(POPULATION):
            if chosen >> i & 1:
                outcome = offer(archive, micro.population, i, NEW, rng)
                island.quiet_offers = max(island.quiet_offers + (outcome == QUIET) - (outcome == PROGRESS), 0)
                challenge(micro, i)

    island.members, island.found, island.failures = archive.size[0], 0, problem.counts[FAILURES]
    for i in range(archive.size[0]):
        if archive.origin[i] == NEW:
            pack(archive.members, i, state.found[island.found])
            island.found += 1
    for word in range(len(rng)):
        island.rng[word] = rng[word]


@kernel
def refill(state: State, problem: CompiledProblem, global_memory: Floats, divisions: int) -> None:
    """The replacement cycle: the global memory becomes the external one and fills the replaceable memory.

    The non-replaceable memory is drawn afresh, as is the rest while the global memory is empty.
    """
    micro, archive, size = state.micro, state.archive, len(state.micro.memory.x)
    for i in range(len(global_memory)):
        unpack(global_memory[i], archive.members, i)
        archive.origin[i] = OLD
    archive.size[0], archive.divisions[0], micro.cursor[0] = len(global_memory), divisions, micro.fixed
    lay_grid(archive, True)

    drawn = micro.fixed if len(global_memory) else size
    sample_uniform(micro.memory.x, 0, drawn, problem.lower, problem.upper, state.rng)
    evaluate_many(problem, micro.memory, 0, drawn)
    listed = spread_order(micro, archive, size - drawn, state.rng)
    for place in range(size - drawn):
        copy_member(archive.members, micro.order[0, place % listed], micro.memory, drawn + place)
    _measure_deviation(micro.memory.x, state.deviation)


@inlined
def _measure_deviation(x: Floats, deviation: Floats) -> None:
    for j in range(len(deviation)):
        total = squares = 0.0
        for i in range(len(x)):
            offset = x[i, j] - x[0, j]
            total, squares = total + offset, squares + offset * offset
        deviation[j] = np.sqrt(max(squares / len(x) - (total / len(x)) ** 2, 0.0))


@inlined
def vary(state: State, operator: int, rate: float, lower: Floats, upper: Floats) -> None:
    x, rng = state.micro.children.x, state.rng
    for i in range(0, POPULATION, 2):
        if uniform(rng) < rate:
            if operator == SBX:
                sbx(x[i], x[i + 1], lower, upper, SBX_INDEX, rng)
            elif operator == TWO_POINT:
                two_point(x[i], x[i + 1], rng)
            else:
                hybrid(x[i], x[i + 1], lower, upper, state.deviation, rng)
            if operator != TWO_POINT:
                vary_genes(state.genes, CROSS_BOTH, x[i], x[i + 1], rng)
    vary_rows(state.genes, MUTATE, x, 0, POPULATION, rng)
    for i in range(POPULATION):
        mutate_and_clamp(x[i], lower, upper, state.mutation_skip, MUTATION_INDICES[int(coin(rng))], rng)


def memory_size(archive_size: int) -> int:
    return archive_size // 2


class EpochReport(NamedTuple):
    found: Floats  # the island's new solutions, a row each
    failure: Failure | None  # its first failed evaluation


class EpochRunner:
    """Runs epochs, of any island of any run that has this problem and size."""

    def __init__(self, archive_size: int, scorer: Scorer) -> None:
        shape = variables, objectives = scorer.problem.variables, scorer.problem.objectives
        memory = memory_size(archive_size)
        self._scorer = scorer
        self._state = State(
            new_micro(memory, max(1, round(memory / 10)), archive_size, *shape),
            new_grid_archive(archive_size, *shape, 0, MARGIN),
            np.zeros(variables),
            np.zeros((archive_size, variables + objectives + 1)),
            np.zeros(4, np.uint64),
            skip_for(None, variables),
            genes_of(scorer.problem, skip_for(None, variables)),
        )
        self._run_epoch = prepare(run_epoch, self._state, scorer.compiled, self._state.found, np.zeros(1, ISLAND), 0)

    def check(self) -> None:
        """Raise whatever stopped an epoch."""
        self._scorer.check()

    def epoch(self, global_memory: Floats, islands: Islands, k: int) -> EpochReport:
        """Advance `islands[k]`, in place."""
        scorer, island = self._scorer, islands[k]
        first = int(island["first"])
        scorer.begin(int(island["seed"]), first + int(island["evaluations"]), first)
        self._run_epoch(self._state, scorer.compiled, global_memory, islands, k)
        if scorer.spent < scorer.budget:  # it was stopped, perhaps before its first cycle; see `check`
            island["evaluations"], memory = scorer.spent - first, self._state.micro.memory
            found = np.vstack([self._state.found[: island["found"]], np.column_stack(front_of(memory, len(memory.x)))])
            island["found"] = len(found)
            return EpochReport(found, scorer.first_failure())
        return EpochReport(self._state.found[: island["found"]].copy(), scorer.first_failure())
