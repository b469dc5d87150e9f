"""UF, MW, shifts and COCO, against pygmo, pymoo and COCO's own package."""

import pickle

import cocoex
import numpy as np
import pygmo
import pytest
from pymoo.problems import get_problem

import distmoea
from distmoea import InputError, benchmark, minimize
from distmoea.analysis.indicators import Reference, error_ratio, hv
from distmoea.problems.suites.shift import optimum


def points(problem, count=200):
    return np.random.default_rng(1).uniform(problem.lower, problem.upper, (count, problem.variables))


@pytest.mark.parametrize("variables", [30, 7])
@pytest.mark.parametrize("number", range(1, 11))
def test_uf_agrees_with_pygmo(number, variables):
    ours, theirs = benchmark(f"uf{number}", variables=variables), pygmo.problem(pygmo.cec2009(number, False, variables))
    np.testing.assert_array_equal([ours.lower, ours.upper], theirs.get_bounds())
    np.testing.assert_allclose(ours.function(points(ours)), [theirs.fitness(x) for x in points(ours)], 1e-9)


@pytest.mark.parametrize("number", range(1, 11))
def test_the_optimal_set_of_uf_gives_its_front(number):
    problem, theirs = benchmark(f"uf{number}"), pygmo.problem(pygmo.cec2009(number, False, 30))
    x, j = points(problem, 400), np.arange(1, 31)
    first = {5: np.round(20 * x[:, 0]) / 20, 6: (x[:, 0] + 1 + (x[:, 0] > 0.5) * 2) / 4}.get(number, x[:, 0])
    first = np.where(x[:, 0] > 0.5, 0.75 + x[:, 0] / 4, x[:, 0] / 2) if number == 9 else first
    a, angle = first[:, None], 6 * np.pi * first[:, None] + j * np.pi / 30
    if number == 2:
        rest = (0.3 * a * a * np.cos(4 * angle) + 0.6 * a) * np.where(j % 2, np.cos(angle), np.sin(angle))
    elif number == 3:
        rest = a ** (0.5 + 1.5 * (j - 2) / 28)
    else:
        rest = np.sin(angle) if number < 8 else 2 * x[:, 1:2] * np.sin(2 * np.pi * a + j * np.pi / 30)
    x[:, problem.objectives - 1 :], x[:, 0] = rest[:, problem.objectives - 1 :], first
    assert error_ratio(np.array([theirs.fitness(each) for each in x]), Reference(problem.front())) == 0


@pytest.mark.parametrize(
    ("number", "size"), [*((k, {}) for k in range(1, 15)), *((k, {"objectives": 5}) for k in (4, 8, 14))], ids=str
)
def test_mw_agrees_with_pymoo(number, size):
    ours, theirs = benchmark(f"mw{number}", **size), get_problem(f"mw{number}", **({"n_obj": 5} if size else {}))
    np.testing.assert_allclose([ours.lower, ours.upper], theirs.bounds())
    np.testing.assert_allclose(
        ours.function(points(ours)), np.hstack(theirs.evaluate(points(ours), return_values_of=["F", "G"])), 1e-8, 1e-8
    )


@pytest.mark.parametrize("number", range(1, 15))
def test_runs_come_near_the_front_of_mw_and_none_passes_it(number):
    reference = Reference(benchmark(f"mw{number}").front())
    results = [minimize(benchmark(f"mw{number}"), "portfolio", evaluations=60_000, seed=seed) for seed in range(3)]
    f = np.vstack([each.f for each in results if each.feasible])
    assert (reference.front[None] - reference.normalise(f)[:, None]).min(axis=2).max() < 2e-3
    assert np.median(reference.tree.query(reference.normalise(f))[0]) < 0.02
    assert 0.9 < hv(f, reference) / hv(reference.raw, reference) < 1.002  # MW11's lone point (1, 1) holds 8%


@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6", *(f"dtlz{k}" for k in range(1, 8))])
def test_a_shift_moves_each_optimum_and_keeps_the_front(name):
    plain, moved = benchmark(name), pickle.loads(pickle.dumps(benchmark(name, shift=3).function))
    x, tail = points(plain), slice(plain.objectives - 1, None)
    places = np.array([optimum(3, j) for j in range(plain.variables)])
    assert len(set(places)) == len(places) and 0.2 <= places.min() < places.max() < 0.8 and optimum(4, 2) != places[2]
    best, shifted = x.copy(), x.copy()
    best[:, tail] = 0.5 if name in ("dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz5") else 0
    shifted[:, tail] = (plain.lower + places * (plain.upper - plain.lower))[tail]
    np.testing.assert_allclose(moved(shifted), plain.function(best), atol=1e-12)
    assert (moved(best).sum(axis=1) > moved(shifted).sum(axis=1)).all()


def test_coco(tmp_path):
    ours = benchmark("coco:f07", variables=5, instance=2)
    theirs = cocoex.Suite("bbob-biobj", "", "dimensions: 5").get_problem("bbob-biobj_f07_i02_d05")
    assert ours.function(points(ours)).tolist() == [theirs(x).tolist() for x in points(ours)]
    study = {"runs": 1, "evaluations": 200, "algorithms": ["nsga3"], "problems": {"c": {"use": "coco:7"}}}
    assert len(distmoea.run(study, tmp_path, serial=True).indicators("hv")) == 1
    with pytest.raises(InputError, match="no longer match"):
        distmoea.run(study | {"problems": {"c": {"use": "coco:7", "instance": 2}}}, tmp_path, serial=True)
    with pytest.raises(InputError, match="coco:1 to coco:55"):
        benchmark("coco:56")
