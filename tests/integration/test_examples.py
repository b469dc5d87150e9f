"""The docs' Python and the shipped examples run."""

import shutil
import subprocess
import sys

import pytest

import distmoea
from tests.helpers import ROOT, write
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
