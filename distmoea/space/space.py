"""A problem's variables, and the three forms of a point: coordinates, codes and values."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import accumulate
from numbers import Integral
from typing import Any

import numpy as np

from distmoea.formulas.formula import Operand
from distmoea.space import sequences
from distmoea.space.conditions import Conditions, operand_of
from distmoea.space.reading import as_table, read_space
from distmoea.space.variable import Value, Variable, tidy
from distmoea.support import sizes
from distmoea.support.arrays import Floats
from distmoea.support.checks import checked_count, is_list, is_number
from distmoea.support.errors import InputError, choose, located, nearest
from distmoea.support.settings import brief

Columns = dict[str, np.ndarray]  # values by name, a row for each point


class Space:
    """The search moves in a box of *coordinates*. With `bounds`, those are the variables themselves. With a `space`,
    a coordinate may also be a logarithm, a count of steps, or a position in a list. Bit strings and permutations
    have a coordinate for each bit or item, after those of all the other variables."""

    def __init__(self, bounds: Any, integers: Any, variables: list[Variable] | None = None) -> None:
        self.is_named = variables is not None  # a function gets a dictionary, not an array
        self._variables, self._made_from = variables or [], b""
        if variables is not None:
            bounds = {each.name: _coordinates(each) for each in variables}
            integers = [j for j, each in enumerate(variables) if each.levels or (each.step and not each.log)]
        with located("bounds"):
            self.names, self.lower, self.upper = _read_bounds(bounds)
        with located("integers"):
            self.integers = _read_integers(integers, self.names, self.lower, self.upper)
        self.places: list[Any] = list(range(len(self.names)))  # of each variable among the coordinates
        self.width = self.scalars = len(self.names)  # how many floats a point has, and how many are whole variables
        self.sequences = [each for each in self._variables if each.kind]
        if self.sequences:
            self._put_sequences_last()
        listed = zip(self.places, self._variables)
        self._mapped = [(j, each) for j, each in listed if each.log or each.step or (each.levels and not each.is_coded)]
        self.conditions = Conditions(self._variables, self.operands if any(v.when for v in self._variables) else {})

    def _put_sequences_last(self) -> None:
        order = sorted(range(len(self.names)), key=lambda k: bool(self._variables[k].kind))
        widths = [self._variables[k].size for k in order]
        for k, size, end in zip(order, widths, accumulate(widths)):
            self.places[k] = slice(end - size, end) if self._variables[k].kind else end - 1
        self.lower, self.upper = np.repeat(self.lower[order], widths), np.repeat(self.upper[order], widths)
        self.integers = np.array([self.places[k] for k in self.integers], np.int64)
        self.width, self.scalars = sum(widths), len(order) - len(self.sequences)

    @classmethod
    def read(cls, bounds: Any, integers: Any, space: Any) -> "Space":
        """From the arguments of `Problem`."""
        if (bounds is None) == (space is None):
            raise InputError("give either `bounds`, a list of (lower, upper), or `space`, a table of variables")
        if space is None:
            return cls(bounds, integers)
        if len(integers):
            raise InputError("integers: goes with `bounds`; in a `space`, write { range = [0, 8], step = 1 }")
        with located("space"):
            return cls(None, (), read_space(space))

    @property
    def variables(self) -> list[Variable]:
        """With `bounds` they follow `lower` and `upper`, which users may change in place."""
        if not self.is_named and (stamp := self.lower.tobytes() + self.upper.tobytes()) != self._made_from:
            whole, bounds = set(self.integers.tolist()), zip(self.names, self.lower.tolist(), self.upper.tolist())
            self._variables = [
                Variable(name, float(math.ceil(low)), float(math.floor(high)), step=1.0)
                if j in whole
                else Variable(name, low, high)
                for j, (name, low, high) in enumerate(bounds)
            ]
            self._made_from = stamp
        return self._variables

    @property
    def operands(self) -> dict[str, Operand]:
        """The variables as formulas see them."""
        return {each.name: operand_of(each, place) for each, place in zip(self.variables, self.places)}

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

    @property
    def codes_are_coordinates(self) -> bool:
        """Once the integer coordinates are rounded."""
        return not self._mapped

    def to_codes(self, x: Floats) -> Floats:
        """From rows of coordinates."""
        codes = x.copy()
        if len(self.integers):
            codes[:, self.integers] = np.rint(x[:, self.integers]) + 0.0
        for i in range(len(x) if self._mapped else 0):
            for j, variable in self._mapped:
                codes[i, j] = _code_at(variable, codes.item(i, j))
        return codes

    def random_codes(self, count: int, rng: np.random.Generator) -> Floats:
        codes = self.to_codes(rng.uniform(*self.search_box(), (count, self.width)))
        for variable, j in zip(self.variables, self.places):
            if variable.kind:
                codes[:, j] = sequences.random_codes(variable, count, rng)
        return codes

    def middle(self) -> Floats:
        """The codes of one point. A bit string has every other bit set, and a permutation is in its first order."""
        codes = self.to_codes((self.lower + self.upper)[None] / 2)[0]
        for variable, j in zip(self.variables, self.places):
            if variable.kind:
                codes[j] = np.arange(variable.size) % (variable.upper + 1)
        return codes

    def to_coordinates(self, codes: Floats) -> Floats:
        x = codes.copy()
        for j, each in self._mapped:
            if each.levels:
                x[:, j] = [each.levels.index(code) for code in x[:, j]]
            else:
                x[:, j] = [*map(math.log, x[:, j])] if each.log else np.rint((x[:, j] - each.lower) / each.step)
        return np.clip(x, *self.search_box())

    def to_values(self, codes: Floats) -> dict[str, Value]:
        """One point."""
        if self.sequences:
            parts = (codes[j] if each.kind else codes.item(j) for each, j in zip(self._variables, self.places))
            return {each.name: each.value(part) for each, part in zip(self._variables, parts)}
        return dict(zip(self.names, [read(each) for read, each in zip(self._readers, codes.tolist())]))

    def to_rows(self, codes: Floats) -> np.ndarray:
        """Rows of values, with a column for each variable: an array of objects unless all are numbers."""
        if all(each.is_number for each in self.variables):
            return codes
        rows = np.empty((len(codes), len(self.names)), object)
        for i, point in enumerate(codes):
            for k, value in enumerate(self.to_values(point).values()):
                rows[i, k] = value
        return rows

    def to_columns(self, codes: Floats) -> Columns:
        return {each.name: each.column(codes[:, j]) for each, j in zip(self.variables, self.places)}

    def to_cells(self, codes: Floats) -> dict[str, Any]:
        """Columns for a DataFrame, in which a bit string or a permutation is one cell."""
        return {name: as_cells(column) for name, column in self.to_columns(codes).items()}

    def encode(self, values: Columns) -> tuple[Floats, np.ndarray]:
        """The codes of stored points, and which of those points lie inside this space."""
        count = len(values[self.names[0]])
        codes, fits = np.empty((count, self.width)), {}
        for variable, j in zip(self.variables, self.places):
            codes[:, j], fits[variable.name] = variable.encode(values[variable.name])
        for name, is_inactive in self.conditions.settle(codes).items():
            fits[name] = fits[name] | is_inactive
        return codes, np.logical_and.reduce(list(fits.values()))

    def inactive(self, codes: Floats) -> dict[str, np.ndarray]:
        """For each variable that has a `when`: the rows in which tables show it empty."""
        return self.conditions.settle(codes.copy()) if self.conditions else {}

    @cached_property
    def _readers(self) -> list[Callable[[float], Value]]:
        """As `Variable.value`, but quicker."""
        return [
            {each.code(level): level for level in each.levels}.__getitem__
            if each.levels
            else int
            if each.is_whole
            else float
            for each in self.variables
        ]


def as_cells(column: np.ndarray) -> np.ndarray:
    return column if column.ndim == 1 else np.fromiter(column, object, len(column))


def _coordinates(variable: Variable) -> tuple[float, float]:
    if variable.levels:
        return 0, len(variable.levels) - 1
    if variable.log:
        margin = min(variable.step, variable.lower) / 2
        return math.log(variable.lower - margin), math.log(variable.upper + margin)
    if variable.step:
        return 0, round((variable.upper - variable.lower) / variable.step)
    return variable.lower, variable.upper


def _code_at(variable: Variable, coordinate: float) -> float:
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
