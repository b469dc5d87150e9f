"""Real programs, really killed."""

import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import distmoea
from tests.helpers import DISTMOEA, ROOT, bits, is_running, needs, started, wait_for, write
from tests.simulators import calls, program_study, record


@needs("ngspice")
def test_the_amplifier_from_try_to_report(command, tmp_path):
    study = shutil.copytree(ROOT / "experiments/amplifier", tmp_path / "my circuit") / "amplifier.toml"
    done = command("try", study)
    assert (done.status, done.err) == (0, "") and "gain = " in done.out
    assert command("run", study, "--serial").status == 0
    designs = distmoea.load("results/amplifier").designs()
    assert len(designs) > 15 and designs.vce.min() >= 2 and designs.gain.max() > 38 and designs.power.min() < 2
    assert "feasible nondominated designs" in command("report", "results/amplifier").out
    best = designs.iloc[0]
    again = command("try", study, *(f"--set={name}={best[name]}" for name in ("r1", "rc", "rg", "q")))
    assert f"gain = {best.gain:.10g} " in again.out


def recorded(folder):
    with suppress(OSError, KeyError):  # before the first file, or while files are merged
        return len(record(folder))
    return 0


@pytest.mark.parametrize(
    ("algorithm", "extra", "flags", "at_once"),
    [
        ('["pymoo:nsga2"]', "", ["--serial"], 1),
        ('["nsga2"]', "parallel = 2", ["--workers", "2"], 2),
        ('["surrogate"]', "", ["--serial"], 1),
    ],
)
def test_a_kill_in_mid_generation_costs_only_what_was_in_flight(command, tmp_path, algorithm, extra, flags, at_once):
    study = program_study(tmp_path, algorithm, 70 if "surrogate" in algorithm else 130, extra)
    write(tmp_path / "hold", "57")
    with started([*DISTMOEA, "run", study, "--out", "out", *flags]) as process:
        wait_for(lambda: recorded("out") >= 57 and len(calls(tmp_path)) == 57 + at_once)
        assert "feasible nondominated" in command("designs", "out").out
        family = [each.pid for each in psutil.Process(process.pid).children(recursive=True)]
        os.kill(process.pid, signal.SIGKILL)
        wait_for(lambda: not any(map(is_running, family)))
    Path("hold").unlink()
    assert command("run", study, "--out", "out", "--serial").status == 0
    assert len(calls(tmp_path)) - len(set(calls(tmp_path))) <= at_once
    command("run", study, "--out", "whole", "--serial")
    assert bits("out") == bits("whole") and record("out").equals(record("whole"))


def test_a_run_on_arrival_loses_nothing_to_a_kill(command, tmp_path):
    study = program_study(tmp_path, '["auto"]', 50, 'parallel = 2\n        order = "arrival"')
    write(tmp_path / "hold", "25")
    with started([*DISTMOEA, "run", study, "--out", "out"]) as process:
        wait_for(lambda: recorded("out") >= 24 and len(calls(tmp_path)) >= 26)
        family = [each.pid for each in psutil.Process(process.pid).children(recursive=True)]
        os.kill(process.pid, signal.SIGKILL)
    wait_for(lambda: not any(map(is_running, family)))
    before = record("out")
    Path("hold").unlink()
    assert command("run", study, "--out", "out", "--serial").status == 0
    after = record("out")
    assert after.evaluation.tolist() == list(range(50)) and len(
        after.merge(before, on=["evaluation", "a", "b"])
    ) == len(before)
    assert len(calls(tmp_path)) <= 53
