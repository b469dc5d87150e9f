"""Reading what a function returned: by name if it has names, else by position."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from distmoea.files.numbers import plain_number
from distmoea.formulas.operations import NoValue
from distmoea.models.model import Answer, EvaluationFailed, Signature, WrongShape
from distmoea.support.arrays import Floats
from distmoea.support.settings import brief
from distmoea.support.text import counted

_BY_ROWS = "one row per point, each"


def read_point(returned: Any, signature: Signature, codes: Floats) -> Answer:
    """An output that is missing or no number fails the evaluation, and the other outputs stay in the answer."""
    others: dict[str, Any] = {}
    failure: EvaluationFailed | None = None
    try:
        by_position = True
        if (labelled := _labelled(returned)) is not None:
            labelled, fault = _with_formulas(*labelled, signature, codes)
            values, others, by_position, failure = _by_name(*labelled, signature, returned)
            failure = fault or failure
        elif signature.needs_names:
            raise WrongShape(
                f"the function returned {_shown(returned)}, but formulas read its outputs by name; return a dictionary"
            )
        elif isinstance(returned, Sequence) and not isinstance(returned, str | bytes | bytearray):
            values = list(returned)
        else:
            array = np.asanyarray(returned)
            values = list(array.ravel()) if array.size in (*array.shape, 1) and returned is not None else []
        if signature.optional and len(values) == len(signature.outputs) - len(signature.optional):
            values = [None if name in signature.optional else values.pop(0) for name in signature.outputs]
        if len(values) != len(signature.outputs):
            raise ValueError
        outputs = []
        for column, value in enumerate(values):
            try:
                outputs.append(_as_float(value, column, signature))
            except EvaluationFailed as error:
                outputs.append(np.nan)
                failure = failure or error
    except EvaluationFailed:
        raise
    except Exception:  # a user's object may raise anything
        raise _wrong_shape(signature, _shown(returned), "one flat sequence") from None
    message, is_shape = None if failure is None else str(failure), isinstance(failure, WrongShape)
    return Answer(0, 1, outputs, 0.0, by_position, _numeric(others, 1), message, is_shape)


def read_rows(returned: Any, codes: Floats, signature: Signature, seconds: float) -> list[Answer]:
    """From a vectorized function."""
    try:
        others, by_position, count, labelled = dict[str, Any](), True, len(codes), _labelled(returned)
        if labelled is not None and (signature.formulas.of_columns or signature.optional):
            rows = zip(*(np.asanyarray(column) for column in labelled[1]), strict=True)
            returned, labelled = [dict(zip(labelled[0], row)) for row in rows], None
        if labelled is not None:
            columns, others, by_position, failure = _by_name(*labelled, signature, returned)
            if failure:
                raise failure
            returned = list(zip(*(np.asanyarray(column).ravel() for column in columns), strict=True))
        elif isinstance(returned, tuple):  # (f1, f2) holds columns, which a square batch could not tell from rows
            raise _wrong_shape(signature, "a tuple (use numpy.column_stack to join columns)", _BY_ROWS)
        elif signature.needs_names or signature.optional:
            returned = list(returned)
        elif not isinstance(returned, list):
            returned = np.asanyarray(returned)
            returned = returned[:, None] if returned.ndim == 1 == len(signature.outputs) else returned
            if returned.shape != (count, len(signature.outputs)):
                shape = f"an array of shape {returned.shape} for {counted(count, 'point')}"
                raise _wrong_shape(signature, shape if returned.ndim else _shown(returned.item()), _BY_ROWS)
            if type(returned) is np.ndarray and returned.dtype.kind in "fiu":
                return [Answer(0, count, returned, seconds, True)]
        if len(returned) != count:
            raise ValueError
        answers = [
            read_point(row, signature if labelled is None else _in_order(signature), codes[i])._replace(
                first=i, seconds=seconds / count
            )
            for i, row in enumerate(returned)
        ]
        if labelled is None:
            return answers
        numeric = _numeric(others, count) or {}
        return [
            each._replace(by_position=by_position, others={name: column[i] for name, column in numeric.items()})
            for i, each in enumerate(answers)
        ]
    except EvaluationFailed:
        raise
    except Exception:
        raise _wrong_shape(signature, _shown(returned), _BY_ROWS) from None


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


def _in_order(signature: Signature) -> Signature:
    """For values that have been put in the signature's order already."""
    return dataclasses.replace(signature, needs_names=False) if signature.needs_names else signature


def _with_formulas(
    labels: list[Any], values: list[Any], signature: Signature, codes: Floats
) -> tuple[tuple[list[Any], list[Any]], EvaluationFailed | None]:
    """Add the formulas that read arrays. Also returns why the first of the wanted ones has no value."""

    def look_up(name: str) -> Floats:
        if (place := _place_of(name, labels)) is None:
            raise NoValue(f"the function returned no {name!r}{signature.guess(name, map(str, labels))}")
        try:
            return np.ma.filled(np.asanyarray(values[place]).astype(float, casting="same_kind"), np.nan).ravel()
        except (TypeError, ValueError):
            raise NoValue(f"the function returned {_shown(values[place])} for {name}, not numbers") from None

    if not signature.formulas.of_columns:
        return (labels, values), None
    found = signature.formulas.from_columns(codes, look_up)
    faults = [value for name, value in found.items() if isinstance(value, NoValue) and name in signature.outputs]
    merged = dict(zip(labels, values)) | {name: None if isinstance(v, NoValue) else v for name, v in found.items()}
    return (list(merged), list(merged.values())), EvaluationFailed(str(faults[0])) if faults else None


def _by_name(
    labels: list[Any], values: list[Any], signature: Signature, returned: Any
) -> tuple[list[Any], dict[str, Any], bool, WrongShape | None]:
    """The signature's outputs in its order; the other values by name; whether position told any; what is missing.

    Constraints that have no names take the other values, in their own order.
    """
    places = {column: _place_of(name, labels) for column, name in signature.named.items()}
    found = {column: place for column, place in places.items() if place is not None}
    rest = [place for place in range(len(values)) if place not in found.values()]
    others = {labels[place]: values[place] for place in rest if isinstance(labels[place], str)}
    absent = [
        name for column, name in signature.named.items() if column not in found and name not in signature.optional
    ]
    if not absent:
        ordered = [values[place] for place in rest] if signature.unnamed else []
        for column in places:
            ordered.insert(column, values[found[column]] if column in found else None)
        return ordered, others, bool(signature.unnamed), None
    has_order = (bool(found) and not isinstance(returned, Mapping)) or isinstance(returned, tuple)
    is_in_place = has_order and all(place == column for column, place in found.items())
    has_no_names = signature.has_default_names or not any(isinstance(label, str) for label in labels)
    if len(values) == len(signature.outputs) and (has_no_names or is_in_place) and not signature.needs_names:
        return values, {}, True, None
    missing = ", ".join(map(repr, absent)) + (signature.guess(absent[0], others) if signature.formulas else "")
    failure = WrongShape(
        f"the function returned values named {brief(labels)}, without {missing}; use the declared names for all of them"
    )
    ordered = [values[found[column]] if column in found else None for column in range(len(signature.outputs))]
    return ordered, others, False, failure


def _place_of(name: str, labels: list[Any]) -> int | None:
    """Letter case counts only if it has to."""
    exact = [place for place, label in enumerate(labels) if isinstance(label, str) and label == name]
    places = exact or [k for k, label in enumerate(labels) if str(label).strip().casefold() == name.casefold()]
    if len(places) > 1:
        raise WrongShape(f"the function returned {len(places)} values named {name!r}; return one")
    return places[0] if places else None


def _numeric(others: dict[str, Any], count: int) -> dict[str, Any] | None:
    """Those of the undeclared values that are a real number for each of `count` points."""
    found: dict[str, Any] = {}
    for name, value in others.items():
        with suppress(Exception):
            array = np.asanyarray(value)
            if array.size == count and array.dtype.kind in "fiub" and not np.ma.is_masked(array):
                found[name] = array.astype(float).ravel()
    return found or None


def _as_float(value: Any, column: int, signature: Signature) -> float:
    if type(value) is float:
        return value
    if value is None or np.ma.is_masked(value):
        return np.nan
    name = signature.named.get(column, f"value {column + 1}")
    if isinstance(value, str | bytes):
        if (number := plain_number(value.strip()) if isinstance(value, str) else None) is None:
            raise WrongShape(
                f"{name}: the function returned the text {brief(value)}, but objectives, limited outputs and extras "
                "are numbers; return one, such as 1 for yes and 0 for no"
            )
        return number
    if np.size(value) != 1:
        raise WrongShape(
            f"{name}: the function returned {np.size(value):,} values, but an output is one number; return their "
            "largest or their sum, or give each a name"
        )
    if np.ndim(value):  # an array of one element, as a model's `predict` gives
        (value,) = np.ravel(value)
    if isinstance(value, bool | np.bool_) and column not in signature.named:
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


def _wrong_shape(signature: Signature, returned: str, shape: str) -> WrongShape:
    return WrongShape(
        f"the function returned {returned}; expected {shape} of {signature.order}. Change the function or the "
        "declared outputs"
    )
