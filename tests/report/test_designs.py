"""`distmoea designs`, against a plain reading of the record."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import distmoea
from distmoea.study import queue
from tests.helpers import ROOT
from tests.simulators import OUTPUTS, SPACE, bracket


def study_of(**changes):
    problem = distmoea.Problem(bracket, space=SPACE, **OUTPUTS | changes)
    return {"runs": 2, "evaluations": 400, "algorithms": ["nsga2"], "problems": {"bracket": problem}}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return distmoea.run(study_of(), tmp_path_factory.mktemp("designs"), serial=True)


def naive(rows):
    rows = rows[rows.violation == 0].drop_duplicates(list(SPACE))
    f = rows[["mass", "life"]].to_numpy() * [1, -1]
    return sorted(rows.mass[[not ((f <= each).all(axis=1) & (f < each).any(axis=1)).any() for each in f]])


@pytest.mark.parametrize(
    ("where", "query"),
    [
        ([], "run >= 0"),
        (["metal == tin"], "metal == 'tin'"),
        (["METAL!='steel'", "bolt<8"], "metal != 'steel' and bolt < 8"),
        (["coated = false", "sag >= 0.5", "run == 1"], "not coated and sag >= 0.5 and run == 1"),
    ],
)
def test_conditions_filter_before_dominance(command, results, where, query):
    designs = results.designs(where=where)
    assert sorted(designs.mass) == naive(results.evaluations().query(query)) != []
    assert list(designs) == [*SPACE, "mass", "life", "stress", "sag", "algorithm", "problem", "run", "evaluation"]
    printed = command("designs", results.folder, "--format", "csv", *(f"--where={each}" for each in where)).out
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed)), designs, check_dtype=False)


def test_sort_and_pick(command, results):
    designs = results.designs(sort="life")
    assert designs.life.is_monotonic_decreasing and results.designs(sort="width").width.is_monotonic_increasing
    gaps = (
        (designs.mass - designs.mass.min()) / np.ptp(designs.mass),
        (designs.life.max() - designs.life) / np.ptp(designs.life),
    )
    assert results.designs(pick=True).mass.tolist() == [designs.mass[np.hypot(*gaps).idxmin()]]
    text = " ".join(command("designs", results.folder).out.split())
    assert "steel" in text and "improving" in text and "bolt is on its upper bound 10" in text


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("__import__('os').mkdir('hacked') == 1", "unknown column"),
        ("mass < 1 + 1", "one plain number"),
        ("mass", "expected a column"),
        ("mas < 3", "did you mean 'mass'"),
        ("metal > tin", "have no order"),
        ("metal == stel", "did you mean 'steel'"),
    ],
)
def test_a_condition_is_never_evaluated(command, results, where, message):
    done = command("designs", results.folder, "--where", where)
    assert done.status == 2 and message in done.err and not Path("hacked").exists()


def test_with_nothing_feasible_it_names_the_limits_and_the_nearest_misses(command, results):
    none = distmoea.run(study_of(constraints={"stress": "<= 5", "life": ">= 1"}), "out", serial=True)
    text, least = command("designs", "out").out, none.evaluations().stress.min()
    assert "stress <= 5 fails in" in text and "life >= 1 fails" not in text and text.count(f"{least:.6g}") >= 2
    with pytest.warns(RuntimeWarning, match="No design is feasible"):
        assert none.designs().empty
    assert "mass < 0 fails in" in command("designs", results.folder, "--where", "mass < 0").out


def test_folders_of_format_1(command):
    shutil.copytree(ROOT / "tests/data/format-1/results", "old")
    designs, solutions = distmoea.load("old").designs(where="x1 <= 4"), distmoea.load("old").solutions()
    assert len(designs) > 20 and designs.x1.max() <= 4 and set(designs.f1) <= set(solutions.f1)
    assert command("designs", "old", "--format", "html").out == "old/designs.html\n"


def test_an_unfinished_run_without_a_record_has_designs(command, monkeypatch):
    def function(x):
        log.append(x)
        if len(log) == 250:
            raise KeyboardInterrupt
        return x[0], 1 - x[0] + x[1]

    log = []
    monkeypatch.setattr(queue, "SLICE_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        distmoea.run(
            {"algorithms": ["nsga2"], "runs": 1, "problems": {"p": distmoea.Problem(function, [(0, 1)] * 2)}},
            "out",
            serial=True,
        )
    assert distmoea.load("out").runs().empty and len(distmoea.load("out").designs()) > 5


def test_one_algorithm_leads_with_designs_and_compares_nothing(command, results):
    text, page = (
        command("report", results.folder).out,
        command("report", results.folder, "--format", "html", "--out", "-").out,
    )
    assert (
        text.startswith("bracket: ")
        and "steel" in text
        and not any(word in text for word in ("* best", "rank", "Whitney"))
    )
    body = page[page.index("<body>") : page.index("<script>")]
    assert body.index('class="explorer"') < body.index("Hypervolume") and not any(
        word in body for word in ("Mean rank", 'class="best"', "Tests")
    )
    command("export", results.folder, "--out", "export")
    assert len(pd.read_csv("export/evaluations/bracket.csv")) == 800 and "steel" in set(
        pd.read_csv("export/solutions/bracket.csv").metal
    )
    assert results.runs().x[0][0][4] in SPACE["metal"]["choices"]


def test_one_run_in_python():
    result = distmoea.minimize(study_of()["problems"]["bracket"], evaluations=400, seed=1)
    assert sorted(result.designs().mass) == naive(result.history())
    assert result.plot().collections[0].get_offsets().tolist() == result.f.tolist()
    many = distmoea.minimize(distmoea.benchmark("dtlz2", objectives=5), evaluations=400, seed=1)
    assert len(many.plot().lines) == len(many.f) == len(many.designs())
