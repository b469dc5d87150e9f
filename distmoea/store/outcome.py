"""What a run leaves behind. This file needs no Parquet, so `minimize` loads none."""

from typing import NamedTuple

import numpy as np

from distmoea.space.variable import Layout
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


NOT_FINITE = "the function returned NaN or infinity"  # the message of a failure that has no other
RECORD_COLUMNS = ("algorithm", "problem", "run", "evaluation", "violation", "status", "message", "seconds", "repeat")
NUMBER, SECONDS, REPEAT, FIRST_VARIABLE = range(4)  # the columns of `RecordRows.rows`


class RecordRows(NamedTuple):
    """A part of one run's record."""

    rows: Floats  # [evaluation, column]: the three columns above, the variables' numbers, the outputs
    messages: dict[int, str]  # by the evaluation's number: why it failed
    folders: dict[int, bytes]  # a command's scratch folder, zipped, on its way to the driver

    @property
    def numbers(self) -> list[int]:
        return self.rows[:, NUMBER].astype(int).tolist()

    def split(self, layout: Layout) -> tuple[Floats, Floats]:
        """The variables and the outputs."""
        end = FIRST_VARIABLE + len(layout.variables)
        return self.rows[:, FIRST_VARIABLE:end], self.rows[:, end:]


def joined(parts: list[RecordRows], layout: Layout) -> RecordRows:
    """In order, with each evaluation once."""
    rows = np.vstack(
        [np.empty((0, FIRST_VARIABLE + len(layout.variables) + len(layout.outputs))), *(each.rows for each in parts)]
    )
    messages = {number: message for each in parts for number, message in each.messages.items()}
    return RecordRows(rows[np.unique(rows[:, NUMBER], return_index=True)[1]], messages, {})
