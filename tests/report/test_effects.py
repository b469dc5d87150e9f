import io
import math

import numpy as np
import pandas as pd
import pytest

import distmoea
from distmoea import Problem


def sampled(problem, evaluations=256, algorithm="sample"):
    study = {"runs": 1, "evaluations": evaluations, "algorithms": [algorithm], "problems": {"p": problem}}
    return distmoea.run(study, "out", serial=True)


def test_known_indices_are_found_and_noise_gets_none(command):
    def model(v):
        a, b, c = v["a"], v["b"], v["c"]
        return {
            "ishigami": math.sin(a) * (1 + 0.1 * c**4) + 7 * math.sin(b) ** 2,
            "product": (1 + a / math.pi) * (2 + b / math.pi),
            "mixed": {"x": 0, "y": 3, "z": 0}[v["kind"]] + math.log10(v["load"]),
            "noise": np.random.default_rng(abs(hash(a))).random(),
        }

    space = {**dict.fromkeys("abc", (-math.pi, math.pi)), "kind": {"choices": list("xyz")}}
    space["load"] = {"range": (1, 1e6), "log": True}
    results = sampled(Problem(model, space=space, objectives=["ishigami", "product"], extras=["mixed", "noise"]))
    with pytest.warns(UserWarning, match="explains little of noise") as warned:
        found = results.effects()
    known = [[0.558, 0.442, 0.244, 0, 0], [13 / 16, 4 / 16, 0, 0, 0], [0, 0, 0, 2 / 5, 3 / 5]]
    assert np.abs(found.to_numpy()[:3, :5] - known).max() < 0.07 and len(warned) == 1
    assert found.loc["noise"].isna().tolist() == [True] * 5 + [False] and found.r2.noise < 0.2
    saved = pd.read_csv(io.StringIO(command("effects", "out", "--format", "csv").out), index_col=0)
    assert np.allclose(saved, found, equal_nan=True)


@pytest.mark.parametrize(("evaluations", "remark"), [(12, "too small"), (3_000, "gathered")])
def test_a_record_that_says_little_is_remarked_on(command, evaluations, remark):
    sampled(Problem(lambda x: (x @ x, (x - 0.1) @ (x - 0.1)), [(-1, 1)] * 4, record=True), evaluations, "portfolio")
    assert remark in command("effects", "out").out


def test_weights_move_the_pick(command):
    results = sampled(Problem(lambda v: (v["a"], 1 - v["a"]), space={"a": (0, 1)}, objectives=["mass", "sag"]))
    picks = [results.designs(pick=True, weights=each).a[0] for each in (None, {"mass": 3}, {"mass": 0})]
    assert picks == pytest.approx([0.5, 0.25, 1], abs=0.01)
    assert f"{picks[1]:.6g}" in command("designs", "out", "--pick", "--weights", "mass=3, sag=1").out
    for weights, message in {
        "mas=1": "'mass'",
        "mass=-1": "from 0 on",
        "mass=0,sag=0": "all are 0",
        "mass=1,5": "2.5",
    }.items():
        done = command("designs", "out", "--pick", "--weights", weights)
        assert done.status == 2 and message in done.err
