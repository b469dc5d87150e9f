"""Faults of the machine, on real disks and with real signals, are never stored as a point's answer."""

import os
import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import pytest

import distmoea
from distmoea.models import child
from distmoea.store import folder as folders
from distmoea.study import batch
from tests.helpers import DISTMOEA, is_running, started, wait_for, write
from tests.simulators import calls, record

SOLVER = """
#!/bin/sh
here={folder}
echo "$1" >>$here/calls
count=$(wc -l <$here/calls)
[ ! -e $here/trouble.sh ] || . $here/trouble.sh
echo "cost = 1"
head -c 20000 /dev/zero | tr '\\0' '\\n'
awk -v a="$1" 'BEGIN {{ print "cost = " a; print "sag = " (1 - a) ^ 2 }}' | tee out.txt 2>/dev/null
exit 0
"""


def study(folder, trouble=None, extra="", algorithm="sample"):
    write(folder / "solve.sh", SOLVER.format(folder=folder)).chmod(0o755)
    for name in ("calls", "trouble.sh"):
        (folder / name).unlink(missing_ok=True)
    trouble and write(folder / "trouble.sh", trouble)
    head = (
        f'runs = 1\nevaluations = 40\nalgorithms = ["{algorithm}"]\n[problems.p]\ncommand = ["./solve.sh", "{{a}}"]\n'
    )
    return write(folder / "s.toml", f'{head}space = {{ a = [0, 1] }}\nobjectives = ["cost", "sag"]\n{extra}')


def equals_undisturbed(command, folder, **options):
    assert command("run", study(folder, **options), "--serial", "--out", "calm").status == 0
    return record("out").equals(record("calm")) and (record("out").status == "ok").all()


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield disk
    subprocess.run(["umount", "-l", disk], check=True)


@pytest.fixture
def short_pauses(monkeypatch):
    monkeypatch.setattr(child, "FAULT_PAUSES", (0.01,))
    monkeypatch.setattr(batch, "FAULT_PAUSE", 0.001)
    monkeypatch.setattr(folders, "PATIENCE_SECONDS", 0.5)


@pytest.mark.parametrize("output", ["", 'output = "out.txt"'])
def test_a_scratch_disk_that_is_full_for_a_while_changes_nothing(command, tmp_path, small_disk, monkeypatch, output):
    monkeypatch.setattr(tempfile, "tempdir", str(small_disk))
    filler = small_disk / "filler"
    freeing = threading.Thread(target=lambda: (wait_for(filler.exists), time.sleep(1), filler.unlink()))
    freeing.start()
    file = study(tmp_path, f"[ $count != 9 ] || cat /dev/zero >{filler} 2>/dev/null", output)
    assert command("run", file, "--serial", "--out", "out").status == 0
    freeing.join()
    assert equals_undisturbed(command, tmp_path, extra=output) and not os.listdir(small_disk)


def test_a_full_results_disk_stops_a_plug_in_from_spending(command, tmp_path, small_disk, short_pauses):
    plug_in = (
        "def f(problem, evaluate, rng):\n  while True:\n    try: evaluate(rng.random(1))\n    except Exception: pass"
    )
    write(tmp_path / "own.py", plug_in)
    trouble = f"sleep 0.2; [ $count != 3 ] || cat /dev/zero >{small_disk}/filler 2>/dev/null"
    done = command("run", study(tmp_path, trouble, algorithm="own.py:f"), "--serial", "--out", small_disk / "out")
    assert done.status == 1 and "No space left" in done.err and len(calls(tmp_path)) < 20


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        ("[ $count -lt 15 ] || exec no-such-solver", "no-such-solver"),
        ("[ $count -lt 15 ] || { echo the server is down >&2; exit 1; }", "one that had worked"),
        ("[ $count -lt 15 ] || { echo write: Disk quota exceeded; exit 0; }", "quota"),
    ],
)
def test_a_lasting_fault_stops_the_study_and_the_next_command_goes_on(command, tmp_path, short_pauses, trouble, cause):
    done = command("run", study(tmp_path, trouble), "--serial", "--out", "out")
    assert done.status == 1 and cause in done.err and record("out").status.tolist() == ["ok"] * 14
    assert command("run", study(tmp_path), "--serial", "--out", "out").status == 0 and len(calls(tmp_path)) == 26
    assert equals_undisturbed(command, tmp_path) and not list(Path("out").glob("kept/**/*.log"))


@pytest.mark.parametrize(
    "trouble",
    ["[ $count -lt 15 -o $count -gt 21 ] || exit 1", "[ $count != 5 ] || kill $$", "[ $count != 5 ] || kill $PPID $$"],
)
def test_a_short_burst_or_a_signal_from_outside_changes_nothing(command, tmp_path, short_pauses, trouble):
    assert command("run", study(tmp_path, trouble, algorithm="paes"), "--serial", "--out", "out").status == 0
    assert equals_undisturbed(command, tmp_path, algorithm="paes")


def test_the_designs_own_failures_are_stored_cost_few_checks_and_can_be_retried(command, tmp_path):
    own = 'case "$1" in *[0-6]) exit 1;; esac'
    assert command("run", study(tmp_path, own, algorithm="paes"), "--serial", "--out", "out").status == 0
    before = record("out")
    failed = ((before.status == "failed") & ~before.repeat).sum()
    assert failed > 5 and (~before.repeat).sum() < len(calls(tmp_path)) <= 1.1 * (~before.repeat).sum()
    done = command("run", study(tmp_path, algorithm="paes"), "--serial", "--out", "out", "--retry-failed")
    after, runs = record("out"), distmoea.load("out").runs()
    assert done.status == 0 and f"{failed} of {failed} went well" in done.err and len(calls(tmp_path)) == failed
    assert after[["a", "repeat"]].equals(before[["a", "repeat"]]) and (after.status == "ok").all()
    assert (runs.failures[0], runs.evaluations[0]) == (0, 40) and not list(Path("out").glob("kept/**/*.log"))


@pytest.mark.parametrize("wrapper", ["setsid", "timeout 99"])
@pytest.mark.parametrize("ending", ["timeout", signal.SIGTERM, signal.SIGKILL])
def test_the_whole_tree_gets_sigterm_first_and_none_of_it_is_left(tmp_path, wrapper, ending):
    write(
        tmp_path / "licensed.sh",
        f"trap 'touch {tmp_path}/returned; exit' TERM\nsleep 99 &\necho $! >{tmp_path}/pid\nwait",
    )
    file = study(tmp_path, f"({wrapper} sh $here/licensed.sh &); sleep 99", "timeout = 1" * (ending == "timeout"))
    (scratch := tmp_path / "scratch").mkdir()
    arguments = ["try", file] if ending == "timeout" else ["run", file, "--serial"]
    with started([*DISTMOEA, *arguments], cwd=tmp_path, env={**os.environ, "TMPDIR": str(scratch)}) as process:
        pid = int(wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text()))
        ending == "timeout" or process.send_signal(ending)
        process.wait(30)
        wait_for(lambda: not is_running(pid) and not [n for n in os.listdir(scratch) if "try" not in n], 10)
    assert (tmp_path / "returned").exists()


def test_a_program_that_ignores_sigterm_is_killed_after_the_grace(command, tmp_path):
    done = command("try", study(tmp_path, "trap '' TERM; echo $$ >$here/pid; sleep 99", "timeout = 0.3"))
    assert "timed out" in done.err and not is_running(int((tmp_path / "pid").read_text()))


def test_progress_counts_feasible_points_only_under_limits_and_a_penalty_gets_one_remark(command, tmp_path):
    penalty = 'case "$1" in 0.[89]*) echo cost = 1e20; echo sag = 1; exit;; esac'
    done = command("run", study(tmp_path, penalty), "--serial")
    assert "40 evaluations, 0 failed; best" in done.err and done.err.count("cost is 1e+20") == 1
