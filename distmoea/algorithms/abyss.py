"""AbYSS: Nebro, Luna, Alba, Dorronsoro, Durillo and Beham (2008), searching as their jMetal program of 2012 does.

That program is the closest there is to the one behind Nag and Pal's tables, so its quirks are kept and marked.
Departures: every evaluation counts, the run ends exactly on the budget, and the result is the archive after
RefSet1 has been offered to it. Mutants are evaluated in batches, which does not alter the search.
"""

from copy import deepcopy
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from distmoea.algorithms.base import CompiledSearch, CrossoverRate, Front, Genetic, Members, front_of
from distmoea.algorithms.reference_sets import ReferenceSet, build_sets, new_reference_set, update_sets
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.archives.crowded_archive import CrowdedArchive, new_crowded_archive, offer, offer_all
from distmoea.kernels.evaluation import CompiledProblem, evaluate_many, running
from distmoea.kernels.generator import Generator, below, generator, uniform
from distmoea.kernels.geometry.crowding import crowding_distance
from distmoea.kernels.geometry.neighbours import Neighbours, new_neighbours
from distmoea.kernels.jit.compiler import entry, kernel
from distmoea.kernels.jit.simd import padded
from distmoea.kernels.solutions import Solutions, compare, copy_member, copy_values, new_solutions
from distmoea.kernels.variation.breeding import Variation, cross_pair, mutate_rows
from distmoea.support.arrays import Floats, Ints, WorkSpace
from distmoea.support.settings import Whole


class State(NamedTuple):
    best: ReferenceSet  # RefSet1
    diverse: ReferenceSet  # RefSet2
    archive: CrowdedArchive
    pool: WorkSpace[Solutions]  # the set P at a restart; otherwise the children
    mutants: WorkSpace[Solutions]
    uses: Ints  # [variable, subrange]
    near: WorkSpace[Neighbours]
    values: WorkSpace[Floats]
    orders: WorkSpace[Ints]
    rng: Generator
    population: int
    rounds: int
    variation: Variation


@entry
def advance(state: State, problem: CompiledProblem, until: int) -> None:
    while running(problem, until):
        children = combine(state, state.diverse, combine(state, state.best, 0))
        if children == 0:  # no pair is left, or the run is beginning
            restart(state, problem)
            continue
        children = evaluate_many(problem, state.pool, 0, children)
        improve(state, problem, 0, children)
        for i in range(children):
            if update_sets(state.best, state.diverse, state.pool, i):
                offer(state.archive, state.pool, i, state.rng)


@kernel
def combine(state: State, parents: ReferenceSet, children: int) -> int:
    """Subset generation and combination: add two children for each pair that has an unmarked member."""
    x, marked, pool = parents.members.x, parents.marked, state.pool.x
    for i in range(parents.size[0]):
        for j in range(i + 1, parents.size[0]):
            if not (marked[i] and marked[j]):
                a, b = pool[children], pool[children + 1]
                cross_pair(x[i], x[j], a, b, state.variation, state.rng)
                marked[i] = marked[j] = True  # quirk: marking here pairs everyone with the first member only
                children += 2
    return children


@kernel
def improve(state: State, problem: CompiledProblem, first: int, count: int) -> None:
    """A (1+1) step for each of these members of the pool."""
    pool, mutants = state.pool, state.mutants
    for _ in range(state.rounds):
        for i in range(count):
            copy_values(pool.x[first + i], mutants.x[i])
        mutate_rows(mutants.x, 0, count, state.variation, state.rng)
        for i in range(evaluate_many(problem, mutants, 0, count)):
            verdict = compare(mutants, i, pool, first + i)
            if verdict > 0:
                copy_member(mutants, i, pool, first + i)
            elif verdict == 0:  # quirk: the mutant is archived and the original goes on
                offer(state.archive, mutants, i, state.rng)


@kernel
def restart(state: State, problem: CompiledProblem) -> None:
    """A new P: RefSet1 improved, the archive's least crowded members, and diversification for the rest."""
    pool, size = state.pool, state.best.size[0]
    for i in range(size):
        copy_member(state.best.members, i, pool, i)
    improve(state, problem, 0, size)
    size += _recall(state, size, min(state.population // 2, state.archive.size[0], state.population - size))
    for i in range(size, state.population):
        diversify(pool.x[i], state.uses, problem.lower, problem.upper, state.rng)
    fresh = evaluate_many(problem, pool, size, state.population - size)
    improve(state, problem, size, fresh)
    build_sets(state.best, state.diverse, pool, size + fresh, state.near, state.values, state.orders[0])


@kernel
def _recall(state: State, first: int, count: int) -> int:
    """Copy the `count` archive members of greatest crowding distance into the pool."""
    archive, size, distance = state.archive, state.archive.size[0], state.values
    if count:
        for k in range(len(state.orders)):
            place = 0
            for i in archive.orders[k]:  # nearly sorted already
                state.orders[k, place] = i
                place += i < size
        crowding_distance(archive.members.f, state.orders, size, distance)
    for place in range(first, first + count):
        chosen = 0
        for i in range(size):
            chosen = i if distance[i] > distance[chosen] else chosen
        copy_member(archive.members, chosen, state.pool, place)
        distance[chosen] = -1.0
    return count


@kernel
def diversify(x: Floats, uses: Ints, lower: Floats, upper: Floats, rng: Generator) -> None:
    """Draw each variable from one of its subranges, each weighted by how often the others have been used."""
    subranges = uses.shape[1]
    for j in range(len(x)):
        total = 0
        for count in uses[j]:
            total += count
        if total == 0:
            part = below(rng, subranges)
        else:
            part, draw = 0, below(rng, total * (subranges - 1))
            while draw >= total - uses[j, part]:
                draw -= total - uses[j, part]
                part += 1
        uses[j, part] += 1
        x[j] = min(lower[j] + (part + uniform(rng)) / subranges * (upper[j] - lower[j]), upper[j])


def result(state: State) -> Front:
    archive = deepcopy(state.archive)
    offer_all(archive, state.best.members, int(state.best.size[0]), state.rng.copy())
    return front_of(archive.members, archive.size[0])


class Abyss(Genetic):
    """Nebro's archive-based hybrid scatter search."""

    crossover_rate: CrossoverRate = 1.0
    population: Members = Field(20, description="size of P")
    refset1: Whole = Field(10, ge=2, description="size of the set of good solutions")
    refset2: Whole = Field(10, ge=2, description="size of the set of diverse solutions")
    archive_size: Members = Field(100, description="members kept")
    subranges: Whole = Field(4, ge=2, le=1000, description="parts of each variable's range, for diversification")
    improvement_rounds: Whole = Field(1, ge=0, le=1000, description="mutants tried on each new solution")

    @model_validator(mode="after")
    def _sizes_fit(self) -> Self:
        if self.refset1 + self.refset2 > self.population:
            raise ValueError(f"population: expected at least refset1 + refset2 ({self.refset1 + self.refset2})")
        return self

    takes_sequences: ClassVar[bool] = False  # its diversification and distances are of numbers

    def least_budget(self) -> int:
        return self.population

    def batch(self) -> int:
        return 2 * self.population

    def start(self, scorer: Scorer, seed: int) -> CompiledSearch:
        shape = variables, objectives = scorer.problem.variables, scorer.problem.objectives
        room = max(self.population, self.archive_size + 1)
        state = State(
            new_reference_set(self.refset1, *shape),
            new_reference_set(self.refset2, *shape),
            new_crowded_archive(self.archive_size, *shape),
            new_solutions(self.batch(), *shape),
            new_solutions(self.batch(), *shape),
            np.zeros((variables, self.subranges), np.int64),
            new_neighbours(self.population),
            padded(room),
            np.zeros((objectives, room), np.int64),
            generator(seed),
            self.population,
            self.improvement_rounds,
            self._variation(scorer.problem),
        )
        return CompiledSearch(state, advance, result, scorer)
