"""Users' functions, in one process."""

import gc
import os
import signal
import subprocess
import sys
import threading
import time

import numba
import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Integer, Real
from pymoo.problems import get_problem

from distmoea import InputError, ObjectiveError, Problem, minimize
from distmoea.problems.problem import formulation_of
from tests.helpers import is_running, started, wait_for, write

BOX = [(0, 1)] * 3


def plain(x):
    return x[0], 1 - x[0] + x[1], 0.2 - x[2]


def solve(function, algorithm="nsga2", evaluations=600, **options):
    return minimize(Problem(function, BOX, **{"constraints": 1, **options}), algorithm, evaluations=evaluations, seed=1)


def as_array(x):
    return np.array([x[0], 1 - x[0] + x[1], 0.2 - x[2]])


def as_list(x):
    return [x[0], 1 - x[0] + x[1], 0.2 - x[2]]


@pytest.mark.parametrize("function", [plain, as_array, as_list])
def test_jitted_functions_run_compiled_with_the_same_bits(function):
    jitted = numba.njit(function)
    assert formulation_of(Problem(jitted, BOX, constraints=1)).model.machine_code()
    assert solve(jitted).x.tobytes() == solve(function).x.tobytes() == solve(plain).x.tobytes()


def picky(x):
    if x[1] > 0.9:
        raise ValueError("too thick")
    return x[0], 1 - x[0] + x[1], 0


def picky_rows(x):
    assert x.ndim == 2
    return np.array([picky(row) for row in x])


@pytest.mark.parametrize(
    ("function", "options"), [(numba.njit(picky), {}), (picky_rows, {"vectorized": True}), (picky, {"timeout": 30})]
)
def test_every_kind_of_function_fails_the_same_points(function, options):
    ours, expected = solve(function, **options), solve(picky)
    assert ours.x.tobytes() == expected.x.tobytes()
    assert ours.failures == expected.failures > 0 and (ours.failure_x == expected.failure_x).all()
    assert "ValueError: too thick" in ours.failure_message


def test_a_vectorized_function_gets_whole_generations():
    sizes = []
    solve(lambda x: sizes.append(len(x)) or np.column_stack(plain(x.T)), vectorized=True)
    assert sizes == [100] * 6


@pytest.mark.parametrize("vectorized", [False, True])
def test_keeping_or_overwriting_x_does_no_harm(vectorized):
    kept = []

    def vandal(x):
        values = np.array(plain(x.T)).T
        kept.append(x)
        for each in kept[-3:]:
            each[:] = np.nan
        return values

    assert solve(vandal, vectorized=vectorized).x.tobytes() == solve(plain).x.tobytes()


def test_equalities_hold_within_the_tolerance():
    result = solve(lambda x: (x[0], x[1], x[0] + x[1] - 1), "ssga", 5000, constraints=0, equalities=1, tolerance=0.01)
    assert result.feasible and 0.005 < np.abs(result.f.sum(axis=1) - 1).max() <= 0.01


@pytest.mark.parametrize("algorithm", ["ssga", "microga2"])
def test_a_noisy_function_gets_a_new_seed_each_time_and_repeats(algorithm):
    seeds = []

    def noisy(x, seed):
        seeds.append(seed)
        return np.add(plain(x), np.random.default_rng(seed).normal(0, 0.01, 3))

    assert solve(noisy, algorithm, noisy=True).f.tobytes() == solve(noisy, algorithm, noisy=True).f.tobytes()
    assert len(set(seeds)) == 600 and max(seeds) < 2**31


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: (x[0], x[1]), "2 objectives, then 1 constraint"),
        (lambda x: (1.0,), "one flat sequence of 3"),
        (lambda x: 1.0, "one flat sequence of 3"),
        (lambda x: None, "returned None"),
        (lambda x: ([1.0, 2.0], [3.0], -1.0), "an output is one number"),
        (lambda x: {"a": 1, "b": 2}, "without 'f1', 'f2'"),
        (lambda x: (x[0], x[1], x[0] <= 0.15), r"return x\[0\] - 0.15"),
        (numba.njit(lambda x: (x[0], x[1], x[0] <= 0.15)), "true or false"),
        (numba.njit(lambda x: (x[0], x[1])), "of 3 numbers"),
        (numba.njit(lambda x: x[:2]), "of 3 numbers"),
    ],
)
def test_breaking_the_convention_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        solve(function)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(1, 0)]}, "x1: the bounds .* are reversed"),
        ({"bounds": {"depth": (0, np.inf)}}, "depth: expected finite"),
        ({"bounds": [(0, np.nan)]}, "finite"),
        ({"bounds": (0, 1)}, "pair of numbers"),
        ({"bounds": []}, "number of variables"),
        ({"objectives": {"a": "min", "b": "maximum"}}, "did you mean 'max'"),
        ({"objectives": 0}, "from 1"),
        ({"constraints": -1}, "constraints"),
        ({"integers": ["x9"]}, "unknown variable"),
        ({"integers": [3]}, "position"),
        ({"bounds": [(0.2, 0.8)], "integers": [0]}, "no whole number"),
        ({"timeout": 0}, "timeout"),
        ({"front": [[1, 2, 3]]}, "rows of 2"),
    ],
)
def test_bad_problems_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Problem(plain, **{"bounds": BOX, **options})


@pytest.mark.parametrize("algorithm", ["ssga", "paes", "microga2"])
def test_if_everything_fails_it_stops_with_the_users_traceback(algorithm):
    calls = []

    def broken(x):
        calls.append(x)
        return {}["licence"]

    with pytest.raises(ObjectiveError, match=r'(?s)in broken.*\["licence"\].*KeyError'):
        solve(broken, algorithm, 100_000)
    assert len(calls) <= 300


@pytest.fixture
def no_collector():
    """Python drops an interrupt that lands in a collector's callback, and Hypothesis leaves one installed."""
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("no_collector")
@pytest.mark.parametrize("problem", ["zdt1", Problem(plain, BOX, constraints=1)], ids=["compiled", "python"])
def test_ctrl_c_always_gets_through(problem):
    minimize(problem, evaluations=200)
    for delay in np.linspace(0.02, 0.05, 25):
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
            minimize(problem, evaluations=10**7)


def test_a_hang_or_a_crash_costs_one_evaluation():
    def treacherous(x):
        if x[1] > 0.98:
            time.sleep(1000)
        if x[1] < 0.02:
            os.kill(os.getpid(), signal.SIGKILL)
        return plain(x)

    result = solve(treacherous, evaluations=150, timeout=0.5)
    twin = solve(lambda x: plain(x) if 0.02 <= x[1] <= 0.98 else [np.nan] * 3, evaluations=150)
    assert result.x.tobytes() == twin.x.tobytes() and result.failures == twin.failures > 1
    assert ("timed out after 0.5 s" if result.failure_x[1] > 0.5 else "signal 9") in result.failure_message


def test_a_killed_run_takes_its_hung_objective_with_it(tmp_path):
    script = """
        import subprocess, distmoea
        def hang(x):
            subprocess.run(["sh", "-c", "echo $$ > pid.tmp; mv pid.tmp pid; exec sleep 1000"])
        distmoea.minimize(distmoea.Problem(hang, [(0, 1)], timeout=1000))
    """
    with started([sys.executable, write(tmp_path / "main.py", script)], cwd=tmp_path) as process:
        wait_for((tmp_path / "pid").exists)
        process.kill()
        wait_for(lambda: not is_running(int((tmp_path / "pid").read_text())), 10)


def test_pymoo_problems():
    result = minimize(get_problem("bnh"), evaluations=500, seed=1)
    assert result.feasible and np.allclose(get_problem("bnh").evaluate(result.x)[0], result.f)
    assert len(minimize("pymoo:ctp1", evaluations=500, seed=1).x[0]) == 2

    class Mixed(ElementwiseProblem):
        def __init__(self):
            super().__init__(vars={"a": Real(bounds=(0, 1)), "n": Integer(bounds=(0, 3))}, n_obj=2)

        def _evaluate(self, x, out):
            out["F"] = [x["a"] + [0, 1, 2, 3][x["n"]], -x["n"]]

    result = minimize(Mixed(), evaluations=500, seed=1)
    assert result.variable_names == ("a", "n") and result.x[:, 1].tolist() == [0, 1, 2, 3]


def test_minimize_and_help_load_nothing_heavy():
    def loaded(code):
        script = f"import sys, distmoea\n{code}\nprint(*sys.modules)"
        return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())

    assert not loaded("distmoea.minimize('zdt1', evaluations=200)") & {"ray", "pandas", "pyarrow", "matplotlib"}
    assert not loaded("import distmoea.cli.commands") & {"ray", "numba", "numpy", "pydantic"}
