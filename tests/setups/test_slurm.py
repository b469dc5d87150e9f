"""Real SLURM: each test is a shell script on the login node of a throw-away cluster of two nodes."""

import subprocess
from pathlib import Path

import pytest

import distmoea
from tests.helpers import DISTMOEA, ROOT, SHARED, bits, needs, write
from tests.simulators import record

pytestmark = [
    needs("sbatch"),
    pytest.mark.skipif(not (SHARED / "bin/mini-slurm").exists(), reason="needs ../shared/bin/mini-slurm"),
]
PRELUDE = f"""
set -e
script={ROOT}/cluster/slurm.sh
until_true() {{ for _ in $(seq 1500); do eval "$1" && return; sleep 0.1; done; echo "in vain: $1"; cat *.log; exit 1; }}
until_gone() {{ began=$SECONDS; until_true '[ -z "$(squeue -h)" ]'; echo "gone after $((SECONDS - began))"; }}
leftovers() {{
  echo leftovers:
  ps -eo args | grep -E '[r]ay|[d]istmoea|[s]olve.sh|[s]leep 99' || true
  for node in n1 n2; do on-node $node sh -c 'ls -A "$TMPDIR"'; done
  echo end
}}
"""
SOLVER = """
#!/bin/sh
echo "$(hostname) $(srun -n 1 sh -c 'echo $(hostname) $PWD') $PWD" >>{folder}/places
if [ -e {folder}/hang ] && [ "$(wc -l <{folder}/places)" -gt 6 ]; then
  trap 'echo >>{folder}/licences; exit' TERM
  touch {folder}/hanging
  setsid sleep 99 & wait
fi
awk -v a="$1" 'BEGIN {{ print "cost = " a; print "sag = " (1 - a) ^ 2 }}'
"""
STUDY = """
runs = 4
evaluations = 6
algorithms = ["paes"]
[problems.p]
command = ["./solve.sh", "{a}"]
space = { a = [0, 1] }
objectives = ["cost", "sag"]
"""


def on_slurm(folder, script):
    write(folder / "solve.sh", SOLVER.format(folder=folder)).chmod(0o755)
    write(folder / "s.toml", STUDY)
    path = f"PATH={Path(DISTMOEA[0]).parent}:$PATH\n"
    command = [SHARED / "bin/mini-slurm", "bash", write(folder / "test.sh", path + PRELUDE + script)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=400)
    logs = "".join(each.read_text() for each in sorted(folder.glob("*.log")))
    assert done.returncode == 0, done.stdout + done.stderr + logs
    assert done.stdout.count("leftovers:\nend") == done.stdout.count("leftovers:") > 0, done.stdout + logs
    assert all(int(line.split()[-1]) <= 10 for line in done.stdout.splitlines() if line.startswith("gone")), done.stdout
    return logs


def test_two_studies_share_the_nodes_and_equal_their_serial_runs(tmp_path):
    study = 'runs = 20\nevaluations = 2000\nalgorithms = ["ssga"]\nproblems = ["zdt1"]'
    serial = distmoea.run(write(tmp_path / "t.toml", study), tmp_path / "t-serial", serial=True)
    logs = on_slurm(
        tmp_path,
        """
        sbatch -o a.log $script s.toml --out a
        sbatch -o b.log $script t.toml --out b
        until_true '[ "$(squeue -h -t running | wc -l)" = 2 ]'
        until_true '[ "$(cat a.log b.log | grep -c "runs stored")" = 2 ]'
        until_gone; leftovers
        mv places places-on-slurm; mkdir bin; printf '#!/bin/sh\\n' >bin/srun; chmod +x bin/srun
        PATH=$PWD/bin:$PATH distmoea run s.toml --serial --out a-serial
        """,
    )
    assert logs.count("2 of the job's 2 nodes, with 2 CPUs") == 2 and "error" not in logs, logs
    assert bits(tmp_path / "b") == bits(serial.folder) and bits(tmp_path / "a") == bits(tmp_path / "a-serial")
    places = [line.split() for line in (tmp_path / "places-on-slurm").read_text().splitlines()]
    assert {each[0] for each in places} == {"n1", "n2"}
    assert all(host == step_host and folder == step_folder for host, step_host, step_folder, folder in places)


@pytest.mark.parametrize(
    "ending",
    [
        "scancel $job",
        "scancel --batch --signal=USR1 $job",
        "scontrol update job $job EndTime=now; until_true 'grep -qE \"Interrupted|TIME LIMIT\" a.log'",
    ],
    ids=["scancel", "warning", "time limit"],
)
def test_a_job_that_is_ended_leaves_nothing_and_the_next_goes_on(tmp_path, ending):
    (tmp_path / "hang").touch()
    on_slurm(
        tmp_path,
        f"""
        job=$(sbatch --parsable --exclusive -o a.log $script s.toml --out a)
        until_true '[ -e hanging ] && ls a/evaluations/p/* >/dev/null 2>&1'
        {ending}
        until_gone; leftovers
        rm hang; mkdir bin; printf '#!/bin/sh\\n' >bin/srun; chmod +x bin/srun
        for out in a serial; do PATH=$PWD/bin:$PATH distmoea run s.toml --serial --out $out; done
        """,
    )
    assert record(tmp_path / "a").equals(record(tmp_path / "serial")) and (tmp_path / "licences").exists()
