import moocore
import numpy as np
import pytest
from scipy.optimize import approx_fprime

from distmoea import Problem, benchmark, minimize
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.algorithms.surrogate import gain, predictor, search
from distmoea.analysis.indicators import Reference, hv
from distmoea.kernels import gaussian_process as process
from distmoea.support.environment import limited_threads
from distmoea.trial.run import Run
from tests.helpers import setup_of
from tests.simulators import OUTPUTS, SPACE, bracket


def test_the_gradient_and_the_prediction_follow_the_textbook():
    rng, groups = np.random.default_rng(1), np.array([0, 1, 1])
    x, theta, prior = rng.random((15, 3)), np.array([-0.5, 0.3, -1.0, -4.0]), process.prior_of(2, False)
    y, new = np.sin(4 * x[:, 0]) + x[:, 1], rng.random((4, 3))
    z = (y - y.mean()) / y.std()
    numerical = approx_fprime(theta, lambda t: process.loss(t, x, z, groups, prior)[0], 1e-6)
    np.testing.assert_allclose(process.loss(theta, x, z, groups, prior)[1], numerical, 1e-3)

    def kernel(a, b):
        r = np.linalg.norm((a[:, None] - b) / np.exp(theta[groups]), axis=2)
        p, q = a**2 - 1 / 12, b**2 - 1 / 12
        trend = 4 * np.exp(-1) * (a @ b.T + p @ q.T + 4 * np.outer(p.sum(axis=1), q.sum(axis=1)))
        return (1 + 5**0.5 * r + 5 / 3 * r * r) * np.exp(-(5**0.5) * r) + trend

    inverse, across = np.linalg.inv(kernel(x, x) + np.exp(-4) * np.eye(15)), kernel(new, x)
    deviation = np.sqrt(z @ inverse @ z / 15 * np.diag(kernel(new, new) - across @ inverse @ across.T))
    expected = y.mean() + y.std() * (across @ inverse @ z - 0.7 * deviation)
    np.testing.assert_allclose(process.Process(x, y, groups, np.append(theta, 0)).predict(new, 0.7), expected, 1e-6)


@pytest.mark.parametrize("offspring", [1, 8])
@pytest.mark.parametrize("problem", [benchmark("srinivas"), benchmark("zdt2", variables=6, shift=5)], ids=str)
def test_it_beats_a_longer_run_of_nsga2_with_no_repeat(problem, offspring):
    """By the median, since one run's course depends on the last bits of the linear algebra."""
    reference, seeds = Reference(problem.front()), range(5)
    results = [minimize(problem, "surrogate", evaluations=120, seed=k, offspring=offspring, record=True) for k in seeds]
    longer = [minimize(problem, "nsga2", evaluations=400, seed=k, population=20) for k in seeds]
    ours, theirs = (np.median([hv(each.f, reference) for each in runs]) for runs in (results, longer))
    assert ours > theirs and not any(each.history().repeat.any() for each in results)


def test_a_floor_holds_predictions_a_deviation_above_it():
    x = np.linspace(-0.5, 0.5, 9)[:, None]
    y, new = np.maximum(x[:, 0], 0), np.linspace(-0.6, 0.5, 50)[:, None]
    model = process.Process(x, y, np.array([0]), np.array([-1.0, -12, -13, 0]))
    mean, deviation = model.predict(new, 0), model.predict(new, 0) - model.predict(new, 1)
    assert mean.min() < 0 == predictor.floor_of(y) and predictor.floor_of(y[3:]) is None
    np.testing.assert_allclose(model.predict(new, 0, 0.0), np.maximum(mean, deviation))


def test_it_does_not_spend_its_budget_on_objectives_that_are_at_their_floor():
    problem = benchmark("dtlz2", variables=6, shift=3)
    reference = Reference(problem.front())
    assert hv(minimize(problem, "surrogate", evaluations=200, seed=5).f, reference) > 0.68


def test_a_far_reference_counts_a_distant_piece_of_the_front():
    front, others = np.array([[0, 1], [0.1, 0.9]]), np.random.default_rng(1).uniform([0, 1], [1, 2], (50, 2))
    near, far = (
        gain.Gain(front, others, 0.2, np.random.default_rng(1), is_far).scores(np.array([[0.8, 0.0, 0.0]]))[0]
        for is_far in (False, True)
    )
    assert near <= 0 < far


def test_it_learns_where_evaluations_fail():
    problem = Problem(lambda x: (x[0], 1 - x[0] + x[1]) if x[1] > 0.4 else None, [(0, 1)] * 2)
    result = minimize(problem, "surrogate", evaluations=100, seed=1)
    assert result.failures < 50 and np.median(result.x[:, 1]) < 0.5


def test_a_limit_reported_as_its_excess_and_an_equality():
    clipped = Problem(lambda x: (x[0], x[1], max(1 - x[0] ** 2 - x[1] ** 2, 0)), [(0, 1)] * 2, constraints=1)
    circle = Problem(lambda x: (x[0], x[1], x[0] ** 2 + x[1] ** 2 - 1), [(0, 1)] * 2, equalities=1)
    for problem in (clipped, circle):
        result = minimize(problem, "surrogate", evaluations=100, seed=1)
        assert result.feasible and moocore.hypervolume(result.f, ref=1.1) > 0.8 * (1.21 - np.pi / 4)


def test_it_sees_through_noise():
    def noisy(x, seed):
        return np.array([x[0], 1 - x[0] + np.square(x[1:] - 0.5).sum()]) + np.random.default_rng(seed).normal(
            0, 0.02, 2
        )

    history = minimize(
        Problem(noisy, [(0, 1)] * 4, noisy=True), "surrogate", evaluations=120, seed=1, record=True
    ).history()
    assert np.square(history[["x2", "x3", "x4"]][60:] - 0.5).sum(axis=1).median() < 0.04  # 0.25 at random


def test_it_tries_each_point_of_a_small_space_before_any_again():
    space = {"a": {"choices": list("pqrs")}, "b": {"range": (1, 8), "step": 1}}
    problem = Problem(lambda v: (v["b"], ord(v["a"]) - v["b"]), space=space)
    repeats = minimize(problem, "surrogate", evaluations=40, seed=1, offspring=3).history().repeat
    assert not repeats[:32].any() and repeats[32:].all()


def test_the_models_stay_small_and_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(search, "MOST_MODELLED", 40)
    fronts = []
    for threads in (1, 2):
        with (
            limited_threads(threads),
            Run(setup_of(ALGORITHMS["surrogate"].parse({}), Problem(bracket, space=SPACE, **OUTPUTS), 150), 1) as run,
        ):
            run.advance()
        fronts.append(run.outcome().x.tolist())
        assert len(run.search.save()["_modelled"]) <= 72
    assert fronts[0] == fronts[1]


def test_auto_chooses_by_the_budget_and_the_size():
    assert minimize("zdt1", "auto", evaluations=5).search == "surrogate"
    assert (
        minimize("dtlz2", "auto", evaluations=20_000, seed=1).x.tolist()  # three objectives get no descents
        == minimize("dtlz2", "portfolio", evaluations=20_000, seed=1).x.tolist()
    )
    assert "of portfolio" in repr(minimize(benchmark("zdt1", variables=500), "auto", evaluations=200))
