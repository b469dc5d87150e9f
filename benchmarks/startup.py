"""Seconds from a new process to the first result."""

import os
import sys
import tempfile

from benchmarks.common import DISTMOEA, ROOT, measured, show
from distmoea.algorithms.registry import ALGORITHMS


def main():
    rows = []
    for name in ALGORITHMS:
        with tempfile.TemporaryDirectory() as cache:
            command = (sys.executable, "-c", f"import distmoea; distmoea.minimize('dtlz2', '{name}', seed=1)")
            cold, warm = (measured(*command, env={**os.environ, "DISTMOEA_CACHE": cache})[0] for _ in range(2))
        rows.append([f"`minimize` with `{name}`", f"{cold:.1f}", f"{warm:.1f}"])
    with tempfile.TemporaryDirectory() as cache:
        demo = []
        for out in (f"{cache}/cold", f"{cache}/warm"):
            steps = [
                ("run", ROOT / "experiments/quickstart.toml", "--out", out),
                ("report", out),
                ("report", out, "--format", "html"),
            ]
            demo.append(
                sum(measured(*DISTMOEA, *step, env={**os.environ, "DISTMOEA_CACHE": cache})[0] for step in steps)
            )
    rows.append(["the commands of `make demo`", *(f"{each:.1f}" for each in demo)])
    rows.append(["`distmoea --help`", "", f"{measured(*DISTMOEA, '--help')[0]:.2f}"])
    show(["", "cold cache", "warm cache"], rows)
