"""`distmoea designs`, and the table of designs that leads the report of one algorithm."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from distmoea.analysis.designs import ORIGIN, Selection, Weights, improvement, on_bounds, read_weights, select
from distmoea.report.files import deliver, format_for
from distmoea.report.formats import as_text, frame_as_csv
from distmoea.report.source import Source
from distmoea.report.tables import Row, Table, TableValue
from distmoea.store.designs import KNOWN
from distmoea.store.runs import Say
from distmoea.support import text
from distmoea.support.errors import choose, located

MOST_ITEMS = 30  # of a bit string or a permutation in a text table; the page and CSV have all
FORMATS = {"text": ".txt", "csv": ".csv", "html": ".html"}


def selections(
    source: Source,
    problem: str | None,
    where: str | Iterable[str] | None = (),
    sort: str | None = None,
    pick: bool = False,
    weights: Weights = None,
) -> dict[str, Selection]:
    """By problem."""
    labels, found = list(source.manifest.problems), {}
    with located("--problem"):
        labels = labels if problem is None else [choose(problem, labels, "problem")]
    where = where if isinstance(where, str) else list(where or ())
    for label in labels:
        with located(f"{label} (choose another with --problem)" if len(labels) > 1 else label):
            found[label] = select(source.points(label), where, sort, pick, weights)
    return found


def joined(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The variables and outputs first, then where each design came from."""
    frame = pd.concat([each.assign(problem=label) for label, each in frames.items()], ignore_index=True)
    last = [ORIGIN[0], "problem", *ORIGIN[1:]]
    return frame[[*(name for name in frame if name not in last), *last]]


def designs_table(label: str, selection: Selection, most: int | None = None) -> Table:
    rows, points = selection.misses if selection.why_none else selection.rows, selection.points
    title = f"{label}: {selection.why_none or text.counted(len(rows), 'feasible nondominated design')}"
    notes = [summary(selection), improvement(points), on_bounds(selection)]
    if most and len(rows) > most:
        notes.insert(0, f"These are {most} of them, evenly spaced; `distmoea designs` lists all.")
        rows = rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]
    frame = selection.frame(rows)
    runs = [each for each in points.runs if each != KNOWN]
    hidden = ["algorithm"] * (len({each for each, _ in runs}) < 2) + ["run"] * (len(runs) < 2)
    frame = frame.drop(columns=hidden + ["evaluation"] * bool(frame["evaluation"].isna().all()))
    cells = [_shown(frame[name]) for name in frame]
    return Table(title, [], list(frame), [Row([], list(row)) for row in zip(*cells)], list(filter(None, notes)))


def summary(selection: Selection) -> str:
    points = selection.points
    failed = f"; {len(np.flatnonzero(points.violation == np.inf)):,} failed" if points.is_recorded.any() else ""
    goals = [
        f"{name} {'minimised' if sign > 0 else 'maximised'}"
        for name, sign in zip(points.question.outputs, points.question.signs)
    ]
    aims = ", ".join([*goals, *map(str, points.question.limits[:12])])
    spent = dict(zip(points.runs, points.spent))
    known = f"{count:,} known and " if (count := spent.pop(KNOWN, 0)) else ""
    sources = f"{known}{text.counted(sum(spent.values()), 'evaluation')} in {text.counted(len(spent), 'run')}"
    left_out = f"; {points.left_out:,} lie outside the space or lack an output" * bool(points.left_out)
    means = " Each design's outputs are the mean of its replicates." * (points.replicates is not None)
    return f"From {sources}{failed}{left_out}. With {aims}.{means}"


def _shown(column: pd.Series) -> list[TableValue]:
    def show(value: Any) -> str:
        if np.ndim(value) and len(value) > MOST_ITEMS:
            return f"{text.as_text(value[:MOST_ITEMS])} ... ({np.size(value):,} in all)"
        return f"{value:.6g}" if isinstance(value, float) else " ".join(text.as_text(value).splitlines())

    return [TableValue("" if missing else show(value)) for value, missing in zip(column.tolist(), column.isna())]


def make_designs(
    folder: str,
    problem: str | None,
    where: list[str],
    sort: str | None,
    pick: bool,
    weights: str | None,
    kind: str | None,
    out: str | None,
    warn: Say,
) -> str:
    """Returns what to print: the designs, or where they were written."""
    kind, source = format_for(kind, out, FORMATS), Source(folder, warn)
    found = selections(source, problem, where, sort, *((False, None) if kind == "html" else (pick, weights)))
    if kind == "html":
        from distmoea.report.page import designs_page

        for label, each in found.items() if pick or weights else ():  # the page has all designs, and marks the pick
            found[label] = each._replace(weights=read_weights(weights, each.points.question.objectives))
        content, out = designs_page(source.manifest.name, found, where), out or str(source.beside("designs.html"))
    elif kind == "csv":
        content = frame_as_csv(joined({label: each.frame() for label, each in found.items()}))
        for label, each in found.items():
            if each.why_none:
                warn(as_text([designs_table(label, each)]))
    else:
        content = as_text([designs_table(label, each) for label, each in found.items()])
    return deliver(content, out, f"designs{FORMATS[kind]}")
