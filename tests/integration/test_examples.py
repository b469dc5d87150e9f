"""The docs' Python runs."""

import shutil
import subprocess
import sys

from tests.helpers import ROOT, write
from tests.test_docs import blocks, having


@having("python")
def test_python_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "experiments", tmp_path / "experiments")
    script = write(tmp_path / "example.py", "\n".join(blocks(page, "python")))
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
