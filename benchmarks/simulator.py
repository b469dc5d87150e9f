"""What the record, a command and the page of designs cost, and how busy `order = "arrival"` keeps evaluators."""

import math
import os
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import distmoea
from benchmarks.common import DISTMOEA, measured, show, timed
from benchmarks.islands import study_seconds
from distmoea.engine.startup.private_ray import private_ray

MODEL = """
def model(v):
    if v["a"] > 0.9:
        raise ValueError("the mesh is inside out")
    rest = (v["c"] - 0.3) ** 2 + (v["metal"] == "tin") * 0.1
    return v["a"] + rest, v["b"] + rest, v["a"] + v["b"] - 1 / v["load"], v["a"] * v["b"]
"""
STUDY = """
runs = 1
evaluations = {evaluations}
algorithms = ["nsga2"]
[problems.model]
use = "model.py:model"
objectives = {{ mass = "min", cost = "min", life = "max" }}
constraints = {{ stress = "<= 0.5" }}
[problems.model.space]
a = [0, 1]
b = [0, 1]
c = [0, 1]
load = {{ range = [1, 1e3], log = true }}
metal = {{ choices = ["steel", "tin"] }}
"""
EVALUATORS = 8


def recording():
    def seconds(record):
        problem = distmoea.Problem(lambda x: (x[0], x[1:].sum() - x[0]), [(0, 1)] * 10, record=record)
        return study_seconds(
            {"runs": 1, "evaluations": 100_000, "algorithms": ["ssga"], "problems": {"p": problem}}, serial=True
        )

    plain, recorded = np.median([(seconds(False), seconds(True)) for _ in range(5)], axis=0)
    return [
        "Recording a Python function, with its Parquet files",
        f"{(recorded - plain) * 10:.1f} µs more for each evaluation",
    ]


def command():
    with tempfile.TemporaryDirectory() as folder:
        (deck := Path(folder, "deck.txt")).write_text("mass = {a}\nlife = -{a}\n")
        problem = {
            "command": ["cat", str(deck)],
            "templates": [str(deck)],
            "space": {"a": [0, 1]},
            "objectives": ["mass", "life"],
        }
        few, many = (
            study_seconds(
                {"runs": 1, "evaluations": count, "algorithms": ["portfolio"], "problems": {"p": problem}}, serial=True
            )
            for count in (200, 2_200)
        )
        own = timed(lambda: [subprocess.run(["cat", deck], stdout=subprocess.DEVNULL) for _ in range(2_000)])[0]
    return [
        "A command with a template and named outputs",
        f"{(many - few - own) / 2:.1f} ms more than the program's own time",
    ]


def large_records():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(MODEL)
        for count in (100_000, 1_000_000):
            Path(folder, "study.toml").write_text(STUDY.format(evaluations=count))
            seconds, memory = measured(*DISTMOEA, "run", "study.toml", "--serial", "--out", count, cwd=folder)
            yield [f"A study that records {count:,} evaluations", f"{seconds:.1f} s, {memory:.0f} MB"]
        designs = partial(measured, *DISTMOEA, "designs", 100_000, "--format", cwd=folder)
        table, page = np.median([(designs("text")[0], designs("html")[0]) for _ in range(3)], axis=0)
        yield ["`designs` of the 100,000: the table", f"{table:.1f} s"]
        yield ["The page", f"{page:.1f} s, {Path(folder, '100000/designs.html').stat().st_size / 1e6:.1f} MB"]


def wide_record():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text("def model(x):\n    return x[0], x.sum() - 2 * x[0]")
        problem = f'problems.p = {{ use = "model.py:model", bounds = {[[0, 1]] * 30}, record = true }}'
        Path(folder, "study.toml").write_text(f'runs = 1\nevaluations = 1_000_000\nalgorithms = ["nsga2"]\n{problem}')
        seconds, memory = measured(*DISTMOEA, "run", "study.toml", "--serial", cwd=folder)
    return ["A million of 30 variables", f"{seconds:.1f} s, {memory:.0f} MB"]


def uneven(log, x, seed):
    began = time.monotonic()
    time.sleep(math.exp(np.random.default_rng(seed).uniform(math.log(0.1), 0)))
    with open(log, "a") as file:
        print(began, time.monotonic(), os.getpid(), file=file)
    return x[0], 1 - x[0] + x[1:].sum()


def busy(algorithm, order):
    """From when the last evaluator has begun to when the last evaluation begins."""
    with tempfile.NamedTemporaryFile() as log:
        problem = {
            "use": distmoea.Problem(partial(uneven, log.name), [(0, 1)] * 4, noisy=True),
            "parallel": EVALUATORS,
            "order": order,
        }
        algorithms = {algorithm: {"offspring": EVALUATORS}}
        study_seconds(
            {"runs": 1, "evaluations": 200, "algorithms": algorithms, "problems": {"p": problem}}, address="auto"
        )
        began, ended, process = np.loadtxt(log.name).T
    low, high = max(began[process == each].min() for each in set(process)), began.max()
    return f"{(np.clip(ended, low, high) - np.clip(began, low, high)).sum() / (high - low) / EVALUATORS:.1%}"


def main():
    show(["", "measured"], [recording(), command(), *large_records(), wide_record()])
    with private_ray(2, gpus=False):
        rows = [[f"`{name}`", busy(name, "batch"), busy(name, "arrival")] for name in ("surrogate", "portfolio")]
    show(["8 evaluators busy", "in batches", "on arrival"], rows)
