"""SPEA2: Zitzler, Laumanns and Thiele (2001), following the authors' PISA selector, which Nag and Pal's tables quote.

As there, density comes from the nearest neighbour (k = 1) where the report suggests the square root of the
sample size, and distances are not normalised. Dominance is constrained. The last generation is cut short
to end exactly on the budget, and is merged into the result.
"""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from distmoea.algorithms.base import CompiledSearch, Front, Genetic, Members, counter, front_of
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.evaluation import SPENT, CompiledProblem, evaluate_many, running
from distmoea.kernels.generator import Generator, below, generator
from distmoea.kernels.geometry.neighbours import Neighbours, measure_all, new_neighbours, note_departure, value_range
from distmoea.kernels.geometry.strength import least_spaced, mark_dominated, mark_least_fit, raw_fitness
from distmoea.kernels.jit.compiler import entry, inlined, kernel
from distmoea.kernels.jit.simd import padded
from distmoea.kernels.solutions import Solutions, copy_member, new_solutions
from distmoea.kernels.variation.breeding import Variation, cross_pair, mutate_rows
from distmoea.kernels.variation.genes import SAMPLE, vary_rows
from distmoea.kernels.variation.sampling import sample_uniform
from distmoea.support.arrays import Floats, Ints, WorkSpace


class State(NamedTuple):
    members: Solutions  # the archive, then the population
    size: Ints  # of the archive
    raw: Floats  # R(i)
    near: Neighbours
    rows: WorkSpace[Floats]
    order: WorkSpace[Ints]
    rng: Generator
    population: int
    archive_size: int
    variation: Variation


@entry
def advance(state: State, problem: CompiledProblem, until: int) -> None:
    while running(problem, until):
        if problem.counts[SPENT] == 0:
            sample_uniform(state.members.x, 0, state.population, problem.lower, problem.upper, state.rng)
            vary_rows(state.variation.genes, SAMPLE, state.members.x, 0, state.population, state.rng)
        else:
            breed(state)
        select(state, state.size[0] + evaluate_many(problem, state.members, state.size[0], state.population))


@kernel
def breed(state: State) -> None:
    x, size = state.members.x, state.size[0]
    for child in range(size, size + state.population, 2):
        mother, father = tournament(state), tournament(state)
        cross_pair(x[mother], x[father], x[child], x[child + 1], state.variation, state.rng)
    mutate_rows(x, size, state.population, state.variation, state.rng)


@inlined
def tournament(state: State) -> int:
    """From the archive, with replacement: the smaller raw fitness, then the farther nearest neighbour."""
    i, j = below(state.rng, state.size[0]), below(state.rng, state.size[0])
    return i if (state.raw[i], state.near.first[j]) <= (state.raw[j], state.near.first[i]) else j


@kernel
def select(state: State, count: int) -> None:
    """Environmental selection: the nondominated, filled up by fitness or truncated."""
    f, raw, near = state.members.f, state.raw, state.near
    front = state.size[0] if value_range(raw, state.size[0])[1] == 0 else 0
    if mark_dominated(state.members, count, front, raw) < state.archive_size:
        raw_fitness(state.members, count, state.order, raw)
        mark_least_fit(f, count, state.archive_size, raw, near, state.rows[0])
    for i in range(count - 1, -1, -1):
        if raw[i] == np.inf:
            count = _remove(state, i, count)

    measure_all(f, count, near)
    while count > state.archive_size:
        i = least_spaced(f, count, near, state.rows)
        note_departure(f, count, near, i)
        count = _remove(state, i, count)
    state.size[0] = count


@inlined
def _remove(state: State, i: int, count: int) -> int:
    copy_member(state.members, count - 1, state.members, i)
    state.raw[i] = state.raw[count - 1]
    return count - 1


def result(state: State) -> Front:
    return front_of(state.members, state.size[0])


class Spea2(Genetic):
    """Zitzler's strength Pareto evolutionary algorithm 2."""

    population: Members = Field(100, description="children per generation")
    archive_size: Members = Field(100, description="members kept, from whom parents are drawn")

    def least_budget(self) -> int:
        return self.population

    def start(self, scorer: Scorer, seed: int) -> CompiledSearch:
        problem, room = scorer.problem, self.archive_size + self.population + 1
        state = State(
            new_solutions(room, problem.variables, problem.objectives),
            counter(),
            padded(room),
            new_neighbours(room),
            padded(2, room),
            np.zeros(room, np.int64),
            generator(seed),
            self.population,
            self.archive_size,
            self._variation(scorer.problem),
        )
        return CompiledSearch(state, advance, result, scorer)
