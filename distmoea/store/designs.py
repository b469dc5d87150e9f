"""Every stored point of one problem, scored under today's question, and the best of them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from distmoea.evaluation.rows import RecordRows, joined
from distmoea.problems.question import Question
from distmoea.store.checkpoints import FRONTS
from distmoea.store.folder import Folder
from distmoea.store.manifest import Manifest
from distmoea.store.records import OnDamage, read_known, read_records
from distmoea.store.runs import read_files
from distmoea.store.schema import matrices_of
from distmoea.support.arrays import Floats, Ints
from distmoea.support.dominance import nondominated

KNOWN = ("known", -1)  # in place of an algorithm and a run


class Points(NamedTuple):
    """A row for each evaluation that answers the question and is no repeat, and for each solution of a run without a
    record. The replicates of a noisy problem's point share one row, which has their mean."""

    question: Question
    runs: list[tuple[str, int]]  # the algorithm and the run, or KNOWN
    of_run: Ints  # [row]: its place in `runs`
    index: Ints  # type: ignore[assignment]  # of the evaluation in its run's record; negative if there is none
    is_recorded: np.ndarray  # false for a solution of a run without a record
    x: Floats  # codes
    y: Floats  # without a record, NaN but for the objectives
    violation: Floats
    messages: dict[int, str]  # by row
    spent: list[int]  # by each run so far
    snapshots: dict[int, list[tuple[int, Floats]]]  # of the runs without a record, by their place
    left_out: int = 0  # evaluations outside today's space, or without an output that the question needs
    replicates: Ints | None = None

    @property
    def f(self) -> Floats:
        return self.question.minimised(self.y)


def best_rows(points: Points, wanted: np.ndarray) -> Ints:
    """Of the wanted rows, the nondominated among those with the least violation. Each point is there once."""
    rows, f = np.flatnonzero(wanted & (points.violation == points.violation[wanted].min(initial=np.inf))), points.f
    rows = rows[nondominated(f[rows], keep_equals=True)]
    rows = rows[np.unique(points.x[rows], axis=0, return_index=True)[1]]
    return rows[np.lexsort((rows, *f[rows].T[::-1]))]


class PointsBuilder:
    def __init__(self, question: Question, noisy: bool) -> None:
        self._question, self._is_noisy = question, noisy
        self._spent: dict[tuple[str, int], int] = {}
        self._places: dict[tuple[str, int], int] = {}
        self._messages: dict[int, str] = {}
        self._snapshots: dict[int, list[tuple[int, Floats]]] = {}
        none, x, y = np.empty(0, np.int64), np.empty((0, question.space.width)), np.empty((0, len(question.outputs)))
        self._columns: list[list[np.ndarray]] = [[each] for each in (none, none, none > 0, x, y, np.empty(0))]
        self._count = self._left_out = 0

    def recorded(self, run: tuple[str, int]) -> int:
        return self._spent.get(run, 0)

    def add_record(self, run: tuple[str, int], rows: RecordRows) -> None:
        """A part of a run's record, or the known rows."""
        scores = rows.scores(self._question)
        self._spent[run] = self.recorded(run) + len(rows)
        self._left_out += int((~scores.is_answer & ~rows.is_repeat).sum())
        kept = scores.is_answer & ~rows.is_repeat
        failed = rows.index[kept & scores.has_failed].tolist()
        for row, index in zip(np.flatnonzero(scores.has_failed[kept]).tolist(), failed):
            self._messages[self._count + row] = rows.failures[index]
        self._add(run, rows.index[kept], True, scores.codes[kept], scores.y[kept], scores.violation[kept])

    def add_front(
        self,
        run: tuple[str, int],
        spent: int,
        x: Floats,
        f: Floats,
        violation: Floats,
        snapshots: list[tuple[int, Floats]],
    ) -> None:
        y = np.full((len(x), len(self._question.outputs)), np.nan)
        y[:, : f.shape[1]], self._spent[run] = f, spent
        self._add(run, np.full(len(x), -1), False, x, y, violation)
        self._snapshots[self._places[run]] = snapshots

    def _add(
        self, run: tuple[str, int], index: Ints, is_recorded: bool, x: Floats, y: Floats, violation: Floats
    ) -> None:
        place = self._places.setdefault(run, len(self._places))
        for column, part in zip(
            self._columns, (np.full(len(x), place), index, np.full(len(x), is_recorded), x, y, violation)
        ):
            column.append(part)
        self._count += len(x)

    def build(self) -> Points:
        runs, (of_run, index, is_recorded, x, y, violation) = list(self._places), map(_drained, self._columns)
        spent = [self._spent[run] for run in runs]
        points = Points(
            self._question,
            runs,
            of_run,
            index,
            is_recorded,
            x,
            y,
            violation,
            self._messages,
            spent,
            self._snapshots,
            self._left_out,
        )
        return _averaged(points) if self._is_noisy and is_recorded.any() else points


def _drained(parts: list[np.ndarray]) -> np.ndarray:
    """Joins the parts, and frees each as it goes."""
    end = sum(map(len, parts))
    whole = np.empty((end, *parts[0].shape[1:]), parts[0].dtype)
    while parts:
        part = parts.pop()
        whole[end - len(part) : end], end = part, end - len(part)
    return whole


def _averaged(points: Points) -> Points:
    """The recorded replicates of a point that did not fail become one row, in the place of the first of them."""
    rows = np.flatnonzero(points.is_recorded & (points.violation < np.inf))
    _, firsts, group, counts = np.unique(points.x[rows], True, True, True, axis=0)
    means = np.zeros((len(firsts), points.y.shape[1]))
    np.add.at(means, group.ravel(), points.y[rows] - points.y[rows[firsts]][group.ravel()])  # exact for equal values
    y, violation, replicates = points.y.copy(), points.violation.copy(), np.ones(len(points.x), np.int64)
    y[rows[firsts]] += means / counts[:, None]
    violation[rows[firsts]], replicates[rows] = points.question.violation(y[rows[firsts]]), 0
    replicates[rows[firsts]] = counts
    kept = np.flatnonzero(replicates)
    return points._replace(
        **{name: getattr(points, name)[kept] for name in ("of_run", "index", "is_recorded", "x")},
        y=y[kept],
        violation=violation[kept],
        replicates=replicates[kept],
        messages={int(kept.searchsorted(row)): message for row, message in points.messages.items()},
    )


def stored_rows(
    folder: Folder, manifest: Manifest, problem: str, on_damage: OnDamage
) -> Iterator[tuple[tuple[str, int], RecordRows]]:
    """The known rows, and the records of all runs, finished or not, a file at a time. The folder may be growing."""
    question = manifest.problems[problem].question
    if "known" in manifest.problems[problem].definition and (known := read_known(folder, problem, question, on_damage)):
        yield KNOWN, known
    for pair in (pair for pair in manifest.pairs if pair[1] == problem):
        for run, rows in read_records(folder, pair, question, on_damage):
            yield (pair[0], run), rows


def stored_points(folder: Folder, manifest: Manifest, problem: str, on_damage: OnDamage) -> Points:
    entry, pairs = manifest.problems[problem], [pair for pair in manifest.pairs if pair[1] == problem]
    builder, objectives = PointsBuilder(entry.question, entry.definition.get("noisy", False)), len(entry.signs)
    for run, rows in stored_rows(folder, manifest, problem, on_damage):
        builder.add_record(run, rows)
    columns = ["algorithm", "problem", "run", "evaluations", "x", "f", "violation", "snapshots"]
    for _, table in (each for name in ("runs", FRONTS) for each in read_files(folder, columns, on_damage, name, pairs)):
        xs, fs = matrices_of(table["x"], entry.question.space.width), matrices_of(table["f"], objectives)
        for i, (number, spent) in enumerate(zip(table["run"].to_pylist(), table["evaluations"].to_pylist())):
            if builder.recorded(run := (table["algorithm"][0].as_py(), number)) < spent:
                taken = table["snapshots"][i].values
                snapshots = list(zip(taken.field("evaluations").to_pylist(), matrices_of(taken.field("f"), objectives)))
                builder.add_front(run, spent, xs[i], fs[i], table["violation"][i].values.to_numpy(), snapshots)
    return builder.build()


def all_evaluations(folder: Folder, manifest: Manifest, problem: str, on_damage: OnDamage) -> RecordRows | None:
    """Those that did not fail, from all runs, whatever today's question makes of them."""
    parts = [
        rows.take(~rows.is_repeat & ~np.isin(rows.index, list(rows.failures)))
        for _, rows in stored_rows(folder, manifest, problem, on_damage)
    ]
    points = stored_points(folder, manifest, problem, on_damage)
    if len(rows := np.flatnonzero(~points.is_recorded & (points.violation < np.inf))):
        outputs = dict(zip(points.question.objectives, points.y[rows].T))
        parts.append(RecordRows.known(points.question.space.to_columns(points.x[rows]), outputs))
    ends = np.cumsum([0, *map(len, parts)])
    parts = [replace(each, index=np.arange(begin, begin + len(each))) for each, begin in zip(parts, ends)]
    return joined(parts) if ends[-1] else None
