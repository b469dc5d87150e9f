"""Bit strings and permutations: variables whose code is a row of floats.

A bit is 0 or 1. A permutation holds each of 0 to size - 1 once; with names, those are places in the list of names.
"""

import re
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, nearest
from distmoea.support.settings import brief, plain
from distmoea.support.text import as_text

if TYPE_CHECKING:
    from distmoea.space.variable import Variable

BITS, PERMUTATION = "bits", "permutation"
_BIT_WORDS = {"0": 0, "1": 1, "false": 0, "true": 1, "0.0": 0, "1.0": 1}


def values_of(variable: "Variable", codes: Floats) -> np.ndarray:
    """Of one code or of rows of them."""
    if variable.items:
        return np.array(variable.items, object if isinstance(variable.items[0], str) else None)[codes.astype(np.int64)]
    return codes.astype(bool if variable.kind == BITS else np.int64)


def encode(variable: "Variable", column: np.ndarray) -> tuple[Floats, np.ndarray]:
    """As `Variable.encode`."""
    if column.shape[1:] != (variable.size,) or (column.dtype == object and not variable.items):
        return np.full((len(column), variable.size), np.nan), np.zeros(len(column), bool)
    if variable.items:
        places = {item: float(k) for k, item in enumerate(variable.items)}
        column = np.array([places.get(item, np.nan) for item in column.ravel().tolist()]).reshape(column.shape)
    codes = column.astype(float)
    if variable.kind == BITS:
        return codes, ((codes == 0) | (codes == 1)).all(axis=1)
    return codes, (np.sort(codes, axis=1) == np.arange(variable.size)).all(axis=1)


def code_of(variable: "Variable", value: Any) -> Floats:
    """From a list, or from its items as text with spaces or commas between."""
    value, names = plain(value), [*map(as_text, variable.items)]
    words = _split(value, variable) if isinstance(value, str) else value if isinstance(value, list) else [value]
    words, noun = [as_text(each) for each in words], "bits" if variable.kind == BITS else "items"
    if len(words) != variable.size:
        raise InputError(f"{variable.name}: expected {variable.size:,} {noun}, got {len(words):,}: {brief(value)}")
    if variable.kind == BITS:
        if wrong := [each for each in words if each.casefold() not in _BIT_WORDS]:
            raise InputError(f"{variable.name}: {wrong[0]!r} is no bit; write 0 or 1")
        return np.array([_BIT_WORDS[each.casefold()] for each in words], float)
    places = {name: k for k, name in enumerate(names or map(str, range(variable.size)))}
    codes = np.array([places.get(each, places.get(each.removesuffix(".0"), -1)) for each in words])
    if codes.min() < 0:
        word = words[codes.argmin()]
        hint = nearest(word, names[:30]) if names else f"expected each of 0 to {variable.size - 1} once"
        raise InputError(f"{variable.name}: {word!r} is not one of its items; {hint}")
    if (counts := np.bincount(codes)).max() > 1:
        twice = list(places)[counts.argmax()]
        raise InputError(f"{variable.name}: {twice!r} is there more than once, so this is no permutation; correct it")
    return codes.astype(float)


def _split(text: str, variable: "Variable") -> list[str]:
    if variable.kind == BITS and re.fullmatch(r"[01]+", text.strip()):
        return list(text.strip())
    return _item_pattern(variable.items).findall(text)


@cache
def _item_pattern(items: tuple[Any, ...]) -> re.Pattern[str]:
    """A name may hold spaces and commas, so the longest that fits is taken."""
    odd = sorted((re.escape(each) for each in map(as_text, items) if re.search(r"""[\s,;\[\]'"]""", each)), key=len)
    return re.compile("|".join([*(rf"""{each}(?![^\s,;\]'"])""" for each in odd[::-1]), r"""[^\s,;\[\]'"]+"""]))


def random_codes(variable: "Variable", count: int, rng: np.random.Generator) -> Floats:
    """Bit strings of every density, since a limit may ask for few ones or for many."""
    draws = rng.random((count, variable.size))
    return (draws < rng.beta(0.5, 0.5, (count, 1)) if variable.kind == BITS else draws.argsort(axis=1)).astype(float)


def neighbours(variable: "Variable", codes: Floats, rng: np.random.Generator) -> Floats:
    """Each row with one bit flipped, or two items swapped."""
    codes, rows, (a, b) = codes.copy(), np.arange(len(codes)), rng.integers(variable.size, size=(2, len(codes)))
    if variable.kind == BITS:
        codes[rows, a] = 1 - codes[rows, a]
    else:
        codes[rows, a], codes[rows, b] = codes[rows, b], codes[rows, a]
    return codes


def blends(variable: "Variable", code: Floats, other: Floats, shares: Floats, rng: np.random.Generator) -> Floats:
    if variable.kind == BITS:
        return np.where(rng.random((len(shares), variable.size)) < shares, other, code)
    places = (1 - shares) * code.argsort() + shares * other.argsort()  # of each item
    return places.argsort(axis=1, kind="stable").astype(float)
