"""The 900 runs of `ssga`, from the command's start to its exit, beside pygmo's NSGA-II in a pool of two."""

import sys
import tempfile

from benchmarks.common import DISTMOEA, ROOT, STEADY_STATE, measured, show


def ours(runs):
    with tempfile.TemporaryDirectory() as out:
        return measured(
            *DISTMOEA, "run", STEADY_STATE, "--algorithms", "ssga", "--workers", 2, "--runs", runs, "--out", out
        )


def main():
    ours(1)  # fills the compile cache
    (seconds, memory), peer = ours(100), measured(sys.executable, "-m", "benchmarks.peers", cwd=ROOT)[0]
    rows = [["pygmo", f"{peer:.1f}", 1, ""], ["distmoea", f"{seconds:.1f}", f"{peer / seconds:.1f}", f"{memory:.0f}"]]
    show(["900 runs", "seconds", "times pygmo's speed", "driver's peak MB"], rows)
