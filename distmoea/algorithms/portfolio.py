"""`portfolio` is this project's own search. docs/algorithms/portfolio.md gives the reasons for its parts.

It has Nag and Pal's steady state and elastic archive, and micro-GA2's islands and contest of operators.
A step is `propose`, then `accept`. All that `accept` needs travels in the child's row, so any number of children
can be out at once and come back in any order.
"""

from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from distmoea.algorithms.base import Algorithm, CompiledSteadyState, Front, Members, Offspring, counter, skip_for
from distmoea.algorithms.subset import best_rows
from distmoea.kernels.elastic_archive import DOMINATING, NONDOMINATED, ElasticArchive, new_elastic_archive, offer
from distmoea.kernels.evaluation import Evaluator, evaluate, running
from distmoea.kernels.generator import Generator, below, generator, uniform
from distmoea.kernels.jit.compiler import entry, inlined, kernel
from distmoea.kernels.moves import FIRST_STEP, OPERATORS, move
from distmoea.kernels.neighbours import extreme_member
from distmoea.kernels.sampling import sample_uniform
from distmoea.kernels.solutions import Solutions, copy_member, new_solutions
from distmoea.kernels.spaced_archive import UNMEASURED, refresh
from distmoea.problems.evaluation import Evaluation
from distmoea.support.arrays import Floats, Ints, WorkSpace

STEP, OPERATOR, ISLAND, VIOLATION, TRUE_F = range(5)  # a row's columns after its variables
PROPOSED, ACCEPTED, CURRENT_ISLAND, STAGE = range(4)  # the entries of `counts`
STAGES = 64
KNOBS = np.zeros(32)
KNOBS[:24] = [9.2, 0.3, 0.1, 0.9995, 0.25, 0.03, 20, 4, 0.2, 5, 1, 1.0, 300, 0.9, 4000, 600, 3, 1, 1, 0, 0, 0.3, 24, 2]
KNOBS[24:] = [0, 3, -2, 0.7, 4, 3, 1e9, 0.1]


class Shelf(NamedTuple):
    members: Solutions
    size: Ints
    added: Ints  # so far; once it is full, each takes the place of the oldest


class State(NamedTuple):
    archive: ElasticArchive
    finished: Shelf  # the archives of the islands that have ended
    history: Shelf  # the latest nondominated children, from which the result is chosen
    least_violation: Floats
    trials: Floats  # [operator]: recent children
    successes: Floats  # [operator]: those that dominated a member
    shares: Floats  # [operator]: cumulative
    first: Floats  # [least or greatest, objective] of the random points; then their log violation and its count
    counts: Ints
    children: WorkSpace[Solutions]
    spare: WorkSpace[Floats]
    rng: Generator
    islands: int
    island_length: int  # in evaluations
    sample: int  # an island's random points
    stage_length: int  # 0 without a penalty
    mutation_skip: float
    K: Floats


@entry
def advance(state: State, problem: Evaluator, until: int) -> None:
    while running(problem, until):
        for i in range(len(state.children.x)):
            propose(state, problem, i, i)
        for i in range(evaluate(problem, state.children, 0, len(state.children.x))):
            accept(state, i)


@entry
def propose_one(state: State, problem: Evaluator, out: int) -> None:
    propose(state, problem, 0, out)


@entry
def accept_one(state: State) -> None:
    accept(state, 0)


@inlined
def propose(state: State, problem: Evaluator, i: int, out: int) -> None:
    """Write a child to row i, while `out` others are being evaluated."""
    row, n, counts, rng = state.children.x[i], len(problem.lower), state.counts, state.rng
    if counts[PROPOSED] < state.sample or state.archive.spaced.size[0] < 2:
        sample_uniform(state.children.x, i, 1, problem.lower, problem.upper, rng)
        row[n + STEP], operator = FIRST_STEP, -1
    else:
        operator, draw = 0, uniform(rng)
        for other in range(OPERATORS - 1):
            operator += draw >= state.shares[other]
        parent, box = choose_parent(state, out), (problem.lower, problem.upper)
        move(operator, state.archive, parent, row, state.spare, box, state.mutation_skip, rng, state.K)
    row[n + OPERATOR], row[n + ISLAND] = operator, counts[CURRENT_ISLAND]
    counts[PROPOSED] += 1


@inlined
def choose_parent(state: State, out: int) -> int:
    spaced, draw = state.archive.spaced, uniform(state.rng)
    refresh(spaced)
    if draw < state.K[5]:
        f, best = spaced.members.f[below(state.rng, len(spaced.members.f))], 0
        for i in range(spaced.size[0]):
            best = i if f[i] < f[best] else best
        return best
    if draw < state.K[5] + state.K[4] or out or state.archive.late[0]:
        return below(state.rng, spaced.size[0])
    return extreme_member(spaced.near, 0, spaced.size[0], -1.0, state.rng)


@inlined
def accept(state: State, i: int) -> None:
    """Take in the evaluated child of row i."""
    children, counts, n = state.children, state.counts, len(state.spare)
    row, violation, outcome = children.x[i], children.violation[i], 0
    if violation < np.inf:
        is_closest = violation <= state.least_violation[0]
        if is_closest and (state.stage_length or violation < state.least_violation[0]):
            shelve(state.history, children, i)
            state.least_violation[0], is_closest = violation, False
        if state.stage_length:
            relax(state, i)
        if row[n + ISLAND] == counts[CURRENT_ISLAND] or counts[CURRENT_ISLAND] == state.islands:
            outcome = offer(state.archive, children, i, fewest(state), state.rng)
        if is_closest and (outcome >= NONDOMINATED or row[n + ISLAND] != counts[CURRENT_ISLAND]):
            shelve(state.history, children, i)
    if row[n + OPERATOR] >= 0:
        state.trials[int(row[n + OPERATOR])] += 1
        state.successes[int(row[n + OPERATOR])] += outcome == DOMINATING
    counts[ACCEPTED] += 1
    state.archive.late[0] = counts[ACCEPTED] > state.K[30] and len(children.f) <= 3
    if counts[ACCEPTED] % 32 == 0:
        hold_contest(state)
    if counts[CURRENT_ISLAND] < state.islands and counts[ACCEPTED] % state.island_length == 0:
        end_island(state)
    elif state.stage_length and counts[STAGE] < min(counts[ACCEPTED] // state.stage_length, STAGES):
        counts[STAGE] += 1
        if counts[CURRENT_ISLAND] == state.islands:
            end_island(state)


@inlined
def fewest(state: State) -> int:
    """N_min."""
    if state.counts[CURRENT_ISLAND] == state.islands:
        return int(state.K[7])
    return min(
        int(
            state.K[6]
            - (state.K[6] - state.K[7]) * (state.counts[ACCEPTED] % state.island_length) / state.island_length
        ),
        state.archive.most,
    )


@kernel
def hold_contest(state: State) -> None:
    total = 0.0
    for operator in range(OPERATORS):
        state.trials[operator] *= state.K[3] ** 32
        state.successes[operator] *= state.K[3] ** 32
        total += (state.successes[operator] + 0.01) / (state.trials[operator] + 1)
        state.shares[operator] = total
    for operator in range(OPERATORS):
        earned = (1 - state.K[2]) * state.shares[operator] / total + state.K[2] * (operator + 1) / OPERATORS
        state.shares[operator] = state.K[1] + (1 - state.K[1]) * earned


@kernel
def end_island(state: State) -> None:
    """Put its archive aside. After the last island, all of them are merged."""
    spaced, finished, counts = state.archive.spaced, state.finished, state.counts
    for i in range(spaced.size[0]):
        shelve(finished, spaced.members, i)
    spaced.size[0], spaced.status[0], state.archive.has_dominated[0] = 0, UNMEASURED, 0
    counts[CURRENT_ISLAND] = min(counts[CURRENT_ISLAND] + 1, state.islands)
    if counts[CURRENT_ISLAND] < state.islands:
        counts[PROPOSED] = state.archive.drops[0] = 0
        return
    for i in range(finished.size[0]):
        if state.stage_length:
            penalise(state, finished.members, i)
        offer(state.archive, finished.members, i, fewest(state), state.rng)
    finished.size[0] = finished.added[0] = 0


@kernel
def shelve(shelf: Shelf, members: Solutions, i: int) -> None:
    copy_member(members, i, shelf.members, shelf.added[0] % len(shelf.members.x))
    shelf.added[0] += 1
    shelf.size[0] = min(shelf.added[0], len(shelf.members.x))


@kernel
def relax(state: State, i: int) -> None:
    children, n, first, m = state.children, len(state.spare), state.first, len(state.children.f)
    children.x[i, n + VIOLATION] = children.violation[i]
    for k in range(m):
        children.x[i, n + TRUE_F + k] = children.f[k, i]
    if children.x[i, n + OPERATOR] < 0:
        for k in range(m):
            first[0, k], first[1, k] = min(first[0, k], children.f[k, i]), max(first[1, k], children.f[k, i])
        if children.violation[i] > 0:
            first[0, m] += np.log(children.violation[i])
            first[1, m] += 1
    penalise(state, children, i)


@kernel
def penalise(state: State, members: Solutions, i: int) -> None:
    row, first, m = members.x[i, len(state.spare) :], state.first, len(members.f)
    is_strict = state.counts[STAGE] == STAGES
    stage = state.counts[STAGE] if state.counts[CURRENT_ISLAND] == state.islands else 0
    tolerance = np.exp(first[0, m] / max(first[1, m], 1)) * state.K[11] / state.K[12] ** (stage / STAGES)
    members.violation[i] = row[VIOLATION] if is_strict else 0.0
    for k in range(m):
        members.f[k, i] = row[TRUE_F + k] + (
            0.0 if is_strict else (first[1, k] - first[0, k]) * row[VIOLATION] / tolerance
        )


def result(state: State) -> Front:
    shelves = [state.history] if state.stage_length else [state.history, state.finished, state.archive.spaced]
    f = np.hstack([each.members.f[:, : each.size[0]] for each in shelves]).T
    violation = np.hstack([each.members.violation[: each.size[0]] for each in shelves])
    rows = np.flatnonzero(violation == state.least_violation[0])
    rows = rows[best_rows(f[rows], state.archive.most, int(state.K[23]))]
    rows = rows[np.lexsort(f[rows].T[::-1])]
    x = np.vstack([each.members.x[: each.size[0], : len(state.spare)] for each in shelves])
    return Front(x[rows], f[rows], violation[rows])


class Portfolio(Algorithm):
    """Islands, an elastic archive and a contest of eight operators: the choice when evaluations are cheap."""

    archive_size: Members = Field(100, description="the most solutions to keep and return")
    offspring: Offspring = 1

    is_steady_state: ClassVar[bool] = True

    def least_budget(self) -> int:
        return 1

    def batch(self) -> int:
        return self.offspring

    def start(self, evaluation: Evaluation, seed: int) -> CompiledSteadyState:
        problem, budget, K = evaluation.problem, evaluation.budget, KNOBS
        n, m, relaxed = problem.variables, problem.objectives, problem.equalities or (K[10] and problem.constraints)
        width = n + (TRUE_F + m if relaxed else VIOLATION)
        islands = int(min(max(budget // 5_000, 1), K[9])) if K[9] <= 5 else int(K[9])
        length = max(int(budget * K[8]) // islands, 1)
        state = State(
            new_elastic_archive(self.archive_size, width, m, K),
            Shelf(new_solutions(islands * self.archive_size, width, m), counter(), counter()),
            Shelf(new_solutions(int(K[14] if m <= 3 else K[15]), width, m), counter(), counter()),
            np.array([np.inf]),
            np.zeros(OPERATORS),
            np.zeros(OPERATORS),
            np.linspace(0.3, 1, OPERATORS + 1)[1:].copy(),
            np.array([[np.inf] * m + [0], [-np.inf] * m + [0]]),
            np.zeros(4, np.int64),
            new_solutions(self.offspring, width, m),
            np.zeros(n),
            generator(seed),
            islands,
            length,
            min(max(length // 10, 10), 100),
            max(int(K[13] * budget / STAGES), 1) if relaxed else 0,
            skip_for(None, n),
            K,
        )
        return CompiledSteadyState(state, advance, result, evaluation, (propose_one, accept_one))
