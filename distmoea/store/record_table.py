"""The columns of `evaluations/`: a row for each evaluation, with the variables and outputs under their own names."""

from typing import Any

import numpy as np
import pyarrow as pa

from distmoea.space.variable import Layout
from distmoea.store.outcome import NOT_FINITE, NUMBER, RECORD_COLUMNS, REPEAT, SECONDS, Pair, RecordRows
from distmoea.store.runs import Damaged, decode, encode


def column_names(layout: Layout) -> list[str]:
    variables, outputs = layout.column_names(RECORD_COLUMNS)
    return [*RECORD_COLUMNS[:4], *variables, *outputs, *RECORD_COLUMNS[4:]]


def to_table(pair: Pair, run: int, record: RecordRows, layout: Layout) -> pa.Table:
    (x, y), rows = record.split(layout), record.rows
    violation, messages = layout.violation(y), np.full(len(rows), None, object)
    has_failed = violation == np.inf
    for i in np.flatnonzero(has_failed):
        messages[i] = record.messages.get(int(rows[i, NUMBER]), NOT_FINITE).encode(errors="backslashreplace").decode()
    columns: list[Any] = [
        *(pa.repeat(each, len(rows)) for each in (*pair, run)),
        rows[:, NUMBER].astype(np.int64),
        *(variable.column(numbers) for variable, numbers in zip(layout.variables, x.T)),
        *y.T,
        violation,
        pa.array(["ok", "failed"]).take(has_failed.astype(np.int64)),
        pa.array(messages, pa.string()),
        rows[:, SECONDS],
        rows[:, REPEAT] > 0,
    ]
    return pa.table(columns, names=column_names(layout))


def to_file(pair: Pair, run: int, record: RecordRows, layout: Layout) -> pa.Buffer:
    table = to_table(pair, run, record, layout)
    return encode(table, [each.name for each in table.schema if each.type == pa.string()])


def from_file(data: bytes, layout: Layout) -> RecordRows:
    """Raises `Damaged`."""
    table = decode(data, expected=column_names(layout))
    try:
        columns = [table[name].to_numpy() for name in ("evaluation", "seconds", "repeat")]
        for j, variable in enumerate(layout.variables):
            column = table.column(4 + j)
            if variable.is_coded:
                levels = variable.column(np.arange(len(variable.levels), dtype=float)).tolist()
                encoded = column.combine_chunks().dictionary_encode()
                positions = np.array([levels.index(each) for each in encoded.dictionary.to_pylist()], float)
                columns.append(positions[encoded.indices.to_numpy()])
            else:
                columns.append(column.to_numpy())
        columns += [table.column(4 + len(layout.variables) + k).to_numpy() for k in range(len(layout.outputs))]
        failed = table.select(["evaluation", "message"]).drop_null()
        messages = dict(zip(failed["evaluation"].to_pylist(), failed["message"].to_pylist()))
        return RecordRows(np.column_stack(columns).astype(float), messages, {})
    except (ValueError, TypeError, pa.ArrowException) as error:
        raise Damaged(str(error)) from None
