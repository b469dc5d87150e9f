"""A problem's `start`: the points that a run evaluates first."""

import os
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from distmoea.files.sheets import read_sheet, readings
from distmoea.space.variable import Layout, Variable
from distmoea.store.outcome import RECORD_COLUMNS
from distmoea.support.arrays import Floats
from distmoea.support.checks import is_list
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import brief, plain


def read_start(given: Any, layout: Layout) -> Floats:
    """Rows of numbers, from a list of points, a table, a CSV file or a results folder."""
    if isinstance(given, str | os.PathLike):
        return _from_folder(Path(given), layout) if Path(given).is_dir() else _from_sheet(Path(given), layout)
    if hasattr(given, "columns"):  # a DataFrame
        columns = _columns(list(map(str, given.columns)), layout)
        given = [[row[k] for k in columns] for row in given.itertuples(index=False)]
    given = [given] if isinstance(given, Mapping) else given
    if not is_list(given):
        raise InputError(f"expected a list of points, a CSV file or a results folder, got {brief(given)}")
    rows = []
    for count, point in enumerate(given, 1):
        with located(f"point {count}"):
            if isinstance(point, Mapping):
                point = [[*point.values()][k] for k in _columns(list(map(str, point)), layout)]
            if not is_list(point) or len(point) != len(layout.variables):
                raise InputError(f"expected a value for each of {_listed(layout.variables)}, got {brief(point)}")
            rows.append([variable.number(plain(value)) for variable, value in zip(layout.variables, point)])
    return np.array(rows, dtype=float).reshape(-1, len(layout.variables))


def typed_number(variable: Variable, text: str, has_decimal_commas: bool = False) -> float:
    """Of a value that was typed in a cell or a flag."""
    with suppress(InputError):
        if variable.is_coded:
            return variable.number(text)
    meanings, fitting = readings(text, has_decimal_commas), []
    for value in meanings:
        with suppress(InputError):
            fitting.append(variable.number(value))
    if len(fitting) > 1:
        raise InputError(f"{variable.name}: {text!r} may be {fitting[0]:g} or {fitting[1]:g}; write one of those")
    return fitting[0] if fitting else variable.number(meanings[-1] if meanings else text)


def _columns(header: list[str], layout: Layout) -> list[int]:
    """Where each variable is. Columns that a table of results has are passed over."""
    names, (aliases, outputs) = [each.name for each in layout.variables], layout.column_names(RECORD_COLUMNS)
    others = {name.casefold() for name in (*RECORD_COLUMNS, *outputs, "solution", "")}
    spelt = [alias if alias in header else name for name, alias in zip(names, aliases)]
    places: dict[str, int] = {}
    folded = [each.casefold() for each in spelt]
    for k, title in enumerate(header):
        if title.strip().casefold() in folded and places.setdefault(choose(title, spelt, "variable"), k) != k:
            raise InputError(f"{title!r} is there twice; keep one")
    missing = [name for name in spelt if name not in places]
    for k, title in enumerate(header):
        is_slip = missing or get_close_matches(title.casefold(), folded, cutoff=0.75)
        if k not in places.values() and title.casefold() not in others and is_slip:
            choose(title, missing or spelt, "variable")
    if missing:
        raise InputError(f"there is no value for {', '.join(missing[:10])}; give every variable")
    return [places[name] for name in spelt]


def _from_sheet(path: Path, layout: Layout) -> Floats:
    sheet, rows = read_sheet(path, [each.name for each in layout.variables]), []
    with located(path):
        columns = _columns(sheet.header, layout)
    for line, cells in sheet.rows.items():
        with located(f"{path}, line {line}"):
            if len(cells) <= max(columns) or any(cells[len(sheet.header) :]):
                raise InputError(f"has {len(cells)} cells under a header of {len(sheet.header)}; give one for each")
            rows.append(
                [typed_number(v, cells[k], sheet.has_decimal_commas) for v, k in zip(layout.variables, columns)]
            )
    return np.array(rows)


def _from_folder(path: Path, layout: Layout) -> Floats:
    """The designs of the problems there that have these variables. Those outside today's space are left out."""
    from distmoea.store.designs import best_rows, stored_points  # these load Parquet
    from distmoea.store.folder import Folder
    from distmoea.store.manifest import Manifest

    manifest, rows = Manifest.load(folder := Folder(path)), []
    if manifest is None:
        raise InputError(f"{path}: holds no results; name a folder that `distmoea run` wrote, or a CSV file")
    for label, entry in manifest.problems.items():
        if set(entry.variables) == {each.name for each in layout.variables}:
            points = stored_points(folder, manifest, label, lambda *_: None)
            for numbers in points.x[best_rows(points, np.isfinite(points.violation))].tolist():
                values = {each.name: each.value(number) for each, number in zip(points.layout.variables, numbers)}
                with suppress(InputError):
                    rows.append([each.number(values[each.name]) for each in layout.variables])
    if not rows:
        raise InputError(f"{path}: has no design with the variables {_listed(layout.variables)} inside this space")
    return np.unique(rows, axis=0)


def _listed(variables: list[Variable]) -> str:
    return ", ".join(each.name for each in variables[:10]) + ", ..." * (len(variables) > 10)
