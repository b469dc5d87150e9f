"""The docs' Python and the shipped examples run."""

import re
import shutil
import subprocess
import sys

import pytest

import distmoea
from tests.helpers import ROOT, needs, write
from tests.test_docs import blocks, having


@having("python")
def test_python_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "experiments", tmp_path / "experiments")
    script = write(tmp_path / "example.py", "\n".join(blocks(page, "python")))
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["spring", "simulator", "plugin"])
def test_the_examples_run(tmp_path, name):
    runs = distmoea.run(ROOT / "experiments" / name / f"{name}.toml", tmp_path, serial=True, runs=1).runs()
    assert (runs.status == "ok").all() and all(len(each) > 3 and not each.any() for each in runs.violation)
    assert (runs.failures > 0).all() == (name == "simulator")


@pytest.mark.parametrize(
    ("name", "output", "least"),
    [
        pytest.param("antenna", "forward", 5, marks=needs("nec2c")),
        pytest.param("airfoil", "glide", 80, marks=needs("xfoil")),
    ],
)
def test_real_solvers_need_only_a_deck_and_a_file(tmp_path, name, output, least):
    shutil.copytree(ROOT / "experiments" / name, tmp_path / name)
    file = tmp_path / name / f"{name}.toml"
    file.write_text(re.sub(r"evaluations = \d+", "evaluations = 6", file.read_text()))
    rows = distmoea.run(file, tmp_path / "out", serial=True).evaluations()
    assert (rows.status == "ok").sum() > 3 and least < rows[output].max() < 3 * least


@pytest.mark.parametrize("kind", ["study", "function", "command"])
def test_a_new_start_runs_and_is_never_written_over(command, kind):
    assert "Next" in command("new", kind, "my folder").out and command("new", kind, "my folder").status == 2
    assert command("run", f"my folder/{kind}.toml", "--serial", "--runs", 1).status == 0
    assert len(distmoea.load(f"results/{kind}").designs()) > 10
