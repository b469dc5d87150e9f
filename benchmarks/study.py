"""The 900 runs of `ssga`, from the command's start to its exit, beside pygmo's NSGA-II in a pool of two."""

import sys
import tempfile

import numpy as np

from benchmarks.common import DISTMOEA, ROOT, STEADY_STATE, measured, show

ROUNDS = 1


def ours(runs):
    with tempfile.TemporaryDirectory() as out:
        return measured(
            *DISTMOEA, "run", STEADY_STATE, "--algorithms", "ssga", "--workers", 2, "--runs", runs, "--out", out
        )


def main():
    ours(1)  # fills the compile cache
    rounds = [(*ours(100), measured(sys.executable, "-m", "benchmarks.peers", cwd=ROOT)[0]) for _ in range(ROUNDS)]
    seconds, memory, peer = np.median(rounds, axis=0)
    more_seconds, more_memory = ours(500)
    show(
        ["", "seconds", "times pygmo's speed", "driver's peak MB"],
        [
            ["pygmo, 900 runs", f"{peer:.1f}", 1, ""],
            [
                "distmoea, 900 runs",
                f"{seconds:.1f}",
                f"{np.median([theirs / own for own, _, theirs in rounds]):.1f}",
                f"{memory:.0f}",
            ],
            ["distmoea, 4,500 runs", f"{more_seconds:.1f}", "", f"{more_memory:.0f}"],
        ],
    )
