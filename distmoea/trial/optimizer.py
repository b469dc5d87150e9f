"""Ask and tell, for evaluations that the user makes."""

import secrets
import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from distmoea.algorithms.base import SteadyState
from distmoea.evaluation.known import known_rows, remarks_on_known
from distmoea.evaluation.past import key_of
from distmoea.evaluation.path import failed_unless_infeasible
from distmoea.evaluation.rows import RecordRows, joined
from distmoea.formulas.operations import NoValue
from distmoea.models.model import Answer, WrongShape
from distmoea.models.python.function import describe, failed, formulas_at
from distmoea.models.python.returned import read_point
from distmoea.problems.known import Known, known_value
from distmoea.problems.problem import Bounds, Problem, formulation_of
from distmoea.problems.start import codes_from
from distmoea.space.variable import Value, Variable
from distmoea.support.arrays import Floats
from distmoea.support.checks import is_list
from distmoea.support.errors import InputError, choose, located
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
        bounds: A list of (lower, upper), or a dictionary of them by name.
        objectives: Their number, their names, or a dictionary of "min" or "max" by name.
        constraints: Limits by name, such as {"stress": "<= 250"}; or how many values follow the objectives that are
            feasible at <= 0.
        space: In place of `bounds`: by name, a (lower, upper), or a dictionary with `range` (and `log` or `step`),
            ordered `values`, unordered `choices`, a number of `bits`, or a `permutation` of so many items or of
            names; and `when`, if it matters only while a test is true.
        extras: The names of outputs that are kept but not optimised.
        formulas: Arithmetic by name, such as {"slender": "height / width"}, over variables, outputs and each other.
            A point's `values` has those of variables alone. A limit on one of those is met by every point.
        start: Points to ask first: a list of them, a DataFrame, a CSV file or an earlier results folder.
        known: Evaluations that exist already, with variables and outputs by name: a CSV file, a DataFrame, a list of
            dictionaries or a results folder. The search begins from them, and they do not count as told.
        noisy: The same point may give other values, and so may be asked again.
        equalities: How many values follow the numbered constraints that are feasible at 0.
        tolerance: How far an equality may be off. By default 1e-4 of its target, or 1e-4 if the target is 0.
        integers: With `bounds`: the names or positions of the variables that are whole numbers.
        algorithm: "auto", "portfolio", "surrogate", "ssga" or "sample".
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
        formulas: Mapping[str, str] | None = None,
        start: Any = None,
        known: Any = None,
        noisy: bool = False,
        equalities: int = 0,
        tolerance: float | None = None,
        integers: Sequence[int | str] = (),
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
            formulas=formulas,
            start=start,
            known=known,
            noisy=noisy,
            equalities=equalities,
            tolerance=tolerance,
            integers=integers,
        )
        self._begin(problem, algorithm, evaluations, seed, settings)
        self._id = secrets.token_hex(8)
        for remark in remarks_on_known(self._problem):
            warnings.warn(remark, stacklevel=2)

    def _begin(
        self,
        problem: Problem,
        algorithm: str,
        evaluations: int,
        seed: int | None,
        settings: dict[str, Any],
        checkpoint: bytes | None = None,
    ) -> None:
        self._problem, self._question = formulation_of(problem), formulation_of(problem).question
        options = {"evaluations": evaluations, "seed": seed, "record": True}
        setup, chosen, self._label = prepare(self._problem, algorithm, settings, options)
        check_steady_state(setup.algorithm, "ask and tell")
        self._given, self._run = (algorithm, setup.budget, chosen.seed, settings), Run(setup, chosen.seed, checkpoint)
        self._stepper = Stepper(cast(SteadyState, self._run.search), self._run.scorer)
        assert self._run.record is not None
        self._record = self._run.record
        self._out: dict[int, tuple[Point, int]] = {}  # by its number, with its key in the stepper
        self._asked, self._added = 0, list[RecordRows]()
        self._facts: list[tuple[Floats, Answer, bool]] = []  # all that was told or added (true), in order
        for spent in range(0 if checkpoint else self._run.path.numbering.free):
            key, y = self._stepper.ask(), np.empty((1, len(self._question.outputs)))
            self._run.path.evaluate(self._stepper.coordinates(key), y, spent, 0)
            self._stepper.tell(key, y[0], None)

    @property
    def remaining(self) -> int:
        """Of the planned evaluations, those not told yet."""
        return max(self._run.setup.budget - len(self._record), 0)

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
        space, stepper = self._question.space, self._stepper
        out = {stepper.codes(key).tobytes() for _, key in self._out.values()}
        for tries in range(TRIES):
            start = self._run.path.prescribed(stepper.asked)
            key = stepper.ask()
            codes = stepper.codes(key) if start is None else start
            is_new = key_of(codes) not in self._record and codes.tobytes() not in out
            if is_new or self._problem.noisy or start is not None or tries == TRIES - 1:
                break
            del stepper.out[key]
        values = space.to_values(codes)
        for name in self._question.formulas.of_variables:
            try:
                values |= formulas_at(self._problem.model.signature, (name,), codes)
            except NoValue:
                values[name] = np.nan
        point = Point(self._asked, values, space.to_rows(codes[None])[0], self._id, time.time())
        self._out[point.number], self._asked = (point, key), self._asked + 1
        return replace(point, values=dict(point.values), x=point.x.copy())

    def tell(self, point: Point, outputs: Any, values: Mapping[str, Any] | None = None) -> None:
        """Give a point's outputs. If they are refused, the point stays out, and can be told again.

        >>> import distmoea
        >>> optimizer = distmoea.Optimizer([(0, 1)])
        >>> optimizer.tell(optimizer.ask(), None)
        >>> optimizer.result().failures
        1

        Args:
            point: As `ask` gave it.
            outputs: By name or in order, as a `Problem`'s function returns them. None or an exception if it failed.
            values: By name, the values that were really run, where they differ from the point's.
        """
        if not isinstance(point, Point):
            raise InputError(f"tell: expected a point that `ask` gave, got {brief(point)}; give any other to `add`")
        if point._owner == self._id and point.number < self._asked and point.number not in self._out:
            raise InputError(f"tell: point {point.number} was told already; ask for a new one")
        own, key = self._out.get(point.number, (None, 0))
        if own is None or (own._owner, own._asked_at) != (point._owner, point._asked_at):
            raise InputError(
                f"tell: point {point.number} came from another optimizer, or another copy of this one; tell it there"
            )
        with located("tell"):
            codes = self._codes_of({} if values is None else values, own.values)
            answer = self._read(outputs, codes)._replace(seconds=time.time() - point._asked_at)
        del self._out[point.number]
        self._take(codes, answer, is_added=False, key=key)

    def add(self, values: Mapping[str, Any] | Sequence[Any], outputs: Any) -> None:
        """Give an evaluation that was never asked for. Like a row of `known`, it does not count as told.

        >>> import distmoea
        >>> optimizer = distmoea.Optimizer(space={"width": (0.5, 3)}, objectives=["mass", "sag"])
        >>> optimizer.add({"width": 2.0}, {"mass": 16, "sag": 0.125})
        >>> optimizer.remaining, optimizer.result().x.tolist()
        (200, [[2.0]])

        Args:
            values: Of every variable, by name or in order.
            outputs: By name or in order, as a `Problem`'s function returns them. None or an exception if it failed.
        """
        names = self._question.space.names
        with located("add"):
            by_name = dict(zip(names, values)) if is_list(values) and len(values) == len(names) else values
            answer = self._read(outputs, codes := self._codes_of(by_name, {}))
        self._take(codes, answer, is_added=True)

    def _codes_of(self, given: Any, defaults: Mapping[str, Value]) -> Floats:
        """A number outside its range is taken, since it has been paid for. A word that is in no list is a slip."""
        space = self._question.space
        if not hasattr(given, "items"):
            raise InputError(f"expected the values of {', '.join(space.names[:10])} by name, got {brief(given)}")
        own = {name: value for name, value in given.items() if name not in self._question.formulas}
        values = {**defaults, **{choose(name, space.names, "variable"): value for name, value in own.items()}}

        def code_of(variable: Variable, value: Any) -> Any:
            code = variable.code(value) if not variable.is_number else known_value(variable, value)
            if not np.isfinite(code).all() or (variable.is_whole and code % 1):
                variable.code(value)  # says what it takes
            return code

        if missing := [each.name for each in space.variables if each.name not in values and not each.when]:
            raise InputError(f"there is no value for {', '.join(missing[:10])}; give every variable")
        return codes_from(space, [values.get(name) for name in space.names], code_of)

    def _read(self, outputs: Any, codes: Floats) -> Answer:
        if outputs is None or (isinstance(outputs, float) and np.isnan(outputs)):
            return Answer(0, 1, np.nan, 0.0, failure="told as failed")
        if isinstance(outputs, BaseException):
            return Answer(0, 1, np.nan, 0.0, failure=describe(outputs))
        try:
            answer = read_point(outputs, self._problem.model.signature, codes)
        except WrongShape as error:
            answer = failed(0, error, 0.0)
        answer = failed_unless_infeasible(answer, codes, self._question)
        if answer.wrong_shape:
            raise InputError(
                str(answer.failure).replace("the function returned", "got").replace("the function", "them")
            )
        return answer

    def _take(self, codes: Floats, answer: Answer, is_added: bool, key: int | None = None, shows: bool = True) -> None:
        """Record an evaluation, and if `shows`, show it to the search. `key` is its row in the stepper."""
        question, stepper, given = self._question, self._stepper, np.empty(len(self._question.wanted))
        given[:] = answer.outputs
        self._facts.append((codes, answer._replace(outputs=given), is_added))
        self._record.remember(key_of(codes), given, answer.failure)
        values = question.space.to_columns(codes[None])
        if is_added:
            others = {name: np.ravel(value) for name, value in (answer.others or {}).items()}
            self._added.append(RecordRows.known(values, dict(zip(question.wanted, given[:, None])) | others))
            self._added[-1].failures = {-1: answer.failure} if answer.failure else {}
        else:
            self._record.add(len(self._record), codes, given, answer)
        if not shows:
            return
        if not question.space.encode(values)[1][0]:
            stepper.out.pop(-1 if key is None else key, None)
            warnings.warn("this point lies outside the space. It is listed, but is no design", stacklevel=3)
            return
        if key is None:
            key, stepper.asked = stepper.ask(codes), stepper.asked - 1  # it takes no turn of `start`
        if (stepper.codes(key) != codes).any():
            stepper.coordinates(key)[:] = question.space.to_coordinates(codes[None])
        y = question.complete(codes[None], given[None])[0]
        if not answer.failure and question.computed and question.violation(y[None])[0] == np.inf:
            answer = answer._replace(failure=question.why_failed(y))
        stepper.tell(key, np.full_like(y, np.nan) if answer.failure else y, answer)

    def result(self) -> Result:
        """As from `minimize`, of the points told so far.

        >>> import distmoea
        >>> distmoea.Optimizer([(0, 1)]).result().evaluations
        0
        """
        parts, end = list(filter(None, [known_rows(self._problem), *self._added])), 0
        for k in reversed(range(len(parts))):  # each row gets its own negative index
            failures = {index + end: message for index, message in parts[k].failures.items()}
            parts[k], end = replace(parts[k], index=parts[k].index + end, failures=failures), end - len(parts[k])
        result = result_of(self._run, (self._label, "problem"), known=joined(parts) if parts else None)
        reason = "running" if self.remaining else "budget"
        return replace(result, evaluations=len(self._record), stop_reason=reason)

    def __getstate__(self) -> dict[str, Any]:
        """Plain data. The search's state is used only by the same code; any other learns from the evaluations."""
        known = self._problem.known
        return {
            "problem": self._problem.arguments() | {"known": known and tuple(known)},
            "given": self._given,
            "id": self._id,
            "asked": (self._asked, self._stepper.asked),
            "facts": [(codes, answer._asdict(), is_added) for codes, answer, is_added in self._facts],
            "out": [(point, key, self._stepper.out[key]) for point, key in self._out.values()],
            "search": (_code(), self._run.checkpoint()),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        is_same_code, (algorithm, evaluations, seed, settings) = state["search"][0] == _code(), state["given"]
        known = state["problem"].get("known")
        problem = Problem(_told, **state["problem"] | {"known": known and Known(*known)})
        self._begin(problem, algorithm, evaluations, seed, settings, state["search"][1] if is_same_code else None)
        self._id, stepper = state["id"], self._stepper
        with warnings.catch_warnings(action="ignore"):  # they were given when the points were told
            for codes, answer, is_added in state["facts"] if "facts" in state else self._facts_of_format_2(state):
                self._take(codes, Answer(**answer), is_added, shows=not is_same_code)
        for point, key, row in state["out"]:
            if is_same_code:
                stepper.out[key] = row
            else:
                stepper.asked = key
                stepper.ask(self._codes_of(point.values, {}))
            self._out[point.number] = point, key
        self._asked, stepper.asked = state["asked"]

    def _facts_of_format_2(self, state: dict[str, Any]) -> list[tuple[Floats, dict[str, Any], bool]]:
        """Its record has rows of an index, seconds, a flag, the codes and the outputs."""
        (rows, messages, _), end = state["record"], 3 + self._question.space.width
        return [
            (row[3:end], Answer(0, 1, row[end:], row[1], failure=messages.get(index))._asdict(), False)
            for index, row in enumerate(rows)
        ]


def _code() -> str:
    return source_digest("kernels", "algorithms", "trial", "evaluation")
