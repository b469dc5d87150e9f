"""Bit strings, permutations and unordered choices."""

import itertools
import pickle
import subprocess
from collections import Counter

import moocore
import numpy as np
import pandas as pd
import pytest

import distmoea
from distmoea import InputError, Optimizer, Problem, benchmark, minimize
from tests.helpers import DISTMOEA, bits, write

CITIES = ["New York", "Oslo", "Lima", "New", "Rome"]
MIXED = {"route": {"permutation": CITIES}, "size": (0, 1), "take": {"bits": 9}, "order": {"permutation": 6}}
TAKERS = ["auto", "portfolio", "sample", "ssga", "nsga2", "spea2", "nsga3", "moead", "smsemoa"]


def mixed(v):
    assert sorted(v["route"]) == sorted(CITIES) and sorted(v["order"]) == list(range(6)) and v["take"].dtype == bool
    rest = v["route"].index("Oslo") + np.abs(v["order"] - np.arange(6)).sum() + (v["size"] - 0.3) ** 2
    return v["take"].sum() + rest, 9 - v["take"] @ np.linspace(0.5, 1.5, 9) + rest


@pytest.mark.parametrize("algorithm", TAKERS)
def test_a_mixed_space_is_searched(algorithm):
    result = minimize(Problem(mixed, space=MIXED), algorithm, evaluations=3000, seed=2)
    assert not result.failures and np.allclose([mixed(dict(zip(MIXED, row))) for row in result.x], result.f)
    assert algorithm == "sample" or result.f.sum(axis=1).min() < 8.5
    assert algorithm not in ("auto", "portfolio") or not result.history().repeat.any()


@pytest.mark.parametrize("algorithm", ["surrogate", "abyss", "paes", "microga", "microga2", "pymoo:nsga2"])
def test_an_algorithm_that_cannot_says_which_can(algorithm):
    with pytest.raises(InputError, match=r"cannot vary route .* nsga2"):
        minimize(Problem(mixed, space=MIXED), algorithm)


@pytest.mark.parametrize("algorithm", ["portfolio", "ssga", "nsga2", "moead", "abyss", "paes", "microga", "microga2"])
def test_a_neighbour_in_the_list_of_choices_is_no_likelier_than_another(algorithm):
    space = {"a": (0, 1), "k": {"choices": list(range(9))}}
    problem = Problem(lambda v: (v["a"] + (v["k"] != 4), 1 - v["a"] + (v["k"] != 4)), space=space)
    counts = Counter(minimize(problem, algorithm, evaluations=6000, seed=3).history().k[2000:])
    near, far = counts[3] + counts[5], counts[0] + counts[8]
    assert counts[4] > near and min(near, far) > 0.5 * max(near, far) > 10


@pytest.mark.parametrize("algorithm", ["auto", "portfolio"])
@pytest.mark.parametrize(
    "space",
    [
        {"a": {"bits": 6}},
        {"a": {"range": (0, 7), "step": 1}, "b": {"choices": list("abcdefgh")}},
        {"k": {"choices": [0, 1]}, "a": {"range": (1, 63), "step": 1, "when": "k == 1"}},
    ],
)
def test_no_point_is_repeated_while_there_are_new_ones(algorithm, space):
    problem = Problem(lambda v: (np.sum(v["a"]), np.sum(v["a"])), space=space)
    assert (~minimize(problem, algorithm, evaluations=62, seed=1).history().repeat).all()
    assert minimize(problem, algorithm, evaluations=90, seed=1).evaluations == 90


@pytest.mark.parametrize(("name", "size"), [("knapsack", 12), ("tsp", 7), ("qap", 7)])
def test_the_exact_front_of_a_small_instance_is_found(name, size):
    problem, signs = benchmark(name, size=size, seed=4), -1 if name == "knapsack" else 1
    y = problem.function(
        list(itertools.product([0, 1], repeat=size) if signs < 0 else itertools.permutations(range(size)))
    )
    exact = moocore.filter_dominated(signs * y[(y[:, 2:] <= 0).all(axis=1), :2])
    assert sorted(minimize(problem, "auto", evaluations=2500, seed=1).f.tolist()) == sorted((signs * exact).tolist())


def test_the_built_in_formulas_equal_plain_ones():
    rng, (knapsack, tsp, qap) = (
        np.random.default_rng(0),
        (benchmark(n, size=9).function for n in ("knapsack", "tsp", "qap")),
    )
    take, order = rng.integers(2, size=9), rng.permutation(9)
    assert np.array_equal(knapsack(take), knapsack.data[2:].reshape(3, 9) @ take - [0, 0, knapsack.data[1]])
    maps = tsp.data[2:].reshape(2, 2, 9)[:, :, order]
    assert np.array_equal(tsp(order), np.rint(np.linalg.norm(maps - np.roll(maps, 1, 2), axis=1)).sum(axis=1))
    sites, flows = qap.data[2:20].reshape(2, 9)[:, order], qap.data[20:].reshape(2, 4, 2, 9).astype(int)
    assert qap(order).tolist() == [
        sum((np.abs(sites - sites[:, to]) * amount).sum() for to, amount in f) for f in flows
    ]


def test_a_command_gets_lists_and_an_export_comes_back_as_known(command, tmp_path):
    write(
        tmp_path / "s.sh",
        f'echo "$1|$2" >>{tmp_path}/calls; echo "ones = $(echo $1 | tr -cd 1 | wc -c)"; echo "n = ${{2%% *}}"',
    )
    text = """
        evaluations = 20
        [problems.p]
        command = ["sh", "s.sh", "{take}", "{order}"]
        objectives = { ones = "max", n = "min" }
        formulas = { taken = "sum(take)" }
        constraints = { taken = "<= 3" }
        [problems.p.space]
        take = { bits = 70 }
        order = { permutation = 4 }
        route = { permutation = ["New York", "New", "a,b"] }
    """
    assert command("run", write(tmp_path / "a.toml", text), "--serial").status == 0
    stored, lines = pd.read_parquet("results/a/evaluations"), (tmp_path / "calls").read_text().splitlines()
    assert lines == [
        f"{' '.join(map(str, a.astype(int)))}|{' '.join(map(str, b))}" for a, b in zip(stored["take"], stored.order)
    ]
    assert (
        stored.ones.max() == 3
        and stored["take"][0].dtype == bool
        and "(70 in all)" in command("designs", "results/a").out
    )
    command("export", "results/a")
    (exported,) = (tmp_path / "results/a/export").glob("evaluations/*.csv")
    assert (
        command(
            "run",
            write(tmp_path / "b.toml", text.replace("formulas =", f'known = "{exported}"\nformulas =')),
            "--serial",
        ).status
        == 0
    )
    again = distmoea.load("results/b").evaluations()
    assert [list(each) for each in again.route[again.known]] == [list(each) for each in stored.route]
    assert len((tmp_path / "calls").read_text().splitlines()) == 40 and not again.repeat.any()


def test_ask_and_tell_with_start_add_and_a_pickle():
    first = {"route": CITIES[::-1], "size": 0.5, "take": [1, 0] * 4 + [1], "order": "5 4 3 2 1 0"}
    optimizer = Optimizer(space=MIXED, start=[first], seed=1)
    optimizer.add({**first, "size": 0.25}, (9, 9))
    for count in range(40):
        point = (optimizer := pickle.loads(pickle.dumps(optimizer))).ask()
        assert count or (point.values["route"], point.values["order"].tolist()) == (CITIES[::-1], [5, 4, 3, 2, 1, 0])
        optimizer.tell(point, mixed(point.values))
    assert len(optimizer.result().history()) == 41


@pytest.mark.parametrize(
    ("variable", "start", "message"),
    [
        ({"bits": 0}, None, "from 1 to 1,000,000"),
        ({"permutation": 100_001}, None, "from 1 to 100,000"),
        ({"permutation": ["a", "b", "a"]}, None, "'a' is there twice"),
        ({"permutation": 3}, [{"v": [0, 1, 1]}], "no permutation"),
        ({"permutation": 3}, [{"v": [1, 2, 3]}], "each of 0 to 2"),
        ({"bits": 3}, [{"v": [1, 0]}], "expected 3 bits"),
        ({"bits": 2}, [{"v": [1, 2]}], "no bit"),
    ],
)
def test_bad_input(variable, start, message):
    with pytest.raises(InputError, match=message):
        Problem(sum, space={"v": variable}, start=start)


def test_a_mixed_run_that_was_killed_goes_on_to_the_same_bits(command, tmp_path):
    model = """
        import os, pathlib
        def f(v):
            with open("calls", "a") as log:
                log.write(".")
            if pathlib.Path("calls").stat().st_size == 150:
                os.kill(os.getpid(), 9)
            rest = abs(v["order"] - range(6)).sum() + v["size"]
            return v["take"].sum() + rest, rest - v["take"] @ range(9)
    """
    write(tmp_path / "model.py", model)
    space = "size = [0, 1], take = { bits = 9 }, order = { permutation = 6 }"
    write(tmp_path / "a.toml", f'evaluations = 300\nproblems.p = {{ use = "model.py:f", space = {{ {space} }} }}')
    assert subprocess.run([*DISTMOEA, "run", "a.toml", "--serial", "--runs", "1"]).returncode == -9
    for out in ("results/a", "whole"):
        assert command("run", "a.toml", "--serial", "--runs", 1, "--out", out).status == 0
    assert bits("results/a") == bits("whole")
