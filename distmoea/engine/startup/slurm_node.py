"""One node of the Ray cluster in a SLURM job. It runs until its input is closed or it is told to end."""

import os
import select
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from distmoea.engine.startup.private_ray import OBJECT_STORE_BYTES, QUIET, private_home
from distmoea.engine.startup.slurm import EPILOG, READY, granted_cpus
from distmoea.support.processes import GRACE_SECONDS, adopt_orphans, end_descendants

SETTINGS = {
    **QUIET,
    "RAY_AUTH_MODE": "token",
    "RAY_health_check_timeout_ms": "5000",  # a silent node is given up after about half a minute
    "RAY_health_check_period_ms": "1000",
}
ANY_PORTS = ("--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0")
_OF_OUR_STEP = (
    "SLURM_STEP",
    "SLURM_SRUN_COMM",
    "SLURM_CPU_BIND",
    "SLURM_TASK_EPILOG",
    "SLURM_UNBUFFEREDIO",
    "SLURM_MPI_TYPE",
)


def main(head: str, address: str, folder: Path) -> None:
    node, cpus = os.environ["SLURMD_NODENAME"], granted_cpus()[int(os.environ["SLURM_NODEID"])]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    adopt_orphans()
    folder.mkdir(0o700)
    _write_program(folder / EPILOG, f"rm -rf -- {shlex.quote(str(folder))}")
    ray: subprocess.Popen[bytes] | None = None
    try:
        with suppress(KeyboardInterrupt):
            if node == head or _head_answers(address):
                ray = _start_ray(node == head, address, cpus, folder, _environment(node, cpus, folder))
                if ray.wait():
                    print((folder / "start.log").read_text(errors="replace")[-4000:], file=sys.stderr)
                    print("head failed" if node == head else "", flush=True)
                else:
                    print(READY, flush=True)
                    sys.stdin.buffer.read()
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _end_ray(ray)


def _head_answers(address: str) -> bool:
    """False if the command ends first."""
    host, _, port = address.rpartition(":")
    while not select.select([sys.stdin], [], [], 0.2)[0]:
        with suppress(OSError), socket.create_connection((host, int(port)), 2):
            return True
    return False


def _environment(node: str, cpus: int, folder: Path) -> dict[str, str]:
    """Scratch folders go in `folder`. To a solver that calls `srun` or `mpirun`, the job looks like this node alone."""
    (programs := folder / "bin").mkdir()
    (scratch := folder / "scratch").mkdir()
    srun = shlex.join([shutil.which("srun") or "srun", "--overlap", "--nodes=1", f"--nodelist={node}"])
    _write_program(programs / "srun", f'exec {srun} --chdir="$PWD" "$@"')
    own = {name: value for name, value in os.environ.items() if not name.startswith(_OF_OUR_STEP)}
    for name in ("SLURM_NTASKS_PER_NODE", "SLURM_NTASKS", "SLURM_NPROCS", "SLURM_CPUS_PER_TASK", "SLURM_TRES_PER_TASK"):
        own.pop(name, None)
    own |= dict.fromkeys(("SLURM_NODELIST", "SLURM_JOB_NODELIST"), node)
    own |= dict.fromkeys(("SLURM_NNODES", "SLURM_JOB_NUM_NODES"), "1")
    own |= dict.fromkeys(("SLURM_TASKS_PER_NODE", "SLURM_JOB_CPUS_PER_NODE"), str(cpus))
    own |= {name: value for name, value in private_home(folder).items() if value is not None}
    return own | SETTINGS | {"TMPDIR": str(scratch), "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}


def _write_program(path: Path, line: str) -> None:
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o700)


def _start_ray(
    is_head: bool, address: str, cpus: int, folder: Path, environment: dict[str, str]
) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-m", "ray.scripts.scripts", "start", f"--num-cpus={cpus}", '--resources={"TPU": 0}']
    command += [f"--object-store-memory={OBJECT_STORE_BYTES}", "--disable-usage-stats", *ANY_PORTS]
    if is_head:
        command += ["--head", f"--port={address.rpartition(':')[2]}", f"--temp-dir={folder}"]
        command += ["--include-dashboard=false", "--no-monitor"]
    else:
        command += [f"--address={address}"]
    with (folder / "start.log").open("wb") as log:
        options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, "start_new_session": True}
        return subprocess.Popen(command, env=environment, **options)  # type: ignore[call-overload]


def _end_ray(ray: "subprocess.Popen[bytes] | None") -> None:
    """Ray's own processes hold nothing that needs saving. Each simulator's supervisor then ends it with its grace."""
    for _ in range(2):  # a raylet may have been starting a worker
        for each in psutil.Process().children(recursive=True):
            with suppress(psutil.Error, OSError):
                if ray is not None and os.getsid(each.pid) == ray.pid:
                    each.kill()
    end_descendants(GRACE_SECONDS + 1, signals_first=False)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
