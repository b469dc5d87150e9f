"""The figures: one panel each, so that a page can arrange them for any screen and a paper can pick."""

import io
import os
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, product, repeat
from multiprocessing import get_context
from typing import Any, NamedTuple

import matplotlib
import moocore
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from distmoea.analysis.indicators import INDICATORS
from distmoea.report import histories
from distmoea.report.panels import SIZE, Look, log_if_wide, panel, short
from distmoea.report.scores import POOLED, Scores
from distmoea.report.sweep_figures import draw_sweeps
from distmoea.report.sweeps import best_of
from distmoea.support.arrays import Arrays, Floats
from distmoea.support.labels import sweeps_among

# Okabe and Ito's palette, which stays distinct under the common colour-vision deficiencies.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
OPERATOR_SHADES = {
    "sbx": "#332288",
    "two-point": "#DDCC77",
    "hybrid": "#AA4499",
}  # from Tol's, so as not to be algorithms
REFERENCE_GREY = "#B8B8B8"
MOST_ISLANDS = MOST_PROCESSES = 8

STYLE = {
    "text.parse_math": False,  # a label with $ in it is still text
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,
}


class Plot(NamedTuple):
    problem: str
    name: tuple[str, ...]  # for its file
    caption: str
    images: dict[str, bytes]  # by format


def looks_of(algorithms: list[str]) -> dict[str, Look]:
    looks = (Look(colour, line) for line, colour in cycle(product(("-", "--", ":"), PALETTE)))
    return dict(zip(algorithms, looks))


def draw_all(scores: Scores, formats: set[str]) -> list[Plot]:
    """Matplotlib holds the interpreter, so on Linux the problems are dealt out to forked processes."""
    problems = list(scores.data.problems)
    can_fork = sys.platform == "linux" and all(source.folder.is_local for source in scores.data.sources)
    count = min(len(os.sched_getaffinity(0)), len(problems), MOST_PROCESSES) if can_fork else 1
    if count == 1:
        return [plot for problem in problems for plot in _draw(scores, problem, formats)]
    plots: list[Plot] = []
    with ProcessPoolExecutor(count, get_context("fork"), _inherit, (scores,)) as pool:
        for problem, (drawn, known) in zip(problems, pool.map(_draw_inherited, problems, repeat(formats))):
            plots += drawn
            scores.known |= known  # for the tables
            for indicator in scores.options.indicators:  # their tests too, while this process would only wait
                scores.comparisons(indicator, problem)
    return plots


_inherited: list[Scores] = []


def _inherit(scores: Scores) -> None:
    scores.uses_threads = False
    _inherited.append(scores)


def _draw_inherited(problem: str, formats: set[str]) -> tuple[list[Plot], dict[Any, Floats]]:
    return _draw(_inherited[0], problem, formats), _inherited[0].known


def _draw(scores: Scores, problem: str, formats: set[str]) -> list[Plot]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of glyphs missing from the font, and labels too long for the layout
        return [
            Plot(problem, name, caption, {each: _image(figure, each) for each in formats})
            for name, caption, figure in _Figures(scores).draw(problem)
        ]


def _image(figure: Figure, kind: str) -> bytes:
    if layout := figure.get_layout_engine():  # left to `savefig`, the layout would cost one more drawing
        layout.execute(figure)
        figure.set_layout_engine(None)
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=150, metadata={"Software": None} if kind == "png" else {"CreationDate": None})
    return file.getvalue()


def _thinned(points: Floats, most: int) -> Floats:
    return points if len(points) <= most else points[np.random.default_rng(0).choice(len(points), most, replace=False)]


class _Figures:
    def __init__(self, scores: Scores) -> None:
        self.scores, self.data = scores, scores.data
        self.looks = looks_of(scores.data.algorithms)

    def draw(self, problem: str) -> Iterator[tuple[tuple[str, ...], str, Figure]]:
        algorithms = [name for name, cell in self.data.cells_of(problem).items() if cell.runs]
        for members in sweeps_among(algorithms).values():  # of a sweep, only the best combination is drawn
            best = best_of(self.scores, members, problem)
            algorithms = [name for name in algorithms if name not in members or name == best]
        yield from draw_sweeps(self.scores, problem, algorithms, self.looks)
        leading, indicators = self.scores.leading(problem), self.scores.options.indicators
        all_curves, logs = (
            histories.curves(self.scores, problem, algorithms),
            histories.epoch_logs(self.scores, problem),
        )
        reference = "pooled" if self.scores.origins[problem] == POOLED else "reference"
        for name in algorithms if len(self.data.problems[problem].signs) > 1 else ():
            run = self.scores.median_run((name, problem))
            caption = f"{name}: the median run by {leading} (run {run}), over the {reference} front in grey."
            yield ("front", name), caption, self.front(name, problem, run)
        for indicator in (each for each in indicators if algorithms and self.scores.applies(each, problem)):
            caption = f"{INDICATORS[indicator].title} of every run: median, quartiles, 1.5 IQR and outliers."
            yield ("box", indicator), caption, self.boxes(indicator, problem, algorithms)
        if curves := {name: all_curves[name] for name in algorithms if name in all_curves}:
            yield (
                ("convergence",),
                "The median over the runs, with a band between the quartiles.",
                self.convergence(problem, curves),
            )
        if algorithms and len(self.data.problems[problem].signs) == 2:
            caption = "What half of the runs attain, with a band from a quarter to three quarters of them."
            yield ("attainment",), caption, self.attainment(problem, algorithms)
        for name in (each for each in algorithms if each in logs):
            run, log = logs[name]
            caption = f"{name}, run {run}: each island's crossover, and how many new members it gave the global memory."
            yield ("islands", name), caption, _islands(f"{name} on {problem}", log)

    def _names(self, problem: str) -> list[str]:
        about = self.data.problems[problem].entry
        return [short(name) + (" (max)" if sign < 0 else "") for name, sign in zip(about.objectives, about.signs)]

    def _reference(self, problem: str) -> Floats:
        reference, signs = self.scores.references[problem], self.data.problems[problem].signs
        return np.empty((0, len(signs))) if reference is None else reference.raw * signs

    def front(self, algorithm: str, problem: str, run: int) -> Figure:
        """In the user's signs: a scatter for two or three objectives, parallel coordinates beyond."""
        names, colour, true = self._names(problem), self.looks[algorithm].colour, self._reference(problem)
        f = self.data.cells[algorithm, problem].runs[run].f * self.data.problems[problem].signs
        title = f"{algorithm} on {problem}" + ("" if len(f) else ": nothing feasible")
        if len(names) > 3:
            return _parallel(title, names, _thinned(true, 200), f, colour)
        figure, axes = panel(title, **({"projection": "3d", "computed_zorder": False} if len(names) == 3 else {}))
        axes.plot(
            *_thinned(true, 2500).T,
            ".",
            color=REFERENCE_GREY,
            markersize=1.5 if len(true) > 200 else 7,
            rasterized=True,
        )
        axes.plot(*f.T, "o", color=colour, markersize=3.2, markeredgewidth=0)
        axes.set(**dict(zip(("xlabel", "ylabel", "zlabel"), names)))
        if len(names) == 3:
            axes.view_init(24, 40)
            axes.tick_params(pad=0, labelsize=8)
            for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
                axis.set_major_locator(MaxNLocator(4))
                axis.labelpad = 0
            figure.subplots_adjust(0, 0.07, 1, 0.92)
        return figure

    def boxes(self, indicator: str, problem: str, algorithms: list[str]) -> Figure:
        figure, axes = panel(f"{INDICATORS[indicator].title} on {problem}")
        samples = [self.scores.values(indicator, (name, problem)) for name in algorithms]
        for place, (name, values) in enumerate(zip(algorithms, samples)):
            colour = self.looks[name].colour
            axes.boxplot(
                values[np.isfinite(values)],
                positions=[place],
                widths=0.55,
                orientation="horizontal",
                patch_artist=True,
                boxprops={"facecolor": colour + "66", "edgecolor": colour},
                flierprops={"markeredgecolor": colour, "markersize": 3},
                **{part: {"color": colour} for part in ("medianprops", "whiskerprops", "capprops")},
            )
        left_out = [int(np.isinf(values).sum()) for values in samples]
        labels = [
            short(name) + (f"\n({count} infeasible)" if count else "") for name, count in zip(algorithms, left_out)
        ]
        axes.set(
            yticks=range(len(algorithms)), yticklabels=labels, xlabel=indicator, ylim=(len(algorithms) - 0.5, -0.5)
        )
        axes.xaxis.set_major_locator(MaxNLocator(4))
        if not INDICATORS[indicator].larger_is_better:
            log_if_wide(axes.xaxis, np.concatenate(samples))
        return figure

    def convergence(self, problem: str, curves: dict[str, histories.Curve]) -> Figure:
        indicator = histories.curve_indicator(self.scores, problem)
        figure, axes = panel(f"{INDICATORS[indicator].title} over the run, on {problem}")
        lines = []
        for name, (spent, (low, median, high)) in curves.items():
            look = self.looks[name]
            axes.fill_between(spent, low, high, color=look.colour, alpha=0.2, linewidth=0)
            lines += axes.plot(spent, median, look.line, color=look.colour)
        axes.set(xlabel="evaluations", ylabel=indicator)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        if not INDICATORS[indicator].larger_is_better:
            log_if_wide(axes.yaxis, np.concatenate([curve.quartiles.ravel() for curve in curves.values()]))
        axes.legend(lines, list(map(short, curves)))
        return figure

    def attainment(self, problem: str, algorithms: list[str]) -> Figure:
        figure, axes = panel(f"Attainment surfaces on {problem}")
        signs, lines = self.data.problems[problem].signs, {}
        axes.plot(*_thinned(self._reference(problem), 2500).T, ".", color=REFERENCE_GREY, markersize=1, rasterized=True)
        for name in algorithms:
            look, sets = self.looks[name], [run.f for run in self.data.cells[name, problem].runs.values()]
            first, (low, median, high) = attainment_levels(sets)
            axes.fill_between(
                first * signs[0],
                low * signs[1],
                high * signs[1],
                step="post",
                color=look.colour,
                alpha=0.2,
                linewidth=0,
            )
            lines[name] = axes.step(
                first * signs[0], median * signs[1], look.line, where="post", color=look.colour, linewidth=1
            )[0]
        axes.set(**dict(zip(("xlabel", "ylabel"), self._names(problem))))
        axes.legend(lines.values(), list(map(short, lines)))
        return figure


def attainment_levels(sets: list[Floats]) -> tuple[Floats, Floats]:
    """Values of the first objective, and at each the second that 25, 50 and 75% of the runs attain, or NaN."""
    found = [f for f in sets if len(f)]
    if not found:
        return np.empty(0), np.empty((3, 0))
    points, owners = np.vstack(found), np.repeat(np.arange(len(found)), list(map(len, found)))
    first = np.unique(np.quantile(points[:, 0], np.linspace(0, 1, 1000), method="nearest"))
    levels = np.full((3, len(first)), np.nan)
    for level, share in zip(levels, (0.25, 0.5, 0.75)):
        if (needed := np.ceil(share * len(sets))) <= len(found):  # runs with nothing feasible attain nothing
            surface = moocore.eaf(points, owners, percentiles=[100 * (needed - 0.5) / len(found)])
            surface = surface[np.argsort(surface[:, 0])]
            level[:] = np.r_[np.nan, surface[:, 1]][np.searchsorted(surface[:, 0], first, side="right")]
    return first, levels


def _parallel(title: str, names: list[str], true: Floats, f: Floats, colour: str) -> Figure:
    figure, axes = panel(title)
    scale = true if len(true) else np.zeros((1, len(names)))
    low, span = scale.min(axis=0), np.where(np.ptp(scale, axis=0) > 0, np.ptp(scale, axis=0), 1)
    for points, shade, alpha in ((true, REFERENCE_GREY, 0.35), (f, colour, 0.55)):
        lines = [np.c_[np.arange(len(names)), (point - low) / span] for point in points]
        axes.add_collection(LineCollection(lines, colors=shade, alpha=alpha, linewidths=0.6))
    axes.autoscale()
    axes.set(xticks=range(len(names)), xticklabels=names, ylabel="scaled to the reference front")
    axes.tick_params("x", labelrotation=45 if sum(map(len, names)) > 40 else 0)
    return figure


def _islands(title: str, log: Arrays) -> Figure:
    """A strip for each island: the band is the operator that it held, the bars what it contributed."""
    figure = Figure(figsize=SIZE, layout="constrained")
    islands = min(int(log["island"].max()) + 1, MOST_ISLANDS)
    strips = figure.subplots(islands, sharex=True, sharey=True, squeeze=False)[:, 0]
    switch = log["epoch"][log["stage"] == "exploitation"]
    top = max(int(log["contribution"].max()), 1)
    for island, axes in enumerate(strips):
        own = log["island"] == island
        edges = np.arange(own.sum() + 1) - 0.5
        for operator, shade in OPERATOR_SHADES.items():
            held = log["operator"][own] == operator
            axes.stairs(held * log["contribution"][own], edges, fill=True, color=shade)
            axes.stairs(held * -0.2 * top, edges, fill=True, color=shade, alpha=0.45)
        if len(switch):
            axes.axvline(switch[0] - 0.5, color="black", linestyle=":", linewidth=1)
        axes.set(ylabel=f"island {island}" if islands <= 4 else str(island), yticks=[0, top])
    more = " (first islands)" if log["island"].max() >= MOST_ISLANDS else ""
    strips[0].set_title(short(f"Islands of {title}", 44) + more)
    strips[-1].set_xlabel("epoch" + (" (dotted: exploitation begins)" if len(switch) else ""))
    figure.legend(
        [Patch(color=each) for each in OPERATOR_SHADES.values()], OPERATOR_SHADES, loc="outside lower center", ncols=3
    )
    return figure
