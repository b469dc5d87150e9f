"""What a report says of a sweep of an algorithm's settings."""

from collections.abc import Iterator
from math import comb
from typing import Any

from distmoea.analysis.indicators import INDICATORS
from distmoea.analysis.statistics import ALPHA, Comparison, against_best, pooled_ranks, runs_needed
from distmoea.report.scores import Scores
from distmoea.report.tables import MARKS, Row, Table, TableValue, number
from distmoea.support.labels import spelt, sweeps_among

OVERALL = "mean rank of its runs"


def best_of(scores: Scores, members: dict[str, Any], problem: str) -> str | None:
    typical = scores.typical_losses(scores.leading(problem), problem)
    return min((label for label in members if label in typical), key=typical.__getitem__, default=None)


def sweep_tables(scores: Scores) -> Iterator[Table]:
    for name, members in sweeps_among(scores.data.algorithms).items():
        if problems := [each for each in scores.data.problems if best_of(scores, members, each)]:
            yield _table(scores, name, members, problems)


def _table(scores: Scores, name: str, members: dict[str, dict[str, Any]], problems: list[str]) -> Table:
    columns: dict[str, dict[str, TableValue]] = {}
    notes, samples, is_untested = [], [], False

    def add(title: str, where: str, losses: dict[str, Any], values: dict[str, float], best: str) -> None:
        nonlocal is_untested
        tests = against_best(losses, best)
        columns[title] = {
            each: TableValue(number(values[each]), each == best, _mark(tests.get(each))) for each in losses
        }
        settings = ", ".join(f"{key} = {spelt(value)}" for key, value in members[best].items())
        alike = sum(each.verdict >= 0 for each in tests.values())
        notes.append(f"Best {where}: {settings}; {alike} of the other {len(tests)} cannot be told from it.")
        is_untested |= any(each.p is None for each in tests.values())

    for problem in problems:
        indicator, best = scores.leading(problem), best_of(scores, members, problem) or ""
        samples.append({label: each for label, each in scores.losses(indicator, problem).items() if label in members})
        values = {label: scores.summary(indicator, (label, problem))[scores.options.summary] for label in samples[-1]}
        add(problem, f"on {problem}", samples[-1], values, best)
    order = list(members)
    if len(problems) > 1 and (complete := [each for each in order if all(each in losses for losses in samples)]):
        ranks = pooled_ranks([{label: losses[label] for label in complete} for losses in samples])
        means = {label: float(each.mean()) for label, each in ranks.items()}
        add(OVERALL, "overall", ranks, means, min(means, key=means.__getitem__))
        notes.append("A run's rank among all of this sweep on its problem goes from 0 for the best to 1.")
    pairs, titles = comb(len(members), 2), dict.fromkeys(INDICATORS[scores.leading(each)].title for each in problems)
    notes.append(
        f"= cannot be told from the best, - is worse: Mann-Whitney tests at the {ALPHA:.0%} level, with Bonferroni's "
        f"correction for all {pairs:,} pairs. The best of {len(members)} settings is flattered by selection; repeat it "
        "with another seed before you quote its figure or compare it with another algorithm."
    )
    notes += [
        f"Where there is no mark, there are too few runs for a verdict; {runs_needed(pairs)} would do."
    ] * is_untested
    rows = [
        Row([*map(spelt, members[label].values())], [each.get(label, TableValue("")) for each in columns.values()])
        for label in order
    ]
    title = f"Sweep of {name}: {scores.options.summary} of {' or '.join(titles)}"
    return Table(title, list(members[order[0]]), list(columns), rows, notes)


def _mark(test: Comparison | None) -> str:
    return "" if test is None or test.p is None else MARKS[min(test.verdict, 0)]
