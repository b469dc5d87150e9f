"""Ask and tell."""

import pickle

import numpy as np
import pytest

from distmoea import InputError, Optimizer, Problem, minimize
from distmoea.trial import optimizer as module
from tests.simulators import OUTPUTS, SPACE, bracket

each_search = pytest.mark.parametrize("algorithm", ["auto", "portfolio", "surrogate", "ssga"])


def outputs(point):
    try:
        return bracket(point.values)
    except RuntimeError as error:
        return error


def drive(algorithm, pickled):
    """Points come back in any order, and some never."""
    budget, rng = 40 if algorithm in ("auto", "surrogate") else 300, np.random.default_rng(1)
    optimizer, out = Optimizer(space=SPACE, **OUTPUTS, algorithm=algorithm, evaluations=budget, seed=1), []
    while optimizer.remaining:
        out += [optimizer.ask() for _ in range(5 - len(out))]
        point = out.pop(rng.integers(5))
        if rng.random() < 0.9:
            optimizer.tell(point, outputs(point))
        if pickled and optimizer.remaining % 7 == 0:
            optimizer, out = pickle.loads(pickle.dumps((optimizer, out)))
    return optimizer


@each_search
def test_any_order_and_pickling_changes_nothing(algorithm):
    plain, pickled = (drive(algorithm, each).result() for each in (False, True))
    history = plain.history().drop(columns="seconds")
    assert history.equals(pickled.history().drop(columns="seconds")) and plain.f.tolist() == pickled.f.tolist()
    assert plain.feasible and plain.stop_reason == "budget" and not history.duplicated(list(SPACE)).any()
    assert plain.failures == (history.status == "failed").sum()
    assert all(bracket(dict(zip(SPACE, x)))["mass"] == f[0] for x, f in zip(plain.x, plain.f))


@each_search
def test_it_searches(algorithm):
    budget = 60 if algorithm in ("auto", "surrogate") else 1500
    optimizer = Optimizer([(-1, 1)] * 5, algorithm=algorithm, evaluations=budget, seed=1)
    while optimizer.remaining:
        for point in reversed([optimizer.ask() for _ in range(3)]):
            optimizer.tell(point, [point.x[0], np.square(point.x[1:] - 0.3).sum() - point.x[0]])
    assert np.median(optimizer.result().f.sum(axis=1)) < 0.05


def test_one_at_a_time_equals_minimize():
    optimizer = Optimizer(space=SPACE, **OUTPUTS, evaluations=30, seed=4)
    while optimizer.remaining:
        optimizer.tell(point := optimizer.ask(), outputs(point))
    assert (
        optimizer.result().f.tolist()
        == minimize(Problem(bracket, space=SPACE, **OUTPUTS), "auto", evaluations=30, seed=4).f.tolist()
    )


def test_a_pickle_of_other_code_goes_on_from_its_record(monkeypatch):
    optimizer = drive("portfolio", False)
    saved = pickle.dumps(optimizer)
    monkeypatch.setattr(module, "_code", lambda: "another release")
    loaded = pickle.loads(saved)
    assert loaded.result().history().equals(optimizer.result().history()) and loaded.pending == optimizer.pending
    loaded.tell(optimizer.pending[0], None)
    assert loaded.result().evaluations == 301 and loaded.result().feasible


def test_mistakes_get_a_message_and_lose_nothing():
    ours, theirs = (Optimizer([(0, 1)], ["mass", "life"], seed=1) for _ in range(2))
    point = ours.ask()
    for given, values, message in [
        (theirs.ask(), [1, 2], "another optimizer"),
        (point.values, [1, 2], "a point that `ask` gave"),
        (point, {"mass": 1}, "without 'life'"),
        (point, [1, 2, 3], "2 numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            ours.tell(given, values)
    ours.tell(point, [1, 2])
    with pytest.raises(InputError, match="told already"):
        ours.tell(point, [1, 2])
    assert ours.result().f.tolist() == [[1, 2]]
    with pytest.raises(InputError, match="use auto, portfolio, surrogate, ssga or sample"):
        Optimizer([(0, 1)], algorithm="nsga2")


@each_search
def test_asking_goes_on_past_the_budget_and_a_small_space(algorithm):
    optimizer = Optimizer(space={"a": {"values": [1, 2, 3]}}, algorithm=algorithm, evaluations=100, seed=1)
    points = [optimizer.ask() for _ in range(110)]
    assert {each.values["a"] for each in points[:3]} == {1, 2, 3}
    for each in points:
        optimizer.tell(each, [each.x[0], -each.x[0]])
    assert optimizer.result().evaluations == 110 and sorted(optimizer.result().x[:, 0]) == [1, 2, 3]
