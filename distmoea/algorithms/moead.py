"""MOEA/D with differential evolution: Li and Zhang (2009), section III-A, with Tchebycheff subproblems.

Departures:
- Objectives are divided by the population's range, once a generation, so that units do not matter.
- A subproblem divides by its weights where the paper multiplies, so its optimum lies along them (Qi et al. 2014).
- With constraints, the smaller violation wins before the subproblem's value counts.
- A value out of bounds is drawn between the bound and the parent, as in the authors' program.
- `offspring` children can be made at once, for parallel evaluation.
"""

from functools import lru_cache
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from distmoea.algorithms.base import (
    Algorithm,
    CompiledSearch,
    Front,
    Members,
    MutationIndex,
    MutationRate,
    Offspring,
    counter,
    front_of,
    genes_of,
    skip_for,
)
from distmoea.algorithms.directions import directions
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.evaluation import SPENT, CompiledProblem, evaluate, evaluate_many, running
from distmoea.kernels.generator import Generator, below, generator, shuffle, uniform
from distmoea.kernels.jit.compiler import entry, inlined, kernel
from distmoea.kernels.jit.simd import WIDTH, fill, greater, live, load, lowest, padded
from distmoea.kernels.solutions import Solutions, copy_member, new_solutions
from distmoea.kernels.variation.genes import SAMPLE, Genes, inherit, vary_rows
from distmoea.kernels.variation.mutation import mutate
from distmoea.kernels.variation.sampling import sample_uniform
from distmoea.support.arrays import Floats, Ints, WorkSpace
from distmoea.support.settings import Probability, Whole

LEAST_WEIGHT = 1e-4


class State(NamedTuple):
    members: Solutions  # one for each subproblem
    size: Ints
    ideal: Floats  # z
    factors: Floats  # [objective, subproblem]: 1 / (weight * range)
    order: Ints  # of the subproblems in this generation
    turn: Ints  # the place in `order`
    weights: WorkSpace[Floats]  # [subproblem, objective]
    neighbours: WorkSpace[Ints]  # B
    neighbour_masks: WorkSpace[Ints]  # [subproblem, block]: B again
    children: WorkSpace[Solutions]
    pools: WorkSpace[Ints]  # [child]: the subproblem whose neighbours are its P, or -1 for all
    beaten: WorkSpace[Ints]
    rng: Generator
    locality: float  # delta
    replacements: int  # n_r
    weight: float  # F
    crossover_rate: float
    mutation_skip: float
    mutation_index: float
    genes: WorkSpace[Genes]


@entry
def advance(state: State, problem: CompiledProblem, until: int) -> None:
    population, children = len(state.order), state.children
    if problem.counts[SPENT] == 0 and running(problem, until):  # step 1
        sample_uniform(state.members.x, 0, population, problem.lower, problem.upper, state.rng)
        vary_rows(state.genes, SAMPLE, state.members.x, 0, population, state.rng)
        state.size[0] = evaluate_many(problem, state.members, 0, population)
        for i in range(state.size[0]):
            update_ideal(state, state.members, i)
    while running(problem, until):  # step 2
        for child in range(len(children.x)):
            if state.turn[0] == 0:
                shuffle(state.rng, state.order, population)
                rescale(state)
            i, state.turn[0] = state.order[state.turn[0]], (state.turn[0] + 1) % population
            state.pools[child] = i if uniform(state.rng) < state.locality else -1  # 2.1
            reproduce(state, i, state.pools[child], children.x[child], state.genes.lower, state.genes.upper)
        for child in range(evaluate(problem, children, 0, len(children.x))):
            update_ideal(state, children, child)
            update_solutions(state, child)


@inlined
def reproduce(state: State, i: int, pool: int, child: Floats, lower: Floats, upper: Floats) -> None:
    """Steps 2.2 and 2.3, with equations 6 and 7."""
    x, rng, count = state.members.x, state.rng, len(state.order) if pool < 0 else state.neighbours.shape[1]
    a, b = below(rng, count), below(rng, count - 1)
    b += b >= a
    if pool >= 0:
        a, b = state.neighbours[pool, a], state.neighbours[pool, b]
    forced = below(rng, len(lower))
    for j in range(len(lower)):
        value = x[i, j]
        if state.crossover_rate == 1 or j == forced or uniform(rng) < state.crossover_rate:
            value += state.weight * (x[a, j] - x[b, j])
        if not lower[j] <= value <= upper[j]:
            bound = lower[j] if value < lower[j] else upper[j]
            value = bound + uniform(rng) * (x[i, j] - bound)
        child[j] = value
    mutate(child[: len(lower)], lower, upper, state.mutation_skip, state.mutation_index, rng)
    inherit(state.genes, child, x[i], x[a], rng)


@inlined
def update_ideal(state: State, members: Solutions, i: int) -> None:
    """Step 2.4."""
    for k in range(len(state.ideal) if members.violation[i] < np.inf else 0):
        state.ideal[k] = min(state.ideal[k], members.f[k, i])


@inlined
def update_solutions(state: State, child: int) -> None:
    """Step 2.5: of the members of P that the child is no worse than, it replaces at most n_r, chosen at random."""
    members, children, pool, count = state.members, state.children, state.pools[child], 0
    for start in range(0, len(state.order), WIDTH):
        mask = live(len(state.order), start) if pool < 0 else state.neighbour_masks[pool, start // WIDTH]
        if mask:
            theirs = ours = fill(0.0)
            for k in range(len(state.ideal)):
                factors = load(state.factors[k], start)
                theirs = greater(theirs, factors * (load(members.f[k], start) - state.ideal[k]))
                ours = greater(ours, factors * (children.f[k, child] - state.ideal[k]))
            violation = load(members.violation, start)
            level = (violation == children.violation[child]) & (ours <= theirs)
            mask &= (violation > children.violation[child]) | level
        while mask:
            state.beaten[count], count, mask = start + lowest(mask), count + 1, mask & (mask - 1)
    for _ in range(min(count, state.replacements)):
        place, count = below(state.rng, count), count - 1
        copy_member(children, child, members, state.beaten[place])
        state.beaten[place] = state.beaten[count]


@kernel
def rescale(state: State) -> None:
    for k in range(len(state.ideal)):
        span = 0.0
        for i in range(len(state.order)):
            span = max(span, state.members.f[k, i] - state.ideal[k] if state.members.violation[i] < np.inf else 0.0)
        for i in range(len(state.order)):
            state.factors[k, i] = 1 / (max(state.weights[i, k], LEAST_WEIGHT) * (span if span > 1e-100 else 1.0))


def result(state: State) -> Front:
    return front_of(state.members, state.size[0])


@lru_cache(16)
def neighbourhoods(objectives: int, population: int, size: int) -> tuple[Ints, Ints]:
    """Step 1.1, as lists and as masks."""
    weights = directions(objectives, population)
    lists = np.array(
        [np.square(weights - each).sum(axis=1).round(12).argsort(kind="stable")[:size] for each in weights]
    )
    masks = np.zeros((population, -(-population // WIDTH)), np.int64)
    np.add.at(masks, (np.arange(population)[:, None], lists // WIDTH), 1 << (lists % WIDTH))
    return lists, masks


class Moead(Algorithm):
    """Li and Zhang's decomposition into neighbouring subproblems."""

    population: Members = Field(100, description="N: subproblems")
    neighbours: Whole = Field(20, ge=2, description="T; at most the population")
    locality: Probability = Field(0.9, description="delta: chance of mating among neighbours")
    replacements: Whole = Field(2, ge=1, le=2**31, description="n_r: the most members that a child replaces")
    weight: Annotated[float, Field(gt=0, le=2)] = Field(0.5, description="F")
    crossover_rate: Probability = Field(1.0, description="CR")
    mutation_rate: MutationRate = None
    mutation_index: MutationIndex = 20.0
    offspring: Offspring = 1

    takes_sequences: ClassVar[bool] = True

    def least_budget(self) -> int:
        return self.population

    def batch(self) -> int:
        return max(self.population, self.offspring)

    def start(self, scorer: Scorer, seed: int) -> CompiledSearch:
        variables, objectives = scorer.problem.variables, scorer.problem.objectives
        state = State(
            new_solutions(self.population, variables, objectives),
            counter(),
            np.full(objectives, np.inf),
            padded(objectives, self.population),
            np.zeros(self.population, np.int64),
            counter(),
            directions(objectives, self.population),
            *neighbourhoods(objectives, self.population, self.neighbours),
            new_solutions(self.offspring, variables, objectives),
            np.zeros(self.offspring, np.int64),
            np.zeros(self.population, np.int64),
            generator(seed),
            self.locality,
            self.replacements,
            self.weight,
            self.crossover_rate,
            skip_for(self.mutation_rate, variables),
            self.mutation_index,
            genes_of(scorer.problem, skip_for(self.mutation_rate, variables)),
        )
        return CompiledSearch(state, advance, result, scorer)
