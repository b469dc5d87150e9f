"""Reading what an objective returned: by name if it has names, else by position."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from distmoea.problems.outputs import Outputs
from distmoea.support.arrays import Floats
from distmoea.support.settings import brief
from distmoea.support.text import counted


class EvaluationFailed(Exception):
    """A failure whose message says it all, with no need for a traceback."""


class WrongShape(EvaluationFailed):
    """The values are not laid out as the problem declares. If they never are, that is bad input."""


def read_point(returned: Any, outputs: Outputs) -> list[float]:
    try:
        if (labelled := _labelled(returned)) is not None:
            values = _by_name(*labelled, outputs, is_ordered=not isinstance(returned, Mapping))
        elif isinstance(returned, Sequence) and not isinstance(returned, str | bytes | bytearray):
            values = list(returned)
        else:
            array = np.asanyarray(returned)
            values = list(array.ravel()) if array.ndim and array.size in array.shape else []
        if len(values) != outputs.count:
            raise ValueError
        return [_number(value, column, outputs) for column, value in enumerate(values)]
    except EvaluationFailed:
        raise
    except Exception:  # a user's object may raise anything
        raise _wrong_shape(outputs, _shown(returned), "one flat sequence") from None


def read_rows(returned: Any, count: int, outputs: Outputs) -> Floats:
    """From a vectorized function."""
    try:
        if (labelled := _labelled(returned)) is not None:
            columns = _by_name(*labelled, outputs, is_ordered=not isinstance(returned, Mapping))
            returned = list(zip(*(np.asanyarray(column).ravel() for column in columns), strict=True))
        elif isinstance(returned, tuple):  # (f1, f2) holds columns, which a square batch could not tell from rows
            raise _wrong_shape(outputs, "a tuple (use numpy.column_stack to join columns)", "one row per point, each")
        elif not isinstance(returned, list):
            returned = np.asanyarray(returned)
            if returned.shape != (count, outputs.count):
                shape = f"an array of shape {returned.shape} for {counted(count, 'point')}"
                raise _wrong_shape(
                    outputs, shape if returned.ndim else _shown(returned.item()), "one row per point, each"
                )
            if type(returned) is np.ndarray and returned.dtype.kind in "fiu":
                return returned
        if len(returned) != count:
            raise ValueError
        return np.array([read_point(row, outputs) for row in returned])
    except EvaluationFailed:
        raise
    except Exception:
        raise _wrong_shape(outputs, _shown(returned), "one row per point, each") from None


def _labelled(returned: Any) -> tuple[list[Any], list[Any]] | None:
    """The labels and values of a dictionary, Series, DataFrame, named tuple, dataclass or structured array."""
    if isinstance(returned, tuple) and hasattr(returned, "_fields"):
        return list(returned._fields), list(returned)
    if dataclasses.is_dataclass(returned):
        names = [field.name for field in dataclasses.fields(returned)]
        return names, [getattr(returned, name) for name in names]
    if isinstance(returned, np.ndarray | np.void) and returned.dtype.names:
        return list(returned.dtype.names), [returned[name] for name in returned.dtype.names]
    if hasattr(returned, "items"):
        if getattr(returned, "ndim", 1) == 2 and returned.shape[1] == 1:  # a DataFrame of one column, labelled by row
            returned = returned.T
        items = list(returned.items())
        return [label for label, _ in items], [value for _, value in items]
    return None


def _by_name(labels: list[Any], values: list[Any], outputs: Outputs, is_ordered: bool) -> list[Any]:
    """Constraints that have no names take the other values, in their own order."""
    places = {column: _place_of(name, labels) for column, name in outputs.named.items()}
    found = {column: place for column, place in places.items() if place is not None}
    if len(found) == len(places):
        ordered = [
            each for place, each in enumerate(values) if place not in found.values() and outputs.count > len(found)
        ]
        for column, place in found.items():
            ordered.insert(column, values[place])
        return ordered
    in_place = all(place == column for column, place in found.items())
    if len(values) == outputs.count and (not found or outputs.has_default_names or (is_ordered and in_place)):
        return values
    missing = ", ".join(repr(name) for column, name in outputs.named.items() if column not in found)
    raise WrongShape(
        f"the function returned values named {brief(labels)}, without {missing}; use the declared names for all of them"
    )


def _place_of(name: str, labels: list[Any]) -> int | None:
    """Letter case counts only if it has to."""
    exact = [place for place, label in enumerate(labels) if isinstance(label, str) and label == name]
    places = exact or [k for k, label in enumerate(labels) if str(label).strip().casefold() == name.casefold()]
    if len(places) > 1:
        raise WrongShape(f"the function returned {len(places)} values named {name!r}; return one")
    return places[0] if places else None


def _number(value: Any, column: int, outputs: Outputs) -> float:
    if type(value) is float:
        return value
    if value is None or np.ma.is_masked(value):
        return np.nan
    if np.ndim(value):  # an array of one element, as a model's `predict` gives
        (value,) = np.ravel(value)
    if isinstance(value, bool | np.bool_) and outputs.is_unnamed_constraint(column):
        raise WrongShape(
            f"value {column + 1} that the function returned is true or false; a constraint is a number, feasible at "
            "<= 0, so that the search can tell how far off it is. For x[0] <= 0.15, return x[0] - 0.15"
        )
    if np.iscomplexobj(value):
        if value.imag != 0:
            raise EvaluationFailed(f"value {column + 1} that the function returned is complex: {value}")
        value = value.real
    return float(value)


def _shown(returned: Any) -> str:
    try:
        return brief(returned)
    except Exception:
        return f"a {type(returned).__name__}"


def _wrong_shape(outputs: Outputs, returned: str, shape: str) -> WrongShape:
    return WrongShape(
        f"the function returned {returned}; expected {shape} of {outputs.describe()}. Change the function or the "
        "declared outputs"
    )
