"""NSGA-III: Deb and Jain (2014), with constraints as in their second part (Jain and Deb 2014).

Departures: there are exactly as many reference points as members (see directions.py), extreme points are kept from
one generation to the next (see hyperplane.py), and the last generation is cut short to end on the budget.
"""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from distmoea.algorithms.base import (
    CompiledSearch,
    CrossoverIndex,
    CrossoverRate,
    Front,
    Genetic,
    Members,
    counter,
    front_of,
)
from distmoea.algorithms.directions import directions
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.evaluation import SPENT, CompiledProblem, evaluate_many, running
from distmoea.kernels.generator import Generator, below, generator
from distmoea.kernels.geometry.hyperplane import Hyperplane, fit, new_hyperplane
from distmoea.kernels.geometry.neighbours import place_of
from distmoea.kernels.geometry.sorting import UNRANKED, Ranking, new_ranking, sort_fronts
from distmoea.kernels.jit.compiler import entry, inlined, kernel
from distmoea.kernels.jit.simd import WIDTH, fill, greater, greatest, load, padded, store
from distmoea.kernels.solutions import Solutions, copy_member, new_solutions
from distmoea.kernels.variation.breeding import Variation, cross_pair, mutate_rows
from distmoea.kernels.variation.genes import SAMPLE, vary_rows
from distmoea.kernels.variation.sampling import sample_uniform
from distmoea.support.arrays import Floats, Ints, WorkSpace


class Niches(NamedTuple):
    lines: Floats  # [objective, reference point]: unit vectors
    point: Floats  # the member at hand, normalised
    along: Floats  # [reference point]: its projection
    of: Ints  # [member]: pi(s)
    distance: Floats  # [member]: d(s), squared
    counts: Ints  # [reference point]: rho
    first: Ints  # [reference point]: the first of its members in the last front, or -1
    following: Ints  # [member]: the next of those
    open: Ints  # the reference points with the least rho


class State(NamedTuple):
    members: Solutions  # the parents, then their children
    size: Ints
    plane: Hyperplane
    niches: WorkSpace[Niches]
    ranking: WorkSpace[Ranking]
    rng: Generator
    population: int
    variation: Variation


@entry
def advance(state: State, problem: CompiledProblem, until: int) -> None:
    x, size, lower, upper = state.members.x, state.population, problem.lower, problem.upper
    while running(problem, until):
        if problem.counts[SPENT] == 0:
            sample_uniform(x, 0, size, lower, upper, state.rng)
            vary_rows(state.variation.genes, SAMPLE, x, 0, size, state.rng)
        else:
            for child in range(size, 2 * size, 2):
                mother, father = x[parent(state)], x[parent(state)]
                cross_pair(mother, father, x[child], x[child + 1], state.variation, state.rng)
            mutate_rows(x, size, size, state.variation, state.rng)
        survive(state, state.size[0] + evaluate_many(problem, state.members, state.size[0], size))


@inlined
def parent(state: State) -> int:
    """Part II, algorithm 1: the less violated of two. Without constraints that is a random member."""
    i, j = below(state.rng, state.population), below(state.rng, state.population)
    return j if state.members.violation[j] < state.members.violation[i] else i


@kernel
def survive(state: State, count: int) -> None:
    """Algorithm 1."""
    members, rank, size = state.members, state.ranking.rank, min(count, state.population)
    listed = state.ranking.order[: sort_fronts(members, count, size, state.ranking)]
    first_front = whole = usable = 0
    for i in listed:
        first_front += rank[i] == 0
        whole += rank[i] < rank[listed[len(listed) - 1]]
        usable += members.violation[i] == 0
    if usable:
        fit(state.plane, members.f, listed[:usable], first_front)
    if len(listed) > size and usable == len(listed):
        associate(state.niches, state.plane, members.f, listed)
        niching(state, listed, whole, size - whole)
    else:  # any that are too many have the same violation
        for i in listed[size:]:
            rank[i] = UNRANKED
    state.size[0], gap = size, 0
    for i in range(size, count):  # surviving children move into the places of parents who left
        if rank[i] != UNRANKED:
            while rank[gap] != UNRANKED:
                gap += 1
            copy_member(members, i, members, gap)
            rank[gap] = rank[i]


@kernel
def associate(niches: Niches, plane: Hyperplane, f: Floats, listed: Ints) -> None:
    """Algorithm 3. The nearest line is the one with the longest projection."""
    for i in listed:
        length, longest = 0.0, fill(0.0)
        for k in range(len(f)):
            niches.point[k] = (f[k, i] - plane.ideal[k]) / plane.intercepts[k]  # (5)
            length += niches.point[k] ** 2
        for start in range(0, len(niches.counts), WIDTH):
            along = fill(0.0)
            for k in range(len(f)):
                along = along + load(niches.lines[k], start) * niches.point[k]
            store(niches.along, start, along)
            longest = greater(along, longest)
        most = greatest(longest)
        niches.of[i] = place_of(niches.along, len(niches.counts), most)
        niches.distance[i] = length - most * most


@kernel
def niching(state: State, listed: Ints, whole: int, wanted: int) -> None:
    """Algorithm 4: choose `wanted` of the last front, which follows the first `whole` of the listed members."""
    niches, rank = state.niches, state.ranking.rank
    for j in range(len(niches.counts)):
        niches.counts[j], niches.first[j] = 0, -1
    for i in listed[:whole]:
        niches.counts[niches.of[i]] += 1
    for i in listed[whole:]:
        niches.following[i], niches.first[niches.of[i]], rank[i] = niches.first[niches.of[i]], i, UNRANKED
    level = 0
    while wanted:
        count = 0
        for j in range(len(niches.counts)):
            niches.open[count] = j
            count += (niches.counts[j] <= level) & (niches.first[j] >= 0)
        while count and wanted:
            place, count = below(state.rng, count), count - 1
            j, niches.open[place] = niches.open[place], niches.open[count]
            chosen, least, i = -1, np.inf, niches.first[j]
            while i >= 0:  # the nearest if the niche is empty, else any
                key = niches.distance[i] if level == 0 else float(below(state.rng, 1 << 30))
                if rank[i] == UNRANKED and (key < least or chosen < 0):
                    chosen, least = i, key
                i = niches.following[i]
            if chosen < 0:
                niches.first[j] = -1
            else:
                rank[chosen], wanted = 0, wanted - 1
        level += 1


def result(state: State) -> Front:
    return front_of(state.members, state.size[0])


def new_niches(points: Floats, room: int) -> Niches:
    count, objectives = points.shape
    lines = padded(objectives, count)
    lines[:, :count] = points.T / np.linalg.norm(points, axis=1)
    of, following, counts, first, open_ = (np.zeros(size, np.int64) for size in (room, room, count, count, count))
    return Niches(lines, np.zeros(objectives), padded(count), of, np.zeros(room), counts, first, following, open_)


class Nsga3(Genetic):
    """Deb and Jain's nondominated sorting GA with reference points."""

    crossover_rate: CrossoverRate = 1.0
    crossover_index: CrossoverIndex = 30.0
    population: Members = Field(100, description="parents, children per generation, and reference points")

    def least_budget(self) -> int:
        return self.population

    def start(self, scorer: Scorer, seed: int) -> CompiledSearch:
        problem, room = scorer.problem, 2 * self.population + 1
        state = State(
            new_solutions(room, problem.variables, problem.objectives),
            counter(),
            new_hyperplane(problem.objectives),
            new_niches(directions(problem.objectives, self.population), room),
            new_ranking(room),
            generator(seed),
            self.population,
            self._variation(scorer.problem),
        )
        return CompiledSearch(state, advance, result, scorer)
