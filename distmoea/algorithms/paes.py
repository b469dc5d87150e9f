"""(1+1)-PAES: Knowles and Corne (2000), binary encoded, following the authors' own program.

Departures: the grid always spans the archive and the candidate exactly, where theirs has a margin and
drifts. Dominance is constrained. While the current solution is a failed evaluation, the next is drawn afresh.
"""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from distmoea.algorithms.base import (
    Algorithm,
    Bits,
    CompiledSearch,
    FlipRate,
    Front,
    Members,
    front_of,
    genes_of,
    skip_for,
)
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.archives.grid_archive import (
    GridArchive,
    admit,
    count_cell,
    evict,
    fullest,
    locate,
    member_in_crowd,
    new_grid_archive,
)
from distmoea.kernels.evaluation import CompiledProblem, evaluate, running
from distmoea.kernels.generator import Generator, generator
from distmoea.kernels.jit.compiler import entry, inlined
from distmoea.kernels.solutions import Solutions, compare, copy_member, copy_values, is_covered, new_solutions
from distmoea.kernels.variation.binary import flip_bits, sample_bits
from distmoea.kernels.variation.genes import REDRAW_CHANGED, Genes, vary
from distmoea.support.arrays import WorkSpace
from distmoea.support.settings import Whole

MUTANT, CURRENT = 0, 1


class State(NamedTuple):
    pair: Solutions
    archive: GridArchive
    rng: Generator
    bits: int
    mutation_skip: float
    genes: WorkSpace[Genes]


@entry
def advance(state: State, problem: CompiledProblem, until: int) -> None:
    pair, archive = state.pair, state.archive
    while running(problem, until):
        if pair.violation[CURRENT] == np.inf:
            sample_bits(pair.x, 1, problem.lower, problem.upper, state.bits, state.rng)
        else:
            copy_values(pair.x[CURRENT], pair.x[MUTANT])
            flip_bits(pair.x[MUTANT], problem.lower, problem.upper, state.bits, state.mutation_skip, state.rng)
            vary(state.genes, REDRAW_CHANGED, pair.x[MUTANT], pair.x[CURRENT], state.rng)
        if not evaluate(problem, pair, MUTANT, 1) or pair.violation[MUTANT] == np.inf:
            continue
        verdict = compare(pair, MUTANT, pair, CURRENT)
        if verdict < 0:
            continue
        move = verdict > 0
        if not is_covered(archive.members, archive.size[0], pair, MUTANT):
            move |= archive_and_test(archive, pair)
        if move:
            copy_member(pair, MUTANT, pair, CURRENT)


@inlined
def archive_and_test(archive: GridArchive, pair: Solutions) -> bool:
    """Offer the mutant. It becomes current if it dominates a member, or if its cell is no more crowded."""
    dominates, _ = admit(archive, pair, MUTANT, 0)
    size = archive.size[0]
    crowd = archive.crowd[size - 1]
    locate(archive, pair, CURRENT, size)
    move = dominates or crowd <= count_cell(archive.cell, size, size)
    if size > archive.capacity:
        most, _ = fullest(archive, size)
        evict(archive, member_in_crowd(archive, most, 0) if most > crowd else size - 1)
    return move


def result(state: State) -> Front:
    return front_of(state.archive.members, state.archive.size[0])


class Paes(Algorithm):
    """Knowles and Corne's (1+1) Pareto archived evolution strategy."""

    archive_size: Members = Field(100, description="members kept")
    depth: Whole = Field(5, ge=1, le=30, description="the grid halves each objective this many times")
    bits: Bits = 30
    mutation_rate: FlipRate = None

    def least_budget(self) -> int:
        return 1

    def most_known(self) -> int:
        return self.archive_size

    def start(self, scorer: Scorer, seed: int) -> CompiledSearch:
        shape = scorer.problem.variables, scorer.problem.objectives
        state = State(
            new_solutions(2, *shape),
            new_grid_archive(self.archive_size, *shape, 2**self.depth, margin=0.0),
            generator(seed),
            self.bits,
            skip_for(self.mutation_rate, shape[0] * self.bits),
            genes_of(scorer.problem, 0.0),
        )
        state.pair.violation[CURRENT] = np.inf
        return CompiledSearch(state, advance, result, scorer)
