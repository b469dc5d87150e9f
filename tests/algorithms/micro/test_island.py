"""An island's rules, seen in the points that it evaluates.

These run the island's source as plain Python, with compiled helpers, so that each call of an operator can be seen.
"""

from collections import Counter
from types import FunctionType, SimpleNamespace

import numpy as np
import pytest

from distmoea import Problem
from distmoea.algorithms.micro import cycle, island
from distmoea.algorithms.micro.island import EXPLOITATION, EXPLORATION, ISLAND, EpochRunner
from distmoea.evaluation.path import EvaluationPath
from distmoea.evaluation.scorer import Scorer
from distmoea.kernels.archives.grid_archive import new_grid_archive
from distmoea.kernels.generator import generator
from distmoea.kernels.solutions import solutions_of
from distmoea.problems.problem import formulation_of
from tests.kernels.cases import compiled

T, VARIABLES = 100, 10


def epoch(function, memory, stage=EXPLORATION, evaluations=T, quiet=0, operator=0, seed=1):
    """One compiled epoch. Returns the batches evaluated, the work space and the island."""
    batches = []
    problem = Problem(lambda x: batches.append(x) or function(x), [(0, 1)] * VARIABLES, vectorized=True)
    problem = formulation_of(problem)
    runner, islands = EpochRunner(T, Scorer(problem, EvaluationPath(problem, problem.model), T)), np.zeros(1, ISLAND)
    settings = {"stage": stage, "evaluations": evaluations, "quiet_offers": quiet, "operator": operator}
    for name, value in {**settings, "rng": generator(seed), "divisions": 25}.items():
        islands[name] = value
    runner.epoch(memory, islands, 0)
    return batches, runner._state, islands[0]


def memory_of(count):
    """Members on the line f1 + f2 = 0, each with one value in all its variables."""
    t = (np.arange(count) + 1) / (count + 1)
    return np.c_[np.tile(t[:, None], VARIABLES), t, -t, np.zeros(count)]


def dominated(x):
    return np.full((len(x), 2), 9.0)


@pytest.mark.parametrize("members", [0, 7, 100])
def test_the_memories_are_refilled_and_a_tenth_is_drawn_afresh(members):
    batches, state, _ = epoch(dominated, memory_of(members))
    population_memory, fresh = state.micro.memory.x, 5 if members else 50
    assert len(population_memory) == T // 2 and len(batches[0]) == fresh
    assert (population_memory[:fresh] == batches[0]).all()
    if members:
        copies = Counter(population_memory[5:, 0])
        assert set(copies) <= set(memory_of(members)[:, 0]) and len(copies) == min(members, 45)
        assert max(copies.values()) - min(copies.values()) <= 1
        assert (state.archive.members.x[: state.archive.size[0]] == memory_of(members)[:, :VARIABLES]).all()
    np.testing.assert_allclose(state.deviation, population_memory.std(axis=0))


def test_the_non_replaceable_part_is_never_replaced():
    calls = iter(range(10**6))
    batches, state, _ = epoch(lambda x: np.full((len(x), 2), -9.0 - next(calls)), memory_of(20), evaluations=1000)
    assert (state.micro.memory.x[:5] == batches[0]).all() and (state.micro.memory.f[0, 5:50] < -9).all()
    assert sum(map(len, batches)) == 1000 and {len(each) for each in batches[1:-1]} == {4}


def as_python(function, **replaced):
    function = getattr(function, "py_func", function)
    return FunctionType(function.__code__, {**function.__globals__, **replaced})


def operator_calls(stage, operator, cycles=2000):
    """Runs the epoch's own loop and `vary`. Returns the arguments of each call that they make, by name."""
    calls, left = {}, iter(range(cycles, -1, -1))

    def noting(name):
        return lambda *arguments: calls.setdefault(name, []).append(arguments) or 0

    rng, state = np.random.default_rng(1), epoch(dominated, memory_of(20))[1]
    operators = {name: noting(name) for name in ("sbx", "two_point", "hybrid", "mutate_and_clamp")}
    vary = as_python(island.vary, uniform=lambda _: rng.random(), coin=lambda _: rng.random() < 0.5, **operators)
    steps = ("refill", "draw_population", "select_parents", "next_generation", "evaluate_many", "winners")
    run = as_python(
        island.run_epoch, vary=vary, running=lambda *_: next(left), **{name: noting(name) for name in steps}
    )
    islands = np.zeros(1, ISLAND).view(np.recarray)
    islands.stage, islands.operator = stage, operator
    run(state, SimpleNamespace(counts=[0] * 4, lower=0, upper=1), None, islands, 0)
    return calls


@pytest.mark.parametrize(("stage", "generations", "rate"), [(EXPLORATION, 1, 0.5), (EXPLOITATION, 2, 1.0)])
@pytest.mark.parametrize(("operator", "name"), [(0, "sbx"), (1, "two_point"), (2, "hybrid")])
def test_each_stage_has_its_generations_and_crossover_rate(stage, generations, rate, operator, name):
    calls = operator_calls(stage, operator)
    assert len(calls["next_generation"]) == generations * len(calls["draw_population"]) == generations * 2000
    assert len(calls[name]) / (2 * len(calls["next_generation"])) == pytest.approx(rate, abs=0.03 * (rate < 1))
    assert {"sbx", "two_point", "hybrid"} & set(calls) == {name}


def test_the_indices_of_sbx_and_mutation():
    calls = operator_calls(EXPLORATION, 0)
    assert {each[4] for each in calls["sbx"]} == {20}
    indices = Counter(each[4] for each in calls["mutate_and_clamp"])
    assert set(indices) == {1, 20} and indices.total() == 4 * 2000 and abs(indices[1] - indices[20]) < 400


def test_mutation_changes_one_variable_in_n_and_can_land_on_a_bound():
    batches, *_ = epoch(dominated, memory_of(1), evaluations=8005, operator=1)  # two-point crossover makes no values
    children = np.vstack(batches[1:])
    mutated = ~np.isin(children, [0.5, *batches[0].ravel()])
    assert mutated.mean() == pytest.approx(1 / VARIABLES, rel=0.05)
    assert np.isin(children[mutated], [0, 1]).mean() > 0.05


def test_what_an_offer_counts_as():
    archive, rng = new_grid_archive(T, 1, 2, 25, cycle.MARGIN), generator(1)
    points = np.array([[0, 9], [9, 0], [5, 5], [6, 6], [4, 4], [4, 4], [-1, 10.0]])
    offers = solutions_of(points[:, :1], points, np.zeros(len(points)))
    outcomes = [compiled(cycle.offer)(archive, offers, i, 0, rng) for i in range(len(points))]
    names = {cycle.PROGRESS: "progress", cycle.QUIET: "quiet", cycle.DOMINATED: "dominated"}
    assert " ".join(map(names.get, outcomes)) == "progress progress quiet dominated progress quiet progress"


def test_the_count_towards_convergence_is_a_net_one():
    calls, memory = iter(range(10**6)), memory_of(2)

    def improving(x):
        return np.array([[-9.0 - next(calls)] * 2 for _ in x])

    def between(x):
        return np.c_[0.4 + x[:, 0] / 10, -0.4 - x[:, 0] / 10]

    assert epoch(between, memory, quiet=50, evaluations=45)[2]["quiet_offers"] == 70  # 10 cycles of two winners
    assert epoch(improving, memory, quiet=50, evaluations=45)[2]["quiet_offers"] == 40  # and of one that dominates
    assert epoch(improving, memory, quiet=3, evaluations=45)[2]["quiet_offers"] == 0
