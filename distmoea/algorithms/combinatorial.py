"""`portfolio` on bit strings, permutations and choices: a Pareto local search whose moves compete.

It keeps every nondominated point. docs/algorithms/portfolio.md lists the steps and gives their reasons.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from distmoea.algorithms.base import CompiledSteadyState, Front, counter, genes_of
from distmoea.algorithms.subset import front_among
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.evaluation import CompiledProblem, evaluate, excess_of, running
from distmoea.kernels.generator import Generator, below, coin, generator, uniform
from distmoea.kernels.geometry.neighbours import value_range
from distmoea.kernels.jit.compiler import entry, inlined, kernel, prepare
from distmoea.kernels.seen import Seen, add_if_new, new_seen
from distmoea.kernels.solutions import Solutions, copy_member, copy_values, first_dominated, is_covered, new_solutions
from distmoea.kernels.variation.discrete_moves import (
    CHANGE,
    MOVES,
    NUDGE,
    REVERSAL,
    SWAP,
    move_genes,
    move_items,
    move_numbers,
)
from distmoea.kernels.variation.genes import SAMPLE, VALUES, Genes, vary
from distmoea.kernels.variation.sampling import sample_uniform
from distmoea.kernels.walker import Walker, new_walker, restart, walk
from distmoea.space.space import Space
from distmoea.support.arrays import Floats, Ints, WorkSpace

MOVE, ROLE, COLUMNS = range(3)  # a row's columns after its coordinates
RANDOM, MEMBER, WALKER = -3, -2, -1  # roles; from 0 on, the direction of an early child
PROPOSED, ACCEPTED, WALKED = range(3)  # the entries of `counts`
FIRST_POINTS, EARLY_SHARE, RANDOM_PARENT = 20, 0.15, 0.8
EVEN_SHARE, DECAY = 0.15, 0.9995  # of the moves' chances, and of a move's counts at each use
MOST_TRIES, WALK_LENGTH, FEW_MEMBERS = 30, 300, 4
MOST_MEMBERS, MOST_VALUES = 4_096, 20_000_000


class Layout(NamedTuple):
    genes: Genes
    unordered: Ints  # the coordinates of bits and choices
    ordered: Ints  # those of numbers
    permutations: Ints  # [permutation, begin or end]
    moves: Ints  # those that the space has use for
    small_moves: Ints


class Archive(NamedTuple):
    members: Solutions
    size: Ints


class State(NamedTuple):
    archive: Archive
    scale: Floats  # [objective]: 1 / its range in the archive
    seen: Seen
    walker: Walker
    trials: Floats  # [for the archive or for the walker, move]
    successes: Floats
    counts: Ints
    children: WorkSpace[Solutions]
    weights: WorkSpace[Floats]
    work: WorkSpace[Ints]
    layout: WorkSpace[Layout]
    rng: Generator
    early: int  # evaluations
    is_constrained: bool


@entry
def advance(state: State, problem: CompiledProblem, until: int) -> None:
    count = len(state.children.x)
    while running(problem, until):
        for i in range(count):
            propose(state, problem, i)
        for first in range(0, count, len(problem.x)):
            for row in range(evaluate(problem, state.children, first, min(count - first, len(problem.x)))):
                if state.children.x[first + row, len(problem.lower) + ROLE] == RANDOM:  # it may have been prescribed
                    add_if_new(state.seen, state.children.x[first + row])
                accept(state, problem, first + row, row)


@entry
def propose_one(state: State, problem: CompiledProblem, _: int) -> None:
    propose(state, problem, 0)


@entry
def accept_one(state: State, problem: CompiledProblem) -> None:
    add_if_new(state.seen, state.children.x[0])
    accept(state, problem, 0, 0)


@kernel
def propose(state: State, problem: CompiledProblem, i: int) -> None:
    """Write a child to row i. While it is no new point, try again with more moves, and at last with random points."""
    row, n, rng, archive = state.children.x[i], len(problem.lower), state.rng, state.archive
    state.counts[PROPOSED] += 1
    for tries in range(2 * MOST_TRIES):
        if (
            state.counts[PROPOSED] <= FIRST_POINTS
            or not (archive.size[0] and len(state.layout.moves))
            or tries >= MOST_TRIES
        ):
            sample_uniform(state.children.x, i, 1, state.layout.genes.lower, state.layout.genes.upper, rng)
            vary(state.layout.genes, SAMPLE, row, row, rng)
            row[n + ROLE] = RANDOM
        else:
            role = choose_role(state)
            parent = best_member(state, state.walker.weights) if role == WALKER else choose_parent(state, role)
            copy_values(state.walker.at.x[0] if role == WALKER else archive.members.x[parent], row)
            move, mate = choose_move(state, int(role == WALKER)), archive.members.x[choose_mate(state, parent)]
            row[n + MOVE], row[n + ROLE] = move, role
            apply_move(state, problem, move, row, mate)
            for _ in range(tries // 3):
                apply_move(
                    state, problem, state.layout.small_moves[below(rng, len(state.layout.small_moves))], row, mate
                )
        for j in problem.integers:
            row[j] = np.rint(row[j]) + 0.0
        if add_if_new(state.seen, row):
            return


@inlined
def choose_role(state: State) -> int:
    """A walker crosses infeasible ground. Without limits it leaves a local optimum, which a small archive cannot."""
    is_early, archive = state.counts[PROPOSED] < state.early, state.archive
    is_wanted = state.is_constrained or (archive.size[0] < FEW_MEMBERS and not is_early)
    if is_wanted and archive.members.violation[0] == 0 and (is_early or coin(state.rng)):
        if state.counts[WALKED] % WALK_LENGTH == 0:
            set_weights(state, below(state.rng, len(state.scale) + 1) if is_early else MEMBER)
            restart(state.walker, archive.members, best_member(state, state.weights), state.weights)
        state.counts[WALKED] += 1
        return WALKER
    return below(state.rng, len(state.scale) + 1) if is_early else MEMBER


@inlined
def choose_parent(state: State, role: int) -> int:
    if role == MEMBER and uniform(state.rng) < RANDOM_PARENT:
        return below(state.rng, state.archive.size[0])
    set_weights(state, role)
    return best_member(state, state.weights)


@kernel
def set_weights(state: State, direction: int) -> None:
    """Of the scaled objectives: mostly one of them, all alike for the direction after the last, or else random."""
    m = len(state.scale)
    for k in range(m):
        weight = np.log(1 - uniform(state.rng)) ** 2 if direction < 0 else 1.0 if direction in (k, m) else 0.1 / m
        state.weights[k] = weight * state.scale[k]


@kernel
def best_member(state: State, weights: Floats) -> int:
    f, best, least = state.archive.members.f, 0, np.inf
    for i in range(state.archive.size[0]):
        total = 0.0
        for k in range(len(f)):
            total += weights[k] * f[k, i]
        best, least = i if total < least else best, min(total, least)
    return best


@kernel
def choose_mate(state: State, parent: int) -> int:
    """The nearest in objectives among 1 to 32 random other members."""
    f, size, chosen, least = state.archive.members.f, state.archive.size[0], parent, np.inf
    for _ in range(int(32 ** uniform(state.rng)) if size > 1 else 0):
        i, distance = below(state.rng, size - 1), 0.0
        i += i >= parent
        for k in range(len(f)):
            distance += abs(f[k, i] - f[k, parent]) * state.scale[k]
        chosen, least = i if distance <= least else chosen, min(distance, least)
    return chosen


@inlined
def choose_move(state: State, whose: int) -> int:
    """In proportion to its recent rate of success, but each now and then."""
    moves, total = state.layout.moves, 0.0
    if uniform(state.rng) * (1 + EVEN_SHARE) < EVEN_SHARE:
        return moves[below(state.rng, len(moves))]
    for move in moves:
        total += (state.successes[whose, move] + 0.01) / (state.trials[whose, move] + 1)
    total *= uniform(state.rng)
    for move in moves:
        total -= (state.successes[whose, move] + 0.01) / (state.trials[whose, move] + 1)
        if total < 0:
            return move
    return moves[0]


@kernel
def apply_move(state: State, problem: CompiledProblem, move: int, row: Floats, mate: Floats) -> None:
    layout, rng = state.layout, state.rng
    if move >= NUDGE:
        move_numbers(move, row, mate, layout.ordered, (problem.lower, problem.upper), rng)
    elif move >= REVERSAL:
        ends = layout.permutations[below(rng, len(layout.permutations))]
        move_items(move, row[ends[0] : ends[1]], mate[ends[0] : ends[1]], state.work, rng)
    else:
        move_genes(move, row, mate, layout.unordered, layout.genes.table[VALUES], state.work, rng)


@kernel
def accept(state: State, problem: CompiledProblem, i: int, row: int) -> None:
    """Take in the child of row i, whose outputs are in that `row` of the problem's."""
    children, n = state.children, len(problem.lower)
    move, role = int(children.x[i, n + MOVE]), int(children.x[i, n + ROLE])
    is_success = children.violation[i] < np.inf and admit(state, i)
    if role == WALKER:
        signed = children.violation[i] or -np.inf  # the violation or, if there is none, the excess nearest to one
        for k in range(len(problem.limits.columns) if children.violation[i] == 0 else 0):
            signed = max(signed, excess_of(problem, row, k))
        is_success = walk(state.walker, children, i, signed if state.is_constrained else 0.0, state.rng)
    elif role >= 0 and is_success:
        set_weights(state, role)
        is_success = best_member(state, state.weights) == state.archive.size[0] - 1
    if role != RANDOM:
        whose = int(role == WALKER)
        state.trials[whose, move] = DECAY * state.trials[whose, move] + 1
        state.successes[whose, move] = DECAY * state.successes[whose, move] + is_success
    state.counts[ACCEPTED] += 1
    for k in range(len(state.scale) if state.counts[ACCEPTED] % 16 == 0 and state.archive.size[0] else 0):
        low, high = value_range(state.archive.members.f[k], state.archive.size[0])
        state.scale[k] = 1 / (high - low) if high - low > 1e-300 else state.scale[k]


@kernel
def admit(state: State, i: int) -> bool:
    """A tie takes the place of the old member, so that the search drifts along a plateau, but is no success."""
    (members, size), children = state.archive, state.children
    is_tie, beaten = is_covered(members, size[0], children, i), first_dominated(members, size[0], children, i)
    if is_tie and beaten < 0:
        return False
    while beaten >= 0:
        size[0] -= 1
        copy_member(members, size[0], members, beaten)
        beaten = first_dominated(members, size[0], children, i)
    if size[0] == len(members.x):  # one from a crowded part makes room
        crowded = choose_mate(state, below(state.rng, size[0]))
        size[0] -= 1
        copy_member(members, size[0], members, crowded)
    copy_member(children, i, members, size[0])
    size[0] += 1
    return not is_tie


def result(most: int, state: State) -> Front:
    members, size = state.archive.members, state.archive.size[0]
    return front_among(members.x[:size, :-COLUMNS], members.f.T[:size], members.violation[:size], most)


class CombinatorialSearch(CompiledSteadyState):
    def warm_up_steps(self) -> None:
        prepare(propose_one, self.state, self._compiled, 0)
        prepare(accept_one, self.state, self._compiled)

    def accept(self, row: Floats, y: Floats) -> None:
        self._compiled.y[0] = y
        super().accept(row, y)

    def row_for(self, x: Floats) -> Floats:
        return np.r_[x, 0, RANDOM]


def is_combinatorial(space: Space) -> bool:
    """Has it a bit string or a permutation, or nothing but choices?"""
    return bool(space.sequences) or (space.is_named and not any(each.ordered for each in space.variables))


def start_combinatorial(scorer: Scorer, seed: int, solutions: int, offspring: int) -> CombinatorialSearch:
    problem, question = scorer.problem, scorer.problem.question
    n, m, genes = problem.variables, problem.objectives, genes_of(problem, 0.0)
    blocks = [
        (j.start, j.stop)
        for each, j in zip(question.variables, question.space.places)
        if each.kind and not genes.table[VALUES, j.start]
    ]
    unordered, ordered = np.flatnonzero(genes.table[VALUES] > 1), np.flatnonzero(genes.upper > genes.lower)
    permutations = np.array([each for each in blocks if each[1] - each[0] > 1], np.int64).reshape(-1, 2)
    kinds = [(CHANGE, REVERSAL, CHANGE), (REVERSAL, NUDGE, SWAP), (NUDGE, MOVES, NUDGE)]  # first, end and small move
    kinds = [kind for kind, places in zip(kinds, (unordered, permutations, ordered)) if len(places)]
    moves = np.array([move for first, end, _ in kinds for move in range(first, end)], np.int64)
    state = State(
        Archive(new_solutions(max(min(MOST_MEMBERS, MOST_VALUES // n), solutions), n + COLUMNS, m), counter()),
        np.ones(m),
        new_seen(scorer.budget, n),
        new_walker(n + COLUMNS, m),
        np.zeros((2, MOVES)),
        np.zeros((2, MOVES)),
        np.zeros(3, np.int64),
        new_solutions(offspring, n + COLUMNS, m),
        np.zeros(m),
        np.zeros(n + 1, np.int64),
        Layout(genes, unordered, ordered, permutations, moves, np.array([small for *_, small in kinds], np.int64)),
        generator(seed),
        int(EARLY_SHARE * scorer.budget),
        len(question.limits) > len(question.variable_limits),
    )
    steps = propose_one, lambda state: accept_one(state, scorer.compiled)
    return CombinatorialSearch(state, advance, partial(result, solutions), scorer, steps)
