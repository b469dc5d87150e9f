"""Everything about a run but its seed."""

import hashlib
import json
from dataclasses import dataclass

from distmoea.algorithms.base import Algorithm
from distmoea.problems.problem import Problem
from distmoea.support.errors import InputError

DEFAULT_SNAPSHOTS = 10


@dataclass(frozen=True)
class Setup:
    algorithm: Algorithm
    problem: Problem
    budget: int
    snapshots: int = DEFAULT_SNAPSHOTS


def check_budget(algorithm: Algorithm, budget: int) -> None:
    if budget < algorithm.least_budget():
        raise InputError(
            f"evaluations: {budget} is too few to start; expected at least {algorithm.least_budget()}, "
            "or make the algorithm's population smaller"
        )


def run_seed(seed: int, algorithm: str, problem: str, run: int) -> int:
    """From the experiment's seed, the labels and the run's number, and from nothing else.

    It has 53 bits, so that it survives a table row that turns into floating point, and JSON.
    """
    identity = json.dumps([seed, algorithm.casefold(), problem.casefold(), run])
    return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:8]) >> 11
