"""Calling a Python objective. Whatever it raises or returns, the worst outcome is a failed evaluation."""

import traceback
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from distmoea.models.python.returned import EvaluationFailed, WrongShape, read_point, read_rows
from distmoea.problems.problem import Problem, spec_of
from distmoea.support.arrays import Floats
from distmoea.support.errors import NodeFault


class Note(NamedTuple):
    """What there is to say about one evaluation, besides its values."""

    message: str | None = None  # why it failed
    wrong_shape: bool = False
    folder: bytes | None = None  # a command's scratch folder, zipped, if it is to be kept
    replaced: bool = False  # another point was evaluated than the search proposed, and is now in its row


Notes = dict[int, Note] | None  # by row
Seeds = Sequence[int] | None
Rows = Callable[[Floats, Floats, Seeds], Notes]  # fills y from rows of numbers, with NaN in the rows that fail

_PLAIN = frozenset((float, np.float64, np.float32, np.int64))


def in_process(problem: Problem) -> Rows:
    """Evaluate rows by calling the problem's function here. It gets a copy of x, to keep or overwrite."""
    function, outputs, vectorized = problem.function, spec_of(problem).outputs, spec_of(problem).vectorized
    count, space = outputs.count, spec_of(problem).space
    given: Callable[[Floats], Any] = space.to_values if space.is_named else np.ndarray.copy

    def call_on_rows(x: Floats, seeds: Seeds) -> Floats:
        points: Any = x.copy()
        if space.is_named:
            points = {each.name: each.column(numbers) for each, numbers in zip(space.variables, points.T)}
        return read_rows(function(points) if seeds is None else function(points, np.array(seeds)), len(x), outputs)

    def one_by_one(x: Floats, y: Floats, seeds: Seeds) -> Notes:
        notes = {}
        for i in range(len(x)):
            try:
                if vectorized:
                    y[i] = call_on_rows(x[i : i + 1], seeds and seeds[i : i + 1])[0]
                    continue
                values = function(given(x[i])) if seeds is None else function(given(x[i]), seeds[i])
                kind = type(values)
                if kind is tuple or kind is list:
                    is_plain = len(values) == count and _PLAIN.issuperset(map(type, values))
                else:
                    is_plain = kind is np.ndarray and values.shape == (count,) and values.dtype.kind == "f"
                y[i] = values if is_plain else read_point(values, outputs)
            except NodeFault:
                raise
            except (Exception, SystemExit) as error:
                y[i], notes[i] = np.nan, Note(describe(error), isinstance(error, WrongShape))
        return notes

    def all_at_once(x: Floats, y: Floats, seeds: Seeds) -> Notes:
        try:
            y[:] = call_on_rows(x, seeds)
        except (Exception, SystemExit):  # only the points at fault may fail, however the rows were batched
            return one_by_one(x, y, seeds)
        return None

    return all_at_once if vectorized else one_by_one


def describe(error: BaseException) -> str:
    """The traceback from the user's function on."""
    if isinstance(error, EvaluationFailed):
        return str(error)
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_globals.get("__name__", "").startswith("distmoea."):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()[-8000:]
