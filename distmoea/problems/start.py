"""A problem's `start`: the points that a run evaluates first."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from distmoea.files.numbers import readings
from distmoea.files.sheets import read_sheet
from distmoea.problems.columns import variable_columns
from distmoea.problems.earlier_results import designs_in
from distmoea.problems.question import Question
from distmoea.space.space import Space
from distmoea.space.variable import Variable
from distmoea.support.arrays import Floats
from distmoea.support.checks import is_list
from distmoea.support.errors import InputError, located
from distmoea.support.settings import brief, plain


def read_start(given: Any, question: Question) -> Floats:
    """Rows of codes, from a list of points, a table, a CSV file or a results folder."""
    variables = question.variables
    if isinstance(given, str | os.PathLike):
        is_folder = "://" in str(given) or Path(given).is_dir()
        return designs_in(given, question) if is_folder else _from_sheet(Path(given), question)
    if hasattr(given, "columns"):  # a DataFrame
        columns = variable_columns(list(map(str, given.columns)), question)
        given = [[row[k] for k in columns] for row in given.itertuples(index=False)]
    given = [given] if isinstance(given, Mapping) else given
    if not is_list(given):
        raise InputError(f"expected a list of points, a CSV file or a results folder, got {brief(given)}")
    rows = []
    for count, point in enumerate(given, 1):
        with located(f"point {count}"):
            if isinstance(point, Mapping):
                point = {**{each.name: None for each in variables if each.when}, **point}
                point = [[*point.values()][k] for k in variable_columns(list(map(str, point)), question)]
            if not is_list(point) or len(point) != len(variables):
                listed = ", ".join(question.space.names[:10]) + ", ..." * (len(variables) > 10)
                raise InputError(f"expected a value for each of {listed}, got {brief(point)}")
            rows.append(codes_from(question.space, point, lambda variable, value: variable.code(plain(value))))
    return np.array(rows, dtype=float).reshape(-1, question.space.width)


def codes_from(space: Space, cells: Sequence[Any], code_of: Callable[[Variable, Any], Any]) -> Floats:
    """One point, from a cell for each variable. That of an inactive variable may be empty."""
    codes, empty = np.empty((1, space.width)), []
    for variable, place, cell in zip(space.variables, space.places, cells):
        if variable.when and str(cell).strip() in ("", "None", "nan", "<NA>") and str(cell) not in variable.levels:
            codes[0, place] = variable.first_code
            empty.append(variable)
        else:
            codes[0, place] = code_of(variable, cell)
    inactive = space.conditions.settle(codes)
    if active := [each for each in empty if not inactive[each.name][0]]:
        raise InputError(f"there is no value for {active[0].name}, though {active[0].when} holds; give one")
    return codes[0]


def typed_code(variable: Variable, text: str, decimal_mark: str | None = None) -> float:
    """Of a value that was typed in a cell or a flag."""
    if variable.kind:
        return variable.code(text)
    with suppress(InputError):
        if variable.is_coded:
            return variable.code(text)
    meanings, fitting = readings(text, decimal_mark), []
    for value in meanings:
        with suppress(InputError):
            fitting.append(variable.code(value))
    if len(fitting) > 1:
        raise InputError(f"{variable.name}: {text!r} may be {fitting[0]:g} or {fitting[1]:g}; write one of those")
    return fitting[0] if fitting else variable.code(meanings[-1] if meanings else text)


def _from_sheet(path: Path, question: Question) -> Floats:
    sheet, rows = read_sheet(path, list(question.space.names)), []
    with located(path):
        columns = variable_columns(sheet.header, question)
    for line in sheet.rows:
        cells = sheet.cells(line)
        with located(f"{path}, line {line}"):
            own = [cells[k] for k in columns]
            rows.append(codes_from(question.space, own, lambda each, text: typed_code(each, text, sheet.decimal_mark)))
    return np.array(rows)
