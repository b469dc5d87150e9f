"""Variables and outputs by name."""

import numpy as np
import pandas as pd
import pytest

import distmoea
from distmoea import InputError, Problem, minimize
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.problems.problem import formulation_of
from tests.simulators import OUTPUTS, SPACE, bracket

START = {"width": 2.0, "load": 4700.0, "ribs": 4, "bolt": 8, "metal": "alloy", "coated": True}


def random_search(problem, evaluate, rng):
    while True:
        evaluate(rng.uniform(problem.lower, problem.upper, (7, problem.variables)))


@pytest.mark.parametrize(
    "name", [*ALGORITHMS, "pymoo:nsga2", random_search], ids=lambda each: getattr(each, "__name__", each)
)
def test_every_algorithm_sees_and_returns_real_values(name):
    seen, budget = [], 60 if name in ("auto", "surrogate") else 600
    problem = Problem(lambda v: bracket(seen.append(v) or v), space=SPACE, **OUTPUTS, start=[START])
    result = minimize(problem, name, evaluations=budget, seed=1)
    history = result.history()
    assert seen[0] == START and {tuple(map(type, v.values())) for v in seen} == {(float, float, int, int, str, bool)}
    assert history.evaluation.tolist() == list(range(budget))
    assert history[~history.repeat][list(SPACE)].to_dict("records") == seen
    assert len({tuple(v.values()) for v in seen}) == len(seen)
    assert set(history.ribs) <= {0, 2, 4, 6, 8} and set(history.bolt) <= {4, 5, 6, 8, 10}
    assert history.load.between(1e3, 1e6).all() and result.feasible
    for x, f in zip(result.x, result.f):
        outputs = bracket(dict(zip(SPACE, x)))
        assert f.tolist() == [outputs["mass"], outputs["life"]] and outputs["stress"] <= 250
    ok = history[history.status == "ok"]
    np.testing.assert_allclose(ok.violation, np.maximum(ok.stress - 250, 0) / 250 + np.maximum(1e4 - ok.life, 0) / 1e4)
    assert history.message[history.status == "failed"].str.contains("inside out").all()
    assert result.failures == len(history) - len(ok)


def test_each_value_is_drawn_equally_and_a_log_range_by_decades():
    history = minimize(Problem(bracket, space=SPACE, **OUTPUTS), random_search, evaluations=3000, seed=1).history()
    for column in (history.ribs, history.bolt, history.metal, np.log10(history.load).astype(int)):
        assert column.value_counts(normalize=True).to_numpy() == pytest.approx(1 / column.nunique(), rel=0.15)


def test_positional_returns_and_vectorized_functions_give_the_same_run():
    def positional(v):
        return [bracket(v)[name] for name in ("mass", "life", "stress", "sag")]

    def vectorized(columns):
        return pd.DataFrame(map(bracket, pd.DataFrame(columns).to_dict("records")))

    runs = [
        minimize(
            Problem(function, space=SPACE, **OUTPUTS, vectorized=function is vectorized),
            "nsga2",
            evaluations=300,
            seed=1,
        )
        for function in (bracket, positional, vectorized)
    ]
    for other in runs[1:]:
        assert (
            other.history()
            .drop(columns=["seconds", "message"])
            .equals(runs[0].history().drop(columns=["seconds", "message"]))
        )


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        ({"range": (0.1, 0.75), "step": 0.1}, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        ({"range": (-0.3, 0.3), "step": 0.3}, [-0.3, 0.0, 0.3]),
        ({"range": (1, 4), "step": 1, "log": True}, [1, 2, 3, 4]),
        ({"values": [4.7, 1, 22]}, [1, 4.7, 22]),
        ({"range": (5, 5), "log": True}, [5.0]),
        ({"choices": ["1", 2, "=3"]}, ["1", 2, "=3"]),
    ],
)
def test_a_small_space_costs_each_of_its_points_once(variable, values):
    seen = []
    result = minimize(Problem(lambda v: seen.append(v["v"]) or (0, 1), space={"v": variable}), evaluations=300, seed=1)
    assert sorted(map(repr, seen)) == sorted(map(repr, values)) and result.history().repeat.sum() == 300 - len(values)


def test_a_noisy_problem_repeats_its_points():
    problem = Problem(lambda v, seed: (seed, -seed), space={"v": {"choices": ["a"]}}, noisy=True)
    history = minimize(problem, evaluations=120, seed=1).history()
    assert not history.repeat.any() and history.f1.nunique() == 120


def test_two_sided_limits_and_equalities():
    limits = {"f1": [">= 0.2", "< 0.6"], "gap": "= 0.5"}
    problem = Problem(lambda x: (x[0], -x[0], x[1]), [(0, 1)] * 2, constraints=limits, tolerance=0.01)
    designs = minimize(problem, "portfolio", evaluations=2000, seed=1).designs()
    assert len(designs) > 20 and designs.f1.between(0.2, 0.6).all() and designs.gap.between(0.49, 0.51).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"space": {"r": {"range": (0, 5), "log": True}}}, "r: a log range must stay above 0"),
        ({"space": {"r": {"choices": []}}}, "one or more"),
        ({"space": {"r": {"choices": ["a", "a"]}}}, "twice"),
        ({"space": {"r": ["a", "b"]}}, "choices = "),
        ({"space": {"r": {"rnage": (0, 1)}}}, "did you mean 'range'"),
        ({"space": {"r": {"range": (0, 1), "step": 2}}}, "fits in the range"),
        ({"space": {"r": {"values": [1, 2], "log": True}}}, "expected one of"),
        ({"bounds": [(0, 1)]}, "either"),
        ({"constraints": {"stress": "<= 250 MPa"}}, "without units"),
        ({"constraints": {"stress": 250}}, "expected a limit"),
        ({"constraints": {"stress": ["<= 1", ">= 2"]}}, "no value meets"),
        ({"extras": "sag"}, "list of names"),
        ({"start": [START | {"width": 9}]}, "point 1: width: expected a number from 0.5 to 3"),
        ({"start": [START | {"ribs": 3}]}, "between its steps"),
        ({"start": [START | {"metal": "stel"}]}, "did you mean 'steel'"),
        ({"start": [{key.replace("width", "widht"): value for key, value in START.items()}]}, "did you mean 'width'"),
        ({"start": [{"width": 1}]}, "no value for load"),
    ],
)
def test_bad_input(given, message):
    with pytest.raises(InputError, match=message):
        Problem(bracket, **{"space": SPACE, **OUTPUTS, **given})


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("width,load,ribs,bolt,metal,coated\n2.5,4700,4,8,alloy,true\n", "utf-8"),
        ("Coated;Metal;Bolt;Ribs;Load;Width;;\r\nTRUE;Alloy;8;4;4.700,00;2,5;;\r\n;;;;;;;\r\n", "utf-8-sig"),
        ('sep=,\nwidth,load,ribs,bolt,metal,coated,Größe\n2.5,"4,700",4.0,8.00,alloy,True,x', "cp1252"),
        ("Trial 3\nwidth\tload\tribs\tbolt\tmetal\tcoated\tmass\n2,5\t4,70E+03\t4\t8\talloy\ttrue\t1\n", "utf-16"),
    ],
)
def test_a_start_file_is_read_as_spreadsheets_save_it(tmp_path, text, encoding):
    (tmp_path / "start.csv").write_bytes(text.encode(encoding))
    problem = Problem(bracket, space=SPACE, **OUTPUTS, start=tmp_path / "start.csv")
    assert formulation_of(problem).start.tolist() == [[2.5, 4700, 4, 8, 1, 1]]


def test_an_earlier_folder_and_its_designs_file_are_starts(command, tmp_path):
    study = {"evaluations": 40, "problems": {"p": Problem(bracket, space=SPACE, **OUTPUTS)}}
    designs = distmoea.run(study, "first", serial=True).designs()
    command("designs", "first", "--out", "designs.csv")
    for start in ("first", "designs.csv", designs):
        problem = Problem(bracket, space=SPACE, **OUTPUTS, start=start)
        history = minimize(problem, "auto", evaluations=len(designs), seed=2).history()
        assert sorted(history.mass) == sorted(designs.mass) and sorted(history.life) == sorted(designs.life)
    with pytest.raises(InputError, match="too few for the"):
        minimize(problem, "auto", evaluations=1)
