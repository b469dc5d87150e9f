"""Whatever an objective returns is read rightly, or is a failed evaluation."""

from collections import namedtuple
from dataclasses import make_dataclass
from decimal import Decimal

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import distmoea
from distmoea import InputError, Problem, minimize
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.models.command.number_line import read_numbers
from distmoea.models.model import EvaluationFailed
from distmoea.problems.problem import formulation_of
from tests.helpers import stored, write

OBJECTIVES = {"cost": "min", "stiffness": "max"}
Swapped = namedtuple("Swapped", "stiffness cost")


def solve(function, **options):
    return minimize(Problem(function, [(0, 1)] * 2, OBJECTIVES, **options), evaluations=300, seed=1)


def plain(x):
    return x[0], 2 * x[0] - x[1]


@pytest.mark.parametrize(
    "form",
    [
        lambda c, s: {"stiffness": s, "cost": c},
        lambda c, s: {"Stiffness": s, "remark": "converged", "COST": c},
        lambda c, s: pd.Series({"stiffness": s, "cost": c}),
        lambda c, s: pd.DataFrame({"stiffness": [s], "cost": [c]}),
        lambda c, s: pd.Series({"stiffness": s, "cost": c}).to_frame(),
        lambda c, s: Swapped(s, c),
        lambda c, s: Made(s, c),
        lambda c, s: np.array([(s, c)], dtype=[("stiffness", float), ("cost", float)]),
        lambda c, s: pd.Series([c, s]),
        lambda c, s: pd.Series({"cost": c, "k": s}),
        lambda c, s: (np.array([c]), np.array([[s]])),
        lambda c, s: np.array([[c, s]]),
        lambda c, s: [Decimal(c), np.array(s)],
        lambda c, s: np.array([c, s], dtype=complex),
    ],
)
def test_every_form_gives_the_same_run(form):
    result = solve(lambda x: form(*plain(x)))
    assert result.failures == 0 and result.f.tolist() == solve(plain).f.tolist()


Made = make_dataclass("Made", ["stiffness", "cost"])


@pytest.mark.parametrize(
    "form",
    [pd.DataFrame, dict, lambda columns: Swapped(**columns), lambda columns: pd.DataFrame(columns).to_dict("records")],
)
def test_vectorized_labels(form):
    result = solve(lambda x: form({"stiffness": plain(x.T)[1], "cost": x[:, 0]}), vectorized=True)
    assert result.failures == 0 and result.f.tolist() == solve(plain).f.tolist()


def test_a_jitted_named_tuple_and_constraints_beside_names():
    assert solve(numba.njit(lambda x: Swapped(2 * x[0] - x[1], x[0]))).f.tolist() == solve(plain).f.tolist()
    named = solve(lambda x: {"gap": x[0] - 0.5, "stiffness": plain(x)[1], "cost": x[0]}, constraints=1)
    assert named.f.tolist() == solve(lambda x: (*plain(x), x[0] - 0.5), constraints=1).f.tolist()


@pytest.mark.parametrize("returned", [pd.Series({"stifness": 1, "cost": 2}), {"cost": 2, "code": 1}])
def test_labels_that_match_in_part_are_refused(returned):
    with pytest.raises(InputError, match="without 'stiffness'"):
        solve(lambda x: returned)


class Hostile:
    def __getattr__(self, name):
        raise RuntimeError(name)

    def __repr__(self):
        raise RuntimeError


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (None, "returned None"),
        (np.nan, "returned nan"),
        (1j, "returned 1j"),
        ((-9, np.complex128(9 + 1j)), "is complex"),
        (np.array([-9, 9 + 1j]), "is complex"),
        (np.ma.array([-9.0, 9.0], mask=[0, 1]), "NaN"),
        ("19", "returned '19'"),
        ((-9,), "expected one flat sequence of 2"),
        ((-9, 10**400), "returned"),
        ({-9, 9}, "returned"),
        ([Hostile(), 1], "returned a list"),
    ],
    ids=range(11),
)
def test_a_bad_return_is_one_failed_evaluation(bad, message):
    result = solve(lambda x: bad if x[0] > 0.9 else plain(x))
    twin = solve(lambda x: (np.nan, 0) if x[0] > 0.9 else plain(x))
    assert result.x.tolist() == twin.x.tolist() and result.failures == twin.failures > 0
    assert message in result.failure_message


def test_other_kinds_of_function_fail_the_same_points():
    twin = solve(lambda x: (np.nan, 0) if x[0] > 0.9 else plain(x))
    for result in (
        solve(lambda x: np.column_stack(plain(x.T)) + 1j * (x[:, :1] > 0.9), vectorized=True),
        solve(lambda x: None if x[:, 0].max() > 0.9 else np.column_stack(plain(x.T)), vectorized=True),
        solve(numba.njit(lambda x: np.array([x[0], 2 * x[0] - x[1]])[: 1 if x[0] > 0.9 else 2])),
    ):
        assert result.x.tolist() == twin.x.tolist() and result.failures == twin.failures


leaves = (
    st.none() | st.floats() | st.integers() | st.complex_numbers() | st.text("ab1") | st.binary() | st.builds(object)
)
not_numbers = st.none() | st.just(np.nan) | st.just(1j) | st.just("a") | st.builds(object) | st.builds(Hostile)
nested = st.recursive(
    leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("f12"), inner, max_size=1)
)
rubbish = (
    leaves
    | st.tuples(nested, not_numbers)
    | st.lists(nested, min_size=3, max_size=4)
    | st.fixed_dictionaries({"f1": nested, "f2": not_numbers})
    | st.builds(np.full, st.sampled_from([(), 1, 3, (2, 2), (0,), (2, 0)]), st.floats())
)


@pytest.mark.parametrize("name", ALGORITHMS)
@settings(max_examples=4)
@given(st.lists(rubbish, min_size=30, max_size=30))
def test_no_object_ends_a_run_or_enters_its_front(name, objects):
    calls = []

    def function(x):
        calls.append(len(calls) > 0 and x[1] < 0.5)
        return objects[len(calls) % 30] if calls[-1] else (x[0], 1 - x[0] + x[1])

    budget = ALGORITHMS[name].parse({}).least_budget() + 60
    result = minimize(Problem(function, [(0, 1)] * 2), name, evaluations=budget, seed=1)
    assert result.evaluations == budget and result.failures == sum(calls)
    assert (result.f == np.c_[result.x[:, 0], 1 - result.x[:, 0] + result.x[:, 1]]).all()


def test_a_problem_that_never_gets_it_right_is_refused_after_the_others_finish(tmp_path):
    problems = {"bad": Problem(lambda x: None, [(0, 1)]), "zdt1": {}}
    with pytest.raises(InputError, match=r"ssga on bad: the function returned None.*other problems' runs are stored"):
        distmoea.run(
            {"runs": 2, "evaluations": 200, "algorithms": ["ssga"], "problems": problems}, tmp_path, serial=True
        )
    assert stored(tmp_path).status.tolist() == ["failed"] * 2 + ["ok"] * 2


def signature_of(count):
    return formulation_of(Problem(sum, [(0, 1)], count)).model.signature


def test_a_command_that_sometimes_prints_too_few_numbers(command, tmp_path):
    text = """
        runs = 1
        evaluations = 20
        algorithms.ssga = { archive_size = 10 }
        problems.own.command = ["sh", "-c", "case {x1} in 0.[0-4]*) echo {x1} -{x1};; *) echo 1;; esac"]
        problems.own.bounds = [[0, 1]]
    """
    assert command("run", write(tmp_path / "study.toml", text), "--serial", "--out", "out").status == 0
    assert "printed 1 number, '1'; expected 2" in stored("out").failure_message[0]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("1,5 2,5", [1.5, 2.5]),
        ("1,5 2,5", [1, 5, 2, 5]),
        ("-1,5e-3;2", [-0.0015, 2]),
        ("[1,5, 2,25]", [1.5, 2.25]),
        ("0.1234-105 0.5+101", [0.1234e-105, 0.5e101]),
        ("0.1234-105", [0.1234, -105]),
        ("1.500-2.500 3", [1.5, -2.5, 3]),
        ("-0.1000D+01-0.2500D-01", [-1, -0.025]),
        ("0.1000E+010.2500E-01", [1, 0.025]),
        ("0.1234-105-0.5000E+00", [0.1234e-105, -0.5]),
    ],
)
def test_numbers_are_read_where_their_count_leaves_one_meaning(line, expected):
    assert read_numbers(line, signature_of(len(expected))) == expected


@pytest.mark.parametrize(
    ("line", "count", "message"),
    [
        ("0.1-105 0.2-105", 3, "two ways"),
        ("1,234 5,678", 2, "thousands"),
        ("1,5,2,5", 2, "4 numbers"),
        ("123.4561234.567", 2, "not numbers"),
        ("2024-01-05", 3, "not numbers"),
        ("1.5 *******", 2, "not numbers"),
    ],
)
def test_other_lines_fail(line, count, message):
    with pytest.raises(EvaluationFailed, match=message):
        read_numbers(line, signature_of(count))
