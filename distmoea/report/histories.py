"""How runs went over time: the leading indicator at each snapshot, and the islands' operators."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from distmoea.analysis.indicators import INDICATORS
from distmoea.analysis.statistics import quantile
from distmoea.report.scores import Scores
from distmoea.store.outcome import Pair
from distmoea.store.schema import matrices_of
from distmoea.support.arrays import Arrays, Floats

MOST_STEPS = 40


class Curve(NamedTuple):
    evaluations: Floats
    quartiles: Floats  # [3, step]


def curve_indicator(scores: Scores) -> str:
    return next((name for name in scores.options.indicators if INDICATORS[name].function and name != "hv_raw"), "hv")


def curves(scores: Scores, problems: list[str]) -> dict[Pair, Curve]:
    indicator = curve_indicator(scores)
    runs: dict[Pair, list[tuple[Floats, Floats]]] = defaultdict(list)
    for pair, table in scores.data.tables(["snapshots"], problems):
        signs, column = scores.data.problems[pair[1]].signs, table["snapshots"].combine_chunks()
        flat, ends = column.flatten(), np.cumsum(column.value_lengths().to_numpy())[:-1]
        values = scores.score_sets(indicator, pair[1], [f * signs for f in matrices_of(flat.field("f"), len(signs))])
        spent = flat.field("evaluations").to_numpy()
        runs[pair] += [each for each in zip(np.split(spent, ends), np.split(values, ends)) if len(each[0]) > 1]
    return {pair: _quartiles(each) for pair, each in runs.items() if each}


def _quartiles(runs: list[tuple[Floats, Floats]]) -> Curve:
    """At common steps, each run has the value of its last snapshot; one that has stopped keeps its final value."""
    steps = min(max(len(spent) for spent, _ in runs), MOST_STEPS)
    marks = np.linspace(max(spent[0] for spent, _ in runs), max(spent[-1] for spent, _ in runs), steps)
    slack = (marks[1] - marks[0]) / 4  # a snapshot falls at the end of a generation, a little past its mark
    table = np.array([values[np.searchsorted(spent, marks + slack, side="right") - 1] for spent, values in runs])
    return Curve(marks, np.array([[quantile(column, share) for column in table.T] for share in (0.25, 0.5, 0.75)]))


def epoch_logs(scores: Scores, problems: list[str]) -> dict[Pair, tuple[int, Arrays]]:
    """The median run's number and log, for each pair that has islands."""
    logs, chosen = (
        {},
        {
            pair: scores.median_run(pair)
            for pair, cell in scores.data.cells.items()
            if cell.runs and pair[1] in problems
        },
    )
    for pair, table in scores.data.tables(["epochs"], problems):
        for run, log in zip(table["run"].to_pylist(), table["epochs"]):
            if run == chosen.get(pair) and len(log):
                rows: pa.StructArray = log.values
                logs[pair] = (
                    run,
                    {each.name: rows.field(each.name).to_numpy(zero_copy_only=False) for each in rows.type},
                )
    return logs
