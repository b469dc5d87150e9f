"""A Python function as a model."""

import traceback
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

import numpy as np

from distmoea.formulas.operations import NoValue
from distmoea.models.model import Answer, EvaluationFailed, Model, Request, Signature, WrongShape, new_answer
from distmoea.models.python.isolation import Isolation
from distmoea.models.python.returned import read_point, read_rows
from distmoea.support.arrays import Floats
from distmoea.support.errors import NodeFault, is_of_the_machine

_PLAIN = frozenset((float, np.float64, np.float32, np.int64))


class Function(Model):
    """It is called once for each point, with a dictionary or an array that it may keep or overwrite."""

    def __init__(self, function: Any, signature: Signature, reload: Callable[[], Any] | None = None) -> None:
        self.function, self.signature, self._reload = function, signature, reload
        self._isolation = Isolation()
        self._given: Any = signature.space.to_values if signature.space.is_named else np.ndarray.copy
        self._handed = tuple(signature.formulas.of_variables) if signature.space.is_named else ()
        if self._handed:
            self._given = self._with_formulas
        self._count = -1 if signature.needs_names else len(signature.outputs)  # of outputs that come by position
        are_plain = not (signature.unnamed or signature.formulas.of_columns)
        self._names = set(signature.outputs) if are_plain else None  # of a dictionary that needs no further reading

    def formulas_in(self) -> tuple[str, ...]:
        return self._handed

    def _with_formulas(self, codes: Floats) -> dict[str, Any]:
        return self.signature.space.to_values(codes) | formulas_at(self.signature, self._handed, codes)

    def evaluate(self, request: Request) -> Iterator[Answer]:
        codes, count, names, is_noisy = request.codes, self._count, self._names, self.signature.noisy
        for row in range(len(codes)):
            began = perf_counter()
            try:
                given = (self._given(codes[row]), request.seed(row)) if is_noisy else (self._given(codes[row]),)
                if self._isolation.calls_left:
                    returned = self._isolation.call(self.function, given, request.seed(row))
                else:
                    returned = self.function(*given)
                seconds, kind = perf_counter() - began, type(returned)
                if kind is tuple or kind is list:
                    is_plain = len(returned) == count and _PLAIN.issuperset(map(type, returned))
                else:
                    is_plain = kind is np.ndarray and returned.shape == (count,) and returned.dtype.kind == "f"
                if is_plain:
                    answer = new_answer((row, 1, returned, seconds, True, None, None, False, None))
                elif kind is dict and returned.keys() == names and _PLAIN.issuperset(map(type, returned.values())):
                    answer = Answer(row, 1, [returned[name] for name in self.signature.outputs], seconds)
                else:
                    answer = read_point(returned, self.signature, codes[row])._replace(first=row, seconds=seconds)
            except (Exception, SystemExit) as error:
                answer = failed(row, error, perf_counter() - began)
            yield answer

    def __reduce__(self) -> Any:
        if self._reload is None:
            return type(self), (self.function, self.signature)
        return _reloaded, (type(self), self._reload, self.signature)


def _reloaded(kind: type[Function], reload: Callable[[], Any], signature: Signature) -> Function:
    return kind(reload(), signature, reload)


class Vectorized(Function):
    """It is called with a row for each point, or with a dictionary of columns."""

    takes_batches = True

    def evaluate(self, request: Request) -> Iterator[Answer]:
        codes, space, began = request.codes, self.signature.space, perf_counter()
        if len(codes) == len(self.signature.outputs) > 1:  # in a square result, rows cannot be told from columns
            yield from self.evaluate(request.part(0, 1))
            yield from (each._replace(first=each.first + 1) for each in self.evaluate(request.part(1, len(codes))))
            return
        try:
            given: Any = (space.to_columns(codes.copy()) if space.is_named else codes.copy(),)
            given = (given[0] | self.signature.formulas.handed_over(self._handed, codes),) if self._handed else given
            given += (np.array([*map(request.seed, range(len(codes)))]),) if self.signature.noisy else ()
            if self._isolation.calls_left:
                returned = self._isolation.call(self.function, given, request.seed(0))
            else:
                returned = self.function(*given)
            answers = read_rows(returned, codes, self.signature, perf_counter() - began)
        except (Exception, SystemExit) as error:
            answers = [failed(0, error, perf_counter() - began)][: len(codes) == 1]
        yield from answers
        for row in range(0 if answers else len(codes)):  # only the points at fault may fail, however rows were batched
            yield from (each._replace(first=row) for each in self.evaluate(request.part(row, row + 1)))


def formulas_at(signature: Signature, names: tuple[str, ...], codes: Floats) -> dict[str, Any]:
    """Formulas of variables at one point, as plain numbers."""
    columns = signature.formulas.handed_over(names, codes[None]) if names else {}
    return {name: column.item() if column.ndim == 1 else column[0] for name, column in columns.items()}


def failed(row: int, error: BaseException, seconds: float) -> Answer:
    """Raises `NodeFault` if the error is the machine's."""
    if is_of_the_machine(error):
        raise error if isinstance(error, NodeFault) else NodeFault(str(error)) from None
    return Answer(row, 1, np.nan, seconds, failure=describe(error), wrong_shape=isinstance(error, WrongShape))


def describe(error: BaseException) -> str:
    """The traceback from the user's function on."""
    if isinstance(error, EvaluationFailed | NoValue):
        return str(error)
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_globals.get("__name__", "").startswith("distmoea."):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()[-8000:]
