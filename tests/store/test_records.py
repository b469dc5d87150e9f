"""The record in a results folder: nothing is simulated twice, and nothing is lost."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import distmoea
from distmoea.algorithms.registry import ALGORITHMS
from distmoea.store import records
from distmoea.store.writer import writing
from tests.helpers import ROOT, bits, write
from tests.simulators import OUTPUTS, SPACE, bracket, calls, program_study, record

RUN = ("run", "study.toml", "--serial", "--out")


def test_a_larger_budget_of_nsga2_equals_one_longer_run(command, tmp_path):
    program_study(tmp_path, evaluations=120)
    command(*RUN, "out")
    before = len(calls(tmp_path))
    program_study(tmp_path, evaluations=200)
    assert command(*RUN, "out").status == 0
    assert before <= 120 and 60 < len(calls(tmp_path)) - before <= 80
    command(*RUN, "whole")
    assert bits("out") == bits("whole") and record("out").equals(record("whole"))
    program_study(tmp_path, evaluations=150)
    assert "evaluations was 200, now 150" in command(*RUN, "out").err


def by_budget(problem, evaluate, rng):
    """Its points depend on its budget."""
    x = np.linspace(problem.lower, problem.upper, problem.budget // 2)
    return x, *evaluate(x)


@pytest.mark.parametrize(
    "use", [*ALGORITHMS, "pymoo:nsga2", by_budget], ids=lambda each: getattr(each, "__name__", each)
)
def test_every_search_goes_on_from_its_record(use, tmp_path):
    log = []
    problem = distmoea.Problem(lambda v: bracket(log.append(v) or v), space=SPACE, **OUTPUTS)
    small, large = (30, 45) if use in ("auto", "surrogate") else (350, 11_000 if use == "portfolio" else 700)
    study = {"runs": 1, "algorithms": {"it": {"use": use}}, "problems": {"p": problem}}
    first = distmoea.run(study | {"evaluations": small}, tmp_path, serial=True).evaluations()
    results = distmoea.run(study | {"evaluations": large}, tmp_path, serial=True)
    grown = results.evaluations()
    pd.testing.assert_frame_equal(grown[: len(first)], first, check_dtype=False)
    assert len(first) < len(grown) == results.runs().evaluations[0] and (use is by_budget or len(grown) == large)
    assert len({tuple(v.values()) for v in log}) == len(log) == (~grown.repeat).sum()
    for row in results.solutions().to_dict("records"):
        assert (row["mass"], row["life"]) == (bracket(row)["mass"], bracket(row)["life"])


def test_a_space_of_nine_points_costs_nine_calls(command, tmp_path):
    program_study(
        tmp_path, '["ssga"]', 300, space="{ a = { values = [0, 0.5, 1] }, b = { range = [-1, 1], step = 1 } }"
    )
    command(*RUN, "out")
    assert len(calls(tmp_path)) == 9 and len(record("out")) == 300 and record("out").repeat.sum() == 291


def test_a_damaged_record_is_set_aside_and_made_again(command, tmp_path):
    program_study(tmp_path)
    command(*RUN, "out")
    whole, (file,) = record("out"), Path("out/evaluations").rglob("*.parquet")
    file.write_bytes(file.read_bytes()[:-50])
    assert "is damaged" in command("designs", "out").err
    shutil.rmtree("out/runs")
    assert "is damaged" in command(*RUN, "out").err and record("out").equals(whole)


def test_a_run_whose_evaluations_all_failed_is_tried_afresh(tmp_path):
    licence = tmp_path / "licence"
    problem = distmoea.Problem(lambda v: (v["a"], float(licence.read_text()) - v["a"]), space={"a": (0, 1)})
    study = {"evaluations": 10, "problems": {"p": problem}}
    assert set(distmoea.run(study, tmp_path / "out", serial=True).evaluations().status) == {"failed"}
    licence.write_text("1")
    assert distmoea.run(study, tmp_path / "out", serial=True).evaluations().status.tolist() == ["ok"] * 10


def test_an_edit_is_refused_while_a_run_is_unfinished_and_redo_keeps_its_record(command, tmp_path):
    program_study(tmp_path)
    command(*RUN, "out")
    shutil.rmtree("out/runs")
    program_study(tmp_path, space="{ a = [0, 0.5], b = [-1, 1] }")
    assert command(*RUN, "out").status == 2
    assert command(*RUN, "out", "--redo").status == 0 and record("out").a.max() <= 0.5
    assert len(pd.read_parquet(next(Path("out/set-aside").glob("*.parquet")))) == 120


def test_parts_are_merged_and_rows_that_arrive_twice_are_stored_once(command, tmp_path, monkeypatch):
    program_study(tmp_path)
    command(*RUN, "out")
    monkeypatch.setattr(records, "MOST_PARTS", 4)
    pair, whole = ("nsga2", "part"), record("out")
    shutil.rmtree("out/runs")
    with writing("out", print) as store:
        (rows,) = store.records.parts(pair, 0)
        store.records.discard(pair)
        for begin in np.random.default_rng(1).permutation(range(0, 120, 5)):
            store.record(pair, 0, rows.take(slice(begin, begin + 8)))
        assert record("out").equals(whole) and len(store.records.names(pair)[0]) <= 9
        store.records.close(pair, 0)
    assert record("out").equals(whole) and len(list(Path("out/evaluations/part").iterdir())) == 1


def test_auto_says_and_keeps_what_it_took(command, tmp_path):
    program_study(tmp_path, '["auto"]', 20, "parallel = 3")
    assert "takes surrogate, with 3 points at a time" in command(*RUN, "out").err
    first = bits("out")
    shutil.rmtree("out/runs")
    program_study(tmp_path, '["auto"]', 20, "parallel = 5")
    assert "as its stored runs began" in command(*RUN, "out").err and bits("out") == first
    assert distmoea.load("out").runs()[["search", "offspring"]].values.tolist() == [["surrogate", 3]]


def test_a_folder_without_a_record_still_refuses_a_larger_budget(command, tmp_path):
    program_study(tmp_path, extra="record = false")
    command(*RUN, "out")
    program_study(tmp_path, evaluations=200)
    assert "evaluations was 120, now 200" in command(*RUN, "out").err


def test_results_of_format_2_open_whole_and_grow(command, tmp_path):
    """The fixture has a finished run and one that was killed."""
    shutil.copytree(ROOT / "tests/data/format-2", tmp_path, dirs_exist_ok=True)
    assert json.loads(Path("results/manifest.json").read_text())["format_version"] == 2
    expected = pd.read_csv("evaluations.csv", float_precision="round_trip")
    results = distmoea.load("results")
    pd.testing.assert_frame_equal(results.evaluations(), expected.assign(known=False), check_dtype=False)
    assert (
        len(results.runs()) == 1 and set(results.solutions().metal) <= {"steel", "tin"} and len(results.designs()) > 3
    )
    assert command("report", "results").status == command("export", "results").status == 0
    write(Path("study.toml"), Path("study.toml").read_text().replace("evaluations = 40", "evaluations = 60"))
    assert command(*RUN, "results").status == 0
    grown = results.evaluations()
    assert len(grown) == 120 and len(grown.merge(expected, on=["run", "evaluation", "width", "seconds"])) == len(
        expected
    )


@pytest.mark.parametrize("name", ["ssga", "portfolio", "surrogate"])
def test_a_run_on_arrival_fills_the_gaps_in_its_record(command, tmp_path, name):
    program_study(tmp_path, [name], 110 if name == "ssga" else 30, 'order = "arrival"')
    command(*RUN, "out")
    (file,), first = Path("out/evaluations").rglob("*.parquet"), record("out")
    pq.write_table(pq.read_table(file).take([k for k in range(len(first) - 5) if k not in (3, 20)]), file)
    shutil.rmtree("out/runs")
    before = len(calls(tmp_path))
    assert command(*RUN, "out").status == 0 and len(calls(tmp_path)) - before <= 7
    assert record("out").evaluation.equals(first.evaluation) and record("out").a[21:25].equals(first.a[21:25])
    program_study(tmp_path, ["nsga2"], 110, 'order = "arrival"')
    assert "needs a steady-state search" in command(*RUN, "other").err


def test_results_of_format_3_open_whole_and_grow(command, tmp_path):
    """The fixture's CSV has the number of bits that are set."""
    shutil.copytree(ROOT / "tests/data/format-3", tmp_path, dirs_exist_ok=True)
    assert json.loads(Path("results/manifest.json").read_text())["format_version"] == 3
    write(Path("study.toml"), Path("study.toml").read_text().replace("evaluations = 12", "evaluations = 15"))
    assert "goes on from its record" in command(*RUN, "results").err
    expected, rows = (
        pd.read_csv("evaluations.csv", float_precision="round_trip"),
        distmoea.load("results").evaluations(),
    )
    assert len(rows) == 15
    pd.testing.assert_frame_equal(
        rows.assign(holes=rows.holes.map(sum))[list(expected)][:12], expected, check_dtype=False
    )
