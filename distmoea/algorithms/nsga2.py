"""NSGA-II: Deb, Pratap, Agarwal and Meyarivan (2002), following the authors' own program.

Departures: an objective with zero range in a front adds nothing to crowding distance, and the last
generation is cut short to end exactly on the budget.
"""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from distmoea.algorithms.base import CompiledSearch, Front, Genetic, Members, counter, front_of
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.evaluation import SPENT, CompiledProblem, evaluate_many, running
from distmoea.kernels.generator import Generator, coin, generator, shuffle
from distmoea.kernels.geometry.crowding import add_gaps, sort_values
from distmoea.kernels.geometry.sorting import UNRANKED, Ranking, new_ranking, sort_fronts
from distmoea.kernels.jit.compiler import entry, inlined, kernel
from distmoea.kernels.jit.simd import padded
from distmoea.kernels.solutions import Solutions, compare, copy_member, new_solutions
from distmoea.kernels.variation.breeding import Variation, cross_pair, mutate_rows
from distmoea.kernels.variation.genes import SAMPLE, vary_rows
from distmoea.kernels.variation.sampling import sample_uniform
from distmoea.support.arrays import Floats, Ints, WorkSpace


class State(NamedTuple):
    members: Solutions  # the parents, then their children
    size: Ints  # of the parents
    crowding: Floats
    ranking: WorkSpace[Ranking]
    entrants: WorkSpace[Ints]  # the parents in the order that they enter tournaments
    values: WorkSpace[Floats]  # for sorting a front
    order: WorkSpace[Ints]
    rng: Generator
    population: int
    variation: Variation


@entry
def advance(state: State, problem: CompiledProblem, until: int) -> None:
    while running(problem, until):
        if problem.counts[SPENT] == 0:
            sample_uniform(state.members.x, 0, state.population, problem.lower, problem.upper, state.rng)
            vary_rows(state.variation.genes, SAMPLE, state.members.x, 0, state.population, state.rng)
        else:
            breed(state)
        survive(state, state.size[0] + evaluate_many(problem, state.members, state.size[0], state.population))


@kernel
def breed(state: State) -> None:
    """Contestants are neighbours in a shuffled list, so that each parent plays twice a generation."""
    x, size, entrants = state.members.x, state.population, state.entrants
    entered = size
    for child in range(size, 2 * size, 2):
        if entered + 4 > size:
            shuffle(state.rng, entrants, size)
            entered = 0
        mother = tournament(state, entrants[entered], entrants[entered + 1])
        father = tournament(state, entrants[entered + 2], entrants[entered + 3])
        entered += 4
        cross_pair(x[mother], x[father], x[child], x[child + 1], state.variation, state.rng)
    mutate_rows(x, size, size, state.variation, state.rng)


@inlined
def tournament(state: State, i: int, j: int) -> int:
    """Dominance, then the larger crowding distance, then a coin."""
    roomier = int(state.crowding[i] > state.crowding[j]) - int(state.crowding[i] < state.crowding[j])
    verdict = 4 * compare(state.members, i, state.members, j) + 2 * roomier + (1 if coin(state.rng) else -1)
    return i if verdict > 0 else j


@kernel
def survive(state: State, count: int) -> None:
    """Take whole fronts while they fit, and the least crowded members of the next."""
    rank, listed = state.ranking.rank, state.ranking.order
    ranked = sort_fronts(state.members, count, state.population, state.ranking)
    begin = end = 0
    while end < ranked:
        begin = end
        while end < ranked and rank[listed[end]] == rank[listed[begin]]:
            end += 1
        assign_crowding(state, listed[begin:end])

    last = listed[begin:end]
    for place, i in enumerate(last):
        state.values[place] = state.crowding[i]
    sort_values(state.values, len(last), state.order)
    for place in range(ranked - state.population):
        rank[last[state.order[place]]] = UNRANKED

    state.size[0] = size = min(ranked, state.population)
    gap = 0
    for i in range(size, count):  # surviving children move into the places of parents who left
        if rank[i] != UNRANKED:
            while rank[gap] != UNRANKED:
                gap += 1
            copy_member(state.members, i, state.members, gap)
            rank[gap], state.crowding[gap] = rank[i], state.crowding[i]


@inlined
def assign_crowding(state: State, front: Ints) -> None:
    f, order = state.members.f, state.order
    for i in front:
        state.crowding[i] = 0.0 if len(front) > 2 else np.inf
    for k in range(len(f) if len(front) > 2 else 0):
        for place, i in enumerate(front):
            state.values[place] = f[k, i]
        sort_values(state.values, len(front), order)
        for place in range(len(front)):
            order[place] = front[order[place]]
        add_gaps(f[k], order, len(front), state.crowding)


def result(state: State) -> Front:
    return front_of(state.members, state.size[0])


class Nsga2(Genetic):
    """Deb's nondominated sorting GA."""

    population: Members = Field(100, description="parents, and children per generation")

    def least_budget(self) -> int:
        return self.population

    def start(self, scorer: Scorer, seed: int) -> CompiledSearch:
        problem, room = scorer.problem, 2 * self.population + 1
        state = State(
            new_solutions(room, problem.variables, problem.objectives),
            counter(),
            np.zeros(room),
            new_ranking(room),
            np.zeros(self.population, np.int64),
            padded(room),
            np.zeros(room, np.int64),
            generator(seed),
            self.population,
            self._variation(scorer.problem),
        )
        return CompiledSearch(state, advance, result, scorer)
