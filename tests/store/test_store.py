"""Resuming, extending and changing a study, without Ray."""

import json
import os
import resource
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import distmoea
from distmoea.store.writer import writing
from tests.helpers import DISTMOEA, ROOT, bits, is_running, stored, write

STUDY = """
runs = 3
evaluations = 400
problems = ["zdt1"]
[algorithms]
ssga = {}
nsga2 = { population = 20 }
"""
OWN = """
runs = 2
evaluations = 200
algorithms = ["ssga"]
[problems]
zdt1 = {}
own = { use = "code/own.py:problem", files = ["code/data.txt"] }
"""


@pytest.fixture
def run(command, tmp_path):
    return lambda text, *flags: command("run", write(tmp_path / "study.toml", text), "--serial", "--out", "out", *flags)


def test_the_stored_columns_and_seeds(run):
    assert run(STUDY)[:2] == (0, "out: 6 of 6 runs stored (6 new)\n")
    runs = stored("out")
    assert runs.run.tolist() == [0, 1, 2] * 2 and runs.seed.dtype == np.int64 and (runs.status == "ok").all()
    row = runs.iloc[1]
    again = distmoea.minimize("zdt1", "nsga2", evaluations=400, seed=row.seed, population=20)
    assert (again.x == np.stack(row.x)).all() and (again.f == np.stack(row.f)).all()
    assert [each["evaluations"] for each in row.snapshots] == list(range(40, 401, 40))
    assert json.loads(Path("out/manifest.json").read_text())["format_version"] == 3


@pytest.mark.parametrize("count", [0, 1, 4])
def test_the_number_of_snapshots_is_a_setting(run, count):
    run(f'snapshots = {count}\nruns = 1\nproblems = ["deb"]\nalgorithms = ["microga2", "paes"]')
    assert stored("out").snapshots.map(len).tolist() == [count] * 2


def test_growing_a_study_computes_only_what_is_new(run, command):
    run(STUDY)
    before = stored("out")
    bigger = STUDY.replace("runs = 3", "runs = 4").replace('"zdt1"', '"zdt2", "zdt1"') + "paes = {}"
    assert "24 of 24 runs stored (18 new)" in run(bigger).out
    assert set(before.seconds) < set(stored("out").seconds)
    command("run", "study.toml", "--serial", "--out", "fresh")
    assert bits("out") == bits("fresh")


@pytest.mark.parametrize(
    ("old", "new", "named", "redone"),
    [
        ("population = 20", "population = 24", "algorithms.nsga2: population was 20, now 24", 3),
        ("400", "500", "evaluations was 400, now 500", 6),
        ("runs = 3", "seed = 2\nruns = 3", "seed was 1, now 2", 6),
        ('["zdt1"]', "{ zdt1 = { variables = 5 } }", "variables was 30, now 5", 6),
    ],
)
def test_a_changed_setting_is_refused_until_redone(run, command, tmp_path, old, new, named, redone):
    run(STUDY)
    before, changed = bits("out"), STUDY.replace(old, new)
    for flags in ([], ["--keep"]):
        status, _, err = run(changed, *flags)
        assert status == 2 and named in err and "--redo" in err and bits("out") == before
    assert f"({redone} new)" in run(changed, "--redo").out
    assert len(pd.read_parquet(tmp_path / "out/set-aside")) == redone
    command("run", "study.toml", "--serial", "--out", "fresh")
    assert bits("out") == bits("fresh")


def test_spelling_out_a_default_is_no_change(run):
    run(STUDY)
    assert "(0 new)" in run(STUDY.replace("ssga = {}", "ssga = { weight = 0.5, mutation_index = 20 }")).out


@pytest.mark.parametrize("edited", ["own.py", "helper.py", "data.txt"])
def test_editing_the_problems_files_is_noticed(run, tmp_path, edited):
    write(tmp_path / "code/helper.py", "def rise(x):\n    return 1 - x[0]\n")
    write(tmp_path / "code/data.txt", "1\n")
    write(
        tmp_path / "code/own.py",
        "import distmoea, helper\nproblem = distmoea.Problem(lambda x: (x[0], helper.rise(x)), [(0, 1)])\n",
    )
    run(OWN)
    file = tmp_path / "code" / edited
    file.write_text(file.read_text().replace("1 - x", "2 - x") + "# edited\n")
    status, _, err = run(OWN)
    assert status == 2 and "problems.own: its code or data has changed" in err and "--keep" in err
    assert "(2 new)" in run(OWN, "--keep", "--runs", 3).out
    assert stored("out").f[2][0].sum() == pytest.approx(2 if edited == "helper.py" else 1)
    file.write_text(file.read_text() + "# again\n")
    assert "(2 new)" in run(OWN, "--redo").out


def test_a_changed_closure_is_noticed(tmp_path):
    def study(offset):
        problem = distmoea.Problem(lambda x: (x[0], offset - x[0]), [(0, 1)])
        return {"runs": 1, "evaluations": 200, "algorithms": ["ssga"], "problems": {"own": problem}}

    for _ in range(2):
        distmoea.run(study(1), tmp_path, serial=True)
    with pytest.raises(distmoea.InputError, match="has changed"):
        distmoea.run(study(2), tmp_path, serial=True)


def test_a_matched_budget_is_fixed_when_first_computed(run):
    text = 'runs = 2\nproblems = ["deb"]\n[algorithms]\npaes = { evaluations = { match = "microga2" } }\nmicroga2 = {}'
    assert "add microga2" in run(text, "--algorithms", "paes").err
    run(text)
    mean = round(stored("out").query("algorithm == 'microga2'").evaluations.mean())
    run(text, "--runs", 5)
    runs = stored("out")
    assert runs.query("algorithm == 'paes'").evaluations.tolist() == [mean] * 5
    assert runs.query("algorithm == 'microga2'").evaluations.mean() != mean


@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: b"", lambda data: data[:3000] + b"\xff" + data[3001:]]
)
def test_a_damaged_file_is_named_set_aside_and_recomputed(run, command, tmp_path, damage):
    run(STUDY)
    before, file = bits("out"), next(tmp_path.glob("out/runs/ssga*"))
    file.write_bytes(damage(file.read_bytes()))
    assert command("report", "out").status == 0
    status, _, err = run(STUDY)
    assert status == 0 and file.name in err and bits("out") == before
    assert len(list(tmp_path.glob(f"out/set-aside/*{file.name}"))) == 1


def test_a_failed_run_is_stored_and_tried_again(run, tmp_path):
    plugin = """
        import os
        def search(problem, evaluate, rng):
            if os.path.exists("broken") and rng.random() < 0.5:
                raise RuntimeError("no licence")
            evaluate(problem.lower)
    """
    write(tmp_path / "plugin.py", plugin)
    text, flag = 'runs = 8\nproblems = ["zdt1"]\n[algorithms]\nown = "plugin.py:search"', write(tmp_path / "broken", "")
    for _ in range(2):
        status, _, err = run(text)
        failed = stored("out").query("status == 'failed'")
        assert status == 1 and "no licence" in err and 0 < len(failed) < 8 == len(stored("out"))
        assert failed.error.str.contains("no licence").all()
    flag.unlink()
    assert f"({len(failed)} new)" in run(text).out
    assert stored("out").status.tolist() == ["ok"] * 8


def test_a_problem_that_always_fails_stops_at_once_and_alone(run, tmp_path):
    write(tmp_path / "code/data.txt", "")
    write(
        tmp_path / "code/own.py",
        "import distmoea\nproblem = distmoea.Problem(lambda x: print('called') or 1 / 0, [(0, 1)])",
    )
    status, out, err = run(OWN, "--runs", 5)
    assert status == 1 and "ZeroDivisionError" in err and 'own.py", line 2' in err
    assert err.count("called\n") == 100 and "called" not in out
    assert stored("out").status.tolist() == ["failed"] * 5 + ["ok"] * 5


def test_a_folder_in_use_is_refused(run, tmp_path):
    with writing(tmp_path / "out", print):
        status, _, err = run(STUDY)
    assert status == 2 and "in use" in err and run(STUDY).status == 0


def test_a_write_that_fails_loses_nothing(run, tmp_path):
    text = STUDY.replace("ssga = {}", "") + "ssga = { evaluations = 20_000 }"
    run(text, "--algorithms", "nsga2", "--runs", 1)

    def fill_the_disk():  # past this size a write fails, as it does on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    distmoea.minimize("zdt1", evaluations=100)  # so that nothing has to be compiled under the limit
    done = subprocess.run(
        [*DISTMOEA, "run", "study.toml", "--serial", "--out", "out"],
        capture_output=True,
        text=True,
        preexec_fn=fill_the_disk,
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},  # the limit would cut other packages' .pyc files short
    )
    assert done.returncode == 1 and "cannot write" in done.stderr and "Traceback" not in done.stderr
    assert stored("out").algorithm.tolist() == ["nsga2"] * 3 and not list(tmp_path.glob("out/runs/.*"))
    assert "(3 new)" in run(text).out


SIMULATOR = """
import json, os, subprocess, sys
a, n = float(sys.argv[1]), int(sys.argv[2].removeprefix("--n="))
assert [a, n] == [float(each) for each in input().split()] == list(json.load(open("input.json"))["x"].values())
assert sorted(os.listdir()) == ["input.json", "offset.txt"] and sys.argv[3] == "$(touch hacked); {unknown}"
if a > 0.9:
    with open(os.environ["PIDS"], "a") as file:
        print(os.getpid(), subprocess.Popen(["sleep", "1000"]).pid, file=file)
    os.wait()
if a < 0.1:
    sys.exit("diverged")
print("a log line")
print(f"{a!r}, {float(open('offset.txt').read()) - a + n!r}", file=open("out.txt", "w"))
"""


def test_a_command_that_hangs_or_fails_leaves_no_process_and_the_run_goes_on(run, tmp_path, monkeypatch):
    write(tmp_path / "sim.py", SIMULATOR)
    write(tmp_path / "offset.txt", "5")
    monkeypatch.setenv("PIDS", str(tmp_path / "pids"))
    text = """
        runs = 1
        evaluations = 24
        algorithms = { ssga = { archive_size = 20, init = "lhs" } }
        [problems.sim]
        command = ["{python}", "sim.py", "{a}", "--n={n}", "$(touch hacked); {unknown}"]
        files = ["offset.txt"]
        output = "out.txt"
        bounds = { a = [0, 1], n = [0, 2] }
        integers = ["n"]
        timeout = 1.5
    """
    assert run(text).status == 0
    row, pids = stored("out").iloc[0], (tmp_path / "pids").read_text().split()
    x = np.stack(row.x)
    assert (np.stack(row.f) == np.c_[x[:, 0], 5 - x[:, 0] + x[:, 1]]).all() and 0.1 <= x[:, 0].min() < x[
        :, 0
    ].max() <= 0.9
    assert (
        row.failures >= 4 and ("timed out" if row.failure_x[0] > 0.9 else "status 1\ndiverged") in row.failure_message
    )
    assert len(pids) >= 4 and not any(is_running(int(pid)) for pid in pids)


def test_results_of_format_1_open_whole(command, tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/format-1", tmp_path / "old")
    results = distmoea.load(folder / "results")
    expected = pd.read_csv(folder / "solutions.csv")
    pd.testing.assert_frame_equal(results.solutions(), expected, check_dtype=False, rtol=1e-12)
    assert len(results.epochs()) and len(results.snapshots()) and results.indicators().hv.notna().all()
    assert "published" in command("report", folder / "results").out
    assert "(0 new)" in command("run", folder / "study.toml", "--serial", "--out", folder / "results").out


def test_a_newer_or_broken_manifest_is_explained(run, command, tmp_path):
    run(STUDY)
    manifest = tmp_path / "out/manifest.json"
    manifest.write_text(manifest.read_text().replace('"format_version": 3', '"format_version": 99'))
    assert all(done.status == 2 and "upgrade" in done.err for done in (command("report", "out"), run(STUDY)))
    manifest.write_text("{")
    assert "damaged" in command("report", "out").err
    os.remove(manifest)
    assert "no manifest.json" in run(STUDY).err
