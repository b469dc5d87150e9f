"""The real command, with a Ray of its own, interrupted and killed."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from distmoea.store.checkpoints import spent_in
from tests.helpers import DISTMOEA, bits, count_stored, is_running, started, stored, wait_for, write

SLOW = """
import os, random, time, distmoea
def function(x):
    if os.path.exists("hurry"):
        with open("hurry", "a") as file:
            file.write(".")
    else:
        time.sleep(random.SystemRandom().random() / 200)
    return x[0], 1 - x[0] + x[1]
problem = distmoea.Problem(function, [(0, 1)] * 2)
"""
ON_SLOW = 'problems = { slow = "slow.py:problem" }\n'


def end(process, number):
    """Signals the command as a terminal (Ctrl-C) or `kill` would, and checks that nothing of it is left."""
    family = [each.pid for each in psutil.Process(process.pid).children(recursive=True)]
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    _, err = process.communicate(timeout=30)
    wait_for(lambda: not any(map(is_running, family)), 30)
    assert "Traceback" not in err
    assert process.returncode == (-9 if number == signal.SIGKILL else 130)


def test_kill_and_resume_gives_the_same_bits(command, tmp_path):
    study = write(tmp_path / "study.toml", 'runs = 100\nproblems = ["zdt6", "dtlz7"]\nalgorithms = ["ssga"]')
    with started([*DISTMOEA, "run", study, "--out", "out", "--workers", 1]) as process:
        wait_for(lambda: count_stored("out"))
        assert "in use" in command("run", study, "--out", "out").err
        assert command("report", "out").status == 0
        end(process, signal.SIGKILL)
    left = 200 - count_stored("out")
    done = subprocess.run([*DISTMOEA, "run", study, "--out", "out", "--workers", "2"], capture_output=True, text=True)
    assert left > 0 and (done.returncode, done.stdout) == (0, f"out: 200 of 200 runs stored ({left} new)\n")
    assert "200 of 200 runs done" in done.stderr and "\x1b" not in done.stderr
    command("run", study, "--out", "serial", "--serial")
    assert bits("out") == bits("serial")


def test_long_runs_interrupted_three_times_equal_uninterrupted_ones(command, tmp_path):
    write(tmp_path / "slow.py", SLOW)
    text = 'runs = 1\nevaluations = 6000\ncheckpoint_seconds = 0.2\nalgorithms = ["ssga", "microga2"]'
    study, reached = write(tmp_path / "study.toml", ON_SLOW + text), 0

    def progress():
        with suppress(FileNotFoundError):
            return sum(spent_in(path.read_bytes()) for path in tmp_path.glob("out/checkpoints/*.state"))

    for flags, number in [
        (["--workers", 2], signal.SIGINT),
        (["--serial"], signal.SIGTERM),
        (["--serial"], signal.SIGKILL),
    ]:
        with started([*DISTMOEA, "run", study, "--out", "out", *flags]) as process:
            wait_for(lambda reached=reached: progress() > reached + 200)
            end(process, number)
        reached = progress()
    assert count_stored("out") == 0 and len(list(tmp_path.glob("out/checkpoints/*"))) == 2

    (tmp_path / "hurry").touch()
    assert command("run", study, "--out", "out", "--serial").status == 0
    assert (tmp_path / "hurry").stat().st_size == stored("out").evaluations.sum() - reached  # it resumed
    command("run", study, "--out", "whole", "--serial")
    assert bits("out") == bits("whole") and not list(tmp_path.glob("out/checkpoints/*"))


WITNESS = """
import os, time, distmoea
def function(x):
    import ray
    with open("witness.tmp", "w") as file:
        print(os.environ["HOME"], ray.cluster_resources()["CPU"], os.getcwd(), file=file)
    os.replace("witness.tmp", "witness")
    time.sleep(1000)
problem = distmoea.Problem(function, [(0, 1)])
"""


WITHOUT_INTERNALS = """
from distmoea.cli import main
from distmoea.engine.startup import internals
internals._find = lambda module, name: None
main()
"""


def test_without_its_internals_a_ray_that_was_imported_earlier_is_refused(tmp_path):
    study = write(tmp_path / "study.toml", 'runs = 1\nalgorithms = ["ssga"]\nproblems = ["zdt1"]')
    arguments = [sys.executable, "-c", "import ray" + WITHOUT_INTERNALS, "run", study]
    done = subprocess.run(arguments, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 2 and "Use --serial" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("has_internals", [True, False])
def test_a_local_ray_is_private(tmp_path, has_internals):
    """Under `uv run`, on one allowed CPU, with a stray RAY_ADDRESS and a long temporary path."""
    write(tmp_path / "witness.py", "import ray" * has_internals + WITNESS)
    program = ["-m", "distmoea"] if has_internals else ["-c", WITHOUT_INTERNALS]
    write(tmp_path / "study.toml", 'runs = 1\nalgorithms = ["ssga"]\nproblems = { own = "witness.py:problem" }')
    home, long = (
        write(tmp_path / "home/ray_bootstrap_config.yaml", "{}").parent,
        write(tmp_path / ("long" * 20) / "x", "").parent,
    )
    cache = os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")
    environment = {
        **os.environ,
        "HOME": str(home),
        "TMPDIR": str(long),
        "RAY_ADDRESS": "127.0.0.1:9",
        "XDG_CACHE_HOME": cache,
    }
    environment.pop("RAY_USAGE_STATS_ENABLED", None)
    uv = [Path(sys.executable).with_name("uv"), "run", "--offline", "--no-project", "--python", sys.executable]
    one_cpu = {min(os.sched_getaffinity(0))}
    with started(
        [*uv, "python", *program, "run", "study.toml"],
        cwd=tmp_path,
        env=environment,
        preexec_fn=lambda: os.sched_setaffinity(0, one_cpu),
    ) as process:
        wait_for((tmp_path / "witness").exists)
        assert (tmp_path / "witness").read_text().split() == [str(home), "1.0", str(tmp_path)]
        family = psutil.Process(process.pid).children(recursive=True)
        sockets = [each for each in psutil.net_connections("inet") if each.pid in {member.pid for member in family}]
        addresses = {end.ip.removeprefix("::ffff:") for each in sockets for end in (each.laddr, each.raddr) if end}
        assert sum(each.status == "LISTEN" for each in sockets) >= 3 and addresses <= {"127.0.0.1", "::1"}
        probing = [
            each for each in family if "dashboard.py" in " ".join(each.cmdline())
        ]  # unless its home has the file
        daemons = [each.environ() for each in family if each.name() in ("gcs_server", "raylet") or each in probing]
        assert len(daemons) == (2 if has_internals else 3)
        for each in daemons:
            assert each["HOME"] != str(home) and Path(each["HOME"], "ray_bootstrap_config.yaml").exists()
            assert each["RAY_USAGE_STATS_ENABLED"] == "0" and len(each["RAY_AUTH_TOKEN"]) == 64
        end(process, signal.SIGINT)
    assert not Path(daemons[0]["HOME"]).exists() and not (home / ".ray").exists()


def test_a_terminal_gets_a_bar_with_progress_inside_a_run(tmp_path):
    write(tmp_path / "slow.py", SLOW)
    text = 'runs = 1\nevaluations = 700\ncheckpoint_seconds = 0.1\nalgorithms = ["paes"]'
    ours, theirs = pty.openpty()
    arguments = [*DISTMOEA, "run", write(tmp_path / "study.toml", ON_SLOW + text), "--serial"]
    process = subprocess.Popen(
        arguments,
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        cwd=tmp_path,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "200"},
    )
    os.close(theirs)
    screen = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            screen += chunk
    os.close(ours)
    assert process.wait() == 0
    assert all(word in screen.decode() for word in ("\u2501", "%", "left", "; best f1")), screen.decode()


def test_a_file_named_like_a_standard_module_does_not_break_ray(tmp_path):
    write(tmp_path / "resource.py", "raise SystemExit('not the standard module')")
    write(tmp_path / "model.py", "def f(x):\n    return x[0], 1 - x[0]")
    text = 'runs = 1\nevaluations = 200\nalgorithms = ["nsga2"]\nproblems.p = { use = "model.py:f", bounds = [[0, 1]] }'
    arguments = [Path(sys.executable).with_name("distmoea"), "run", write(tmp_path / "s.toml", text), "--workers", "1"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "1 of 1" in done.stdout, done.stderr
