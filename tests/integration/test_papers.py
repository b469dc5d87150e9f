import subprocess
import sys

import pytest

from tests.helpers import ROOT, SHARED
from tests.report.test_report import table


@pytest.mark.skipif(
    not SHARED.exists(), reason="the independent checker and jMetal's fronts are not part of the project"
)
def test_the_papers_figures_are_reproduced(command):
    def check(*arguments):
        done = subprocess.run([sys.executable, SHARED / "bin/check-paper", *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout
        return [line.split()[:4] for line in done.stdout.splitlines()[:-1]]

    command("run", ROOT / "experiments/microga2.toml", "--algorithms", "microga2", "--serial")
    check("results/microga2", "--paper", "toscano-coello")
    command("run", ROOT / "experiments/steady-state.toml", "--algorithms", "ssga", "--serial")
    rows = table(command("report", "results/steady-state", "--format", "csv", "--fronts", SHARED / "reference-fronts"))
    rows = rows.set_index(["problem", "indicator"])
    for _, problem, indicator, value in check("results/steady-state", "--algorithms", "ssga"):
        column = "median" if problem not in ("dtlz3", "dtlz7") else "q3" if indicator == "hv" else "q1"
        assert rows.loc[(problem, indicator), column] == pytest.approx(float(value), rel=1e-4)
