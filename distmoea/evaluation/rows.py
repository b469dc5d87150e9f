"""Rows of a record, and their scores under a question.

A row holds the values that the model got and the outputs that it gave, by name. It holds nothing of the question that
caused it, so any later question can score it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from distmoea.problems.question import Question
from distmoea.space.space import Columns
from distmoea.support.arrays import Floats, Ints
from distmoea.support.text import as_text


class Scores(NamedTuple):
    codes: Floats
    given: Floats  # [row, question.wanted]
    y: Floats  # [row, question.outputs]
    violation: Floats  # infinite where the row has failed, or is incomplete and misses no limit
    has_failed: np.ndarray
    is_inside: np.ndarray  # today's space

    @property
    def is_incomplete(self) -> np.ndarray:
        """The evaluation went well, but lacks an output that the question needs."""
        return (self.violation == np.inf) & ~self.has_failed

    @property
    def is_answer(self) -> np.ndarray:
        """Does the row answer the question at one of its points, be it with a failure?"""
        return self.is_inside & ~self.is_incomplete


@dataclass(eq=False)
class RecordRows:
    index: Ints  # the key of a row in its run's record; negative for a `known` row
    seconds: Floats
    is_repeat: np.ndarray  # it was answered from an earlier row
    values: Columns
    outputs: dict[str, Floats]  # NaN where the model gave none
    failures: dict[int, str] = field(default_factory=dict)  # by index
    folders: dict[int, bytes] = field(default_factory=dict)  # by index: zipped, on their way to the driver
    by_position: bool = False  # the model gave outputs without names

    @classmethod
    def known(cls, values: Columns, outputs: dict[str, Floats]) -> "RecordRows":
        count = len(next(iter(values.values())))
        return cls(np.arange(-count, 0), np.zeros(count), np.zeros(count, bool), values, outputs)

    def __len__(self) -> int:
        return len(self.index)

    def take(self, rows: np.ndarray | slice) -> "RecordRows":
        index = self.index[rows]
        kept = set(index.tolist()) if self.failures or self.folders else set()
        return RecordRows(
            index,
            self.seconds[rows],
            self.is_repeat[rows],
            {name: column[rows] for name, column in self.values.items()},
            {name: column[rows] for name, column in self.outputs.items()},
            {key: message for key, message in self.failures.items() if key in kept},
            {key: folder for key, folder in self.folders.items() if key in kept},
            self.by_position,
        )

    def stored_name(self, output: str) -> str | None:
        """The name under which the rows hold an output. Letter case counts only if it has to."""
        alike = [name for name in self.outputs if name.casefold() == output.casefold()]
        return output if output in self.outputs else alike[0] if len(alike) == 1 else None

    def scores(self, question: Question) -> Scores:
        codes, is_inside = question.space.encode(self.values)
        given = np.full((len(self), len(question.wanted)), np.nan)
        for column, output in enumerate(question.wanted):
            if (name := output if output in self.outputs else self.stored_name(output)) is not None:
                given[:, column] = self.outputs[name]
        y = question.complete(codes, given)
        violation = question.violation(y)
        # A row that failed only for want of an output is no failure under a question that does without that output.
        is_lacking = (violation == np.inf) | np.isnan(given).any(axis=1) | (not question.wanted)
        has_failed = np.isin(self.index, list(self.failures)) & is_lacking
        return Scores(codes, given, y, np.where(has_failed, np.inf, violation), has_failed, is_inside)


def joined(parts: Sequence[RecordRows]) -> RecordRows:
    """One or more parts of a record, in order and with each index once."""
    parts = [each for each in parts if len(each)] or parts[:1]
    whole = parts[0]
    if len(parts) > 1:
        outputs = dict.fromkeys(name for each in parts for name in each.outputs)
        whole = RecordRows(
            np.concatenate([each.index for each in parts]),
            np.concatenate([each.seconds for each in parts]),
            np.concatenate([each.is_repeat for each in parts]),
            {name: _joined_values([each.values[name] for each in parts]) for name in whole.values},
            {
                name: np.concatenate([each.outputs.get(name, np.full(len(each), np.nan)) for each in parts])
                for name in outputs
            },
            {key: message for each in reversed(parts) for key, message in each.failures.items()},
            {key: folder for each in parts for key, folder in each.folders.items()},
            any(each.by_position for each in parts),
        )
    return whole if (np.diff(whole.index) > 0).all() else whole.take(np.unique(whole.index, return_index=True)[1])


def _joined_values(columns: list[np.ndarray]) -> np.ndarray:
    """A variable's type may have changed with the question. Numbers beside other values become text."""
    if columns[0].ndim == 1 and len({"f" if each.dtype.kind in "iu" else each.dtype.kind for each in columns}) > 1:
        columns = [np.array([*map(as_text, each.tolist())], object) for each in columns]
    return np.concatenate(columns)


def with_settled_repeats(rows: RecordRows, question: Question) -> RecordRows:
    """Give each repeat all the outputs of the row that paid for it, and make the first of them that row.

    Islands side by side may meet a point in any order, and the record must not depend on that order.
    """
    if not rows.is_repeat.any():
        return rows
    points: dict[bytes, int] = {}
    codes = question.space.encode(rows.values)[0]
    first = np.array([points.setdefault(point.tobytes(), row) for row, point in enumerate(codes)])
    first = np.where(np.isnan(codes).any(axis=1), np.arange(len(rows)), first)
    paid = np.flatnonzero(~rows.is_repeat)
    payer = np.full(len(rows), -1)
    payer[first[paid]] = paid
    source = np.where(rows.is_repeat & (payer[first] >= 0), payer[first], np.arange(len(rows)))
    order = np.arange(len(rows))
    late = paid[rows.is_repeat[first[paid]] & (payer[first[paid]] == paid)]
    order[late], order[first[late]] = first[late], late
    outputs = {name: column[source] for name, column in rows.outputs.items()}
    return replace(rows, seconds=rows.seconds[order], is_repeat=rows.is_repeat[order], outputs=outputs)
