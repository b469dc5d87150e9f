"""Evaluations that exist already."""

import pickle

import numpy as np
import pandas as pd
import pytest

import distmoea
from distmoea import InputError, Optimizer, Problem, minimize
from distmoea.algorithms.registry import ALGORITHMS
from tests.helpers import ROOT, write

SPACE, GOALS = dict.fromkeys("abcd", (-1, 1)), ["near", "far"]


def bowls(v):
    x = np.array([v[name] for name in SPACE])
    return {"near": np.square(x - 0.3).sum(), "far": np.square(x + 0.3).sum(), "total": x.sum()}


def known(count, spread=1.0):
    rng = np.random.default_rng(5)
    points = rng.uniform(-0.3, 0.3, (count, 1)) * (1 - spread) + spread * rng.uniform(-1, 1, (count, 4))
    return pd.DataFrame([row | bowls(row) for row in pd.DataFrame(points, columns=list(SPACE)).to_dict("records")])


def off_the_front(rows):
    return (np.sqrt(rows.near) + np.sqrt(rows.far) - 1.2).median()


def test_auto_begins_near_the_front():
    rows = minimize(
        Problem(bowls, space=SPACE, objectives=GOALS, known=known(60)), "auto", evaluations=8, seed=1
    ).history()
    assert rows.known.tolist() == [True] * 60 + [False] * 8 and rows.total.notna().all()
    assert off_the_front(rows[~rows.known]) < 0.1 * off_the_front(rows[rows.known])


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_search_begins_from_them_and_never_simulates_them(name):
    seen, budget, rows = [], 10 if name in ("auto", "surrogate") else 170, known(150, spread=0.02)
    problem = Problem(lambda v: bowls(seen.append(v) or v), space=SPACE, objectives=GOALS, known=rows)
    result = minimize(problem, name, evaluations=budget, seed=1)
    assert result.evaluations == budget and len(result.history()) == 150 + budget and 0 < len(seen) <= budget
    assert not len(pd.DataFrame(seen).merge(rows)) and result.designs().known.any()
    first = pd.DataFrame(map(bowls, seen[:20]))
    if name != "sample":  # it fills the space, whatever is known
        assert (np.sqrt(first.near) + np.sqrt(first.far) - 1.2).quantile(0.25) < 0.1 * off_the_front(known(150))
    assert all([*bowls(dict(zip(SPACE, x))).values()][:2] == f.tolist() for x, f in zip(result.x, result.f))


ROD = {"space": {"width": (0.5, 3), "metal": {"choices": ["steel", "tin"]}}, "objectives": ["mass", "sag"]}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("width,metal,mass,sag\n1.5,tin,1250.5,0.25\n4,tin,1,1\n2,gold,1,1\n2,tin,,1\n", "utf-8"),
        (
            "Trial\nSag [mm];Mass;Metal;Width;Note\n0,25;1.250,5;Tin;1,5;gut\n1;1;tin;4\n1;1;gold;2\n1;#N/A;tin;2",
            "utf-16",
        ),
    ],
)
def test_a_sheet_with_rows_that_cannot_be_used(command, tmp_path, text, encoding):
    (tmp_path / "old.csv").write_bytes(text.encode(encoding))
    write(tmp_path / "rod.py", "def rod(v):\n    return {'mass': 2000 * v['width'], 'sag': 1 / v['width']}")
    study = """
        evaluations = 5
        [problems.rod]
        use = "rod.py:rod"
        space = { width = [0.5, 3], metal = { choices = ["steel", "tin"] } }
        objectives = ["mass", "sag"]
        known = "old.csv"
    """
    done = command("run", write(tmp_path / "s.toml", study), "--serial", "--out", "out")
    assert "1 of 4 rows lack a value for mass" in done.err and "2 of 4 rows lie outside the space" in done.err
    results = distmoea.load("out")
    assert results.evaluations().known.tolist() == [True] * 4 + [False] * 5 and results.evaluations().metal[2] == "gold"
    assert results.designs().query("known")[["width", "mass", "sag"]].values.tolist() == [[1.5, 1250.5, 0.25]]
    assert "4 known and 5 evaluations in 1 run" in command("designs", "out").out
    assert command("designs", "out", "--format", "html").status == command("export", "out").status == 0
    for source in ("out", "out/export/evaluations/rod.csv"):
        with pytest.warns(UserWarning, match="known"):
            assert len(Optimizer(**ROD, known=source).result().designs()) == len(results.designs())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"widht": 1, "metal": "tin", "mass": 1, "sag": 1}], "did you mean 'width'"),
        ([{"width": 1, "metal": "tin"}], "no column for mass, sag"),
        ([{"width": 1, "metal": "tin", "mass": "4,700", "sag": 1}], "row 1: mass: '4,700' may be 4.7 or 4700"),
        ([{"width": 1, "metal": "tin", "mass": "4.7k", "sag": 1}], "not a plain number"),
        (3, "expected a CSV file"),
    ],
)
def test_bad_rows_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        Optimizer(**ROD, known=rows)


@pytest.mark.parametrize("algorithm", ["auto", "portfolio", "ssga"])
def test_tell_with_other_values_and_add(algorithm):
    optimizer = Optimizer(**ROD, algorithm=algorithm, evaluations=100, seed=1, start=[[1, "tin"], [2, "tin"]])
    optimizer.add({"width": 2.5, "metal": "steel"}, {"mass": 5, "sag": 1, "cost": 7})
    optimizer.tell(optimizer.ask(), [1, 3], values={"width": 1.25})
    with pytest.warns(UserWarning, match="outside the space"):
        optimizer.tell(optimizer.ask(), [0, 0], values={"width": 9})
    with pytest.raises(InputError, match="did you mean 'steel'"):
        optimizer.add({"width": 2, "metal": "stel"}, [1, 1])
    for each in (optimizer, pickle.loads(pickle.dumps(optimizer))):
        rows = each.result().history()
        assert (
            rows[["width", "known"]].values.tolist() == [[2.5, True], [1.25, False], [9, False]] and rows.cost[0] == 7
        )
        assert each.remaining == 98 and each.result().x.tolist() == [[1.25, "tin"], [2.5, "steel"]]


def test_an_optimizer_pickled_with_format_2_goes_on():
    optimizer = pickle.loads((ROOT / "tests/data/format-2/optimizer.pickle").read_bytes())
    assert (optimizer.remaining, len(optimizer.pending), optimizer.result().failures) == (8, 2, 1)
    while optimizer.remaining:
        point = (optimizer.pending or [optimizer.ask()])[0]
        optimizer.tell(point, [point.values["width"], 1 / point.values["width"]])
    rows = optimizer.result().history()
    assert len(rows) == 20 and (rows.mass == rows.width).sum() == 19
