"""How much of a cluster one driver keeps busy, on a head and two workers in network namespaces."""

import numpy as np

from benchmarks.common import STEADY_STATE, show
from tests import hosts as namespaces
from tests.helpers import write

CPUS, SECONDS, RUNS = 32, 2.0, 960

SLEEPER = """
import os, socket, time
def search(problem, evaluate, rng):
    began = time.time()
    evaluate(rng.random((100, problem.variables)))
    time.sleep(max({seconds} - (time.time() - began), 0))
    with open("{log}", "a") as log:
        print(began, time.time(), os.getpid(), socket.gethostname(), file=log)
"""

# In the driver: its CPU time for the whole study of real runs, which includes Ray's threads.
DRIVER = """
import resource, sys, ray, distmoea
def cpu():
    return sum(resource.getrusage(resource.RUSAGE_SELF)[:2])
ray.init(address="auto")
distmoea.run(sys.argv[1], "warm", address="auto", algorithms="ssga", runs=2)
began = cpu()
distmoea.run(sys.argv[1], "out", address="auto", algorithms="ssga", runs=300, workers=2)
print(2700 / (cpu() - began))
"""


def throughput(hosts):
    """From when the last worker has begun its first trial to when the last trial begins."""
    log = hosts.common / "trials"
    write(hosts.client / "sleeper.py", SLEEPER.format(seconds=SECONDS, log=log))
    write(
        hosts.client / "study.toml",
        f'runs = {RUNS}\nproblems = ["zdt1"]\nalgorithms = {{ sleep = "sleeper.py:search" }}',
    )
    status, _, err = hosts.distmoea("submit", "study.toml", "--address", namespaces.ADDRESS)
    assert status == 0, err
    trials = [line.split(maxsplit=2) for line in log.read_text().splitlines()]
    began, ended = np.array([each[:2] for each in trials], dtype=float).T
    firsts = {}
    for start, (*_, worker) in sorted(zip(began, trials)):
        firsts.setdefault(worker, start)
    low, high = sorted(firsts.values())[CPUS - 1], began.max()
    finished = ((np.clip(ended, low, high) - np.clip(began, low, high)) / (ended - began)).sum()
    return finished / (high - low) / (CPUS / SECONDS)


def ceiling(hosts):
    """Runs per second of the driver's CPU time: what it could take in if the workers had machines of their own."""
    with hosts.begin_python("-c", DRIVER, STEADY_STATE, on="head") as process:
        out, err = process.communicate()
    assert process.returncode == 0, err
    return float(out.split()[-1])


def main():
    if reason := namespaces.why_not():
        print(f"Skipped: {reason}")
        return
    with namespaces.network() as hosts:
        hosts.start("head", 0)
        hosts.wait_until_up("head")
        for name in "ab":
            hosts.start(name, CPUS // 2)
        hosts.wait_until_up("a", "b")
        share, runs = throughput(hosts), ceiling(hosts)
    show(
        ["", "measured"],
        [
            [
                f"throughput of {RUNS:,} trials that sleep {SECONDS:g} s on {CPUS} CPUs, once the workers are up",
                f"{share:.1%} of ideal",
            ],
            ["the driver's ceiling, with real `ssga` runs", f"{runs:,.0f} runs per second of its CPU time"],
        ],
    )
