"""A Ray cluster of hosts that are namespaces on this machine, for tests and benchmarks.

The hosts meet at a bridge in a network of their own, with no route anywhere else. Each has its own processes,
name and disk, and cannot see the client's folder. They are started by the script that the compose file uses.
"""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psutil

from distmoea.kernels.jit.cache_folder import cache_root
from tests.helpers import ROOT, started, wait_for

HEAD = "10.77.0.10"
ADDRESS = f"http://{HEAD}:8265"

# All the hosts share this machine's CPUs, so Ray does less while it is idle.
FRUGAL = {
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_worker_prestart": "0",
    "RAY_prestart_worker_first_driver": "0",
    "RAY_LOG_MONITOR_MANY_FILES_THRESHOLD": "1",
    "LOG_NAME_UPDATE_INTERVAL_S": "2",
    "REPORTER_UPDATE_INTERVAL_MS": "60000",
}

# Not root, but allowed to read: this machine's Python may be installed in root's home.
AS_A_USER = ["setpriv", "--reuid=1000", "--regid=1000", "--clear-groups"]
AS_A_USER += ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]

BOOT = """
set -e
mount -t tmpfs none "$DISK"
mount -t tmpfs none "$CLIENT"
hostname "$NAME"
printf '127.0.0.1 localhost\\n10.77.0.10 head\\n%s %s\\n' "$NODE_IP" "$NAME" >"$DISK/hosts"
mount --bind "$DISK/hosts" /etc/hosts
read -r _  # until the cable is in
ip link set lo up
ip address add "$NODE_IP/24" dev eth0
ip link set eth0 up
cd "$DISK"
exec "$@"
"""


def why_not():
    """The reason if this machine cannot make hosts."""
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        return "needs unshare, nsenter and ip"
    probe = [
        "unshare",
        "--net",
        "--mount",
        "--pid",
        "--fork",
        "ip",
        "link",
        "add",
        "one",
        "type",
        "veth",
        "peer",
        "name",
        "two",
    ]
    done = subprocess.run(probe, capture_output=True, text=True)
    return f"cannot make network namespaces: {done.stderr.strip()}" if done.returncode else None


def has_own_network(process):
    return os.readlink(f"/proc/{process.pid}/ns/net") != os.readlink("/proc/self/ns/net")


class Hosts:
    def __init__(self, base, switch):
        self.client, self.common, self._disk = (base / name for name in ("client", "common", "d"))
        for folder in (self.client, self.common, self._disk):
            folder.mkdir()
        self.inside = ["nsenter", f"--net=/proc/{switch.pid}/ns/net"]
        self.running, self._logs, self._count = {}, {}, 0
        kept = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("RAY_") and "proxy" not in name.lower()
        }
        self.environment = {**kept, "RAY_AUTH_TOKEN": secrets.token_hex(32), "DISTMOEA_CACHE": str(cache_root())}
        self._ip("link set lo up", "link add hub type bridge", "address add 10.77.0.1/24 dev hub", "link set hub up")

    def _ip(self, *commands):
        subprocess.run([*self.inside, "ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)

    def start(self, name, cpus, programs=Path(sys.executable).parent, service=None):
        """A `service` of the compose file gives the arguments and the environment, and runs as an ordinary user."""
        self._count += 1
        self._logs[name] = self.common / f"{name}-{self._count}.log"
        role = ["head"] if name == "head" else ["worker", f"{HEAD}:6379"]
        node = [ROOT / "cluster/start-node.sh", *(service["command"] if service else role)]
        environment = {
            **self.environment,
            **dict.fromkeys(("DISK", "HOME", "RAY_TMPDIR", "TMPDIR"), str(self._disk)),
            "CLIENT": str(self.client),
            "NAME": name,
            "NODE_IP": HEAD if name == "head" else f"10.77.0.{10 + self._count}",
            "NODE_CPUS": str(cpus),
            "DASHBOARD_HOST": "0.0.0.0",
            "PATH": f"{programs}:{os.environ['PATH']}",
            "RAY_health_check_timeout_ms": "2000",
            **FRUGAL,
        }
        if service:
            del environment["NODE_CPUS"], environment["DASHBOARD_HOST"]
            environment |= {name: str(value) for name, value in service["environment"].items()}
            cache = shutil.copytree(cache_root(), self.common / f"cache-{name}")  # an image comes with one
            subprocess.run(["chown", "-R", "1000", cache], check=True)
            environment["DISTMOEA_CACHE"], node = str(cache), [*AS_A_USER, *node]
        apart = ["unshare", "--net", "--mount", "--uts", "--pid", "--mount-proc", "--kill-child"]
        with open(self._logs[name], "w") as log:
            command = [*apart, "bash", "-c", BOOT, "boot", *node]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment)
        self.running[name] = (process, f"cable{self._count}")
        wait_for(lambda: has_own_network(process))
        cable = self.running[name][1]
        self._ip(f"link add {cable} type veth peer name eth0 netns {process.pid}", f"link set {cable} master hub up")
        process.stdin.write(b"\n")
        process.stdin.close()

    def wait_until_up(self, *names):
        for name in names:
            log = self._logs[name]
            wait_for(
                lambda name=name, log=log: (
                    "Ray runtime started" in log.read_text() or self.running[name][0].poll() is not None
                )
            )
            assert self.running[name][0].poll() is None, log.read_text()

    def restore(self, **cpus):
        """Start those of these hosts that are not running; the head comes first."""
        for name in [each for each in cpus if each not in self.running]:
            self.start(name, cpus[name])
            self.wait_until_up(*[name] * (name == "head"))
        self.wait_until_up(*cpus)

    def cut_off(self, name):
        self._ip(f"link set {self.running[name][1]} nomaster")

    def kill(self, *names):
        """Ending a process namespace's first process ends everything in it."""
        for name in names or list(self.running):
            process, cable = self.running.pop(name)
            self._ip(f"link delete {cable}") if process.poll() is None else None
            process.kill()
            process.wait()

    def _first_process(self, name):
        return psutil.Process(self.running[name][0].pid).children()[0].pid

    def disk_of(self, name):
        return Path(f"/proc/{self._first_process(name)}/root{self._disk}")

    def begin_python(self, *arguments, on=None, **environment):
        """As the client, or on a host."""
        where = ["nsenter", "--all", "--wd", "--target", self._first_process(on)] if on else self.inside
        return started([*where, sys.executable, *arguments], cwd=self.client, env={**self.environment, **environment})

    def begin(self, *arguments, **options):
        return self.begin_python("-m", "distmoea", *arguments, **options)

    def distmoea(self, *arguments, **environment):
        with self.begin(*arguments, **environment) as process:
            out, err = process.communicate(timeout=300)
        return process.returncode, out, err


@contextmanager
def network():
    with tempfile.TemporaryDirectory(prefix="h", dir="/tmp") as base:  # short, for Ray's sockets
        switch = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
        with switch:
            wait_for(lambda: has_own_network(switch))
            hosts = Hosts(Path(base), switch)
            try:
                yield hosts
            finally:
                hosts.kill()
