"""The columns of `runs/`. Every file has them all, because pandas takes a folder's schema from its first file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from distmoea.store.outcome import Outcome, Pair, RunResult
from distmoea.support.arrays import Floats

_ROWS = pa.list_(pa.list_(pa.float64()))
_SNAPSHOT = pa.struct([("evaluations", pa.int64()), ("f", _ROWS)])
_EPOCH = pa.struct(
    [
        ("epoch", pa.int64()),
        ("island", pa.int64()),
        ("operator", pa.string()),
        ("contribution", pa.int64()),
        ("stage", pa.string()),
        ("archive_size", pa.int64()),
        ("subdivisions", pa.int64()),
        ("evaluations", pa.int64()),
        ("swapped_to", pa.string()),
    ]
)
SCHEMA = pa.schema(
    [
        ("algorithm", pa.string()),
        ("problem", pa.string()),
        ("run", pa.int64()),
        ("seed", pa.int64()),
        ("status", pa.string()),
        ("error", pa.string()),
        ("evaluations", pa.int64()),
        ("seconds", pa.float64()),
        ("x", _ROWS),
        ("f", _ROWS),
        ("violation", pa.list_(pa.float64())),
        ("stop_reason", pa.string()),
        ("failures", pa.int64()),
        ("failure_message", pa.string()),
        ("failure_x", pa.list_(pa.float64())),
        ("snapshots", pa.list_(_SNAPSHOT)),
        ("epochs", pa.list_(_EPOCH)),
        ("host", pa.string()),
    ]
)
EPOCH_COLUMNS = _EPOCH.names

_NOTHING = Outcome(np.empty((0, 0)), np.empty((0, 0)), np.empty(0), 0, 0.0, "error", 0, None, None, [], None)


def to_table(pair: Pair, runs: Sequence[RunResult], host: str | None) -> pa.Table:
    """Built from buffers: `pyarrow.array` would import pandas, which costs a worker half a second."""
    outcomes = [run.outcome or _NOTHING for run in runs]
    snapshots = [each for outcome in outcomes for each in outcome.snapshots]
    logs = [outcome.epochs for outcome in outcomes if outcome.epochs]

    def log_column(field: pa.Field) -> pa.Array:
        values: Any = np.concatenate([log[field.name] for log in logs]) if logs else []
        return _strings(values) if field.type == pa.string() else _numbers(values, np.int64)

    columns = {
        "algorithm": _strings([pair[0]] * len(runs)),
        "problem": _strings([pair[1]] * len(runs)),
        "run": _numbers([run.run for run in runs], np.int64),
        "seed": _numbers([run.seed for run in runs], np.int64),
        "status": _strings(["ok" if run.outcome else "failed" for run in runs]),
        "error": _strings([run.error for run in runs]),
        "evaluations": _numbers([each.evaluations for each in outcomes], np.int64),
        "seconds": _numbers([each.seconds for each in outcomes], np.float64),
        "x": _matrices([each.x for each in outcomes]),
        "f": _matrices([each.f for each in outcomes]),
        "violation": _vectors([each.violation for each in outcomes]),
        "stop_reason": _strings([each.stop_reason for each in outcomes]),
        "failures": _numbers([each.failures for each in outcomes], np.int64),
        "failure_message": _strings([each.failure_message for each in outcomes]),
        "failure_x": _vectors([np.empty(0) if each.failure_x is None else each.failure_x for each in outcomes]),
        "snapshots": _lists(
            [len(each.snapshots) for each in outcomes],
            pa.StructArray.from_arrays(
                [_numbers([spent for spent, _ in snapshots], np.int64), _matrices([f for _, f in snapshots])],
                fields=list(_SNAPSHOT),
            ),
        ),
        "epochs": _lists(
            [len(each.epochs["epoch"]) if each.epochs else 0 for each in outcomes],
            pa.StructArray.from_arrays([log_column(field) for field in _EPOCH], fields=list(_EPOCH)),
        ),
        "host": _strings([host] * len(runs)),
    }
    return pa.Table.from_arrays([columns[name] for name in SCHEMA.names], schema=SCHEMA)


def matrices_of(column: pa.Array | pa.ChunkedArray, width: int) -> list[Floats]:
    """A column of lists of rows, as one array for each entry."""
    found = []
    for chunk in column.chunks if isinstance(column, pa.ChunkedArray) else [column]:
        values = chunk.flatten().flatten().to_numpy().reshape(-1, width)
        ends = np.cumsum(chunk.value_lengths().fill_null(0).to_numpy())
        found += np.split(values, ends[:-1]) if len(chunk) else []
    return found


def _numbers(values: Any, kind: type) -> pa.Array:
    array: Any = np.ascontiguousarray(values, dtype=kind)
    return pa.Array.from_buffers(pa.from_numpy_dtype(kind), len(array), [None, pa.py_buffer(array)])


def _offsets(lengths: Any) -> pa.Array:
    return _numbers(np.concatenate([[0], np.cumsum(lengths)]), np.int32)


def _strings(values: Any) -> pa.Array:
    words = {value: (value or "").encode(errors="backslashreplace") for value in set(values)}
    encoded = [words[value] for value in values]
    present = np.packbits(np.array([value is not None for value in values], dtype=bool), bitorder="little")
    buffers = [pa.py_buffer(present), _offsets(list(map(len, encoded))).buffers()[1], pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(encoded), buffers)


def _lists(lengths: Any, items: pa.Array) -> pa.Array:
    return pa.Array.from_buffers(pa.list_(items.type), len(lengths), _offsets(lengths).buffers(), children=[items])


def _vectors(vectors: list[Floats]) -> pa.Array:
    return _lists([len(each) for each in vectors], _numbers(np.concatenate([[], *vectors]), np.float64))


def _matrices(matrices: list[Floats]) -> pa.Array:
    counts = [len(each) for each in matrices]
    widths: Any = np.repeat([each.shape[1] for each in matrices], counts) if matrices else []
    values = _numbers(np.concatenate([[], *(each.ravel() for each in matrices)]), np.float64)
    return _lists(counts, _lists(widths, values))
