"""The original micro-GA of Coello and Toscano (2001), as section 3 of their 2003 paper describes it.

docs/algorithms/microga.md lists what that leaves open, and the readings taken.
"""

from typing import NamedTuple, Self

from pydantic import Field, model_validator

from distmoea.algorithms.base import (
    Algorithm,
    Bits,
    CompiledSearch,
    CrossoverRate,
    FlipRate,
    Front,
    Members,
    counter,
    front_of,
    genes_of,
    skip_for,
)
from distmoea.algorithms.micro.cycle import (
    MARGIN,
    POPULATION,
    Micro,
    challenge,
    draw_population,
    new_micro,
    next_generation,
    next_replaceable,
    offer,
    select_parents,
    spread_order,
    winners,
)
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.archives.grid_archive import GridArchive, new_grid_archive
from distmoea.kernels.evaluation import SPENT, CompiledProblem, evaluate_many, running
from distmoea.kernels.generator import Generator, generator, uniform
from distmoea.kernels.jit.compiler import entry, inlined
from distmoea.kernels.solutions import copy_member
from distmoea.kernels.variation.binary import cross_bits, flip_bits, sample_bits
from distmoea.kernels.variation.genes import MUTATE, Genes, vary_rows
from distmoea.support.arrays import Floats, Ints, WorkSpace
from distmoea.support.settings import Probability, Whole


class State(NamedTuple):
    micro: Micro
    archive: GridArchive  # the external memory
    cycles: Ints
    rng: Generator
    generations: int
    replacement_cycle: int
    bits: int
    crossover_rate: float
    mutation_skip: float
    genes: WorkSpace[Genes]


@entry
def advance(state: State, problem: CompiledProblem, until: int) -> None:
    micro, archive, rng = state.micro, state.archive, state.rng
    if problem.counts[SPENT] == 0 and running(problem, until):
        sample_bits(micro.memory.x, len(micro.memory.x), problem.lower, problem.upper, state.bits, rng)
        evaluate_many(problem, micro.memory, 0, len(micro.memory.x))
    while running(problem, until):
        draw_population(micro, rng)
        for _ in range(state.generations):  # to nominal convergence
            select_parents(micro, rng)
            vary(state, micro.children.x, state.genes.lower, state.genes.upper)
            next_generation(micro, evaluate_many(problem, micro.children, 0, POPULATION), rng)
        chosen = winners(micro, rng)
        for i in range(POPULATION):
            if chosen >> i & 1:
                offer(archive, micro.population, i, 0, rng)
                challenge(micro, i)
        state.cycles[0] += 1
        if state.cycles[0] % state.replacement_cycle == 0:
            for place in range(spread_order(micro, archive, len(micro.memory.x) - micro.fixed, rng)):
                copy_member(archive.members, micro.order[0, place], micro.memory, next_replaceable(micro))


@inlined
def vary(state: State, x: Floats, lower: Floats, upper: Floats) -> None:
    for i in range(0, POPULATION, 2):
        if uniform(state.rng) < state.crossover_rate:
            cross_bits(x[i], x[i + 1], lower, upper, state.bits, state.rng)
    for i in range(POPULATION):
        flip_bits(x[i], lower, upper, state.bits, state.mutation_skip, state.rng)
    vary_rows(state.genes, MUTATE, x, 0, POPULATION, state.rng)


def result(state: State) -> Front:
    return front_of(state.archive.members, state.archive.size[0])


class MicroSearch(CompiledSearch):
    def front_of_beginning(self) -> Front:
        return front_of(self.state.micro.memory, len(self.state.micro.memory.x))


class MicroGa(Algorithm):
    """Coello and Toscano's original micro-GA, binary encoded."""

    archive_size: Members = Field(100, description="size of the external memory")
    memory: Members = Field(50, description="size of the population memory")
    non_replaceable: Probability = Field(0.3, description="share of the population memory that never changes")
    generations: Whole = Field(2, ge=1, le=1000, description="generations to nominal convergence")
    replacement_cycle: Whole = Field(25, ge=1, le=10**9, description="cycles between refills of the memory")
    subdivisions: Whole = Field(25, ge=2, le=10**6, description="of the grid, per objective")
    crossover_rate: CrossoverRate = 0.7
    bits: Bits = 30
    mutation_rate: FlipRate = None

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if round(self.non_replaceable * self.memory) >= self.memory:
            raise ValueError("non_replaceable: expected a share that leaves at least one replaceable member")
        return self

    def least_budget(self) -> int:
        return self.memory + POPULATION

    def most_known(self) -> int:
        return self.memory

    def start(self, scorer: Scorer, seed: int) -> CompiledSearch:
        shape = scorer.problem.variables, scorer.problem.objectives
        state = State(
            new_micro(self.memory, round(self.non_replaceable * self.memory), self.archive_size, *shape),
            new_grid_archive(self.archive_size, *shape, self.subdivisions, MARGIN),
            counter(),
            generator(seed),
            self.generations,
            self.replacement_cycle,
            self.bits,
            self.crossover_rate,
            skip_for(self.mutation_rate, shape[0] * self.bits),
            genes_of(scorer.problem, skip_for(self.mutation_rate and self.mutation_rate * self.bits, shape[0])),
        )
        return MicroSearch(state, advance, result, scorer)
