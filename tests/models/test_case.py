"""What goes into a command: its values as they are written, and its case folder."""

import shutil
from pathlib import Path

import pytest

import distmoea
from distmoea.engine.startup.shipping import upload_for
from distmoea.experiment.reader import read_experiment
from tests.helpers import write

CASE = """
evaluations = 12
[problems.p]
command = ["case/Allrun"]
files = ["case"]
templates = ["case/in.txt"]
output = "case/out.txt"
space = { w = [1, 2] }
objectives = ["mass", "life"]
"""


def case_study(folder, script="cp in.txt out.txt"):
    write(folder / "case/Allrun", f'#!/bin/sh\ncd "$(dirname "$0")" && test -d empty && {script}\n').chmod(0o755)
    write(folder / "case/in.txt", "mass = {w}\nlife = -{w}\n")
    write(folder / "case/out.txt", "mass = 0.1\nlife = 0.1\n")
    (folder / "case/empty").mkdir(exist_ok=True)
    return write(folder / "study.toml", CASE)


def test_the_copy_runs_and_the_originals_stay(tmp_path):
    rows = distmoea.run(case_study(tmp_path), tmp_path / "out", serial=True).evaluations()
    assert (rows.mass == rows.w).all() and (tmp_path / "case/out.txt").read_text().startswith("mass = 0.1")


def test_an_earlier_output_file_is_never_read(command, tmp_path):
    done = command("try", case_study(tmp_path, "true"))
    assert done.status == 1 and "did not write 'case/out.txt'" in done.err


def test_what_is_copied_is_hashed_and_sent(command, tmp_path):
    write(tmp_path / "meshes/fine", "1")
    study = case_study(tmp_path)
    (tmp_path / "case/mesh").symlink_to(tmp_path / "meshes")
    upload = upload_for(read_experiment(study))
    assert any(name.endswith("case/mesh/fine") for name in upload) and b"case/empty" in upload["shipped.json"]
    assert command("run", study, "--serial").status == 0
    write(tmp_path / "case/out.txt", "a run by hand")
    assert command("run", study, "--serial").status == 0
    write(tmp_path / "meshes/fine", "2")
    assert "code or data has changed" in command("run", study, "--serial").err


def test_a_script_named_by_its_whole_path_is_part_of_the_model(command, tmp_path):
    script, log = write(tmp_path / "tools/solve.sh", 'echo >>"$1"; echo 1 2\n'), write(tmp_path / "log", "")
    text = f'evaluations = 5\nproblems.p = {{ command = ["sh", "{script}", "{log}"], bounds = [[0, 1]] }}'
    study = write(tmp_path / "a/s.toml", text)
    assert command("run", study, "--serial").status == command("run", study, "--serial").status == 0
    write(script, "echo 1 3\n")
    assert "code or data has changed" in command("run", study, "--serial").err


def deck_study(folder, deck, space, algorithm="auto"):
    write(folder / "deck", deck)
    problem = {"command": ["cat", "deck"], "templates": ["deck"], "space": space, "objectives": ["a", "b"]}
    problem |= {"command": ["cat", str(folder / "deck")], "templates": [str(folder / "deck")]}
    return {"runs": 1, "evaluations": 120, "algorithms": [algorithm], "problems": {"p": problem}}


@pytest.mark.parametrize("algorithm", ["portfolio", "nsga2", "paes", "pymoo:nsga2"])
def test_the_record_and_the_solutions_hold_what_was_written(tmp_path, algorithm):
    space = {"w": [0.0004, 2], "t": [-1e-7, -1e-9], "r": {"range": [1, 1e4], "log": True}}
    study = deck_study(tmp_path, "a = {w:8.3f}\nb = -{w}\nc = {t}\nd = {r:.2e}\n", space, algorithm)
    results = distmoea.run(study, tmp_path / "out", serial=True)
    rows, solutions = results.evaluations(), results.solutions()
    assert (
        (rows.w == rows.a).all() and (rows.b == -rows.a).all() and (rows.t == rows.c).all() and (rows.r == rows.d).all()
    )
    assert rows.w.min() >= 0.001 and rows.t.map(repr).map(len).max() <= 20
    assert len(solutions.merge(rows[~rows.repeat], on=["w", "t", "r", "a"])) == len(solutions) > 5


@pytest.mark.parametrize(
    ("placeholder", "variable", "message"),
    [
        ("{w:6.3f}", [0, 100], "in 7 characters"),
        ("{w:5.3f}", [-1, 1], "in 6 characters"),
        ("{w:8.4g}", [0, 1], "characters"),
        ("{w:10}", [0, 1], "characters"),
        ("{w:>4}", {"choices": ["tin", "steel"]}, "'steel' in 5 characters"),
        ("{w:.1f}", {"range": [0, 1], "step": 0.25}, "give it more digits"),
        ("{w:.2f}", [0.001, 0.004], "can write no value"),
    ],
)
def test_a_format_that_cannot_write_the_range_is_refused(tmp_path, placeholder, variable, message):
    with pytest.raises(distmoea.InputError, match=message):
        distmoea.run(deck_study(tmp_path, placeholder, {"w": variable}), tmp_path / "out", serial=True)


def test_a_command_stored_in_format_2_goes_on(command, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "data/format-2-command", tmp_path, dirs_exist_ok=True)
    before = distmoea.load("results").evaluations()
    done = command("run", "study.toml", "--out", "results", "--serial")
    assert done.status == 0 and "0 new" in done.out + done.err
    assert distmoea.load("results").evaluations().seconds.equals(before.seconds)


def test_a_whole_number_may_be_padded_with_zeros(command, tmp_path):
    write(tmp_path / "deck.txt", "a = 1{n:02d}\nb = -{n}\n")
    problem = 'command = ["cat", "deck.txt"]\ntemplates = ["deck.txt"]\nobjectives = ["a", "b"]'
    write(tmp_path / "s.toml", f"evaluations = 4\n[problems.p]\n{problem}\nspace.n = {{ range = [6, 9], step = 1 }}")
    assert command("run", "s.toml", "--serial").status == 0
    assert sorted(distmoea.load("results/s").designs().a) == [106, 107, 108, 109]
