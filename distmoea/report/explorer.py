"""The data behind the page of designs. explorer.js draws it."""

import math
from typing import Any

import numpy as np

from distmoea.analysis.conditions import Column
from distmoea.analysis.designs import ORIGIN, Selection, improvement, on_bounds
from distmoea.problems.columns import RECORD_COLUMNS
from distmoea.report.designs import summary
from distmoea.support.arrays import Floats, Ints
from distmoea.support.text import as_text, counted

MOST_POINTS = {"design": 3_000, "dominated": 2_000, "infeasible": 1_000, "failed": 1_000}
MOST_VALUES = 350_000  # on a whole page, which keeps it under 15 MB
MOST_AXES, MOST_EFFECTS = 16, 6  # the second counts outputs


def explorer_data(label: str, selection: Selection, problems: int) -> dict[str, Any]:
    """`problems` share the page."""
    points, rows = selection.points, selection.misses if selection.why_none else selection.rows
    is_other = points.is_recorded.copy()
    is_other[rows] = False
    groups = {
        "design": rows,
        "dominated": np.flatnonzero(is_other & (points.violation == 0)),
        "infeasible": np.flatnonzero(is_other & (points.violation > 0) & (points.violation < np.inf)),
        "failed": np.flatnonzero(is_other & (points.violation == np.inf)),
    }
    wanted = {kind: min(len(each), MOST_POINTS[kind]) for kind, each in groups.items()}
    values = len(selection.columns) + (points.x.shape[1] - points.question.space.scalars) / 4  # items are short
    share = min(1, MOST_VALUES / problems / values / max(sum(wanted.values()), 1))
    kept = {kind: _evenly(each, math.ceil(wanted[kind] * share)) for kind, each in groups.items()}
    if len(kept["design"]) < len(rows):  # the best in each objective stay
        kept["design"] = rows[np.isin(rows, np.r_[kept["design"], rows[points.f[rows].argmin(axis=0)]])]
    shown, variables = np.concatenate(list(kept.values())), len(points.question.variables)
    names = [name for name in selection.columns if name not in (*ORIGIN, "known")]
    outputs = names[variables:][: max(MOST_AXES - variables, MOST_AXES // 2)]
    scalars = [name for name in names[:variables] if selection.columns[name].codes.ndim == 1]
    axes = [*scalars[: MOST_AXES - len(outputs)], *outputs]
    notes = [summary(selection), improvement(points), on_bounds(selection), _thinned(groups, kept)]
    if len(axes) < len(names):
        notes.append(f"The parallel coordinates show {len(axes)} of {len(names)} columns; the table has all.")
    signs = dict(zip(names[variables:], points.question.signs))
    return {
        "label": label,
        "headline": selection.why_none or counted(len(rows), "feasible nondominated design"),
        "noun": "nearest misses" if selection.why_none else "designs",
        "notes": list(filter(None, notes)),
        "weights": None if selection.weights is None else selection.weights.tolist(),
        "effects": _effects(selection) if points.is_recorded.any() else None,
        "kinds": [kind for kind, each in kept.items() for _ in each],
        "messages": {
            i: points.messages.get(row, "").strip().rpartition("\n")[2][:120]
            for i, row in enumerate(shown.tolist())
            if row in points.messages
        },
        "columns": [
            _column(name, column, shown)
            | {
                "role": "origin" if name not in names else "variable" if column.variable else "output",
                "axis": name in axes,
                "sign": signs.get(name, 0),
            }
            for name, column in selection.columns.items()
        ],
    }


def _effects(selection: Selection) -> dict[str, Any]:
    """Outputs and variables are given by their names among the columns."""
    from distmoea.analysis.effects import effects_of  # SciPy's statistics take a second to load

    question, (table, remarks) = selection.points.question, effects_of(selection.points, MOST_EFFECTS)
    variables, outputs = question.column_names(RECORD_COLUMNS)
    rows = [
        {"output": outputs[question.outputs.index(name)], "indices": row[:-1].tolist(), "r2": row[-1]}
        for name, row in zip(table.index, table.to_numpy())
        if np.isfinite(row).all()
    ]
    return {"variables": variables, "rows": rows, "remarks": remarks}


def _evenly(rows: Ints, count: int) -> Ints:
    return rows[np.linspace(0, len(rows) - 1, count).round().astype(int)]


def _thinned(groups: dict[str, Ints], kept: dict[str, Ints]) -> str:
    parts = [
        f"{len(kept[kind]):,} of {len(rows):,} {'designs' if kind == 'design' else f'{kind} evaluations'}"
        for kind, rows in groups.items()
        if len(kept[kind]) < len(rows)
    ]
    return (
        f"This page is thinned evenly to {', '.join(parts)}. `distmoea designs --format csv` has every design."
        if parts
        else ""
    )


def _column(name: str, column: Column, rows: Ints) -> dict[str, Any]:
    """A list's values are given as positions in it."""
    variable, codes = column.variable, column.codes[rows].astype(float)
    if variable and variable.kind:
        texts = [as_text(each) for each in variable.column(codes)]
        places = {text: k for k, text in enumerate(dict.fromkeys(texts))}
        is_empty = np.zeros(len(rows), bool) if column.is_inactive is None else column.is_inactive[rows]
        values = [None if empty else places[text] for text, empty in zip(texts, is_empty)]
        return {"name": name, "levels": list(places), "values": values, "isList": True}
    if name in ("run", "evaluation"):
        codes[codes < 0] = np.nan
    if column.is_inactive is not None:
        codes[column.is_inactive[rows]] = np.nan
    if variable and variable.levels:
        places = {variable.code(level): k for k, level in enumerate(variable.levels)}
        levels = [each if type(each) in (int, float) else as_text(each) for each in variable.levels]
        return {"name": name, "levels": levels, "values": [places.get(each) for each in codes.tolist()]}
    bounds = [variable.lower, variable.upper] if variable and variable.upper < 1e15 else None
    scale = {"log": variable.log, "step": variable.step} if variable else {}
    return {"name": name, **scale, "bounds": bounds, "values": _finite(codes)}


def _finite(codes: Floats) -> list[float | None]:
    return [each if math.isfinite(each) else None for each in codes.tolist()]
