import os
import shutil
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

from distmoea.problems.problem import formulation_of
from distmoea.trial.setup import Setup

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
DISTMOEA = [sys.executable, "-m", "distmoea"]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def setup_of(algorithm, problem, *rest, **options):
    return Setup(algorithm, formulation_of(problem), *rest, **options)


def stored(folder):
    return pd.read_parquet(Path(folder, "runs")).sort_values(["algorithm", "problem", "run"], ignore_index=True)


def count_stored(folder):
    return (
        len(pd.read_parquet(Path(folder, "runs"), columns=["run"]))
        if Path(folder, "runs/schema.parquet").exists()
        else 0
    )


def bits(folder):
    """Everything about a folder's runs that must repeat. A run that is there twice fails."""
    runs = stored(folder)
    found = {
        (run.algorithm, run.problem, run.run): (
            run.status,
            run.seed,
            run.evaluations,
            run.failures,
            run.stop_reason,
            *(np.array(list(values)).tobytes() for values in (run.x, run.f, run.violation, run.failure_x)),
            [(each["evaluations"], np.array(list(each["f"])).tobytes()) for each in run.snapshots],
            list(run.epochs),
        )
        for run in runs.itertuples()
    }
    assert len(found) == len(runs) > 0
    return found


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def started(arguments, **options):
    """A process in a group of its own, which is gone afterwards."""
    process = subprocess.Popen(
        list(map(str, arguments)),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, 9)
        process.wait()
        process.stdout.close()
        process.stderr.close()


def needs(program):
    """Skips without the program, except in CI, which installs it."""
    packages = {"ccx": "calculix-ccx", "pdflatex": "texlive-latex-recommended", "xfoil": "xfoil xvfb xauth xfonts-base"}
    package = {**packages, "sbatch": "slurmctld slurmd slurm-client munge"}.get(program, program)
    is_missing = not shutil.which(program) and not os.environ.get("CI")
    return pytest.mark.skipif(is_missing, reason=f"needs {program}; on Debian: apt-get install {package}")


def mutually_nondominated(f):
    no_worse = (f[:, None] <= f[None]).all(axis=2)
    return no_worse.sum() == len(f)  # each point covers only itself, so there are no duplicates either
