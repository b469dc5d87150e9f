"""Ask and tell, for evaluations that the user makes."""

import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from distmoea.algorithms.base import SteadyState
from distmoea.models.python.function import Note, describe
from distmoea.models.python.returned import EvaluationFailed, WrongShape, read_point
from distmoea.problems.problem import Bounds, Problem, spec_of
from distmoea.space.variable import Value
from distmoea.store.outcome import SECONDS, RecordRows
from distmoea.support.errors import InputError
from distmoea.support.settings import brief
from distmoea.support.versions import source_digest
from distmoea.trial.minimize import prepare
from distmoea.trial.result import Result, result_of
from distmoea.trial.run import Run
from distmoea.trial.setup import check_steady_state
from distmoea.trial.stepper import Stepper

TRIES = 50  # at a point that is new


@dataclass(frozen=True)
class Point:
    """What `Optimizer.ask` gives, and `tell` takes back. It can be pickled."""

    number: int  # of the ask, from 0
    values: dict[str, Value] = field(compare=False)
    x: np.ndarray = field(compare=False, repr=False)  # the same values, in order
    _owner: str = field(repr=False)
    _asked_at: float = field(compare=False, repr=False)


def _told(*_: Any) -> None:
    raise AssertionError("an optimizer's values are told")


class Optimizer:
    """A search that you drive: ask for a point, evaluate it however you like, and tell the outputs.

    >>> import distmoea
    >>> optimizer = distmoea.Optimizer(space={"width": (0.5, 3)}, objectives=["mass", "sag"], evaluations=20, seed=1)
    >>> while optimizer.remaining:
    ...     point = optimizer.ask()
    ...     optimizer.tell(point, {"mass": 8 * point.values["width"], "sag": point.values["width"] ** -3})
    >>> optimizer.result()
    <Result: 20 solutions after 20 evaluations of surrogate; budget>

    Any number of points may be out at once, and be told in any order or never. It can be pickled at any moment.

    Args:
        bounds: As for `Problem`; so are the next eight.
        objectives: Their number, their names, or "min" or "max" by name.
        constraints: Limits by name, or a number.
        space: In place of `bounds`.
        extras: Outputs that are kept but not optimised.
        start: Points to ask first.
        noisy: The same point may give other values, and so may be asked again.
        equalities: A number, beside a number of constraints.
        tolerance: How far an equality may be off.
        algorithm: "auto", "portfolio", "surrogate" or "ssga".
        evaluations: How many you plan to tell; by default 200. The search is tuned to it, but takes more.
        seed: Without it one is drawn, and the result has it.
        settings: The algorithm's own.
    """

    def __init__(
        self,
        bounds: Bounds | None = None,
        objectives: int | Mapping[str, str] | Sequence[str] = 2,
        constraints: int | Mapping[str, str | Sequence[str]] = 0,
        *,
        space: Mapping[str, Any] | None = None,
        extras: Sequence[str] = (),
        start: Any = None,
        noisy: bool = False,
        equalities: int = 0,
        tolerance: float = 1e-4,
        algorithm: str = "auto",
        evaluations: int = 200,
        seed: int | None = None,
        **settings: Any,
    ) -> None:
        problem = Problem(
            _told,
            bounds,
            objectives,
            constraints,
            space=space,
            extras=extras,
            start=start,
            noisy=noisy,
            equalities=equalities,
            tolerance=tolerance,
        )
        self._begin(problem, algorithm, evaluations, seed, settings)
        self._id = secrets.token_hex(8)

    def _begin(
        self,
        problem: Problem,
        algorithm: str,
        evaluations: int,
        seed: int | None,
        settings: dict[str, Any],
        checkpoint: bytes | None = None,
    ) -> None:
        setup, options, self._label = prepare(
            problem, algorithm, settings, {"evaluations": evaluations, "seed": seed, "record": True}
        )
        check_steady_state(setup.algorithm, "ask and tell")
        self._given, self._spec = (algorithm, setup.budget, options.seed, settings), spec_of(problem)
        self._run = Run(setup, options.seed, checkpoint)
        self._stepper = Stepper(cast(SteadyState, self._run.search), self._run.evaluation)
        assert self._run.record is not None
        self._record = self._run.record
        self._out: dict[int, tuple[Point, int]] = {}  # by its number, with the stepper's
        self._asked = 0

    @property
    def remaining(self) -> int:
        """Of the planned evaluations, those not told yet."""
        return max(self._run.setup.budget - self._run.evaluation.spent, 0)

    @property
    def pending(self) -> list[Point]:
        """The points that are out."""
        return [point for point, _ in self._out.values()]

    def ask(self) -> Point:
        """The next point. Its `values` is a dictionary by name, and its `x` an array.

        >>> import distmoea
        >>> distmoea.Optimizer(space={"metal": {"choices": ["tin"]}}).ask().values
        {'metal': 'tin'}
        """
        out = [point.values for point, _ in self._out.values()]
        for tries in range(TRIES):
            number, numbers = self._stepper.ask()
            values = self._spec.space.to_values(numbers)
            is_new = numbers not in self._record and values not in out
            if is_new or self._spec.noisy or number < len(self._spec.start) or tries == TRIES - 1:
                break
            del self._stepper.out[number]
        point = Point(self._asked, values, self._spec.layout.values(numbers[None])[0], self._id, time.time())
        self._out[point.number], self._asked = (point, number), self._asked + 1
        return replace(point, values=dict(values), x=point.x.copy())

    def tell(self, point: Point, outputs: Any) -> None:
        """Give a point's outputs. If they are refused, the point stays out, and can be told again.

        >>> import distmoea
        >>> optimizer = distmoea.Optimizer([(0, 1)])
        >>> optimizer.tell(optimizer.ask(), None)
        >>> optimizer.result().failures
        1

        Args:
            point: As `ask` gave it.
            outputs: By name or in order, as a `Problem`'s function returns them. None or an exception if it failed.
        """
        if not isinstance(point, Point):
            raise InputError(
                f"tell: expected a point that `ask` gave, got {brief(point)}; give known points as `start`"
            )
        if (
            point.number in self._out
            and point._owner == self._id
            and point._asked_at == self._out[point.number][0]._asked_at
        ):
            y, note = self._read(outputs)
            self._take(self._out.pop(point.number)[1], y, note, time.time() - point._asked_at)
        elif point._owner == self._id and point.number < self._asked and point.number not in self._out:
            raise InputError(f"tell: point {point.number} was told already; ask for a new one")
        else:
            raise InputError(
                f"tell: point {point.number} came from another optimizer, or another copy of this one; tell it there"
            )

    def _read(self, outputs: Any) -> tuple[np.ndarray, Note | None]:
        failed = np.full(self._spec.outputs.count, np.nan)
        if outputs is None or (isinstance(outputs, float) and np.isnan(outputs)):
            return failed, Note("told as failed")
        if isinstance(outputs, BaseException):
            return failed, Note(describe(outputs))
        try:
            return np.array(read_point(outputs, self._spec.outputs)), None
        except WrongShape as error:
            raise InputError(
                f"tell: {str(error).replace('the function returned', 'got')}".replace("the function", "them")
            ) from None
        except EvaluationFailed as error:
            return failed, Note(str(error))

    def _take(self, number: int, y: np.ndarray, note: Note | None, seconds: float) -> None:
        self._record.add(len(self._record), self._stepper.point(number).tobytes(), y, seconds, note)
        self._stepper.tell(number, y, note)

    def result(self) -> Result:
        """As from `minimize`, of the points told so far.

        >>> import distmoea
        >>> distmoea.Optimizer([(0, 1)]).result().evaluations
        0
        """
        return result_of(self._run, (self._label, "problem"), "running")

    def __getstate__(self) -> dict[str, Any]:
        """Plain data. The search's state is used only by the same code; any other learns from the record."""
        return {
            "problem": self._spec.arguments(),
            "given": self._given,
            "id": self._id,
            "asked": (self._asked, self._stepper.asked),
            "record": tuple(self._record.added()),
            "out": [(point, number, self._stepper.out[number]) for point, number in self._out.values()],
            "search": (_code(), self._run.checkpoint()),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        is_same_code, record = state["search"][0] == _code(), RecordRows(*state["record"])
        algorithm, evaluations, seed, settings = state["given"]
        self._begin(
            Problem(_told, **state["problem"]),
            algorithm,
            evaluations,
            seed,
            settings,
            state["search"][1] if is_same_code else None,
        )
        self._id, space = state["id"], self._spec.space
        for i, (x, y) in enumerate(zip(*record.split(self._spec.layout))):
            note = Note(record.messages[i]) if i in record.messages else None
            self._record.add(i, x.tobytes(), y, record.rows[i, SECONDS], note)
            if not is_same_code:
                self._stepper.tell(self._stepper.ask(space.to_coordinates(x[None])[0])[0], y, note)
        for point, number, row in state["out"]:
            if is_same_code:
                self._stepper.out[number] = row
            self._out[point.number] = point, number if is_same_code else self._stepper.ask(row[: len(space.names)])[0]
        self._asked, self._stepper.asked = state["asked"]


def _code() -> str:
    return source_digest("kernels", "algorithms", "trial")
