"""Formulas in Python, limits on variables alone, and `when`."""

import pickle
from itertools import pairwise

import moocore
import numpy as np
import pandas as pd
import pytest

import distmoea
from distmoea import InputError, Optimizer, Problem, minimize
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.evaluation.placement import Placement
from distmoea.problems.problem import formulation_of

PARTS = "abcde"
PRICES = np.array([[1, 2.5, 4, 6, 9], [9, 5, 3, 4, 1]])


def mixture(step=None, seen=None):
    def blend(v):
        seen is None or seen.append(sum(v[name] for name in PARTS))
        return dict(zip(("cost", "wear"), PRICES @ [v[name] for name in PARTS]))

    space = {name: {"range": (0, 100), **({"step": step} if step else {})} for name in PARTS}
    total = {"formulas": {"total": "a + b + c + d + e"}, "constraints": {"total": "== 100"}}
    return Problem(blend, space=space, objectives=["cost", "wear"], **total)


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize(("algorithm", "budget"), [("auto", 100), ("nsga2", 5000)])
def test_a_mixture_sums_to_100_and_its_front_is_found(step, algorithm, budget):
    result = minimize(mixture(step, seen := []), algorithm, evaluations=budget, seed=5)
    assert np.abs(np.array(seen) - 100).max() <= (0 if step else 1e-8) and result.evaluations == budget
    corners = 100 * PRICES.T[[0, 1, 2, 4]]
    true = np.vstack([np.linspace(a, b, 500) for a, b in pairwise(corners)])
    assert moocore.hypervolume(result.f, [980, 980]) > 0.95 * moocore.hypervolume(true, [980, 980])


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "pymoo:nsga2"])
def test_every_algorithm_evaluates_and_returns_only_points_that_meet_the_limits(algorithm):
    result = minimize(
        mixture(5, seen := []), algorithm, evaluations=30 if algorithm in ("auto", "surrogate") else 400, seed=1
    )
    assert set(seen) == {100} and np.allclose(result.f, result.x @ PRICES.T) and (result.x.sum(axis=1) == 100).all()


STEPS = {name: {"range": (0, 60), "step": 1} for name in "abc"}
HARD = {
    "order": ({"a": (0, 9), "b": (0, 9), "c": (0, 9)}, {"b - a": "> 0", "c - b": ">= 8"}),
    "sphere": (dict.fromkeys("abc", (-2, 2)), {"a**2 + b**2 + c**2": "== 1", "a * b": ">= 0.3"}),
    "logs": ({name: {"range": (1e-12, 1e-3), "log": True} for name in "ab"}, {"a * b": "== 2e-12"}),
    "coins": (STEPS, {"7 * a + 11 * b + 13 * c": "== 100"}),
    "two sums": (STEPS, {"a + b + c": "== 100", "a - 2 * b": "== 0"}),
    "few parts": (dict.fromkeys("abcd", (0, 1)), {"a+b+c+d": "== 1", "(a>0) + (b>0) + (c>0) + (d>0)": "<= 2"}),
    "choice": ({"a": (0, 9), "m": {"choices": ["x", "y", "z"]}}, {"a < 1 and m == 'y' or a > 8.9": "== 1"}),
    "list": ({"a": {"values": [3, 8, 20, 45]}, "b": (1, 2)}, {"a * b": [">= 17", "<= 21"]}),
    "no value": ({"a": (-9, 1), "b": (0, 1)}, {"sqrt(a) + b": "<= 0.5"}),
    "thirds": ({"a": {"range": (0, 1), "step": 1e-5}}, {"3 * a": "== 1"}),
    "inactive": ({"m": {"choices": ["x", "y"]}, "a": {"range": (0, 5), "when": "m == 'y'"}}, {"2 * a": ">= 3"}),
}


def limited(space, limits):
    formulas = {f"g{k}": text for k, text in enumerate(limits)}
    constraints = dict(zip(formulas, limits.values()))
    return Problem(lambda v: (0, 0), space=space, formulas=formulas, constraints=constraints)


@pytest.mark.parametrize(("space", "limits"), HARD.values(), ids=HARD)
def test_placed_points_meet_the_limits_stay_put_and_do_not_depend_on_their_batch(space, limits):
    problem = formulation_of(limited(space, limits))
    question, placement = problem.question, Placement(problem)
    codes = question.space.random_codes(40, np.random.default_rng(7))
    placed = placement.placed(codes)
    assert not question.violation(question.complete(placed, np.zeros((40, 2)))).any()
    assert question.space.encode(question.space.to_columns(placed))[1].all()
    assert np.array_equal(placement.placed(question.space.to_codes(question.space.to_coordinates(placed))), placed)
    assert np.array_equal(np.vstack([placement.placed(each[None]) for each in codes[:10]]), placed[:10])
    assert len(np.unique(placed, axis=0)) > (len(space) > 1)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"a - b": "<= 9", "a + b + c": "== 200"}, r"meets g1 == 200\. At the nearest, g1 is 180"),
        ({"2 * a + 4 * b": "== 51"}, "meets g0 == 51"),
        ({"a - b": ">= 5", "c + 1": "<= 9", "b - a": ">= 0"}, "meets g0 >= 5 together with g2 >= 0"),
    ],
)
def test_limits_that_cannot_be_met_are_named(limits, message):
    with pytest.raises(InputError, match=message):
        minimize(limited(STEPS, limits), "auto", evaluations=20)


def test_a_limit_on_a_variable_needs_no_output_and_has_one_column():
    for returned in (lambda v: {"f1": v["a"], "f2": -v["a"]}, lambda v: (v["a"], -v["a"])):
        problem = Problem(returned, space={"a": (0, 9)}, constraints={"a": "<= 2 * pi"})
        history = minimize(problem, "portfolio", evaluations=50, seed=1).history()
        assert 5 < history.a.max() <= 2 * np.pi and "a_x" not in history and (history.status == "ok").all()
    with pytest.raises(InputError, match="start: point 1: a is 8"):
        minimize(Problem(returned, space={"a": (0, 9)}, constraints={"a": "<= 6"}, start=[[8]]))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_gets_formulas_of_variables_and_may_return_arrays(vectorized):
    def model(v):
        return {"u": np.multiply.outer(v["half"], [1, -3, 2]), "mass": v["a"] - 1}

    formulas = {"half": "a / 2", "sag": "max(abs(u))", "size": "sqrt(mass)"}
    problem = Problem(model, space={"a": (0, 4)}, objectives=["sag", "size"], formulas=formulas, vectorized=vectorized)
    rows = (result := minimize(problem, "nsga2", evaluations=200, seed=1)).history()
    failed = rows[rows.status == "failed"]
    assert np.allclose(rows.sag, 1.5 * rows.a) and np.allclose(rows.mass, rows.a - 1)
    assert len(failed) == (rows.a < 1).sum() == result.failures > 0 and failed.message.str.contains("size").all()


RIBBED = {"kind": {"choices": ["plain", "ribbed"]}, "ribs": {"range": (2, 8), "step": 1, "when": "kind == 'ribbed'"}}


def test_points_that_differ_in_an_inactive_variable_are_simulated_once_and_shown_empty(tmp_path):
    def plate(v):
        seen.append((v["kind"], v["ribs"]))
        return (weight := v["ribs"] * (v["kind"] == "ribbed")), -weight

    seen = []
    study = {"evaluations": 200, "runs": 1, "algorithms": ["nsga2"], "problems": {"p": Problem(plate, space=RIBBED)}}
    results = distmoea.run(study, tmp_path / "out", serial=True)
    assert sorted(seen) == [("plain", 2), *(("ribbed", k) for k in range(2, 9))]
    for frame in (results.evaluations(), results.designs(), results.solutions()):
        assert frame.ribs.isna().tolist() == (frame.kind == "plain").tolist() and frame.ribs.isna().any()
    results.designs().to_csv(tmp_path / "known.csv")
    seen.clear()
    again = minimize(Problem(plate, space=RIBBED, known=tmp_path / "known.csv"), "auto", evaluations=5, seed=1)
    assert not seen and len(again.designs()) == 8


def test_ask_and_tell_with_formulas_and_when():
    formulas = {"weight": "2 * ribs", "cost": "weight + price"}
    optimizer = Optimizer(space=RIBBED, objectives=["cost", "sag"], constraints={"weight": "<= 10"}, formulas=formulas)
    optimizer.add({"kind": "plain"}, {"price": 0, "sag": 9})
    for _ in range(4):
        optimizer = pickle.loads(pickle.dumps(optimizer))
        point = optimizer.ask()
        assert point.values["weight"] == 2 * point.values["ribs"] <= 10 and point.values["kind"] == "ribbed"
        optimizer.tell(point, {"price": 1, "sag": 1 / point.values["ribs"]})
    designs = optimizer.result().designs()
    assert designs.cost.tolist() == [4, 5, 7, 9, 11] and designs.ribs[0] is pd.NA


@pytest.mark.parametrize(
    ("when", "message"),
    [("knd == 1", "did you mean 'kind'"), ("kind == 'x'", "choices"), ("ribs > 3", "cycle"), (1, "a test")],
)
def test_a_wrong_when(when, message):
    with pytest.raises(InputError, match=message):
        Problem(sum, space={**RIBBED, "ribs": {"range": (2, 8), "when": when}})
