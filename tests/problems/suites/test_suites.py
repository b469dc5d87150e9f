import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.spatial import KDTree

from distmoea import InputError, benchmark, minimize
from distmoea.analysis.indicators import Reference, error_ratio
from distmoea.problems.problem import formulation_of
from distmoea.problems.suites.catalogue import CATALOGUE
from tests.helpers import SHARED

PYMOO_NAMES = {"binh_korn": "bnh", "srinivas": "srn", "tanaka": "tnk", "osyczka": "osy"}
ELSEWHERE = ("uf", "mw", "knapsack", "tsp", "qap")  # in test_harder_suites.py and test_combinatorial.py
SIZES = [(name, {}) for name in CATALOGUE if not name.startswith(ELSEWHERE)]
SIZES += [(name, {"objectives": m}) for name in CATALOGUE for m in {"dtl": (2, 5), "wfg": (3, 5)}.get(name[:3], ())]
SIZES += [("zdt1", {"variables": 2}), ("dtlz7", {"variables": 3}), ("wfg9", {"variables": 9, "position": 6})]
WITH_FRONT = [case for case in SIZES if formulation_of(benchmark(case[0], **case[1])).front is not None]


@pytest.mark.parametrize(("name", "size"), [case for case in SIZES if case[0] != "deb"], ids=str)
def test_agrees_with_pymoo(name, size):
    ours = benchmark(name, **size)
    arguments = {"n_var": ours.variables} if name[:3] in ("zdt", "dtl", "wfg") else {}
    arguments |= {"n_obj": ours.objectives} if name[:3] in ("dtl", "wfg") else {}
    arguments |= {"k": ours.function.parameter} if name[:3] == "wfg" else {}
    theirs = get_problem(PYMOO_NAMES.get(name, name), **arguments)
    np.testing.assert_allclose([ours.lower, ours.upper], theirs.bounds(), atol=1e-20)
    x = np.vstack([np.random.default_rng(1).uniform(*theirs.bounds(), (200, ours.variables)), *theirs.bounds()])
    np.testing.assert_allclose(ours.function(x), np.hstack(theirs.evaluate(x, return_values_of=["F", "G"])), 1e-9, 1e-9)


def test_deb_and_kursawe_at_known_points():
    np.testing.assert_allclose(benchmark("deb").function([[0.25, 0], [1, 1]]), [[0.25, 0.5], [1, 2 - np.sqrt(2)]])
    np.testing.assert_allclose(benchmark("kursawe").function([1, 2, 3]), [-11.25619456, 19.08535161])


def optimal_points(name, problem):
    """From the literature's descriptions of the optimal sets, and not from the code that makes the fronts."""
    rng, m = np.random.default_rng(1), problem.objectives
    x, t = rng.uniform(problem.lower, problem.upper, (300, problem.variables)), rng.random(300)
    if name[:3] == "wfg":
        theirs = get_problem(name, n_var=problem.variables, n_obj=m, k=problem.function.parameter)
        x = theirs._positional_to_optimal(rng.random((300, theirs.k)) ** (50 if name == "wfg1" else 1))
    elif name[:3] in ("zdt", "dtl", "deb"):
        x[:, m - 1 :] = 0.5 if name in ("dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz5") else 0
    pieces = {
        "zdt3": [(0, 0.083), (0.1823, 0.2577), (0.4094, 0.4538), (0.6184, 0.6525), (0.8234, 0.8518)],
        "dtlz7": [(0, 0.2514), (0.6317, 0.8594)],
    }
    if name in pieces:
        x[:, : m - 1] = rng.uniform(*rng.choice(pieces[name], (m - 1, 300)).T)
    known = {
        "binh_korn": np.c_[5 * t, np.minimum(5 * t, 3)],
        "srinivas": np.c_[np.full(300, -2.5), 2.5 + 12.29 * t],
        "tanaka": [[0.0417, 1.0385], [1.0385, 0.0417], [0.7416, 0.7416]],
        "osyczka": [
            [5, 1, 3, 0, 5, 0],
            [5, 1, 2, 0, 1, 0],
            [4.5, 2.5 / 3, 1, 0, 1, 0],
            [0, 2, 3, 0, 1, 0],
            [0.5, 1.5, 1, 0, 1, 0],
        ],
        "kursawe": [[0, 0, 0], [-1.1527] * 3],
        "welded_beam": [[0.2444, 6.2187, 8.2915, 0.2444]],
    }
    f = problem.function(known.get(name, x))[:, :m]
    if name == "wfg2":  # only some stretches of the first position are optimal: those where f_M sets a record
        grid = np.linspace(0, 1, 10_001)
        position = (x / problem.upper)[:, : theirs.k // (m - 1)].mean(axis=1)
        record = np.interp(position, grid, np.minimum.accumulate(1 - grid * np.cos(5 * np.pi * grid) ** 2))
        f = f[f[:, -1] / (2 * m) <= record + 1e-6]
    if name == "wfg1":  # its 0.02th power turns the rounding of x = 0.35 (2 j) into a real distance
        f -= f[:, -1:] - 2 * m * wfg1_last(x / problem.upper, theirs.k // (m - 1))
    return f


def wfg1_last(y, group):
    t = np.average(y[:, :group] ** 0.02, axis=1, weights=np.arange(1, group + 1))[:, None]
    return 1 - t - np.cos(10 * np.pi * t + np.pi / 2) / (10 * np.pi)


@pytest.mark.parametrize(("name", "size"), WITH_FRONT, ids=str)
def test_optimal_points_lie_on_the_generated_front(name, size):
    problem = benchmark(name, **size)
    front, f = problem.front(), optimal_points(name, problem)
    reference = Reference(front)
    assert len(front) > 2000 and len(f) > 0
    assert error_ratio(f, reference) == 0
    if problem.objectives == 2:
        assert reference.tree.query(reference.normalise(f))[0].max() < 0.002
    assert moocore.is_nondominated(front[::7].round(9), keep_weakly=True).mean() > 0.99


@pytest.mark.parametrize(("name", "size"), [case for case in WITH_FRONT if case[1].get("objectives", 2) <= 3], ids=str)
def test_no_run_dominates_a_generated_front(name, size):
    problem = benchmark(name, **size)
    reference = Reference(problem.front())
    f = reference.normalise(minimize(problem, "ssga", evaluations=30_000, seed=1).f)
    assert (reference.front[None] - f[:, None]).min(axis=2).max() < 1e-5


@pytest.mark.parametrize(
    ("name", "least", "greatest"),
    [
        ("zdt1", [0, 0], [1, 1]),
        ("zdt3", [0, -0.7733690123], [0.8518328654, 1]),
        ("zdt6", [0.2807753188, 0], [1, 0.9211652203]),
        ("dtlz1", [0] * 3, [0.5] * 3),
        ("dtlz2", [0] * 3, [1] * 3),
        ("dtlz5", [0] * 3, [0.5**0.5, 0.5**0.5, 1]),
        ("dtlz7", [0, 0, 2.6140087310], [0.8594008566, 0.8594008566, 6]),
        ("wfg1", [0, 0], [2, 4]),
        ("wfg2", [0, 0], [2, 4]),
        ("osyczka", [-274, 4], [-42, 76]),
    ],
)
def test_fronts_have_exact_extremes(name, least, greatest):
    front = benchmark(name).front()
    np.testing.assert_allclose([front.min(axis=0), front.max(axis=0)], [least, greatest], atol=1e-8)


@pytest.mark.skipif(not SHARED.exists(), reason="jMetal's fronts are not part of the project")
@pytest.mark.parametrize("name", ["kursawe", "zdt6", "dtlz1", "dtlz5", "dtlz7"])
def test_fronts_cover_jmetals(name):
    front, theirs = benchmark(name).front(), np.loadtxt(SHARED / "reference-fronts" / f"{name}.csv", delimiter=",")
    span = np.ptp(front, axis=0)
    assert np.quantile(KDTree(front / span).query(theirs / span)[0], 0.99) < 0.02


def test_a_front_that_is_only_partly_known_is_not_given():
    assert benchmark("dtlz5", objectives=4).front() is None and benchmark("wfg3", objectives=3).front() is None


@pytest.mark.parametrize(
    ("name", "size", "message"),
    [
        ("dtlz2", {"objectives": 5, "variables": 4}, "at least as many"),
        ("wfg2", {"variables": 9}, "even"),
        ("wfg4", {"objectives": 3, "position": 5}, "multiple"),
        ("zdt1", {"objectives": 3}, "unknown key"),
        ("zdt1", {"variables": 10**9}, "100000"),
    ],
)
def test_impossible_sizes(name, size, message):
    with pytest.raises(InputError, match=message):
        benchmark(name, **size)
