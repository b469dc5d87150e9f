"""A problem's `known`: evaluations that exist already, from a table or from an earlier results folder."""

import hashlib
import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distmoea.files.numbers import readings
from distmoea.files.sheets import read_sheet
from distmoea.problems.columns import RECORD_COLUMNS, place_of, variable_columns
from distmoea.problems.earlier_results import evaluations_in
from distmoea.problems.question import Question
from distmoea.space.space import Columns
from distmoea.space.variable import Variable
from distmoea.support.arrays import Floats
from distmoea.support.checks import is_list, is_number
from distmoea.support.errors import InputError, located
from distmoea.support.settings import brief, plain
from distmoea.support.text import as_text


class Known(NamedTuple):
    values: Columns
    outputs: dict[str, Floats]

    def digest(self) -> str:
        digest = hashlib.sha256()
        for name, column in (*sorted(self.values.items()), *sorted(self.outputs.items())):
            digest.update(name.encode(errors="replace"))
            digest.update(repr(column.tolist()).encode() if column.dtype == object else column.tobytes())
        return f"{len(next(iter(self.values.values())))} rows, {digest.hexdigest()[:16]}"


def read_known(given: Any, question: Question) -> Known | None:
    """None if there are no rows."""
    if isinstance(given, Known):
        variable_columns(list(given.values), question)
        return given
    given = getattr(given, "folder", given) if hasattr(given, "designs") and not hasattr(given, "columns") else given
    if isinstance(given, str | os.PathLike):
        if "://" in str(given) or Path(given).is_dir():
            return Known(*evaluations_in(given, question))
        sheet = read_sheet(Path(given), [*question.space.names, *question.wanted])
        places = {f"{given}, line {line}": sheet.cells(line) for line in sheet.rows}
        return _from_rows(sheet.header, places, question, sheet.decimal_mark, given)
    if hasattr(given, "columns"):  # a DataFrame
        given = given.reset_index() if set(given.index.names) & set(question.space.names) else given
        header, rows = list(map(str, given.columns)), [list(row) for row in given.itertuples(index=False)]
    elif is_list(given) and all(isinstance(each, Mapping) for each in given):
        keys = list(dict.fromkeys(key for each in given for key in each))
        header, rows = list(map(str, keys)), [[each.get(key) for key in keys] for each in given]
    else:
        raise InputError(
            f"expected a CSV file, a DataFrame, a list of dictionaries or a results folder, got {brief(given)}"
        )
    numbered = {f"row {count}": row for count, row in enumerate(rows, 1)}
    return _from_rows(header, numbered, question, None, "its columns") if rows else None


def _from_rows(
    header: list[str], rows: dict[str, list[Any]], question: Question, mark: str | None, source: object
) -> Known:
    """`rows` are by their place, for messages. `mark` is the decimal mark, if the table shows which it uses."""
    aliases = dict(zip(question.outputs, question.column_names(RECORD_COLUMNS)[1]))
    with located(source):
        columns = variable_columns(header, question, may_have_others=True)
        wanted = {name: place_of(aliases.get(name, name), header) for name in question.wanted}
        wanted = {name: None if place in columns else place for name, place in wanted.items()}
        if question.needed and all(place is None for place in wanted.values()):
            raise InputError(
                f"there is no column for {', '.join(question.wanted[:10])}; name the outputs as the problem does, "
                "or give points without outputs as `start`"
            )
    values = {}
    for variable, k in zip(question.variables, columns):
        cells = []
        for place, row in rows.items():
            with located(place):
                cells.append(known_value(variable, row[k], mark))
        values[variable.name] = value_column(variable, cells)
    outputs = {name: _numbers(name, k, rows, mark) for name, k in wanted.items() if k is not None}
    for k, title in enumerate(header):
        is_other = k not in (*columns, *wanted.values()) and title.casefold() not in (*RECORD_COLUMNS, "solution", "")
        is_other &= title not in question.formulas or title in question.formulas.of_columns
        with suppress(InputError):  # a column of notes
            if is_other and title not in outputs and not np.isnan(column := _numbers(title, k, rows, mark)).all():
                outputs[title] = column
    if (status := place_of("status", header)) is not None and status not in (*columns, *wanted.values()):
        has_failed = np.array(
            [str(row[status]).strip().casefold() in ("failed", "fail", "error") for row in rows.values()]
        )
        outputs = {name: np.where(has_failed, np.nan, column) for name, column in outputs.items()}
    return Known(values, outputs)


def _numbers(name: str, k: int, rows: dict[str, list[Any]], mark: str | None) -> Floats:
    found = np.empty(len(rows))
    for i, (place, row) in enumerate(rows.items()):
        try:
            found[i] = _number(name, row[k], mark)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return found


def _number(name: str, cell: Any, mark: str | None) -> float:
    """NaN for a cell that is empty, or holds only a word or a spreadsheet's error."""
    cell = plain(cell)
    if is_number(cell) or isinstance(cell, bool):
        return float(cell)
    text = "" if cell is None else str(cell).strip()
    meanings = readings(text, mark)
    if len(meanings) > 1:
        raise InputError(f"{name}: {text!r} may be {meanings[0]:g} or {meanings[1]:g}; write one of those")
    if not meanings and re.search(r"\d", text) and not text.startswith("#"):
        raise InputError(f"{name}: {brief(text)} is not a plain number; correct it, or leave the cell empty")
    return meanings[0] if meanings else math.nan


def known_value(variable: Variable, cell: Any, mark: str | None = None) -> Any:
    """The value that a cell holds. It may lie outside the variable's range or list; NaN if there is none."""
    cell = plain(cell)
    if variable.kind:
        is_empty = variable.when and str(cell).strip() in ("", "None", "nan", "<NA>")
        return variable.first_code if is_empty else variable.code(cell)
    if variable.is_coded:
        for meaning in (cell, *(readings(cell, mark)[:1] if isinstance(cell, str) else ())):
            with suppress(InputError):
                return variable.value(variable.code(meaning))
        return math.nan if cell is None or str(cell).strip() in ("", "nan", "<NA>") else cell
    number = _number(variable.name, cell, mark)
    with suppress(InputError):
        return variable.code(number) if variable.step else number  # without a spreadsheet's last digits
    return number


def value_column(variable: Variable, values: list[Any]) -> np.ndarray:
    """Of the type that `Variable.column` gives, as far as the values allow."""
    if variable.kind:
        return variable.column(np.array(values))
    if variable.is_coded:
        if all(isinstance(each, bool) for each in (*variable.levels, *values)):
            return np.array(values, bool)
        return np.array([None if each != each else as_text(each) for each in values], object)
    column = np.array(values, float)
    is_whole = variable.is_whole and (np.abs(column) < 2**53).all() and (column % 1 == 0).all()
    return column.astype(np.int64) if is_whole else column
