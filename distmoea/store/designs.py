"""Every stored point of one problem, and the best of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from distmoea.space.variable import Layout
from distmoea.store.checkpoints import FRONTS
from distmoea.store.folder import Folder
from distmoea.store.manifest import Manifest
from distmoea.store.outcome import NUMBER, REPEAT, RecordRows
from distmoea.store.records import read_records
from distmoea.store.runs import read_files
from distmoea.store.schema import matrices_of
from distmoea.support.arrays import Floats, Ints
from distmoea.support.dominance import nondominated


class Points(NamedTuple):
    """A row for each recorded evaluation that is no repeat, and for each solution of a run without a record."""

    layout: Layout
    runs: list[tuple[str, int]]  # the algorithm and the run
    of_run: Ints  # [row]: its place in `runs`
    number: Ints  # of the evaluation; -1 without a record
    x: Floats
    y: Floats  # without a record, NaN but for the objectives
    violation: Floats
    messages: dict[int, str]  # by row
    spent: list[int]  # by each run so far
    snapshots: dict[int, list[tuple[int, Floats]]]  # of the runs without a record, by their place

    @property
    def f(self) -> Floats:
        """The objectives, all minimised."""
        return self.y[:, : len(self.layout.signs)] * self.layout.signs


def best_rows(points: Points, wanted: np.ndarray) -> Ints:
    """Of the wanted rows, the nondominated among those with the least violation. Each point is there once."""
    rows = np.flatnonzero(wanted & (points.violation == points.violation[wanted].min(initial=np.inf)))
    rows = rows[nondominated(points.f[rows], keep_equals=True)]
    rows = rows[np.unique(points.x[rows], axis=0, return_index=True)[1]]
    return rows[np.lexsort((rows, *points.f[rows].T[::-1]))]


class PointsBuilder:
    def __init__(self, layout: Layout) -> None:
        none = np.empty(0, np.int64)
        x, y = np.empty((0, len(layout.variables))), np.empty((0, len(layout.outputs)))
        self._points, self._parts = (
            Points(layout, [], none, none, x, y, np.empty(0), {}, [], {}),
            [(none, none, x, y, np.empty(0))],
        )
        self._count = 0

    def add_record(self, algorithm: str, run: int, record: RecordRows) -> None:
        spent, record = len(record.rows), record._replace(rows=record.rows[record.rows[:, REPEAT] == 0])
        (x, y), numbers = record.split(self._points.layout), record.rows[:, NUMBER].astype(np.int64)
        for i in np.flatnonzero(np.isin(numbers, list(record.messages))).tolist():
            self._points.messages[self._count + i] = record.messages[numbers[i]]
        self._add(algorithm, run, spent, numbers, x, y, self._points.layout.violation(y))

    def add_front(
        self,
        algorithm: str,
        run: int,
        spent: int,
        x: Floats,
        f: Floats,
        violation: Floats,
        snapshots: list[tuple[int, Floats]],
    ) -> None:
        y = np.full((len(x), len(self._points.layout.outputs)), np.nan)
        y[:, : f.shape[1]], self._points.snapshots[len(self._points.runs)] = f, snapshots
        self._add(algorithm, run, spent, np.full(len(x), -1), x, y, violation)

    def _add(
        self, algorithm: str, run: int, spent: int, numbers: Ints, x: Floats, y: Floats, violation: Floats
    ) -> None:
        self._parts.append((np.full(len(x), len(self._points.runs)), numbers, x, y, violation))
        self._points.runs.append((algorithm, run))
        self._points.spent.append(spent)
        self._count += len(x)

    def build(self) -> Points:
        of_run, number, x, y, violation = map(np.concatenate, zip(*self._parts))
        return self._points._replace(of_run=of_run, number=number, x=x, y=y, violation=violation)


def stored_points(folder: Folder, manifest: Manifest, problem: str, on_damage: Callable[[str, str], None]) -> Points:
    """Of all runs, finished or not. The folder may be growing."""
    layout = manifest.problems[problem].layout
    builder, recorded = PointsBuilder(layout), {}
    pairs = [pair for pair in manifest.pairs if pair[1] == problem]
    for pair in pairs:
        for run, record in read_records(folder, pair, layout, on_damage):
            builder.add_record(pair[0], run, record)
            recorded[pair[0], run] = len(record.rows)
    columns = ["algorithm", "problem", "run", "evaluations", "x", "f", "violation", "snapshots"]
    for _, table in (each for name in ("runs", FRONTS) for each in read_files(folder, columns, on_damage, name, pairs)):
        pair = table["algorithm"][0].as_py(), problem
        xs, fs = matrices_of(table["x"], len(layout.variables)), matrices_of(table["f"], len(layout.signs))
        for i, (run, spent) in enumerate(zip(table["run"].to_pylist(), table["evaluations"].to_pylist())):
            if recorded.get((pair[0], run), 0) < spent:
                taken = table["snapshots"][i].values
                snapshots = list(
                    zip(taken.field("evaluations").to_pylist(), matrices_of(taken.field("f"), len(layout.signs)))
                )
                builder.add_front(pair[0], run, spent, xs[i], fs[i], table["violation"][i].values.to_numpy(), snapshots)
                recorded[pair[0], run] = spent
    return builder.build()
