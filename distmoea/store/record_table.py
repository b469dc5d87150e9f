"""The columns of `evaluations/`: a row for each evaluation, with the variables and outputs under their own names.

`violation`, `status` and the columns of formulas are scores under the question of the day, for readers without
distmoea. A file's metadata names the columns that are facts about the model, and only those are read back.
"""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from distmoea.evaluation.rows import RecordRows
from distmoea.problems.columns import RECORD_COLUMNS
from distmoea.problems.question import Question, free_name
from distmoea.space.space import Space
from distmoea.space.variable import Variable
from distmoea.store.outcome import Pair
from distmoea.store.runs import Damaged, decode, encode
from distmoea.support.arrays import Floats

METADATA = b"distmoea"
STATUSES = ("ok", "failed", "incomplete")


def to_table(pair: Pair, run: int, rows: RecordRows, question: Question) -> pa.Table:
    scores, (variables, declared) = rows.scores(question), question.column_names(RECORD_COLUMNS)
    columns: dict[str, Any] = {
        **{name: pa.repeat(value, len(rows)) for name, value in zip(RECORD_COLUMNS, (*pair, run))},
        "evaluation": rows.index,
        **{
            column: _values(rows.values[name], each)
            for column, name, each in zip(variables, question.space.names, question.variables)
        },
        **{column: values for column, values in zip(declared, scores.y.T) if column not in variables},
    }
    own = {
        rows.stored_name(name): column
        for name, column in zip(question.outputs, declared)
        if name in question.wanted and column not in variables
    }
    taken = {*RECORD_COLUMNS, *columns}
    formulas = question.other_formulas(scores.codes, rows.outputs)
    columns |= {free_name(name, "_f", taken): values for name, values in formulas.items()}
    outputs = {
        name: own.get(name) or free_name(name, "_f", taken)
        for name, values in rows.outputs.items()
        if name not in question.limited_variables or not np.isnan(values).all()
    }
    columns |= {column: rows.outputs[name] for name, column in outputs.items() if name not in own}
    messages = np.full(len(rows), None, object)
    for row in np.flatnonzero(scores.has_failed):
        messages[row] = rows.failures[rows.index[row]].encode(errors="backslashreplace").decode()
    for row in np.flatnonzero(scores.is_incomplete):
        lacking = [name for name, value in zip(question.wanted, scores.given[row]) if not np.isfinite(value)]
        messages[row] = f"no value for {', '.join(lacking or ['a formula'])}"
    columns |= {
        "violation": scores.violation,
        "status": pa.array(STATUSES).take(scores.has_failed + 2 * scores.is_incomplete),
        "message": pa.array(messages, pa.string()),
        "seconds": rows.seconds,
        "repeat": rows.is_repeat,
        "known": rows.index < 0,
    }
    facts = {
        "variables": dict(zip(question.space.names, variables)),
        "outputs": outputs,
        "by_position": rows.by_position,
    }
    return pa.table(columns, metadata={METADATA: json.dumps(facts)})


def to_frame(pair: Pair, run: int, rows: RecordRows, question: Question) -> Any:
    """The DataFrame that users are shown. A file has the value that the model got for an inactive variable."""
    frame = to_table(pair, run, rows, question).to_pandas()
    if not question.space.conditions:
        return frame
    names = question.column_names(RECORD_COLUMNS)[0]
    return with_inactive_empty(frame, names, question.space, question.space.encode(rows.values)[0])


def with_inactive_empty(frame: Any, names: list[str], space: Space, codes: Floats) -> Any:
    """`names` are the frame's columns of the variables, and `codes` its rows."""
    columns = dict(zip(space.names, names))
    for name, is_inactive in space.inactive(codes).items():
        column = frame[columns[name]]
        frame[columns[name]] = column.astype({"i": "Int64", "b": "boolean"}.get(column.dtype.kind, column.dtype)).mask(
            is_inactive
        )
    return frame


def _values(column: np.ndarray, variable: Variable) -> pa.Array:
    """Whole numbers become doubles if today's values are, since pandas gives all files the types of the first."""
    if column.ndim == 2:
        items = pa.array(column.ravel(), pa.string() if column.dtype == object else None)
        return pa.ListArray.from_arrays(np.arange(len(column) + 1, dtype=np.int32) * column.shape[1], items)
    if column.dtype.kind in "iu" and not variable.is_whole and not variable.is_coded:
        column = column.astype(float)
    return pa.array(column, pa.string() if column.dtype == object else None)


def to_file(pair: Pair, run: int, rows: RecordRows, question: Question) -> pa.Buffer:
    table = to_table(pair, run, rows, question)
    lists = [f"{each.name}.list.element" for each in table.schema if pa.types.is_list(each.type)]
    return encode(table, [*(each.name for each in table.schema if each.type == pa.string()), *lists])


def from_file(data: bytes, question: Question) -> RecordRows:
    """Raises `Damaged`. A file of format 2 has no metadata, and needs the question that it was written under."""
    table = decode(data, expected=None)
    try:
        stated = (table.schema.metadata or {}).get(METADATA)
        facts = json.loads(stated) if stated else _facts_of_format_2(table, question)
        if set(facts["variables"]) != set(question.space.names):
            raise ValueError("its variables are not the problem's")
        failed = table.select(["evaluation", "message"]).filter(table["status"].to_numpy() == "failed")
        return RecordRows(
            table["evaluation"].to_numpy(),
            table["seconds"].to_numpy(),
            table["repeat"].to_numpy(),
            {name: _as_array(table[column]) for name, column in facts["variables"].items()},
            {name: table[column].to_numpy() for name, column in facts["outputs"].items()},
            dict(zip(failed["evaluation"].to_pylist(), failed["message"].to_pylist())),
            by_position=facts["by_position"],
        )
    except (KeyError, ValueError, TypeError, pa.ArrowException) as error:
        raise Damaged(str(error)) from None


def _as_array(column: pa.ChunkedArray) -> np.ndarray:
    if not pa.types.is_list(column.type):
        return column.to_numpy()
    return column.combine_chunks().flatten().to_numpy(zero_copy_only=False).reshape(len(column), -1)


def _facts_of_format_2(table: pa.Table, question: Question) -> dict[str, Any]:
    variables, outputs = replace(question, has_named_limits=False).column_names(RECORD_COLUMNS[:-1])
    if table.column_names != [*RECORD_COLUMNS[:4], *variables, *outputs, *RECORD_COLUMNS[4:-1]]:
        raise ValueError("its columns are not those of a record")
    return {
        "variables": dict(zip(question.space.names, variables)),
        "outputs": dict(zip(question.outputs, outputs)),
        "by_position": question.outputs[0] == "f1",  # it did not say; outputs without names were surely read so
    }
