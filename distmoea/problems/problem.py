"""What is to be optimised."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distmoea.files.front_files import read_front
from distmoea.models.making import columns_of
from distmoea.problems.formulation import Formulation
from distmoea.problems.known import read_known
from distmoea.problems.outputs import read_question
from distmoea.problems.start import read_start
from distmoea.space.space import Space
from distmoea.support.arrays import Floats
from distmoea.support.checks import checked_amount, checked_flag, checked_resource
from distmoea.support.errors import InputError, located
from distmoea.support.settings import brief

Bounds = Sequence[Sequence[float]] | Mapping[str, Sequence[float]] | Floats
TrueFront = ArrayLike | str | os.PathLike[str] | Callable[[], Floats]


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
            ordered `values`, unordered `choices`, a number of `bits`, or a `permutation` of so many items or of
            names; and `when`, if it matters only while a test is true.
        extras: The names of outputs that are kept but not optimised.
        formulas: Arithmetic by name, such as {"slender": "height / width"}, over variables, outputs and each other.
            Any may be an objective, a limit or an extra. With a `space`, the function also gets those of variables
            alone. A limit on one of those is met by every point that is evaluated.
        start: Points to evaluate first: a list of them, a DataFrame, a CSV file or an earlier results folder.
        known: Evaluations that exist already, with variables and outputs by name: a CSV file, a DataFrame, a list of
            dictionaries or a results folder. Every search begins from them, and they cost no budget.
        version: Your own word for what the model is. Stored evaluations hold while it stays the same, whatever
            happens to the code and its files.
        record: Keep every evaluation, and never repeat one. By default with a `space`, named limits or extras.
        equalities: How many values follow those that are feasible at 0.
        tolerance: How far an equality may be off. By default 1e-4 of its target, or 1e-4 if the target is 0.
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
        formulas: Mapping[str, str] | None = None,
        start: Any = None,
        known: Any = None,
        version: str | None = None,
        record: bool | None = None,
        equalities: int = 0,
        tolerance: float | None = None,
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
        outputs = (objectives, constraints, equalities, tolerance, extras, formulas)
        question = read_question(Space.read(bounds, integers, space), *outputs, columns_of(function))
        if version is not None and (isinstance(version, bool) or not isinstance(version, str | int) or version == ""):
            raise InputError(f'version: expected a word in quotes, such as "2" or "fine mesh", got {brief(version)}')
        if known is not None and record is not None and not record:
            raise InputError("known: its rows are kept with the record; remove `record = false`")
        with located("front"):
            front = front if front is None or callable(front) else _read_front(front, question.objectives)
        with located("start"):
            first = np.empty((0, question.space.width)) if start is None else read_start(start, question)
        with located("known"):
            earlier = None if known is None else read_known(known, question)
        self._formulation = Formulation(
            function,
            question,
            first,
            earlier,
            version=None if version is None else str(version),
            vectorized=checked_flag("vectorized", vectorized),
            noisy=checked_flag("noisy", noisy),
            front=front,
            timeout=None if timeout is None else checked_amount("timeout", timeout, zero=False),
            cpus=None if cpus is None else checked_resource("cpus", checked_amount("cpus", cpus, zero=False)),
            gpus=checked_resource("gpus", checked_amount("gpus", gpus, zero=True)),
            record=None if record is None else checked_flag("record", record),
        )
        self.variable_names, self.objective_names = question.space.names, question.objectives
        self.constraints, self.equalities = question.inequalities, question.equalities

    @property
    def function(self) -> Callable[..., Any]:
        return self._formulation.function

    @function.setter
    def function(self, function: Callable[..., Any]) -> None:
        if hasattr(self, "_formulation"):  # a subclass may set it before it calls `__init__`
            self._formulation = replace(self._formulation, function=function, reload=None)

    @property
    def _box(self) -> tuple[Floats, Floats]:
        space = self._formulation.question.space
        return space.lower, space.upper

    def _end(self, side: int) -> Floats:
        space = self._formulation.question.space
        if not space.is_named:
            return self._box[side]
        ends = np.array([(each.lower, each.upper)[side] for each in space.variables], float)
        ends.flags.writeable = False  # a `space` is changed by making a new problem
        return ends

    @property
    def lower(self) -> Floats:
        """Each variable's least value; for text, true and false, the first position in the list."""
        return self._end(0)

    @lower.setter
    def lower(self, values: ArrayLike) -> None:
        self.lower[:] = values

    @property
    def upper(self) -> Floats:
        """Each variable's greatest value; for text, true and false, the last position in the list."""
        return self._end(1)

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
        return self._formulation.true_front()

    def __repr__(self) -> str:
        return f"<Problem with {self.variables} variables and objectives {', '.join(self.objective_names)}>"


def formulation_of(problem: Problem) -> Formulation:
    """For the entry points. Past them, the package works with the formulation alone."""
    return problem._formulation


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
