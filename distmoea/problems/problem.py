"""What is to be optimised."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distmoea.support import limits
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError, choose, located, nearest
from distmoea.support.front_files import read_front
from distmoea.support.settings import brief

Bounds = Sequence[Sequence[float]] | Mapping[str, Sequence[float]] | Floats
Front = ArrayLike | str | os.PathLike[str] | Callable[[], Floats]


class Problem:
    """A function to optimise over a box.

        Problem(function, bounds={"width": (1, 5), "ribs": (0, 8)}, integers=["ribs"],
                objectives={"cost": "min", "stiffness": "max"}, constraints=1)

    `function(x)` takes a 1-D array and returns one flat sequence: the objectives, then `constraints` values
    (feasible at <= 0), then `equalities` values (feasible within `tolerance` of 0). A numba-jitted function
    runs at compiled speed.

    vectorized: `function` takes one row per point and returns one row per point.
    noisy: it is called as `function(x, seed)`, with a seed derived from the run's seed and the evaluation.
    front: the true front, as an array or a file, in the objectives' own signs.
    timeout: seconds for one evaluation. The function then runs in a child process, which may also crash.
    cpus, gpus: what one evaluation needs on Ray.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        bounds: Bounds,
        objectives: int | Mapping[str, str] | Sequence[str] = 2,
        constraints: int = 0,
        *,
        equalities: int = 0,
        tolerance: float = 1e-4,
        integers: Sequence[int | str] = (),
        vectorized: bool = False,
        noisy: bool = False,
        front: Front | None = None,
        timeout: float | None = None,
        cpus: float | None = None,
        gpus: float = 0,
    ) -> None:
        if not callable(function):
            raise InputError(f"function: expected something to call, got {brief(function)}")
        self.function = function
        with located("bounds"):
            self.variable_names, self.lower, self.upper = _read_bounds(bounds)
        with located("objectives"):
            self.objective_names, self._signs = _read_objectives(objectives)
        with located("integers"):
            self._integers = _read_integers(integers, self.variable_names, self.lower, self.upper)
        self.constraints = _count("constraints", constraints, 0, limits.CONSTRAINTS)
        self.equalities = _count("equalities", equalities, 0, limits.CONSTRAINTS)
        self._tolerance = _amount("tolerance", tolerance, zero=True)
        self._vectorized, self._noisy = _flag("vectorized", vectorized), _flag("noisy", noisy)
        self._timeout = None if timeout is None else _amount("timeout", timeout, zero=False)
        self._cpus = None if cpus is None else _share("cpus", _amount("cpus", cpus, zero=False))
        self._gpus = _share("gpus", _amount("gpus", gpus, zero=True))
        with located("front"):
            self._front = front if front is None or callable(front) else _read_front(front, self.objectives)
        self._recipe: Any = None  # set when the problem came from a name or a file, which is then how it travels

    @property
    def variables(self) -> int:
        return len(self.variable_names)

    @property
    def objectives(self) -> int:
        return len(self.objective_names)

    def front(self) -> Floats | None:
        """Points of the true front, if it is known."""
        return self._front() if callable(self._front) else self._front

    @property
    def _outputs(self) -> int:
        return self.objectives + self.constraints + self.equalities

    def _arguments(self) -> dict[str, Any]:
        """Everything but the function, as `Problem` takes it."""
        return {
            "bounds": dict(zip(self.variable_names, zip(self.lower.tolist(), self.upper.tolist()))),
            "objectives": {name: "min" if sign > 0 else "max" for name, sign in zip(self.objective_names, self._signs)},
            "constraints": self.constraints,
            "equalities": self.equalities,
            "tolerance": self._tolerance,
            "integers": self._integers.tolist(),
            "vectorized": self._vectorized,
            "noisy": self._noisy,
            "front": self._front,
            "timeout": self._timeout,
            "cpus": self._cpus,
            "gpus": self._gpus,
        }

    def _box(self) -> tuple[Floats, Floats]:
        """Where the search moves. Each value of an integer variable gets an equal stretch, which rounds to it."""
        lower, upper, whole = self.lower.copy(), self.upper.copy(), self._integers
        lower[whole] = np.nextafter(np.ceil(lower[whole]) - 0.5, np.inf)
        upper[whole] = np.nextafter(np.floor(upper[whole]) + 0.5, -np.inf)
        return lower, upper

    def _rounded(self, x: Floats) -> Floats:
        """Points of the search as the function sees them."""
        x = x.copy()
        x[..., self._integers] = np.rint(x[..., self._integers]) + 0.0
        return x

    def __reduce_ex__(self, protocol: Any) -> Any:
        return super().__reduce_ex__(protocol) if self._recipe is None else (self._recipe.rebuild, ())

    def __repr__(self) -> str:
        return f"<Problem with {self.variables} variables and objectives {', '.join(self.objective_names)}>"


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _count(name: str, value: Any, least: int, most: int) -> int:
    if not _is_number(value) or not least <= value <= most or value != int(value):
        raise InputError(f"{name}: expected a whole number from {least} to {most:,}, got {brief(value)}")
    return int(value)


def _amount(name: str, value: Any, *, zero: bool) -> float:
    if not _is_number(value) or not 0 <= value <= 1e9 or (value == 0 and not zero):
        raise InputError(f"{name}: expected a number {'from' if zero else 'above'} 0, got {brief(value)}")
    return float(value)


def _share(name: str, value: float) -> float:
    if (value > 1 and not value.is_integer()) or 0 < value < 0.01:
        raise InputError(f"{name}: expected a whole number or a fraction from 0.01 to 1, got {value}")
    return value


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}: expected true or false, got {brief(value)}")
    return bool(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, Sequence | np.ndarray) and not isinstance(value, str)


def _read_bounds(bounds: Any) -> tuple[tuple[str, ...], Floats, Floats]:
    if not (isinstance(bounds, Mapping) or _is_list(bounds)):
        raise InputError(f"expected a list of (lower, upper) pairs, or a table of them by name, got {brief(bounds)}")
    _count("the number of variables", len(bounds), 1, limits.VARIABLES)
    named = bounds if isinstance(bounds, Mapping) else {f"x{j + 1}": pair for j, pair in enumerate(bounds)}
    for name, pair in named.items():
        if not _is_list(pair) or len(pair) != 2 or not all(map(_is_number, pair)):
            raise InputError(f"{name}: expected a pair of numbers (lower, upper), got {brief(pair)}")
        if not math.isfinite(float(pair[1]) - float(pair[0])):
            raise InputError(f"{name}: expected finite bounds, got {brief(pair)}; give the widest range worth trying")
        if pair[0] > pair[1]:
            raise InputError(f"{name}: the bounds {brief(pair)} are reversed; put the lower one first")
    lower, upper = np.array(list(named.values()), dtype=float).T.copy()
    return tuple(map(str, named)), lower, upper


def _read_objectives(objectives: Any) -> tuple[tuple[str, ...], Floats]:
    if _is_list(objectives):
        if not all(isinstance(name, str) for name in objectives) or len(set(objectives)) < len(objectives):
            raise InputError(f"expected different names, each with 'min' or 'max', got {brief(objectives)}")
        objectives = dict.fromkeys(objectives, "min")
    if not isinstance(objectives, Mapping):
        objectives = {f"f{k + 1}": "min" for k in range(_count("their number", objectives, 2, limits.OBJECTIVES))}
    _count("their number", len(objectives), 2, limits.OBJECTIVES)
    signs = [1.0 if choose(way, ("min", "max"), "direction") == "min" else -1.0 for way in objectives.values()]
    return tuple(map(str, objectives)), np.array(signs)


def _read_integers(integers: Any, names: tuple[str, ...], lower: Floats, upper: Floats) -> Any:
    if not _is_list(integers):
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


def _read_front(front: Any, objectives: int) -> Floats:
    if isinstance(front, str | os.PathLike):
        return read_front(front, objectives)
    try:
        points = np.array(front, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != objectives or not len(points) or not np.isfinite(points).all():
        raise InputError(f"expected a file or rows of {objectives} finite numbers, got {brief(front)}")
    return points
