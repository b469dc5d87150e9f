"""What a run leaves behind. This file needs no Parquet, so `minimize` loads none."""

from typing import NamedTuple

from distmoea.support.arrays import Arrays, Floats

Pair = tuple[str, str]  # the labels of an algorithm and a problem


class Outcome(NamedTuple):
    x: Floats
    f: Floats
    violation: Floats
    evaluations: int
    seconds: float
    stop_reason: str
    failures: int
    failure_message: str | None
    failure_x: Floats | None
    snapshots: list[tuple[int, Floats]]  # evaluations spent, and the feasible front then
    epochs: Arrays | None


class RunResult(NamedTuple):
    """A run's outcome, or the error that it ended with."""

    run: int
    seed: int
    outcome: Outcome | None = None
    error: str | None = None
