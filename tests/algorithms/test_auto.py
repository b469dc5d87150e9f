"""`auto` on objectives as people write them, one objective, and `sample`."""

import moocore
import numpy as np
import pytest

from distmoea import InputError, Optimizer, Problem, minimize
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.trial.run import Run
from tests.helpers import setup_of


def bowls(x):
    return ((x - 0.35) ** 2).sum(), ((x - 0.65) ** 2).sum()


def share(result):
    """Of the bowls' true hypervolume."""
    return moocore.hypervolume(result.f / (0.09 * result.x.shape[1]), ref=1.1) / (1.21 - 1 / 6)


@pytest.mark.parametrize(("algorithm", "budget"), [("auto", 70), ("portfolio", 3_000)])
@pytest.mark.parametrize("penalised", [lambda f: (1e20, 1e20), lambda f: (1e5 + f[1], f[1] - 1)], ids=["both", "one"])
def test_a_penalty_flattens_nothing(algorithm, budget, penalised):
    problem = Problem(lambda x: penalised(bowls(x)) if x[0] > 0.7 else bowls(x), [(0, 1)] * 4)
    result = minimize(problem, algorithm, evaluations=budget, seed=11)
    assert share(result) > 0.96 and result.f.max() < 10


@pytest.mark.parametrize(
    ("algorithm", "budget"), [("auto", 100), ("portfolio", 3_000), ("nsga2", 8_000), ("ssga", 5_000)]
)
@pytest.mark.parametrize("lacking", [{"f1": np.nan, "f2": None}, {}], ids=["NaN", "missing"])
def test_an_evaluation_with_only_a_missed_limit_is_infeasible_and_shows_the_way(algorithm, budget, lacking):
    def model(x):
        size = ((x - 0.5) ** 2).sum()
        return {"size": size, **(lacking if size > 0.16 else dict(zip(("f1", "f2"), bowls(x))))}

    problem = Problem(model, [(0, 1)] * 6, constraints={"size": "<= 0.16"})
    result = minimize(problem, algorithm, evaluations=budget, seed=11)
    assert share(result) > 0.9 and not result.failures and (result.history().status == "ok").all()


def test_with_nothing_feasible_the_result_has_no_made_up_objectives():
    problem = Problem(lambda x: (np.nan, np.nan, 1 + x[0]), [(0, 1)], constraints=1)
    with pytest.warns(RuntimeWarning, match="no solution is feasible"):
        result = minimize(problem, "portfolio", evaluations=300, seed=1)
    assert np.isnan(result.f).all() and result.violation[0] < 1.01


def test_many_variables_on_a_small_budget():
    weights, centres = np.linspace(0.5, 2, 30), np.random.default_rng(11).uniform(0.2, 0.8, (2, 30))
    result = minimize(Problem(lambda x: (x - centres) ** 2 @ weights, [(0, 1)] * 30), "auto", evaluations=100, seed=11)
    assert moocore.hypervolume(result.f / (np.diff(centres, axis=0) ** 2 @ weights), ref=1.1) > 0.8 * (1.21 - 1 / 6)


def test_portfolio_follows_a_slanted_valley_with_one_objective():
    axes = np.linalg.qr(np.random.default_rng(11).normal(size=(5, 5)))[0] * np.geomspace(1, 300, 5)
    problem = Problem(lambda x: np.square((x - 0.3) @ axes).sum(), [(-1, 1)] * 5, 1)
    assert minimize(problem, "portfolio", evaluations=15_000, seed=11).f[0, 0] < 1e-8


def valley(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def test_one_objective():
    problem = Problem(lambda x: -valley(x), [(-2, 2)] * 4, {"height": "max"}, record=True)
    result = minimize(problem, "auto", evaluations=12_000, seed=1)
    assert result.f.shape == (1, 1) and -1e-12 < result.f[0, 0] == result.history().height.max()
    assert result.designs().height.tolist() == [result.f[0, 0]] and result.plot().get_ylabel() == "best height"
    optimizer = Optimizer([(0, 1)] * 2, 1, algorithm="surrogate", evaluations=25, seed=1)
    while optimizer.remaining:
        optimizer.tell(point := optimizer.ask(), bowls(point.x)[0])
    assert optimizer.result().f[0, 0] < 1e-3
    with pytest.raises(InputError, match="for one, use auto"):
        minimize(problem)


@pytest.mark.parametrize(("digits", "descends"), [(17, True), (6, False)])
def test_descents_stop_for_good_where_outputs_have_few_digits(digits, descends):
    problem = Problem(lambda x: [float(f"{each:.{digits}g}") for each in bowls(x)], [(0, 1)] * 5, record=True)
    x = minimize(problem, "auto", evaluations=10_000, seed=1).history().filter(regex=r"^x\d").to_numpy()
    differences = np.isclose(np.abs(np.diff(x, axis=0)).max(axis=1), 1e-7, 1e-3, 0).sum()
    assert differences > 100 if descends else differences < 15


@pytest.mark.parametrize(("objectives", "budget"), [(2, 10_000), (2, 160), (1, 320)])
def test_auto_restored_from_checkpoints_has_the_same_bits(objectives, budget):
    problem = Problem(lambda x: bowls(x)[:objectives], [(0, 1)] * 3, objectives)
    setup, checkpoint = setup_of(ALGORITHMS["auto"].parse({"offspring": 4}), problem, budget), None
    with Run(setup, 5) as whole:
        whole.advance()
    for part in range(1, 8):
        with Run(setup, 5, checkpoint) as run:
            run.search.advance(budget * part // 7)
            checkpoint = run.checkpoint()
    assert np.array_equal(run.outcome().x, whole.outcome().x) and run.paid == budget


@pytest.mark.parametrize("method", ["sobol", "lhs", "random"])
def test_sample_ignores_the_outputs_and_its_batches(method):
    def points(function, **settings):
        problem = Problem(function, [(0, 1)] * 3, record=True)
        return (
            minimize(problem, "sample", evaluations=512, seed=1, method=method, **settings)
            .history()
            .filter(regex=r"^x\d")
        )

    x = points(bowls)
    assert x.equals(points(lambda x: -x[:2], offspring=7))
    assert (len(np.unique(np.floor(512 * x.x2))) == 512) == (method != "random")
