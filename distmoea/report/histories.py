"""How runs went over time: the leading indicator at each snapshot, and the islands' operators."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from distmoea.analysis.indicators import INDICATORS
from distmoea.analysis.statistics import quantile
from distmoea.report.scores import Scores
from distmoea.store.schema import matrices_of
from distmoea.support.arrays import Arrays, Floats

MOST_STEPS = 40


class Curve(NamedTuple):
    evaluations: Floats
    quartiles: Floats  # [3, step]


def curve_indicator(scores: Scores, problem: str) -> str:
    of_sets = (name for name in scores.options.indicators if INDICATORS[name].function and name != "hv_raw")
    return next((name for name in of_sets if scores.applies(name, problem)), "hv")


def curves(scores: Scores, problem: str, algorithms: list[str]) -> dict[str, Curve]:
    """By algorithm."""
    indicator = curve_indicator(scores, problem)
    runs: dict[str, list[tuple[Floats, Floats]]] = defaultdict(list)
    for (algorithm, _), table in scores.data.tables(["snapshots"], problem):
        if algorithm not in algorithms:
            continue
        signs, column = scores.data.problems[problem].signs, table["snapshots"].combine_chunks()
        flat, ends = column.flatten(), np.cumsum(column.value_lengths().to_numpy())[:-1]
        values = scores.score_sets(indicator, problem, [f * signs for f in matrices_of(flat.field("f"), len(signs))])
        spent = flat.field("evaluations").to_numpy()
        runs[algorithm] += [each for each in zip(np.split(spent, ends), np.split(values, ends)) if len(each[0]) > 1]
    return {algorithm: _quartiles(each) for algorithm, each in runs.items() if each}


def _quartiles(runs: list[tuple[Floats, Floats]]) -> Curve:
    """At common steps, each run has the value of its last snapshot; one that has stopped keeps its final value."""
    steps = min(max(len(spent) for spent, _ in runs), MOST_STEPS)
    marks = np.linspace(max(spent[0] for spent, _ in runs), max(spent[-1] for spent, _ in runs), steps)
    slack = (marks[1] - marks[0]) / 4  # a snapshot falls at the end of a generation, a little past its mark
    table = np.array([values[np.searchsorted(spent, marks + slack, side="right") - 1] for spent, values in runs])
    return Curve(marks, np.array([[quantile(column, share) for column in table.T] for share in (0.25, 0.5, 0.75)]))


def epoch_logs(scores: Scores, problem: str) -> dict[str, tuple[int, Arrays]]:
    """The median run's number and log, for each algorithm that has islands."""
    cells, logs = scores.data.cells_of(problem), {}
    chosen = {algorithm: scores.median_run((algorithm, problem)) for algorithm, cell in cells.items() if cell.runs}
    for (algorithm, _), table in scores.data.tables(["epochs"], problem):
        for run, log in zip(table["run"].to_pylist(), table["epochs"]):
            if run == chosen.get(algorithm) and len(log):
                rows: pa.StructArray = log.values
                logs[algorithm] = (
                    run,
                    {each.name: rows.field(each.name).to_numpy(zero_copy_only=False) for each in rows.type},
                )
    return logs
