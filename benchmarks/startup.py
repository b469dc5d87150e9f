"""Seconds from a new process to the first result."""

import os
import sys
import tempfile

import numpy as np

from benchmarks.common import DISTMOEA, ROOT, measured, show


def quickstart(*flags, **options):
    with tempfile.TemporaryDirectory() as out:
        return measured(*DISTMOEA, "run", ROOT / "experiments/quickstart.toml", "--out", out, *flags, **options)[0]


def main():
    rows = []
    for name in ("auto", "portfolio", "ssga"):
        with tempfile.TemporaryDirectory() as cache:
            budget = 20 if name == "auto" else 25_000
            command = (
                sys.executable,
                "-c",
                f"import distmoea; distmoea.minimize('dtlz2', '{name}', evaluations={budget})",
            )
            cold, warm = (measured(*command, env={**os.environ, "DISTMOEA_CACHE": cache})[0] for _ in range(2))
        rows.append([f"`minimize` with `{name}`, {budget:,} evaluations", f"{cold:.1f}", f"{warm:.1f}"])
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "DISTMOEA_CACHE": cache}
        cold = quickstart(env=environment)
        rounds = np.array([(quickstart(env=environment), quickstart("--serial", env=environment)) for _ in range(5)])
    on_ray, serial = np.median(rounds, axis=0)
    rows += [["The quickstart on Ray", f"{cold:.1f}", f"{on_ray:.1f}"], ["With `--serial`", "", f"{serial:.1f}"]]
    rows.append(["Their ratio", "", f"{np.median(rounds[:, 0] / rounds[:, 1]):.2f}"])
    rows.append(["`distmoea --help`", "", f"{measured(*DISTMOEA, '--help')[0]:.2f}"])
    show(["", "cold cache", "warm cache"], rows)
