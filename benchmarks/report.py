"""Reports on Nag and Pal's whole study."""

import tempfile

import numpy as np

from benchmarks.common import DISTMOEA, STEADY_STATE, measured, show


def main():
    with tempfile.TemporaryDirectory() as out:
        measured(*DISTMOEA, "run", STEADY_STATE, "--out", out)
        rounds = np.array(
            [[measured(*DISTMOEA, "report", out, "--format", kind) for kind in ("text", "html")] for _ in range(3)]
        )
    costs = [f"{seconds:.1f} s, {memory:.0f} MB" for seconds, memory in np.median(rounds, axis=0)]
    show(["runs", "text", "HTML", "ratio"], [["3,600", *costs, f"{np.median(rounds[:, 1, 0] / rounds[:, 0, 0]):.2f}"]])
