"""What is to be optimised."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distmoea.files.front_files import read_front
from distmoea.problems.outputs import Outputs
from distmoea.problems.start import read_start
from distmoea.space.space import Space
from distmoea.space.variable import Layout
from distmoea.support.arrays import Floats
from distmoea.support.checks import checked_amount, checked_flag, checked_resource
from distmoea.support.errors import InputError, located
from distmoea.support.settings import brief

Bounds = Sequence[Sequence[float]] | Mapping[str, Sequence[float]] | Floats
TrueFront = ArrayLike | str | os.PathLike[str] | Callable[[], Floats]


@dataclass
class Spec:
    """What the rest of the package knows of a problem, besides its function. It is not public; see `spec_of`."""

    space: Space
    outputs: Outputs
    vectorized: bool
    noisy: bool
    front: Floats | Callable[[], Floats] | None
    timeout: float | None
    cpus: float | None
    gpus: float
    record: bool | None  # as given; see `is_recorded`
    start: Floats  # rows of numbers
    rebuild: Callable[[], "Problem"] | None = None  # how another process makes a problem that has a name or a file

    @property
    def threads(self) -> int:
        """What numerical libraries may use in one evaluation of a study."""
        return max(1, int(self.cpus or 1))

    @property
    def is_recorded(self) -> bool:
        has_names = self.space.is_named or self.outputs.has_named_limits or bool(self.outputs.extras)
        return has_names if self.record is None else self.record

    @cached_property
    def layout(self) -> Layout:
        outputs = self.outputs
        return Layout(
            self.space.variables, list(outputs.names), outputs.signs.tolist(), outputs.limits, outputs.tolerance
        )

    def arguments(self) -> dict[str, Any]:
        """Everything but the function, as `Problem` takes it."""
        plain = {
            key: getattr(self, key) for key in ("vectorized", "noisy", "front", "timeout", "cpus", "gpus", "record")
        }
        start = {"start": [list(self.space.to_values(row).values()) for row in self.start]} if len(self.start) else {}
        return {**self.space.arguments(), **self.outputs.arguments(), **plain, **start}


class Problem:
    """A function to optimise, with its variables, objectives and constraints.

    >>> import distmoea
    >>> def beam(x):
    ...     height, ribs = x
    ...     return 3 * height + ribs, height**2 * (1 + ribs / 4), height - 1 - ribs / 2
    >>> distmoea.Problem(beam, {"height": (1, 5), "ribs": (0, 8)}, {"cost": "min", "stiffness": "max"}, constraints=1)
    <Problem with 2 variables and objectives cost, stiffness>
    >>> def rod(v):
    ...     return {"mass": v["width"] * {"steel": 8, "tin": 7}[v["metal"]], "stress": 300 / v["width"]}
    >>> space = {"width": (0.5, 3.0), "metal": {"choices": ["steel", "tin"]}}
    >>> distmoea.Problem(rod, space=space, objectives=["mass", "stress"], constraints={"stress": "<= 250"})
    <Problem with 2 variables and objectives mass, stress>

    Args:
        function: Takes a 1-D array or, with a `space`, a dictionary. Returns the outputs by name, or one flat
            sequence: the objectives, the other constraints, the equalities, the extras. A numba-jitted function of
            an array runs at compiled speed.
        bounds: A list of (lower, upper), or a dictionary of them by name.
        objectives: Their number, their names, or a dictionary of "min" or "max" by name.
        constraints: Limits by name, such as {"stress": "<= 250"}; or how many values follow the objectives that are
            feasible at <= 0.
        space: In place of `bounds`: by name, a (lower, upper), or a dictionary with `range` (and `log` or `step`),
            ordered `values` or unordered `choices`.
        extras: The names of outputs that are kept but not optimised.
        start: Points to evaluate first: a list of them, a DataFrame, a CSV file or an earlier results folder.
        record: Keep every evaluation, and never repeat one. By default with a `space`, named limits or extras.
        equalities: How many values follow those that are feasible at 0.
        tolerance: How far an equality may be off.
        integers: The names or positions of the variables that are whole numbers.
        vectorized: The function takes one row per point and returns one row per point.
        noisy: It is called as `function(x, seed)`, with a seed derived from the run's seed and the evaluation.
        front: The true front, as an array or a file, in the objectives' own signs.
        timeout: Seconds for one evaluation. The function then runs in a child process, which may also crash.
        cpus: What one evaluation needs on Ray, and how many threads it gets in a study.
        gpus: The GPUs that one evaluation needs on Ray.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        bounds: Bounds | None = None,
        objectives: int | Mapping[str, str] | Sequence[str] = 2,
        constraints: int | Mapping[str, str | Sequence[str]] = 0,
        *,
        space: Mapping[str, Any] | None = None,
        extras: Sequence[str] = (),
        start: Any = None,
        record: bool | None = None,
        equalities: int = 0,
        tolerance: float = 1e-4,
        integers: Sequence[int | str] = (),
        vectorized: bool = False,
        noisy: bool = False,
        front: TrueFront | None = None,
        timeout: float | None = None,
        cpus: float | None = None,
        gpus: float = 0,
    ) -> None:
        if not callable(function):
            raise InputError(f"function: expected something to call, got {brief(function)}")
        self.function = function
        variables, outputs = (
            Space(bounds, integers, space),
            Outputs(objectives, constraints, equalities, tolerance, extras),
        )
        with located("front"):
            front = front if front is None or callable(front) else _read_front(front, outputs.objectives)
        self._spec = Spec(
            variables,
            outputs,
            vectorized=checked_flag("vectorized", vectorized),
            noisy=checked_flag("noisy", noisy),
            front=front,
            timeout=None if timeout is None else checked_amount("timeout", timeout, zero=False),
            cpus=None if cpus is None else checked_resource("cpus", checked_amount("cpus", cpus, zero=False)),
            gpus=checked_resource("gpus", checked_amount("gpus", gpus, zero=True)),
            record=None if record is None else checked_flag("record", record),
            start=np.empty((0, len(variables.names))),
        )
        if start is not None:
            with located("start"):
                self._spec.start = read_start(start, self._spec.layout)
        self.variable_names, self.objective_names = variables.names, outputs.objectives
        self.constraints, self.equalities = outputs.inequalities, outputs.equalities

    @property
    def lower(self) -> Floats:
        return self._spec.space.lower

    @lower.setter
    def lower(self, values: ArrayLike) -> None:
        self.lower[:] = values

    @property
    def upper(self) -> Floats:
        return self._spec.space.upper

    @upper.setter
    def upper(self, values: ArrayLike) -> None:
        self.upper[:] = values

    @property
    def variables(self) -> int:
        return len(self.variable_names)

    @property
    def objectives(self) -> int:
        return len(self.objective_names)

    def front(self) -> Floats | None:
        """Points of the true front, one a row, or None if it is not known.

        >>> import distmoea
        >>> distmoea.benchmark("zdt1").front()[0]
        array([0., 1.])
        """
        return self._spec.front() if callable(self._spec.front) else self._spec.front

    def __reduce_ex__(self, protocol: Any) -> Any:
        return super().__reduce_ex__(protocol) if self._spec.rebuild is None else (self._spec.rebuild, ())

    def __repr__(self) -> str:
        return f"<Problem with {self.variables} variables and objectives {', '.join(self.objective_names)}>"


def spec_of(problem: Problem) -> Spec:
    return problem._spec


def _read_front(front: Any, names: tuple[str, ...]) -> Floats:
    objectives = len(names)
    if isinstance(front, str | os.PathLike):
        return read_front(front, names)
    try:
        points = np.array(front, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != objectives or not len(points) or not np.isfinite(points).all():
        raise InputError(f"expected a file or rows of {objectives} finite numbers, got {brief(front)}")
    return points
