"""Python functions, limits and comparisons give the right number, or say why not."""

import csv
import io
import os
import random

import numpy as np
import pandas as pd
import pytest

import distmoea
from distmoea import InputError, Optimizer, Problem, minimize
from distmoea.algorithms.external.from_pymoo import Pymoo
from distmoea.analysis.statistics import against_baseline
from distmoea.problems.declaration import as_formulation
from distmoea.report.formats import frame_as_csv
from tests.helpers import bits, write

BOX, NAMES = [(0, 1)] * 2, ["cost", "life"]


def test_a_dictionary_of_other_names_is_refused():
    with pytest.raises(InputError, match="without 'cost', 'life'"):
        minimize(Problem(lambda x: {"hours": x[0], "price": x[1]}, BOX, NAMES), evaluations=200)


@pytest.mark.parametrize("form", [np.array, list])
def test_objectives_by_rows_are_never_misread_in_a_square_batch(form):
    problem = Problem(lambda x: form([x[:, 0], 5 + x[:, 1]]), BOX, vectorized=True)
    with pytest.raises(InputError, match="one row per point"):
        minimize(problem, "portfolio", evaluations=200, offspring=2, seed=1)


@pytest.mark.parametrize(("span", "step"), [([1e-12, 1], 0.1), ([1, 3e12], 1e12), ([-1e-15, 1], 0.5)])
def test_steps_begin_at_the_lower_bound(span, step):
    problem = Problem(lambda v: (v["a"], -v["a"]), space={"a": {"range": span, "step": step}})
    values = minimize(problem, "nsga2", evaluations=200, seed=1).history().a
    assert values.min() == span[0] and values.max() <= span[1]


@pytest.mark.parametrize(
    ("limit", "value", "is_met"),
    [("== 2e-12", 0, False), ("== 2e-12", 2.0001e-12, True), ("== 9e5", 900_050, True), ("== 9e5", 901_000, False),
     ("== 0", 5e-5, True), ("> 0", 0, False), (">= 0", 0, True), ("< 250", 250, False), ("> 0", 1e-30, True)],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:no solution")
def test_limits(limit, value, is_met):
    result = minimize(Problem(lambda x: (*x, value), BOX, NAMES, {"g": limit}), evaluations=100, seed=1)
    assert result.feasible == is_met == (result.history().violation == 0).all()


def test_bounds_are_values_and_an_optimizer_takes_integers():
    problem = Problem(sum, space={"a": {"range": [1, 1e3], "log": True}, "b": {"range": [2, 8], "step": 2}})
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([1, 2], [1e3, 8])
    assert type(Optimizer([(0, 9), (0, 1)], integers=[0]).ask().values["x1"]) is int


def test_a_plug_in_with_keywords_leaves_the_options_alone():
    def search(problem, evaluate, rng, **settings):
        assert settings == {"size": 3}
        while True:
            evaluate(rng.random(problem.variables))

    seen = []
    result = minimize("zdt1", search, evaluations=20, record=True, callback=seen.append, size=3)
    assert len(result.history()) == 20 and seen


@pytest.mark.parametrize(
    ("value", "message"), [("yes", "ok: the function returned the text"), ([1, 2], "ok: .* 2 values")]
)
def test_text_and_arrays_are_named(value, message):
    with pytest.raises(InputError, match=message):
        minimize(Problem(lambda x: {"cost": 1, "life": 2, "ok": value}, BOX, NAMES, {"ok": "<= 1"}), evaluations=100)
    with pytest.raises(InputError, match="in a limit is a number"):
        Problem(sum, BOX, NAMES, {"ok": "== yes"})


MODEL = """
import os, random
import numpy as np
random.seed(0); np.random.seed(0)
os.chdir(os.path.dirname(__file__))
def model(x):
    os.chdir("data")
    return x[0] + random.random() + float(open("offset").read()), x[1] + np.random.rand()
def search(problem, evaluate, rng):
    while True:
        evaluate([np.random.rand(), random.random()])
"""
STUDY = """
runs = 3
evaluations = 60
algorithms = { own = "model.py:search", paes = "paes" }
[problems]
p = { use = "model.py:model", bounds = [[0, 1], [0, 1]] }
q = { use = "zdt1", variables = 2 }
"""


def test_global_generators_and_the_directory_are_each_runs_own(command, tmp_path):
    write(tmp_path / "a/model.py", MODEL), write(tmp_path / "a/data/offset", "1"), write(tmp_path / "a/s.toml", STUDY)
    assert command("run", "a/s.toml", "--serial", "--out", "all").status == 0 and os.getcwd() == str(tmp_path)
    runs = distmoea.load("all").runs()
    assert len({each[5] for each in bits("all").values()}) == 12 and not runs.failures.any()
    command("run", "a/s.toml", "--serial", "--out", "part", "--algorithms", "paes")
    assert (
        all(bits("all")[key] == each for key, each in bits("part").items())
        and "identical" not in command("report", "all").out
    )


def test_the_callers_generators_stay_as_they_were():
    before = random.getstate(), np.random.get_state()[1].tolist()
    minimize(Problem(lambda x: (random.random(), np.random.rand()), BOX), evaluations=200, seed=1)
    assert before == (random.getstate(), np.random.get_state()[1].tolist())


def test_the_report_remarks_on_identical_runs_and_a_front_of_one_point(command, tmp_path):
    def fixed(value):
        return lambda problem, evaluate, rng: evaluate([value, value]) and None

    algorithms, problem = {"best": fixed(0.0), "worse": fixed(0.5)}, Problem(lambda x: 1e-3 * x, BOX)
    results = distmoea.run({"runs": 3, "algorithms": algorithms, "problems": {"p": problem}}, "out", serial=True)
    assert results.indicators().groupby("algorithm").hv.median().tolist() == pytest.approx([1.21, 0.01])
    text = " ".join(command("report", "out").out.split())
    assert "identical to an earlier run's (best on p: 2" in text and "to the worst in any run" in text


def test_many_ties_get_an_exact_test():
    assert against_baseline(np.zeros(10), {"b": np.r_[-1, -2, -3, -4, np.zeros(6)]})["b"].p == pytest.approx(
        0.0867, abs=1e-4
    )
    assert against_baseline(np.zeros(100), {"b": np.r_[-1, -2, -3, -4, np.zeros(96)]})["b"].p == pytest.approx(
        0.121, abs=0.01
    )


@pytest.mark.parametrize("kind", [bool, int])
def test_a_pymoo_problem_gets_its_types_and_gives_its_front(kind):
    from pymoo.core.problem import Problem as Theirs

    class Counts(Theirs):
        def _evaluate(self, x, out):
            assert x.dtype == kind
            out["F"] = np.c_[x.sum(axis=1), 3 - x.sum(axis=1)]

        def _calc_pareto_front(self):
            return np.array([[0, 3], [1, 2], [2, 1], [3, 0]])

    problem = Counts(n_var=3, n_obj=2, xl=0, xu=1, vtype=kind)
    assert minimize(problem, evaluations=200, seed=1).f.tolist() == as_formulation(problem).true_front().tolist()
    assert as_formulation("pymoo:kursawe").true_front() is None  # pymoo would download it


@pytest.mark.parametrize("name", ["nsga3", "unsga3", "moead", "rvea", "ctaea"])
def test_pymoos_algorithms_have_the_population_asked_for(name):
    assert Pymoo.named(f"pymoo:{name}", {})._make(15).pop_size == 100


def test_a_carriage_return_begins_no_cell():
    text = frame_as_csv(pd.DataFrame({"kind": ["a\r=1+1", 'b"\r\n'], "n": [1, 2]}))
    assert list(csv.reader(io.StringIO(text, newline=""))) == [["kind", "n"], ["a\r=1+1", "1"], ['b"\r\n', "2"]]
