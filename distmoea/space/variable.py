"""One variable, as plain data that a results folder can hold.

A *value* is what users and models see. Its *code* is the float that stands for it in arrays: the value itself or,
for text and true or false, its position in the list.
"""

import itertools
import math
import unicodedata
from functools import cache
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


@cache
def _decimals(lower: float, step: float) -> int:
    """To which a stepped value is rounded: ten digits of the step, and all those of the lower bound."""
    return next(each for each in itertools.count(9 - math.floor(math.log10(step))) if round(lower, each) == lower)


def _loosely(word: str) -> str:
    return unicodedata.normalize("NFKC", word).strip().casefold()


class Variable(NamedTuple):
    name: str
    lower: float  # of its codes
    upper: float
    log: bool = False
    step: float = 0.0
    levels: tuple[Value, ...] = ()  # its `values` or `choices`
    ordered: bool = True
    size: int = 1  # how many floats its code has

    @property
    def is_coded(self) -> bool:
        return any(isinstance(each, str | bool) for each in self.levels)

    @property
    def is_whole(self) -> bool:
        if self.levels:
            return all(type(each) is int for each in self.levels)
        return bool(self.step) and self.step % 1 == 0 == self.lower % 1 and max(-self.lower, self.upper) < 2**63

    def stepped(self, count: float) -> float:
        """The value so many steps above the lower bound."""
        return min(round(self.lower + count * self.step, _decimals(self.lower, self.step)) + 0.0, self.upper)

    def value(self, code: float) -> Value:
        if self.levels:
            return self.levels[int(code) if self.is_coded else self.levels.index(code)]
        return int(code) if self.is_whole else code

    def column(self, codes: Floats) -> np.ndarray:
        """Values of one type. In a list of mixed types, all become text."""
        if not self.is_coded:
            return codes.astype(np.int64) if self.is_whole else codes
        is_flag = all(isinstance(each, bool) for each in self.levels)
        values = np.array(self.levels if is_flag else [*map(as_text, self.levels)], bool if is_flag else object)
        return values[codes.astype(np.int64)]

    def encode(self, column: np.ndarray) -> tuple[Floats, np.ndarray]:
        """The codes of stored values, NaN where a value has none; and which values the variable can take today."""
        if self.levels:
            known = {_key_of(each): self.code(each) for each in self.levels}
            codes = {value: known.get(_key_of(value), math.nan) for value in set(column.tolist())}
            found = np.array([codes.get(value, math.nan) for value in column.tolist()], float)
            return found, ~np.isnan(found)
        found = column.astype(float) if column.dtype.kind in "fiu" else np.array([*map(_as_float, column)], float)
        is_inside = (self.lower <= found) & (found <= self.upper)
        if self.step:
            counts = (np.where(is_inside, found, self.lower) - self.lower) / self.step
            is_inside &= np.abs(counts - np.rint(counts)) <= 1e-6 + 1e-15 * (counts + abs(self.lower) / self.step)
        return found, is_inside

    def code(self, value: Any) -> float:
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


def _key_of(value: Any) -> str:
    """Equal for a value and for what `Variable.column` makes of it, such as 2, 2.0 and "2"."""
    return as_text(value).removesuffix(".0")


def _as_float(value: Any) -> float:
    try:
        return float(as_text(value))
    except ValueError:
        return math.nan
