"""What every registered algorithm promises."""

import numpy as np
import pytest

from distmoea import InputError, Problem, benchmark, minimize
from distmoea.algorithms.auto import LONG_BUDGETS
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.trial.run import Run
from tests.helpers import mutually_nondominated, setup_of

pytestmark = pytest.mark.parametrize("name", ALGORITHMS)


def settings_for(name):
    return {"stop": "budget"} if name == "microga2" else {}


def scaled(name, evaluations):
    """`surrogate` is to do as well with a twentieth of the evaluations. `auto` meets both of its searches."""
    is_surrogate = name == "surrogate" or (name == "auto" and evaluations < LONG_BUDGETS[1])
    return evaluations // 20 + 1 if is_surrogate else evaluations


def solve(problem, name, evaluations=1500, seed=1):
    evaluations = scaled(name, evaluations)
    result = minimize(problem, name, evaluations=evaluations, seed=seed, **settings_for(name))
    problem = benchmark(problem) if isinstance(problem, str) else problem
    values = np.array([problem.function(x) for x in result.x])
    assert result.evaluations == evaluations
    assert 1 <= len(result.x) <= 100
    assert ((problem.lower <= result.x) & (result.x <= problem.upper)).all()
    assert (values[:, : problem.objectives] == result.f).all()
    np.testing.assert_allclose(np.maximum(values[:, problem.objectives :], 0).sum(axis=1), result.violation, rtol=1e-12)
    assert mutually_nondominated(result.f)
    return result


@pytest.mark.parametrize("extra", [0, 1, 7, 1234])
def test_spends_exactly_its_budget_within_bounds(name, extra):
    seen = []

    def function(x):
        seen.append(x)
        return x[0], 1 - x[0] + x[1] ** 2

    budget = ALGORITHMS[name].parse({}).least_budget() + extra
    result = solve(Problem(function, [(0, 1), (-3, 2)]), name, budget)
    assert len(seen) - len(result.x) == scaled(name, budget)
    assert (np.min(seen, axis=0) >= [0, -3]).all() and (np.max(seen, axis=0) <= [1, 2]).all()


def test_refuses_a_budget_too_small_to_start(name):
    with pytest.raises(InputError, match="evaluations"):
        minimize("zdt1", name, evaluations=ALGORITHMS[name].parse({}).least_budget() - 1)


@pytest.mark.parametrize("problem", ["zdt1", "dtlz2", "kursawe", benchmark("dtlz2", objectives=8)], ids=str)
def test_solves_built_in_problems(name, problem):
    solve(problem, name, 4000)


def test_beats_random_search(name):
    if name == "sample":
        pytest.skip("it fills the space, and does not search")
    problem = benchmark("zdt1")
    random = problem.function(np.random.default_rng(1).random((10_000, 30)))
    assert solve(problem, name, 10_000).f.sum(axis=1).min() < 0.6 * random.sum(axis=1).min()


def test_prefers_feasible_solutions(name):
    assert solve("tanaka", name, 3000).feasible
    result = solve(Problem(lambda x: (x[0], x[1], 1.7 - x[0] - x[1]), [(0, 1)] * 2, constraints=1), name)
    assert (result.violation == 0).all()


def test_same_seed_same_bits(name):
    first, again, other = (solve("dtlz2", name, seed=seed) for seed in (1, 1, 2))
    assert first.x.tobytes() == again.x.tobytes() != other.x.tobytes()


def test_compiled_and_python_evaluation_give_the_same_bits(name):
    built_in = benchmark("srinivas")
    wrapped = Problem(lambda x: built_in.function(x), np.c_[built_in.lower, built_in.upper], constraints=2)
    assert solve(built_in, name).x.tobytes() == solve(wrapped, name).x.tobytes()


@pytest.mark.parametrize("problem", ["zdt3", "dtlz7"])
def test_slices_and_checkpoints_equal_one_go(name, problem):
    setup = setup_of(ALGORITHMS[name].parse(settings_for(name)), benchmark(problem), budget := scaled(name, 3001))
    whole = Run(setup, 5)
    whole.advance()
    sliced, slices = Run(setup, 5), 0
    while not sliced.finished:
        for _ in range(1 + slices**2 // 4):
            sliced.advance(deadline=0)  # one step
        sliced, slices = Run(setup, 5, sliced.checkpoint()), slices + 1
    a, b = whole.outcome(), sliced.outcome()
    assert slices > 3
    assert a.x.tobytes() == b.x.tobytes()
    assert [(spent, f.tobytes()) for spent, f in a.snapshots] == [(spent, f.tobytes()) for spent, f in b.snapshots]
    assert a.snapshots[-1][0] == budget and 9 <= len(a.snapshots) <= 10


def test_a_checkpoint_holds_no_work_space(name):
    sizes = {key: 2_000 for key in ("population", "archive_size") if key in ALGORITHMS[name].model_fields}
    sizes = {"archive_size": 2_000} if name == "abyss" else sizes
    run = Run(setup_of(ALGORITHMS[name].parse(sizes), benchmark("dtlz2"), 10_000, snapshots=0), 1)
    run.search.advance(scaled(name, 4_000))
    assert len(run.checkpoint()) < 3 * 2_000 * (12 + 3 + 1) * 8


def test_a_fixed_variable(name):
    assert (solve(Problem(lambda x: (x[0], x[1] - x[0] + x[2]), [(0, 1), (3, 3), (0, 1)]), name).x[:, 1] == 3).all()


def test_one_variable(name):
    result = solve(Problem(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)]), name)
    assert len(result.x) > 10 and result.x.min() > -0.5 and result.x.max() < 2.5


def test_constant_objectives(name):
    assert solve(Problem(lambda x: (1.0, x[0] ** 2), [(-1, 1)] * 2), name).f[0, 1] < 0.01
    assert len(solve(Problem(lambda x: (x[0], 5.0, 1 - x[0]), [(0, 1)] * 2, 3), name).f) > 10
    assert len(solve(Problem(lambda x: (0.0, 0.0), [(0, 1)] * 2), name).f) == 1


def test_negative_objectives(name):
    result = solve(Problem(lambda x: (x[0] - 100, -50 - x[0] + x[1]), [(0, 1)] * 2), name, 3000)
    assert len(result.f) > 10 and np.median(result.f.sum(axis=1)) < -149.9


def test_failures_are_counted_and_never_in_the_front(name):
    failed = []

    def function(x):
        if x[0] > 0.7 or x[1] > 0.9:
            failed.append(x)
        if x[1] > 0.9:
            raise ValueError("the mesh is inside out")
        return (np.nan, -1.0) if x[0] > 0.7 else (x[0], 1 - x[0] + x[1])

    result = solve(Problem(function, [(0, 1)] * 2), name)
    assert (result.x <= [0.7, 0.9]).all() and len(result.x) > 10
    assert result.failures == len(failed) > 0
    assert result.failure_x.tolist() == failed[0].tolist()
    assert ("inside out" if failed[0][1] > 0.9 else "NaN") in result.failure_message


def test_maximising_is_minimising_the_negative(name):
    def run(sign, way):
        problem = Problem(lambda x: (x[0], sign * (1 - x[0] + x[1])), [(0, 1)] * 2, {"cost": "min", "yield": way})
        return minimize(problem, name, evaluations=scaled(name, 1000), seed=3)

    low, high = run(1, "min"), run(-1, "max")
    assert (low.x == high.x).all() and (low.f * [1, -1] == high.f).all()


@pytest.mark.parametrize("evaluations", [None, 800])
def test_two_small_integers(name, evaluations):
    seen = set()

    def function(x):
        seen.add(tuple(x))
        return 3 * x[0] + x[1], -3 * x[0] - x[1]

    result = minimize(Problem(function, [(0, 2)] * 2, integers=[0, 1]), name, evaluations=evaluations, seed=1)
    assert seen == {(a, b) for a in range(3) for b in range(3)}
    assert sorted(map(tuple, result.x)) == sorted(seen) and result.evaluations <= 25_000


def test_never_feasible_gives_the_least_violation(name):
    with pytest.warns(RuntimeWarning, match="no solution is feasible"):
        result = solve(Problem(lambda x: (x[0], x[1], 1 + (x[0] - 0.3) ** 2), [(0, 1)] * 2, constraints=1), name)
    assert not result.feasible and "none feasible" in repr(result)
    assert 1 <= result.violation.max() < 1.05
