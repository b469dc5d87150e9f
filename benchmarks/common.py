import platform
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

import psutil

from distmoea.algorithms.registry import ALGORITHMS
from distmoea.analysis.indicators import Reference, hv
from distmoea.engine.startup.cpus import usable_cpus

ROOT = Path(__file__).resolve().parents[1]
STEADY_STATE = ROOT / "experiments/steady-state.toml"
COMPILED = [name for name in ALGORITHMS if name not in ("auto", "surrogate", "sample")]
DISTMOEA = [sys.executable, "-m", "distmoea"]


def hardware():
    name = platform.processor()
    with suppress(OSError, TypeError):
        about = Path("/proc/cpuinfo").read_text()
        widest = next((each for each in ("avx512f", "avx2", "avx") if each in about.split()), "no AVX")
        name = re.search(r"model name\s*: (.*)", about)[1] + f" ({widest})"
    libraries = ", ".join(f"{each} {version(each)}" for each in ("numba", "ray", "pygmo", "pymoo"))
    return f"{name}, {usable_cpus()} CPUs; Python {platform.python_version()}, {libraries}"


@contextmanager
def noting_stolen_time():
    """A virtual machine's host may be slow to give it a CPU, which delays every call between processes."""
    before = psutil.cpu_times()
    yield
    after = psutil.cpu_times()
    if hasattr(after, "steal"):
        print(f"The host withheld {(after.steal - before.steal) / (sum(after) - sum(before)):.1%} of the CPU time.")


def timed(function, *arguments, **options):
    """Seconds, and what it returned."""
    began = time.perf_counter()
    returned = function(*arguments, **options)
    return time.perf_counter() - began, returned


def measured(*command, **options):
    """A command's seconds from start to exit, and the peak memory in MB of its own process."""
    with tempfile.TemporaryFile("w+") as log:
        began, peak = time.perf_counter(), 0
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, **options)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, psutil.Process(process.pid).memory_info().rss)
            time.sleep(0.02)
        seconds = time.perf_counter() - began
        log.seek(0)
        if process.returncode:
            sys.exit(log.read())
    return seconds, peak / 1e6


def hypervolume_on(problem):
    reference = Reference(problem.front())
    return lambda f: hv(f, reference)


def show(header, rows):
    """As Markdown, ready for the docs."""
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)
