import numpy as np
import pytest

from distmoea import InputError, Problem, benchmark, minimize
from distmoea.algorithms.external.from_pymoo import NAMES
from tests.helpers import mutually_nondominated


def random_search(problem, evaluate, rng, batch=64):
    while True:
        try:
            evaluate(rng.uniform(problem.lower, problem.upper, (batch, problem.variables)))
        except Exception:  # must not swallow the end of the budget
            continue


def test_the_budget_is_enforced_and_the_result_is_the_best_seen():
    seen = []
    problem = Problem(lambda x: seen.append(x) or (x[0], -x[1]), [(0, 1)] * 2, {"a": "min", "b": "max"})
    result = minimize(problem, random_search, evaluations=1000, seed=1, batch=7)
    points = np.array(seen)
    best = [each for each in points if not (points < each).all(axis=1).any()]
    assert len(seen) == result.evaluations == 1000
    assert sorted(map(tuple, best)) == sorted(map(tuple, result.x)) and (result.f[:, 1] <= 0).all()
    assert minimize(problem, random_search, evaluations=1000, seed=1, batch=7).x.tobytes() == result.x.tobytes()


def test_the_archive_is_bounded():
    problem = Problem(lambda x: (x[0], -x[0]), [(0, 1)])
    assert len(minimize(problem, random_search, evaluations=500, archive_size=20).x) == 20


def test_a_plugin_may_return_its_own_result_and_sees_failures():
    def two_points(problem, evaluate, rng):
        f, violation = evaluate([0.9])
        assert np.isinf([*f, violation]).all() and evaluate.remaining == 99
        evaluate([0.5])
        x = np.array([[0.1], [0.2], [0.9]])
        return x, *evaluate(x)

    result = minimize(Problem(lambda x: (x[0], np.nan if x[0] > 0.8 else -x[0]), [(0, 1)]), two_points, evaluations=100)
    assert result.x.tolist() == [[0.1], [0.2]]
    assert (result.evaluations, result.failures, result.stop_reason) == (5, 2, "returned")


def test_mistakes_are_explained():
    with pytest.raises(InputError, match="did you mean 'batch'"):
        minimize("zdt1", random_search, bach=3)
    with pytest.raises(InputError, match=r"must take \(problem, evaluate, rng\)"):
        minimize("zdt1", lambda problem: None)
    with pytest.raises(ValueError, match="outside the bounds"):
        minimize("zdt1", lambda problem, evaluate, rng: evaluate(problem.upper + 1))
    with pytest.raises(InputError, match="constraints"):
        minimize("tanaka", "pymoo:moead")
    with pytest.raises(InputError, match="pymoo:ctaea"):
        minimize("zdt1", "ctaea")


@pytest.mark.parametrize("name", NAMES)
def test_pymoo_algorithms(name):
    built_in = benchmark("dtlz2" if name == "pymoo:moead" else "binh_korn")
    problem = Problem(
        lambda x: built_in.function(x) if x[0] > 0.1 else np.full(built_in.objectives + built_in.constraints, np.nan),
        np.c_[built_in.lower, built_in.upper],
        built_in.objectives,
        built_in.constraints,
    )
    result, again = (minimize(problem, name, evaluations=333, seed=1, population=21) for _ in range(2))
    assert result.evaluations == 333 and result.x.tobytes() == again.x.tobytes()
    assert 3 < len(result.x) <= 21 and mutually_nondominated(result.f) and result.feasible
    assert (built_in.function(result.x)[:, : problem.objectives] == result.f).all() and result.x[:, 0].min() > 0.1
