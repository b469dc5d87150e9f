"""A problem's variables and outputs, as plain data that a results folder can hold.

A variable's *number* is its value or, for text and true or false, its position in the list. Arrays hold numbers.
"""

import math
import unicodedata
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, nearest
from distmoea.support.settings import brief
from distmoea.support.text import as_text

Value = float | int | str | bool


def tidy(number: float) -> float:
    """Without the last digits' noise, so that 0.1 + 0.2 is 0.3 and a logarithm's way back is exact."""
    return float(f"{number:.12g}")


def _loosely(word: str) -> str:
    return unicodedata.normalize("NFKC", word).strip().casefold()


class Variable(NamedTuple):
    name: str
    lower: float  # of its numbers
    upper: float
    log: bool = False
    step: float = 0.0
    levels: tuple[Value, ...] = ()  # its `values` or `choices`
    ordered: bool = True

    @property
    def is_coded(self) -> bool:
        return any(isinstance(each, str | bool) for each in self.levels)

    @property
    def is_whole(self) -> bool:
        if self.levels:
            return all(type(each) is int for each in self.levels)
        return bool(self.step) and self.step % 1 == 0 == self.lower % 1 and max(-self.lower, self.upper) < 2**63

    def stepped(self, count: float) -> float:
        """The number so many steps above the lower bound."""
        return min(round(self.lower + count * self.step, 9 - math.floor(math.log10(self.step))) + 0.0, self.upper)

    def value(self, number: float) -> Value:
        if self.levels:
            return self.levels[int(number) if self.is_coded else self.levels.index(number)]
        return int(number) if self.is_whole else number

    def column(self, numbers: Floats) -> np.ndarray:
        """Values of one type. In a list of mixed types, all become text."""
        if not self.is_coded:
            return numbers.astype(np.int64) if self.is_whole else numbers
        is_flag = all(isinstance(each, bool) for each in self.levels)
        return np.array(self.levels if is_flag else [*map(as_text, self.levels)], bool if is_flag else object)[
            numbers.astype(np.int64)
        ]

    def number(self, value: Any) -> float:
        """Refuses a value that the variable cannot take."""
        is_real = isinstance(value, Real) and not isinstance(value, bool)
        if self.levels:
            words, word = [as_text(each) for each in self.levels], as_text(value)
            alike = [k for k, each in enumerate(self.levels) if is_real and type(each) is not bool and each == value]
            alike = alike or [k for k, each in enumerate(words) if each == word]
            alike = alike or [k for k, each in enumerate(words) if _loosely(each) == _loosely(word)]
            if len(alike) != 1:
                raise InputError(f"{self.name}: {brief(value)} is not in its list; {nearest(word, words)}")
            return float(alike[0] if self.is_coded else self.levels[alike[0]])
        if not is_real or not self.lower <= value <= self.upper:
            raise InputError(
                f"{self.name}: expected a number from {self.lower:g} to {self.upper:g}, got {brief(value)}; "
                "change it or widen the range"
            )
        if not self.step:
            return tidy(value) if self.log and self.lower < tidy(value) < self.upper else float(value)
        nearby = self.stepped(round((value - self.lower) / self.step))
        if abs(nearby - value) > 1e-6 * self.step:
            raise InputError(f"{self.name}: {brief(value)} is between its steps; the nearest is {self.value(nearby)}")
        return nearby


class Limit(NamedTuple):
    output: str
    relation: str  # "<=", ">=" or "=="
    value: float

    def __str__(self) -> str:
        return f"{self.output} {self.relation} {self.value:.12g}"


class Layout(NamedTuple):
    variables: list[Variable]
    outputs: list[str]  # the objectives come first
    signs: list[float]  # -1 for a maximised objective
    limits: list[Limit]
    tolerance: float

    def excesses(self, y: Floats) -> Floats:
        """[row, limit]: by how much it is missed, divided by max(1, |limit|). Negative where it is met."""
        found = np.empty((len(y), len(self.limits)))
        for k, (output, relation, value) in enumerate(self.limits):
            gap = y[:, self.outputs.index(output)] - value
            found[:, k] = np.abs(gap) - self.tolerance if relation == "==" else -gap if relation == ">=" else gap
        return found / [max(1.0, abs(limit.value)) for limit in self.limits]

    def violation(self, y: Floats) -> Floats:
        """As kernels/evaluation.py computes it: infinite for a failed evaluation."""
        total, is_finite = np.zeros(len(y)), np.isfinite(y[:, : len(self.signs)]).all(axis=1)
        for excess in self.excesses(y).T:
            total, is_finite = total + np.maximum(excess, 0), is_finite & np.isfinite(excess)
        return np.where(is_finite, total, np.inf)

    def values(self, numbers: Floats) -> np.ndarray:
        """Rows of numbers as rows of values: an array of objects if any is text, true or false."""
        if not any(each.is_coded for each in self.variables):
            return numbers
        rows = [[each.value(n) for each, n in zip(self.variables, row)] for row in numbers.tolist()]
        return np.array(rows, dtype=object).reshape(numbers.shape)

    def column_names(self, own: Iterable[str]) -> tuple[list[str], list[str]]:
        """Of the variables and the outputs, beside a table's own columns. A name that is taken gets `_x` or `_f`."""
        taken = set(own)

        def free(name: str, suffix: str) -> str:
            while name in taken:
                name += suffix
            taken.add(name)
            return name

        outputs = [free(name, "_f") for name in self.outputs]
        return [free(each.name, "_x") for each in self.variables], outputs
