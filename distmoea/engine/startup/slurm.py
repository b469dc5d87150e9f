"""`run --address slurm`: a Ray cluster on the nodes of this SLURM job, for as long as the command runs.

One job step has a task on each node; slurm_node.py is that task. Closing the step's input ends them all.
"""

import os
import re
import secrets
import select
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from distmoea.engine.startup.private_ray import LONGEST_TEMP_DIR
from distmoea.support.environment import environment
from distmoea.support.errors import InputError, StudyError
from distmoea.support.text import counted

START_SECONDS, OTHERS_SECONDS, END_SECONDS = 300, 60, 9  # for the first node; then for the others; for all to end
READY = "ready"
EPILOG = "epilog"  # SLURM runs this file of a node's folder after the task, also if it was killed


def granted_cpus() -> list[int]:
    """For each node of the job. SLURM writes them as 8(x2),4."""
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_JOB_CPUS_PER_NODE", ""))
    return [int(cpus) for cpus, nodes in groups for _ in range(int(nodes or 1))]


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("", 0))
        return probe.getsockname()[1]


@contextmanager
def ray_in_this_job(say: Callable[[str], None]) -> Iterator[str]:
    """Yields the head's address."""
    if not (cpus := granted_cpus()) or "SLURMD_NODENAME" not in os.environ:
        raise InputError(
            "--address slurm: this is not a node of a SLURM job; `distmoea new slurm` writes a script for sbatch"
        )
    parent, name = tempfile.gettempdir(), f"dm{secrets.token_hex(4)}"
    folder = os.path.join(parent if len(parent) + 11 <= LONGEST_TEMP_DIR else "/tmp", name)
    address, count = f"{socket.gethostname()}:{free_port()}", str(len(cpus))
    step = ["srun", "--nodes", count, "--ntasks", count, "--ntasks-per-node=1", "--overlap", "--whole", "--no-kill"]
    step += ["--cpu-bind=none", "--mpi=none", "--kill-on-bad-exit=0", "--wait=0", "--export=ALL", "--unbuffered"]
    task = [sys.executable, "-m", "distmoea.engine.startup.slurm_node", os.environ["SLURMD_NODENAME"], address, folder]
    with environment({"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_AUTH_MODE": None, "RAY_ADDRESS": None}):
        command = [*step, f"--task-epilog={folder}/{EPILOG}", *task]
        srun = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True, bufsize=0
        )
        try:
            ready = _wait_for_nodes(srun, len(cpus))
            say(
                f"Ray is up on {ready} of the job's {counted(len(cpus), 'node')}, "
                f"with {counted(sum(cpus), 'CPU')} in all."
            )
            yield address
        finally:
            with suppress(subprocess.TimeoutExpired):
                srun.communicate(timeout=END_SECONDS)
            srun.terminate()


def _wait_for_nodes(srun: "subprocess.Popen[bytes]", count: int) -> int:
    """Returns how many are ready. No node is before the head is, and one that is late gets work when it joins."""
    assert srun.stdout is not None
    said, deadline = b"", time.monotonic() + START_SECONDS
    while (
        said.count(READY.encode()) < count
        and select.select([srun.stdout], [], [], max(deadline - time.monotonic(), 0))[0]
    ):
        if not (more := os.read(srun.stdout.fileno(), 4096)) or b"head failed" in more:
            break
        said, deadline = said + more, min(deadline, time.monotonic() + OTHERS_SECONDS)
    if READY.encode() not in said:
        raise StudyError("Ray did not start on the job's first node; the lines above say why")
    return said.count(READY.encode())
