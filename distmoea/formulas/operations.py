"""What a formula can do with its values.

A value is an array of floats. Its last axis has one item for a number, or the items of a column; an axis before that
counts points. A constant is a NumPy scalar, and so is any number in `Formulas.at_one_point`.
True is 1 and false is 0. NaN passes through everything, comparisons too, so it cannot become a number.
"""

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from distmoea.support.arrays import Floats


class NoValue(Exception):
    """A formula has no value at this point. The message says why."""


OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: np.mod,
    ast.Pow: lambda base, exponent: np.power(base, exponent) + (0 * base + 0 * exponent),  # NaN ** 0 is 1 otherwise
}
COMPARISONS: dict[type, Any] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
OF_ONE: dict[str, Any] = {
    name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "log10", "sin", "cos", "tan")
}
OF_SEVERAL: dict[str, Any] = {"atan2": np.arctan2, "hypot": np.hypot, "min": np.minimum, "max": np.maximum}
REDUCTIONS = ("min", "max", "sum", "mean", "count")
FUNCTIONS = tuple(dict.fromkeys([*OF_ONE, *OF_SEVERAL, *REDUCTIONS]))


def compared(relation: Any, left: Floats, right: Floats) -> Floats:
    return np.where(np.isnan(left) | np.isnan(right), np.nan, relation(left, right))


def chosen(test: Floats, if_true: Callable[[], Floats], if_false: Callable[[], Floats]) -> Floats:
    """A branch that no item takes is not computed, so it need not have a value."""
    is_true = test != 0
    if is_true.all() or not is_true.any():
        return np.where(np.isnan(test), np.nan, if_true() if is_true.all() else if_false())
    return np.where(np.isnan(test), np.nan, np.where(is_true, if_true(), if_false()))


def reduced(name: str, column: Floats) -> Floats:
    column = np.atleast_1d(column)
    if name == "count":
        return np.sum(0 * column + 1, axis=-1, keepdims=True)
    if not column.shape[-1] and name != "sum":
        raise NoValue(f"it takes the {name} of no rows")
    return getattr(np, name)(column, axis=-1, keepdims=True)


def masked(column: Floats, mask: Floats) -> Floats:
    """Of one point."""
    column, mask = np.atleast_1d(column, mask)
    if len(mask) != len(column):
        raise NoValue(f"it selects from {len(column):,} rows by a test of {len(mask):,} rows")
    return np.where(np.isnan(mask), np.nan, column)[mask != 0]


def indexed(column: Floats, places: Floats) -> Floats:
    """The same places for every point."""
    column, places = np.atleast_1d(column, places)
    size = column.shape[-1]
    if len(wrong := places[~((-size <= places) & (places < size) & (places % 1 == 0))]):
        raise NoValue(f"it asks for item {wrong[0]:g} of {size:,}, which count from 0")
    return np.take(column, places.astype(np.int64), axis=-1)
