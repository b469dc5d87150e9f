"""SMS-EMOA: Beume, Naujoks and Emmerich (2007), with their selection by the number of dominating points (2.3).

Departures:
- The member with the most dominating points is sought in the whole population, not only in its last front.
- The reference point is past the worst values by `offset` times each objective's range, not by 1, so that units
  do not matter. That also keeps the two extremes, which the paper keeps by rule with two objectives.
- Past four objectives, contributions are estimated along rays, and the reference moves once a generation.
- `offspring` children can be made at once, for parallel evaluation.
"""

from typing import NamedTuple

from pydantic import Field

from distmoea.algorithms.base import CompiledSearch, Front, Genetic, Members, Offspring, counter, front_of
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.evaluation import SPENT, CompiledProblem, evaluate, evaluate_many, running
from distmoea.kernels.generator import Generator, below, generator
from distmoea.kernels.geometry.contributions import (
    EXACT_OBJECTIVES,
    Contributions,
    least_contributor,
    new_contributions,
    note_arrival,
    note_departure,
    set_reference,
)
from distmoea.kernels.geometry.neighbours import place_of, value_range
from distmoea.kernels.jit.compiler import entry, inlined
from distmoea.kernels.jit.simd import WIDTH, live, load, padded, store, where
from distmoea.kernels.solutions import Solutions, copy_member, count_dominators, new_solutions, no_better, no_worse
from distmoea.kernels.variation.breeding import Variation, cross_pair, mutate_rows
from distmoea.kernels.variation.genes import SAMPLE, vary_rows
from distmoea.kernels.variation.sampling import sample_uniform
from distmoea.support.arrays import Floats, Ints, WorkSpace


class State(NamedTuple):
    members: Solutions  # with room for one child
    size: Ints
    dominators: Floats  # [member]: d(s, P) of equation 4
    contributions: Contributions
    selections: Ints  # by hypervolume, so far
    children: WorkSpace[Solutions]  # with a spare row for the second child of a crossover
    rng: Generator
    population: int
    offset: float
    variation: Variation


@entry
def advance(state: State, problem: CompiledProblem, until: int) -> None:
    """Algorithm 1."""
    x, children, rng, offspring = state.members.x, state.children, state.rng, len(state.children.x) - 1
    if problem.counts[SPENT] == 0 and running(problem, until):
        sample_uniform(x, 0, state.population, problem.lower, problem.upper, rng)
        vary_rows(state.variation.genes, SAMPLE, x, 0, state.population, rng)
        state.size[0] = evaluate_many(problem, state.members, 0, state.population)
        for i in range(state.size[0]):
            state.dominators[i] = count_dominators(state.members, state.size[0], i)
    while running(problem, until):
        for i in range(offspring):
            mother, father = below(rng, state.population), below(rng, state.population - 1)
            a, b, father = children.x[i], children.x[offspring], father + (father >= mother)
            cross_pair(x[mother], x[father], a, b, state.variation, rng)
        mutate_rows(children.x, 0, offspring, state.variation, rng)
        for i in range(evaluate(problem, children, 0, offspring)):
            copy_member(children, i, state.members, state.population)
            reduce(state)


@inlined
def reduce(state: State) -> None:
    """Algorithm 3. The member that leaves dominates no other, so the others' counts stay right."""
    members, child, dominators = state.members, state.population, state.dominators
    dominators[child] = count_dominators(members, child, child)
    for start in range(0, child, WIDTH):
        beaten = no_better(members, start, members, child) & ~no_worse(members, start, members, child)
        store(dominators, start, load(dominators, start) + where(beaten & live(child, start), 1.0, 0.0))
    most = value_range(dominators, child + 1)[1]
    if most > 0 and dominators[child] == most:
        return
    if most == 0 and (len(members.f) <= EXACT_OBJECTIVES or state.selections[0] % state.population == 0):
        set_reference(state.contributions, members.f, child + 1, state.offset)
    note_arrival(state.contributions, members.f, child)
    if most == 0:
        state.selections[0] += 1
        leaving = least_contributor(state.contributions, members.f, child + 1)
    else:
        leaving = place_of(dominators, child, most)
    note_departure(state.contributions, leaving, child)
    copy_member(members, child, members, leaving)
    dominators[leaving] = dominators[child]


def result(state: State) -> Front:
    return front_of(state.members, state.size[0])


class SmsEmoa(Genetic):
    """Beume, Naujoks and Emmerich's selection by hypervolume."""

    population: Members = Field(100, description="members")
    offset: float | None = Field(None, gt=0, le=1000, description="of the reference; default: 1, or 0.3 with rays")
    offspring: Offspring = 1

    def least_budget(self) -> int:
        return self.population

    def batch(self) -> int:
        return max(self.population, self.offspring)

    def start(self, scorer: Scorer, seed: int) -> CompiledSearch:
        shape, room = (scorer.problem.variables, scorer.problem.objectives), self.population + 1
        state = State(
            new_solutions(room, *shape),
            counter(),
            padded(room),
            new_contributions(room, shape[1]),
            counter(),
            new_solutions(self.offspring + 1, *shape),
            generator(seed),
            self.population,
            self.offset or (1.0 if shape[1] <= EXACT_OBJECTIVES else 0.3),
            self._variation(scorer.problem),
        )
        return CompiledSearch(state, advance, result, scorer)
