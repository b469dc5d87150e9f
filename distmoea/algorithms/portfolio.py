"""`portfolio` is this project's own search. docs/algorithms/portfolio.md gives the reasons for its parts.

It has Nag and Pal's steady state and elastic archive, and micro-GA2's islands and contest of operators.
A step is `propose`, then `accept`. All that `accept` needs travels in the child's row, so any number of children
can be out at once and come back in any order.
"""

from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from distmoea.algorithms.base import (
    Algorithm,
    CompiledSteadyState,
    Front,
    Members,
    Offspring,
    SteadyState,
    counter,
    genes_of,
    skip_for,
)
from distmoea.algorithms.combinatorial import is_combinatorial, start_combinatorial
from distmoea.algorithms.subset import front_among
from distmoea.algorithms.unrepeated import Unrepeated
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.archives.elastic_archive import (
    DOMINATING,
    NONDOMINATED,
    REFUSED,
    ElasticArchive,
    new_elastic_archive,
    offer,
)
from distmoea.kernels.archives.spaced_archive import UNMEASURED, refresh, remove
from distmoea.kernels.ceilings import Ceilings, is_penalised, new_ceilings, update_ceilings
from distmoea.kernels.evaluation import CompiledProblem, evaluate, running
from distmoea.kernels.generator import Generator, below, coin, generator, uniform
from distmoea.kernels.geometry.neighbours import extreme_member, place_of, value_range
from distmoea.kernels.jit.compiler import entry, inlined, kernel
from distmoea.kernels.penalty import STAGES, Penalty, new_penalty, note_true_values, penalise, tighten
from distmoea.kernels.solutions import Solutions, copy_member, new_solutions
from distmoea.kernels.variation.genes import COPY, REDRAW_CHANGED, Genes, inherit, vary
from distmoea.kernels.variation.moves import (
    BLEND,
    DE_3,
    FIRST_STEP,
    NUDGE,
    OPERATORS,
    POLYNOMIAL,
    REDRAW,
    SBX,
    is_same_point,
    move,
)
from distmoea.kernels.variation.sampling import sample_uniform
from distmoea.support.arrays import NO_OBJECTIVE, Floats, Ints, WorkSpace

STEP, OPERATOR, ISLAND, COLUMNS = range(4)  # a row's columns after its variables; with constraints, see penalty.py
PROPOSED, ACCEPTED, CURRENT_ISLAND, STAGE = range(4)  # the entries of `counts`; PROPOSED is on this island
RANDOM, FOREIGN = -1, -2  # as operators: a random point, and one that another search proposed

ISLANDS_SHARE, MIXING_SHARE, PENALTY_SHARE = 0.2, 0.12, 0.9  # of the budget; the second is a part of the first
MOST_ISLANDS, BUDGET_PER_ISLAND = 3, 5_000
MIXING_N_MIN, FIRST_N_MIN, LAST_N_MIN = 50, 20, 4
BEST_PARENT, RANDOM_PARENT = 0.03, 0.15  # chances; else the parent is the most isolated member
BEST_OF_ONE = 0.1  # with one objective; else the parent is a random member
DE_3_SHARE, EVEN_SHARE = 0.35, 0.1  # of the children, outright; and of the rest, spread over all operators
CONTEST_EVERY, DECAY = 32, 0.9995**32
LEAST_SAMPLE, MOST_KNOWN = 10, 200
HISTORY_VALUES = 20_000_000


class Shelf(NamedTuple):
    members: Solutions
    size: Ints
    added: Ints  # so far; once it is full, each takes the place of the oldest


class State(NamedTuple):
    archive: ElasticArchive
    finished: Shelf  # the archives of the islands that have ended
    history: Shelf  # the latest nondominated children, from which the result is chosen
    least_violation: Floats
    penalty: Penalty
    ceilings: Ceilings
    trials: Floats  # [operator]: its recent children
    successes: Floats  # [operator]: those that dominated a member
    shares: Floats  # [operator]: cumulative
    counts: Ints
    children: WorkSpace[Solutions]
    spare: WorkSpace[Floats]  # one value for each variable
    rng: Generator
    islands: int
    ends: Ints  # [island + 1]: the evaluations by which it ends; the first entry is 0
    stage_length: int  # of the penalty; 0 without constraints
    has_equalities: bool
    mutation_skip: float
    genes: WorkSpace[Genes]
    budget: int


@entry
def advance(state: State, problem: CompiledProblem, until: int) -> None:
    while running(problem, until):
        for i in range(len(state.children.x)):
            propose(state, problem, i, i)
        for i in range(evaluate(problem, state.children, 0, len(state.children.x))):
            accept(state, i)


@entry
def propose_one(state: State, problem: CompiledProblem, out: int) -> None:
    propose(state, problem, 0, out)


@entry
def accept_one(state: State) -> None:
    accept(state, 0)


@inlined
def propose(state: State, problem: CompiledProblem, i: int, out: int) -> None:
    """Write a child to row i, while `out` others are being evaluated."""
    row, n, counts, rng = state.children.x[i], len(problem.lower), state.counts, state.rng
    if counts[PROPOSED] < sample_size(state) or state.archive.spaced.size[0] < 2:
        sample_uniform(state.children.x, i, 1, problem.lower, problem.upper, rng)
        row[n + STEP], row[n + OPERATOR] = FIRST_STEP, RANDOM
    else:
        parent, box = choose_parent(state, out), (problem.lower, problem.upper)
        for _ in range(8):  # a small step may round back to the parent
            operator = choose_operator(state)
            move(operator, state.archive, parent, row, state.spare, box, state.mutation_skip, rng)
            if state.genes.address:
                vary_choices(state, operator, parent, row)
            row[n + OPERATOR] = operator
            if not is_same_point(row, state.archive.spaced.members.x[parent], n, problem.integers):
                break
    row[n + ISLAND] = counts[CURRENT_ISLAND]
    counts[PROPOSED] += 1


@kernel
def vary_choices(state: State, operator: int, parent: int, row: Floats) -> None:
    """Choices have no order, so what an operator did to their coordinates is replaced."""
    x, genes = state.archive.spaced.members.x, state.genes
    if operator in (DE_3, SBX):
        inherit(genes, row, x[parent], x[below(state.rng, state.archive.spaced.size[0])], state.rng)
    else:
        vary(genes, REDRAW_CHANGED if operator in (NUDGE, REDRAW, POLYNOMIAL) else COPY, row, x[parent], state.rng)


@inlined
def sample_size(state: State) -> int:
    """An island's random points: a tenth of its evaluations, from 10 to 100."""
    island = min(state.counts[CURRENT_ISLAND], state.islands - 1)
    return min(max((state.ends[island + 1] - state.ends[island]) // 10, LEAST_SAMPLE), 100)


@inlined
def is_mixing(state: State) -> bool:
    """The first of several islands only recombines random parents, so it follows the trend of a rugged problem."""
    return state.islands > 1 and state.counts[CURRENT_ISLAND] == 0


@inlined
def choose_operator(state: State) -> int:
    if is_mixing(state):
        return SBX if coin(state.rng) else BLEND
    operator, draw = 0, uniform(state.rng)
    for other in range(OPERATORS - 1):
        operator += draw >= state.shares[other]
    return operator


@inlined
def choose_parent(state: State, out: int) -> int:
    spaced, draw = state.archive.spaced, uniform(state.rng)
    refresh(spaced)
    if is_mixing(state):
        return below(state.rng, spaced.size[0])
    if draw < (BEST_PARENT if len(spaced.members.f) > 1 else BEST_OF_ONE):  # in a random objective
        f = spaced.members.f[below(state.rng, len(spaced.members.f))]
        return place_of(f, spaced.size[0], value_range(f, spaced.size[0])[0])
    if draw < BEST_PARENT + RANDOM_PARENT or len(spaced.members.f) == 1 or (out and state.counts[PROPOSED] % (out + 1)):
        return below(state.rng, spaced.size[0])
    return extreme_member(spaced.near, 0, spaced.size[0], -1.0, state.rng)


@inlined
def accept(state: State, i: int) -> None:
    """Take in the evaluated child of row i."""
    counts, operator = state.counts, int(state.children.x[i, len(state.spare) + OPERATOR])
    is_usable = state.children.violation[i] < np.inf and not is_penalised(state.ceilings, state.children, i)
    outcome = admit(state, i, operator) if is_usable else REFUSED
    if operator >= 0 and not is_mixing(state):
        state.trials[operator] += 1
        state.successes[operator] += outcome == DOMINATING
    counts[ACCEPTED] += 1
    if counts[ACCEPTED] % CONTEST_EVERY == 0:
        hold_contest(state)
        if counts[ACCEPTED] <= 256 or counts[ACCEPTED] % 1024 == 0:
            drop_penalties(state)
    if counts[CURRENT_ISLAND] < state.islands:
        if counts[ACCEPTED] >= state.ends[counts[CURRENT_ISLAND] + 1]:
            end_island(state)
    elif state.stage_length and counts[STAGE] < min(counts[ACCEPTED] // state.stage_length, STAGES):
        counts[STAGE] += 1
        spaced = state.archive.spaced
        tighten(state.penalty, counts[STAGE], spaced.members, spaced.size[0], not state.has_equalities)
        end_island(state)  # to sort the members anew


@inlined
def admit(state: State, i: int, operator: int) -> int:
    """To the archive, and to the history if it may belong in the result."""
    children, island = state.children, state.counts[CURRENT_ISLAND]
    is_late = children.x[i, len(state.spare) + ISLAND] < island < state.islands  # it must not leak into the next
    if state.stage_length or is_late:
        remember(state, i)
    if is_late:
        return REFUSED
    if state.stage_length:
        note_true_values(state.penalty, children, i, operator == RANDOM)
        penalise(state.penalty, children, i)
    outcome = offer(state.archive, children, i, n_min(state), state.rng)
    if outcome >= NONDOMINATED and not state.stage_length:
        remember(state, i)
    return outcome


@kernel
def drop_penalties(state: State) -> None:
    """A member with a penalty for a value would be the most isolated for ever, and would flatten the scales."""
    spaced, ceilings, m = state.archive.spaced, state.ceilings.ceilings, len(state.ceilings.ceilings)
    update_ceilings(state.ceilings)
    for k in range(m if m > 1 or state.stage_length else 0):
        state.penalty.highs[k] = min(state.penalty.highs[k], ceilings[k])
        for i in range(spaced.size[0] - 1 if ceilings[k] < np.inf else -1, -1, -1):
            row = spaced.members.x[i]
            if (
                ceilings[k]
                < (row[len(row) - 1 - m + k] if state.stage_length else spaced.members.f[k, i])
                != NO_OBJECTIVE
            ):
                remove(spaced, i)


@kernel
def remember(state: State, i: int) -> None:
    if state.children.violation[i] <= state.least_violation[0]:
        state.least_violation[0] = state.children.violation[i]
        shelve(state.history, state.children, i)


@inlined
def n_min(state: State) -> int:
    """Off an equality, even dominated members are needed to span it."""
    most, island = state.archive.most, state.counts[CURRENT_ISLAND]
    if state.has_equalities:
        return most
    if len(state.ceilings.ceilings) == 1:  # all but the best member are dominated, so this is the population's size
        return (
            int(max(1 - state.counts[ACCEPTED] / state.budget, 0) ** 2 * (min(most, 8 + state.budget // 100) - 4)) + 4
        )
    if island == state.islands:
        return LAST_N_MIN
    first = MIXING_N_MIN if is_mixing(state) else FIRST_N_MIN
    gone = (state.counts[ACCEPTED] - state.ends[island]) / (state.ends[island + 1] - state.ends[island])
    return min(int(first - (first - LAST_N_MIN) * gone), most)


@kernel
def hold_contest(state: State) -> None:
    """Operators share the children in proportion to their recent rates of success."""
    total = 0.0
    for operator in range(OPERATORS):
        state.trials[operator] *= DECAY
        state.successes[operator] *= DECAY
        total += (state.successes[operator] + 0.01) / (state.trials[operator] + 1)
        state.shares[operator] = total
    for operator in range(OPERATORS):  # DE-3 is the first
        earned = (1 - EVEN_SHARE) * state.shares[operator] / total + EVEN_SHARE * (operator + 1) / OPERATORS
        state.shares[operator] = DE_3_SHARE + (1 - DE_3_SHARE) * earned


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
            penalise(state.penalty, finished.members, i)
        offer(state.archive, finished.members, i, n_min(state), state.rng)
    finished.size[0] = finished.added[0] = 0


@kernel
def shelve(shelf: Shelf, members: Solutions, i: int) -> None:
    copy_member(members, i, shelf.members, shelf.added[0] % len(shelf.members.x))
    shelf.added[0] += 1
    shelf.size[0] = min(shelf.added[0], len(shelf.members.x))


def result(state: State, most: int | None = None) -> Front:
    """The subset with the most hypervolume, of the history and the archives."""
    spaced, n = state.archive.spaced, len(state.spare)
    tables = [(each.members, each.size[0]) for each in (state.history, state.finished)]
    tables.append((spaced.members, spaced.size[0]))
    x = np.vstack([members.x[:size] for members, size in tables])
    f = np.hstack([members.f[:, :size] for members, size in tables]).T
    violation = np.hstack([members.violation[:size] for members, size in tables])
    if state.stage_length:  # the archives' values are penalised
        own = state.history.size[0]
        f[own:], violation[own:] = x[own:, n + COLUMNS : -1], x[own:, -1]
    rows = violation == state.least_violation[0]
    is_ordinary = rows & (f <= state.ceilings.ceilings).all(axis=1)
    rows = is_ordinary if is_ordinary.any() else rows
    return front_among(x[rows, :n], f[rows], violation[rows], most or state.archive.most)


class PortfolioSearch(CompiledSteadyState):
    def row_for(self, x: Floats) -> Floats:
        counts, row = self.state.counts, np.zeros(self.state.children.x.shape[1])
        operator = RANDOM if counts[ACCEPTED] < LEAST_SAMPLE else FOREIGN
        row[: len(x) + COLUMNS] = *x, FIRST_STEP, operator, counts[CURRENT_ISLAND]
        counts[PROPOSED] = max(counts[PROPOSED] + 1, 100 * (operator == FOREIGN))  # it needs no random points then
        return row

    def whole_front(self) -> Front:
        return result(self.state, most=1 << 62)


class Portfolio(Algorithm):
    """Islands, an elastic archive and a contest of operators: the choice when evaluations are cheap."""

    archive_size: Members = Field(100, description="the most solutions to keep and return")
    offspring: Offspring = 1

    is_steady_state: ClassVar[bool] = True
    takes_one_objective: ClassVar[bool] = True
    takes_sequences: ClassVar[bool] = True

    def least_budget(self) -> int:
        return 1

    def batch(self) -> int:
        return self.offspring

    def most_known(self) -> int:
        return MOST_KNOWN

    def start(self, scorer: Scorer, seed: int) -> SteadyState:
        problem, space, placement = scorer.problem, scorer.problem.question.space, scorer.path.placement
        are_continuous = [each.is_continuous for each in space.variables if each.lower < each.upper]
        may_repeat = bool(placement.limits or space.conditions)
        if is_combinatorial(space):  # that search avoids repeats by itself, as far as coordinates show them
            search: SteadyState = start_combinatorial(scorer, seed, self.archive_size, self.offspring)
            may_repeat |= any(each.log and each.step for each in space.variables)
        else:
            search = self._on_numbers(scorer, seed)
            may_repeat |= not any(are_continuous) or (not all(are_continuous) and scorer.path.record is not None)
        return Unrepeated(search, scorer, self.offspring) if may_repeat and not problem.noisy else search

    def _on_numbers(self, scorer: Scorer, seed: int) -> PortfolioSearch:
        problem, budget = scorer.problem, scorer.budget
        n, m, question = problem.variables, problem.objectives, problem.question
        limits = [each for k, each in enumerate(question.limits) if k not in question.variable_limits]
        is_constrained = bool(limits)
        width, islands = n + COLUMNS + (m + 1) * is_constrained, min(max(budget // BUDGET_PER_ISLAND, 1), MOST_ISLANDS)
        shares = np.linspace(ISLANDS_SHARE, MIXING_SHARE, islands)[::-1]
        if (known := scorer.path.numbering.free) >= LEAST_SAMPLE:  # they take the place of the islands
            islands, shares = 1, np.array([known / max(budget, 1)])
        history = 8_000 if m <= 3 or is_constrained else 600
        state = State(
            new_elastic_archive(self.archive_size, width, m),
            Shelf(new_solutions(islands * self.archive_size, width, m), counter(), counter()),
            Shelf(new_solutions(min(history, HISTORY_VALUES // width), width, m), counter(), counter()),
            np.array([np.inf]),
            new_penalty(m),
            new_ceilings(m),
            np.zeros(OPERATORS),
            np.zeros(OPERATORS),
            np.linspace(DE_3_SHARE, 1, OPERATORS + 1)[1:].copy(),
            np.zeros(4, np.int64),
            new_solutions(self.offspring, width, m),
            np.zeros(n),
            generator(seed),
            islands,
            np.r_[0, np.maximum(np.rint(budget * shares), 1)].astype(np.int64),
            max(int(PENALTY_SHARE * budget / STAGES), 1) * is_constrained,
            any(each.relation == "==" for each in limits),
            skip_for(None, n),
            genes_of(problem, skip_for(None, n)),
            max(budget, 1),
        )
        return PortfolioSearch(state, advance, result, scorer, (propose_one, accept_one))
