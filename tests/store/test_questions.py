"""A changed question goes on from the record; a changed model does not."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import distmoea
from distmoea import InputError, Problem
from distmoea.algorithms.registry import ALGORITHMS
from tests import week
from tests.helpers import ROOT, bits, write
from tests.simulators import OUTPUTS, SPACE, bracket, calls

FIRST, SECOND = week.DAYS[0][:5], week.DAYS[1][:5]


def test_a_week_of_changes(command, tmp_path):
    def run(study, out):
        done = command("run", study, "--out", out, "--serial")
        assert done.status == 0, done.err
        return done.err

    week.live_through(tmp_path, run)
    plain = pd.read_parquet(tmp_path / "out/evaluations").query("status == 'ok'")
    assert ((plain.violation == 0) == (plain.stress <= 250)).all() and command("report", "out").status == 0


def test_an_output_that_no_row_has_is_named_before_anything_is_spent(command, tmp_path):
    command("run", week.study_of(tmp_path, *FIRST), "--out", "out", "--serial")
    before, files = len(calls(tmp_path)), {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    done = command("run", week.study_of(tmp_path, "costs", *FIRST[1:4], 50), "--out", "out", "--serial")
    assert done.status == 2 and "none of the 40 stored evaluations has 'costs'; did you mean 'cost'" in done.err
    assert len(calls(tmp_path)) == before and files == {path: path.read_bytes() for path in Path("out").rglob("*.*")}


def test_rows_without_a_new_output_stay_and_serve_again_later(tmp_path):
    def study(function, second, budget):
        problem = Problem(function, space={"a": (0, 1)}, objectives=["cost", second])
        return {"evaluations": budget, "problems": {"p": problem}}

    def new(v):
        return {"cost": v["a"], "life": -v["a"], "sag": 1 - v["a"]}

    distmoea.run(study(lambda v: {"cost": v["a"], "life": -v["a"]}, "life", 10), tmp_path, serial=True)
    results = distmoea.run(study(new, "sag", 18), tmp_path, serial=True, keep=True)
    assert results.evaluations().status.tolist() == ["incomplete"] * 10 + ["ok"] * 8 and len(results.designs()) == 8
    assert set(distmoea.run(study(new, "life", 18), tmp_path, serial=True).evaluations().status) == {"ok"}


def test_a_comparison_refuses_and_offers_keep(command, tmp_path):
    head, flags = 'runs = 2\n        algorithms = ["portfolio", "paes"]', ("--out", "out", "--serial")
    command("run", week.study_of(tmp_path, *FIRST, head=head), *flags)
    before, study = len(calls(tmp_path)), week.study_of(tmp_path, *SECOND, head=head)
    assert (done := command("run", study, *flags)).status == 2 and "--keep to go on" in done.err
    assert command("run", study, *flags, "--keep").status == 0 and len(calls(tmp_path)) == before
    assert distmoea.load("out").solutions().query("violation == 0").width.min() >= 2


def test_a_changed_model_is_refused_unless_its_version_stays(command, tmp_path):
    def run(extra, edit=""):
        study = week.study_of(tmp_path, *SECOND, extra=extra)
        write(script := study.with_name("solve.sh"), script.read_text() + edit)
        return command("run", study, "--out", "out", "--serial")

    run("")
    assert "its code or data has changed" in run("", "# a remark\n").err
    assert run('version = "1"').status == 0 and run('version = "1"', "# a remark\n").status == 0
    assert (done := run('version = "2"')).status == 2 and "version was '1', now '2'" in done.err
    assert len(calls(tmp_path)) <= 40


def test_outputs_by_position_cannot_be_renamed_in_silence(tmp_path):
    def study(**outputs):
        problem = Problem(lambda v: (v["a"], -v["a"], 2.0), space={"a": (0, 1)}, **outputs)
        return {"evaluations": 10, "problems": {"p": problem}}

    distmoea.run(study(objectives=["mass", "life"], extras=["sag"]), tmp_path, serial=True)
    distmoea.run(study(objectives=["mass", "life"], constraints={"sag": "<= 3"}), tmp_path, serial=True)
    with pytest.raises(InputError, match="gives its outputs by position"):
        distmoea.run(study(objectives=["mass", "sag"], extras=["life"]), tmp_path, serial=True)


@pytest.mark.parametrize("more", [0, 3, 250])
@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name not in ("auto", "surrogate")])
def test_every_search_goes_on_under_another_question(name, more, tmp_path):
    log = []

    def run(budget, **changes):
        problem = Problem(lambda v: bracket(log.append(v) or v), **{"space": SPACE, **OUTPUTS, **changes})
        study = {"runs": 1, "evaluations": budget, "algorithms": [name], "problems": {"p": problem}}
        return distmoea.run(study, tmp_path, serial=True, keep=True)

    metals = run(200).evaluations().metal.tolist()
    before, space = len(log), SPACE | {"metal": {"choices": ["alloy", "steel"]}, "ribs": (0, 8)}
    results = run(200 + more, space=space, constraints={"stress": "<= 200"})
    assert len(log) - before <= more and results.evaluations().evaluation.tolist() == list(range(200 + more))
    assert (
        results.evaluations().metal[:200].tolist() == metals
        and len(pd.read_parquet(tmp_path / "evaluations")) == 200 + more
    )
    for row in results.solutions().to_dict("records"):
        assert row["metal"] != "tin" and bracket(row)["stress"] <= 200 and bracket(row)["mass"] == row["mass"]
    whole = bits(tmp_path)
    shutil.rmtree(tmp_path / "runs")
    before = len(log)
    run(200 + more, space=space, constraints={"stress": "<= 200"})
    assert bits(tmp_path) == whole and len(log) == before


def test_a_folder_of_format_2_takes_a_new_question(command, tmp_path):
    shutil.copytree(ROOT / "tests/data/format-2", tmp_path, dirs_exist_ok=True)
    old, text = distmoea.load("results").evaluations(), Path("study.toml").read_text()
    write(Path("study.toml"), text.replace("<= 250", "<= 150").replace('life = "max"', 'sag = "min"'))
    assert command("run", "study.toml", "--out", "results", "--serial", "--keep").status == 0
    new = distmoea.load("results").evaluations()
    assert len(new) == 80 and len(new.merge(old, on=["run", "evaluation", "width", "life"])) == len(old)
    assert distmoea.load("results").designs().stress.max() <= 150


def test_designs_of_a_noisy_problem_are_means(tmp_path):
    def noisy(v, seed):
        noise = np.random.default_rng(seed).normal(0, {"steady": 0.01, "wild": 3}[v["kind"]])
        return {"cost": (v["kind"] == "wild") + noise, "life": 1.0}

    problem = Problem(noisy, space={"kind": {"choices": ["steady", "wild"]}}, objectives=["cost", "life"], noisy=True)
    study = {"runs": 2, "evaluations": 100, "algorithms": ["nsga2"], "problems": {"p": problem}}
    results = distmoea.run(study, tmp_path, serial=True)
    rows, (design,) = results.evaluations(), results.designs().itertuples()
    steady = rows[rows.kind == "steady"]
    assert rows.kind[rows.cost.idxmin()] == "wild" and (design.kind, design.replicates) == ("steady", len(steady))
    assert design.cost == pytest.approx(steady.cost.mean())
