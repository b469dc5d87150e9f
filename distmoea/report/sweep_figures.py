"""An indicator against one swept setting as a line with its spread, and against two as a heat map."""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from distmoea.analysis.indicators import INDICATORS
from distmoea.report.panels import Look, log_if_wide, panel, short
from distmoea.report.scores import Scores
from distmoea.store.outcome import Pair
from distmoea.support.checks import is_number
from distmoea.support.labels import spelt, sweeps_among

MOST_MAPS = 3  # of one sweep on one problem
Cells = dict[Pair, dict[str, Any]]  # the swept settings of each algorithm on each problem
Drawn = tuple[tuple[str, ...], str, Figure]  # its name, caption and figure


def draw_sweeps(scores: Scores, problem: str, algorithms: list[str], looks: dict[str, Look]) -> Iterator[Drawn]:
    """Those of the algorithms on this problem, and that of the problems if this is its first."""
    for name, members in sweeps_among(scores.data.algorithms).items():
        cells = {(label, problem): settings for label, settings in members.items()}
        yield from _draw(scores, problem, f"{name} on {problem}", {name: cells}, {name: looks[next(iter(members))]})
    for name, members in sweeps_among(scores.data.problems).items():
        if problem == next(iter(members)):
            series = {each: {(each, label): settings for label, settings in members.items()} for each in algorithms}
            yield from _draw(scores, problem, name, series, looks)


def _draw(
    scores: Scores, problem: str, title: str, series: dict[str, Cells], looks: dict[str, Look]
) -> Iterator[Drawn]:
    indicator = scores.leading(problem)
    series = {
        name: own
        for name, cells in series.items()
        if (
            own := {
                pair: each
                for pair, each in cells.items()
                if pair in scores.data.cells and len(scores.values(indicator, pair))
            }
        )
    }
    keys = [key for cells in islice(series.values(), 1) for key in next(iter(cells.values()))]
    about = INDICATORS[indicator].title
    if len(keys) == 1:
        caption = f"{about} against {keys[0]}: the median over the runs, with the quartiles."
        yield ("sweep", title), caption, _lines(scores, indicator, title, keys[0], series, looks)
    for name, cells in series.items():
        for two in islice(combinations(keys, 2), MOST_MAPS):
            others = ", at the best of the other settings" * (len(keys) > 2)
            caption = f"{name}: the median of {about}{others}. Darker is better, and the best is framed."
            yield ("sweep", title, name, *two), caption, _map(scores, indicator, title, two, cells)


def _levels(series: list[Cells], key: str) -> list[Any]:
    values = list({spelt(each[key]): each[key] for cells in series for each in cells.values()}.values())
    return sorted(values) if all(map(is_number, values)) else values


def _lines(
    scores: Scores, indicator: str, title: str, key: str, series: dict[str, Cells], looks: dict[str, Look]
) -> Figure:
    (figure, axes), levels, lines = panel(title), _levels(list(series.values()), key), []
    is_ordered, shown = all(map(is_number, levels)), []
    places = np.array(levels if is_ordered else range(len(levels)), float)
    for name, cells in series.items():
        summaries = {spelt(settings[key]): scores.summary(indicator, pair) for pair, settings in cells.items()}
        rows = [
            [summaries.get(spelt(each), {}).get(part, np.nan) for each in levels] for part in ("q1", "median", "q3")
        ]
        (low, median, high), look = np.where(np.isfinite(rows), rows, np.nan), looks[name]
        if is_ordered:
            axes.fill_between(places, low, high, color=look.colour, alpha=0.2, linewidth=0)
        else:
            axes.vlines(places, low, high, color=look.colour, alpha=0.4, linewidth=6)
        lines += axes.plot(places, median, "o" + look.line * is_ordered, color=look.colour, markersize=4)
        shown += [low, high]
    if is_ordered and 0 < 8 * places[0] <= places[-1]:
        axes.set_xscale("log")
        axes.minorticks_off()
    every = -(-len(levels) // 8)
    axes.set_xticks(places[::every], [short(spelt(each), 12) for each in levels[::every]])
    axes.set(xlabel=short(key), ylabel=indicator)
    log_if_wide(axes.yaxis, np.concatenate(shown))
    if len(series) > 1:
        axes.legend(lines, list(map(short, series)))
    return figure


def _map(scores: Scores, indicator: str, title: str, keys: tuple[str, ...], cells: Cells) -> Figure:
    (figure, axes), levels = panel(title), [list(map(spelt, _levels([cells], key))) for key in keys]
    sign = -1 if scores.is_larger_better(indicator, next(iter(cells))[1]) else 1
    losses = np.full((len(levels[1]), len(levels[0])), np.inf)
    for pair, settings in cells.items():
        place = tuple(each.index(spelt(settings[key])) for key, each in zip(keys, levels))[::-1]
        losses[place] = min(losses[place], sign * scores.summary(indicator, pair)["median"])
    values = np.ma.masked_invalid(sign * losses)
    image = axes.imshow(values, cmap="Blues" if sign < 0 else "Blues_r", origin="lower", aspect="auto")
    figure.colorbar(image, label=indicator)
    for (row, column), value in np.ma.ndenumerate(values) if max(values.shape) <= 7 else ():
        colour = "white" if np.mean(image.to_rgba(value)[:3]) < 0.6 else "black"
        axes.text(column, row, f"{value:.3g}", ha="center", va="center", color=colour, fontsize=7)
    row, column = np.unravel_index(losses.argmin(), losses.shape)
    axes.plot(column + 0.47 * np.array([-1, 1, 1, -1, -1]), row + 0.47 * np.array([-1, -1, 1, 1, -1]), color="#D55E00")
    for axis, key, words in zip((axes.xaxis, axes.yaxis), keys, levels):
        every = -(-len(words) // 10)
        axis.set_ticks(range(0, len(words), every), [short(each, 10) for each in words[::every]])
        axis.set_label_text(short(key))
    return figure
