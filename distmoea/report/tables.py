"""What the tables say, in no particular format."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from distmoea.analysis.indicators import INDICATORS
from distmoea.analysis.statistics import ALPHA, Comparison, problems_needed, runs_needed
from distmoea.files.published import Figure
from distmoea.report.scores import Scores
from distmoea.store.outcome import Pair
from distmoea.support.labels import sweeps_among
from distmoea.support.text import counted

MARKS = {1: "+", 0: "=", -1: "-"}
MOST_COLUMNS = 6  # of algorithms, in a report with a sweep
NOTHING = "n/a"
TOO_FEW_RUNS = "too few runs"


class TableValue(NamedTuple):
    text: str
    best: bool = False
    mark: str = ""  # the verdict against the baseline


class Row(NamedTuple):
    heads: list[str]
    entries: list[TableValue]
    kind: str = "main"  # or "detail", under the row before it, or "total"


@dataclass
class Table:
    title: str
    heads: list[str]
    columns: list[str]
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Published:
    """Figures from papers, found by the labels that a results folder has."""

    def __init__(self, scores: Scores, figures: list[Figure]) -> None:
        self._cells = scores.data.cells
        self._values = {(a.casefold(), p.casefold(), indicator): values for p, a, indicator, values in figures}
        ours = {self._labels(pair)[0] for pair in self._cells}
        problems = {self._labels(pair)[1] for pair in self._cells}
        self.others = [  # algorithms that only the paper has
            *dict.fromkeys(
                f.algorithm for f in figures if f.algorithm.casefold() not in ours and f.problem.casefold() in problems
            )
        ]

    def _labels(self, pair: Pair) -> Pair:
        origin = self._cells[pair].origin if pair in self._cells else None
        algorithm, problem = origin[1] if origin else pair
        return algorithm.casefold(), problem.casefold()

    def of(self, indicator: str, pair: Pair) -> dict[str, float]:
        return self._values.get((*self._labels(pair), indicator), {})


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return NOTHING if math.isnan(value) else str(value)
    if value == 0 or (abs(value) >= 1000 and abs(value) < 1e9):
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if 0.01 <= abs(value) < 10**digits else f"{value:.{digits - 1}e}"


def _with_spread(values: dict[str, float], centre: str, spread: str) -> str:
    shown = number(values[centre])
    return f"{shown} ({number(values[spread], 2)})" if not math.isnan(values.get(spread, math.nan)) else shown


def indicator_table(scores: Scores, indicator: str, published: Published) -> Table:
    about, by_mean = INDICATORS[indicator], scores.options.summary == "mean"
    problems = [each for each in scores.data.problems if scores.applies(indicator, each)] or list(scores.data.problems)
    direction = _by_value(
        {each: "larger" if scores.is_larger_better(indicator, each) else "smaller" for each in problems}
    )
    title = f"{about.title} ({indicator}): {'mean' if by_mean else 'median (IQR)'}, {direction} is better"
    extra = [name for name in published.others if any(published.of(indicator, (name, each)) for each in problems)]
    table = Table(title, ["problem", ""], [*scores.data.algorithms, *extra])
    verdicts: dict[str, Counter[int]] = defaultdict(Counter)
    untested = 0  # the most rivals on a problem where one has too few runs
    for problem in problems:
        comparisons = scores.comparisons(indicator, problem)
        untested = max(untested, len(comparisons) * any(each.p is None for each in comparisons.values()))
        table.rows += _problem_rows(scores, indicator, problem, table.columns, comparisons)
        table.rows += _published_rows([published.of(indicator, (name, problem)) for name in table.columns], by_mean)
        for name, comparison in comparisons.items():
            if comparison.p is not None:
                verdicts[name][comparison.verdict] += 1
    if verdicts:
        totals = [
            "/".join(str(verdicts[name][each]) for each in MARKS) if name in verdicts else "" for name in table.columns
        ]
        table.rows.append(Row(["win/tie/loss", ""], list(map(TableValue, totals)), "total"))
        table.notes.append(
            f"Against {scores.baseline}: + better, - worse, = no difference shown, at the {ALPHA:.0%} level."
        )
    if untested:
        table.notes.append(_too_few_runs(untested))
    if not any(row.heads[1] for row in table.rows):
        table.heads, table.rows = ["problem"], [row._replace(heads=row.heads[:1]) for row in table.rows]
    table.notes += [*_method_notes(scores, indicator), count_note(scores)]
    if any("published" in row.heads[-1] for row in table.rows if row.kind == "detail") and scores.options.note:
        table.notes.append(scores.options.note)
    return table


def _too_few_runs(rivals: int) -> str:
    return (
        f"Where there is no mark, there are too few runs for a verdict: with {counted(rivals, 'rival')}, "
        f"{runs_needed(rivals)} runs of each would do."
    )


def _problem_rows(
    scores: Scores, indicator: str, problem: str, columns: list[str], comparisons: dict[str, Comparison]
) -> list[Row]:
    typical, by_mean = scores.typical_losses(indicator, problem), scores.options.summary == "mean"
    summaries = {name: scores.summary(indicator, (name, problem)) for name in typical}
    entries = []
    for name in columns:
        if name not in summaries:
            entries.append(TableValue(NOTHING if (name, problem) in scores.data.cells else ""))
            continue
        text = number(summaries[name]["mean"]) if by_mean else _with_spread(summaries[name], "median", "iqr")
        best = len(typical) > 1 and typical[name] == min(typical.values()) < max(typical.values())
        tested = name in comparisons and comparisons[name].p is not None
        entries.append(TableValue(text, best, MARKS[comparisons[name].verdict] if tested else ""))
    rows = [Row([problem, "mean" if by_mean else ""], entries)]
    for statistic in ("best", "worst", "std") if by_mean else ():
        details = [TableValue(number(summaries[name][statistic]) if name in summaries else "") for name in columns]
        rows.append(Row(["", statistic], details, "detail"))
    return rows


def _published_rows(figures: list[dict[str, float]], by_mean: bool) -> list[Row]:
    """The statistic that the table shows if the paper has it, else the other one, named as such."""
    kinds = [("mean", "std"), ("median", "iqr")] if by_mean else [("median", "iqr"), ("mean", "std")]
    for centre, spread in kinds:
        if any(centre in each for each in figures):
            entries = [TableValue(_with_spread(each, centre, spread) if centre in each else "") for each in figures]
            return [Row(["", "published" if centre == kinds[0][0] else f"published {centre}"], entries, "detail")]
    return []


def _by_value(values: dict[str, str]) -> str:
    """One value if all problems share it, else each with its problems."""
    groups = defaultdict(list)
    for problem, value in values.items():
        groups[value].append(problem)
    return "; ".join(value if len(groups) == 1 else f"{value} ({', '.join(names)})" for value, names in groups.items())


def _method_notes(scores: Scores, indicator: str) -> list[str]:
    about = INDICATORS[indicator]
    if about.function is None:
        return [f"{about.title} {about.formula}."]
    scale = "normalised by the reference front's range" if about.normalised else "raw"
    notes = [f"{about.formula[0].upper()}{about.formula[1:]}. Objectives {scale}; feasible solutions only."]
    references = {problem: each for problem, each in scores.references.items() if each}
    if about.normalised and (flat := [problem for problem, each in references.items() if each.is_flat]):
        notes.append(
            f"On {', '.join(flat)} the reference front has one value of some objective, which is therefore scaled from "
            "that value to the worst in any run."
        )
    if indicator == "hv":
        notes.append(f"Reference point: {scores.options.hv_reference:g} in each objective.")
    if indicator == "hv_raw":
        points = {
            problem: ", ".join(f"{value:g}" for value in scores.raw_points[problem] * each.signs)
            if problem in scores.raw_points
            else "none given"
            for problem, each in scores.data.problems.items()
        }
        notes.append(f"Reference point: {_by_value(points)}.")
    approximate = [problem for problem, each in references.items() if not each.exact_hv]
    if indicator in ("hv", "hv_raw") and approximate:
        notes.append(f"Approximate, by sampling, on {', '.join(approximate)}.")
    if indicator == "error_ratio" and references:
        notes.append(f"Tolerance: {_by_value({name: f'{each.tolerance:.2g}' for name, each in references.items()})}.")
    if about.uses_front:
        notes.append(f"Reference front: {_by_value(scores.origins)}.")
    return notes


def count_note(scores: Scores) -> str:
    cells = scores.data.cells
    parts = [f"{sum(len(cell.runs) for cell in cells.values()):,} scored"]
    for word, counts in {
        "failed": {pair: len(cell.failed) for pair, cell in cells.items()},
        "infeasible": {pair: cell.infeasible for pair, cell in cells.items()},
        "missing": {pair: cell.missing for pair, cell in cells.items()},
    }.items():
        where = [f"{algorithm} on {problem}: {count}" for (algorithm, problem), count in counts.items() if count]
        listed = f" ({', '.join(where[:6])}{', ...' * (len(where) > 6)})" if where else ""
        parts.append(f"{sum(counts.values()):,} {word}{listed}")
    note = f"Runs: {', '.join(parts)}."
    if any(cell.infeasible for cell in cells.values()):
        note += " A run with no feasible solution counts, with the worst score."
    if copies := [f"{a} on {p}: {cell.copies}" for (a, p), cell in cells.items() if cell.copies]:
        note += (
            f" Runs with a front identical to an earlier run's ({', '.join(copies[:6])}{', ...' * (len(copies) > 6)}): "
            "unless they found the same optimum, they share a seed, and the tests wrongly take them as independent."
        )
    if failures := sum(run.failures for cell in cells.values() for run in cell.runs.values()):
        note += f" Failed evaluations within runs: {failures:,}."
    return note


def _p(value: float) -> str:
    return "< 1e-15" if value < 1e-15 else f"= {value:.2g}"


def _leaders(losses: dict[str, float]) -> list[str]:
    """Those with the least, unless all are tied."""
    return [name for name, loss in losses.items() if loss == min(losses.values()) < max(losses.values())]


def significance_table(scores: Scores, indicator: str) -> Table | None:
    """None if there is nothing to compare."""
    algorithms, baseline = scores.data.algorithms, scores.baseline
    table = Table(f"{INDICATORS[indicator].title} ({indicator}): tests against {baseline}", ["problem"], algorithms)
    for problem in scores.data.problems:
        if comparisons := scores.comparisons(indicator, problem):
            texts = {
                name: f"{TOO_FEW_RUNS if each.p is None else f'p {_p(each.p)}'}, A12 {each.effect:.2f}"
                for name, each in comparisons.items()
            }
            table.rows.append(Row([problem], [TableValue(texts.get(name, "")) for name in algorithms]))
    if not table.rows:
        return None
    table.notes.append(
        "Two-sided Mann-Whitney tests, with Holm's correction within each problem. "
        f"A12 is the chance that a run beats one of {baseline}."
    )
    ranking, problems = scores.ranking(indicator)
    if ranking is None:
        table.notes.append("No problem has runs of every algorithm, so there is no ranking across problems.")
        return table
    leaders = _leaders(ranking.ranks)
    ranks = [
        TableValue(f"{ranking.ranks[name]:.2f}", name in leaders) if name in ranking.ranks else TableValue("")
        for name in algorithms
    ]
    table.rows.append(Row(["mean rank"], ranks, "total"))
    if problems < (needed := problems_needed(len(ranking.comparisons))):
        table.notes.append(f"Too few problems for tests across them: {problems}, where {needed} are needed.")
        return table
    signed = {
        name: TableValue(f"p {_p(each.p or 0)}", mark=MARKS[each.verdict]) for name, each in ranking.comparisons.items()
    }
    table.rows.append(Row(["signed ranks"], [signed.get(name, TableValue("")) for name in algorithms], "total"))
    friedman = "needs three algorithms" if ranking.friedman is None else f"gives p {_p(ranking.friedman)}"
    table.notes.append(
        f"Across {counted(problems, 'problem')}, on each one's {scores.options.summary}: Friedman's test {friedman}; "
        "Wilcoxon's signed-rank tests have Holm's correction."
    )
    return table


def overview_table(scores: Scores) -> Table:
    """For the top of a page: each algorithm's mean rank, and on how many problems it is best."""
    table = Table("Mean rank over the problems (and problems won)", ["indicator"], scores.data.algorithms)
    for indicator in scores.options.indicators:
        ranking, _ = scores.ranking(indicator)
        if ranking is not None:
            typical = [scores.typical_losses(indicator, problem) for problem in scores.data.problems]
            wins = Counter(name for losses in typical for name in _leaders(losses))
            ranks, leaders = ranking.ranks, _leaders(ranking.ranks)
            entries = [
                TableValue(f"{ranks[name]:.2f} ({wins[name]})", name in leaders) if name in ranks else TableValue("")
                for name in table.columns
            ]
            table.rows.append(Row([INDICATORS[indicator].title], entries))
    return (
        transposed(table) if len(table.columns) > MOST_COLUMNS and sweeps_among(table.columns) and table.rows else table
    )


def transposed(table: Table) -> Table:
    """With a row for each algorithm."""
    titles, problem = [], ""
    for row in table.rows:
        problem = row.heads[0] or problem
        titles.append(" ".join(filter(None, [problem, *row.heads[1:]])))
    rows = [Row([name], [row.entries[k] for row in table.rows]) for k, name in enumerate(table.columns)]
    return Table(table.title, ["algorithm"], titles, rows, table.notes)


def all_tables(scores: Scores, published: Published) -> list[Table]:
    tables = [indicator_table(scores, indicator, published) for indicator in scores.options.indicators]
    tables += filter(None, (significance_table(scores, each) for each in scores.options.indicators))
    if sweeps_among(scores.data.algorithms):
        tables = [
            transposed(each) if len(each.columns) > max(MOST_COLUMNS, len(each.rows)) else each for each in tables
        ]
    if scores.data.files:
        rows = [Row([path], [TableValue(use)]) for path, use in scores.data.files]
        tables.append(Table("Other tools' files", ["file"], ["read as"], rows))
    return tables
