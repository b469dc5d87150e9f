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

from distmoea.space import sequences
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, nearest
from distmoea.support.settings import brief
from distmoea.support.text import as_text

Value = Any  # a number, text, true or false; for a bit string or a permutation, an array or a list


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
    when: str = ""  # a test on other variables; while it is false, this one is inactive
    kind: str = ""  # "bits" or "permutation"; see sequences.py
    items: tuple[Value, ...] = ()  # the names that a permutation puts in order, if it has any

    @property
    def is_coded(self) -> bool:
        return any(isinstance(each, str | bool) for each in self.levels)

    @property
    def is_number(self) -> bool:
        return not self.is_coded and not self.kind

    @property
    def is_continuous(self) -> bool:
        return self.is_number and not (self.levels or self.step)

    @property
    def is_whole(self) -> bool:
        if self.levels:
            return all(type(each) is int for each in self.levels)
        return bool(self.step) and self.step % 1 == 0 == self.lower % 1 and max(-self.lower, self.upper) < 2**63

    @property
    def first_code(self) -> Any:
        """What it holds while it is inactive."""
        if self.kind:
            return np.arange(self.size, dtype=float) * (self.kind == sequences.PERMUTATION)
        return self.code(self.levels[0]) if self.levels else self.lower

    def nearest_codes(self, numbers: Floats) -> Floats:
        """The codes that it can take, for any numbers."""
        numbers = np.clip(numbers, self.lower, self.upper)
        if self.levels:
            codes = np.arange(len(self.levels), dtype=float) if self.is_coded else np.array(self.levels, float)
            return codes[np.abs(numbers[:, None] - codes).argmin(axis=1)]
        if self.step:
            counts, places = np.unique(np.rint((numbers - self.lower) / self.step), return_inverse=True)
            return np.array([*map(self.stepped, counts.tolist())])[places]
        return np.clip([*map(tidy, numbers.tolist())], self.lower, self.upper) if self.log else numbers

    def neighbours(self, codes: Floats, rng: np.random.Generator) -> Floats:
        """For each code a random other one, mostly a near one."""
        if self.kind:
            return sequences.neighbours(self, codes, rng)
        if self.levels:
            return self.nearest_codes(rng.choice([self.code(each) for each in self.levels], len(codes)))
        span = codes * math.log(self.upper / self.lower) if self.log else self.upper - self.lower
        lengths = np.maximum(span * 0.003 ** rng.random(len(codes)), self.step)
        return self.nearest_codes(codes + lengths * rng.choice([-1, 1], len(codes)))

    def blends(self, code: Any, other: Any, shares: Floats, rng: np.random.Generator) -> Floats:
        """For each row of `shares`, a code that goes that share of the way from one code to the other."""
        if self.kind:
            return sequences.blends(self, code, other, shares, rng)
        if self.is_number:
            return self.nearest_codes(code + shares[:, 0] * (other - code))
        return np.where(rng.random(len(shares)) < shares[:, 0], other, code)

    def stepped(self, count: float) -> float:
        """The value so many steps above the lower bound."""
        return min(round(self.lower + count * self.step, _decimals(self.lower, self.step)) + 0.0, self.upper)

    def value(self, code: Any) -> Value:
        if self.kind:
            values = sequences.values_of(self, np.asarray(code))
            return values.tolist() if self.items else values
        if self.levels:
            return self.levels[int(code) if self.is_coded else self.levels.index(code)]
        return int(code) if self.is_whole else code

    def column(self, codes: Floats) -> np.ndarray:
        """Values of one type. In a list of mixed types, all become text."""
        if self.kind:
            return sequences.values_of(self, codes)
        if not self.is_coded:
            return codes.astype(np.int64) if self.is_whole else codes
        is_flag = all(isinstance(each, bool) for each in self.levels)
        values = np.array(self.levels if is_flag else [*map(as_text, self.levels)], bool if is_flag else object)
        return values[codes.astype(np.int64)]

    def encode(self, column: np.ndarray) -> tuple[Floats, np.ndarray]:
        """The codes of stored values, NaN where a value has none; and which values the variable can take today."""
        if self.kind:
            return sequences.encode(self, column)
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

    def code(self, value: Any) -> Any:
        """Refuses a value that the variable cannot take."""
        if self.kind:
            return sequences.code_of(self, value)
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
