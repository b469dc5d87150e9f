"""Everything about a run but its seed."""

import hashlib
import json
from dataclasses import dataclass

from distmoea.algorithms.base import Algorithm
from distmoea.evaluation.placement import Placement
from distmoea.problems.formulation import Formulation
from distmoea.support.errors import InputError

DEFAULT_SNAPSHOTS = 10


@dataclass(frozen=True)
class Setup:
    algorithm: Algorithm
    problem: Formulation
    budget: int
    snapshots: int = DEFAULT_SNAPSHOTS
    record: bool = False
    on_arrival: bool = False  # order = "arrival"; it needs the record
    is_retry: bool = False  # no search runs; the points that a run's past lists to replay are simulated again


def check_budget(algorithm: Algorithm, problem: Formulation, budget: int) -> None:
    if budget < len(problem.start):
        raise InputError(f"evaluations: {budget} is too few for the {len(problem.start)} points of `start`; raise it")
    known = len(next(iter(problem.known.values.values()))) if problem.known else 0
    if budget + min(known, algorithm.most_known()) < algorithm.least_budget():
        raise InputError(
            f"evaluations: {budget} is too few to start; expected at least {algorithm.least_budget()}, "
            "or make the algorithm's population smaller"
        )


def check_variable_limits(problem: Formulation) -> None:
    """Some point must meet the limits on variables alone, and so must each point of `start`."""
    limits = Placement(problem).limits
    for count, codes in enumerate(problem.start if limits else (), 1):
        if missed := limits.first_missed(codes):
            raise InputError(f"start: point {count}: {missed}; correct the point, or leave it out")


def run_seed(seed: int, algorithm: str, problem: str, run: int) -> int:
    """From the experiment's seed, the labels and the run's number, and from nothing else.

    It has 53 bits, so that it survives a table row that turns into floating point, and JSON.
    """
    identity = json.dumps([seed, algorithm.casefold(), problem.casefold(), run])
    return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:8]) >> 11


def check_steady_state(algorithm: Algorithm, feature: str) -> None:
    if not algorithm.is_steady_state:
        raise InputError(f"{feature} needs a steady-state search; use auto, portfolio, surrogate, ssga or sample")
    if getattr(algorithm, "init", "random") != "random":
        raise InputError(f"init: does not go with {feature}; remove it, or give the points as `start`")
