"""The rivals' own rules, step by step, against the definitions."""

import numpy as np
import pytest

from distmoea import Problem, benchmark
from distmoea.algorithms import abyss
from distmoea.algorithms.micro import cycle
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.kernels.generator import generator
from distmoea.trial.run import Run
from tests.helpers import setup_of
from tests.kernels import naive
from tests.kernels.cases import compiled


def steps(name, problem, budget, **settings):
    """Yields the state and the objectives and violations evaluated, after each step."""
    problem, seen = benchmark(problem), []

    def watched(x):
        y = problem.function(x)
        seen.append([*y[: problem.objectives], np.maximum(y[problem.objectives :], 0).sum()])
        return y

    twin = Problem(watched, np.c_[problem.lower, problem.upper], problem.objectives, problem.constraints)
    run = Run(setup_of(ALGORITHMS[name].parse(settings), twin, budget), 1)
    while not run.finished:
        run.search.advance(run.scorer.spent + 1)
        yield run.search.state, np.array(seen)
        seen.clear()


def held(members, count):
    return np.c_[members.f[:, :count].T, members.violation[:count]]


def as_set(table):
    return sorted(map(tuple, table))


@pytest.mark.parametrize("problem", ["kursawe", "dtlz2", "tanaka"])
def test_nsga2_keeps_whole_fronts_then_the_least_crowded(problem):
    parents = None
    for state, children in steps("nsga2", problem, 500, population=15):
        union, room = children if parents is None else np.vstack([parents, children]), 15
        parents, expected = held(state.members, 15), []
        for front in naive.fronts(union[:, :-1], union[:, -1]):
            distance = naive.crowding(union[front, :-1]) if len(front) > 2 else np.zeros(len(front))
            expected += list(union[front][np.argsort(distance, kind="stable")[::-1][:room]])
            room = max(room - len(front), 0)
        assert as_set(parents) == as_set(expected)


@pytest.mark.parametrize("problem", ["kursawe", "dtlz2", "tanaka"])
def test_spea2_fills_by_fitness_or_truncates(problem):
    archive, truncations = None, 0
    for state, children in steps("spea2", problem, 600, population=16, archive_size=10):
        union = children if archive is None else np.vstack([archive, children])
        raw = np.array(naive.raw_fitness(union[:, :-1], union[:, -1]))
        fitness = raw + 1 / (np.sqrt(naive.sorted_distances(union[:, :-1])[:, 0]) + 2)
        expected = union[np.argsort(fitness, kind="stable")[: max(10, (raw == 0).sum())]]
        while len(expected) > 10:
            lists = naive.sorted_distances(expected[:, :-1]).tolist()
            expected, truncations = np.delete(expected, lists.index(min(lists)), axis=0), truncations + 1
        archive = held(state.members, state.size[0])
        assert as_set(archive) == as_set(expected)
    assert truncations


def test_paes_accepts_and_archives_by_the_grid():
    current, archive, cases = None, np.empty((0, 4)), set()
    for state, (mutant,) in steps("paes", "dtlz2", 2500, archive_size=8, depth=2, bits=8):
        now, after = held(state.pair, 2)[1], held(state.archive.members, state.archive.size[0])
        if current is not None:
            survivors = archive[~(mutant <= archive).all(axis=1)]
            if (archive <= mutant).all(axis=1).any() or (current <= mutant).all():
                case, moves = "covered", (mutant <= current).all()
                assert as_set(after) == as_set(archive) or (mutant == current).all()
            elif len(survivors) < len(archive) or (mutant <= current).all():
                case, moves = "dominates", True
            else:
                joined = np.vstack([archive, mutant])[:, :-1]
                inside = ((joined.min(axis=0) <= current[:-1]) & (current[:-1] <= joined.max(axis=0))).all()
                cells, _ = naive.cell_crowds(np.vstack([joined, current[:-1]]) if inside else joined, 4, 0)
                counts = [cells[: len(joined)].count(cell) for cell in cells]
                moves = inside and counts[len(archive)] <= counts[-1]
                enters = len(archive) < 8 or max(counts[: len(joined)]) > counts[len(archive)]
                case = f"moves {bool(moves)}, enters {enters}"
                assert (tuple(mutant) in as_set(after)) == enters
            assert (now == (mutant if moves else current)).all(), case
            cases.add(case)
        current, archive = now, after
    assert len(cases) == 6


def test_abyss_pairs_and_restarts():
    sizes = []
    for state, evaluated in steps("abyss", "zdt1", 3000):
        sizes.append(len(evaluated))
        best = held(state.best.members, state.best.size[0])
        assert 1 <= len(best) <= 10 and state.diverse.size[0] == 10
    assert sizes[:2] == [40, 72]  # 20 improved solutions; then 9 pairs in each set, of two improved children each
    assert sizes.count(72) > 1


def test_abyss_diversification_favours_the_less_used_subranges():
    rng, x, chosen = generator(1), np.empty(1), []
    for _ in range(3000):
        compiled(abyss.diversify)(x, np.array([[6, 3, 1, 0]]), np.zeros(1), np.full(1, 4.0), rng)
        chosen.append(int(x[0]))
    np.testing.assert_allclose(np.bincount(chosen) / 3000, np.array([4, 7, 9, 10]) / 30, atol=0.025)


def test_microga_memory_and_elitism():
    fixed, replaced = None, False
    for number, (state, evaluated) in enumerate(steps("microga", "kursawe", 2050, bits=6)):
        memory = held(state.micro.memory, 50)
        if fixed is None:
            fixed, before = memory[:15], memory
            continue
        assert len(evaluated) == 8 and (memory[:15] == fixed).all()
        genes = (state.micro.children.x + 5) / 10 * 63
        assert np.allclose(genes, np.rint(genes))
        if number % 25:
            assert (memory <= before).all()  # replaced only by what dominates
            replaced |= (memory < before).any()
        else:
            archive = as_set(held(state.archive.members, state.archive.size[0]))
            assert len(set(archive) & set(as_set(memory[15:]))) == min(len(archive), 35)
        before = memory
    assert replaced


def test_a_nondominated_parent_displaces_the_worst_child():
    micro = cycle.new_micro(4, 1, 4, 1, 2)
    micro.population.f[:, :4] = np.array([[3, 3], [1, 1], [2, 4], [5, 2]]).T
    micro.children.f[:, :4] = np.array([[0, 9], [8, 8], [9, 0], [7, 7]]).T
    compiled(cycle.next_generation)(micro, 4, generator(1))
    assert micro.population.f[:, :4].T.tolist() == [[0, 9], [1, 1], [9, 0], [7, 7]]
    masks = {compiled(cycle.winners)(micro, generator(seed)) for seed in range(30)}
    assert masks == {0b0011, 0b0110, 0b0101}
