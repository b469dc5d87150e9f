"""A problem's variables."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from distmoea.space.reading import as_table, read_space
from distmoea.space.variable import Value, Variable, tidy
from distmoea.support import sizes
from distmoea.support.arrays import Floats
from distmoea.support.checks import checked_count, is_list, is_number
from distmoea.support.errors import InputError, choose, located, nearest
from distmoea.support.settings import brief


class Space:
    """The search moves in a box of coordinates. With `bounds`, those are the variables themselves. With a `space`,
    a coordinate may also be a logarithm, a count of steps, or a position in a list."""

    def __init__(self, bounds: Any, integers: Any, space: Any = None) -> None:
        self.is_named = space is not None  # the function gets a dictionary
        if (bounds is None) == (space is None):
            raise InputError("give either `bounds`, a list of (lower, upper), or `space`, a table of variables")
        if self.is_named:
            if len(integers):
                raise InputError("integers: goes with `bounds`; in a `space`, write { range = [0, 8], step = 1 }")
            with located("space"):
                self.variables = read_space(space)
            bounds = {each.name: _coordinates(each) for each in self.variables}
            integers = [j for j, each in enumerate(self.variables) if each.levels or (each.step and not each.log)]
        with located("bounds"):
            self.names, self.lower, self.upper = _read_bounds(bounds)
        with located("integers"):
            self.integers = _read_integers(integers, self.names, self.lower, self.upper)
        listed = enumerate(self.variables if self.is_named else ())
        self._mapped = [(j, each) for j, each in listed if each.log or each.step or (each.levels and not each.is_coded)]

    @cached_property
    def variables(self) -> list[Variable]:
        whole, bounds = set(self.integers.tolist()), zip(self.names, self.lower.tolist(), self.upper.tolist())
        return [
            Variable(name, float(math.ceil(low)), float(math.floor(high)), step=1.0)
            if j in whole
            else Variable(name, low, high)
            for j, (name, low, high) in enumerate(bounds)
        ]

    def arguments(self) -> dict[str, Any]:
        """As `Problem` takes them."""
        if self.is_named:
            return {"space": {each.name: as_table(each) for each in self.variables}}
        bounds = dict(zip(self.names, zip(self.lower.tolist(), self.upper.tolist())))
        return {"bounds": bounds, "integers": self.integers.tolist()}

    def search_box(self) -> tuple[Floats, Floats]:
        """Where the search moves. Each value of an integer coordinate gets an equal stretch, which rounds to it."""
        lower, upper, whole = self.lower.copy(), self.upper.copy(), self.integers
        lower[whole] = np.nextafter(np.ceil(lower[whole]) - 0.5, np.inf)
        upper[whole] = np.nextafter(np.floor(upper[whole]) + 0.5, -np.inf)
        return lower, upper

    def to_numbers(self, x: Floats) -> Floats:
        """Rows of coordinates as the variables' numbers; see space/variable.py."""
        x = x.copy()
        x[:, self.integers] = np.rint(x[:, self.integers]) + 0.0
        self.map_rounded(x)
        return x

    def map_rounded(self, x: Floats) -> None:
        """`to_numbers` in place, for rows whose integer coordinates are rounded."""
        for i in range(len(x) if self._mapped else 0):
            for j, variable in self._mapped:
                x[i, j] = _number_at(variable, x.item(i, j))

    def to_coordinates(self, numbers: Floats) -> Floats:
        x = numbers.copy()
        for j, each in self._mapped:
            if each.levels:
                x[:, j] = [each.levels.index(number) for number in x[:, j]]
            else:
                x[:, j] = [*map(math.log, x[:, j])] if each.log else np.rint((x[:, j] - each.lower) / each.step)
        return np.clip(x, *self.search_box())

    def to_values(self, numbers: Floats) -> dict[str, Value]:
        """One point."""
        return dict(zip(self.names, [read(each) for read, each in zip(self._readers, numbers.tolist())]))

    @cached_property
    def _readers(self) -> list[Callable[[float], Value]]:
        """As `Variable.value`, but quicker."""
        return [
            {each.number(level): level for level in each.levels}.__getitem__
            if each.levels
            else int
            if each.is_whole
            else float
            for each in self.variables
        ]


def _coordinates(variable: Variable) -> tuple[float, float]:
    if variable.levels:
        return 0, len(variable.levels) - 1
    if variable.log:
        margin = min(variable.step, variable.lower) / 2
        return math.log(variable.lower - margin), math.log(variable.upper + margin)
    if variable.step:
        return 0, round((variable.upper - variable.lower) / variable.step)
    return variable.lower, variable.upper


def _number_at(variable: Variable, coordinate: float) -> float:
    if variable.levels:
        return float(variable.levels[int(coordinate)])
    if not variable.log:
        return variable.stepped(coordinate)
    number = min(max(tidy(math.exp(coordinate)), variable.lower), variable.upper)
    return variable.stepped(round((number - variable.lower) / variable.step)) if variable.step else number


def _read_bounds(bounds: Any) -> tuple[tuple[str, ...], Floats, Floats]:
    if not (isinstance(bounds, Mapping) or is_list(bounds)):
        raise InputError(f"expected a list of (lower, upper) pairs, or a table of them by name, got {brief(bounds)}")
    checked_count("the number of variables", len(bounds), 1, sizes.VARIABLES)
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
