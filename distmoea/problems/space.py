"""A problem's variables."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from distmoea.problems.checks import checked_count, is_list, is_number
from distmoea.support import limits
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, choose, located, nearest
from distmoea.support.settings import brief


class Space:
    def __init__(self, bounds: Any, integers: Any) -> None:
        with located("bounds"):
            self.names, self.lower, self.upper = _read_bounds(bounds)
        with located("integers"):
            self.integers = _read_integers(integers, self.names, self.lower, self.upper)

    def arguments(self) -> dict[str, Any]:
        """As `Problem` takes them."""
        bounds = dict(zip(self.names, zip(self.lower.tolist(), self.upper.tolist())))
        return {"bounds": bounds, "integers": self.integers.tolist()}

    def search_box(self) -> tuple[Floats, Floats]:
        """Where the search moves. Each value of an integer variable gets an equal stretch, which rounds to it."""
        lower, upper, whole = self.lower.copy(), self.upper.copy(), self.integers
        lower[whole] = np.nextafter(np.ceil(lower[whole]) - 0.5, np.inf)
        upper[whole] = np.nextafter(np.floor(upper[whole]) + 0.5, -np.inf)
        return lower, upper

    def to_numbers(self, x: Floats) -> Floats:
        """Points of the search as the function sees them."""
        x = x.copy()
        x[..., self.integers] = np.rint(x[..., self.integers]) + 0.0
        return x


def _read_bounds(bounds: Any) -> tuple[tuple[str, ...], Floats, Floats]:
    if not (isinstance(bounds, Mapping) or is_list(bounds)):
        raise InputError(f"expected a list of (lower, upper) pairs, or a table of them by name, got {brief(bounds)}")
    checked_count("the number of variables", len(bounds), 1, limits.VARIABLES)
    named = bounds if isinstance(bounds, Mapping) else {f"x{j + 1}": pair for j, pair in enumerate(bounds)}
    for name, pair in named.items():
        if not is_list(pair) or len(pair) != 2 or not all(map(is_number, pair)):
            raise InputError(f"{name}: expected a pair of numbers (lower, upper), got {brief(pair)}")
        if not math.isfinite(float(pair[1]) - float(pair[0])):
            raise InputError(f"{name}: expected finite bounds, got {brief(pair)}; give the widest range worth trying")
        if pair[0] > pair[1]:
            raise InputError(f"{name}: the bounds {brief(pair)} are reversed; put the lower one first")
    lower, upper = np.array(list(named.values()), dtype=float).T.copy()
    return tuple(map(str, named)), lower, upper


def _read_integers(integers: Any, names: tuple[str, ...], lower: Floats, upper: Floats) -> Any:
    if not is_list(integers):
        raise InputError(f"expected a list of variables' names or positions, got {brief(integers)}")
    positions = set()
    for each in integers:
        if isinstance(each, Integral) and not isinstance(each, bool) and 0 <= int(each) < len(names):
            j = int(each)
        elif isinstance(each, str):
            j = names.index(choose(each, names, "variable"))
        else:
            raise InputError(f"{brief(each)} is not a position from 0 to {len(names) - 1}; {nearest(each, names[:9])}")
        if math.ceil(lower[j]) > math.floor(upper[j]):
            raise InputError(f"{names[j]} has no whole number between {lower[j]} and {upper[j]}; widen its bounds")
        positions.add(j)
    return np.array(sorted(positions), dtype=np.int64)
