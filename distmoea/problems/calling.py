"""Calling a Python objective, and holding it to the convention."""

import traceback
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from distmoea.problems.problem import Problem, spec_of
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError
from distmoea.support.settings import brief
from distmoea.support.text import counted


class Note(NamedTuple):
    """What there is to say about one evaluation, besides its values."""

    message: str | None = None  # why it failed


Notes = dict[int, Note] | None  # by row
Seeds = Sequence[int] | None
Rows = Callable[[Floats, Floats, Seeds], Notes]  # fills y from x, with NaN in the rows that fail

_TRUTHS = (bool, np.bool_)


class EvaluationFailed(Exception):
    """A failure whose message says it all, with no need for a traceback."""


class ConventionError(InputError):
    """The function returned something other than the convention asks for."""


def in_process(problem: Problem) -> Rows:
    """Evaluate rows by calling the problem's function here. It gets a copy of x, to keep or overwrite."""
    function, outputs, objectives, vectorized = (
        problem.function,
        spec_of(problem).outputs.count,
        problem.objectives,
        spec_of(problem).vectorized,
    )

    def one_by_one(x: Floats, y: Floats, seeds: Seeds) -> Notes:
        notes = None
        for i in range(len(x)):
            try:
                if vectorized:
                    _fill_many(problem, x[i : i + 1], y[i : i + 1], seeds and seeds[i : i + 1])
                    continue
                values = function(x[i].copy()) if seeds is None else function(x[i].copy(), seeds[i])
            except ConventionError:
                raise
            except (Exception, SystemExit) as error:
                y[i] = np.nan
                notes = {**(notes or {}), i: Note(describe(error))}
                continue
            try:
                fits = len(values) == outputs
                y[i] = values
            except (TypeError, ValueError):
                fits = False
            if not fits:
                raise wrong_values(problem, brief(values))
            if outputs > objectives and type(values) is not np.ndarray:
                _refuse_truths(problem, list(values))
        return notes

    def all_at_once(x: Floats, y: Floats, seeds: Seeds) -> Notes:
        try:
            _fill_many(problem, x, y, seeds)
        except ConventionError:
            raise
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


def wrong_values(problem: Problem, returned: str) -> ConventionError:
    shape = "one row per point, each" if spec_of(problem).vectorized else "one flat sequence"
    return ConventionError(
        f"the function returned {returned}; expected {shape} of {spec_of(problem).outputs.count} numbers: "
        f"{counted(problem.objectives, 'objective')}, then {counted(problem.constraints, 'constraint')} (feasible at "
        f"<= 0), then {problem.equalities} equalities (feasible at 0). Change the function or the declared counts"
    )


def truth_as_constraint(position: int) -> ConventionError:
    return ConventionError(
        f"value {position + 1} that the function returned is true or false; a constraint is a number, feasible at "
        "<= 0, so that the search can tell how far off it is. For x[0] <= 0.15, return x[0] - 0.15"
    )


def _refuse_truths(problem: Problem, values: list[Any]) -> None:
    for position in range(problem.objectives, len(values)):
        if isinstance(values[position], _TRUTHS):
            raise truth_as_constraint(position)


def _fill_many(problem: Problem, x: Floats, y: Floats, seeds: Seeds) -> None:
    values = problem.function(x.copy()) if seeds is None else problem.function(x.copy(), np.array(seeds))
    if isinstance(values, tuple):  # (f1, f2) holds columns, which a square batch could not tell from rows
        raise wrong_values(problem, "a tuple (use numpy.column_stack to join columns)")
    try:
        table = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise wrong_values(problem, brief(values)) from None
    if table.shape != y.shape:
        raise wrong_values(problem, f"an array of shape {table.shape} for {counted(len(x), 'point')}")
    if isinstance(values, list):
        _refuse_truths(problem, list(values[0]))
    y[:] = table
