"""Nag and Pal, "A new archive based steady state genetic algorithm" (2012). Section numbers are the paper's.

Where the paper is silent (docs/algorithms/ssga.md has the reasons):
- DE values are clamped to the bounds, and a child with a member's objectives is refused.
- Distances are normalised by the archive's present range; extremes get no special protection.
- With the flag OFF, dominated members leave whenever N_min remain. Otherwise the flag turns ON.
Additions: `offspring` children can be made at once, for parallel evaluation. Choices, bits and permutations come from
crossing the primary parent with the third auxiliary one; see genes.py.
"""

from functools import partial
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from distmoea.algorithms.base import (
    Algorithm,
    CompiledSteadyState,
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
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.archives.spaced_archive import (
    SpacedArchive,
    add,
    count_dominated,
    new_spaced_archive,
    prune_one,
    refresh,
    remove_dominated,
    replace_all,
)
from distmoea.kernels.evaluation import SPENT, CompiledProblem, evaluate, evaluate_many, running
from distmoea.kernels.generator import Generator, below, generator
from distmoea.kernels.geometry.neighbours import extreme_member
from distmoea.kernels.geometry.sorting import Ranking, new_ranking, sort_fronts
from distmoea.kernels.jit.compiler import entry, inlined, kernel
from distmoea.kernels.solutions import Solutions, copy_member, has_equal, is_covered, new_solutions, solutions_of
from distmoea.kernels.variation.crossover import differential
from distmoea.kernels.variation.genes import SAMPLE, Genes, inherit, vary_rows
from distmoea.kernels.variation.mutation import mutate
from distmoea.kernels.variation.sampling import sample_latin, sample_uniform
from distmoea.problems.formulation import Formulation
from distmoea.support.arrays import Floats, WorkSpace
from distmoea.support.errors import InputError
from distmoea.support.settings import Probability, Whole


class State(NamedTuple):
    archive: SpacedArchive
    sort_required: np.ndarray  # the paper's flag fastNonDominatedSortRequired
    children: WorkSpace[Solutions]
    spare: WorkSpace[Solutions]  # for sorting; holds the initial population at first
    ranking: WorkSpace[Ranking]
    rng: Generator
    n_min: int
    n_max: int
    weight: float
    crossover_rate: float
    mutation_skip: float
    mutation_index: float
    given: int  # how many starting points the user gave
    latin: bool
    genes: WorkSpace[Genes]


@entry
def advance(state: State, problem: CompiledProblem, until: int) -> None:
    """Figure 1."""
    children = state.children
    if problem.counts[SPENT] == 0 and running(problem, until):
        initialise(state, problem)
    while running(problem, until):
        for i in range(len(children.x)):
            breed(state, children.x[i], i)
        for i in range(evaluate(problem, children, 0, len(children.x))):
            update_archive(state, i)


@kernel
def initialise(state: State, problem: CompiledProblem) -> None:
    """III-A and III-B."""
    x, drawn = state.spare.x, state.n_max - state.given
    if state.latin:
        sample_latin(x, drawn, problem.lower, problem.upper, state.rng)
    else:
        sample_uniform(x, state.given, drawn, problem.lower, problem.upper, state.rng)
    vary_rows(state.genes, SAMPLE, x, state.given, drawn, state.rng)
    refine(state, evaluate_many(problem, state.spare, 0, state.n_max))


@inlined
def breed(state: State, child: Floats, position: int) -> None:
    """III-C to III-E. The first child's primary parent is the most isolated member, the next one's the next."""
    archive, rng = state.archive, state.rng
    x, size = archive.members.x, archive.size[0]
    refresh(archive)
    primary = extreme_member(archive.near, 0, size, -1.0, rng) if position == 0 else _next_isolated(state, position)
    a1 = a2 = a3 = primary
    while a1 == primary:
        a1 = below(rng, size)
    while (a2 == primary) | (a2 == a1):
        a2 = below(rng, size)
    while (a3 == primary) | (a3 == a1) | (a3 == a2):
        a3 = below(rng, size)
    lower, upper, numbers = state.genes.lower, state.genes.upper, child[: len(state.genes.lower)]
    differential(numbers, x[primary], (x[a1], x[a2], x[a3]), lower, upper, state.weight, state.crossover_rate, rng)
    mutate(numbers, lower, upper, state.mutation_skip, state.mutation_index, rng)
    inherit(state.genes, child, x[primary], x[a3], rng)


@kernel
def _next_isolated(state: State, position: int) -> int:
    """The member that is `position` places down the order of isolation, going round if need be."""
    near, size = state.archive.near, state.archive.size[0]
    for i in range(size):
        ahead = 0
        for j in range(size):
            ahead += (near.first[j], near.second[j], j) > (near.first[i], near.second[i], i)
        if ahead == position % size:
            return i
    return 0


@inlined
def update_archive(state: State, i: int) -> None:
    """III-F."""
    archive, children = state.archive, state.children
    size = archive.size[0]
    if state.sort_required[0]:
        if not has_equal(archive.members, size, children, i):
            sort_in(state, i, state.n_max)
    elif not is_covered(archive.members, size, children, i):
        dominated = count_dominated(archive, children, i)
        if size - dominated + 1 < state.n_min:
            sort_in(state, i, size)  # the dominated set S becomes the second front, less one
        else:
            if dominated:
                remove_dominated(archive, children, i)
            add(archive, children, i)
            if archive.size[0] > state.n_max:
                prune_one(archive, 0, state.rng)


@kernel
def sort_in(state: State, i: int, room: int) -> None:
    """Add a child by sorting. If more than `room` members remain, prune one from the last front."""
    archive, size = state.archive, state.archive.size[0]
    for member in range(size):
        copy_member(archive.members, member, state.spare, member)
    copy_member(state.children, i, state.spare, size)
    last_front = refine(state, size + 1)
    if archive.size[0] > room:
        prune_one(archive, last_front, state.rng)


@kernel
def refine(state: State, count: int) -> int:
    """III-B: the archive becomes the fewest fronts of `spare` that hold N_min. Returns where the last one begins."""
    ranking = state.ranking
    kept = sort_fronts(state.spare, count, state.n_min, ranking)
    replace_all(state.archive, state.spare, ranking.order, kept)
    last_front = kept
    while last_front and ranking.rank[ranking.order[last_front - 1]] == ranking.rank[ranking.order[kept - 1]]:
        last_front -= 1
    state.sort_required[0] = last_front > 0
    return last_front


@entry
def propose_one(state: State, problem: CompiledProblem, out: int) -> None:
    """For ask and tell. The initial population arrives one by one; `out` points are being evaluated."""
    if problem.counts[SPENT] + out < state.n_max or state.archive.size[0] < 4:
        sample_uniform(state.children.x, 0, 1, problem.lower, problem.upper, state.rng)
        vary_rows(state.genes, SAMPLE, state.children.x, 0, 1, state.rng)
    else:
        breed(state, state.children.x[0], out)


@entry
def accept_one(state: State) -> None:
    if state.archive.size[0] < state.n_min:
        sort_in(state, 0, state.n_max)
    else:
        update_archive(state, 0)


@entry
def thin(archive: SpacedArchive, members: Solutions, order: np.ndarray, wanted: int, rng: Generator) -> None:
    replace_all(archive, members, order, len(order))
    while archive.size[0] > wanted:
        prune_one(archive, 0, rng)


def result(wanted: int | None, state: State) -> Front:
    """Figure 1, line 12: the desired number of solutions, by the same pruning, on a copy."""
    front = front_of(state.archive.members, state.archive.size[0])
    if wanted is None or len(front.x) <= wanted:
        return front
    copy = new_spaced_archive(len(front.x), front.x.shape[1], front.f.shape[1])
    thin(copy, solutions_of(*front), np.arange(len(front.x)), wanted, state.rng.copy())
    return front_of(copy.members, wanted)


class Ssga(Algorithm):
    """Nag and Pal's archive-based steady-state GA."""

    archive_size: Members = Field(100, description="N_max, and the size of the initial population")
    min_archive_size: Members = Field(4, description="N_min")
    weight: Annotated[float, Field(gt=0, le=2)] = Field(0.5, description="F of DE-3")
    crossover_rate: Probability = Field(0.1, description="CR of DE-3")
    mutation_rate: MutationRate = None
    mutation_index: MutationIndex = 20.0
    init: Literal["random", "lhs"] | list[list[float]] = Field("random", description='"lhs", or a list of points')
    solutions: Whole | None = Field(None, ge=1, description="how many to return; default: the whole archive")
    offspring: Offspring = 1

    is_steady_state: ClassVar[bool] = True
    takes_sequences: ClassVar[bool] = True

    @model_validator(mode="after")
    def _sizes_fit(self) -> Self:
        if self.min_archive_size > self.archive_size:
            raise ValueError(f"min_archive_size: expected at most archive_size ({self.archive_size})")
        if isinstance(self.init, list) and len(self.init) > self.archive_size:
            raise ValueError(f"init: {len(self.init)} points; give at most archive_size ({self.archive_size})")
        return self

    def least_budget(self) -> int:
        return self.archive_size

    def batch(self) -> int:
        return max(self.archive_size, self.offspring)

    def check(self, problem: Formulation) -> None:
        super().check(problem)
        space = problem.question.space
        if self._given() and space.is_named:
            raise InputError("init: a list of points goes with `bounds`; with a `space`, give the problem a `start`")
        for number, point in enumerate(self._given(), 1):
            if len(point) != problem.variables:
                raise InputError(f"init: point {number} has {len(point)} values; expected {problem.variables}")
            if np.any((point < space.lower) | (point > space.upper)):
                raise InputError(f"init: point {number} is outside the problem's bounds; move it or widen them")

    def _given(self) -> list[list[float]]:
        return self.init if isinstance(self.init, list) else []

    def start(self, scorer: Scorer, seed: int) -> CompiledSteadyState:
        shape = scorer.problem.variables, scorer.problem.objectives
        room, given = self.archive_size + 1, self._given()
        state = State(
            new_spaced_archive(room, *shape),
            counter(),
            new_solutions(self.offspring, *shape),
            new_solutions(room, *shape),
            new_ranking(room),
            generator(seed),
            self.min_archive_size,
            self.archive_size,
            self.weight,
            self.crossover_rate,
            skip_for(self.mutation_rate, shape[0]),
            self.mutation_index,
            len(given),
            self.init == "lhs",
            genes_of(scorer.problem, skip_for(self.mutation_rate, shape[0])),
        )
        if given:
            state.spare.x[: len(given)] = np.clip(given, scorer.compiled.lower, scorer.compiled.upper)
        return CompiledSteadyState(state, advance, partial(result, self.solutions), scorer, (propose_one, accept_one))
